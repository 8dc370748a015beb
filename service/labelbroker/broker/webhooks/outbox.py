"""The sender's side of the deliveries table: lease what is due, then record how it went.

A lease only moves `next_attempt_at` into the future. If its holder dies, the events fall due
again by themselves, for any replica.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import sqlalchemy as sa

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.refusals import NotFound
from labelbroker.broker.core.session_row import SessionRow, load_session, parse_settings
from labelbroker.broker.core.shapes import Json, Notice
from labelbroker.broker.core.transaction import writing
from labelbroker.broker.webhooks import holds
from labelbroker.storage.clock import Now
from labelbroker.storage.schema import deliveries, sessions

EVENTS_PER_LEASE = 50
_PRUNED_AT_ONCE = 1000
_JITTER = 0.1


class Event(NamedTuple):
    id: str
    attempts: int
    body: str


@dataclass(frozen=True)
class Lease:
    """One session's due events, oldest first, with where to send them and how to sign them."""

    session_id: str
    until: float
    events: list[Event]
    url: str | None = field(repr=False)
    secrets: list[str] = field(repr=False)
    is_gone: bool = False


@dataclass(frozen=True)
class Attempt:
    result: str
    delivered: bool = False
    hopeless: bool = False
    retry_after: float = 0
    hold: Notice | None = None


def due_sessions(broker: Broker) -> list[tuple[str, str | None]]:
    """The id and webhook of each session that has events due, the longest waiting first."""
    with broker.database.read() as connection:
        due = (
            sa.select(
                deliveries.c.session_id, sa.func.min(deliveries.c.next_attempt_at).label("at")
            )
            .where(_is_due(_now(connection)))
            .group_by(deliveries.c.session_id)
            .subquery()
        )
        listing = sa.select(sessions.c.id, sessions.c.settings_json).join(
            due, due.c.session_id == sessions.c.id
        )
        rows = connection.execute(listing.order_by(due.c.at)).all()
    return [(row.id, parse_settings(row.settings_json).webhook) for row in rows]


def lease(broker: Broker, session_id: str, seconds: float) -> Lease | None:
    with broker.database.write() as connection:
        now = _now(connection)
        rows = connection.execute(
            sa.select(deliveries.c.id, deliveries.c.attempts, deliveries.c.payload_json)
            .where(deliveries.c.session_id == session_id, _is_due(now))
            # Fresh events go first, so that some which the receiver chokes on cannot starve them.
            .order_by(deliveries.c.attempts, deliveries.c.created_at, deliveries.c.id)
            .limit(EVENTS_PER_LEASE)
            .with_for_update(skip_locked=True)
        )
        events = [Event(*row) for row in rows]
        if not events:
            return None
        session = load_session(connection, session_id)
        resumes_at = _throttled_until(connection, session)
        until = resumes_at if resumes_at > now else now + seconds
        held = deliveries.c.id.in_([event.id for event in events])
        connection.execute(sa.update(deliveries).where(held).values(next_attempt_at=until))
        if resumes_at > now:
            return None
        keys = connection.execute(sa.select(sessions).where(sessions.c.id == session_id)).one()
    secrets = [keys.webhook_secret]
    if keys.old_webhook_secret and now < keys.old_webhook_secret_until:
        secrets.append(keys.old_webhook_secret)
    is_gone = holds.is_under(session, holds.GONE)
    return Lease(session_id, until, events, session.settings.webhook, secrets, is_gone)


def settle(broker: Broker, held: Lease, attempts: Sequence[Attempt]) -> None:
    """Record the attempts on the lease's first events, and hand back the rest."""
    # After a late return or an owner's retry, these rows are no longer this lease's to change.
    still_held = sa.update(deliveries).where(deliveries.c.next_attempt_at == held.until)
    # The session's row first, as a request takes it, or the two could deadlock.
    with suppress(NotFound), writing(broker, held.session_id) as transaction:
        connection, session = transaction.connection, transaction.session
        now = _now(connection)
        if attempts:
            connection.execute(
                still_held.where(deliveries.c.id == sa.bindparam("event")),
                [
                    _after(event, attempt, now, broker.config.webhook_retry_seconds)
                    for event, attempt in zip(held.events, attempts, strict=False)
                ],
            )
            # Another replica may have met a 410 meanwhile, or the owner set another webhook.
            still_open = not (held.is_gone or holds.is_under(session, holds.GONE))
            if still_open and session.settings.webhook == held.url:
                holds.set_hold(session, attempts[-1].hold)
        if untried := [event.id for event in held.events[len(attempts) :]]:
            connection.execute(
                still_held.where(deliveries.c.id.in_(untried)).values(next_attempt_at=now)
            )


def prune(broker: Broker) -> bool:
    """Drop some of the deliveries that ended long ago, and say whether more are left."""
    with broker.database.read() as connection:
        oldest_kept = _now(connection) - broker.config.webhook_keep_seconds
        old = (deliveries.c.status != "pending") & (deliveries.c.last_attempt_at < oldest_kept)
        ids = connection.scalars(sa.select(deliveries.c.id).where(old).limit(_PRUNED_AT_ONCE)).all()
    if ids:
        free = sa.select(deliveries.c.id).where(deliveries.c.id.in_(ids), old)
        with broker.database.write() as connection:
            unlocked = free.with_for_update(skip_locked=True)
            connection.execute(sa.delete(deliveries).where(deliveries.c.id.in_(unlocked)))
    return len(ids) == _PRUNED_AT_ONCE


def _after(event: Event, attempt: Attempt, now: float, waits: Sequence[float]) -> Json:
    # The remainder gives a failed event the whole schedule again when its owner retries it.
    step = event.attempts % (len(waits) + 1)
    status, next_attempt_at = "delivered" if attempt.delivered else "failed", None
    if not (attempt.delivered or attempt.hopeless) and step < len(waits):
        wait = max(waits[step], attempt.retry_after)
        status, next_attempt_at = "pending", now + wait * (1 + _JITTER * random.random())
    return {
        "event": event.id,
        "status": status,
        "attempts": event.attempts + 1,
        "last_attempt_at": now,
        "last_result": attempt.result,
        "next_attempt_at": next_attempt_at,
    }


def _throttled_until(connection: sa.Connection, session: SessionRow) -> float:
    """When the event that the receiver last turned away is tried again, or 0."""
    if not holds.is_under(session, holds.THROTTLED):
        return 0
    latest = (
        sa.select(deliveries.c.next_attempt_at)
        .where(deliveries.c.session_id == session.id, deliveries.c.status == "pending")
        .where(deliveries.c.attempts > 0)
        .order_by(deliveries.c.last_attempt_at.desc(), deliveries.c.next_attempt_at.desc())
    )
    return connection.scalar(latest.limit(1)) or 0


def _is_due(now: float) -> sa.ColumnElement[bool]:
    return (deliveries.c.status == "pending") & (deliveries.c.next_attempt_at <= now)


def _now(connection: sa.Connection) -> float:
    """Read once and passed as a value, since an index cannot be searched by a moving clock."""
    return connection.execute(sa.select(Now())).scalar_one()
