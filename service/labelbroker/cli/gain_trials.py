"""What `labelbroker simulate` measures."""

from __future__ import annotations

import time
from dataclasses import asdict
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from labelbroker import learning, text
from labelbroker.cli.labeled_table import LabeledTable
from labelbroker.learning import simulation

_AIMED_SECONDS = 15
_FEWEST_RUNS, _MOST_RUNS = 10, 100
_RANDOM_RUNS = 200
_DRAWS_PER_SIZE = 100
_MOST_DOUBLINGS = 10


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
        matching, *matching_interval = _matching_labels(table, settings, gain)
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
        "random_labels": matching,
        "random_labels_interval": matching_interval,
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


def _matching_labels(
    table: LabeledTable, settings: learning.Settings, gain: simulation.Gain
) -> list[int]:
    """The random labels that match the gain and the ends of its interval.

    Larger samples are really drawn, since outliers can make error fall much faster than 1/labels.
    """
    random = _RandomFits(table, settings.seed, replace=settings.source == "stream")
    # Everything is in logarithms. The margin grows by the chance in these draws.
    wanted, own_margin = np.log(gain.gain), np.log(gain.interval[1] / gain.gain)
    sizes, gains, margin = [settings.budget], [0.0], own_margin
    while gains[-1] < wanted + margin and len(sizes) <= _MOST_DOUBLINGS:
        size = 2 * sizes[-1]
        if settings.source == "pool":  # the whole pool has no error, so only approach it
            size = min(size, (sizes[-1] + len(table.y)) // 2)
        losses = np.log([random.excess_loss(size) or 1e-300 for _ in range(_DRAWS_PER_SIZE)])
        sizes.append(size)
        gains.append(max(gains[-1], np.log(gain.baseline_loss) - losses.mean()))
        margin = np.hypot(own_margin, 2 * losses.std() / np.sqrt(len(losses)))

    def labels(log_gain: float) -> int:
        if log_gain <= 0:
            return max(round(settings.budget * float(np.exp(log_gain))), settings.dimension)
        return round(float(np.exp(np.interp(log_gain, gains, np.log(sizes)))))

    return [labels(wanted), labels(wanted - margin), labels(wanted + margin)]


class _RandomFits:
    """Least squares on random rows, in coordinates where excess loss is squared distance."""

    def __init__(self, table: LabeledTable, seed: int, *, replace: bool) -> None:
        centred = table.points.x - table.points.x.mean(axis=0)
        spread = np.abs(centred).max(axis=0)
        design = np.column_stack([np.ones(len(centred)), centred / np.where(spread, spread, 1)])
        basis, strengths, _ = np.linalg.svd(design, full_matrices=False)
        self._z = basis[:, strengths > 1e-10 * strengths[0]] * np.sqrt(len(design))
        self._residuals = table.y - self._z @ (self._z.T @ table.y / len(design))
        self._generator, self._replace = np.random.default_rng(seed), replace

    def excess_loss(self, labels: int) -> float:
        """Of one fresh sample."""
        rows = self._generator.choice(len(self._z), labels, replace=self._replace)
        z = self._z[rows]
        error = np.linalg.lstsq(z.T @ z, z.T @ self._residuals[rows])[0]
        return float(error @ error)
