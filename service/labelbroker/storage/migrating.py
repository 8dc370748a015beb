"""Bringing a database up to the code's schema."""

from __future__ import annotations

import sqlite3
import time
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from labelbroker.storage.database import Database, DatabaseProblem, DatabaseUnavailable

_MIGRATION_LOCK = int.from_bytes(b"labelbrk", "big")
_WAL_ATTEMPTS = 50


def migrate(database: Database) -> str:
    """Upgrade to the newest schema and return its revision. Safe to run from many processes."""
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    known = {script.revision for script in scripts.walk_revisions()}
    head = str(scripts.get_current_head())
    if database.is_sqlite:
        _turn_on_wal(database)
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise DatabaseProblem(
                f"The database is at schema {current}, which is newer than this labelbroker "
                f"knows ({head}). Upgrade labelbroker; the database was left as it is."
            )
        if current != head:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    return head


def alembic_config() -> Config:
    package = Path(__file__).resolve().parents[1]
    location = package / "_migrations"
    if not location.is_dir():  # an editable install runs from the checkout
        location = package.parents[1] / "alembic"
    config = Config()
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


def _turn_on_wal(database: Database) -> None:
    """The mode is kept in the file. Changing it ignores the busy timeout, hence the retries."""
    for attempts_left in reversed(range(_WAL_ATTEMPTS)):
        try:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except sa.exc.DatabaseError as error:
            if getattr(error.orig, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_BUSY:
                raise DatabaseProblem(f"Cannot open {database}: {error.orig}.") from error
            if not attempts_left:
                raise DatabaseUnavailable(str(error.orig)) from error
            time.sleep(0.1)
