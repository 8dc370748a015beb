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
    if isinstance(given, int) or given == []:
        return given, []
    if products := [
        each for each in given or () if isinstance(each, dict) and "interaction" in each
    ]:
        plain = settings | {"features": [each for each in given or () if each not in products]}
        features, warnings = choose_features(connection, feed, sample, plain, read_options)
        return [*(features if isinstance(features, list) else ()), *products], warnings
    roles = _roles(settings)
    beside = {name for name, role in roles.items() if role in ("hint", "guess")} | {
        *_facts(settings)
    }
    hints = len(beside)
    if isinstance(feed, ArrayFeed):
        return given or max(feed.columns - hints - proxy, 0), []
    if isinstance(feed, FileFeed):
        if given is None:  # the upload infers them, from every row
            return None, []
        types = {}
        with suppress(RequestRefused):  # the upload will say what is wrong
            roles |= dict.fromkeys(names_of(given), "feature")
            types = _types(_infer(connection, sample, settings, read_options, roles))
        return _typed(given, types, feed), []

    points = orjson.loads(sample.content)["points"]
    rows = [_values(point) for point in points]
    if isinstance(rows[0], list):
        is_bare = rows[0] is points[0]
        count = len(rows[0]) - hints * is_bare - (proxy and "proxy" not in points[0])
        return _of_lists(rows, given, max(count, 0), feed), []
    is_flat = rows[0] is points[0]  # otherwise every key of a point's `x` is a feature
    if given is not None or not is_flat:
        others = set(map(_key, beside))
        names = [name for name in rows[0] if _key(name) not in others]
        return _typed(given or names, _text_columns(rows), feed), []
    inference = _infer(connection, sample, settings, read_options, roles)
    names = [feature["name"] for feature in inference["features"]]
    if (settings.get("partition") or {}).get("by") == "client":
        names = [name for name in names if _key(name) != "stratum"]
    if settings.get("hints") == "rest":  # those columns are put to use after all
        inference["warnings"] = [w for w in inference["warnings"] if w["code"] != "columns_as_data"]
    return _with_gaps_flagged(_typed(names, _types(inference), feed), inference, feed, points)


def typed_hints(feed: Feed, settings: Json) -> Any:
    """The `hints` to declare. A data frame's categorical column is a category, even of numbers."""
    hints = settings.get("hints")
    if feed.names is not None:  # the service cannot tell a record's absent key from a misspelt one
        known = set(map(_key, feed.names))
        for name, role in _roles(settings).items():
            if _key(name) not in known:
                listed = ", ".join(map(repr, feed.names[:30]))
                raise ValueError(f"The {role} column {name!r} is not among the columns: {listed}.")
    if not isinstance(hints, list):
        return hints
    categories = set(map(_key, feed.levels))
    return [
        {"name": each, "type": "category"}
        if isinstance(each, str) and _key(each) in categories
        else each
        for each in hints
    ]


def _roles(settings: Json) -> dict[str, str]:
    """The columns that the caller gave a role other than by `features`."""
    hints = settings.get("hints")
    return {
        **(settings.get("roles") or {}),
        **dict.fromkeys(names_of(hints if isinstance(hints, list) else ()), "hint"),
        **dict.fromkeys(names_of(settings.get("guesses") or ()), "guess"),
        **_facts(settings),
    }


def _facts(settings: Json) -> dict[str, str]:
    """The columns of known labels, weights and clusters, with their roles."""
    known = settings.get("known_labels")
    named = {"label": known.get("column") if isinstance(known, dict) else None}
    named |= {role: settings.get(role) for role in ("weight", "cluster")}
    return {name: role for role, name in named.items() if isinstance(name, str)}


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
        if not isinstance(described, dict) or "type" in described or described.get("transform"):
            return feature
        key = _key(str(described.get("name")))
        if key in declared:
            return {"type": "category", "levels": declared[key]} | described
        return feature if types.get(key, "number") == "number" else {"type": types[key]} | described

    return list(map(typed, features))


def _key(name: str) -> str:
    return "".join(name.replace("_", " ").split()).casefold()
