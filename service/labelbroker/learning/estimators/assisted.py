"""`assisted`: least squares on labels from which a helper has taken what no line can fit.

The helper's bend is made orthogonal to the features on the unlabeled points, so taking it from
the labels leaves the population's best line where it was, however good or bad the helper is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..helper import Helper
from ..inference import Problem, build_model, sandwich
from ..numerics import squared_norms
from ..rows import blocks
from ..values import Floats, History, Model

_MOST_TRAINING_LABELS = 5000
_LEAST_SPARE_LABELS = 15
_TRUST = 0.5
_LIMIT = 0.5
_CLIP = 0.25


@dataclass(frozen=True)
class AssistedModel(Model):
    left_out: Floats | None = None


def fit(history: History) -> Model:
    problem = Problem.of(history)
    line, labels = problem.least_squares, history.labels
    count, rank = problem.z.shape
    if count < rank + _LEAST_SPARE_LABELS or not (
        line.residuals.any()
        and problem.variance_shares.any()
        and problem.frame.basis.kept[int(history.settings.intercept) :].any()
    ):
        uncertainty = sandwich(problem, line.influence, line.left_out)
        return build_model(problem, "assisted", line.theta, uncertainty)
    parts = prepare(problem)
    theta, uncertainty, left_out = finish(problem, *parts)
    model = build_model(problem, "assisted", theta, uncertainty)
    return AssistedModel(**vars(model), left_out=left_out)


def prepare(problem):
    history = problem.history
    labels = history.labels
    count = len(labels)
    population = problem.population
    z, leverage = population.locate(labels.points.x)
    training = np.arange(count)
    if count > _MOST_TRAINING_LABELS:
        training = np.arange(_MOST_TRAINING_LABELS) * count // _MOST_TRAINING_LABELS
    helper = Helper.of(
        problem.frame, labels.points.take(training), problem.y[training], leverage[training]
    )
    bend = helper.bend(labels.points)
    residuals = problem.y - problem.z @ helper.line - bend
    left_out = residuals.copy()
    left_out[training] = helper.left_out

    moment = np.zeros(population.rank)
    bends = []
    for block in blocks(history.sample):
        bends.append(helper.bend(block))
        moment += bends[-1] @ population.whiten(block.x)
    slope = moment / len(history.sample)
    carry = z.T @ problem.least_squares.influence
    extra = None
    if history.settings.source == "stream":
        spread = np.zeros((population.rank, population.rank))
        for block, values in zip(blocks(history.sample), bends):
            white = population.whiten(block.x)
            white *= (values - white @ slope)[:, None]
            spread += white.T @ white
        sizes, axes = np.linalg.eigh(spread)
        extra = (axes * np.sqrt(sizes.clip(0))).T @ carry / len(history.sample)
    return helper.line + slope @ carry, residuals, left_out, extra


def finish(problem, guess, residuals, left_out, extra):
    history, line = problem.history, problem.least_squares
    influence = line.influence
    count = len(residuals)
    typical = np.sqrt(np.mean(residuals**2))
    alone = np.einsum("ij,ij->i", influence, problem.z) > 1 - 1e-8
    left_out = np.where(alone, typical, left_out)
    uncertainty = sandwich(problem, influence, left_out, extra)
    stands_for = problem.weights
    if history.settings.source == "stream":
        stands_for = problem.weights * len(history.sample) / count
    sampled = (1 - 1 / stands_for).clip(0)
    pull = np.sqrt(squared_norms(influence @ problem.loss_root.T)) * np.abs(left_out) * sampled
    total = np.sqrt(pull @ pull)
    most = total * max(_CLIP, 3 / np.sqrt(count))
    excess = residuals * sampled * (1 - most / np.maximum(pull, max(most, 1e-300)))
    doubt = (residuals * sampled) @ influence * _TRUST
    size = np.sqrt(problem.excess_loss(doubt[None]))
    share = min(1.0, _LIMIT * total / size) if size else 0.0
    theta = guess + (residuals - excess) @ influence - share * doubt
    return theta, uncertainty, left_out
