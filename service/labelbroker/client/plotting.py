"""A model's estimates and intervals as a picture. Only this needs matplotlib."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labelbroker import text
from labelbroker.client.connection import Json
from labelbroker.client.errors import optional_module
from labelbroker.client.frames import coefficient_columns
from labelbroker.client.names import not_among
from labelbroker.client.summaries import baselines_in_words, interval_name

Floats = NDArray[np.float64]

_STRONG, _FAINT, _GRID = "#1f5fa8", "#7d8590", "#e3e6ea"
_NAME_WIDTH, _TITLE_WIDTH = 28, 80
_WIDEST_RATIO = 1e12  # a log axis cannot reach 0 or infinity


def plot_model(
    details: Json,
    label: str | None,
    mean_of: Callable[[Floats], Floats],
    terms: Sequence[str] | None,
    ax: Any,
) -> Any:
    """`mean_of` leads from the link's scale to the label's."""
    columns, places = coefficient_columns(details), _places(details, terms)
    names = [details["names"][at] for at in places]
    values = np.array([columns[c].values for c in ("estimate", "low", "high")], float)[:, places]
    if ax is None:
        pyplot = optional_module("matplotlib.pyplot", "A plot", "'labelbroker[plot]'")
        lines = max(len(_wrapped(name).splitlines()) for name in names)
        height = 1.2 + (0.18 + 0.16 * lines) * len(names)
        ax = pyplot.subplots(figsize=(8, min(height, 100)), layout="constrained")[1]

    label, is_ratio = label or "the label", False
    with np.errstate(over="ignore", invalid="ignore"):
        if _are_averages(details):
            kind = "share" if details["family"] == "logistic" else "average"
            values, quantity = mean_of(values), f"{kind} of {label}"
            names = [name if details["features"] else "all rows" for name in names]
        elif is_ratio := bool(details.get("ratios")):
            values, quantity = np.exp(values), f"{details['ratio_name']} for {label}"
            _use_log_axis(ax)
            ax.axvline(1, color=_FAINT, linewidth=0.8)
        else:
            quantity = f"effect on {label}"
            ax.axvline(0, color=_FAINT, linewidth=0.8)
    drawn = values.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO) if is_ratio else values
    focus = details.get("focus") or details["names"]
    for row, (at, (estimate, low, high)) in enumerate(zip(places, drawn.T, strict=True)):
        color = _STRONG if details["names"][at] in focus else _FAINT
        ax.plot([low, high], [row, row], color=color, linewidth=2, solid_capstyle="butt")
        ax.plot([estimate], [row], "o", color=color, markersize=5)

    # Without `parse_math`, a name with two dollar signs would be set as a formula.
    ax.set_yticks(range(len(names)), list(map(_wrapped, names)), parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    caption = f"{quantity}, with its {interval_name(details)}"
    ax.set_xlabel(text.printable(caption), parse_math=False)
    ax.set_title(_title(details, places), loc="left", size=9, parse_math=False)
    _add_figures(ax, values)
    ax.grid(axis="x", color=_GRID)
    ax.set_axisbelow(True)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "left", "right"]].set_visible(False)
    return ax


def _places(details: Json, terms: Sequence[str] | None) -> list[int]:
    """By default all but the intercept, which is on a scale of its own."""
    names: list[str] = details["names"]
    if not terms:
        return list(range(len(names) > 1 and names[0] == "intercept", len(names)))
    places = []
    for term in [terms] if isinstance(terms, str) else terms:
        found = [
            at
            for at, name in enumerate(names)
            if name in (term, f"log({term})") or name.startswith(f"{term}=")
        ]
        if not found:
            raise not_among("The term", term, "coefficients", names)
        places += found
    return list(dict.fromkeys(places))


def _are_averages(details: Json) -> bool:
    """Whether each coefficient stands for all the rows or for one group, and is no comparison."""
    types = [each["type"] for each in details["features"]]
    return not types or (types == ["category"] and details["names"][0] != "intercept")


def _title(details: Json, places: list[int]) -> str:
    state = "" if details["final"] else " so far"
    sentences = [f"From {text.counted(details['labels'], 'label')}{state}."]
    sentences += baselines_in_words(details)
    if details["focus"] and any(details["names"][at] not in details["focus"] for at in places):
        sentences.append("Labels were not spent on those in grey.")
    return textwrap.fill(text.printable(" ".join(sentences)), _TITLE_WIDTH, max_lines=3)


def _wrapped(name: str) -> str:
    return textwrap.fill(text.printable(name), _NAME_WIDTH, max_lines=3, placeholder="…")


def _use_log_axis(ax: Any) -> None:
    """With plain numbers on it, at a spacing that suits any range."""
    ticker = optional_module("matplotlib.ticker", "A plot", "'labelbroker[plot]'")

    class Locator(ticker.LogLocator):  # type: ignore[name-defined, misc]
        def tick_values(self, low: float, high: float) -> Any:
            if high / low < 5:
                return ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
            steps = (1, 2, 5) if high / low < 300 else (1,)
            return ticker.LogLocator(subs=steps, numticks=8).tick_values(low, high)

    ax.set_xscale("log")
    ax.xaxis.set_major_locator(Locator())
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _add_figures(ax: Any, values: Floats) -> None:
    """In the right margin, since effects in different units can be too small to see."""
    for row, figures in enumerate(values.T.tolist()):
        estimate, low, high = (text.number(each, 3) for each in figures)
        shown = estimate if np.isnan(figures[1]) else f"{estimate}  ({low} to {high})"
        ax.annotate(
            "not estimable" if np.isnan(figures[0]) else shown,
            (1, row),
            xycoords=ax.get_yaxis_transform(),
            xytext=(8, 0),
            textcoords="offset points",
            va="center",
            size=9,
        )
