"""`poisson`: counts, or any amount of 0 or more. The line is the logarithm of the mean."""

import numpy as np

from ..values import Floats
from .family import Family

_FARTHEST = 250.0  # beyond any label, and a square is still finite


def _mean(eta: Floats) -> Floats:
    mean: Floats = np.exp(eta.clip(-_FARTHEST, _FARTHEST))
    return mean


POISSON = Family(
    cumulant=lambda eta: _mean(eta) * (1 + np.maximum(eta - _FARTHEST, 0)),
    mean=_mean,
    variance=_mean,
    link=np.log,
    low=0.0,
    high=np.inf,
    ratio_name="rate ratio",
)
