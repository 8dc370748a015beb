"""`labelbroker simulate`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from labelbroker import text
from labelbroker.cli import options
from labelbroker.cli.output import print_json, print_warnings

if TYPE_CHECKING:
    from labelbroker import learning

_MOST_ROWS = 100_000
_ROWS_PER_LABEL = 50


@click.command()
@options.file_argument
@click.option("--label", required=True, metavar="COLUMN", help="The column that holds the labels.")
@click.option(
    "--budget", type=click.IntRange(1), required=True, metavar="N", help="The labels to spend."
)
@options.features_option
@options.role_option("feature", "hidden")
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
    help="Sessions to simulate; more give a narrower range.  [default: 10 to 100, as time allows]",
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
    from labelbroker.cli.gain_trials import measure
    from labelbroker.cli.labeled_table import read_labeled

    most_rows = max(_MOST_ROWS, _ROWS_PER_LABEL * budget)
    table = read_labeled(file.read_bytes(), label, most_rows=most_rows, **reading)
    settings = learning.Settings(table.schema.names, budget, strategy, source, seed=seed or 0)
    report = measure(table, settings, runs)
    if as_json:
        print_json(report)
    else:
        click.echo(_in_words(report))
        print_warnings(report["warnings"])


def _in_words(report: dict[str, Any]) -> str:
    low, high = report["gain_interval"]
    if low > 1:
        verdict = "It helps on this table"
    elif high < 1:
        verdict = "It does worse than random labeling on this table"
    else:
        verdict = "No clear difference from random labeling"
    matching, fewest, most = map(
        _roughly, [report["random_labels"], *report["random_labels_interval"]]
    )
    gain, least, greatest = (text.number(each, 3) for each in (report["gain"], low, high))
    own, random = (text.number(report[key] ** 0.5) for key in ("excess_loss", "random_excess_loss"))
    left_out, coverage = report["rows_left_out"], report["coverage"]
    paragraphs = [
        f"Fitting {report['label']} on {', '.join(report['features']) or 'no features'}: "
        f"{report['rows']:,} rows"
        + (f", without {left_out:,} that lack a value." if left_out else "."),
        f"{verdict}: {report['budget']:,} labels chosen by labelbroker did as well as about "
        f"{matching} random ones (between {fewest} and {most}).",
        f"The gain is {gain}, with a 95% range of {least} to {greatest} from "
        f"{report['runs']} simulated sessions. It is what those random labels are worth over "
        "labelbroker's, so 1 means no gain. A session's model foretells both figures.",
        f"Predictions typically strayed from those of the fit on all rows by {own}, against "
        f"{random} for random labeling."
        + ("" if coverage is None else f" {coverage:.0%} of the 95% intervals held the truth."),
    ]
    return "\n\n".join(map(text.paragraph, paragraphs))


def _roughly(count: int) -> str:
    """Two significant digits are all that a simulation supports."""
    return f"{round(count, min(2 - len(str(count)), 0)):,}"
