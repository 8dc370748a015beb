"""One feature: its type and its levels."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .values import Floats, TableError
from .words import check_storable, level_key, level_order, level_text, quote_all

UNKNOWN = -1


@dataclass(frozen=True)
class Feature:
    """A number or a category. Declared levels are fixed; others are learned from the points."""

    name: str
    type: Literal["number", "category"] = "number"
    levels: tuple[str, ...] = ()
    declared: bool = False

    def __post_init__(self) -> None:
        check_storable(self.name, "A feature's name")
        if not self.name.strip():
            raise TableError("invalid_features", "A feature's name is empty. Give it one.")
        for level in self.levels:
            check_storable(level, f"A level of {self.name!r}")
        spellings = Counter(map(level_text, self.levels))
        if "" in spellings or len(spellings) < len(self.levels):
            raise TableError(
                "invalid_features",
                f"The levels of {self.name!r} must differ from each other and not be empty, "
                f"but they are {quote_all(self.levels)}.",
            )

    @cached_property
    def ordered_levels(self) -> tuple[str, ...]:
        return self.levels if self.declared else tuple(sorted(self.levels, key=level_order))

    @cached_property
    def ranks(self) -> Floats:
        """By code, a level's position in `ordered_levels`. The last entry serves UNKNOWN."""
        rank = {level: position for position, level in enumerate(self.ordered_levels)}
        return np.array([*(rank[level] for level in self.levels), UNKNOWN], dtype=np.float64)

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {level_text(level): code for code, level in enumerate(self.levels)}

    @cached_property
    def _loose_codes(self) -> dict[str, int]:
        spellings = Counter(map(level_key, self._codes))
        keyed = ((level_key(level), code) for level, code in self._codes.items())
        return {key: code for key, code in keyed if spellings[key] == 1}

    def code(self, level: str) -> int:
        """A level's code. Case counts only where declared levels differ by nothing else."""
        code = self._codes.get(level)
        return self._loose_codes.get(level_key(level), UNKNOWN) if code is None else code
