"""The plot of error against labels."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from .suite import BUDGETS, CONTENDERS, Contender
from .trials import BASELINE_SEEDS, Summary, Trials

_LABELS = (100, 200, 500, 1000)
_SEEDS_BETWEEN = 20  # at the budgets that no table reports
_RANDOM = Contender("random", "plain", "stream", BASELINE_SEEDS)
_LINES = (  # method, estimator and source; name; colour; line style
    (("stratified", "median_of_means", "stream"), "the paper's Algorithm 1", "#b0721e", ":"),
    (("random", "plain", "stream"), "random labeling", "#444444", "--"),
    (("leverage", "plain", "stream"), "leverage sampling", "#8a6fb0", "-."),
    (("adaptive", "assisted", "stream"), "adaptive (the default), stream", "#1769c2", "-"),
    (("adaptive", "assisted", "pool"), "adaptive (the default), pool", "#0b8a6a", "-"),
)


def draw(trials: Trials, path: Path) -> None:
    figure = Figure(figsize=(8, 4.6), dpi=150, layout="constrained")
    axes = figure.subplots()
    contenders = {contender[:3]: contender for contender in (_RANDOM, *CONTENDERS)}
    for key, name, colour, style in _LINES:
        errors = [_error(trials, contenders[key], labels) for labels in _LABELS]
        width = 2.4 if style == "-" else 1.5
        axes.plot(_LABELS, errors, style, color=colour, lw=width, marker="o", ms=4, label=name)
    axes.set(xscale="log", yscale="log", xlabel="labels")
    axes.set_ylabel("excess loss, as a share of the residual variance")
    axes.set_xticks(_LABELS, [f"{labels:,}" for labels in _LABELS])
    axes.set_yticks([0.005, 0.01, 0.02, 0.05, 0.1, 0.2])
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_title("Error against labels on eight public tables (lower is better)", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    axes.legend(framealpha=1, edgecolor="white")
    figure.savefig(path)


def _error(trials: Trials, contender: Contender, labels: int) -> float:
    is_cheap = contender.estimator == "plain"
    seeds = None if is_cheap or labels in BUDGETS else _SEEDS_BETWEEN
    return Summary.of_all(contender.on_suite(trials, labels, seeds)).error
