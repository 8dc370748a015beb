"""One run of each method on a table: the product's through its own code, and the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labelbroker.learning import (
    EstimatorName,
    Floats,
    Points,
    Settings,
    Source,
    StrategyName,
    fit,
)
from labelbroker.learning.simulation import simulate

from . import peers
from .tables import Table, load

WARMUP = 5000
PROXIES = ("nearly perfect", "good", "useless", "misleading")


@dataclass(frozen=True)
class Case:
    method: str
    table: str
    budget: int
    source: Source = "stream"
    proxy: str | None = None
    target_error: float | None = None


class Outcome(NamedTuple):
    error: float
    labels: int
    coverage: float | None = None  # the share of the intervals that hold the truth
    estimated_error: float | None = None
    estimated_gain: float | None = None


def run(case: Case, seed: int) -> dict[str, Outcome]:
    """The outcome for each estimator that is tried with the method."""
    table = load(case.table)
    if case.method in ESTIMATORS:
        return _session(case, table, seed)
    coefficients = _OTHERS[case.method](table, case, np.random.default_rng(seed))
    return {"least squares": Outcome(table.error(coefficients), case.budget)}


ESTIMATORS: dict[str, tuple[EstimatorName, ...]] = {
    "adaptive": ("assisted", "weighted"),
    "stratified": ("median_of_means", "weighted", "assisted"),
    "uniform": ("assisted",),
}


def _session(case: Case, table: Table, seed: int) -> dict[str, Outcome]:
    strategy: StrategyName = case.method  # type: ignore[assignment]
    settings = Settings(
        names=tuple(f"x{column}" for column in range(table.x.shape[1])),
        budget=case.budget,
        strategy=strategy,
        source=case.source,
        seed=seed,
        target_error=case.target_error,
    )
    proxy = None if case.proxy is None else _proxy(table, case.proxy)
    history = simulate(settings, Points(table.x, proxy), table.y, warmup=WARMUP)
    outcomes = {}
    for estimator in ESTIMATORS[strategy]:
        model = fit(history, estimator)
        coverage = None
        if model.intervals is not None:
            low, high = model.intervals.T
            coverage = float(np.mean((low <= table.truth) & (table.truth <= high)))
        outcomes[estimator] = Outcome(
            table.error(model.coefficients),
            model.labels,
            coverage,
            (model.estimated_excess_loss or 0.0) / float(table.residuals.var()),
            model.estimated_gain,
        )
    return outcomes


def _proxy(table: Table, kind: str) -> Floats:
    random = np.random.default_rng(0)
    line, size = table.y - table.residuals, table.residuals.std()
    unrelated = random.permutation(table.residuals)
    proxies = {
        "nearly perfect": table.y + 0.03 * unrelated,
        "good": table.y + 0.3 * unrelated,
        "useless": random.permutation(table.y),
        # It follows the label closely, yet adds only a bend and errors that the label lacks.
        "misleading": line + size * np.sin(3 * line / line.std()) + unrelated,
    }
    return proxies[kind]


def _random(table: Table, case: Case, random: np.random.Generator) -> Floats:
    rows = random.choice(len(table.y), case.budget, replace=case.source == "stream")
    return table.least_squares(rows)


def _leverage(table: Table, case: Case, random: np.random.Generator) -> Floats:
    rows = random.choice(len(table.y), case.budget, p=table.leverage / table.leverage.sum())
    return table.least_squares(rows, 1 / table.leverage[rows])


def _peer(table: Table, case: Case, random: np.random.Generator) -> Floats:
    return table.least_squares(peers.choose(case.method, table, case.budget, random))


_OTHERS: dict[str, Callable[[Table, Case, np.random.Generator], Floats]] = {
    "random": _random,
    "leverage": _leverage,
    **dict.fromkeys(peers.NAMES, _peer),
}
