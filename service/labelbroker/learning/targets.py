"""How far a model is from `target_error`, and how many labels would take it there."""

from __future__ import annotations

import math

from .values import Model

_MOST_LABELS = 1e15


def relative_error(model: Model) -> float | None:
    """The estimated excess loss as a share of the residual variance."""
    loss, variance = model.estimated_excess_loss, model.residual_variance
    if loss is None or variance is None:
        return None
    return min(loss / variance, 1e300) if variance > 0 else 0.0


def forecast(model: Model, target_error: float) -> int | None:
    """The labels in all that are expected to reach the target, as the loss falls by 1/labels.

    A pool needs fewer once a large share of it is labeled.
    """
    error = relative_error(model)
    if error is None or target_error <= 0:
        return None
    return math.ceil(min(model.labels * max(error / target_error, 1.0), _MOST_LABELS))


def trusted_labels(dimension: int) -> int:
    """The labels below which the estimated error is too noisy to stop on."""
    return max(30, 3 * dimension)
