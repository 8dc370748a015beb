"""A session's stages, as its users see them."""

from __future__ import annotations

from typing import Annotated, Any

import orjson
import sqlalchemy as sa
from typing_extensions import TypedDict

from labelbroker import learning
from labelbroker.broker.core.paging import Page, PageRequest, read_page
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.query_row import IS_FIRST
from labelbroker.broker.core.shapes import Json, doc, documented_as, timestamp_or_none
from labelbroker.broker.core.transaction import reading
from labelbroker.broker.sessions.reassessing import reassess
from labelbroker.storage.schema import queries, stages


class StageProgress(learning.Progress):
    """The default estimator's view of its own error."""


class Stage(TypedDict):
    name: Annotated[str, doc(example="pilot")]
    quota: int
    labels: int
    points_seen: int
    completed_at: str | None
    progress: Annotated[
        learning.Progress | None,
        documented_as(StageProgress | None),
        doc("The model's error when the stage ended."),
    ]
    details: Json


def list_stages(broker: Broker, session_id: str, page: PageRequest) -> Page[Stage]:
    reassess(broker, session_id, every_stage=True)
    with reading(broker, session_id) as transaction:
        connection, session = transaction.connection, transaction.session
        labeled = connection.execute(
            sa.select(queries.c.stage, sa.func.count())
            .where(queries.c.session_id == session_id, queries.c.status == "labeled", IS_FIRST)
            .group_by(queries.c.stage)
        )
        labels = {stage: count for stage, count in labeled}  # noqa: C416 (a Result has `keys`)
        of_session = stages.c.session_id == session_id
        starts = connection.scalars(
            sa.select(stages.c.first_point).where(of_session).order_by(stages.c.number)
        ).all()
        ends = [*starts[1:], session.points_seen]

        def view(row: sa.Row[Any]) -> Stage:
            streamed = ends[row.number] - row.first_point
            progress = orjson.loads(row.progress_json or "null")
            return {
                "name": row.name,
                "quota": sum(orjson.loads(row.quotas_json)),
                "labels": labels.get(row.number, 0),
                "points_seen": session.collected if session.is_pool else streamed,
                "completed_at": timestamp_or_none(row.completed_at),
                "progress": progress and learning.Progress(**progress),
                "details": orjson.loads(row.details_json),
            }

        listing = sa.select(*(column for column in stages.c if column.name != "rule_json"))
        return read_page(connection, listing.where(of_session), (stages.c.number,), page, view)
