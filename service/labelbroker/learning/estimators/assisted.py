"""`assisted`: least squares on labels from which a helper has taken what no line can fit.

The helper's guesses are fitted by a line on the unlabeled points, and the line through its errors
on the labels is added. The sum estimates the population's best line, however poor the helper.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..helper import Helper, training_rows, varying_inputs
from ..inference import Problem, build_model, sandwich
from ..numerics import squared_norms
from ..rows import blocks
from ..values import Floats, History, Model

_LEAST_SPARE_LABELS = 15  # beyond one for each coefficient
_RESOLUTION = 1e-6  # of the labels' range: the helper's rounding errors would swamp less
_MOST_GAP = 10  # from the weighted fit, in its standard errors
_MOST_PULL = 0.3  # of one label on the line, in standard errors of the whole fit
_MOST_DOUBT = 0.25  # this many standard errors of the correction are taken for noise


def fit(history: History) -> Model:
    problem = Problem.of(history)
    plain, labels = problem.least_squares, history.labels
    plain_uncertainty = sandwich(problem, plain.influence, plain.left_out)
    if not _has_room_for_a_helper(problem):
        return build_model(problem, "assisted", plain.theta, plain_uncertainty)

    white, leverage = problem.population.locate(labels.points.x)
    training = training_rows(len(labels))
    helper = Helper.of(
        problem.frame, labels.points.take(training), problem.y[training], leverage[training]
    )
    residuals = problem.y - problem.z @ helper.line - helper.bend(labels.points)
    left_out = residuals.copy()
    left_out[training] = helper.left_out
    # A label that alone fixes a direction has no residual, so it gets a typical one.
    alone = np.einsum("ij,ij->i", plain.influence, problem.z) > 1 - 1e-8
    left_out[alone] = np.sqrt(np.mean(left_out[~alone] ** 2))

    slope, slope_root = _project(problem, helper)
    to_frame = white.T @ plain.influence
    theta = helper.line + slope @ to_frame + _correction(problem, residuals, left_out)
    # Both fits estimate the same line, so a gap that chance cannot explain is the helper's fault.
    gap = problem.excess_loss((theta - plain.theta)[None])
    if gap > _MOST_GAP**2 * problem.excess_loss(plain_uncertainty.root):
        return build_model(problem, "assisted", plain.theta, plain_uncertainty)
    uncertainty = sandwich(problem, plain.influence, left_out, slope_root @ to_frame)
    model = build_model(problem, "assisted", theta, uncertainty)
    return replace(model, left_out=left_out * problem.frame.label_scale)


def _has_room_for_a_helper(problem: Problem) -> bool:
    """False with few labels, a nearly exact fit, a whole pool, or no input that varies."""
    count, rank = problem.z.shape
    return bool(
        count >= rank + _LEAST_SPARE_LABELS
        and np.abs(problem.least_squares.residuals).max() > _RESOLUTION
        and problem.variance_shares.any()
        and len(varying_inputs(problem.history.labels.points))
    )


def _project(problem: Problem, helper: Helper) -> tuple[Floats, Floats]:
    """The line through the helper's bend on the unlabeled points, and its covariance's root.

    Both are in the population's whitened coordinates. Only a stream's sample has an error.
    """
    sample, population = problem.history.sample, problem.population
    bends, slope = [], np.zeros(population.rank)
    for block in blocks(sample):
        bends.append(helper.bend(block))
        slope += bends[-1] @ population.whiten(block.x) / len(sample)
    if problem.history.settings.source == "pool":
        return slope, np.zeros((0, population.rank))
    covariance = np.zeros((population.rank, population.rank))
    for block, bend in zip(blocks(sample), bends, strict=True):
        terms = population.whiten(block.x)
        terms *= (bend - terms @ slope)[:, None] / len(sample)
        covariance += terms.T @ terms
    sizes, axes = np.linalg.eigh(covariance)
    return slope, (axes * np.sqrt(sizes.clip(0))).T


def _correction(problem: Problem, residuals: Floats, left_out: Floats) -> Floats:
    """The weighted line through the helper's errors, less two parts that are mostly noise.

    A label counts in full for its own point; only what it says of other points is tempered.
    Both parts are bounded by a share of the standard error, so they vanish as labels grow.
    """
    history, influence = problem.history, problem.least_squares.influence
    stands_for = problem.weights
    if history.settings.source == "stream":
        stands_for = stands_for * len(history.sample) / len(residuals)
    for_others = (1 - 1 / stands_for).clip(0)
    reach = np.sqrt(squared_norms((influence @ problem.loss_root.T).clip(-1e100, 1e100)))
    pulls = reach * for_others * np.abs(left_out)
    standard_error = float(np.linalg.norm(pulls))
    if standard_error == 0:
        return residuals @ influence

    most = standard_error * max(_MOST_PULL, 3 / np.sqrt(len(pulls)))
    trimmed = residuals * for_others * (1 - most / np.maximum(pulls, most))
    doubt = (residuals * for_others - trimmed) @ influence
    limit = _MOST_DOUBT * standard_error
    doubt *= limit / max(np.sqrt(problem.excess_loss(doubt[None])), limit)
    correction: Floats = (residuals - trimmed) @ influence - doubt
    return correction
