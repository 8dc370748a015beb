"""After a corrected, withdrawn or late label: working out again what the plans said.

The change marks the stages that it outdates, in its own transaction. Whichever request is next
to show one of them does the work, with no lock held, so a crash leaves nothing stale on show.
"""

from __future__ import annotations

from dataclasses import asdict

import sqlalchemy as sa

from labelbroker import learning
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.shapes import notices, to_json
from labelbroker.broker.core.transaction import Transaction, reading, writing
from labelbroker.broker.sessions.snapshots import take_snapshot
from labelbroker.storage.schema import stages


def outdate(transaction: Transaction, stage: int) -> None:
    """Mark the closed stages that rest on a label of this one."""
    session, tally = transaction.session, transaction.session.tally
    closed = [number for number in _closed_stages(transaction) if number >= stage]
    tally.outdated_stages = sorted({*tally.outdated_stages, *closed})
    tally.corrections += 1
    session.tally = tally


def are_warnings_outdated(transaction: Transaction) -> bool:
    outdated = transaction.session.tally.outdated_stages
    return bool(outdated) and outdated[-1] == _closed_stages(transaction)[-1]


def reassess(broker: Broker, session_id: str, *, every_stage: bool = False) -> bool:
    """Renew the warnings and the last closed stage's error. False if nothing was out of date."""
    with reading(broker, session_id) as transaction:
        if not transaction.session.tally.outdated_stages:
            return False
    renewed = False
    with broker.turns.take(session_id):
        while _renew_one(broker, session_id, every_stage):
            renewed = True
    return renewed


def _renew_one(broker: Broker, session_id: str, every_stage: bool) -> bool:
    with reading(broker, session_id) as transaction:
        basis = transaction.session
        if not (basis.tally.outdated_stages if every_stage else are_warnings_outdated(transaction)):
            return False
        number = basis.tally.outdated_stages[-1]
        history = take_snapshot(transaction, last_stage=number).history
    progress, warnings = learning.assess(history)
    with writing(broker, session_id) as transaction:
        session, tally = transaction.session, transaction.session.tally
        if tally.corrections != basis.tally.corrections:
            return True
        transaction.connection.execute(
            sa.update(stages)
            .where(stages.c.session_id == session_id, stages.c.number == number)
            .values(progress_json=to_json(asdict(progress)))
        )
        if number == _closed_stages(transaction)[-1]:
            session.set_warnings("plan", notices(warnings))
        tally.outdated_stages = [each for each in tally.outdated_stages if each != number]
        session.tally = tally
    return True


def _closed_stages(transaction: Transaction) -> list[int]:
    closed = sa.select(stages.c.number).where(
        stages.c.session_id == transaction.session.id, stages.c.completed_at.is_not(None)
    )
    return sorted(transaction.connection.scalars(closed))
