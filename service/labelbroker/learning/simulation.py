"""Whole sessions in memory, on a table whose labels are known, and the gain that they show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .estimators import fit
from .lines import Frame
from .numerics import generator, t_quantile
from .planning import plan
from .strategies import default_estimator
from .stream import coins, decide, default_warmup, sample_cutoff
from .values import (
    Chances,
    EstimatorName,
    Floats,
    History,
    Ints,
    Labels,
    Points,
    Settings,
    Stage,
)

_BATCH = 4096
_NO_ROWS = np.zeros(0, dtype=np.int64)


def simulate(
    settings: Settings,
    points: Points,
    y: Floats,
    *,
    warmup: int | None = None,
    order: Ints | None = None,
    on_stage: Callable[[History], None] | None = None,
) -> History:
    """Run a session as the service would, answering each query from `y`.

    A pool is the table. A stream draws the table's rows with replacement, or sends those of
    `order` and stops if they run out; its points have no ids, so a repeated row costs a label.
    `on_stage` sees the history after each stage.
    """
    labels = Labels(
        points.take(_NO_ROWS),
        y[_NO_ROWS],
        stage=_NO_ROWS,
        group=_NO_ROWS,
        probability=np.zeros(0),
        draws=np.zeros((0, 0), dtype=np.int64),
    )
    history = History(settings, points, points, (), labels, _NO_ROWS)
    stream = _Stream(settings, points, order)
    if settings.source == "stream":
        reference = stream.warm_up(default_warmup(settings.dimension) if warmup is None else warmup)
        history = replace(history, reference=reference, sample=stream.sample())

    labeled = _NO_ROWS
    while (step := plan(history)).stage is not None:
        if step.draw is not None:
            rows, chances = step.draw.rows, step.draw.chances
        else:
            rows, chances = stream.run(step.stage)
        labeled = np.concatenate([labeled, rows])
        stages = (*history.stages, step.stage)
        stage = np.concatenate([labels.stage, np.full(len(rows), len(history.stages))])
        labels = Labels(
            points.take(labeled),
            y[labeled],
            stage=stage,
            group=np.concatenate([labels.group, chances.group]),
            probability=np.concatenate([labels.probability, chances.probability]),
            draws=np.eye(len(stages), dtype=np.int64)[stage],
            rows=None if step.draw is None else labeled,
        )
        if step.draw is not None:
            history = replace(history, stages=stages, labels=labels, asked=labeled)
        else:
            history = replace(history, stages=stages, labels=labels, sample=stream.sample())
        if on_stage is not None:
            on_stage(history)
        if len(rows) < sum(step.stage.quotas) or len(labels) >= settings.budget:
            break
    return history


class _Stream:
    """A table's rows as a stream, with the unlabeled sample that the service would keep."""

    def __init__(self, settings: Settings, points: Points, order: Ints | None) -> None:
        self._settings, self._points = settings, points
        self._random = generator(settings.seed, "simulated stream") if order is None else None
        self._waiting = _NO_ROWS if order is None else np.asarray(order, dtype=np.int64)
        self._seen = 0
        self._kept, self._priorities = [_NO_ROWS], [np.zeros(0)]

    def warm_up(self, count: int) -> Points:
        rows = self._peek(count)
        self._consume(rows, coins(self._settings.seed, 0, len(rows))[1])
        return self._points.take(rows)

    def run(self, stage: Stage) -> tuple[Ints, Chances]:
        """The rows that a stage accepts, and their chances."""
        room = np.array(stage.quotas)
        accepted = _NO_ROWS
        while room.any() and len(rows := self._peek(_BATCH)):
            flips, priorities = coins(self._settings.seed, self._seen, len(rows))
            decisions = decide(stage, self._points.take(rows), flips, room.tolist())
            room -= np.bincount(decisions.chances.group[decisions.accepted], minlength=len(room))
            accepted = np.concatenate([accepted, rows[decisions.accepted]])
            self._consume(rows[: decisions.consumed], priorities[: decisions.consumed])
        return accepted, stage.rule.chances(self._points.take(accepted))

    def sample(self) -> Points:
        stays = np.concatenate(self._priorities) < self._cutoff()
        return self._points.take(np.concatenate(self._kept)[stays])

    def _cutoff(self) -> float:
        return sample_cutoff(self._seen, len(self._settings.names))

    def _peek(self, count: int) -> Ints:
        while self._random is not None and len(self._waiting) < count:
            fresh = self._random.integers(len(self._points), size=_BATCH)
            self._waiting = np.concatenate([self._waiting, fresh])
        return self._waiting[:count]

    def _consume(self, rows: Ints, priorities: Floats) -> None:
        self._waiting = self._waiting[len(rows) :]
        self._seen += len(rows)
        stays = priorities < self._cutoff()
        self._kept.append(rows[stays])
        self._priorities.append(priorities[stays])


@dataclass(frozen=True)
class Gain:
    """A method against least squares on as many random labels. Losses are geometric means."""

    gain: float  # baseline_loss / excess_loss
    interval: tuple[float, float]  # 95%, for the chance in the seeds
    gain_by_mean: float  # the same ratio of arithmetic means, in which rare failures show
    excess_loss: float
    baseline_loss: float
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

    The table is the population, and its least-squares fit is the truth. A fit's excess loss is
    its mean squared distance from the truth's predictions. `on_run` is called after each session.
    """
    truth = _Truth(points.x, y, settings.intercept)
    losses, counts, covered = [], [], []
    for run in range(seeds):
        seeded = replace(settings, seed=(settings.seed + run) % 2**63)
        history = simulate(seeded, points, y, warmup=warmup)
        model = fit(history, estimator or default_estimator(settings.strategy))
        losses.append(truth.excess_loss(model.predictor.means(points.x)))
        counts.append(model.labels)
        if model.intervals is not None:
            covered.extend(truth.is_within(model.intervals[:, 0], model.intervals[:, 1]))
        if on_run is not None:
            on_run()

    random = generator(settings.seed, "baseline")
    baseline = []
    for run in range(baseline_seeds):
        rows = random.choice(len(y), counts[run % seeds], replace=settings.source == "stream")
        frame, theta = _least_squares(points.x[rows], y[rows], settings.intercept)
        baseline.append(truth.excess_loss(frame.predict(theta, points.x)))

    own, passive = np.log(losses), np.log(baseline)
    log_gain = passive.mean() - own.mean()
    error = np.sqrt(sum(logs.var() / max(len(logs) - 1, 1) for logs in (own, passive)))
    margin = error * t_quantile(0.05, min(seeds, baseline_seeds) - 1)
    unit = truth.frame.label_scale**2
    return Gain(
        gain=float(np.exp(log_gain)),
        interval=(float(np.exp(log_gain - margin)), float(np.exp(log_gain + margin))),
        gain_by_mean=float(np.mean(baseline) / np.mean(losses)),
        excess_loss=float(np.exp(own.mean())) * unit,
        baseline_loss=float(np.exp(passive.mean())) * unit,
        coverage=float(np.mean(covered)) if covered else None,
        labels=float(np.mean(counts)),
    )


class _Truth:
    """Least squares on a whole table."""

    def __init__(self, x: Floats, y: Floats, intercept: bool) -> None:
        self.frame, theta = _least_squares(x, y, intercept)
        self._means = self.frame.predict(theta, x)
        self._coefficients = self.frame.coefficients(theta)

    def excess_loss(self, means: Floats) -> float:
        """In the frame's units. The floor makes two exact fits equal, whatever their rounding."""
        errors = ((means - self._means) / self.frame.label_scale).clip(-1e100, 1e100)
        return max(float(np.mean(errors**2)), 1e-24)

    def is_within(self, low: Floats, high: Floats) -> list[bool]:
        """For each coefficient that the table determines. A missing interval is a miss."""
        slack = 1e-9 * np.abs(self._coefficients)
        within = (low - slack <= self._coefficients) & (self._coefficients <= high + slack)
        return [bool(hit) for hit in within[self.frame.basis.kept]]


def _least_squares(x: Floats, y: Floats, intercept: bool) -> tuple[Frame, Floats]:
    frame = Frame.of(x, y, intercept)
    theta = np.linalg.lstsq(frame.basis.whiten(x), frame.scaled(y))[0]
    return frame, np.asarray(theta, dtype=np.float64)
