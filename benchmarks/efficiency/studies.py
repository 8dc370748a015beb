"""The benchmark's questions. Each is answered by a Markdown table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from labelbroker.learning import Source

from . import peers
from .methods import PROXIES, Case
from .tables import GAUSSIAN, HELD_OUT, SUITE
from .trials import Summary, Trials, geometric_mean

BUDGETS = (200, 1000)
SOURCES: tuple[Source, ...] = ("stream", "pool")
SEEDS = 100
FEWER_SEEDS = 40
PEER_SEEDS = 10

Row = Sequence[str]


class Contender(NamedTuple):
    method: str
    estimator: str
    source: Source
    seeds: int

    def on_suite(self, trials: Trials, budget: int, seeds: int | None = None) -> list[Summary]:
        cases = (Case(self.method, table, budget, self.source) for table in SUITE)
        return [trials.summary(case, self.estimator, seeds or self.seeds) for case in cases]


CONTENDERS = (
    Contender("adaptive", "assisted", "stream", SEEDS),
    Contender("adaptive", "assisted", "pool", SEEDS),
    Contender("adaptive", "weighted", "stream", SEEDS),
    Contender("uniform", "assisted", "stream", FEWER_SEEDS),
    Contender("stratified", "assisted", "stream", FEWER_SEEDS),
    Contender("stratified", "weighted", "stream", FEWER_SEEDS),
    Contender("stratified", "median_of_means", "stream", FEWER_SEEDS),
    Contender("leverage", "least squares", "stream", 400),
    *(Contender(name, "least squares", "pool", PEER_SEEDS) for name in peers.NAMES),
)


def suite(trials: Trials) -> Iterator[Row]:
    """The default method on the suite: gain (gain by mean error), coverage"""
    yield from _by_table(trials, SUITE, SEEDS)
    yield _table_row(GAUSSIAN, _default(trials, GAUSSIAN, SEEDS))


def held_out(trials: Trials) -> Iterator[Row]:
    """The default method on tables that it was not tuned on: gain (gain by mean error), coverage"""
    yield from _by_table(trials, HELD_OUT, SEEDS)


def methods(trials: Trials) -> Iterator[Row]:
    """Every method on the suite"""
    yield "method", "estimator", "source", "seeds", "gain at 200", "at 1,000", "range at 1,000"
    for contender in CONTENDERS:
        few, many = (contender.on_suite(trials, budget) for budget in BUDGETS)
        gains = [summary.gain for summary in many]
        yield (
            *contender[:3],
            str(trials.seeds(contender.seeds)),
            *(f"{Summary.of_all(summaries).gain:.2f}" for summaries in (few, many)),
            f"{min(gains):.2f} to {max(gains):.2f}",
        )


def estimates(trials: Trials) -> Iterator[Row]:
    """A model's own figures over the measured ones: geometric mean (range) over all 16 tables"""
    yield "source", "labels", "estimated excess loss", "estimated gain"
    for source, budget in product(SOURCES, BUDGETS):
        losses, gains = [], []
        for table in SUITE | HELD_OUT:
            case = Case("adaptive", table, budget, source)
            runs = np.array(trials.outcomes(case, "assisted", SEEDS), float)
            errors, _, _, estimated_errors, estimated_gains = runs.T
            losses.append(estimated_errors.mean() / errors.mean())
            gains.append(np.median(estimated_gains) / trials.summary(case, "assisted", SEEDS).gain)
        spans = (f"{geometric_mean(r):.2f} ({min(r):.2f} to {max(r):.2f})" for r in (losses, gains))
        yield source, f"{budget:,}", *spans


def proxy(trials: Trials) -> Iterator[Row]:
    """A proxy, on the suite's streams at 200 labels"""
    yield "proxy", "gain", "over no proxy", "coverage", "lowest table's coverage"
    plain = None
    for kind in (None, *PROXIES):
        cases = (Case("adaptive", table, 200, proxy=kind) for table in SUITE)
        summaries = [trials.summary(case, "assisted", FEWER_SEEDS) for case in cases]
        whole = Summary.of_all(summaries)
        plain = plain or whole.gain
        lowest = min(summary.coverage for summary in summaries)
        figures = (whole.gain, whole.gain / plain, whole.coverage, lowest)
        yield kind or "none", *(f"{figure:.2f}" for figure in figures)


def stopping(trials: Trials) -> Iterator[Row]:
    """Stopping at a target that about 300 labels reach, with a budget of 2,000"""
    yield "source", "mean labels", "mean error / target", "coverage", "lowest table's coverage"
    for source in SOURCES:
        labels, ratios, coverages = [], [], []
        for table in SUITE:
            case = Case("adaptive", table, 200, source)
            errors = [outcome.error for outcome in trials.outcomes(case, "assisted", FEWER_SEEDS)]
            target = float(f"{np.mean(errors) * 200 / 300:.2g}")
            case = replace(case, budget=2000, target_error=target)
            outcomes = trials.outcomes(case, "assisted", FEWER_SEEDS)
            labels.append(np.mean([outcome.labels for outcome in outcomes]))
            ratios.append(np.mean([outcome.error for outcome in outcomes]) / target)
            coverages.append(np.mean([outcome.coverage for outcome in outcomes]))
        figures = (np.mean(ratios), np.mean(coverages), min(coverages))
        yield source, f"{np.mean(labels):.0f}", *(f"{figure:.2f}" for figure in figures)


def _by_table(trials: Trials, tables: Iterable[str], seeds: int) -> Iterator[Row]:
    yield "table", *(f"{source}, {budget:,}" for source in SOURCES for budget in BUDGETS)
    rows = []
    for table in tables:
        rows.append(_default(trials, table, seeds))
        yield _table_row(table, rows[-1])
    wholes = [Summary.of_all(column) for column in zip(*rows, strict=True)]
    yield _table_row("**all**", wholes)
    yield "standard error of that gain", *(f"{whole.gain_error:.1%}" for whole in wholes)


def _default(trials: Trials, table: str, seeds: int) -> list[Summary]:
    cases = (Case("adaptive", table, budget, source) for source in SOURCES for budget in BUDGETS)
    return [trials.summary(case, "assisted", seeds) for case in cases]


def _table_row(name: str, summaries: Sequence[Summary]) -> Row:
    return name, *(f"{s.gain:.2f} ({s.gain_by_mean:.2f}), {s.coverage:.2f}" for s in summaries)
