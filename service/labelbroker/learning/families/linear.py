"""`linear`: any number, by least squares."""

import numpy as np

from .family import Family

LINEAR = Family(
    cumulant=lambda eta: eta**2 / 2,
    mean=lambda eta: eta,
    variance=np.ones_like,
    link=lambda mean: mean,
    low=-np.inf,
    high=np.inf,
)
