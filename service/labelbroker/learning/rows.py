"""Reading many points without holding their design matrix: in blocks, and by content."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .numerics import generator
from .values import Ints, Points, Rows

_BLOCK_CELLS = 100_000  # small enough to stay in the processor's cache
_Scalar = TypeVar("_Scalar", bound=np.generic)


def blocks(rows: Rows) -> Iterator[Points]:
    columns = rows.take(slice(0, 1)).x.shape[1]
    size = max(_BLOCK_CELLS // max(columns, 1), 8 * columns)
    for start in range(0, len(rows), size):
        yield rows.take(slice(start, min(start + size, len(rows))))


def over_blocks(rows: Rows, function: Callable[[Points], NDArray[_Scalar]]) -> NDArray[_Scalar]:
    """`function(points)` for all the rows, computed a block at a time."""
    return np.concatenate([function(block) for block in blocks(rows)])


def content_order(rows: Rows, seed: int) -> Ints:
    """A seeded shuffle that lists the same contents in the same order however `rows` is ordered.

    Equal rows come together, in random order among themselves.
    """
    hashes = over_blocks(rows, lambda block: _hash(block, seed))
    shuffled = generator(seed, "ties").permutation(len(rows))
    return shuffled[np.argsort(hashes[shuffled], kind="stable")]


def thin(rows: Rows, count: int, seed: int) -> Points:
    """A uniform sample of at most `count` rows that does not depend on the order of `rows`."""
    order = content_order(rows, seed)
    if count < len(order):
        order = order[(np.arange(count) * 2 + 1) * len(order) // (2 * count)]
    return rows.take(order)


def _hash(points: Points, seed: int) -> NDArray[np.uint64]:
    extras = [values for values in (points.proxy, points.stratum) if values is not None]
    cells = np.column_stack([points.x, *extras]).astype(np.float64, copy=False)
    cells += 0.0  # -0.0 becomes 0.0
    words = cells.view(np.uint64)
    random = generator(seed, "hash")
    multipliers = random.integers(2**64, size=words.shape[1], dtype=np.uint64) | np.uint64(1)
    words ^= words >> np.uint64(32)  # a round number's bits are all at the top
    words *= multipliers
    words ^= words >> np.uint64(29)
    return _mix(words @ multipliers + random.integers(2**64, dtype=np.uint64))


def _mix(words: NDArray[Any]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64, in place."""
    words ^= words >> np.uint64(30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words
