"""Annotator tokens, which are stored only as digests."""

from __future__ import annotations

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from labelbroker.broker.context import Broker
from labelbroker.broker.errors import NotFound, quoted
from labelbroker.broker.idempotency import Once
from labelbroker.broker.paging import Page, read_page
from labelbroker.broker.requests import change
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json
from labelbroker.broker.transaction import Transaction, reading, writing
from labelbroker.storage.schema import tokens

PREFIX = "lba_"


@dataclass(frozen=True)
class Token:
    id: str
    session_id: str
    annotator: str | None


def acting_name(token: Token | None, given: str | None) -> str | None:
    """A token that was issued to a name cannot act under another."""
    return token.annotator if token and token.annotator else given


def issue(broker: Broker, session_id: str, annotator: str | None, once: Once | None) -> Json:
    token_id, secret = secrets.token_hex(8), PREFIX + secrets.token_urlsafe(32)

    def work(transaction: Transaction) -> Json:
        row = transaction.connection.execute(
            sa.insert(tokens).returning(tokens),
            {
                "id": token_id,
                "session_id": session_id,
                "digest": _digest(secret),
                "annotator": annotator,
                "created_at": transaction.session.now,
            },
        ).one()
        return {"token": _view(row)}

    view = change(broker, session_id, work, once, plan_first=True)["token"]
    # The secret is never stored, so a repeat of this request cannot show it.
    return {**view, "token": secret if view["id"] == token_id else None}


def list_tokens(broker: Broker, session_id: str, page: Page) -> Json:
    with reading(broker, session_id) as transaction:
        listing = sa.select(tokens).where(tokens.c.session_id == session_id)
        order = (tokens.c.created_at, tokens.c.id)
        return read_page(transaction.connection, listing, order, page, _view)


def revoke(broker: Broker, session_id: str, token_id: str) -> None:
    with writing(broker, session_id) as transaction:
        removal = sa.delete(tokens).where(
            tokens.c.session_id == session_id, tokens.c.id == token_id
        )
        if not token_id.isalnum() or not transaction.connection.execute(removal).rowcount:
            raise NotFound("token_not_found", f"This session has no token {quoted(token_id)}.")


def look_up(broker: Broker, secret: str) -> Token | None:
    listing = sa.select(tokens.c.id, tokens.c.session_id, tokens.c.annotator)
    with broker.database.read() as connection:
        row = connection.execute(listing.where(tokens.c.digest == _digest(secret))).first()
    return Token(*row) if row else None


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _view(row: sa.Row[Any]) -> Json:
    return {"id": row.id, "annotator": row.annotator, "created_at": timestamp(row.created_at)}
