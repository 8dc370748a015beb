"""What several commands print."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import click

from labelbroker import text
from labelbroker.cli.command_words import in_command_words


def print_json(value: object) -> None:
    """ASCII only, so that users' text holds no control character."""
    click.echo(json.dumps(value, indent=2, allow_nan=False).replace("\x7f", "\\u007f"))


def print_warnings(warnings: Iterable[Mapping[str, Any]]) -> None:
    for message in dict.fromkeys(warning["message"] for warning in warnings):
        click.echo("\n" + text.paragraph(f"Warning: {in_command_words(message)}"))


def next_command(name: str, session: str) -> str:
    """A command to paste, which finds the broker the way that the running one did."""
    given = click.get_current_context().params
    words = ["labelbroker", name, session]
    if given["database"]:
        words += ["--database", str(given["database"])]
    elif given["server"] and given["server"] != os.environ.get("LABELBROKER_SERVER"):
        words += ["--server", given["server"]]
    return text.printable(shlex.join(words))
