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
from labelbroker.broker.core.query_row import IS_FIRST
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.transaction import Transaction
from labelbroker.broker.sessions.columns import DesignRows, learning_settings
from labelbroker.storage import chunks
from labelbroker.storage.chunks import Floats, Ints, KeptPoints
from labelbroker.storage.schema import queries, stages


@dataclass(frozen=True)
class Snapshot:
    """A session at one moment, which can be planned from or fitted with no lock held."""

    session: SessionRow
    history: learning.History
    collected: KeptPoints
    # Of each of `history.labels`:
    query_numbers: list[int]  # 0 for a known label
    labeled_rows: Floats  # raw
    typed_labels: Floats  # before any logarithm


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
        .where(of_session, queries.c.status == "labeled", IS_FIRST)
        .order_by(queries.c.number)
    ).all()
    asked = connection.execute(
        sa.select(queries.c.pool_row)
        .where(of_session, queries.c.pool_row.is_not(None))
        .order_by(queries.c.number)
    )
    reference = DesignRows(session.settings, schema, collected.values)
    known = known_rows(schema, collected.values)
    values, typed = _labeled(schema, collected, known, labeled)
    history = learning.History(
        settings=settings,
        reference=reference,
        sample=reference
        if session.is_pool
        else DesignRows(session.settings, schema, sample.values),
        stages=tuple(load_stage(transaction, number) for number in range(stage_count)),
        labels=_labels(session, values, typed, known, labeled, stage_count),
        asked=np.array([*known.tolist(), *asked.scalars()], dtype=np.int64),
        waiting=session.pending if last_stage == session.stage else 0,
    )
    numbers = [0] * len(known) + [row.number for row in labeled]
    return Snapshot(session, history, collected, numbers, values, typed)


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


def known_rows(schema: tables.Schema, values: Floats) -> Ints:
    cells = schema.fact(values, "label")
    return np.flatnonzero([] if cells is None else ~np.isnan(cells))


def _labeled(
    schema: tables.Schema, collected: KeptPoints, known: Ints, rows: Sequence[sa.Row[Any]]
) -> tuple[Floats, Floats]:
    """The raw rows and the labels: the known ones, and then the answers."""
    answered = np.frombuffer(b"".join(row.point for row in rows), "<f8")
    values = np.vstack([collected.values[known], answered.reshape(len(rows), schema.width)])
    given = schema.fact(values[: len(known)], "label")
    return values, np.array(
        [*(() if given is None else given), *(row.value for row in rows)], float
    )


def _labels(
    session: SessionRow,
    values: Floats,
    typed: Floats,
    known: Ints,
    rows: Sequence[sa.Row[Any]],
    stage_count: int,
) -> learning.Labels:
    def column(name: str, if_known: float, kind: type) -> Any:
        return np.array([if_known] * len(known) + [getattr(row, name) for row in rows], kind)

    stage = column("stage", learning.KNOWN, np.int64)
    draws = (stage[:, None] == np.arange(stage_count)).astype(np.int64)
    for index, row in enumerate(rows, len(known)):
        for number, count in orjson.loads(row.repeats_json or "{}").items():
            if int(number) < stage_count:
                draws[index, int(number)] += count
    pool_rows = [*known.tolist(), *(row.pool_row for row in rows)]
    return learning.Labels(
        points=DesignRows(session.settings, session.schema, values).take(slice(None)),
        y=np.log(typed) if session.settings.logs_label else typed,
        stage=stage,
        group=column("quota_group", 0, np.int64),
        probability=column("probability", 1.0, np.float64),
        draws=draws,
        rows=np.array(pool_rows, dtype=np.int64) if session.is_pool else None,
    )
