"""Opening, finding and showing queries."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
import orjson
import sqlalchemy as sa

from labelbroker import learning, tables
from labelbroker.broker import events
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import NotFound, quoted
from labelbroker.broker.history import load_stage
from labelbroker.broker.paging import Page, read_page
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json, Session
from labelbroker.broker.transaction import Transaction, reading
from labelbroker.storage.chunks import Floats, Ints
from labelbroker.storage.schema import queries
from labelbroker.storage.statements import Statement

Status = Literal["pending", "labeled", "skipped", "cancelled"]
Item = TypeVar("Item")

_PARAMETERS_PER_STATEMENT = 5000
_IDS_PER_EVENT = 1000
_QUERY_ID = re.compile(r"([0-9a-f]{8})-([1-9][0-9]{0,8})")
_INSERT = Statement(sa.insert(queries))
_OF_SESSION = queries.c.session_id == sa.bindparam("session")
_FIND = sa.select(queries).where(
    _OF_SESSION, queries.c.number.in_(sa.bindparam("numbers", expanding=True))
)
_UPDATE = Statement(
    sa.update(queries).where(_OF_SESSION, queries.c.number == sa.bindparam("query"))
)


@dataclass(frozen=True)
class NewQueries:
    """The points to ask about, a column at a time."""

    positions: Ints
    points: Floats
    chances: learning.Chances
    point_ids: Sequence[str | None] = ()  # empty where no point has one
    data: Sequence[bytes | None] = ()
    pool_rows: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.positions)


def query_id(session: Session, number: int) -> str:
    """It carries part of the session's id, so a label sent to the wrong session is refused."""
    return f"{session.id[:8]}-{number}"


def in_parts(
    items: Sequence[Item], size: int = _PARAMETERS_PER_STATEMENT
) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def open_queries(transaction: Transaction, new: NewQueries) -> range:
    """Open these queries in the current stage, and return their numbers."""
    session = transaction.session
    numbers = range(session.queries + 1, session.queries + 1 + len(new))
    if not numbers:
        return numbers
    columns: dict[str, Sequence[object]] = {
        "session_id": [session.id] * len(new),
        "number": numbers,
        "status": ["pending"] * len(new),
        "stage": [session.stage] * len(new),
        "position": new.positions.tolist(),
        "quota_group": new.chances.group.tolist(),
        "probability": new.chances.probability.tolist(),
        "scale": new.chances.scale.tolist(),
        "point": [point.tobytes() for point in np.asarray(new.points, "<f8")],
        "point_id": new.point_ids,
        "pool_row": new.pool_rows,
        "data_json": [data.decode() if data else None for data in new.data],
    }
    given = {name: values for name, values in columns.items() if values}
    rows = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
    _INSERT.run(transaction.connection, rows)
    session.room = (
        session.room - np.bincount(new.chances.group, minlength=len(session.room))
    ).tolist()
    session.queries += len(new)
    session.pending += len(new)
    announce(transaction, numbers)
    return numbers


def announce(transaction: Transaction, numbers: Sequence[int]) -> None:
    if transaction.session.settings.webhook:
        for part in in_parts(numbers, _IDS_PER_EVENT):
            ids = [query_id(transaction.session, number) for number in part]
            events.emit(transaction, "queries.created", {"query_ids": ids})


def find_queries(transaction: Transaction, ids: Iterable[str]) -> dict[str, Json]:
    """The stored columns of those of these queries that exist, by id."""
    session = transaction.session
    matches = (_QUERY_ID.fullmatch(each) for each in ids)
    numbers = list({int(match[2]) for match in matches if match and match[1] == session.id[:8]})
    return {
        query_id(session, row.number): row._asdict()
        for part in in_parts(numbers)
        for row in transaction.connection.execute(_FIND, {"session": session.id, "numbers": part})
    }


def find_query(transaction: Transaction, wanted: str) -> Json:
    found = find_queries(transaction, [wanted])
    if not found:
        raise unknown_query(wanted)
    return found[wanted]


def unknown_query(wanted: str, place: str = "") -> NotFound:
    return NotFound(
        "query_not_found", f"{place}This session has no query {quoted(wanted)}.", query_id=wanted
    )


def update_queries(transaction: Transaction, changes: Sequence[tuple[Json, Json]]) -> None:
    """Apply each (query, new values) pair, to the database and to the query in hand."""
    if not changes:
        return
    session_id = transaction.session.id
    _UPDATE.run(
        transaction.connection,
        [{"session": session_id, "query": query["number"], **values} for query, values in changes],
    )
    for query, values in changes:
        query.update(values)


def live_holder(query: Json, session: Session) -> str | None:
    held = query["holder"] is not None and query["lease_expires_at"] > session.now
    return query["holder"] if held else None


def query_view(transaction: Transaction, query: Json) -> Json:
    """The proxy is left out on purpose: seeing a guess anchors an annotator's answer."""
    session = transaction.session
    schema = session.schema
    features = schema.describe(np.frombuffer(query["point"], "<f8"))
    holder = live_holder(query, session)
    return {
        "id": query_id(session, query["number"]),
        "point_id": query["point_id"],
        "position": query["position"],
        "x": list(features.values()) if schema.positional else features,
        "data": orjson.loads(query["data_json"] or "null"),
        "status": query["status"],
        "stage": load_stage(transaction, query["stage"]).name,
        "probability": query["probability"],
        "scale": query["scale"],
        "value": query["value"],
        "annotator": query["annotator"],
        "answered_at": timestamp(query["answered_at"]),
        "skip_reason": query["skip_reason"],
        "lease": None
        if holder is None
        else {"annotator": holder, "expires_at": timestamp(query["lease_expires_at"])},
        "history": orjson.loads(query["history_json"] or "[]"),
    }


def blind(view: Json, label_name: str | None) -> Json:
    """A query's view for someone who is to label it, with nothing that would anchor them."""
    x = view["x"]
    features = tuple(x) if isinstance(x, dict) else ()
    return {
        **view,
        "x": tables.blind_features(x, label_name) if features else x,
        "data": tables.blind_data(view["data"], features, label_name),
    }


def get_query(broker: Broker, session_id: str, wanted: str) -> Json:
    with reading(broker, session_id) as transaction:
        return query_view(transaction, find_query(transaction, wanted))


def select_queries(
    session: Session, status: Status | None, annotator: str | None
) -> sa.Select[Any]:
    """`annotator` picks the queries that they answered or now hold."""
    listing = sa.select(queries).where(queries.c.session_id == session.id)
    if status:
        listing = listing.where(queries.c.status == status)
    if annotator:
        holds = (queries.c.holder == annotator) & (queries.c.lease_expires_at > session.now)
        listing = listing.where(holds | (queries.c.annotator == annotator))
    return listing


def list_queries(
    broker: Broker, session_id: str, status: Status | None, annotator: str | None, page: Page
) -> Json:
    with reading(broker, session_id) as transaction:
        return read_page(
            transaction.connection,
            select_queries(transaction.session, status, annotator),
            (queries.c.number,),
            page,
            lambda row: query_view(transaction, row._asdict()),
        )
