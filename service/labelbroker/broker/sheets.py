"""Queries and labels as spreadsheets: the sheet to fill in, its return, and the export."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from labelbroker import learning, tables
from labelbroker.broker.context import Broker
from labelbroker.broker.history import take_snapshot
from labelbroker.broker.labels import Answer
from labelbroker.broker.queries import Status, blind, query_view, select_queries
from labelbroker.broker.state import Json, Session, to_json
from labelbroker.broker.transaction import Transaction, reading
from labelbroker.storage.schema import queries

SheetFormat = Literal["csv", "xlsx"]

_EXPORTED = ("label", "annotator", "stage", "probability", "scale", "weight")
# The names that the labels reader looks for, which no feature or data column may shadow.
_READ_BACK = ("value", "label", "annotator")


def query_sheet(
    broker: Broker,
    session_id: str,
    status: Status | None,
    annotator: str | None,
    sheet_format: SheetFormat,
) -> bytes:
    with reading(broker, session_id) as transaction:
        session, items = transaction.session, _all_queries(transaction, status, annotator)
    items = [blind(item, session.settings.label_name) for item in items]
    return _sheet(session, items, ("value",), _READ_BACK, sheet_format)


def read_answers(
    broker: Broker,
    session_id: str,
    upload: tables.Upload,
    options: tables.ReadOptions,
    annotator: str | None,
) -> list[Answer]:
    with reading(broker, session_id) as transaction:
        label_name = transaction.session.settings.label_name
    return [
        Answer(
            each.query_id,
            None if each.skip else each.value,
            each.annotator or annotator,
            place=f"Row {each.row}: ",
        )
        for each in tables.read_labels(upload, label_name, options, broker.limits)
    ]


def export_items(broker: Broker, session_id: str) -> list[Json]:
    return _export(broker, session_id)[1]


def export_sheet(broker: Broker, session_id: str, sheet_format: SheetFormat) -> bytes:
    session, items = _export(broker, session_id)
    return _sheet(session, items, _EXPORTED, _EXPORTED, sheet_format)


def _export(broker: Broker, session_id: str) -> tuple[Session, list[Json]]:
    with reading(broker, session_id) as transaction:
        session, labeled = transaction.session, _all_queries(transaction, "labeled", None)
        if not labeled:
            return session, []
        history = take_snapshot(transaction).history
    weights = learning.weights(history).tolist()
    fields = ("query_id", "point_id", "x", "data", *_EXPORTED)
    rows = (
        {**query, "label": query["value"], "weight": weight}
        for query, weight in zip(labeled, weights, strict=True)
    )
    return session, [{field: row[field] for field in fields} for row in rows]


def _all_queries(
    transaction: Transaction, status: Status | None, annotator: str | None
) -> list[Json]:
    listing = select_queries(transaction.session, status, annotator).order_by(queries.c.number)
    rows = transaction.connection.execute(listing).all()
    views = (query_view(transaction, row._asdict()) for row in rows)
    return [{**view, "query_id": view["id"]} for view in views]


def _sheet(
    session: Session,
    items: list[Json],
    last_columns: Sequence[str],
    reserved: Sequence[str],
    sheet_format: SheetFormat,
) -> bytes:
    features = [each.name for each in session.schema.features] if session.schema_json else []
    if items and isinstance(items[0]["x"], dict):  # blinding may have taken some out
        features = list(items[0]["x"])
    extras = [_data_columns(item["data"]) for item in items]
    keys = list(dict.fromkeys(key for extra in extras for key in extra))
    taken = ["query_id", "point_id", *reserved]
    header = ["query_id", "point_id"]
    for prefix, names in (("x.", features), ("data.", keys)):
        for name in names:
            while any(tables.same_name(name, other) for other in taken):
                name = prefix + name
            taken.append(name)
            header.append(name)
    rows = [
        [
            item["query_id"],
            item["point_id"],
            *(item["x"].values() if isinstance(item["x"], dict) else item["x"]),
            *(_cell(extra.get(key)) for key in keys),
            *(item[column] for column in last_columns),
        ]
        for item, extra in zip(items, extras, strict=True)
    ]
    return tables.write_sheet([*header, *last_columns], rows, sheet_format)


def _data_columns(data: object) -> Json:
    if isinstance(data, dict):
        return data
    return {} if data is None else {"data": data}


def _cell(value: object) -> str | float | None:
    if value is None or (isinstance(value, str | int | float) and not isinstance(value, bool)):
        return value
    return to_json(value)
