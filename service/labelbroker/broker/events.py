"""Webhook events, written in the same transaction as their cause."""

from __future__ import annotations

import base64
import secrets
from typing import Literal

import httpx
import sqlalchemy as sa

from labelbroker.broker.errors import Invalid, quoted
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json, to_json
from labelbroker.broker.transaction import Transaction
from labelbroker.config import Config
from labelbroker.storage.schema import deliveries

EventType = Literal["queries.created", "stage.completed", "session.completed"]


def emit(transaction: Transaction, event: EventType, data: Json) -> None:
    session = transaction.session
    if session.settings.webhook is None:
        return
    payload = {
        "type": event,
        "timestamp": timestamp(session.now),
        "data": {"session_id": session.id, **data},
    }
    transaction.connection.execute(
        sa.insert(deliveries),
        {
            "id": f"msg_{secrets.token_hex(12)}",
            "session_id": session.id,
            "type": event,
            "created_at": session.now,
            "status": "pending",
            "attempts": 0,
            "next_attempt_at": session.now,
            "payload_json": to_json(payload),
        },
    )


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def check_webhook(url: str, config: Config) -> None:
    try:
        parsed = httpx.URL(url)
    except (httpx.InvalidURL, ValueError):
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.raw_host:
        raise Invalid("invalid_webhook", "`webhook` must be an http or https URL.")
    host = parsed.raw_host.decode()
    if not {host, parsed.netloc.decode()} & {allowed.lower() for allowed in config.webhook_hosts}:
        raise Invalid(
            "webhook_host_not_allowed",
            f"This service may not call {quoted(host)}. "
            "Its operator can add the host to LABELBROKER_WEBHOOK_HOSTS.",
        )
