"""The points of one request, parsed but not yet matched to a session's levels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import orjson

from .numerals import out_of_range
from .values import LARGEST_VALUE, Floats, Limits, Notice, TooLarge

_SAMPLED = 200

Place = Callable[[int], str]
"""Names the row at an index as its sender sees it: "Row 7", "Line 3" or "points[2]"."""


@dataclass(slots=True)
class Batch:
    """`values` has a schema's columns. A category's holds an index into this batch's `levels`."""

    values: Floats  # (n, schema.width); an unusable row holds zeros
    place: Place
    levels: dict[int, list[str]] = field(default_factory=dict)  # by column
    # By column, the levels such as NA that mean "no value" unless the schema knows them.
    missing_levels: dict[int, set[str]] = field(default_factory=dict)
    gaps: dict[int, str] = field(default_factory=dict)  # why a row is unusable, by index
    titles: tuple[str, ...] = ()  # the headers of features that were taken by position
    ids: list[str | None] | None = None
    data: Callable[[int], bytes | None] | None = None
    data_columns: Sequence[str] | None = None  # a table's
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_data(self) -> bool:
        return self.data is not None

    def sample_data(self) -> list[dict[str, Any]]:
        """The first points' `data`, and then any of a table's columns that those leave empty."""
        texts = map(self.data_json, range(min(len(self), _SAMPLED)) if self.has_data else ())
        sample = [orjson.loads(text) for text in texts if text]
        return [*sample, dict.fromkeys(self.data_columns or ())]

    def data_json(self, index: int) -> bytes | None:
        """A row's `data`, as a JSON object on one line."""
        return self.data(index) if self.data else None


def check_range(values: Floats, names: Sequence[str], place: Place) -> None:
    """Refuse NaN, infinity and values whose squares would overflow."""
    flat = values.ravel(order="K")
    # One fast pass clears nearly every batch; NaN fails the comparison.
    if np.vdot(flat, flat) < LARGEST_VALUE**2:
        return
    with np.errstate(invalid="ignore"):
        bad = ~(np.abs(values) <= LARGEST_VALUE)
    if bad.any():
        row, column = divmod(int(bad.argmax()), values.shape[1])
        raise out_of_range(f"{place(row)}, column {names[column]!r}", float(values[row, column]))


def check_data_size(size: int, place: str, limits: Limits) -> None:
    if size > limits.max_data_bytes:
        raise TooLarge(
            "data_too_large",
            f"{place}: its data takes {size:,} bytes, and the limit is "
            f"{limits.max_data_bytes:,}. Shorten it, or link to the content.",
        )
