"""Deciding a stream's points as they arrive."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from labelbroker import learning, tables
from labelbroker.broker import planning
from labelbroker.broker.columns import DesignRows
from labelbroker.broker.context import Broker
from labelbroker.broker.history import load_stage, take_snapshot
from labelbroker.broker.queries import (
    NewQueries,
    open_queries,
    query_id,
)
from labelbroker.broker.receipt import Flips, Listed, Receipt, usable_rows
from labelbroker.broker.repeats import KnownIds
from labelbroker.broker.state import Session
from labelbroker.broker.transaction import Transaction, reading
from labelbroker.storage import chunks
from labelbroker.storage.chunks import Floats, Ints, KeptPoints

_WORTH_SCREENING = 200
_COINS_AT_ONCE = 1024
_coin_block = lru_cache(maxsize=64)(learning.coins)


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
    transaction: Transaction, batch: tables.Batch, opening: planning.Prepared | None, listed: Listed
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
    coins, priorities = _coins(session.settings.seed or 0, first, len(batch))
    points = KeptPoints(first + np.arange(len(batch)), priorities, values)

    warming = usable[: _warmup_left(session) if collecting else 0]
    if collecting:
        _collect(transaction, schema, points.take(warming), opening)
    rows = usable[len(warming) :]
    if session.phase != "running" or not len(rows):
        return Receipt(len(batch), batch.ids, skips, len(batch), warming)

    flips = _flip(transaction, batch, points, rows, coins, listed)
    consumed = len(batch) if any(session.room) else int(flips.rows[-1]) + 1
    _keep_sample(transaction, points, flips.rows, first, first + consumed)
    return Receipt(len(batch), batch.ids, skips, consumed, warming, flips)


def _coins(seed: int, first: int, count: int) -> tuple[Floats, Floats]:
    """Setting up the generator costs as much as a thousand coins, so small batches share one."""
    block, offset = divmod(first, _COINS_AT_ONCE)
    if offset + count > _COINS_AT_ONCE:
        return learning.coins(seed, first, count)
    coins, priorities = _coin_block(seed, block * _COINS_AT_ONCE, _COINS_AT_ONCE)
    return coins[offset : offset + count], priorities[offset : offset + count]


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
    transaction: Transaction,
    batch: tables.Batch,
    sent: KeptPoints,
    rows: Ints,
    coins: Floats,
    listed: Listed,
) -> Flips:
    session = transaction.session
    assert session.stage is not None
    stage = load_stage(transaction, session.stage)
    index = slice(None) if len(rows) == len(batch) else rows  # a slice makes no copy
    points = DesignRows(session.settings, session.schema, sent.values).take(index)
    weighed = rows
    if listed != "all" and len(rows) >= _WORTH_SCREENING:  # a sure reject needs no probability
        close = learning.candidates(stage, points, coins[index])
        weighed, points = rows[close], points.take(close)

    ids = KnownIds(transaction, batch.ids)
    is_new = (lambda hits: ids.are_new(weighed[hits])) if batch.ids else None
    decisions = learning.decide(stage, points, coins[weighed], session.room, is_new)
    chances, accepted, reused = decisions.chances, {}, {}
    if len(decisions.accepted):
        new, again = decisions.accepted[decisions.new], decisions.accepted[~decisions.new]
        accepted = _open(transaction, batch, sent, weighed[new], chances, new)
        reused = ids.count_repeats(weighed[again], sent.values)
    weighed = weighed[: decisions.consumed]
    flipped = rows if any(session.room) else rows[rows <= weighed[-1]]
    return Flips(stage.name, flipped, weighed, chances.probability, chances.scale, accepted, reused)


def _open(
    transaction: Transaction,
    batch: tables.Batch,
    sent: KeptPoints,
    rows: Ints,
    chances: learning.Chances,
    places: Ints,
) -> dict[int, str]:
    """Open a query for each of these rows, and give the queries' ids by row."""
    indices = rows.tolist()
    new = NewQueries(
        sent.positions[rows],
        sent.values[rows],
        learning.Chances(chances.probability[places], chances.scale[places], chances.group[places]),
        point_ids=[batch.ids[row] for row in indices] if batch.ids else (),
        data=[batch.data_json(row) for row in indices] if batch.has_data else (),
    )
    numbers = open_queries(transaction, new)
    return {row: query_id(transaction.session, n) for row, n in zip(indices, numbers, strict=True)}


def _keep_sample(
    transaction: Transaction, points: KeptPoints, rows: Ints, seen_before: int, seen_after: int
) -> None:
    connection, session = transaction.connection, transaction.session
    columns = len(session.schema.names)
    before = float(learning.sample_cutoff(max(seen_before, 1), columns))
    after = float(learning.sample_cutoff(seen_after, columns))
    chunks.append_sample(connection, session.id, points, rows[points.priorities[rows] < after])
    chunks.thin_sample(connection, session.id, before, after)
