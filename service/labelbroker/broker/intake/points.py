"""Offering points to a session: read outside the lock, then decide and store inside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, NotRequired

import orjson
from typing_extensions import TypedDict

from labelbroker import tables
from labelbroker.broker.core.idempotency import Once
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.shapes import Notice, doc, documented_as, notices
from labelbroker.broker.core.transaction import Transaction, reading
from labelbroker.broker.intake import pools, streams
from labelbroker.broker.intake.decisions import Decision, DecisionName, Listed
from labelbroker.broker.sessions import planning
from labelbroker.broker.sessions.changing import change
from labelbroker.broker.sessions.columns import draft_schema, learning_settings
from labelbroker.broker.sessions.view import Session, ShownFeature, feature_view, session_view
from labelbroker.tables.words import quote


@dataclass(frozen=True)
class Column(tables.InferredColumn):
    """What a table's column was taken for, and why."""


class Inference(TypedDict):
    rows: int
    features: list[ShownFeature]
    columns: list[Column]
    warnings: list[Notice]


class Decisions(TypedDict):
    consumed: Annotated[int, doc("The points from this index on were deferred.")]
    counts: Annotated[dict[DecisionName, int], doc(example={"accept": 1, "reject": 1})]
    decisions: Annotated[orjson.Fragment, documented_as(list[Decision])]
    warnings: list[Notice]
    inferred: NotRequired[Annotated[Inference | None, doc("Where this table named the features.")]]
    session: Session


@dataclass(frozen=True)
class _Sent:
    batch: tables.Batch
    schema: tables.Schema  # that it was read by
    inference: tables.Inference | None = None  # where this upload names a pool's features
    extras: list[bytes] | None = None  # a pool's


def offer(
    broker: Broker,
    session_id: str,
    upload: tables.Upload,
    options: tables.ReadOptions,
    listed: Listed,
    once: Once | None,
) -> Decisions:
    sent, opening = _read(broker, session_id, upload, options), None
    while True:
        work = partial(_take, sent, opening, listed)
        if answer := change(broker, session_id, work, once, plan_first=True):
            return answer
        if sent.inference:  # another upload named the pool's features first
            sent = _read(broker, session_id, upload, options)
        else:  # these points end the warm-up
            opening = streams.plan_opening(broker, session_id, sent.batch)


def inference_view(inference: tables.Inference) -> Inference:
    return {
        "rows": inference.rows,
        "features": [feature_view(feature) for feature in inference.features],
        "columns": [Column(**vars(column)) for column in inference.columns],
        "warnings": notices(inference.warnings),
    }


def _read(
    broker: Broker, session_id: str, upload: tables.Upload, options: tables.ReadOptions
) -> _Sent:
    # A stream's feature names and types never change, which is all that reading depends on.
    if schema := broker.stream_schemas.get(session_id):
        return _Sent(tables.read_points(upload, schema, options, broker.limits), schema)
    with reading(broker, session_id) as transaction:
        session, settings, inference = transaction.session, transaction.session.settings, None
    if session.schema_json is None:
        inference = tables.infer_features(
            upload,
            label_name=settings.label_name,
            proxy=settings.proxy,
            client_strata=settings.client_strata,
            options=options,
            limits=broker.limits,
        )
        schema = replace(draft_schema(settings, broker.config), features=inference.features)
        learning_settings(settings, schema)  # refuses a partition by a column that is not there
    else:
        schema = session.schema
    if not session.is_pool:
        broker.stream_schemas.put(session_id, schema)
    batch = tables.read_points(upload, schema, options, broker.limits)
    return _Sent(batch, schema, inference, pools.extras_of(batch) if session.is_pool else None)


def _take(
    sent: _Sent, opening: planning.Prepared | None, listed: Listed, transaction: Transaction
) -> Decisions | None:
    """Under the lock. It changes nothing and returns None if `offer` has more to prepare."""
    session, batch, inference = transaction.session, sent.batch, sent.inference
    if inference:
        if session.schema_json is not None:
            return None
        session.schema = sent.schema
        session.set_warnings("columns", notices(inference.warnings))
    first = session.points_seen
    receipt = (
        pools.collect(transaction, batch, sent.extras)
        if session.is_pool
        else streams.decide(transaction, batch, opening)
    )
    if receipt is None:
        return None
    if len(receipt.collected):  # so that the owner sees the roles before anyone is shown a query
        label_name = session.settings.label_name
        session.schema = tables.propose_roles(session.schema, batch.sample_data(), label_name)
    session.points_seen = first + receipt.consumed
    session.points_skipped += len(receipt.skipped_rows)
    if receipt.skips and (level := session.schema.unknown_level(batch, receipt.consumed)):
        message = (
            f"Points with an unknown level, such as {quote(level)}, were left out, so the model "
            "does not describe them. To include them, declare the feature's `levels` in full."
        )
        session.set_warnings("levels", [{"code": "unknown_level", "message": message}])
    answer: Decisions = {
        "consumed": receipt.consumed,
        "counts": receipt.counts,
        "decisions": receipt.serialised(listed),
        "warnings": notices(batch.warnings),
        "session": session_view(transaction),
    }
    if inference:  # both readings of the file warn of some of the same things
        answer["warnings"] = notices(dict.fromkeys((*inference.warnings, *batch.warnings)))
        answer["inferred"] = inference_view(inference)
    return answer
