"""Regression strategies of scikit-activeml, which choose rows from a pool and give no weights."""

from __future__ import annotations

import numpy as np
from skactiveml.pool import ExpectedModelChangeMaximization, RegressionTreeBasedAL
from skactiveml.regressor import SklearnRegressor
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from labelbroker.learning import Ints

from .tables import Table

NAMES = ("ExpectedModelChangeMaximization", "RegressionTreeBasedAL")
_CANDIDATES = 5000
_BATCHES = 10  # the first is random


def choose(name: str, table: Table, budget: int, random: np.random.Generator) -> Ints:
    """The rows that a strategy labels, from a standardised random part of the table."""
    pool = random.permutation(len(table.y))[:_CANDIDATES]
    x = (table.x[pool] - table.x.mean(axis=0)) / table.x.std(axis=0)
    y, seed = table.y[pool], int(random.integers(2**31))
    if name == "RegressionTreeBasedAL":
        strategy = RegressionTreeBasedAL(random_state=seed)
        model = SklearnRegressor(DecisionTreeRegressor(min_samples_leaf=5, random_state=seed))
    else:
        # A bootstrap sample has n_train times as many rows as the labels, whatever n_train's type.
        strategy = ExpectedModelChangeMaximization(n_train=1, random_state=seed)
        model = SklearnRegressor(LinearRegression())

    batch = budget // _BATCHES
    known = np.arange(len(pool)) < batch
    while (size := int(min(batch, budget - known.sum()))) > 0:
        free = np.flatnonzero(~known)
        asked = strategy.query(x[known], y[known], model, candidates=x[free], batch_size=size)
        known[free[asked]] = True
    return pool[known]
