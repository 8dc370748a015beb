"""Time and memory of planning and fitting, as the labels, features and pool grow tenfold."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

from labelbroker.learning import Points, Settings, Source, fit, plan
from labelbroker.learning.simulation import simulate

from .methods import WARMUP
from .studies import Row
from .tables import gaussian
from .trials import Trials

_SIZES: tuple[tuple[Source, int, int, int], ...] = (  # source, rows, features, labels
    ("stream", 100_000, 20, 1000),
    ("stream", 100_000, 20, 10_000),
    ("stream", 100_000, 200, 1000),
    ("pool", 100_000, 20, 1000),
    ("pool", 1_000_000, 20, 1000),
)


def costs(_: Trials) -> Iterator[Row]:
    """Processor time and peak memory, on top of the points themselves"""
    yield "source", "features", "labels", "fit", "fit and plan a round", "memory"
    for size in _SIZES:
        yield _measure(*size)


def _measure(source: Source, rows: int, features: int, labels: int) -> Row:
    table = gaussian(rows, features)
    names = tuple(f"x{column}" for column in range(features))
    y = table.y + table.x[:, 0] ** 2 + table.x[:, 1] * table.x[:, 2]
    history = simulate(Settings(names, labels, source=source), Points(table.x), y, warmup=WARMUP)
    raised = replace(history, settings=replace(history.settings, budget=2 * labels))
    fitting, planning = _seconds(lambda: fit(history, "assisted")), _seconds(lambda: plan(raised))
    tracemalloc.start()
    plan(raised)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (
        source if source == "stream" else f"pool of {rows:,}",
        str(features),
        f"{labels:,}",
        f"{fitting:.2f} s",
        f"{planning:.2f} s",
        f"{peak / 1e6:.0f} MB",
    )


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
