"""The `labelbroker` command."""

from __future__ import annotations

import click

from labelbroker.cli.serve import serve


@click.group()
@click.version_option(package_name="labelbroker")
def main() -> None:
    """Decide which points are worth labeling for a linear regression."""


main.add_command(serve)
