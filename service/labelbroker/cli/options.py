"""Options that several commands share."""

from __future__ import annotations

import csv
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

Command = Callable[..., Any]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")

session_argument = click.argument("id_or_name", metavar="SESSION")
file_argument = click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
strategy_option = click.option(
    "--strategy",
    type=click.Choice(["adaptive", "stratified", "uniform"]),
    default="adaptive",
    show_default=True,
    help="`stratified` is the paper's algorithm; `uniform` is random labeling.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), metavar="N", help="Makes the choices repeatable."
)
proxy_option = click.option(
    "--proxy", is_flag=True, help="The `proxy` column holds a cheap guess of each label."
)
features_option = click.option(
    "--features",
    metavar="A,B,...",
    callback=lambda _context, _option, text: _split_features(text),
    help="The columns to fit on. Write NAME:category for numbers that stand for groups, NAME:date "
    "for dates, and NAME:flag to keep the rows with a gap there. [] fits the label's mean.  "
    "[default: inferred]",
)

_READ_OPTIONS = {
    "id_column": "The column that names each row.  [default: id]",
    "encoding": "The file's text encoding, such as cp1252.",
    "delimiter": "What separates the file's cells.",
    "decimal": "The file's decimal mark.",
    "date_order": "Whether a date such as 01/02/2024 has the day or the month first.",
    "sheet": "A workbook's sheet, by name or from 1.",
    "header_row": "The header's row, from 1; 0 if there is none.",
}
_READ_OPTION_TYPES = {
    "decimal": click.Choice(["point", "comma"]),
    "date_order": click.Choice(["dmy", "mdy"]),
    "header_row": int,
}
_FEATURE_MARKS = {"number": "type", "category": "type", "date": "type", "flag": "missing"}


def role_option(*roles: str) -> Callable[[Command], Command]:
    def gather(entries: tuple[str, ...]) -> dict[str, str] | None:
        given = {
            name.strip(): role.strip() for name, _, role in (e.rpartition("=") for e in entries)
        }
        if "" in given or not set(given.values()) <= set(roles):
            raise click.BadParameter(f"write NAME=ROLE, with one of: {', '.join(roles)}.")
        return given or None

    return click.option(
        "--role",
        "roles",
        multiple=True,
        metavar="NAME=ROLE",
        callback=lambda _context, _option, entries: gather(entries),
        help=f"Correct a column's role: {', '.join(roles)}. May be repeated.",
    )


def with_client(command: Command, *, may_create_database: bool = False) -> Command:
    """Add --server and --database, and give the command an open `client` in their place."""

    @click.option(
        "--server",
        envvar="LABELBROKER_SERVER",
        metavar="URL",
        help="The service's address; also LABELBROKER_SERVER. Its key is read from "
        "LABELBROKER_API_KEY.  [default: http://127.0.0.1:8000]",
    )
    @click.option(
        "--database",
        type=click.Path(exists=not may_create_database, dir_okay=False, path_type=Path),
        help="Work on this SQLite file, with no server.",
    )
    @wraps(command)
    def connected(server: str | None, database: Path | None, **options: Any) -> Any:
        from labelbroker.client import Client

        source = click.get_current_context().get_parameter_source("server")
        if database and source is ParameterSource.COMMANDLINE:
            raise click.UsageError("Give --server or --database, not both.")
        if database:
            client = Client(database=database)
        else:
            try:
                client = Client(server)
            except ValueError as error:
                raise click.UsageError(str(error)) from error
        with client:
            return command(client=client, **options)

    return connected


def with_read_options(command: Command) -> Command:
    """Add the options that settle an ambiguous file, gathered as `read_options`."""

    @wraps(command)
    def gathered(**options: Any) -> Any:
        given = {name: options.pop(name) for name in _READ_OPTIONS}
        return command(read_options={k: v for k, v in given.items() if v is not None}, **options)

    decorated: Command = gathered
    for name, words in reversed(_READ_OPTIONS.items()):
        flag, kind = "--" + name.replace("_", "-"), _READ_OPTION_TYPES.get(name)
        decorated = click.option(flag, type=kind, help=words)(decorated)
    return decorated


def _split_features(text: str | None) -> list[str | dict[str, str]] | None:
    if text is None:
        return None
    if text.strip() == "[]":
        return []
    entries = map(str.strip, next(csv.reader([text], skipinitialspace=True), []))
    features = list(map(_feature, filter(None, entries)))
    if not features:
        raise click.BadParameter("name at least one column.")
    return features


def _feature(entry: str) -> str | dict[str, str]:
    marks: dict[str, str] = {}
    while True:
        name, _, mark = entry.rpartition(":")
        if not name or mark not in _FEATURE_MARKS:
            return {"name": entry, **marks} if marks else entry
        entry, marks[_FEATURE_MARKS[mark]] = name, mark
