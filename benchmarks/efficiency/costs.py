"""Time and memory of planning and fitting, as the labels, features, hints and pool grow tenfold."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

from labelbroker.learning import Hint, Source, fit, plan
from labelbroker.learning.simulation import simulate

from .methods import WARMUP
from .tables import gaussian
from .trials import Row, Trials

_SIZES: tuple[tuple[Source, int, int, int, int], ...] = (  # source, rows, features, hints, labels
    ("stream", 100_000, 20, 0, 1000),
    ("stream", 100_000, 20, 0, 10_000),
    ("stream", 100_000, 200, 0, 1000),
    ("pool", 100_000, 5, 50, 500),
    ("pool", 100_000, 5, 500, 500),
    ("pool", 1_000_000, 5, 50, 500),
)


def costs(_: Trials) -> Iterator[Row]:
    """Processor time and peak memory, on top of the points themselves"""
    yield "source", "features", "hints", "labels", "fit, s", "fit and plan a round, s", "memory, MB"
    for size in _SIZES:
        yield _measure(*size)


def _measure(source: Source, rows: int, features: int, hints: int, labels: int) -> Row:
    table = gaussian(rows, features + hints)
    x, hint_values = table.x[:, :features].copy(), table.x[:, features:] if hints else None
    y = table.y + x[:, 0] ** 2 + x[:, 1] * x[:, 2]
    table = replace(table, x=x, y=y, hint_values=hint_values, hints=(Hint("hint"),) * hints)
    history = simulate(table.settings(labels, source=source), table.points, y, warmup=WARMUP)
    raised = replace(history, settings=replace(history.settings, budget=2 * labels))
    fitting, planning = _seconds(lambda: fit(history, "assisted")), _seconds(lambda: plan(raised))
    tracemalloc.start()
    plan(raised)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (
        source if source == "stream" else f"pool of {rows:,}",
        str(features),
        str(hints),
        f"{labels:,}",
        f"{fitting:.2f}",
        f"{planning:.2f}",
        f"{peak / 1e6:.0f}",
    )


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
