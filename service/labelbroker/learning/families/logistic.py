"""`logistic`: yes or no, or a share from 0 to 1. The line is the log odds."""

import numpy as np

from ..values import Floats
from .family import Family

_FARTHEST = 200.0  # keeps a variance above 0 and its inverse square finite


def _mean(eta: Floats) -> Floats:
    mean: Floats = 1 / (1 + np.exp(-eta.clip(-_FARTHEST, _FARTHEST)))
    return mean


def _variance(eta: Floats) -> Floats:
    odds: Floats = np.exp(-np.minimum(np.abs(eta), _FARTHEST))
    return odds / (1 + odds) ** 2


LOGISTIC = Family(
    cumulant=lambda eta: np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))),
    mean=_mean,
    variance=_variance,
    link=lambda mean: np.log(mean / (1 - mean)),
    low=0.0,
    high=1.0,
    ratio_name="odds ratio",
)
