"""What every estimator starts from: a session's labels, weighted, in safe coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .families import FAMILIES, Family
from .lines import Frame, Regression, linearize
from .numerics import product
from .piles import Pile
from .population import Population
from .rules import population_basis
from .values import Floats, History, NotEnoughLabels
from .weighting import weights


@dataclass(frozen=True, eq=False)
class Problem:
    """All of a session's labels, in the coordinates of `frame`."""

    history: History
    population: Population
    frame: Frame
    z: Floats  # (n, rank)
    y: Floats  # (n,)
    weights: Floats  # (n,): as `weighting.weights` gives them

    @classmethod
    def of(cls, history: History) -> Problem:
        """Raises NotEnoughLabels without more labels than coefficients, or all of a tiny pool."""
        labels, settings = history.labels, history.settings
        if len(labels) == 0:
            raise NotEnoughLabels("There are no labels yet.")
        population = Population(history.sample, population_basis(history))
        frame = Frame.of(labels.points.x, labels.y, settings.intercept, FAMILIES[settings.family])
        needed = max(population.basis.rank, frame.basis.rank) + 1
        is_census = len(labels) == len(history.asked) and (labels.probability == 1).all()
        if len(labels) < needed and not is_census:
            raise NotEnoughLabels(f"A model needs {needed} labels, and there are {len(labels)}.")
        if frame.basis.rank == 0:
            raise NotEnoughLabels("Every labeled point so far has only zeros as its features.")
        z = frame.basis.whiten(labels.points.x)
        return cls(history, population, frame, z, frame.scaled(labels.y), weights(history))

    @property
    def family(self) -> Family:
        return self.frame.family

    @cached_property
    def plain(self) -> Regression:
        return Regression.of(self.family, self.z, self.y, self.weights)

    @cached_property
    def pile(self) -> Pile:
        return Pile.of(self.y)

    @cached_property
    def white(self) -> Floats:
        """(n, k): the labeled points in the population's coordinates."""
        return self.population.basis.whiten(self.history.labels.points.x)

    @cached_property
    def to_population(self) -> Floats:
        """(k, rank): takes a line to the population's coordinates."""
        return self.frame.basis.moment_root(self.population.basis)

    @cached_property
    def to_frame(self) -> Floats:
        """(k, rank): the way back, for a row vector. It keeps a line's values at the labels."""
        back: Floats = self.white.T @ self.z / len(self.z)
        return back

    @cached_property
    def variance_shares(self) -> Floats:
        """(n,): the share of each label's squared term that is sampling variance.

        None of it for a pool's row that was certain to be labeled. A stream's point that was
        drawn k times is k terms, each 1/k of its weight.
        """
        if self.history.settings.source == "pool":
            return np.maximum(1 - 1 / self.weights, 0.0)
        shares: Floats = 1 / np.maximum(self.history.labels.draws.sum(axis=1), 1)
        return shares

    @cached_property
    def step(self) -> float:
        """How far a label off the pile may be, if the labels themselves do not say."""
        low, high = self.history.settings.label_range
        span = min(high, self.family.high) - max(low, self.family.low)
        if not 0 < span < np.inf:
            span = max(abs(float(self.history.labels.y[0])), 1.0)
        return float(np.ptp(self.y)) or span / self.frame.label_scale

    def influence(self, theta: Floats) -> Floats:
        """(n, rank): how a weighted fit near this line moves with each label."""
        if self.family.is_straight:
            return self.plain.influence
        variance = self.family.variance(self.z @ theta)
        return linearize(self.z, self.weights, variance, is_tethered=True)[0]

    def curvature_root(self, theta: Floats) -> Floats:
        """(k, k): the root of the loss's curvature at a line, in the population's coordinates."""
        return self.population.curvature_root(self.family, self.to_population @ theta)

    def in_squared_units(self, value: float) -> float:
        return float(product(value, self.frame.label_scale, self.frame.label_scale))
