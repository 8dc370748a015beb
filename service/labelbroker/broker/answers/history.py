"""The labels that a query had before its present one."""

from __future__ import annotations

from typing import Annotated

import orjson
from typing_extensions import TypedDict

from labelbroker.broker.core.query_row import QueryRow
from labelbroker.broker.core.shapes import doc, timestamp, timestamp_or_none, to_json

_NOT_IN_FORMAT_0001 = {"corrected_by": None, "withdrawn_at": None}


class EarlierLabel(TypedDict):
    value: float
    annotator: str | None
    answered_at: str
    corrected_by: Annotated[str | None, doc("Who gave this value, if it was a correction.")]
    withdrawn_at: Annotated[str | None, doc("Null if a correction replaced it.")]


def earlier_labels(history_json: str | None) -> list[EarlierLabel]:
    stored = orjson.loads(history_json or "[]")
    return [_NOT_IN_FORMAT_0001 | each for each in stored]


def since_withdrawal(history: list[EarlierLabel]) -> list[EarlierLabel]:
    """The earlier values of the present annotator's label."""
    ends = (place + 1 for place, each in enumerate(history) if each.get("withdrawn_at"))
    return history[max(ends, default=0) :]


def archive(query: QueryRow, withdrawn_at: float | None = None) -> None:
    assert query.value is not None
    assert query.answered_at is not None
    present: EarlierLabel = {
        "value": query.value,
        "annotator": query.annotator,
        "answered_at": timestamp(query.answered_at),
        "corrected_by": query.corrected_by,
        "withdrawn_at": timestamp_or_none(withdrawn_at),
    }
    query.history_json = to_json([*earlier_labels(query.history_json), present])


def is_overruled(annotator: str | None, corrected_by: str | None) -> bool:
    return corrected_by not in (None, annotator)


def own_value(
    value: float, annotator: str | None, corrected_by: str | None, history_json: str | None
) -> float:
    """What the annotator last said themselves, whatever another has made of it since."""
    if is_overruled(annotator, corrected_by):
        for each in reversed(since_withdrawal(earlier_labels(history_json))):
            if not is_overruled(annotator, each["corrected_by"]):
                return each["value"]
    return value
