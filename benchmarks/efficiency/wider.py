"""Coverage of the other kinds of interval: known labels, populations, groups and penalties."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from labelbroker.learning import EstimatorName, Floats, History, Ints, estimate, fit
from labelbroker.learning.simulation import simulate

from . import peers
from .methods import Outcome
from .questions import GUESSED
from .tables import Folder, Table, load, with_hints
from .trials import HONESTY, Row, Trials, honesty

_SEEDS = 200


def _session(table: Table, budget: int, seed: int, known: Ints | None = None, **options) -> History:
    points = options.pop("points", table.points)
    settings = table.settings(budget, source="pool", seed=seed, **options)
    return simulate(settings, points, table.y, known=np.zeros(0, int) if known is None else known)


def _model(
    history: History, truth: Floats, estimator: EstimatorName = "assisted", **reading
) -> Outcome:
    return Outcome.of(
        fit(replace(history, settings=replace(history.settings, **reading)), estimator), truth
    )


def _part(table: Table, rows: Ints) -> Table:
    hints = None if table.hint_values is None else table.hint_values[rows]
    return replace(table, x=table.x[rows], y=table.y[rows], hint_values=hints)


def _hint(table: Table, name: str) -> Floats:
    return table.hint_values[:, [hint.name for hint in table.hints].index(name)]


def _known_highest(name: str, count: int, seed: int) -> Outcome:
    table = load(name) if name != "houses" else with_hints(load(name), "none")
    return _model(
        _session(table, 200, seed, np.argsort(table.y, kind="stable")[-count:]), table.truth
    )


def _known_random(name: str, budget: int, seed: int) -> Outcome:
    table = load(name)
    known = np.random.default_rng(seed).choice(len(table.y), 300, replace=False)
    return _model(_session(table, budget, seed, known, known_are_random=True), table.truth)


def _population(name: str, scope: str, seed: int) -> Outcome:
    table = load(name)
    part = _part(table, np.random.default_rng(seed).integers(len(table.y), size=2000))
    return _model(_session(part, 300, seed), table.truth, scope=scope)


def _schools(seed: int) -> Outcome:
    table = load("pupils")
    school = _hint(table, "schidkn")
    chosen = np.random.default_rng(seed).choice(np.unique(school), 40)
    members = [np.flatnonzero(school == each) for each in chosen]
    part = _part(table, np.concatenate(members))
    cluster = np.repeat(np.arange(40.0), [len(each) for each in members])
    history = _session(part, 300, seed, points=replace(part.points, cluster=cluster))
    return _model(history, table.truth, scope="population")


def _survey(scope: str, seed: int) -> Outcome:
    """Rows were drawn with a chance that grows with their label, as a weight must undo."""
    table = load("food")
    chance = 0.1 + table.y
    random = np.random.default_rng(seed if scope == "population" else 0)
    rows = random.choice(len(chance), 3000, p=chance / chance.sum())
    part, weight = _part(table, rows), 1 / chance[rows]
    truth = table.truth if scope == "population" else table.fit(rows, weight)
    history = _session(part, 300, seed, points=replace(part.points, weight=weight))
    return _model(history, truth, scope=scope)


def _other_model(seed: int) -> Outcome:
    """A logistic session, focused on one feature, read as a line on two of its hints."""
    table = load("churn")
    session = _session(table, 300, seed, focus=(table.focus,))
    x = np.column_stack([_hint(table, name) for name in ("voice_mail_plan", "total_eve_minutes")])
    other = Table(
        x,
        table.y,
        "linear",
        table.x,
        tuple(replace(table.hints[-1], name=str(i)) for i in range(4)),
    )
    labels = replace(session.labels, points=other.points.take(session.labels.rows))
    history = History(
        other.settings(300, source="pool"),
        other.points,
        other.points,
        (),
        labels,
        session.asked,
        session,
    )
    return _model(history, other.truth)


def _estimates(name: str, by: str | None, quantile: float | None, seed: int) -> Outcome:
    """A group with too few labels has no estimate, and does not count."""
    table = load(name)
    group = np.zeros(len(table.y)) if by is None else _hint(table, by)
    history = _session(table, 300, seed)
    points = replace(table.points, stratum=group)
    labels = replace(history.labels, points=points.take(history.labels.rows))
    found, _ = estimate(
        replace(history, reference=points, sample=points, labels=labels), "assisted", quantile
    )
    misses, hits, margins = np.full((3, len(found)), np.nan)
    for index, each in enumerate(found):
        if each.interval is not None:
            own = table.y[group == each.group]
            truth = (
                own.mean()
                if quantile is None
                else np.quantile(own, quantile, method="inverted_cdf")
            )
            misses[index], margins[index] = each.value - truth, np.diff(each.interval)[0] / 2
            hits[index] = each.interval[0] <= truth <= each.interval[1]
    return Outcome(np.nan, 300, misses.tolist(), hits.tolist(), margins.tolist())


@cache
def _many_coefficients(penalty: float) -> tuple[Table, Floats]:
    """The houses with every column as a feature, and their ridge fit."""
    table, columns = load("houses"), [load("houses").x]
    for hint, values in zip(table.hints, table.hint_values.T, strict=True):
        columns.append(
            values[:, None] == np.unique(values)[1:] if hint.is_category else values[:, None]
        )
    x = np.hstack(columns).astype(float)
    x = x[:, np.ptp(x, axis=0) > 0]
    standard = (x - x.mean(axis=0)) / x.std(axis=0)
    gram = standard.T @ standard / len(x) + penalty * np.eye(x.shape[1])
    slopes = np.linalg.solve(gram, table.y @ standard / len(x)) / x.std(axis=0)
    return Table(x, table.y), np.r_[table.y.mean() - slopes @ x.mean(axis=0), slopes]


def _ridge(estimator: EstimatorName, seed: int) -> Outcome:
    table, truth = _many_coefficients(1.0)
    strategy = "adaptive" if estimator == "assisted" else "uniform"
    return _model(_session(table, 200, seed, penalty=1.0, strategy=strategy), truth, estimator)


_KINDS: dict[str, tuple[Callable[[int], Outcome], int]] = {
    "the 80 dearest houses known, and 200 labels": (partial(_known_highest, "houses", 80), _SEEDS),
    "100 who churned known, and 200 labels": (partial(_known_highest, "churn", 100), _SEEDS),
    "300 random labels of churn known, and no more": (partial(_known_random, "churn", 0), _SEEDS),
    "all diamonds from 2,000, at `scope=population`": (
        partial(_population, "diamonds", "population"),
        _SEEDS,
    ),
    "the same at `scope=pool`, the wrong scope": (
        partial(_population, "diamonds", "pool"),
        50,
    ),
    "all customers from 2,000, logistic": (partial(_population, "churn", "population"), _SEEDS),
    "40 schools as clusters": (_schools, _SEEDS),
    "survey weights": (partial(_survey, "pool"), _SEEDS),
    "survey weights, for the population": (partial(_survey, "population"), _SEEDS),
    "other features and another family": (_other_model, _SEEDS),
    "mean salary by country": (partial(_estimates, "salaries", "Country", None), _SEEDS),
    "share of churn by area": (partial(_estimates, "churn", "area_code", None), _SEEDS),
    "median salary by country": (partial(_estimates, "salaries", "Country", 0.5), _SEEDS),
    "the 90th percentile of visits": (partial(_estimates, "consultations", None, 0.9), _SEEDS),
    "ridge on every column of the houses": (partial(_ridge, "assisted"), 25),
    "the same, `uniform` and `weighted`": (partial(_ridge, "weighted"), 50),
}


def wider(trials: Trials) -> Iterator[Row]:
    """Other kinds of interval, at 200 or 300 labels"""
    yield "kind", *HONESTY
    for name, (run, planned) in _KINDS.items():
        seeds = trials.seeds(planned)
        kind = name if planned == _SEEDS else f"{name} ({seeds} runs)"
        yield kind, *honesty(list(trials.each(run, range(seeds))))


def known(trials: Trials) -> Iterator[Row]:
    """300 random labels and a budget of 0, at `scope=population`, beside PPI++ on the same rows"""
    yield "question", "width divided by PPI++'s", "coverage", "PPI++'s coverage"
    for name in filter(Folder.has, GUESSED):
        table, rows = load(name), []
        for seed in range(trials.seeds(_SEEDS)):
            part = _part(
                table, np.random.default_rng(seed).integers(len(table.y), size=len(table.y))
            )
            history = _session(part, 0, seed, np.arange(300), known_are_random=True)
            own = _model(history, table.truth, scope="population")
            low, high = peers.ppi_interval(part, np.arange(300))
            held = low <= table.truth[table.focus] <= high
            rows.append(
                (own.margins[table.focus] / ((high - low) / 2), own.hits[table.focus], held)
            )
        ratios, *coverages = np.array(rows, float).T
        yield name, f"{np.median(ratios):.2f}", *(f"{each.mean():.3f}" for each in coverages)
