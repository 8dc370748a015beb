"""sigma(x), the size of the helper's error at a point, in a form that a stage's rule can store."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..families import LOGISTIC
from ..stored import Stored
from ..values import Floats, Ints, Points
from .committee import Committee
from .noise import Noise
from .wide import Wide

_HALF_TRUST = 1.0  # labels of the rarer outcome at which the odds are believed halfway
_MOST_TRUST = 1.05
_UNCHECKED_SHARE = 0.2  # of what a guess says beyond the labels' range, that may be wrong
_MOST_ERRORS = 100.0


@dataclass(frozen=True, eq=False)
class Frontier(Stored):
    """More doubt for a proxy, or a guide's score, beyond the range that labels have checked."""

    low: float
    high: float
    length: float  # how far beyond it adds one typical error

    @classmethod
    def of(cls, points: Points, y: Floats, typical_error: float) -> Frontier | None:
        assert points.proxy is not None
        low, high = float(points.proxy.min()), float(points.proxy.max())
        if high - low < 1e-200 or typical_error < 1e-200:
            return None
        unit = (points.proxy - low) / (high - low)
        rise = abs(float((unit - unit.mean()) @ (y - y.mean()) / len(y) / unit.var()))
        errors = max(_UNCHECKED_SHARE * rise / typical_error, 1e-100)
        return cls(low, high, max((high - low) / errors, 1e-200))

    def __call__(self, points: Points) -> Floats:
        assert points.proxy is not None
        beyond = np.fmax(np.maximum(self.low - points.proxy, points.proxy - self.high), 0.0)
        return np.minimum(beyond / self.length, _MOST_ERRORS)


@dataclass(frozen=True, eq=False)
class Doubt:
    """For labels of two values, sqrt(p (1 - p)) by the guide's odds, to the power `trust`.

    For others, a model of the errors on the features, the proxy and what the guide reads in hints.
    """

    noise: Noise | None
    guide: Wide | None = None
    trust: float = 1.0
    frontier: Frontier | None = None

    @classmethod
    def of(
        cls, committee: Committee, points: Points, leverage: Floats, y: Floats, errors: Floats
    ) -> tuple[Doubt, Floats]:
        """Up to a factor. Also gives each label's sigma as the others foretell it."""
        has_gaps = points.proxy is not None and np.isnan(points.proxy).any()
        ranked = [i for i in np.argsort(-committee.shares) if committee.shares[i] or has_gaps]
        best = next((each for i in ranked if (each := committee.members[i]).wide), None)
        guide, scores = (best.wide, best.scores) if best else (None, None)
        if committee.is_binary:
            assert scores is not None
            rarer = min(np.sum(y > y.mean()), np.sum(y < y.mean()))
            doubt = cls(None, guide, _MOST_TRUST * float(rarer / (rarer + _HALF_TRUST)))
            return doubt, doubt._of_odds(scores)
        inputs = _noise_inputs(points, guide, scores)
        noise, sigma = Noise.of(inputs, leverage, y - errors, errors)
        if inputs.proxy is None:
            return cls(noise), sigma
        size = np.abs(errors).mean()
        return cls(noise, guide, frontier=Frontier.of(inputs, y, size)), sigma

    def sigma(self, points: Points, leverage: Floats) -> Floats:
        if self.noise is not None:
            inputs = _noise_inputs(points, self.guide)
            sigma = self.noise.sigma(inputs, leverage)
            return sigma if self.frontier is None else sigma + self.frontier(inputs)
        assert self.guide is not None
        return self._of_odds(self.guide.read(points)[0])

    def _of_odds(self, scores: Floats) -> Floats:
        return (4 * LOGISTIC.variance(scores.clip(-9, 9))) ** (self.trust / 2)

    def to_data(self) -> dict[str, Any]:
        return {
            "noise": self.noise and self.noise.to_data(),
            "guide": self.guide and self.guide.to_data(),
            "trust": self.trust,
            "frontier": self.frontier and self.frontier.to_data(),
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Doubt | None:
        noise, guide, frontier = (data.get(key) for key in ("noise", "guide", "frontier"))
        if noise is None and guide is None:
            return None
        return cls(
            noise and Noise.from_data(noise),
            guide and Wide.from_data(guide),
            data.get("trust", 1.0),
            frontier and Frontier.from_data(frontier),
        )


@dataclass(frozen=True, eq=False)
class Lesson:
    """What a fit has learned that the next round can aim by."""

    doubt: Doubt
    rows: Ints  # the labels that it learned from
    sigma: Floats  # at each of those, as the others foretell it
    line: Floats  # at every label: the family's line through the guesses, on the link's scale


def _noise_inputs(points: Points, guide: Wide | None, scores: Floats | None = None) -> Points:
    if guide is None:
        return points
    read, telling = guide.read(points)
    return Points(np.hstack([points.x, telling]), read if scores is None else scores)
