"""Questions with a focus and hints, beside PPI++ and active inference."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .methods import Case, Outcome
from .questions import GUESSED, HELD_OUT_STUDIES, STUDIES
from .tables import Folder, load
from .trials import Row, Summary, Trials, averages, honesty

_SEEDS, _FEWER_SEEDS, _GUESSED_SEEDS = 100, 40, 300
_USELESS_SEEDS = 60
_PEERS = ("PPI++", "active inference")
_USELESS = ("useless", "misleading", "constant")


def _focused(name: str) -> Case:
    return Case("adaptive", name, 300 if name in GUESSED else 500, "pool", is_focused=True)


def _guessed() -> list[str]:
    return [name for name in GUESSED if Folder.has(name)]


def _peers(trials: Trials, name: str, seeds: int) -> list[Summary]:
    cases = (replace(_focused(name), method=peer, is_focused=False) for peer in _PEERS)
    return [trials.summary(case, "plain", seeds) for case in cases]


def _gains(header: Row, rows: Iterable[tuple[str, Sequence[float]]]) -> Iterator[Row]:
    yield "question", *header
    table = []
    for name, gains in rows:
        table.append(gains)
        yield name, *(f"{gain:.1f}" for gain in gains)
    if table:
        yield from averages(list(zip(*table, strict=True)))


def studies(trials: Trials) -> Iterator[Row]:
    """One effect, with hints: gain at 500 labels"""

    def gains(name: str) -> list[float]:
        case = _focused(name)
        broad = replace(case, is_focused=False)
        return [
            trials.summary(case, "assisted", _SEEDS).focused_gain,
            trials.summary(replace(case, source="stream"), "assisted", _SEEDS).focused_gain,
            *(peer.focused_gain for peer in _peers(trials, name, _SEEDS)),
            trials.summary(broad, "assisted", _FEWER_SEEDS).gain,
            trials.summary(replace(broad, hints="none"), "assisted", _FEWER_SEEDS).gain,
        ]

    others = (f"one effect, {other}" for other in ("stream", *_PEERS))
    header = ("one effect", *others, "all coefficients", "all coefficients, no hints")
    return _gains(header, ((name, gains(name)) for name in STUDIES))


def guesses(trials: Trials) -> Iterator[Row]:
    """A real model's guesses at 300 labels: gain on one effect"""

    def gains(name: str) -> list[float]:
        own = trials.summary(_focused(name), "assisted", _GUESSED_SEEDS)
        return [each.focused_gain for each in (own, *_peers(trials, name, _GUESSED_SEEDS))]

    return _gains(("labelbroker", *_PEERS), ((name, gains(name)) for name in _guessed()))


def held_out_studies(trials: Trials) -> Iterator[Row]:
    """Questions that nothing was tuned on, at 500 labels"""
    coverages = ("coverage, all coefficients", "coverage, one effect")
    yield "question", "family", "gain on one effect", *coverages
    parts = []
    for name in HELD_OUT_STUDIES:
        parts.append(trials.summary(_focused(name), "assisted", _SEEDS))
        covered = _covered(name, trials.outcomes(_focused(name), "assisted", _SEEDS))
        yield name, load(name).family, f"{parts[-1].focused_gain:.1f}", *covered
    for average, gain in averages([[part.focused_gain for part in parts]]):
        yield average, "", gain, "", ""


def _covered(name: str, outcomes: Sequence[Outcome]) -> Row:
    hits = np.array([each.hits for each in outcomes], float)
    return f"{hits.mean():.2f}", f"{hits[:, load(name).focus].mean():.2f}"


def coverage(trials: Trials) -> Iterator[Row]:
    """Coverage with a focus: of the one effect, and then of all coefficients"""
    kinds = ("pool", "stream", "stopped")
    yield "question", *kinds, "all coefficients, lowest of the three", "bias", "width"
    for name in (*STUDIES, *_guessed()):
        case, focus = _focused(name), load(name).focus
        pool = trials.outcomes(case, "assisted", _GUESSED_SEEDS if name in GUESSED else _SEEDS)
        stream = trials.outcomes(replace(case, source="stream"), "assisted", _FEWER_SEEDS)
        margin = float(f"{1.25 * np.median([each.margins[focus] for each in pool]):.2g}")
        stopped = trials.outcomes(
            replace(case, budget=1000, target_margin=margin), "assisted", _SEEDS
        )
        covered = [_covered(name, runs) for runs in (pool, stream, stopped)]
        of_all, of_effect = zip(*covered, strict=True)
        yield name, *of_effect, min(of_all, key=float), *honesty(pool)[2:]


def useless_hints(trials: Trials) -> Iterator[Row]:
    """Hints of no use on the studies, at 200 labels and with no focus"""
    yield "hints", "gain", "over no hints", "relative standard error"
    plain = None
    for kind in ("none", *_USELESS):
        cases = (Case("adaptive", name, 200, "pool", hints=kind) for name in STUDIES)
        whole = Summary.of_all([trials.summary(case, "assisted", _USELESS_SEEDS) for case in cases])
        plain = plain or whole.gain
        figures = (whole.gain, whole.gain / plain, whole.gain_error)
        yield kind, *(f"{figure:.2f}" for figure in figures)
