"""What a session's owner does with its webhook: hold the secret, and list and retry deliveries."""

from __future__ import annotations

from typing import Any, Literal

import orjson
import sqlalchemy as sa

from labelbroker.broker import events
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import Conflict, NotFound, quoted
from labelbroker.broker.idempotency import Once
from labelbroker.broker.paging import Page, read_page
from labelbroker.broker.requests import change
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json
from labelbroker.broker.transaction import Transaction, reading
from labelbroker.storage.schema import deliveries, sessions

Status = Literal["pending", "delivered", "failed"]


def get_secret(broker: Broker, session_id: str) -> Json:
    with reading(broker, session_id) as transaction:
        if transaction.session.webhook_secret is None:
            raise _no_webhook()
        return {"secret": transaction.session.webhook_secret}


def rotate_secret(
    broker: Broker, session_id: str, overlap_seconds: float, once: Once | None
) -> Json:
    def work(transaction: Transaction) -> Json:
        session = transaction.session
        transaction.connection.execute(
            sa.update(sessions)
            .where(sessions.c.id == session_id)
            .values(
                old_webhook_secret=session.webhook_secret,
                old_webhook_secret_until=session.now + overlap_seconds,
            )
        )
        session.webhook_secret = events.new_secret()
        return {"secret": session.webhook_secret}

    return {"secret": change(broker, session_id, work, once)["secret"]}


def list_deliveries(broker: Broker, session_id: str, status: Status | None, page: Page) -> Json:
    listing = sa.select(deliveries).where(deliveries.c.session_id == session_id)
    if status:
        listing = listing.where(deliveries.c.status == status)
    with reading(broker, session_id) as transaction:
        order = (deliveries.c.created_at, deliveries.c.id)
        return read_page(transaction.connection, listing, order, page, _view)


def retry(broker: Broker, session_id: str, delivery_id: str, once: Once | None) -> Json:
    def work(transaction: Transaction) -> Json:
        wanted = _make_due(transaction).where(deliveries.c.id == delivery_id).returning(deliveries)
        row = None if "\0" in delivery_id else transaction.connection.execute(wanted).first()
        if row is None:
            raise NotFound(
                "delivery_not_found", f"This session has no delivery {quoted(delivery_id)}."
            )
        _check_can_send(transaction)
        return {"delivery": _view(row)}

    view: Json = change(broker, session_id, work, once)["delivery"]
    return view


def retry_undelivered(broker: Broker, session_id: str, once: Once | None) -> Json:
    def work(transaction: Transaction) -> Json:
        _check_can_send(transaction)
        # One that was never tried is due already, or is being sent right now.
        stuck = _make_due(transaction).where(
            deliveries.c.status != "delivered", deliveries.c.attempts > 0
        )
        return {"retried": transaction.connection.execute(stuck).rowcount}

    return {"retried": change(broker, session_id, work, once)["retried"]}


def _make_due(transaction: Transaction) -> sa.Update:
    session = transaction.session
    of_session = sa.update(deliveries).where(deliveries.c.session_id == session.id)
    return of_session.values(status="pending", next_attempt_at=session.now)


def _check_can_send(transaction: Transaction) -> None:
    url = transaction.session.settings.webhook
    if url is None:
        raise _no_webhook()
    events.check_webhook(url, transaction.broker.config)


def _no_webhook() -> Conflict:
    return Conflict("no_webhook", "This session has no `webhook`. Set one with PATCH.")


def _view(row: sa.Row[Any]) -> Json:
    return {
        "id": row.id,
        "type": row.type,
        "status": row.status,
        "attempts": row.attempts,
        "created_at": timestamp(row.created_at),
        "last_attempt_at": timestamp(row.last_attempt_at),
        "last_result": row.last_result,
        "next_attempt_at": timestamp(row.next_attempt_at),
        "payload": orjson.loads(row.payload_json),
    }
