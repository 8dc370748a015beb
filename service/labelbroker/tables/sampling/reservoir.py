"""Each row gets a random priority, and the sample is the lowest that there is room for."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..values import Ints, Mask, Notice

# More would buy next to nothing: a sample of n costs g * labels / n of a gain of g.
_USUAL_ROWS = 1_000_000
_MOST_BYTES = 2**27


@dataclass(frozen=True)
class Room:
    """The most that a service takes as a pool."""

    rows: int
    body_bytes: int
    expanded_bytes: int


@dataclass(frozen=True)
class Sample:
    content: bytes
    rows: Ints  # of the whole table, as pandas counts them
    total: int
    fingerprint: str  # of the whole table
    options: dict[str, Any] = field(default_factory=dict)  # for reading `content`
    warnings: tuple[Notice, ...] = ()


class Reservoir:
    """It keeps the numbers of the rows. Its user keeps their content, in the same order."""

    def __init__(self, room: Room, rows: int | None, seed: int) -> None:
        self._most_rows = min(rows or _USUAL_ROWS, room.rows)
        # The rest is for ids, and for what a format adds.
        most = 0.6 * min(room.body_bytes, room.expanded_bytes)
        self._most_bytes = most if rows else min(most, _MOST_BYTES)
        self._random, self._threshold = np.random.default_rng(seed), 1.0
        self._kept = [np.empty((3, 0))]  # numbers, priorities and sizes
        self._rows = self._bytes = self.seen = 0

    def offer(self, sizes: Ints) -> Ints:
        """Of the next rows, whose `sizes` are in bytes, those to keep for now."""
        priorities = self._random.random(len(sizes))
        taken = np.flatnonzero(priorities < self._threshold)
        self._kept.append(np.array([self.seen + taken, priorities[taken], sizes[taken]]))
        self._rows, self._bytes = self._rows + len(taken), self._bytes + int(sizes[taken].sum())
        self.seen += len(sizes)
        return taken

    @property
    def is_crowded(self) -> bool:
        return self._rows > 1.3 * self._most_rows or self._bytes > 1.3 * self._most_bytes

    def thin(self) -> Mask:
        """Which of the rows that were kept still are."""
        kept = np.concatenate(self._kept, axis=1)
        _, priorities, sizes = kept
        order = priorities.argsort()
        count = min(self._most_rows, sizes[order].cumsum().searchsorted(self._most_bytes, "right"))
        if count < len(order):
            self._threshold = priorities[order[count]]
        stays: Mask = priorities < self._threshold
        self._kept = [kept[:, stays]]
        self._rows, self._bytes = int(stays.sum()), int(sizes[stays].sum())
        return stays

    @property
    def numbers(self) -> Ints:
        return np.concatenate([part[0] for part in self._kept]).astype(np.int64)
