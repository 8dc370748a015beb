"""The `labelbroker` command."""

from __future__ import annotations

import click

from labelbroker.cli.db import db
from labelbroker.cli.failures import OneLineErrors
from labelbroker.cli.serve import serve


@click.group(
    cls=OneLineErrors,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="labelbroker")
def main() -> None:
    """Decide which points are worth labeling for a linear regression."""


main.add_command(serve)
main.add_command(db)
