"""`labelbroker serve`."""

from __future__ import annotations

import os

import click

from labelbroker.config import Config, is_loopback


@click.command()
@click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="[default: 8000]")
@click.option("--database-url", help="[default: sqlite:///labelbroker.db]")
@click.option("--workers", type=int, help="Server processes.  [default: 1]")
@click.option("--no-auth", is_flag=True, default=None, help="Serve a network with no API key.")
def serve(**options: object) -> None:
    """Migrate the database and serve the API and the pages."""
    import uvicorn

    from labelbroker.storage import Database, migrate

    # Worker processes read their settings from the environment.
    for name, value in options.items():
        if value is not None:
            os.environ[f"LABELBROKER_{name.upper()}"] = str(value)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    config = Config()
    if not (is_loopback(config.host) or config.api_keys() or config.no_auth):
        raise click.ClickException("Set LABELBROKER_API_KEY, or pass --no-auth.")
    database = Database(config.database_url)
    migrate(database)
    database.close()
    click.echo(f"labelbroker is at http://{config.host}:{config.port} (database: {database})")
    uvicorn.run(
        "labelbroker.app:create_app",
        factory=True,
        host=config.host,
        port=config.port,
        workers=config.workers,
        access_log=False,
    )
