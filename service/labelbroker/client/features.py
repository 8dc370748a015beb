"""Working out a session's `features` from the points themselves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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

    def inspect() -> Json:
        label = (settings.get("label") or {}).get("name")
        return connection.call(
            "POST",
            "/v1/columns",
            content=sample.content,
            content_type=sample.content_type,
            params={**read_options, "label": label, "proxy": proxy},
        )

    if isinstance(feed, FileFeed):
        if given is None:  # the upload infers them, from every row
            return None, []
        try:
            categories = {_key(c["name"]) for c in inspect()["columns"] if c["role"] == "category"}
        except RequestRefused:  # named features may be readable where none could be inferred
            categories = set()
        return _typed(given, categories, feed), []

    points = orjson.loads(sample.content)["points"]
    rows = [_values(point) for point in points]
    if isinstance(rows[0], list):
        has_proxy_last = proxy and "proxy" not in points[0]
        names = [f"x{at}" for at in range(len(rows[0]) - has_proxy_last)]
        keys = [each if isinstance(each, str) else each.get("name") for each in given or names]
        categories = _text_columns([dict(zip(keys, row, strict=False)) for row in rows])
        return _typed(given or names, categories, feed) if given or categories else len(names), []
    categories = _text_columns(rows)
    if given is not None or rows[0] is not points[0]:  # every key of a point's `x` is a feature
        return _typed(given or list(rows[0]), categories, feed), []
    inference = inspect()
    categories = {_key(f["name"]) for f in inference["features"] if f["type"] == "category"}
    names = [feature["name"] for feature in inference["features"]]
    if (settings.get("partition") or {}).get("by") == "client":
        names = [name for name in names if _key(name) != "stratum"]
    return _typed(names, categories, feed), inference["warnings"]


def _values(point: Any) -> Any:
    inner = point.get("x") if isinstance(point, dict) else None
    return inner if isinstance(inner, list | dict) else point


def _text_columns(rows: list[Any]) -> set[str]:
    """Stray text among numbers makes no category: the service refuses it, and says where."""
    texts, numbers = set(), set()
    for row in rows:
        for name, value in row.items() if isinstance(row, dict) else ():
            if isinstance(value, str | bool):
                texts.add(name)
            elif value is not None:
                numbers.add(name)
    return {_key(str(name)) for name in texts - numbers}


def _typed(features: Sequence[Any], categories: set[str], feed: Feed) -> list[Any]:
    declared = {_key(name): levels for name, levels in feed.levels.items() if levels}

    def typed(name: str) -> str | Json:
        if _key(name) in declared:
            return {"name": name, "type": "category", "levels": declared[_key(name)]}
        return {"name": name, "type": "category"} if _key(name) in categories else name

    return [typed(each) if isinstance(each, str) else each for each in features]


def _key(name: str) -> str:
    return "".join(name.replace("_", " ").split()).casefold()
