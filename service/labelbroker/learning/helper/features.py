"""The columns with which the helper bends a line: a spline in each input, and a kernel on all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..numerics import generator, squared_norms
from ..values import Floats, Ints, Points

Singles = NDArray[np.float32]  # twice as fast on many points, and ample for a guess

_RANKS = np.linspace(0, 1, 33)
_KNOTS = np.r_[(np.arange(6) + 0.5) / 6, 0.98]
_FARTHEST = 8.0  # in a warped input's standard deviations
_BANDWIDTH = 0.6
_RELEVANCE_POWER = 0.7


def inputs_of(points: Points) -> Floats:
    """(n, inputs): the features, then the proxy."""
    return points.x if points.proxy is None else np.column_stack([points.x, points.proxy])


@dataclass(frozen=True, eq=False)
class Warp:
    """Maps chosen inputs halfway to their ranks, so that a skewed one is resolved throughout."""

    chosen: Ints
    tables: tuple[tuple[Floats, Floats], ...]  # for each: values, and where they go

    @classmethod
    def of(cls, inputs: Floats, chosen: Ints) -> Warp:
        return cls(chosen, tuple(_table(inputs[:, column]) for column in chosen))

    def __call__(self, inputs: Floats) -> Singles:
        """(chosen, n): points run along the last axis here, which suits numpy's loops."""
        warped = np.empty((len(self.chosen), len(inputs)), dtype=np.float32)
        for row, column, (values, images) in zip(warped, self.chosen, self.tables, strict=True):
            if len(values) == 2:
                row[:] = (inputs[:, column] > values[0]) * (images[1] - images[0]) + images[0]
            else:
                row[:] = np.interp(inputs[:, column], values, images)
        return warped


def _table(column: Floats) -> tuple[Floats, Floats]:
    low, span = column.min(), np.ptp(column)
    unit = (column - low) / span
    if np.isin(unit, (0, 1)).all():  # a rare level is no farther off than a fairly rare one
        return np.array([low, column.max()]), (np.r_[0, 1] - unit.mean()) / max(unit.std(), 0.4)
    tail = np.linspace(np.quantile(unit, _RANKS[-2]), 1, 5)[1:-1]
    marks = np.unique(np.r_[np.quantile(unit, _RANKS), tail].round(9))
    rising = np.sort(unit.round(9))
    ranks = (rising.searchsorted(marks) + rising.searchsorted(marks, "right")) / (2 * len(unit))
    images = np.sqrt(12) * ranks + 2 * np.arcsinh((marks - unit.mean()) / (2 * unit.std()))
    warped = np.interp(unit, marks, images)
    return low + span * marks, ((images - warped.mean()) / warped.std()).clip(-_FARTHEST, _FARTHEST)


@dataclass(frozen=True, eq=False)
class Splines:
    """A broken line in each warped input that has more than two values."""

    rows: Ints  # of the warped inputs
    knots: Singles  # (rows, k)

    @classmethod
    def of(cls, warp: Warp, warped: Singles) -> Splines:
        rows = np.flatnonzero([len(values) > 2 for values, _ in warp.tables])
        knots = [np.quantile(warped[row], _KNOTS) for row in rows]
        return cls(rows, np.array(knots, dtype=np.float32).reshape(len(rows), len(_KNOTS)))

    def __call__(self, warped: Singles) -> Singles:
        """(rows, 1 + k, n)."""
        values = warped[self.rows, None]
        columns = np.empty((len(self.rows), 1 + len(_KNOTS), warped.shape[1]), dtype=np.float32)
        np.multiply(values, 3, out=columns[:, :1])  # a smooth trend is likelier than a bend
        np.abs(np.subtract(values, self.knots[:, :, None], out=columns[:, 1:]), out=columns[:, 1:])
        return columns


@dataclass(frozen=True, eq=False)
class Kernel:
    """Nystrom's approximation of 1 / (1 + distance^2), which mixes Gaussians of every width."""

    stretch: Singles  # (inputs,): more for an input that matters more
    centers: Singles  # (m, inputs + 2): as `_similarity` takes them
    whitening: Floats  # (m, k): gives features of unit prior variance, the smoothest first

    @classmethod
    def of(cls, warped: Singles, stretch: Floats, count: int) -> Kernel:
        stretch = stretch * _BANDWIDTH
        places = warped.T * stretch
        places = places[_spread_out(places, count)]
        centers = np.column_stack([-2 * places, np.ones(len(places)), 1 + squared_norms(places)])
        sizes, axes = np.linalg.eigh(1 / (centers @ _lifted(places.T)))
        kept = sizes > 1e-6 * sizes[-1]
        whitening = (axes[:, kept] / np.sqrt(sizes[kept]))[:, ::-1]
        return cls(stretch.astype(np.float32), centers.astype(np.float32), whitening)

    def __call__(self, warped: Singles) -> Singles:
        """(m, n): the similarity of each center to each point."""
        similarity: Singles = self.centers @ _lifted(warped * self.stretch[:, None])
        return np.reciprocal(similarity, out=similarity)


def relevance(warped: Singles, guesses: Floats) -> Floats:
    """(inputs,) of length 1: how much of the guesses each input explains, evened out."""
    columns = np.vstack([warped, np.abs(warped) * 0.999]).astype(np.float64)
    columns -= columns.mean(axis=1, keepdims=True)
    gram = columns @ columns.T + 0.02 * len(guesses) * np.eye(len(columns))
    effects = (np.linalg.solve(gram, columns @ guesses) ** 2).reshape(2, -1).sum(axis=0)
    shares = (effects / (effects.sum() or 1.0) + 0.003) ** _RELEVANCE_POWER
    stretch: Floats = np.sqrt(shares / shares.sum())
    return stretch


def _lifted(places: NDArray[np.floating]) -> NDArray[np.floating]:
    """(inputs + 2, n): with this, one product gives 1 + the squared distances."""
    return np.vstack([places, np.einsum("ij,ij->j", places, places), np.ones_like(places[0])])


def _spread_out(places: Floats, count: int) -> Ints:
    """Up to `count` distinct rows, each likelier the farther it is from those before it."""
    lengths = squared_norms(places)
    gaps = np.ones(len(places))
    chosen = []
    for coin in generator(0, "centers").random(count):
        ends = gaps.cumsum()
        if ends[-1] < 1e-9:
            break
        row = int(ends.searchsorted(coin * ends[-1]))
        chosen.append(row)
        np.minimum(gaps, np.abs(lengths - places @ (2 * places[row]) + lengths[row]), out=gaps)
    return np.array(chosen)
