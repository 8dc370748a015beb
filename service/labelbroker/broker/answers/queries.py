"""Queries as their users see them."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
import orjson
import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker import tables
from labelbroker.broker.core.paging import Page, PageRequest, read_page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.query_row import SELECT_QUERIES, QueryRow, Status, find_query, query_id
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.shapes import doc, timestamp, timestamp_or_none
from labelbroker.broker.core.transaction import Transaction, reading
from labelbroker.broker.sessions.snapshots import load_stage
from labelbroker.broker.sessions.view import Session, SessionProgress, session_view
from labelbroker.storage.schema import queries

FeatureValues = list[float | str | None] | dict[str, float | str | None]


class Lease(TypedDict):
    annotator: str
    expires_at: str


class EarlierLabel(TypedDict):
    value: float
    annotator: str | None
    answered_at: str


class Query(TypedDict):
    id: Annotated[str, doc(example="5f0c2a9e-1")]
    point_id: Annotated[str | None, doc(example="a7")]
    position: Annotated[int, doc("The point's place, from 0, among those consumed.")]
    x: Annotated[
        FeatureValues,
        doc(
            "By feature name; a list where `features` is a count.",
            example={"carat": 0.4, "depth": 60.1},
        ),
    ]
    data: Any
    status: Status
    stage: str
    probability: float
    scale: float
    value: float | None
    annotator: str | None
    answered_at: str | None
    skip_reason: str | None
    lease: Lease | None
    history: Annotated[list[EarlierLabel], doc("Labels that were corrected, oldest first.")]


class ChangedQuery(TypedDict):
    query: Query
    session: Session | SessionProgress


def query_view(transaction: Transaction, query: QueryRow, *, every_hint: bool = False) -> Query:
    """The proxy and the guesses are left out on purpose: seeing one anchors an annotator."""
    session = transaction.session
    schema = session.schema
    row, data = np.frombuffer(query.point, "<f8"), orjson.loads(query.data_json or "null")
    features = schema.describe(row)
    lease: Lease | None = None
    if holder := query.live_holder(session.now):
        lease = {"annotator": holder, "expires_at": timestamp(query.lease_expires_at or 0)}
    return {
        "id": query_id(session, query.number),
        "point_id": query.point_id,
        "position": query.position,
        "x": list(features.values()) if schema.positional else features,
        "data": tables.with_hints(schema, row, data, every=every_hint),
        "status": query.status,
        "stage": load_stage(transaction, query.stage).name,
        "probability": query.probability,
        "scale": query.scale,
        "value": query.value,
        "annotator": query.annotator,
        "answered_at": timestamp_or_none(query.answered_at),
        "skip_reason": query.skip_reason,
        "lease": lease,
        "history": orjson.loads(query.history_json or "[]"),
    }


def changed_query(transaction: Transaction, query: QueryRow) -> ChangedQuery:
    return {"query": query_view(transaction, query), "session": session_view(transaction)}


def blind(view: Query, session: SessionRow) -> Query:
    """A query's view for someone who is to label it, with nothing that would anchor them."""
    schema, label_name, x = session.schema, session.settings.label_name, view["x"]
    named = x if isinstance(x, dict) else dict(zip(schema.feature_names, x, strict=True))
    shown = tables.shown_features(schema, named, label_name)
    return {
        **view,
        "x": shown if isinstance(x, dict) else list(map(shown.get, named)),
        "data": tables.shown_data(schema, view["data"], label_name),
    }


def blind_as_of_now(broker: Broker, session_id: str, view: Query) -> Query:
    """For an answer that may have been stored under its key before a role changed."""
    with reading(broker, session_id) as transaction:
        return blind(view, transaction.session)


def get_query(broker: Broker, session_id: str, wanted: str, *, blinded: bool) -> Query:
    with reading(broker, session_id) as transaction:
        view = query_view(transaction, find_query(transaction, wanted))
        return blind(view, transaction.session) if blinded else view


def select_queries(
    session: SessionRow, status: Status | None, annotator: str | None
) -> sa.Select[*tuple[Any, ...]]:
    """`annotator` picks the queries that they answered or now hold."""
    listing = SELECT_QUERIES.where(queries.c.session_id == session.id)
    if status:
        listing = listing.where(queries.c.status == status)
    if annotator:
        holds = (queries.c.holder == annotator) & (queries.c.lease_expires_at > session.now)
        listing = listing.where(holds | (queries.c.annotator == annotator))
    return listing


def list_queries(
    broker: Broker,
    session_id: str,
    status: Status | None,
    annotator: str | None,
    page: PageRequest,
    *,
    blinded: bool,
) -> Page[Query]:
    with reading(broker, session_id) as transaction:

        def view(row: sa.Row[*tuple[Any, ...]]) -> Query:
            query = query_view(transaction, QueryRow(*row))
            return blind(query, transaction.session) if blinded else query

        return read_page(
            transaction.connection,
            select_queries(transaction.session, status, annotator),
            (queries.c.number,),
            page,
            view,
        )
