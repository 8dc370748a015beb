"""Working out a session's `features` from the points themselves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import orjson

from labelbroker.client.connection import Connection, Json
from labelbroker.client.errors import RequestRefused
from labelbroker.client.points import ArrayFeed, Feed, FileFeed, Part

Features = int | Sequence[str | Mapping[str, Any]]


def choose_features(
    connection: Connection, feed: Feed, sample: Part, settings: Json, read_options: Json
) -> tuple[Features | None, list[Json]]:
    """The features to declare, and the service's warnings about columns that it left out.

    A bare name becomes a category or a date where its column holds those.
    """
    given, proxy = settings.get("features"), bool(settings.get("proxy"))
    if isinstance(given, int):
        return given, []
    if isinstance(feed, ArrayFeed):
        return given or feed.columns - proxy, []
    if isinstance(feed, FileFeed):
        if given is None:  # the upload infers them, from every row
            return None, []
        types = {}
        with suppress(RequestRefused):  # the upload will say what is wrong
            roles = dict.fromkeys(names_of(given), "feature")
            types = _types(_infer(connection, sample, settings, read_options, roles))
        return _typed(given, types, feed), []

    points = orjson.loads(sample.content)["points"]
    rows = [_values(point) for point in points]
    if isinstance(rows[0], list):
        count = len(rows[0]) - (proxy and "proxy" not in points[0])
        return _of_lists(rows, given, count, feed), []
    is_flat = rows[0] is points[0]  # otherwise every key of a point's `x` is a feature
    if given is not None or not is_flat:
        return _typed(given or list(rows[0]), _text_columns(rows), feed), []
    inference = _infer(connection, sample, settings, read_options, settings.get("roles") or {})
    names = [feature["name"] for feature in inference["features"]]
    if (settings.get("partition") or {}).get("by") == "client":
        names = [name for name in names if _key(name) != "stratum"]
    return _with_gaps_flagged(_typed(names, _types(inference), feed), inference, feed, points)


def names_of(columns: Sequence[Any]) -> list[str]:
    return [str(each.get("name") if isinstance(each, dict) else each) for each in columns]


def _infer(
    connection: Connection, sample: Part, settings: Json, read_options: Json, roles: Json
) -> Json:
    params = {
        "label": (settings.get("label") or {}).get("name"),
        "proxy": settings.get("proxy"),
        "roles": orjson.dumps(roles).decode() if roles else None,
    }
    return connection.call(
        "POST",
        "/v1/columns",
        content=sample.content,
        content_type=sample.content_type,
        params=read_options | params,
    )


def _types(inference: Json) -> dict[str, str]:
    return {_key(each["name"]): each["type"] for each in inference["features"]}


def _with_gaps_flagged(
    features: list[Any], inference: Json, feed: Feed, sampled: list[Any]
) -> tuple[Features, list[Json]]:
    """The service's rule for gaps, applied to all the rows where it saw only the first."""
    from labelbroker import tables

    described = [{"name": each} if isinstance(each, str) else each for each in features]
    keys = {_key(each["name"]) for each in described}
    columns = [name for name in dict.fromkeys(k for p in sampled for k in p) if _key(name) in keys]
    gappy, lost, rows, points = dict[str, None](), 0, 0, sampled
    while points:
        for point in points:
            empty = [name for name in columns if _values(point).get(name) in (None, "")]
            gappy |= dict.fromkeys(empty)
            lost += bool(empty)
        rows += len(points)
        part = feed.part(rows) if feed.is_finite else None
        points = orjson.loads(part.content)["points"] if part else []
    warnings = [each for each in inference["warnings"] if each["code"] != "gaps_flagged"]
    if not tables.loses_too_many(lost, rows):
        return features, warnings
    flagged = set(map(_key, gappy))
    features = [
        each | {"missing": "flag"} if _key(each["name"]) in flagged else each for each in described
    ]
    return features, [*warnings, vars(tables.flagged_notice(gappy, lost, rows))]


def _values(point: Any) -> Any:
    inner = point.get("x") if isinstance(point, dict) else None
    return inner if isinstance(inner, list | dict) else point


def _of_lists(rows: list[Any], given: list[Any] | None, count: int, feed: Feed) -> Features:
    features = given or [f"x{at}" for at in range(count)]
    types = _text_columns([dict(zip(names_of(features), row, strict=False)) for row in rows])
    return _typed(features, types, feed) if given or types else count


def _text_columns(rows: list[Any]) -> dict[str, str]:
    """The types of the columns of words, by key.

    Neither stray words among numbers nor numbers in quotes make a category. As numbers, the service
    refuses both and says where.
    """
    from labelbroker import tables

    words: dict[str, list[Any]] = {}
    numbers = set()
    for row in rows:
        for name, value in row.items() if isinstance(row, dict) else ():
            if isinstance(value, bool) or (isinstance(value, str) and _is_word(value)):
                words.setdefault(name, []).append(value)
            elif isinstance(value, int | float):
                numbers.add(name)
    return {
        _key(str(name)): "date" if tables.mostly_dates(values[:200]) else "category"
        for name, values in words.items()
        if name not in numbers
    }


def _is_word(text: str) -> bool:
    try:
        float(text or 0)
    except ValueError:
        return True
    return False


def _typed(features: Sequence[Any], types: dict[str, str], feed: Feed) -> list[Any]:
    """Fill in each type that was left out."""
    declared = {_key(name): levels for name, levels in feed.levels.items() if levels}

    def typed(feature: Any) -> Any:
        described = {"name": feature} if isinstance(feature, str) else feature
        if not isinstance(described, dict) or "type" in described:
            return feature
        key = _key(str(described.get("name")))
        if key in declared:
            return {"type": "category", "levels": declared[key]} | described
        return feature if types.get(key, "number") == "number" else {"type": types[key]} | described

    return list(map(typed, features))


def _key(name: str) -> str:
    return "".join(name.replace("_", " ").split()).casefold()
