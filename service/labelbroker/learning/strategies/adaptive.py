"""`adaptive`: rounds that learn where the helper errs, and ask for labels there.

The paper's optimal density is sqrt(leverage) * sigma(x). Each round estimates sigma anew.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..basis import Basis
from ..helper import Noise, training_rows
from ..rows import content_order, over_blocks
from ..rules import Preference
from ..stages import open_stage
from ..targets import forecast, trusted_labels
from ..values import Floats, History, Ints, Model, Plan, Points, Settings

_MILESTONES = (0.14, 0.33, 0.62)  # the shares of the budget at which rounds end
_LEAST_FIRST_ROUND = 30
_MOST_FIRST_ROUND = 500
_MOST_GROWTH = 4
_FLOOR = 0.1  # the share of a round that ignores sigma, which bounds the weights
_LABELS_PER_DIRECTION = 1.2  # in each round, however rare the points that have it


@dataclass(frozen=True, eq=False)
class Aimed:
    """phi = sqrt(l) * (floor + sigma), or `cover` * l if that is more, for the leverage l.

    Before there are labels, sigma is taken to be l^(1/4): a line errs most far from the centre.
    """

    kind: ClassVar[str] = "adaptive"
    basis: Basis
    noise: Noise | None
    floor: float
    cover: float

    def prefer(self, points: Points) -> Preference:
        leverage = self.basis.leverage(points.x)
        sigma = None if self.noise is None else self.noise.sigma(points, leverage)
        return Preference(self._phi(leverage, sigma))

    def most_phi(self, points: Points) -> Floats:
        sigma = None if self.noise is None else math.exp(self.noise.high)
        return self._phi(self.basis.leverage(points.x), sigma)

    def _phi(self, leverage: Floats, sigma: Floats | float | None) -> Floats:
        norm = np.sqrt(leverage)
        aim = self.floor + (np.sqrt(norm) if sigma is None else sigma)
        phi: Floats = norm * np.maximum(aim, self.cover * norm)
        return phi

    def to_data(self) -> dict[str, Any]:
        noise = None if self.noise is None else self.noise.to_data()
        return {"noise": noise, "floor": self.floor, "cover": self.cover}

    @classmethod
    def from_data(cls, basis: Basis, data: dict[str, Any]) -> Self:
        noise = None if data["noise"] is None else Noise.from_data(data["noise"])
        return cls(basis, noise, data["floor"], data["cover"])


def minimum_budget(settings: Settings) -> int:
    return 2 * settings.dimension + 2


def next_stage(history: History, basis: Basis, model: Model | None) -> Plan:
    quota = _round_end(history.settings, len(history.labels), model) - len(history.labels)
    density = _density(history, basis, model, quota)
    is_pool = history.settings.source == "pool"
    return open_stage(
        history,
        f"round_{len(history.stages) + 1}",
        density,
        [quota],
        {"aims_at": "leverage" if density.noise is None else "leverage and errors"},
        calibration=history.sample,
        order=_by_direction(history, basis) if is_pool else None,
    )


def _round_end(settings: Settings, labels: int, model: Model | None) -> int:
    """How many labels there are to be when the next round ends."""
    budget, least = settings.budget, max(_LEAST_FIRST_ROUND, minimum_budget(settings))
    milestones = [round(share * budget) for share in _MILESTONES]
    end = min([mark for mark in milestones if mark >= 1.3 * labels], default=budget)
    end = min(end, max(_MOST_GROWTH * labels, _MOST_FIRST_ROUND))
    if settings.target_error is not None:
        expected = None if model is None else forecast(model, settings.target_error)
        end = min(end, _toward(expected or 2 * labels, labels))
        least = max(least, trusted_labels(settings.dimension))
    end = max(end, least, labels + 1)
    return budget if end > 0.95 * budget else end


def _toward(expected: int, labels: int) -> int:
    """Stop short of a far forecast, since it falls as the helper and the aim improve."""
    if expected > 1.5 * labels:
        return min(round(0.8 * expected), round(2.5 * labels))
    return max(expected, round(1.1 * labels))


def _density(history: History, basis: Basis, model: Model | None, quota: int) -> Aimed:
    # Leverage sums to the rank, so phi = cover * l gives each direction this many labels.
    cover = _LABELS_PER_DIRECTION / quota
    if model is None or model.left_out is None:
        return Aimed(basis, None, 0.0, cover * basis.rank**0.75)
    labels, rows = history.labels, training_rows(len(history.labels))
    points, errors = labels.points.take(rows), model.left_out[rows]
    leverage = basis.leverage(points.x)
    noise, _ = Noise.of(points, leverage, labels.y[rows] - errors, errors)

    # Rough means over the population are enough to mix the terms.
    weights, norm = 1 / labels.probability[rows], np.sqrt(leverage)
    mean_aimed = float(np.average(norm * noise.sigma(points, leverage), weights=weights))
    mean_phi = mean_aimed / (1 - _FLOOR)
    floor = _FLOOR * mean_phi / float(np.average(norm, weights=weights))
    return Aimed(basis, noise, floor, cover * mean_phi)


def _by_direction(history: History, basis: Basis) -> Ints:
    """The pool's rows by the whitened axis that each lies farthest along, then by how far.

    A draw that is spread along this order is balanced, and cannot step over a rare level's rows.
    """

    def position(points: Points) -> Floats:
        z = basis.whiten(points.x)
        if basis.intercept and basis.rank > 1:
            z = z[:, 1:]
        axis = np.abs(z).argmax(axis=1)
        along = z[np.arange(len(z)), axis]
        places: Floats = 2 * axis + along / (1 + np.abs(along))
        return places.round(6)

    shuffled = content_order(history.reference, history.settings.seed)
    places = over_blocks(history.reference, position)
    return shuffled[np.argsort(places[shuffled], kind="stable")]
