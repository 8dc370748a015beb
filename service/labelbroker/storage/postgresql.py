"""Connections to PostgreSQL, straight or through a pooler."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from labelbroker.storage.errors import DatabaseProblem
from labelbroker.storage.statements import PIPELINE
from labelbroker.storage.urls import hosts_in_query

if TYPE_CHECKING:
    from labelbroker.storage.pipeline import Pipeline

BEGIN_READING = "BEGIN ISOLATION LEVEL REPEATABLE READ"
# Whatever the server's default: a writer must see what the lock's last holder did.
BEGIN_WRITING = "BEGIN ISOLATION LEVEL READ COMMITTED"

_IDLE_TRANSACTION_SECONDS = 300


def create_engine(url: sa.URL, timeout: float, connections: int) -> sa.Engine:
    try:
        from labelbroker.storage.pipeline import Pipeline

        engine = sa.create_engine(
            url,
            connect_args=_connection_parameters(url, timeout),
            pool_size=connections,
            max_overflow=0,
            pool_timeout=timeout,
            pool_use_lifo=True,
            isolation_level="READ COMMITTED",
            hide_parameters=True,
        )
    except ImportError:
        raise DatabaseProblem(
            "PostgreSQL needs psycopg: install labelbroker with its `postgres` extra."
        ) from None
    except sa.exc.ArgumentError:
        raise DatabaseProblem("In the database URL, give one port, or one for each host.") from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # After a rollback, psycopg would drop the pipeline's prepared statements with its own.
        connection.prepare_threshold = None
        # A pooler greets its clients with a made-up process id, having no one process to name.
        (process,) = connection.execute("SELECT pg_backend_pid()").fetchone()
        if process == connection.info.backend_pid:
            connection.execute(_settings(timeout, local=False))
            record.info[PIPELINE] = Pipeline(connection, None)
        else:
            # Each transaction may get another server connection, which other programs use too.
            record.info[PIPELINE] = Pipeline(connection, _settings(timeout, local=True))
        connection.commit()

    @sa.event.listens_for(engine, "before_cursor_execute")
    def keep_order(connection: sa.Connection, *_: Any) -> None:
        if waiting := connection.info.get(PIPELINE):
            waiting.flush()

    return engine


def pipeline(connection: sa.Connection) -> Pipeline:
    found: Pipeline = connection.info[PIPELINE]
    return found


def begin(connection: sa.Connection) -> None:
    """The first step of a transaction on a bare connection."""
    if settings := pipeline(connection).settings:
        connection.exec_driver_sql(settings)


def _connection_parameters(url: sa.URL, timeout: float) -> dict[str, object]:
    third = max(2, round(timeout / 3))
    defaults = {
        "connect_timeout": third,
        # Together these notice a server that vanished without closing its connections.
        "tcp_user_timeout": max(round(timeout * 1000), 2000 * third),
        "keepalives_idle": third,
        "keepalives_interval": third,
        "application_name": "labelbroker",
    }
    if len(hosts_in_query(url)) > 1:  # or a standby that is listed first would be taken
        defaults["target_session_attrs"] = "read-write"
    unset = {name: value for name, value in defaults.items() if name not in url.query}
    return {**unset, "client_encoding": "UTF8"}


def _settings(timeout: float, *, local: bool) -> str:
    """One statement that overrules whatever the server, the database or the role has set."""
    values = {
        "lock_timeout": f"'{round(timeout * 1000)}'",
        # A replica that froze inside a transaction must not hold its session for ever.
        "idle_in_transaction_session_timeout": f"'{_IDLE_TRANSACTION_SECONDS}s'",
        # A label is acknowledged only once it is on disk.
        "synchronous_commit": "replace(current_setting('synchronous_commit'), 'off', 'on')",
        # At 0 or less, numbers are read back rounded.
        "extra_float_digits": "'3'",
    }
    calls = (f"set_config('{name}', {value}, {local})" for name, value in values.items())
    return f"SELECT {', '.join(calls)}"
