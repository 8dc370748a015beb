"""The engine, and the two kinds of transaction."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy import exc

# Measured best between large batches, which want large pages, and single points, which do not.
_PAGE_BYTES = 8192
_LOG_BYTES = 16 * 2**20
_IDLE_TRANSACTION_SECONDS = 300

_FAILURES = (exc.TimeoutError, exc.DBAPIError, sqlite3.Error)
# Both drivers also raise OperationalError for statements that no retry would mend.
_PASSING_SQLITE_CODES = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
)
_READ_ONLY = "25006"  # as after a failover, when the server has become a standby
_PASSING_SQLSTATES = (
    "08",  # the connection failed
    _READ_ONLY,
    "40",  # a deadlock
    "53",  # out of disk, memory or connections
    "55P03",  # a lock was not had in time
    "57",  # cancelled, or shutting down
    "58",  # the server's own input or output failed
)


class DatabaseProblem(Exception):
    """The operator must change something before this database can be used."""


class DatabaseUnavailable(Exception):
    """The database is busy, full or out of reach. The same call may succeed later."""


class Database:
    def __init__(self, url: str, *, timeout: float = 15, connections: int = 10) -> None:
        self.url = _parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._timeout = timeout
        # SQLite's busy handler sleeps and polls, so one process's writers queue here instead.
        self._sqlite_turn = threading.Lock()
        self._sqlite_writer: sa.Connection | None = None
        make_engine = _sqlite_engine if self.is_sqlite else _postgresql_engine
        self.engine = make_engine(self.url, timeout, connections)

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)

    def close(self) -> None:
        with self._sqlite_turn:
            self._drop_sqlite_writer()
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent snapshot, which blocks no writer."""
        with self.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    def write(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that is on disk when the block ends, or undone if the block raises."""
        return self._write_sqlite() if self.is_sqlite else self._write_postgresql()

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """A bare connection, for the few statements that cannot run in a transaction."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except _FAILURES as error:
            self._raise_if_passing(error)
            raise

    @contextmanager
    def _write_postgresql(self) -> Iterator[sa.Connection]:
        with self.connect() as connection, connection.begin():
            yield connection

    @contextmanager
    def _write_sqlite(self) -> Iterator[sa.Connection]:
        if not self._sqlite_turn.acquire(timeout=self._timeout):
            raise DatabaseUnavailable("database is locked")
        try:
            # One connection does all the writing, so its page cache stays warm.
            connection = self._sqlite_writer = self._sqlite_writer or self.engine.connect()
            driver = cast(sqlite3.Connection, connection.connection.dbapi_connection)
            driver.execute("BEGIN IMMEDIATE")
            yield connection
            driver.commit()
        except BaseException as error:
            self._drop_sqlite_writer()
            if isinstance(error, _FAILURES):
                self._raise_if_passing(error)
            raise
        finally:
            self._sqlite_turn.release()

    def _drop_sqlite_writer(self) -> None:
        """Handing the connection back to the pool rolls back whatever it had begun."""
        connection, self._sqlite_writer = self._sqlite_writer, None
        if connection is not None:
            connection.close()

    def _raise_if_passing(self, error: Exception) -> None:
        if isinstance(error, exc.TimeoutError):
            raise DatabaseUnavailable("every connection is in use") from error
        cause = getattr(error, "orig", error)
        if _may_pass(error, cause):
            if getattr(cause, "sqlstate", None) == _READ_ONLY:
                self.engine.dispose()  # only new connections can find the new primary
            # The later lines of a driver's message can quote a row.
            raise DatabaseUnavailable(str(cause).partition("\n")[0]) from error


def _may_pass(error: Exception, cause: object) -> bool:
    if getattr(error, "connection_invalidated", False):
        return True
    if isinstance(cause, sqlite3.Error):
        return getattr(cause, "sqlite_errorcode", 0) & 0xFF in _PASSING_SQLITE_CODES
    if sqlstate := getattr(cause, "sqlstate", None):
        return str(sqlstate).startswith(_PASSING_SQLSTATES)
    return isinstance(error, exc.OperationalError)  # no server answered


def _parse_url(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        raise DatabaseProblem(
            "The database URL cannot be read. It looks like sqlite:///labelbroker.db "
            "or postgresql://user:password@host/name."
        ) from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        # The rest of such a password would be taken for the host, and shown in messages.
        if "@" in f"{url.host}{url.database}":
            raise DatabaseProblem("In the database URL, write a password's @ as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.drivername not in ("sqlite", "sqlite+pysqlite"):
        raise DatabaseProblem(f"Use a sqlite or postgresql URL; {url.drivername} is not supported.")
    if url.database in (None, "", ":memory:"):
        raise DatabaseProblem("An in-memory database would lose labels. Name a file in the URL.")
    return url


def _sqlite_engine(url: sa.URL, timeout: float, connections: int) -> sa.Engine:
    engine = sa.create_engine(
        url,
        # The driver begins no transaction by itself: `read` and `write` say which kind.
        connect_args={"timeout": timeout, "isolation_level": None, "check_same_thread": False},
        pool_size=connections,
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # counts only for a new file
        connection.execute("PRAGMA synchronous = FULL")
        # Some builds overwrite every freed page, which would write the thinned sample twice.
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // _PAGE_BYTES}")
        connection.execute(f"PRAGMA journal_size_limit = {2 * _LOG_BYTES}")

    return engine


def _postgresql_engine(url: sa.URL, timeout: float, connections: int) -> sa.Engine:
    milliseconds = round(timeout * 1000)
    third = max(2, round(timeout / 3))
    defaults = {
        "connect_timeout": third,
        # Together these notice a server that vanished without closing its connections.
        "tcp_user_timeout": max(milliseconds, 2000 * third),
        "keepalives_idle": third,
        "keepalives_interval": third,
        "application_name": "labelbroker",
    }
    try:
        engine = sa.create_engine(
            url,
            connect_args={key: value for key, value in defaults.items() if key not in url.query},
            pool_size=connections,
            max_overflow=0,
            pool_timeout=timeout,
            pool_pre_ping=True,
            # Whatever the server's default: a writer must see what the lock's last holder did.
            isolation_level="READ COMMITTED",
            hide_parameters=True,
        )
    except ImportError:
        raise DatabaseProblem(
            "PostgreSQL needs psycopg: install labelbroker with its `postgres` extra."
        ) from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(f"SET lock_timeout = {milliseconds}")
        # A replica that froze inside a transaction must not hold its session for ever.
        connection.execute(
            f"SET idle_in_transaction_session_timeout = '{_IDLE_TRANSACTION_SECONDS}s'"
        )
        # A label is acknowledged only once it is on disk.
        connection.execute(
            "SELECT set_config('synchronous_commit', 'on', false) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    return engine
