"""The path that every changing request takes: once only, then on to the next stage if it is due."""

from __future__ import annotations

from collections.abc import Callable

from labelbroker.broker import idempotency
from labelbroker.broker.context import Broker
from labelbroker.broker.idempotency import FirstAnswer, Once
from labelbroker.broker.planning import advance, catch_up
from labelbroker.broker.session_view import session_view
from labelbroker.broker.state import Json
from labelbroker.broker.transaction import Transaction, reading, writing
from labelbroker.storage import WouldWait


class _PlanIsDue(Exception):
    pass


def change(
    broker: Broker,
    session_id: str,
    work: Callable[[Transaction], Json],
    once: Once | None = None,
    *,
    plan_first: bool = False,
) -> Json:
    """Do `work` in a transaction and return its answer, with the resulting `session` added.

    A change that ends a stage returns when the next is planned. With `plan_first`, a plan that is
    still under way elsewhere, or that a crash cut short, is made before the work.
    """
    try:
        answer = _commit(broker, session_id, work, once, plan_first)
    except _PlanIsDue:
        catch_up(broker, session_id)
        answer = _commit(broker, session_id, work, once, plan_first=False)
    if once:
        idempotency.expire_old(broker)
    if not answer.provisional or plan_first:
        return answer.body
    advance(broker, session_id)
    with reading(broker, session_id) as transaction:
        body = {**answer.body, "session": session_view(transaction)}
    if once:
        idempotency.make_final(broker, once, body)
    return body


def change_at_once(
    broker: Broker, session_id: str, work: Callable[[Transaction], Json], once: Once | None
) -> Json | None:
    """`change` with `plan_first`, or None and no change if there is anything to wait for."""
    if once and idempotency.is_expiry_due(broker):
        return None
    try:
        return _commit(broker, session_id, work, once, plan_first=True, wait=False).body
    except (_PlanIsDue, WouldWait):
        return None


def _commit(
    broker: Broker,
    session_id: str,
    work: Callable[[Transaction], Json],
    once: Once | None,
    plan_first: bool,
    wait: bool = True,
) -> FirstAnswer:
    with writing(broker, session_id, wait=wait) as transaction:
        connection, session = transaction.connection, transaction.session
        if first := idempotency.recall(broker, connection, once):
            return first
        if plan_first and session.is_due:
            raise _PlanIsDue
        body = {**work(transaction), "session": session_view(transaction)}
        answer = FirstAnswer(body, provisional=session.is_due)
        if once:
            idempotency.remember(connection, once, session.id, session.now, answer)
        return answer
