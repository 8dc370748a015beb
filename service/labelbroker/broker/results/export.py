"""Every labeled point with its weight, as JSON or as a sheet."""

from __future__ import annotations

from typing import Annotated, Any, Final

from typing_extensions import TypedDict

from labelbroker import learning
from labelbroker.broker.answers.queries import FeatureValues, Query
from labelbroker.broker.answers.sheets import SheetFormat, all_queries, write_sheet
from labelbroker.broker.core.paging import Page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.shapes import Json, doc
from labelbroker.broker.core.transaction import reading
from labelbroker.broker.sessions.snapshots import take_snapshot

_LAST_COLUMNS: Final = ("label", "annotator", "stage", "probability", "scale", "weight")


class ExportedLabel(TypedDict):
    query_id: str
    point_id: str | None
    x: FeatureValues
    data: Any
    label: float
    annotator: str | None
    stage: str
    probability: float
    scale: float
    weight: Annotated[float, doc("The family's fit weighted by it gives the `weighted` model.")]


def as_page(broker: Broker, session_id: str) -> Page[ExportedLabel]:
    return {"items": _export(broker, session_id)[2], "next_cursor": None}


def as_sheet(broker: Broker, session_id: str, sheet_format: SheetFormat) -> bytes:
    session, labeled, items = _export(broker, session_id)
    columns: Json = {name: [item[name] for item in items] for name in _LAST_COLUMNS}
    return write_sheet(session, labeled, columns, _LAST_COLUMNS, sheet_format)


def _export(broker: Broker, session_id: str) -> tuple[SessionRow, list[Query], list[ExportedLabel]]:
    with reading(broker, session_id) as transaction:
        session, labeled = (
            transaction.session,
            all_queries(transaction, "labeled", None, every_hint=True),
        )
        if not labeled:
            return session, [], []
        history = take_snapshot(transaction).history
    return session, labeled, [*map(_exported, labeled, learning.weights(history).tolist())]


def _exported(query: Query, weight: float) -> ExportedLabel:
    assert query["value"] is not None
    return {
        "query_id": query["id"],
        "point_id": query["point_id"],
        "x": query["x"],
        "data": query["data"],
        "label": query["value"],
        "annotator": query["annotator"],
        "stage": query["stage"],
        "probability": query["probability"],
        "scale": query["scale"],
        "weight": weight,
    }
