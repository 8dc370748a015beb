"""The `labelbroker` command."""

from __future__ import annotations

import click

from labelbroker.cli.connect import connect
from labelbroker.cli.create import create
from labelbroker.cli.db import db
from labelbroker.cli.demo import demo
from labelbroker.cli.ending import delete, finish
from labelbroker.cli.export import export
from labelbroker.cli.failures import OneLineErrors
from labelbroker.cli.label import label
from labelbroker.cli.links import links
from labelbroker.cli.model import model
from labelbroker.cli.predict import predict
from labelbroker.cli.progress import sessions, status
from labelbroker.cli.serve import serve
from labelbroker.cli.simulate import simulate


@click.group(
    cls=OneLineErrors,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="labelbroker")
def main() -> None:
    """Decide which rows are worth labeling for a regression, an effect or a share.

    To see it work, run labelbroker demo. On a table of your own, run create, label and model, with
    --database FILE or against a running serve. SESSION is a session's id or name.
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
main.add_command(predict)
main.add_command(links)
main.add_command(finish)
main.add_command(delete)
