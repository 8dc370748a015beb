"""Lists that come a page at a time."""

from __future__ import annotations

import base64
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import orjson
import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker.broker.core.refusals import Invalid

Item = TypeVar("Item")


class Page(TypedDict, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


@dataclass(frozen=True)
class PageRequest:
    limit: int = 100
    cursor: str | None = None


def read_page(
    connection: sa.Connection,
    listing: sa.Select[*tuple[Any, ...]],
    order: tuple[sa.Column[Any], ...],
    page: PageRequest,
    view: Callable[[sa.Row[*tuple[Any, ...]]], Item],
    *,
    descending: bool = False,
) -> Page[Item]:
    """The cursor is the last row's key, so rows that come and go never shift a later page."""
    if page.cursor:
        key, last = sa.tuple_(*order), _decode(page.cursor, order)
        listing = listing.where(key < last if descending else key > last)
    ordered = listing.order_by(*(column.desc() if descending else column for column in order))
    rows = connection.execute(ordered.limit(page.limit + 1)).all()
    cursor = None
    if len(rows) > page.limit:
        cursor = _encode([getattr(rows[page.limit - 1], column.name) for column in order])
    return {"items": [view(row) for row in rows[: page.limit]], "next_cursor": cursor}


def page_of_sorted(
    keys: list[tuple[Any, ...]], order: tuple[sa.Column[Any], ...], page: PageRequest
) -> Page[tuple[Any, ...]]:
    """The same for keys in memory, which have the types of the columns in `order`."""
    start = bisect_right(keys, _decode(page.cursor, order)) if page.cursor else 0
    items = keys[start : start + page.limit]
    has_more = start + page.limit < len(keys)
    return {"items": items, "next_cursor": _encode(items[-1]) if has_more else None}


def _encode(key: Sequence[object]) -> str:
    return base64.urlsafe_b64encode(orjson.dumps(key)).decode().rstrip("=")


def _decode(cursor: str, order: tuple[sa.Column[Any], ...]) -> tuple[Any, ...]:
    try:
        values = orjson.loads(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError:
        values = None
    if isinstance(values, list) and len(values) == len(order) and all(map(_fits, values, order)):
        return tuple(values)
    raise Invalid("invalid_cursor", "`cursor` must be the `next_cursor` of this list's last page.")


def _fits(value: object, column: sa.Column[Any]) -> bool:
    if type(value) is not column.type.python_type:
        return False
    return 0 <= value < 2**31 if isinstance(value, int) else "\0" not in str(value)
