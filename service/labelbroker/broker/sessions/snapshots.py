"""Reading what the database holds of a session into the values that the statistics take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import sqlalchemy as sa

from labelbroker import learning, tables
from labelbroker.broker.core.process import StoredStage
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.transaction import Transaction
from labelbroker.broker.sessions.columns import DesignRows, learning_settings
from labelbroker.storage import chunks
from labelbroker.storage.chunks import KeptPoints
from labelbroker.storage.schema import queries, stages


@dataclass(frozen=True)
class Snapshot:
    """A session at one moment, which can be planned from or fitted with no lock held."""

    session: SessionRow
    history: learning.History
    collected: KeptPoints
    query_numbers: list[int]  # of `history.labels`


def load_stage(transaction: Transaction, number: int) -> StoredStage:
    session_id = transaction.session.id

    def read() -> StoredStage:
        row = transaction.connection.execute(
            sa.select(stages).where(stages.c.session_id == session_id, stages.c.number == number)
        ).one()
        return StoredStage(
            row.name,
            tuple(orjson.loads(row.quotas_json)),
            learning.load_rule(orjson.loads(row.rule_json)),
            orjson.loads(row.details_json),
            row.first_point,
        )

    if number in transaction.new_stages:  # it may yet be rolled back, so it must not be cached
        return read()
    return transaction.broker.stages.fetch((session_id, number), read)


def take_snapshot(
    transaction: Transaction, unsaved: KeptPoints | None = None, *, last_stage: int | None = None
) -> Snapshot:
    """`unsaved` is the end of a warm-up that the calling request has yet to store.

    With `last_stage`, the later stages and their queries are left out.
    """
    connection, session = transaction.connection, transaction.session
    schema, settings = session.schema, learning_settings(session.settings, session.schema)
    collected = chunks.load_collected(connection, session.id, schema.width)
    if unsaved is not None:
        collected = collected.followed_by(unsaved)
    sample = collected
    if not session.is_pool:
        sample = collected.followed_by(chunks.load_sample(connection, session.id, schema.width))
        cutoff = learning.sample_cutoff(session.points_seen, settings.width)
        sample = sample.take(sample.priorities < cutoff)
    last_stage = session.stage if last_stage is None else last_stage
    stage_count = 0 if last_stage is None else last_stage + 1
    of_session = (queries.c.session_id == session.id) & (queries.c.stage < stage_count)
    labeled = connection.execute(
        sa.select(*(queries.c[name] for name in _LABEL_COLUMNS))
        .where(of_session, queries.c.status == "labeled")
        .order_by(queries.c.number)
    ).all()
    asked = connection.execute(
        sa.select(queries.c.pool_row)
        .where(of_session, queries.c.pool_row.is_not(None))
        .order_by(queries.c.number)
    )
    reference = DesignRows(session.settings, schema, collected.values)
    history = learning.History(
        settings=settings,
        reference=reference,
        sample=reference
        if session.is_pool
        else DesignRows(session.settings, schema, sample.values),
        stages=tuple(load_stage(transaction, number) for number in range(stage_count)),
        labels=_labels(session, schema, labeled, stage_count),
        asked=np.array(asked.scalars().all(), dtype=np.int64),
    )
    return Snapshot(session, history, collected, [row.number for row in labeled])


_LABEL_COLUMNS = (
    "number",
    "point",
    "value",
    "stage",
    "quota_group",
    "probability",
    "repeats_json",
    "pool_row",
)


def _labels(
    session: SessionRow, schema: tables.Schema, rows: Sequence[sa.Row[Any]], stage_count: int
) -> learning.Labels:
    points = b"".join(row.point for row in rows)
    values = np.frombuffer(points, "<f8").reshape(len(rows), schema.width)
    stage = np.array([row.stage for row in rows], dtype=np.int64)
    draws = np.zeros((len(rows), stage_count), dtype=np.int64)
    draws[np.arange(len(rows)), stage] = 1
    for index, row in enumerate(rows):
        for number, count in orjson.loads(row.repeats_json or "{}").items():
            if int(number) < stage_count:
                draws[index, int(number)] += count
    return learning.Labels(
        points=DesignRows(session.settings, schema, values).take(slice(None)),
        y=np.array([row.value for row in rows], dtype=np.float64),
        stage=stage,
        group=np.array([row.quota_group for row in rows], dtype=np.int64),
        probability=np.array([row.probability for row in rows], dtype=np.float64),
        draws=draws,
        rows=np.array([row.pool_row for row in rows], dtype=np.int64) if session.is_pool else None,
    )
