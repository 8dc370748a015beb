"""The `labelbroker` command."""

from __future__ import annotations

import click

from labelbroker.cli.connect import connect
from labelbroker.cli.create import create
from labelbroker.cli.db import db
from labelbroker.cli.demo import demo
from labelbroker.cli.failures import OneLineErrors
from labelbroker.cli.label import label
from labelbroker.cli.results import export, model, sessions, status
from labelbroker.cli.serve import serve
from labelbroker.cli.simulate import simulate


@click.group(
    cls=OneLineErrors,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="labelbroker")
def main() -> None:
    """Decide which points are worth labeling for a regression or a share.

    To see it work, run `labelbroker demo`. To use it on your own table, `serve`, then `create`,
    `label` and `model`. SESSION is a session's id or name.
    """


main.add_command(serve)
main.add_command(db)
main.add_command(demo)
main.add_command(simulate)
main.add_command(create)
main.add_command(label)
main.add_command(connect)
main.add_command(sessions)
main.add_command(status)
main.add_command(model)
main.add_command(export)
