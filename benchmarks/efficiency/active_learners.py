"""Regression strategies of scikit-activeml, which choose rows from a pool and give no weights."""

from __future__ import annotations

import warnings

import numpy as np

from labelbroker.learning import Ints

from .tables import Table

NAMES = ("ExpectedModelChangeMaximization", "RegressionTreeBasedAL")
_CANDIDATES = 5000
_BATCHES = 10  # the first is random


def choose(name: str, table: Table, budget: int, random: np.random.Generator) -> Ints:
    """The rows that a strategy labels, from a standardised random part of the table."""
    from skactiveml.pool import ExpectedModelChangeMaximization, RegressionTreeBasedAL
    from skactiveml.regressor import SklearnRegressor
    from sklearn.linear_model import LinearRegression
    from sklearn.tree import DecisionTreeRegressor

    pool = random.permutation(len(table.y))[:_CANDIDATES]
    x = (table.x[pool] - table.x.mean(axis=0)) / table.x.std(axis=0)
    y, seed = table.y[pool], int(random.integers(2**31))
    if name == "RegressionTreeBasedAL":
        strategy = RegressionTreeBasedAL(random_state=seed)
        model = SklearnRegressor(DecisionTreeRegressor(min_samples_leaf=5, random_state=seed))
    else:
        # A bootstrap sample has n_train times as many rows as x, even if n_train is a share.
        strategy = ExpectedModelChangeMaximization(n_train=1, random_state=seed)
        model = SklearnRegressor(LinearRegression())

    batch = budget // _BATCHES
    known = np.where(np.arange(len(pool)) < batch, y, np.nan)
    while (size := int(min(batch, budget - np.isfinite(known).sum()))) > 0:
        with warnings.catch_warnings():  # this one is also raised when a leaf's labels are equal
            warnings.filterwarnings("ignore", "There are leaves with less than two")
            asked = strategy.query(x, known, model, batch_size=size)
        known[asked] = y[asked]
    return pool[np.isfinite(known)]
