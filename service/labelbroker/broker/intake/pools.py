"""Adding rows to a pool."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np
import orjson
import sqlalchemy as sa

from labelbroker import tables
from labelbroker.broker.core.query_row import in_parts
from labelbroker.broker.core.refusals import Conflict, OverLimit
from labelbroker.broker.core.transaction import Transaction
from labelbroker.broker.intake.decisions import Receipt, usable_rows
from labelbroker.broker.intake.tallies import positions
from labelbroker.storage import chunks
from labelbroker.storage.schema import pool_ids
from labelbroker.tables.words import quote


def extras_of(batch: tables.Batch) -> list[bytes] | None:
    """For each chunk, a line a row with its id and data: two JSON values with a tab between.

    They wait compressed, since every line repeats the names of the columns.
    """
    if batch.ids is None and not batch.has_data:
        return None

    def line(index: int) -> bytes:
        point_id = batch.ids[index] if batch.ids else None
        return orjson.dumps(point_id) + b"\t" + (batch.data_json(index) or b"")

    parts = in_parts(range(len(batch)), chunks.CHUNK_ROWS)
    return [zlib.compress(b"\n".join(map(line, part)), level=1) for part in parts]


def collect(
    transaction: Transaction, schema: tables.Schema, batch: tables.Batch, extras: list[bytes] | None
) -> Receipt:
    session, config = transaction.session, transaction.broker.config
    if session.phase != "collecting":
        raise Conflict(
            "pool_sealed",
            "This pool has been started and takes no more points. Create a session for them.",
        )
    schema = schema.learn(batch, limits=transaction.broker.limits)
    values, skips = schema.encode(batch)
    if batch.ids is not None:
        skips = {**skips, **_register_ids(transaction, batch.ids, skips)}
    usable = usable_rows(len(batch), skips)
    if session.collected + len(usable) > config.max_pool_rows:
        raise OverLimit(
            "pool_too_large",
            f"A pool may hold {config.max_pool_rows:,} rows. Send a random part of them, or have "
            "the operator raise LABELBROKER_MAX_POOL_ROWS.",
        )
    places = positions(session, session.points_seen, batch, usable)
    # A chunk at a time, so that a large upload is not copied once more.
    for number, start in enumerate(range(0, len(batch), chunks.CHUNK_ROWS)):
        part = slice(*usable.searchsorted([start, start + chunks.CHUNK_ROWS]))
        rows, lines = usable[part], None
        if extras is not None:
            every_line = zlib.decompress(extras[number]).split(b"\n")
            lines = [every_line[row - start] for row in rows.tolist()]
        kept = chunks.KeptPoints(places[part], np.zeros(len(rows)), values[rows])
        chunks.append_collected(transaction.connection, session.id, kept, lines)
    session.schema = schema
    session.collected += len(usable)
    return Receipt(len(batch), batch.ids, skips, consumed=len(batch), collected=usable)


def _register_ids(
    transaction: Transaction, ids: Sequence[str | None], skips: dict[int, str]
) -> dict[int, str]:
    """Record the new ids, and give the reason to skip each row whose id is not new."""
    connection, session_id = transaction.connection, transaction.session.id
    named = [(i, each) for i, each in enumerate(ids) if each is not None and i not in skips]
    repeated = {}
    for part in in_parts(named):
        stored = sa.select(pool_ids.c.point_id).where(
            pool_ids.c.session_id == session_id,
            pool_ids.c.point_id.in_([point_id for _, point_id in part]),
        )
        known = set(connection.execute(stored).scalars())
        fresh = []
        for index, point_id in part:
            if point_id in known:
                repeated[index] = f"The id {quote(point_id)} is already in the pool."
            else:
                known.add(point_id)
                fresh.append({"session_id": session_id, "point_id": point_id})
        if fresh:
            connection.execute(sa.insert(pool_ids), fresh)
    return repeated
