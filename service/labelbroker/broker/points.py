"""Offering points to a session: read outside the lock, then decide and store inside it."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

from labelbroker import tables
from labelbroker.broker import pools, streams
from labelbroker.broker.columns import learning_settings, make_schema
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import quoted
from labelbroker.broker.idempotency import Once
from labelbroker.broker.planning import Prepared
from labelbroker.broker.receipt import Listed, Receipt
from labelbroker.broker.requests import change, change_at_once
from labelbroker.broker.session_view import feature_view
from labelbroker.broker.state import Json, Session
from labelbroker.broker.transaction import Transaction, reading

_FEW_POINTS_BYTES = 4096


class _ColumnsChanged(Exception):
    """Another upload named the pool's features first."""


def offer(
    broker: Broker,
    session_id: str,
    upload: tables.Upload,
    options: tables.ReadOptions,
    listed: Listed,
    once: Once | None,
) -> Json:
    # A stream's feature names and types never change, which is all that reading depends on.
    schema = broker.stream_schemas.get(session_id)
    if schema is None:
        with reading(broker, session_id) as transaction:
            session = transaction.session
        if session.is_pool:
            return _offer_to_pool(broker, session, upload, options, listed, once)
        schema = broker.stream_schemas.put(session_id, session.schema)
    batch = tables.read_points(upload, schema, options, broker.limits)
    opening: Prepared | None = None
    while True:
        try:
            work = partial(_decide, batch, opening, listed)
            return change(broker, session_id, work, once, plan_first=True)
        except streams.WarmUpEnds as end:
            opening = end.plan(broker)


def is_few(upload: tables.Upload) -> bool:
    return upload.format == "json" and len(upload.content) <= _FEW_POINTS_BYTES


def offer_at_once(
    broker: Broker,
    session_id: str,
    upload: tables.Upload,
    options: tables.ReadOptions,
    listed: Listed,
    once: Once | None,
) -> Json | None:
    """`offer` for a few points of a stream, or None and no change if that could take long."""
    schema = broker.stream_schemas.get(session_id)
    if schema is None:
        return None
    batch = tables.read_points(upload, schema, options, broker.limits)
    try:
        return change_at_once(broker, session_id, partial(_decide, batch, None, listed), once)
    except streams.WarmUpEnds:
        return None


def inspect_columns(
    broker: Broker,
    upload: tables.Upload,
    options: tables.ReadOptions,
    label_name: str | None,
    *,
    proxy: bool,
    client_strata: bool = False,
) -> tables.Inference:
    return tables.infer_features(
        upload,
        label_name=label_name,
        proxy=proxy,
        client_strata=client_strata,
        options=options,
        limits=broker.limits,
    )


def inference_view(inference: tables.Inference) -> Json:
    return {
        "rows": inference.rows,
        "features": [feature_view(feature) for feature in inference.features],
        "columns": [asdict(column) for column in inference.columns],
        "warnings": [asdict(notice) for notice in inference.warnings],
    }


def _offer_to_pool(
    broker: Broker,
    basis: Session,
    upload: tables.Upload,
    options: tables.ReadOptions,
    listed: Listed,
    once: Once | None,
) -> Json:
    settings, inference = basis.settings, None
    if basis.schema_json is None:
        inference = inspect_columns(
            broker,
            upload,
            options,
            settings.label_name,
            proxy=settings.proxy,
            client_strata=settings.client_strata,
        )
        schema = make_schema(settings, inference.features)
        learning_settings(settings, schema)  # refuses a partition by a column that is not there
    else:
        schema = basis.schema
    batch = tables.read_points(upload, schema, options, broker.limits)
    extras = pools.extras_of(batch)

    def work(transaction: Transaction) -> Json:
        session = transaction.session
        if inference:
            if session.schema_json is not None:
                raise _ColumnsChanged
            session.schema = schema
            session.set_warnings("columns", inference.warnings)
        first = session.points_seen
        answer = _account(session, first, pools.collect(transaction, batch, extras), listed, batch)
        if inference:  # both readings of the file warn of some of the same things
            warnings = dict.fromkeys((*inference.warnings, *batch.warnings))
            answer |= {"inferred": inference_view(inference), "warnings": [*map(asdict, warnings)]}
        return answer

    try:
        return change(broker, basis.id, work, once, plan_first=True)
    except _ColumnsChanged:
        return offer(broker, basis.id, upload, options, listed, once)


def _decide(
    batch: tables.Batch, opening: Prepared | None, listed: Listed, transaction: Transaction
) -> Json:
    first = transaction.session.points_seen
    receipt = streams.decide(transaction, batch, opening, listed)
    return _account(transaction.session, first, receipt, listed, batch)


def _account(
    session: Session, first: int, receipt: Receipt, listed: Listed, batch: tables.Batch
) -> Json:
    session.points_seen = first + receipt.consumed
    session.points_skipped += len(receipt.skipped_rows)
    if receipt.skips and (level := session.schema.unknown_level(batch, receipt.consumed)):
        message = (
            f"Points with an unknown level, such as {quoted(level)}, were left out, so the model "
            "does not describe them. To include them, declare the feature's `levels` in full."
        )
        session.set_warnings("levels", [tables.Notice("unknown_level", message)])
    return {**receipt.view(listed), "warnings": [asdict(notice) for notice in batch.warnings]}
