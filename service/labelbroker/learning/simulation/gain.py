"""The gain that simulated sessions show over random labeling, on a table with known labels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..estimators import fit
from ..families import FAMILIES
from ..lines import Frame, Regression
from ..numerics import generator, t_quantile
from ..passive import Worth
from ..strategies import default_estimator
from ..values import EstimatorName, Floats, Points, Settings
from .sessions import simulate

_LARGER_TRIALS = 100
_MOST_TIMES = 1024  # the most random labels that are tried, for each of the session's


@dataclass(frozen=True)
class Gain:
    """A method against the plain fit on random labels. The model's own figures estimate these."""

    random_labels: int  # that are as precise
    random_labels_interval: tuple[int, int]  # 95%, for the chance in the seeds
    gain: float  # the worth of those labels over that of the method's: see `Worth`
    interval: tuple[float, float]
    gain_by_mean: float  # a ratio of arithmetic mean losses, in which rare failures show
    excess_loss: float
    baseline_loss: float  # of as many random labels as the method used
    coverage: float | None  # the share of intervals that hold the whole table's coefficient
    labels: float  # the mean number used


def measure_gain(
    settings: Settings,
    points: Points,
    y: Floats,
    *,
    estimator: EstimatorName | None = None,
    warmup: int | None = None,
    seeds: int = 100,
    baseline_seeds: int = 400,
    on_run: Callable[[], None] | None = None,
) -> Gain:
    """Simulate `seeds` sessions, from `settings.seed` on, and compare them with random labeling.

    The table is the population, and its own fit is the truth. `on_run` is called after each
    session.
    """
    truth = _Truth(settings, points.x, y)
    losses, counts, covered = [], [], []
    for run in range(seeds):
        seeded = replace(settings, seed=(settings.seed + run) % 2**63)
        history = simulate(seeded, points, y, warmup=warmup)
        model = fit(history, estimator or default_estimator(settings.strategy))
        losses.append(truth.loss(truth.line_of(model.coefficients)))
        counts.append(model.labels)
        if model.intervals is not None:
            covered.extend(truth.is_within(model.intervals[:, 0], model.intervals[:, 1]))
        if on_run is not None:
            on_run()

    labels, random = round(float(np.mean(counts))), generator(settings.seed, "baseline")

    @cache
    def random_losses(count: int) -> list[float]:
        trials = baseline_seeds if count == labels else _LARGER_TRIALS
        return [truth.random_loss(random, count) for _ in range(trials)]

    def passive_loss(count: int) -> float | None:
        return truth.typical(random_losses(count))[0] if count <= _MOST_TIMES * labels else None

    loss, own_error = truth.typical(losses)
    baseline, baseline_error = truth.typical(random_losses(labels))
    margin = np.hypot(own_error, baseline_error) * t_quantile(0.05, seeds - 1)
    worth = Worth(len(y) if settings.source == "pool" and labels < len(y) else None)
    matching = [worth.matching(loss * np.exp(s * margin), labels, passive_loss) for s in (0, 1, -1)]
    needed = [max(round(worth.labels(each)), 1) for each in matching]
    gains = [each / worth.of(labels) for each in matching]
    unit = truth.frame.label_scale**2
    return Gain(
        random_labels=needed[0],
        random_labels_interval=(needed[1], needed[2]),
        gain=gains[0],
        interval=(gains[1], gains[2]),
        gain_by_mean=float(np.mean(random_losses(labels)) / np.mean(losses)),
        excess_loss=loss * unit,
        baseline_loss=baseline * unit,
        coverage=float(np.mean(covered)) if covered else None,
        labels=float(np.mean(counts)),
    )


class _Truth:
    """The family's fit on a whole table, and the loss of other lines, in its frame."""

    def __init__(self, settings: Settings, x: Floats, y: Floats) -> None:
        self.frame = Frame.of(x, y, settings.intercept, FAMILIES[settings.family])
        basis, family = self.frame.basis, self.frame.family
        self._x, self._z, self._y = x, basis.whiten(x), self.frame.scaled(y)
        self._is_stream = settings.source == "stream"
        self._theta = Regression.of(family, self._z, self._y, np.ones(len(y))).theta
        self._coefficients = self.frame.coefficients(self._theta)
        curvature = (self._z.T * family.variance(self._z @ self._theta)) @ self._z / len(y)
        self._directions = np.linalg.cholesky(curvature).T
        self._focus = [index for index in settings.focus if basis.kept[index]]
        if self._focus:  # each in its own standard errors
            focused = basis.contrasts[self._focus]
            sizes = np.einsum("ij,ji->i", focused, np.linalg.solve(curvature, focused.T))
            self._directions = focused / np.sqrt(sizes)[:, None]

    def line_of(self, coefficients: Floats) -> Floats:
        frame, first = self.frame, int(self.frame.basis.intercept)
        values = self._x @ coefficients[first:] + coefficients[:first].sum()
        theta: Floats = frame.scaled(values) @ self._z / len(values)
        return theta

    def loss(self, theta: Floats) -> float:
        """The floor makes two exact fits equal, whatever their rounding."""
        errors = (self._directions @ (theta - self._theta)).clip(-1e100, 1e100)
        return max(float(errors @ errors), 1e-24)

    def typical(self, losses: list[float]) -> tuple[float, float]:
        """A mean and its relative error: geometric, but arithmetic for a focus, which can hit."""
        spare = max(len(losses) - 1, 1)
        if self._focus:
            return float(np.mean(losses)), float(np.std(losses) / np.mean(losses) / np.sqrt(spare))
        return float(np.exp(np.log(losses).mean())), float(np.log(losses).std() / np.sqrt(spare))

    def random_loss(self, random: np.random.Generator, count: int) -> float:
        """Of a fit on random rows. A direction that they miss gets no effect."""
        rows = random.choice(len(self._y), count, replace=self._is_stream)
        z = self._z[rows]
        sizes, axes = np.linalg.eigh(z.T @ z / count)
        seen = sizes > 1e-10 * sizes[-1]
        back = axes[:, seen] / np.sqrt(sizes[seen])
        theta = Regression.of(self.frame.family, z @ back, self._y[rows], np.ones(count)).theta
        first = int(self.frame.basis.intercept)
        missed = axes[:, ~seen]  # they take the level of the rest, not of the frame's origin
        return self.loss(back @ theta + missed @ (missed[:first].T @ self._theta[:first]))

    def is_within(self, low: Floats, high: Floats) -> list[bool]:
        """For each coefficient that the table determines. A missing interval is a miss."""
        slack = 1e-9 * np.abs(self._coefficients)
        within = (low - slack <= self._coefficients) & (self._coefficients <= high + slack)
        return [bool(hit) for hit in within[self.frame.basis.kept]]
