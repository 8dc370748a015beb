"""The model, and what follows from it: predictions and the forecast."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from labelbroker import learning, tables
from labelbroker.broker import planning
from labelbroker.broker.context import Broker, Fit
from labelbroker.broker.errors import Conflict, Invalid
from labelbroker.broker.history import take_snapshot
from labelbroker.broker.idempotency import Once
from labelbroker.broker.queries import find_queries, query_id, query_view
from labelbroker.broker.requests import change
from labelbroker.broker.session_view import skip_warnings
from labelbroker.broker.state import Json, Session
from labelbroker.broker.transaction import reading
from labelbroker.storage.chunks import Floats

_PREDICTIONS_AT_ONCE = 10_000


def get_model(broker: Broker, session_id: str, estimator: learning.EstimatorName | None) -> Json:
    session, fit = _fit(broker, session_id, estimator)
    model, settings = fit.model, session.settings
    target, gain = settings.target_error, model.estimated_gain
    return {
        "final": session.phase == "complete",
        "estimator": model.estimator,
        "labels": model.labels,
        "names": ["intercept"] * settings.intercept + list(session.schema.names),
        "coefficients": model.coefficients.tolist(),
        "estimable": model.estimable.tolist(),
        "standard_errors": _listed(model.standard_errors),
        "intervals": _listed(model.intervals),
        "confidence": 1 - settings.delta,
        "residual_variance": model.residual_variance,
        "estimated_excess_loss": model.estimated_excess_loss,
        "relative_error": learning.relative_error(model),
        "estimated_gain": gain,
        "labels_saved": _labels_saved(session, model),
        "labels_needed": learning.forecast(model, target) if target else None,
        "suspects": _suspects(broker, session, fit),
        "warnings": [
            *map(asdict, model.warnings),
            *session.warnings("ids"),
            *session.warnings("levels"),
            *skip_warnings(session),
        ],
    }


def forecast(broker: Broker, session_id: str, target_error: float | None) -> Json:
    session, fit = _fit(broker, session_id, None)
    target = target_error or session.settings.target_error
    if target is None:
        raise Invalid("no_target", "The session has no `target_error`. Pass ?target_error=0.01.")
    needed = learning.forecast(fit.model, target)
    return {
        "target_error": target,
        "relative_error": learning.relative_error(fit.model),
        "labels": fit.model.labels,
        "labels_needed": needed,
        "within_budget": None if needed is None else needed <= session.budget,
    }


def predict(
    broker: Broker,
    session_id: str,
    upload: tables.Upload,
    options: tables.ReadOptions,
    estimator: learning.EstimatorName | None,
    once: Once | None,
) -> Json:
    session, fit = _fit(broker, session_id, estimator)
    schema, predictor = session.schema, fit.model.predictor
    batch = tables.read_points(upload, schema, options, broker.limits, features_only=True)
    values, skips = schema.encode(batch)
    means, intervals = np.empty(len(batch)), np.full((len(batch), 2), np.nan)
    for start in range(0, len(batch), _PREDICTIONS_AT_ONCE):
        part = slice(start, start + _PREDICTIONS_AT_ONCE)
        design = schema.design(values[part])
        means[part] = predictor.means(design)
        if (bounds := predictor.intervals(design)) is not None:
            intervals[part] = bounds
    means[list(skips)] = intervals[list(skips)] = np.nan
    answer = {
        "predictions": means,  # NaN is written as null
        "intervals": None if fit.model.intervals is None else _listed(intervals),
        "confidence": 1 - session.settings.delta,
        "estimator": fit.model.estimator,
        "ids": batch.ids,
        "skipped": [{"index": index, "reason": skips[index]} for index in sorted(skips)],
        "warnings": [asdict(notice) for notice in batch.warnings],
    }
    if once:
        answer = change(broker, session_id, lambda _: answer, once, plan_first=True)
        del answer["session"]
    return answer


def _fit(
    broker: Broker, session_id: str, estimator: learning.EstimatorName | None
) -> tuple[Session, Fit]:
    """The session and its fit at one moment. Callers who want the same fit share one."""
    with reading(broker, session_id) as transaction:
        session = transaction.session
    if session.is_due:
        planning.catch_up(broker, session_id)
    estimator = estimator or learning.default_estimator(session.settings.strategy)
    with broker.turns.take((session_id, estimator)):
        with reading(broker, session_id) as transaction:
            session = transaction.session
            if not session.labels:
                raise Conflict(
                    "not_enough_labels", "There is no model yet: no query has been labeled."
                )
            key = (session_id, session.revision, session.points_seen, estimator)
            if fit := broker.fits.get(key):
                return session, fit
            snapshot = take_snapshot(transaction)
        try:
            model = learning.fit(snapshot.history, estimator)
        except learning.NotEnoughLabels as error:
            raise Conflict("not_enough_labels", str(error)) from error
        numbers = [snapshot.query_numbers[suspect.index] for suspect in model.suspects]
        return session, broker.fits.put(key, Fit(model, numbers))


def _suspects(broker: Broker, session: Session, fit: Fit) -> list[Json]:
    ids = [query_id(session, number) for number in fit.suspect_numbers]
    if not ids:
        return []
    with reading(broker, session.id) as transaction:
        views = {
            key: query_view(transaction, q) for key, q in find_queries(transaction, ids).items()
        }
    return [
        {
            "query_id": wanted,
            **{key: views[wanted][key] for key in ("point_id", "x", "data", "value", "annotator")},
            "expected": suspect.expected,
            "score": suspect.score,
            "reason": suspect.reason,
        }
        for wanted, suspect in zip(ids, fit.model.suspects, strict=True)
    ]


def _labels_saved(session: Session, model: learning.Model) -> int | None:
    """How many more labels random labeling would have taken for the same error."""
    gain = model.estimated_gain
    if gain is None or not np.isfinite(gain):
        return None
    equivalent = gain * model.labels
    if session.is_pool:  # without replacement, error falls as 1/labels - 1/rows
        rows = session.collected
        equivalent = 1 / ((1 / model.labels - 1 / rows) / max(gain, 1e-12) + 1 / rows)
    return round(min(equivalent - model.labels, 2**53))


def _listed(values: Floats | None) -> list[object] | None:
    """A value or an interval that is not finite becomes one null."""
    if values is None:
        return None
    finite = np.isfinite(values if values.ndim == 1 else values[:, 1] - values[:, 0])
    return [each if ok else None for each, ok in zip(values.tolist(), finite.tolist(), strict=True)]
