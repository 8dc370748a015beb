"""What `labelbroker simulate` measures."""

from __future__ import annotations

import time
from dataclasses import asdict
from typing import Any

import click
from tqdm import tqdm

from labelbroker import learning, text
from labelbroker.cli.labeled_table import LabeledTable
from labelbroker.learning import simulation

_AIMED_SECONDS = 15
_FEWEST_RUNS, _MOST_RUNS = 10, 100
_RANDOM_RUNS = 200


def measure(table: LabeledTable, settings: learning.Settings, runs: int | None) -> dict[str, Any]:
    _check_sizes(table, settings)
    runs = runs or _affordable_runs(table, settings)
    with tqdm(total=runs, unit="session", leave=False, disable=None) as bar:

        def advance() -> None:
            bar.update()

        gain = simulation.measure_gain(
            settings,
            table.points,
            table.y,
            seeds=runs,
            baseline_seeds=max(_RANDOM_RUNS, runs),
            on_run=advance,
        )
    return {
        "label": table.schema.label_name,
        "features": [feature.name for feature in table.schema.features],
        "rows": len(table.y),
        "rows_left_out": table.left_out,
        "budget": settings.budget,
        "strategy": settings.strategy,
        "source": settings.source,
        "runs": runs,
        "seed": settings.seed,
        "gain": gain.gain,
        "gain_interval": gain.interval,
        "random_labels": gain.random_labels,
        "random_labels_interval": gain.random_labels_interval,
        "excess_loss": gain.excess_loss,
        "random_excess_loss": gain.baseline_loss,
        "coverage": gain.coverage,
        "warnings": list(map(asdict, table.warnings)),
    }


def _check_sizes(table: LabeledTable, settings: learning.Settings) -> None:
    rows, budget, least = len(table.y), settings.budget, learning.minimum_budget(settings)
    if rows <= least:
        raise click.ClickException(
            f"The table has {text.counted(rows, 'usable row')}, and {table.left_out:,} with an "
            f"empty label or feature. {settings.dimension} coefficients need more than {least}."
        )
    if not least <= budget < rows:
        raise click.ClickException(
            f"--budget must be at least {least}, for {settings.dimension} coefficients, and "
            f"below the table's {rows:,} usable rows."
        )
    if table.y.min() == table.y.max():
        raise click.ClickException("Every row has the same label, so there is nothing to fit.")


def _affordable_runs(table: LabeledTable, settings: learning.Settings) -> int:
    began = time.perf_counter()
    history = simulation.simulate(settings, table.points, table.y)
    learning.fit(history, learning.default_estimator(settings.strategy))
    affordable = int(_AIMED_SECONDS / (time.perf_counter() - began))
    return min(max(affordable, _FEWEST_RUNS), _MOST_RUNS)
