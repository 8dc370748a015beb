"""Leases: who is working on which query."""

from __future__ import annotations

from collections import defaultdict
from typing import Annotated, Literal

import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker.broker.answers.queries import ChangedQuery, Query, blind, changed_query, query_view
from labelbroker.broker.core.idempotency import Once
from labelbroker.broker.core.paging import Page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.query_row import SELECT_QUERIES, QueryRow, find_query, save_queries
from labelbroker.broker.core.refusals import Conflict
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.shapes import doc
from labelbroker.broker.core.transaction import Transaction, reading
from labelbroker.broker.sessions.changing import change
from labelbroker.broker.sessions.view import Session, SessionProgress, session_view
from labelbroker.storage.schema import queries
from labelbroker.tables.words import quote

Reason = Literal["held_by_others", "needs_points", "needs_start", "planning", "complete"]

_OF_SESSION = (
    SELECT_QUERIES.where(queries.c.session_id == sa.bindparam("session"))
    .order_by(queries.c.number)
    .limit(sa.bindparam("limit"))
)
# Only an open query has a holder.
_OWN = _OF_SESSION.where(queries.c.holder == sa.bindparam("name"))
_FREE = _OF_SESSION.where(
    queries.c.status == "pending",
    sa.or_(
        queries.c.holder.is_(None),
        (queries.c.lease_expires_at <= sa.bindparam("now"))
        & (queries.c.holder != sa.bindparam("name")),
    ),
)


class Claim(TypedDict):
    items: list[Query]
    reason: Annotated[Reason | None, doc("Why `items` is empty.")]
    detail: str | None
    session: Session | SessionProgress


class AnnotatorTally(TypedDict):
    annotator: str | None
    labels: int
    skipped: int
    holding: int


def claim(
    broker: Broker,
    session_id: str,
    annotator: str,
    limit: int,
    lease_seconds: float,
    once: Once | None,
    *,
    blinded: bool,
) -> Claim:
    def work(transaction: Transaction) -> Claim:
        connection, session = transaction.connection, transaction.session
        asked = {"session": session_id, "name": annotator, "now": session.now, "limit": limit}
        held = [QueryRow(*row) for row in connection.execute(_OWN, asked)]
        if len(held) < limit:
            free = connection.execute(_FREE, {**asked, "limit": limit - len(held)})
            held += [QueryRow(*row) for row in free]
        for query in held:
            query.holder, query.lease_expires_at = annotator, session.now + lease_seconds
        save_queries(transaction, held)
        reason, detail = (None, None) if held else _why_empty(session)
        items = [query_view(transaction, query) for query in held]
        if blinded:
            items = [blind(item, session) for item in items]
        view = session_view(transaction)
        return {"items": items, "reason": reason, "detail": detail, "session": view}

    return change(broker, session_id, work, once, plan_first=True)


def release(
    broker: Broker, session_id: str, wanted: str, annotator: str | None, once: Once | None
) -> ChangedQuery:
    def work(transaction: Transaction) -> ChangedQuery:
        query = find_query(transaction, wanted)
        if query.status != "pending":
            raise Conflict(
                "query_not_open", f"Query {wanted} is {query.status}, so nobody holds it."
            )
        check_not_held_by_another(transaction.session, query, wanted, annotator)
        query.holder = query.lease_expires_at = None
        save_queries(transaction, [query])
        return changed_query(transaction, query)

    return change(broker, session_id, work, once)


def check_not_held_by_another(
    session: SessionRow, query: QueryRow, wanted: str, annotator: str | None
) -> None:
    """A call that names nobody acts for the session's owner, who may overrule any lease."""
    holder = query.live_holder(session.now)
    if annotator is not None and holder not in (None, annotator):
        raise Conflict(
            "held_by_another",
            f"Query {wanted} is now held by {quote(str(holder))}. Claim another.",
        )


def list_annotators(broker: Broker, session_id: str) -> Page[AnnotatorTally]:
    with reading(broker, session_id) as transaction:
        name = sa.func.coalesce(queries.c.holder, queries.c.annotator)
        counted = transaction.connection.execute(
            sa.select(name, queries.c.status, sa.func.count())
            .where(
                queries.c.session_id == session_id,
                queries.c.status.in_(["labeled", "skipped"])
                | (queries.c.lease_expires_at > transaction.session.now),
            )
            .group_by(name, queries.c.status)
        ).all()
    tallies: defaultdict[str | None, dict[str, int]] = defaultdict(dict)
    for annotator, status, count in counted:
        tallies[annotator][status] = count
    items: list[AnnotatorTally] = [
        {
            "annotator": annotator,
            "labels": tally.get("labeled", 0),
            "skipped": tally.get("skipped", 0),
            "holding": tally.get("pending", 0),
        }
        for annotator, tally in sorted(
            tallies.items(), key=lambda pair: (-pair[1].get("labeled", 0), pair[0] or "")
        )
    ]
    return {"items": items, "next_cursor": None}


def _why_empty(session: SessionRow) -> tuple[Reason, str]:
    if session.phase == "complete":
        return "complete", "The session is complete. There is nothing left to label."
    if session.pending:
        return "held_by_others", (
            "Other annotators hold every open query. More come when they answer, "
            "or when their leases expire."
        )
    if session.is_due:
        return "planning", "The next queries are being chosen. Ask again in a moment."
    if session.is_pool and session.collected:
        return "needs_start", "The pool has not been started yet."
    return "needs_points", "No query is open. The session needs more points."
