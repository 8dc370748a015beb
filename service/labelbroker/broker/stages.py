"""A session's stages, as its users see them."""

from __future__ import annotations

from typing import Any

import orjson
import sqlalchemy as sa

from labelbroker.broker.context import Broker
from labelbroker.broker.paging import Page, read_page
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json
from labelbroker.broker.transaction import reading
from labelbroker.storage.schema import queries, stages


def list_stages(broker: Broker, session_id: str, page: Page) -> Json:
    with reading(broker, session_id) as transaction:
        connection, session = transaction.connection, transaction.session
        labeled = connection.execute(
            sa.select(queries.c.stage, sa.func.count())
            .where(queries.c.session_id == session_id, queries.c.status == "labeled")
            .group_by(queries.c.stage)
        )
        labels = {stage: count for stage, count in labeled}  # noqa: C416 (a Result has `keys`)
        of_session = stages.c.session_id == session_id
        starts = connection.scalars(
            sa.select(stages.c.first_point).where(of_session).order_by(stages.c.number)
        ).all()
        ends = [*starts[1:], session.points_seen]

        def view(row: sa.Row[Any]) -> Json:
            streamed = ends[row.number] - row.first_point
            return {
                "name": row.name,
                "quota": sum(orjson.loads(row.quotas_json)),
                "labels": labels.get(row.number, 0),
                "points_seen": session.collected if session.is_pool else streamed,
                "completed_at": timestamp(row.completed_at),
                "progress": orjson.loads(row.progress_json or "null"),
                "details": orjson.loads(row.details_json),
            }

        listing = sa.select(*(column for column in stages.c if column.name != "rule_json"))
        return read_page(connection, listing.where(of_session), (stages.c.number,), page, view)
