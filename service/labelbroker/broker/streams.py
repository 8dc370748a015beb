"""Deciding a stream's points as they arrive."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import orjson
import sqlalchemy as sa

from labelbroker import learning, tables
from labelbroker.broker import planning
from labelbroker.broker.columns import DesignRows
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import quoted
from labelbroker.broker.history import load_stage, take_snapshot
from labelbroker.broker.queries import (
    NewQuery,
    find_queries,
    in_parts,
    open_queries,
    query_id,
    update_queries,
)
from labelbroker.broker.receipt import Flips, Receipt, usable_rows
from labelbroker.broker.state import Session, to_json
from labelbroker.broker.transaction import Transaction, reading
from labelbroker.storage import chunks
from labelbroker.storage.chunks import Floats, Ints, KeptPoints
from labelbroker.storage.schema import queries


@dataclass
class WarmUpEnds(Exception):
    """The batch completes the warm-up, and the first stage must be planned outside the lock."""

    session: Session
    schema: tables.Schema
    last_points: KeptPoints

    def plan(self, broker: Broker) -> planning.Prepared | None:
        with reading(broker, self.session.id) as transaction:
            session = transaction.session
            if session.points_seen != self.session.points_seen or session.phase != "collecting":
                return None
            basis = replace(session)
            session.schema = self.schema
            session.points_seen = int(self.last_points.positions[-1]) + 1
            snapshot = take_snapshot(transaction, self.last_points)
        return replace(planning.prepare(broker, snapshot), basis=basis)


def decide(
    transaction: Transaction, batch: tables.Batch, opening: planning.Prepared | None
) -> Receipt:
    """Collect the batch's share of the warm-up, and flip coins for the rest while there is room."""
    session = transaction.session
    collecting = session.phase == "collecting"
    if not collecting and not (session.phase == "running" and any(session.room)):
        return Receipt(len(batch), batch.ids, {}, consumed=0)
    first = session.points_seen
    schema = _learn_levels(transaction, batch) if collecting else session.schema
    values, skips = schema.encode(batch)
    usable = usable_rows(len(batch), skips)
    coins, priorities = learning.coins(session.settings.seed or 0, first, len(batch))
    points = KeptPoints(first + np.arange(len(batch)), priorities, values)

    warming = usable[: _warmup_left(session) if collecting else 0]
    if collecting:
        _collect(transaction, schema, points.take(warming), opening)
    rows = usable[len(warming) :]
    if session.phase != "running" or not len(rows):
        return Receipt(len(batch), batch.ids, skips, len(batch), warming)

    flips = _flip(transaction, batch, points, rows, coins)
    consumed = len(batch) if any(session.room) else int(flips.rows[-1]) + 1
    _keep_sample(transaction, points, flips.rows, first, first + consumed)
    return Receipt(len(batch), batch.ids, skips, consumed, warming, flips)


def _warmup_left(session: Session) -> int:
    return (session.settings.warmup or 0) - session.collected


def _learn_levels(transaction: Transaction, batch: tables.Batch) -> tables.Schema:
    """Levels come from the warm-up's rows alone, so that they do not depend on the batching."""
    schema, limits = transaction.session.schema, transaction.broker.limits
    left = stop = _warmup_left(transaction.session)
    while True:
        learned = schema.learn(batch, stop, limits=limits)
        unusable = sum(index < stop for index in learned.encode(batch)[1])
        if stop >= len(batch) or stop - unusable >= left:
            return learned
        stop = left + unusable


def _collect(
    transaction: Transaction,
    schema: tables.Schema,
    points: KeptPoints,
    opening: planning.Prepared | None,
) -> None:
    session = transaction.session
    ends = len(points) == _warmup_left(session)
    if ends and not (opening and opening.holds_for(session)):
        raise WarmUpEnds(session, schema, points)
    chunks.append_collected(transaction.connection, session.id, points)
    session.schema = schema
    session.collected += len(points)
    if ends and opening:
        session.points_seen = int(points.positions[-1]) + 1
        planning.adopt(transaction, opening)


def _flip(
    transaction: Transaction, batch: tables.Batch, sent: KeptPoints, rows: Ints, coins: Floats
) -> Flips:
    session, values, first = transaction.session, sent.values, int(sent.positions[0])
    assert session.stage is not None
    stage = load_stage(transaction, session.stage)
    index = slice(None) if len(rows) == len(batch) else rows  # a slice makes no copy
    points = DesignRows(session.settings, session.schema, values).take(index)
    ids = batch.ids or [None] * len(batch)
    numbers: dict[str, int] = {}

    def is_new(hits: Ints) -> learning.Bools:
        hit_ids = [ids[row] for row in rows[hits].tolist()]
        numbers.update(_query_numbers(transaction, [each for each in hit_ids if each is not None]))
        seen, new = set(numbers), np.ones(len(hits), dtype=bool)
        for place, point_id in enumerate(hit_ids):
            if point_id is not None:
                new[place] = point_id not in seen
                seen.add(point_id)
        return new

    decisions = learning.decide(
        stage, points, coins[index], session.room, None if batch.ids is None else is_new
    )
    chances = decisions.chances
    places = decisions.accepted[decisions.new]
    new = [
        NewQuery(
            ids[row],
            first + row,
            None,
            group,
            probability,
            scale,
            values[row],
            batch.data_json(row),
        )
        for row, group, probability, scale in zip(
            *(
                each[places].tolist()
                for each in (rows, chances.group, chances.probability, chances.scale)
            ),
            strict=True,
        )
    ]
    opened = open_queries(transaction, new)
    numbers.update(
        (q.point_id, n) for q, n in zip(new, opened, strict=True) if q.point_id is not None
    )
    reused = {
        place: query_id(session, numbers[point_id])
        for place in decisions.accepted[~decisions.new].tolist()
        if (point_id := ids[rows[place]]) in numbers
    }
    if reused:
        _count_repeats(transaction, [(wanted, values[rows[at]]) for at, wanted in reused.items()])
    accepted = {at: query_id(session, n) for at, n in zip(places.tolist(), opened, strict=True)}
    consumed = rows[: decisions.consumed]
    return Flips(stage.name, consumed, chances.probability, chances.scale, accepted, reused)


def _query_numbers(transaction: Transaction, point_ids: list[str]) -> dict[str, int]:
    listing = sa.select(queries.c.point_id, queries.c.number).where(
        queries.c.session_id == transaction.session.id
    )
    return {
        point_id: number
        for part in in_parts(point_ids)
        for point_id, number in transaction.connection.execute(
            listing.where(queries.c.point_id.in_(part))
        )
    }


def _count_repeats(transaction: Transaction, repeats: list[tuple[str, Floats]]) -> None:
    """A point accepted twice counts twice, or the likeliest points would weigh too little."""
    session = transaction.session
    found = find_queries(transaction, (wanted for wanted, _ in repeats))
    features = len(session.schema.features)
    counts: Counter[str] = Counter()
    clash = None
    for wanted, point in repeats:
        stored = np.frombuffer(found[wanted]["point"], "<f8")
        if np.allclose(stored[:features], point[:features], rtol=1e-12, atol=0):
            counts[wanted] += 1
        else:
            clash = found[wanted]["point_id"]
    changes = []
    for wanted, count in counts.items():
        by_stage = Counter(orjson.loads(found[wanted]["repeats_json"] or "{}"))
        by_stage[str(session.stage)] += count
        changes.append((found[wanted], {"repeats_json": to_json(dict(by_stage))}))
    update_queries(transaction, changes)
    if clash is not None:
        message = (
            f"The id {quoted(clash)} came again with other feature values, and that point was left "
            "out. Give every point its own id, or send none."
        )
        session.set_warnings("ids", [learning.Notice("id_conflict", message)])


def _keep_sample(
    transaction: Transaction, points: KeptPoints, rows: Ints, seen_before: int, seen_after: int
) -> None:
    connection, session = transaction.connection, transaction.session
    columns = len(session.schema.names)
    before = float(learning.sample_cutoff(max(seen_before, 1), columns))
    after = float(learning.sample_cutoff(seen_after, columns))
    chunks.append_sample(connection, session.id, points, rows[points.priorities[rows] < after])
    chunks.thin_sample(connection, session.id, before, after)
