"""Bringing a database up to the code's schema."""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from labelbroker.storage import postgresql
from labelbroker.storage.database import Database
from labelbroker.storage.errors import DatabaseProblem, DatabaseUnavailable

_MIGRATION_LOCK = int.from_bytes(b"labelbrk", "big")
_RETRY_SECONDS = 0.1
_QUIET_SECONDS = 2
# Alembic keeps the running migration in a global, and one program may open several databases.
_ALEMBIC_IN_USE = threading.Lock()

logger = logging.getLogger("labelbroker")


def migrate(database: Database, *, wait_seconds: float = 5) -> str:
    """Upgrade to the newest schema and return its revision. Safe to run from many processes.

    A server that is still starting, or a busy file, is tried again for `wait_seconds`.
    """
    started, said_why = time.monotonic(), False
    while True:
        try:
            return _upgrade(database)
        except sa.exc.DBAPIError as error:
            reason = str(error.orig).partition("\n")[0]
            raise DatabaseProblem(f"Cannot use {database}: {reason}.") from error
        except DatabaseUnavailable as error:
            if database.is_sqlite and not _is_busy(error):
                raise DatabaseProblem(
                    f"Cannot use {database}: {error}. Its folder must exist, be writable and "
                    "have room."
                ) from error
            waited = time.monotonic() - started
            if waited >= wait_seconds:
                raise
            if waited >= _QUIET_SECONDS and not said_why:
                logger.warning("Waiting for the database: %s", error)
                said_why = True
        time.sleep(_RETRY_SECONDS)


def alembic_config() -> Config:
    package = Path(__file__).resolve().parents[1]
    location = package / "_migrations"
    if not location.is_dir():  # an editable install runs from the checkout
        location = package.parents[1] / "alembic"
    config = Config()
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


def _upgrade(database: Database) -> str:
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    head = str(scripts.get_current_head())
    # Looking first leaves a refused file as it was, and needs no lock if nothing is to be done.
    with database.read() as connection:
        current = _known_revision(connection, scripts)
        if not database.is_sqlite:
            _check_encoding(database, connection, in_use=current is not None)
    if database.is_sqlite:
        # The mode is kept in the file. Changing it ignores the busy timeout.
        with database.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    if current == head:
        return head
    with _alone(database) as connection:
        current = _known_revision(connection, scripts)
        if current == head:  # another process was first
            return head
        config.attributes["connection"] = connection
        with _ALEMBIC_IN_USE:
            command.upgrade(config, "head")
    logger.info("Migrated the database from schema %s to %s.", current or "none", head)
    return head


@contextmanager
def _alone(database: Database) -> Iterator[sa.Connection]:
    """A transaction during which nobody else migrates."""
    with database.connect() as connection:
        if database.is_sqlite:
            connection.detach()  # keeps the next setting out of the pool
            # SQLite alters a table by dropping it, which would delete its children's rows.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            postgresql.begin(connection)
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        yield connection
        connection.commit()


def _known_revision(connection: sa.Connection, scripts: ScriptDirectory) -> str | None:
    known = {script.revision for script in scripts.walk_revisions()}
    found = MigrationContext.configure(connection).get_current_heads()
    if unknown := set(found) - known:
        raise DatabaseProblem(
            f"The database is at schema {unknown.pop()!r}, which is newer than this labelbroker "
            f"knows ({scripts.get_current_head()}) or is another program's. "
            "Upgrade labelbroker, or name another database; this one was left as it is."
        )
    return found[0] if found else None


def _check_encoding(database: Database, connection: sa.Connection, *, in_use: bool) -> None:
    encoding = connection.scalar(sa.select(sa.func.current_setting("server_encoding")))
    if encoding == "UTF8":
        return
    message = (
        f"{database} is encoded as {encoding}, and users' text needs UTF-8. Use a database made "
        "with `createdb --encoding=UTF8 --template=template0`"
    )
    if not in_use:
        raise DatabaseProblem(f"{message}.")
    # What an earlier release stored there must still open.
    logger.warning("%s, and move the sessions to it with pg_dump.", message)


def _is_busy(error: DatabaseUnavailable) -> bool:
    code = getattr(getattr(error.__cause__, "orig", None), "sqlite_errorcode", sqlite3.SQLITE_BUSY)
    return code & 0xFF == sqlite3.SQLITE_BUSY
