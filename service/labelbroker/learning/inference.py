"""What every estimator shares: the weighted problem, sandwich errors, and the finished model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import checks
from .basis import Basis
from .lines import Frame, LeastSquares
from .numerics import product, squared_norms
from .rules import population_basis
from .suspects import find_suspects
from .uncertainty import Uncertainty
from .values import Bools, EstimatorName, Floats, History, Model, NotEnoughLabels
from .weighting import weights

_MOST_DRAWS_PER_LABEL = 1.1


@dataclass(frozen=True, eq=False)
class Problem:
    """All of a session's labels, in the coordinates of `frame`."""

    history: History
    population: Basis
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
        population = population_basis(history)
        frame = Frame.of(labels.points.x, labels.y, settings.intercept)
        needed = max(population.rank, frame.basis.rank) + 1
        is_census = len(labels) == len(history.asked) and (labels.probability == 1).all()
        if len(labels) < needed and not is_census:
            raise NotEnoughLabels(f"A model needs {needed} labels, and there are {len(labels)}.")
        if frame.basis.rank == 0:
            raise NotEnoughLabels("Every labeled point so far has only zeros as its features.")
        z = frame.basis.whiten(labels.points.x)
        return cls(history, population, frame, z, frame.scaled(labels.y), weights(history))

    @cached_property
    def least_squares(self) -> LeastSquares:
        return LeastSquares.of(self.z, self.y, self.weights)

    @cached_property
    def loss_root(self) -> Floats:
        """(k, rank): the excess loss of an error e in theta is |loss_root @ e|^2."""
        return self.frame.basis.moment_root(self.population)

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

    def excess_loss(self, errors: Floats) -> float:
        """The summed excess loss of (m, rank) errors in theta, in scaled units."""
        spread = product(errors @ self.loss_root.T).clip(-1e140, 1e140)
        return float(squared_norms(spread).sum())

    def in_squared_units(self, value: float) -> float:
        return float(product(value, self.frame.label_scale, self.frame.label_scale))


def sandwich(
    problem: Problem, influence: Floats, left_out: Floats, extra: Floats | None = None
) -> Uncertainty:
    """The sandwich covariance of theta = y @ influence, on leave-one-out residuals (HC3).

    `influence` is (n, rank), `left_out` (n,). `extra` (m, rank) adds extra' extra.
    """
    return Uncertainty.of(influence * np.sqrt(problem.variance_shares)[:, None], left_out, extra)


@dataclass(frozen=True, eq=False)
class LinePredictor:
    frame: Frame
    theta: Floats
    uncertainty: Uncertainty | None = None
    delta: float = 0.05

    def means(self, x: Floats) -> Floats:
        return self.frame.predict(self.theta, x)

    def intervals(self, x: Floats) -> Floats | None:
        if self.uncertainty is None:
            return None
        z = self.frame.basis.whiten(x)
        errors = product(self.uncertainty.standard_errors(z), self.frame.label_scale)
        margins = product(errors, self.uncertainty.quantiles(z, self.delta))
        return _around(self.means(x), margins, ~self.frame.basis.outside(x))


def build_model(
    problem: Problem, estimator: EstimatorName, theta: Floats, uncertainty: Uncertainty
) -> Model:
    """The model for a line through `problem`, with its intervals, gain and warnings."""
    history, frame = problem.history, problem.frame
    coefficients = frame.coefficients(theta)
    estimable = frame.estimable(problem.population)
    errors = frame.in_units(uncertainty.standard_errors(frame.contrasts))
    quantiles = uncertainty.quantiles(frame.contrasts, history.settings.delta)
    loss = problem.excess_loss(uncertainty.root)
    gain = _gain(problem, loss)
    suspects = find_suspects(problem.z, history.labels.y)
    return Model(
        estimator=estimator,
        labels=len(problem.y),
        coefficients=coefficients,
        estimable=estimable,
        predictor=LinePredictor(frame, theta, uncertainty, history.settings.delta),
        standard_errors=np.where(estimable, errors, np.nan),
        intervals=_around(coefficients, product(errors, quantiles), estimable),
        residual_variance=problem.in_squared_units(problem.least_squares.residual_variance),
        estimated_excess_loss=problem.in_squared_units(loss),
        estimated_gain=gain,
        suspects=suspects,
        warnings=checks.model_warnings(
            history, problem.population, frame.basis, estimable, problem.weights, suspects, gain
        ),
    )


def _gain(problem: Problem, loss: float) -> float | None:
    """The sandwich that as many random labels would have, over the estimator's own."""
    history, plain, count = problem.history, problem.least_squares, len(problem.y)
    # Random labeling would get a stream's repeated ids for free too, by an unknown amount.
    if loss == 0 or history.labels.draws.sum() > _MOST_DRAWS_PER_LABEL * count:
        return None
    share = problem.weights / problem.weights.mean()
    # Random labels would mostly miss a far point that was sought out, so it is played down.
    farness = problem.population.leverage(history.labels.points.x) / count
    reweighting = 1 / np.sqrt(share) / (1 + farness * (1 - share).clip(0))
    passive = problem.excess_loss(plain.influence * (plain.left_out * reweighting)[:, None])
    if history.settings.source == "pool":
        passive *= 1 - count / len(history.reference)
    return min(passive / loss, 1e12)


def _around(centers: Floats, margins: Floats, known: Bools) -> Floats:
    intervals = np.column_stack([centers - margins, centers + margins])
    intervals[~known] = np.nan
    return intervals
