"""One change to one session, serialised on the session's row.

Requests queue for their session before they take a connection, so that one session, however busy
or stuck, leaves connections for the others.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sqlalchemy as sa

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.session_row import (
    SELECT_SESSIONS,
    SessionRow,
    load_session,
    save_session,
)
from labelbroker.storage import DatabaseUnavailable
from labelbroker.storage.schema import sessions

_RETRY_SECONDS = 0.05
_LOCK_IF_FREE = SELECT_SESSIONS.where(sessions.c.id == sa.bindparam("session")).with_for_update(
    key_share=True, skip_locked=True
)


@dataclass(frozen=True)
class Transaction:
    broker: Broker
    connection: sa.Connection
    session: SessionRow
    new_stages: set[int] = field(default_factory=set)


@contextmanager
def writing(broker: Broker, session_id: str) -> Iterator[Transaction]:
    """Lock the session, and commit whatever the block changed in it."""
    deadline = time.monotonic() + broker.config.database_timeout_seconds
    with broker.writers.take(session_id):
        while True:
            with broker.database.write() as connection:
                if session := _lock(broker, connection, session_id):
                    before = vars(session).copy()
                    yield Transaction(broker, connection, session)
                    save_session(connection, session, before)
                    return
            if time.monotonic() > deadline:
                raise DatabaseUnavailable("another process holds the session")
            time.sleep(_RETRY_SECONDS)


@contextmanager
def reading(broker: Broker, session_id: str) -> Iterator[Transaction]:
    with broker.readers.take(session_id), broker.database.read() as connection:
        yield Transaction(broker, connection, load_session(connection, session_id))


def _lock(broker: Broker, connection: sa.Connection, session_id: str) -> SessionRow | None:
    """None if another process holds the row, and no connection can be spared to wait for it."""
    if broker.database.is_sqlite:
        return load_session(connection, session_id, lock=True)
    if broker.lock_waits.acquire(blocking=False):
        try:
            return load_session(connection, session_id, lock=True)
        finally:
            broker.lock_waits.release()
    load_session(connection, session_id)  # refuses a session that does not exist
    row = connection.execute(_LOCK_IF_FREE, {"session": session_id}).first()
    return None if row is None else SessionRow(*row)
