"""One change to one session, serialised on the session's row."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sqlalchemy as sa

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.session_row import SessionRow, load_session, save_session


@dataclass(frozen=True)
class Transaction:
    broker: Broker
    connection: sa.Connection
    session: SessionRow
    new_stages: set[int] = field(default_factory=set)


@contextmanager
def writing(broker: Broker, session_id: str) -> Iterator[Transaction]:
    """Lock the session, and commit whatever the block changed in it."""
    with broker.database.write() as connection:
        session = load_session(connection, session_id, lock=True)
        before = vars(session).copy()
        yield Transaction(broker, connection, session)
        save_session(connection, session, before)


@contextmanager
def reading(broker: Broker, session_id: str) -> Iterator[Transaction]:
    with broker.database.read() as connection:
        yield Transaction(broker, connection, load_session(connection, session_id))
