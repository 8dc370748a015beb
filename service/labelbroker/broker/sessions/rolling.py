"""Rolling rounds: opening the next round for an idle annotator while queries are still out."""

from __future__ import annotations

import sqlalchemy as sa

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.query_row import IS_FIRST
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.transaction import Transaction, reading, writing
from labelbroker.broker.sessions import planning, reassessing
from labelbroker.broker.sessions.snapshots import load_stage, take_snapshot
from labelbroker.storage.schema import queries

_OPEN_IN_STAGE = sa.select(sa.func.count()).where(
    queries.c.session_id == sa.bindparam("session"),
    queries.c.status == "pending",
    queries.c.stage == sa.bindparam("stage"),
    IS_FIRST,
)


def is_mostly_in(still_open: int, quota: int) -> bool:
    return 2 * still_open < quota


def may_roll(transaction: Transaction) -> bool:
    """Whether an annotator with nothing to do should have the next round planned now."""
    session = transaction.session
    if session.settings.rounds != "rolling" or session.phase != "running" or session.stage is None:
        return False
    is_spent = session.labels + session.pending >= session.budget
    if is_spent or not session.pending or any(session.room) or session.tally.awaits_labels:
        return False
    asked = {"session": session.id, "stage": session.stage}
    still_open = transaction.connection.execute(_OPEN_IN_STAGE, asked).scalar_one()
    return is_mostly_in(still_open, sum(load_stage(transaction, session.stage).quotas))


def roll(broker: Broker, session_id: str) -> None:
    """Open the next round, unless the plan is to end: that must rest on every label."""
    with planning.turn_if_few_wait(broker, session_id) as has_turn:
        while has_turn and not _try_to_roll(broker, session_id):
            pass


def _try_to_roll(broker: Broker, session_id: str) -> bool:
    with reading(broker, session_id) as transaction:
        if not may_roll(transaction):
            return True
        snapshot = take_snapshot(transaction)
    prepared = planning.prepare(broker, snapshot)
    with writing(broker, session_id) as transaction:
        session = transaction.session
        if _footing(session) != _footing(prepared.basis):
            return False
        if prepared.plan.stage is None:
            session.await_labels(True)
        else:
            closing, has_moved = session.stage or 0, session.revision != prepared.basis.revision
            planning.adopt(transaction, prepared)
            if has_moved:
                reassessing.outdate(transaction, closing)
    return True


def _footing(session: SessionRow) -> tuple[object, ...]:
    """What a plan cannot outlive. Labels may come in meanwhile, or a busy team would undo each."""
    return (
        session.phase,
        session.stage,
        session.settings_json,
        session.points_seen,
        session.labels + session.pending,
        session.skipped,
    )
