"""`labelbroker simulate`."""

from __future__ import annotations

import os
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from labelbroker import text
from labelbroker.cli import options
from labelbroker.cli.output import print_json, print_warnings

if TYPE_CHECKING:
    from labelbroker import learning
    from labelbroker.cli.labeled_table import LabeledTable

_AIMED_SECONDS = 20
_FEWEST_RUNS, _MOST_RUNS = 10, 100
_RANDOM_RUNS_PER_RUN = 4  # they cost far less
_MOST_ROWS = 100_000
_ROWS_PER_LABEL = 50


@click.command()
@options.file_argument
@click.option("--label", required=True, metavar="COLUMN", help="The column that holds the labels.")
@click.option(
    "--budget", type=click.IntRange(1), required=True, metavar="N", help="The labels to spend."
)
@options.features_option
@options.strategy_option
@click.option(
    "--source",
    type=click.Choice(["pool", "stream"]),
    default="pool",
    show_default=True,
    help="A stream draws the rows at random, with replacement.",
)
@options.proxy_option
@click.option(
    "--runs",
    type=click.IntRange(3),
    metavar="N",
    help="Sessions to simulate; more give a narrower range.  "
    f"[default: {_FEWEST_RUNS} to {_MOST_RUNS}, for about {_AIMED_SECONDS} s]",
)
@options.seed_option
@options.json_option
@options.with_read_options
def simulate(
    file: Path,
    label: str,
    budget: int,
    strategy: learning.StrategyName,
    source: learning.Source,
    runs: int | None,
    seed: int | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Measure the labels saved on a table that is already labeled.

    It hides the labels, runs many sessions, and compares their fits with least squares on as
    many random rows. The fit on all rows is the truth. It needs no server and stores nothing.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # small fits lose time to threads
    from labelbroker import learning
    from labelbroker.cli.labeled_table import read_labeled

    most_rows = max(_MOST_ROWS, _ROWS_PER_LABEL * budget)
    table = read_labeled(file.read_bytes(), label, most_rows=most_rows, **reading)
    settings = learning.Settings(table.schema.names, budget, strategy, source, seed=seed or 0)
    _check_sizes(table, settings)
    report = _measure(table, settings, runs)
    if as_json:
        print_json(report)
    else:
        click.echo(_in_words(report))
        print_warnings(report["warnings"])


def _check_sizes(table: LabeledTable, settings: learning.Settings) -> None:
    from labelbroker import learning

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


def _measure(table: LabeledTable, settings: learning.Settings, runs: int | None) -> dict[str, Any]:
    from tqdm import tqdm

    from labelbroker import learning
    from labelbroker.learning import simulation

    if runs is None:
        began = time.monotonic()
        history = simulation.simulate(settings, table.points, table.y)
        learning.fit(history, learning.default_estimator(settings.strategy))
        affordable = int(_AIMED_SECONDS / (time.monotonic() - began + 1e-6))
        runs = min(max(affordable, _FEWEST_RUNS), _MOST_RUNS)
    with tqdm(total=runs, unit="session", leave=False, disable=None) as bar:

        def advance() -> None:
            bar.update()

        gain = simulation.measure_gain(
            settings,
            table.points,
            table.y,
            seeds=runs,
            baseline_seeds=max(_RANDOM_RUNS_PER_RUN * runs, 200),
            on_run=advance,
        )

    def random_labels(factor: float) -> int:
        """Error falls as 1/labels in a stream, and as 1/labels - 1/rows in a pool."""
        floor = 1 / len(table.y) if settings.source == "pool" else 0
        return round(1 / ((1 / settings.budget - floor) / factor + floor))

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
        "random_labels": random_labels(gain.gain),
        "random_labels_interval": list(map(random_labels, gain.interval)),
        "excess_loss": gain.excess_loss,
        "random_excess_loss": gain.baseline_loss,
        "coverage": gain.coverage,
        "warnings": list(map(asdict, table.warnings)),
    }


def _in_words(report: dict[str, Any]) -> str:
    low, high = report["gain_interval"]
    fewest, most = report["random_labels_interval"]
    worth = (
        f"{report['budget']:,} labels chosen by labelbroker did as well as about "
        f"{report['random_labels']:,} random ones (between {fewest:,} and {most:,})."
    )
    if low > 1:
        verdict = "It helps on this table"
    elif high < 1:
        verdict = "It does worse than random labeling on this table"
    else:
        verdict = "No clear difference from random labeling"
    left_out = f" ({report['rows_left_out']:,} incomplete left out)" * bool(report["rows_left_out"])
    own, random = (text.number(report[key] ** 0.5) for key in ("excess_loss", "random_excess_loss"))
    lines = [
        f"Fitting {report['label']} on {', '.join(report['features'])}: "
        f"{report['rows']:,} rows{left_out}.",
        "",
        f"{verdict}: {worth}",
        "",
        f"The gain is {report['gain']:.2f}, with a 95% range of {low:.2f} to {high:.2f} from "
        f"{report['runs']} simulated sessions. It is random labeling's squared error over "
        "labelbroker's, so 1 means no gain.",
        f"Predictions typically strayed from those of the fit on all rows by {own}, against "
        f"{random} for random labeling.",
    ]
    if report["coverage"] is not None:
        lines.append(
            f"The 95% intervals held the true coefficient {report['coverage']:.0%} of the time."
        )
    return "\n".join(map(text.paragraph, lines))
