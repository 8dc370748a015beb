"""Single points, and data frames' rows, as JSON. Neither pandas nor polars is imported."""

from __future__ import annotations

import datetime
import math
import numbers
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

import orjson

_ROWS_AT_ONCE = 10_000
_PLAIN_ONLY = (
    orjson.OPT_PASSTHROUGH_DATACLASS
    | orjson.OPT_PASSTHROUGH_DATETIME
    | orjson.OPT_PASSTHROUGH_SUBCLASS
)
_PLAIN_TYPES = frozenset({str, int, bool, type(None)})


def encode_point(point: Any, position: int) -> bytes:
    """A missing value, however it is spelt, becomes null."""
    if type(point) in (list, dict):
        with suppress(TypeError):  # most points are plain already
            line = orjson.dumps(point, option=_PLAIN_ONLY)
            if b"null" not in line:
                return line
    try:
        value = plain(point)
        if not isinstance(value, list | dict):
            raise TypeError(f"a point is a list of values or a dict, not {type(point).__name__}")
        return orjson.dumps(value)
    except TypeError as error:
        raise TypeError(f"Point {position} (from 0): {error}.") from None


def plain(value: Any) -> Any:
    """The value in JSON's own types."""
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, float | Decimal):
        # As text, infinity is refused by the service, where null would pass for a missing value.
        return float(value) if math.isfinite(value) else None if value != value else str(value)
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif hasattr(value, "iloc") and all(isinstance(name, str) for name in value.index):
        value = value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, str | datetime.date | datetime.time | datetime.timedelta | UUID):
        return str(value)
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return plain(float(value))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if type(value).__module__.partition(".")[0] == "pandas":  # an interval or a period
        return str(value)
    raise TypeError(f"{type(value).__name__} cannot be sent; turn it into a number or text")


def is_frame(points: Any) -> bool:
    return hasattr(points, "shape") and hasattr(points, "columns")


def check_names(frame: Any) -> None:
    counts = Counter(str(name) for name in frame.columns)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"The data frame has two columns named {repeated[0]!r}. Rename one.")


def frame_records(frame: Any) -> Iterator[dict[str, Any]]:
    names = [str(name) for name in frame.columns]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = getattr(frame, "iloc", frame)[start : start + _ROWS_AT_ONCE]
        for row in zip(*(values_of(rows[name]) for name in frame.columns), strict=True):
            yield dict(zip(names, row, strict=True))


def frame_levels(frame: Any) -> dict[str, list[Any]]:
    """For each categorical column, the levels in use, in the column's own order if it has one."""
    levels = {}
    for name in frame.columns:
        column = frame[name]
        if str(column.dtype).lower().startswith(("categor", "enum")):
            used = {plain(value) for value in values_of(column.unique())} - {None, ""}
            order = getattr(column.dtype, "categories", None)
            listed = plain(values_of(order)) if hasattr(order, "to_list") else sorted(used)
            levels[str(name)] = [level for level in listed if level in used]
    return levels


def is_blank(value: Any) -> bool:
    """Whether a cell is empty, however that is spelt."""
    if isinstance(value, str):
        return not value.strip()
    is_nan = isinstance(value, numbers.Real | Decimal) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def filled_cells(column: Any) -> int:
    return sum(not is_blank(each) for each in values_of(column))


def values_of(column: Any) -> list[Any]:
    values: list[Any] = column.tolist() if hasattr(column, "tolist") else column.to_list()
    return values
