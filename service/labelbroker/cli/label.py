"""`labelbroker label`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from labelbroker.cli.options import session_argument, with_client
from labelbroker.cli.output import next_command

if TYPE_CHECKING:
    from labelbroker.client import Client


@click.command()
@session_argument
@click.option("--annotator", metavar="NAME", help="Who is labeling.  [default: your login name]")
@with_client
def label(client: Client, id_or_name: str, annotator: str | None) -> None:
    """Label a session's points in the terminal, one at a time.

    Type a number, or a choice's name, and press Enter: it is stored at once. `s` skips a point
    that nobody could label, `c` corrects your last answer, and `q` quits. Several people can label
    at once, each under their own name. LABELBROKER_API_KEY may hold an annotator token.
    """
    from labelbroker.cli.terminal_sitting import Sitting

    if Sitting(client.session(id_or_name), annotator).run():
        click.echo(f"Next: {next_command('model', id_or_name)}")
