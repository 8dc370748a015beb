"""The sender's side of the deliveries table: lease what is due, then record how it went.

A lease only moves `next_attempt_at` into the future. If its holder dies, the events fall due
again by themselves, for any replica.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sqlalchemy as sa

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.session_row import parse_settings
from labelbroker.broker.core.shapes import Json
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


@dataclass(frozen=True)
class Attempt:
    result: str
    delivered: bool = False
    hopeless: bool = False
    retry_after: float = 0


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
        held = deliveries.c.id.in_([event.id for event in events])
        connection.execute(sa.update(deliveries).where(held).values(next_attempt_at=now + seconds))
        session = connection.execute(sa.select(sessions).where(sessions.c.id == session_id)).one()
    secrets = [session.webhook_secret]
    if session.old_webhook_secret and now < session.old_webhook_secret_until:
        secrets.append(session.old_webhook_secret)
    url = parse_settings(session.settings_json).webhook
    return Lease(session_id, now + seconds, events, url, secrets)


def settle(broker: Broker, held: Lease, attempts: Sequence[Attempt]) -> None:
    """Record the attempts on the lease's first events, and hand back the rest."""
    # After a late return or an owner's retry, these rows are no longer this lease's to change.
    still_held = sa.update(deliveries).where(deliveries.c.next_attempt_at == held.until)
    with broker.database.write() as connection:
        # The session's row first, as a request takes it, or the two could deadlock.
        owner = sa.select(sessions.c.id).where(sessions.c.id == held.session_id)
        connection.execute(owner.with_for_update(key_share=True))
        now = _now(connection)
        if attempts:
            connection.execute(
                still_held.where(deliveries.c.id == sa.bindparam("event")),
                [
                    _after(event, attempt, now, broker.config.webhook_retry_seconds)
                    for event, attempt in zip(held.events, attempts, strict=False)
                ],
            )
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


def _is_due(now: float) -> sa.ColumnElement[bool]:
    return (deliveries.c.status == "pending") & (deliveries.c.next_attempt_at <= now)


def _now(connection: sa.Connection) -> float:
    """Read once and passed as a value, since an index cannot be searched by a moving clock."""
    return connection.execute(sa.select(Now())).scalar_one()
