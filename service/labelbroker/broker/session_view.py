"""A session as its users see it."""

from __future__ import annotations

import math
from datetime import UTC, datetime
from functools import lru_cache

from labelbroker import tables
from labelbroker.broker.context import StoredStage
from labelbroker.broker.history import load_stage
from labelbroker.broker.state import Json, Session, parse_schema, parse_settings
from labelbroker.broker.transaction import Transaction

# Below both of these, skips can move the fit by less than its own noise.
_SKIPS_THAT_MATTER = 3
_SKIP_SHARE_THAT_MATTERS = 0.05
_UNUSABLE_SHARE_THAT_MATTERS = 0.02
# A fair stream needs this many times the expected points less than once in a million stages.
_STALL_FACTOR = 3
_STALL_MARGIN = 15

_FOR_ANNOTATORS = (
    "id",
    "name",
    "label",
    "state",
    "next",
    "stage",
    "budget",
    "labels",
    "pending",
    "skipped",
)


def session_view(transaction: Transaction) -> Json:
    session = transaction.session
    state, next_step = state_and_next(session)
    stage = None if session.stage is None else load_stage(transaction, session.stage)
    rates = stage.rule.acceptance_rates if stage else ()
    return {
        "id": session.id,
        "state": state,
        "next": next_step,
        "stage": stage.name if stage else None,
        "outcome": session.outcome,
        "points_seen": session.points_seen,
        "points_skipped": session.points_skipped,
        "labels": session.labels,
        "pending": session.pending,
        "skipped": session.skipped,
        "points_needed": _points_needed(session, rates),
        "warnings": [
            *session.warnings(),
            *skip_warnings(session),
            *_stall_warnings(session, stage),
        ],
        "created_at": timestamp(session.created_at),
        **_settings_view(session.settings_json, session.schema_json),
    }


def for_annotator(view: Json) -> Json:
    """Progress and instructions only: no seed, address or hint of what the model expects."""
    return {field: view[field] for field in _FOR_ANNOTATORS}


def timestamp(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def feature_view(feature: tables.Feature) -> Json:
    view: Json = {"name": feature.name, "type": feature.type}
    if feature.levels:
        view["levels"] = feature.levels if feature.declared else sorted(feature.levels)
    return view


def skip_warnings(session: Session) -> list[Json]:
    warnings = []
    answered = session.labels + session.skipped
    if session.skipped >= max(_SKIPS_THAT_MATTER, _SKIP_SHARE_THAT_MATTERS * answered):
        message = (
            f"{session.skipped} of {answered} answered queries were skipped. The model describes "
            "only points that could be labeled, and is biased for the rest if those differ."
        )
        warnings.append({"code": "many_skips", "message": message})
    if session.points_skipped > _UNUSABLE_SHARE_THAT_MATTERS * session.points_seen:
        message = (
            f"{session.points_skipped:,} of {session.points_seen:,} points were left out for an "
            "empty value, an unknown level or a repeated id. The model describes only the rest."
        )
        warnings.append({"code": "many_unusable_points", "message": message})
    return warnings


def _stall_warnings(session: Session, stage: StoredStage | None) -> list[Json]:
    """A stage that cannot fill brings no new plan, and so none of a plan's warnings."""
    if stage is None or session.is_pool or session.phase != "running":
        return []
    seen = session.points_seen - stage.first_point
    groups = zip(session.room, stage.quotas, stage.rule.acceptance_rates, strict=True)
    if not any(
        left and seen * rate > _STALL_FACTOR * (quota + session.skipped) + _STALL_MARGIN
        for left, quota, rate in groups
    ):
        return []
    message = (
        f"This stage has seen {seen:,} points, far more than its warm-up foretold, and is still "
        "not full. The stream may be sorted, have drifted, or repeat the same ids. Send the "
        "points in random order, use a pool, or call `finish`."
    )
    return [{"code": "stalled", "message": message}]


@lru_cache(maxsize=256)
def _settings_view(settings_json: str, schema_json: str | None) -> Json:
    view = parse_settings(settings_json).model_dump()
    if schema_json is not None and not isinstance(view["features"], int):
        view["features"] = [feature_view(each) for each in parse_schema(schema_json).features]
    return view


def state_and_next(session: Session) -> tuple[str, str]:
    if session.phase == "complete":
        return "complete", "get_model"
    if session.phase == "collecting":
        return "collecting", "start" if session.is_pool and session.collected else "send_points"
    if any(session.room) and not session.is_pool:
        return "sampling", "send_points"
    return "waiting", "send_labels"


def _points_needed(session: Session, rates: tuple[float, ...]) -> int:
    """About how many more points the whole session will take."""
    if session.is_pool or session.phase == "complete":
        return 0
    settings, room = session.settings, session.room
    per_label = settings.points_per_label or (1 / sum(rates) if sum(rates) else None)
    if per_label is None:  # the envelope is not known until the warm-up ends
        return max((settings.warmup or 0) - session.collected, 0)
    warmup = (settings.warmup or 0) - session.collected if session.phase == "collecting" else 0
    stage = max((left / rate for left, rate in zip(room, rates, strict=True) if rate), default=0)
    later_labels = session.budget - session.labels - session.pending - sum(room)
    return math.ceil(min(warmup + stage + later_labels * per_label, 2**53))
