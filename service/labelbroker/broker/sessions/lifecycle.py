"""Creating, reading and deleting sessions."""

from __future__ import annotations

import secrets
from typing import cast

import sqlalchemy as sa

from labelbroker import learning
from labelbroker.broker.core import events, idempotency, uploads
from labelbroker.broker.core.idempotency import FirstAnswer, Once
from labelbroker.broker.core.paging import Page, PageRequest, read_page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.session_row import COLUMNS, SELECT_SESSIONS, SessionRow
from labelbroker.broker.core.settings import PartitionSettings, SessionSettings, TheorySettings
from labelbroker.broker.core.shapes import Json
from labelbroker.broker.core.transaction import Transaction, reading, writing
from labelbroker.broker.sessions import columns, drafts, planning, reassessing
from labelbroker.broker.sessions.view import Session, session_view
from labelbroker.storage.clock import Now
from labelbroker.storage.schema import sessions

_SEED_BITS = 48  # JavaScript reads it back exactly


def create(broker: Broker, settings: SessionSettings, once: Once | None) -> Session:
    session = _new_session(broker, settings)
    try:
        return _insert(broker, session, once)
    except sa.exc.IntegrityError:  # a twin of this request committed first; give its answer
        return _insert(broker, session, once)


def get(broker: Broker, session_id: str) -> Session:
    with reading(broker, session_id) as transaction:
        session = transaction.session
        if not session.is_due and not reassessing.are_warnings_outdated(transaction):
            return session_view(transaction)
    planning.catch_up(broker, session_id)
    reassessing.reassess(broker, session_id)
    with reading(broker, session_id) as transaction:
        return session_view(transaction)


def list_sessions(broker: Broker, page: PageRequest) -> Page[Session]:
    with broker.database.read() as connection:
        return read_page(
            connection,
            SELECT_SESSIONS,
            (sessions.c.created_at, sessions.c.id),
            page,
            lambda row: session_view(Transaction(broker, connection, SessionRow(*row))),
            descending=True,
        )


def delete(broker: Broker, session_id: str) -> None:
    with writing(broker, session_id) as transaction:
        transaction.connection.execute(sa.delete(sessions).where(sessions.c.id == session_id))
        uploads.drop_expired(broker, transaction.connection)
    broker.database.erase_deleted()


def _new_session(broker: Broker, settings: SessionSettings) -> SessionRow:
    config = broker.config
    columns.check_limit("budget", settings.budget, config, "max_budget")
    columns.check_limit("warmup", settings.warmup or 0, config, "max_warmup")
    if settings.webhook is not None:
        events.check_webhook(settings.webhook, config)
    defaults: Json = {}
    if settings.seed is None:
        defaults["seed"] = secrets.randbits(_SEED_BITS)
    if settings.strategy == "stratified":
        partition = settings.partition or PartitionSettings()
        if partition.by != "client" and not partition.edges and not partition.strata:
            partition = partition.model_copy(update={"strata": learning.Partition().strata})
        defaults |= {"partition": partition, "theory": settings.theory or TheorySettings()}
    session = SessionRow(id=secrets.token_hex(8), created_at=0, settings_json="")
    session.settings = settings.model_copy(update=defaults)
    drafts.declare(session, config)
    if settings.source == "stream" and settings.warmup is None:
        warmup = learning.default_warmup(len(session.schema.names) + settings.intercept)
        session.settings = session.settings.model_copy(update={"warmup": warmup})
    events.give_secret(session)
    return session


def _insert(broker: Broker, session: SessionRow, once: Once | None) -> Session:
    with broker.database.write() as connection:
        if first := idempotency.recall(broker, connection, once):
            return cast(Session, first.body)
        session.created_at = session.now = connection.execute(sa.select(Now())).scalar_one()
        connection.execute(sa.insert(sessions), {name: getattr(session, name) for name in COLUMNS})
        view = session_view(Transaction(broker, connection, session))
        if once:
            answer = FirstAnswer(view, provisional=False)
            idempotency.remember(connection, once, session.id, session.now, answer)
        return view
