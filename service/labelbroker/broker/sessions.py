"""A session's life: create, read, start, change, finish, delete."""

from __future__ import annotations

import secrets
from typing import Any

import orjson
import sqlalchemy as sa
from pydantic import ValidationError

from labelbroker import learning
from labelbroker.broker import columns, events, idempotency, planning
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import Conflict, Invalid
from labelbroker.broker.history import take_snapshot
from labelbroker.broker.idempotency import FirstAnswer, Once
from labelbroker.broker.paging import Page, read_page
from labelbroker.broker.queries import announce
from labelbroker.broker.requests import change
from labelbroker.broker.session_view import session_view, timestamp
from labelbroker.broker.settings import (
    LabelSettings,
    PartitionSettings,
    SessionChanges,
    SessionSettings,
    TheorySettings,
)
from labelbroker.broker.state import COLUMNS, SELECT_SESSIONS, Json, Session, session_from
from labelbroker.broker.transaction import Transaction, reading, writing
from labelbroker.storage.clock import Now
from labelbroker.storage.schema import queries, sessions, stages

_SEED_BITS = 48  # JavaScript reads it back exactly


class _PlanNeeded(Exception):
    pass


def create(broker: Broker, settings: SessionSettings, once: Once | None) -> Json:
    session = _new_session(broker, settings)
    try:
        return _insert(broker, session, once)
    except sa.exc.IntegrityError:  # a twin of this request committed first; give its answer
        return _insert(broker, session, once)


def get(broker: Broker, session_id: str) -> Json:
    with reading(broker, session_id) as transaction:
        if not transaction.session.is_due:
            return session_view(transaction)
    planning.catch_up(broker, session_id)
    with reading(broker, session_id) as transaction:
        return session_view(transaction)


def list_sessions(broker: Broker, page: Page) -> Json:
    with broker.database.read() as connection:
        return read_page(
            connection,
            SELECT_SESSIONS,
            (sessions.c.created_at, sessions.c.id),
            page,
            lambda row: session_view(Transaction(broker, connection, session_from(row))),
            descending=True,
        )


def delete(broker: Broker, session_id: str) -> None:
    with writing(broker, session_id) as transaction:
        transaction.connection.execute(sa.delete(sessions).where(sessions.c.id == session_id))


def start(broker: Broker, session_id: str, once: Once | None) -> Json:
    prepared: planning.Prepared | None = None

    def work(transaction: Transaction) -> Json:
        session = transaction.session
        if session.phase != "collecting":
            return {}
        if not session.collected:
            raise Conflict("no_points", "There is nothing to start from. Send points first.")
        if prepared is None or not prepared.holds_for(session):
            raise _PlanNeeded
        planning.adopt(transaction, prepared)
        return {}

    while True:
        try:
            view: Json = change(broker, session_id, work, once)["session"]
            return view
        except _PlanNeeded:
            with broker.turns.take(session_id):
                with reading(broker, session_id) as transaction:
                    if transaction.session.phase != "collecting":
                        continue
                    snapshot = take_snapshot(transaction)
                prepared = planning.prepare(broker, snapshot)


def finish(broker: Broker, session_id: str, once: Once | None) -> Json:
    def work(transaction: Transaction) -> Json:
        session = transaction.session
        if session.phase != "complete":
            _move_queries(transaction, "pending", "cancelled")
            session.pending = 0
            session.revision += 1
            planning.complete(transaction, "finished")
        return {}

    view: Json = change(broker, session_id, work, once)["session"]
    return view


def update(broker: Broker, session_id: str, changes: SessionChanges) -> Json:
    given = {name: getattr(changes, name) for name in changes.model_fields_set}
    if changes.budget is None:
        given.pop("budget", None)
    if changes.webhook is not None:
        events.check_webhook(changes.webhook, broker.config)

    def work(transaction: Transaction) -> Json:
        session, fields = transaction.session, dict(given)
        old, reached = session.settings, session.outcome == "target_reached"
        raised = fields.get("budget", old.budget) != old.budget
        if raised:
            _check_raise(broker, session, fields["budget"])
            if reached:  # the old target would end the session again at once
                fields.setdefault("target_error", None)
        if old.label and changes.label:  # new instructions must not drop the range
            fields["label"] = _merged(old.label, changes.label)
        session.settings = old.model_copy(update=fields)
        session.revision += 1
        _give_secret(session)
        retargeted = reached and session.settings.target_error != old.target_error
        if session.phase == "complete" and (raised or retargeted):
            _resume(transaction)
        return {}

    view: Json = change(broker, session_id, work)["session"]
    return view


def list_stages(broker: Broker, session_id: str, page: Page) -> Json:
    with reading(broker, session_id) as transaction:
        connection, session = transaction.connection, transaction.session
        labeled = connection.execute(
            sa.select(queries.c.stage, sa.func.count())
            .where(queries.c.session_id == session_id, queries.c.status == "labeled")
            .group_by(queries.c.stage)
        )
        labels = {stage: count for stage, count in labeled}  # noqa: C416 (a Result has `keys`)
        of_session = stages.c.session_id == session_id
        starts = connection.scalars(
            sa.select(stages.c.first_point).where(of_session).order_by(stages.c.number)
        ).all()
        ends = [*starts[1:], session.points_seen]

        def view(row: sa.Row[Any]) -> Json:
            streamed = ends[row.number] - row.first_point
            return {
                "name": row.name,
                "quota": sum(orjson.loads(row.quotas_json)),
                "labels": labels.get(row.number, 0),
                "points_seen": session.collected if session.is_pool else streamed,
                "completed_at": timestamp(row.completed_at),
                "progress": orjson.loads(row.progress_json or "null"),
                "details": orjson.loads(row.details_json),
            }

        listing = sa.select(*(column for column in stages.c if column.name != "rule_json"))
        return read_page(connection, listing.where(of_session), (stages.c.number,), page, view)


def _new_session(broker: Broker, settings: SessionSettings) -> Session:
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
    session = Session(id=secrets.token_hex(8), created_at=0, settings_json="")
    if schema := columns.declared_schema(settings, config):
        columns.check_budget(settings, schema, config)
        session.schema = schema
        if settings.source == "stream" and settings.warmup is None:
            defaults["warmup"] = learning.default_warmup(len(schema.names) + settings.intercept)
    session.settings = settings.model_copy(update=defaults)
    _give_secret(session)
    return session


def _insert(broker: Broker, session: Session, once: Once | None) -> Json:
    with broker.database.write() as connection:
        if first := idempotency.recall(broker, connection, once):
            return first.body
        session.created_at = session.now = connection.execute(sa.select(Now())).scalar_one()
        connection.execute(sa.insert(sessions), {name: getattr(session, name) for name in COLUMNS})
        view = session_view(Transaction(broker, connection, session))
        if once:
            answer = FirstAnswer(view, provisional=False)
            idempotency.remember(connection, once, session.id, session.now, answer)
        return view


def _merged(old: LabelSettings, new: LabelSettings) -> LabelSettings:
    try:
        return LabelSettings(**old.model_dump() | new.model_dump(exclude_unset=True))
    except ValidationError:
        raise Invalid("invalid_request", "`label`: min would be above max.") from None


def _give_secret(session: Session) -> None:
    if session.settings.webhook is not None and session.webhook_secret is None:
        session.webhook_secret = events.new_secret()


def _check_raise(broker: Broker, session: Session, budget: int) -> None:
    columns.check_limit("budget", budget, broker.config, "max_budget")
    if budget < session.budget:
        raise Invalid(
            "budget_lowered",
            f"`budget` can only go up from {session.budget}. To stop sooner, call `finish`.",
        )
    unsettled = session.schema_json is None or columns.learns_levels(session.schema)
    if session.settings.strategy == "stratified" and not (unsettled and session.stage is None):
        raise Conflict(
            "budget_fixed",
            "Strategy 'stratified' splits its budget in advance, so it cannot be raised. "
            "Create a new session, or use strategy 'adaptive'.",
        )


def _resume(transaction: Transaction) -> None:
    """Cancelled queries open again, so that their stage stays the fair draw that it was."""
    session = transaction.session
    session.phase = "collecting" if session.stage is None else "running"
    session.outcome = None
    reopened = _move_queries(transaction, "cancelled", "pending")
    session.pending = len(reopened)
    announce(transaction, reopened)


def _move_queries(transaction: Transaction, status: str, new_status: str) -> list[int]:
    moved = transaction.connection.execute(
        sa.update(queries)
        .where(queries.c.session_id == transaction.session.id, queries.c.status == status)
        .values(status=new_status, holder=None, lease_expires_at=None)
        .returning(queries.c.number)
    )
    return sorted(moved.scalars())
