"""Annotator tokens, which are stored only as digests."""

from __future__ import annotations

import hashlib
import secrets
from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker.broker.core.idempotency import Once
from labelbroker.broker.core.paging import Page, PageRequest, read_page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.refusals import NotFound
from labelbroker.broker.core.shapes import doc, timestamp
from labelbroker.broker.core.transaction import Transaction, reading, writing
from labelbroker.broker.sessions.changing import change
from labelbroker.storage.schema import tokens
from labelbroker.tables.words import quote

PREFIX = "lba_"


class Token(TypedDict):
    id: str
    annotator: str | None
    created_at: str


class IssuedToken(Token):
    token: Annotated[str | None, doc("Shown once. An idempotent repeat gives null.")]


@dataclass(frozen=True)
class Bearer:
    """A caller who signed in with a token."""

    id: str
    session_id: str
    annotator: str | None


def acting_name(token: Bearer | None, given: str | None) -> str | None:
    """A token that was issued to a name cannot act under another."""
    return token.annotator if token and token.annotator else given


def issue(broker: Broker, session_id: str, annotator: str | None, once: Once | None) -> IssuedToken:
    token_id, secret = secrets.token_hex(8), PREFIX + secrets.token_urlsafe(32)

    def work(transaction: Transaction) -> dict[str, Token]:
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


def list_tokens(broker: Broker, session_id: str, page: PageRequest) -> Page[Token]:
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
            raise NotFound("token_not_found", f"This session has no token {quote(token_id)}.")


def look_up(broker: Broker, secret: str) -> Bearer | None:
    listing = sa.select(tokens.c.id, tokens.c.session_id, tokens.c.annotator)
    with broker.database.read() as connection:
        row = connection.execute(listing.where(tokens.c.digest == _digest(secret))).first()
    return Bearer(*row) if row else None


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _view(row: sa.Row[Any]) -> Token:
    return {"id": row.id, "annotator": row.annotator, "created_at": timestamp(row.created_at)}
