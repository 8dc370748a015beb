"""`labelbroker sessions`, `status`, `model` and `export`."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from labelbroker import text
from labelbroker.cli.command_words import in_command_words
from labelbroker.cli.options import json_option, session_argument, with_client
from labelbroker.cli.output import next_command, print_json, print_warnings

if TYPE_CHECKING:
    from labelbroker.client import Client

ExportFormat = Literal["csv", "json", "xlsx"]

_FORMATS: dict[str, ExportFormat] = {".json": "json", ".xlsx": "xlsx"}
_STATES = {
    "send_points": "waiting for points",
    "start": "waiting to be started",
    "send_labels": "waiting for labels",
    "get_model": "complete",
}


@click.command()
@json_option
@with_client
def sessions(client: Client, as_json: bool) -> None:
    """List the sessions, the newest first."""
    listed = client.sessions()
    if as_json:
        print_json(listed)
    elif not listed:
        click.echo("There are no sessions. `labelbroker create` makes one from a file.")
    else:
        rows = [["id", "created (UTC)", "labels", "state", "name"]]
        for each in listed:
            created = each["created_at"][:16].replace("T", " ")
            labels = f"{each['labels']:,} of {each['budget']:,}"
            rows.append([each["id"], created, labels, _STATES[each["next"]], each["name"] or ""])
        click.echo(text.table(rows, "<<><<"))


@click.command()
@session_argument
@json_option
@with_client
def status(client: Client, id_or_name: str, as_json: bool) -> None:
    """Show a session's progress and warnings."""
    session = client.session(id_or_name)
    now = session.status()
    if as_json:
        print_json(now)
        return
    labels = "{labels:,} of {budget:,}; {pending:,} open, {skipped:,} skipped".format_map(now)
    points = "{points_seen:,} in a {source}; {points_skipped:,} unusable".format_map(now)
    if now["points_needed"]:
        points += f"; about {now['points_needed']:,} more needed"
    tallies = session.request("GET", "/annotators")["items"]
    annotators = (f"{each['annotator'] or 'unnamed'} ({each['labels']:,})" for each in tallies)
    facts = {
        "session": now["id"],
        "name": now["name"],
        "state": _STATES[now["next"]] + (f" ({now['outcome']})" if now["outcome"] else ""),
        "strategy": now["strategy"] + (f", at {now['stage']}" if now["stage"] else ""),
        "labels": labels,
        "points": points,
        "annotators": ", ".join(annotators),
    }
    click.echo(text.table([fact for fact in facts.items() if fact[1]], "<<"))
    print_warnings(now["warnings"])
    if now["pending"] or now["state"] == "complete":
        click.echo(f"\nNext: {next_command('label' if now['pending'] else 'model', id_or_name)}")


@click.command()
@session_argument
@click.option(
    "--estimator",
    type=click.Choice(["assisted", "weighted", "median_of_means"]),
    help="How to fit the labels.  [default: the strategy's own]",
)
@json_option
@with_client
def model(client: Client, id_or_name: str, estimator: str | None, as_json: bool) -> None:
    """Show the fit on the labels so far."""
    fitted = client.session(id_or_name).model(estimator=estimator)
    if as_json:
        print_json(fitted.details)
        return
    for warning in fitted.details["warnings"]:
        warning["message"] = in_command_words(warning["message"])
    click.echo(fitted.summary())


@click.command()
@session_argument
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .xlsx or .json file.  [default: CSV on standard output]",
)
@json_option
@with_client
def export(client: Client, id_or_name: str, output: Path | None, as_json: bool) -> None:
    """Write every labeled point with its label and weight.

    Use the `weight` column in any other fit: the points were not chosen evenly.
    """
    sheet_format = (
        "json" if as_json else _FORMATS.get(output.suffix.lower() if output else "", "csv")
    )
    content = client.session(id_or_name).export(format=sheet_format)
    if output:
        if output.exists() and _is_database(output):
            raise click.ClickException(f"{output} is a database. Export to another file.")
        output.write_bytes(content)
        click.echo(f"Wrote {text.printable(output)}.", err=True)
    elif as_json:
        print_json(json.loads(content))
    elif sys.stdout.isatty():
        for line in content.decode().splitlines():
            click.echo(text.printable(line))
    else:
        click.echo(content, nl=False)


def _is_database(path: Path) -> bool:
    """`--output` and `--database` are easily swapped, and that would destroy every label."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"
