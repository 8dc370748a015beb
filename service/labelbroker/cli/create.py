"""`labelbroker create`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from labelbroker import text
from labelbroker.cli import options
from labelbroker.cli.command_words import in_command_words
from labelbroker.cli.output import next_command, print_json, print_warnings

if TYPE_CHECKING:
    from labelbroker.client import Client

_SKIPS_SHOWN = 5
_LEVELS_SHOWN = 6
_SAID_BY_THE_TABLE = ("columns_as_data", "label_column")


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--budget", type=int, required=True, metavar="N", help="The most labels to ask for.")
@click.option(
    "--label",
    "label_name",
    metavar="NAME",
    help="What is to be labeled. A column of this name stays out of the fit and out of sight.",
)
@click.option("--name", help="Other commands take it in place of the session's id.")
@options.features_option
@options.role_option("feature", "hint", "guess", "id", "label", "shown", "hidden")
@click.option(
    "--known-labels",
    metavar="COLUMN",
    callback=lambda _context, _option, column: column and {"column": column},
    help="Its filled cells are labels, which cost no budget.",
)
@click.option("--unit", help="The label's unit, shown to annotators.")
@click.option("--min", "least", type=float, help="Refuse labels below this.")
@click.option("--max", "most", type=float, help="Refuse labels above this.")
@click.option("--instructions", help="Shown to annotators.")
@options.strategy_option
@click.option(
    "--target-error",
    type=float,
    metavar="SHARE",
    help="Stop once the fit's own error is below this share of the residual variance.",
)
@click.option("--intercept/--no-intercept", default=True, help="Fit an intercept.  [default: yes]")
@click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="N",
    help="Use this many random rows.  [default: all, if the service can hold them]",
)
@options.proxy_option
@options.seed_option
@options.json_option
@options.with_read_options
@partial(options.with_client, may_create_database=True)
def create(
    client: Client,
    file: Path,
    read_options: dict[str, Any],
    as_json: bool,
    sample: int | None,
    label_name: str | None,
    unit: str | None,
    least: float | None,
    most: float | None,
    instructions: str | None,
    **settings: Any,
) -> None:
    """Make a session from a table, ready for labeling.

    FILE has a row for each point: CSV, a workbook, Parquet or a folder of it, JSON, .npy and more.
    With --name, running the command again finds the same session, and a larger --budget goes on
    with it.
    """
    from labelbroker.client.opening import open_session

    label = {"name": label_name, "unit": unit, "min": least, "max": most}
    settings["label"] = _given({**label, "instructions": instructions}) or None
    opened = open_session(client._connection, file, _given(settings), read_options, sample)
    status = opened.session.status()
    warnings = [*opened.warnings, *status["warnings"]]
    if as_json:
        report = {"columns": opened.columns, "skipped": opened.skipped}
        unique = {each["message"]: each for each in warnings}
        print_json({**status, "warnings": list(unique.values()), **report})
        return

    rows = text.counted(status["points_seen"] - status["points_skipped"], "row")
    verb = "Created" if opened.is_new else "Found"
    click.echo(f"{verb} session {status['id']}: {rows}, and a budget of {status['budget']:,}.\n")
    click.echo(_column_table(opened.columns, status))
    if any(each["code"] == "columns_as_data" for each in warnings):
        click.echo("\nTo fit another column, add --role NAME=feature to a new session.")
    if opened.skipped:
        click.echo(f"\nSkipped {text.counted(len(opened.skipped), 'row')}:")
        for reason in opened.skipped[:_SKIPS_SHOWN]:
            click.echo(f"  {text.printable(reason)}")
        if len(opened.skipped) > _SKIPS_SHOWN:
            click.echo(f"  and {len(opened.skipped) - _SKIPS_SHOWN:,} more; --json lists all.")
    print_warnings(each for each in warnings if each["code"] not in _SAID_BY_THE_TABLE)
    command = "model" if status["state"] == "complete" else "label"
    click.echo(f"\nNext: {next_command(command, status['name'] or status['id'])}")


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _column_table(inferred: list[dict[str, Any]], status: dict[str, Any]) -> str:
    rows = [["column", "used as", "", "annotators"]]
    stored = {each["name"]: each for each in status["columns"]}
    features = {each["name"]: {**each, "role": each["type"]} for each in status["features"]}
    for column in inferred or [features.get(name, each) for name, each in stored.items()]:
        if column["role"] == "category":
            levels = column.get("levels", [])
            more = f" and {len(levels) - _LEVELS_SHOWN} more" if levels[_LEVELS_SHOWN:] else ""
            note = ", ".join(levels[:_LEVELS_SHOWN]) + more
        elif column["role"] in ("number", "date"):
            note = "".join(f"{example}, " for example in column.get("examples", ()))
            note = note and note + "..."
        else:
            note = in_command_words(column.get("reason", ""))
        own = stored.get(column["name"], {"role": "shown", "shown": True})
        use = own["role"] if column["role"] == "data" else column["role"]
        use = "not fitted" if use in ("shown", "hidden") else use
        rows.append([column["name"], use, note, "see it" if own["shown"] else "never"])
    return text.table(rows, "<<<<")
