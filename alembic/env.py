"""Runs migrations on the connection that `migrate` passes, or on `LABELBROKER_DATABASE_URL`."""

import sqlalchemy as sa
from alembic import context

from labelbroker.config import Config
from labelbroker.storage import Database
from labelbroker.storage.schema import metadata


def run(connection: sa.Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(Config().database_url).write() as own_connection:
        run(own_connection)
