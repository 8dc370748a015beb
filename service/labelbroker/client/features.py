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

    A bare name becomes a category where its column holds text.
    """
    given, proxy = settings.get("features"), bool(settings.get("proxy"))
    if isinstance(given, int):
        return given, []
    if isinstance(feed, ArrayFeed):
        return given or feed.columns - proxy, []
    if isinstance(feed, FileFeed):
        if given is None:  # the upload infers them, from every row
            return None, []
        categories = set()
        with suppress(RequestRefused):  # named features may be readable where none is inferred
            categories = _categories(_infer(connection, sample, settings, read_options))
        return _typed(given, categories, feed), []

    points = orjson.loads(sample.content)["points"]
    rows = [_values(point) for point in points]
    if isinstance(rows[0], list):
        count = len(rows[0]) - (proxy and "proxy" not in points[0])
        return _of_lists(rows, given, count, feed), []
    is_flat = rows[0] is points[0]  # otherwise every key of a point's `x` is a feature
    if given is not None or not is_flat:
        return _typed(given or list(rows[0]), _text_columns(rows), feed), []
    inference = _infer(connection, sample, settings, read_options)
    names = [feature["name"] for feature in inference["features"]]
    if (settings.get("partition") or {}).get("by") == "client":
        names = [name for name in names if _key(name) != "stratum"]
    return _typed(names, _categories(inference), feed), inference["warnings"]


def _infer(connection: Connection, sample: Part, settings: Json, read_options: Json) -> Json:
    label = (settings.get("label") or {}).get("name")
    return connection.call(
        "POST",
        "/v1/columns",
        content=sample.content,
        content_type=sample.content_type,
        params={**read_options, "label": label, "proxy": settings.get("proxy")},
    )


def _categories(inference: Json) -> set[str]:
    return {_key(each["name"]) for each in inference["features"] if each["type"] == "category"}


def _values(point: Any) -> Any:
    inner = point.get("x") if isinstance(point, dict) else None
    return inner if isinstance(inner, list | dict) else point


def _of_lists(rows: list[Any], given: list[Any] | None, count: int, feed: Feed) -> Features:
    features = given or [f"x{at}" for at in range(count)]
    names = [each.get("name") if isinstance(each, dict) else each for each in features]
    categories = _text_columns([dict(zip(names, row, strict=False)) for row in rows])
    return _typed(features, categories, feed) if given or categories else count


def _text_columns(rows: list[Any]) -> set[str]:
    """Neither stray words among numbers nor numbers in quotes make a category.

    As numbers, the service refuses both and says where.
    """
    words, numbers = set(), set()
    for row in rows:
        for name, value in row.items() if isinstance(row, dict) else ():
            if isinstance(value, bool) or (isinstance(value, str) and _is_word(value)):
                words.add(name)
            elif isinstance(value, int | float):
                numbers.add(name)
    return {_key(str(name)) for name in words - numbers}


def _is_word(text: str) -> bool:
    try:
        float(text or 0)
    except ValueError:
        return True
    return False


def _typed(features: Sequence[Any], categories: set[str], feed: Feed) -> list[Any]:
    declared = {_key(name): levels for name, levels in feed.levels.items() if levels}

    def typed(name: str) -> str | Json:
        if _key(name) in declared:
            return {"name": name, "type": "category", "levels": declared[_key(name)]}
        return {"name": name, "type": "category"} if _key(name) in categories else name

    return [typed(each) if isinstance(each, str) else each for each in features]


def _key(name: str) -> str:
    return "".join(name.replace("_", " ").split()).casefold()
