"""What a token may see of an answer. Every reply to one passes through here, stored ones too."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from labelbroker import learning
from labelbroker.broker.answers.history import since_withdrawal
from labelbroker.broker.answers.queries import Query, blind
from labelbroker.broker.answers.tokens import Bearer
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.shapes import Json
from labelbroker.broker.core.transaction import reading
from labelbroker.broker.sessions.view import SessionProgress

# Progress and instructions only: no seed, address or hint of what the model expects.
_FOR_ANNOTATORS = tuple(SessionProgress.__annotations__)
_FOR_READERS = (
    *_FOR_ANNOTATORS,
    *("outcome", "created_at", "points_seen", "source", "strategy", "family", "features"),
    *("intercept", "proxy", "focus", "delta", "target_error", "target_margin"),
    *("interactions", "penalty", "weight", "cluster", "scope"),
    *("points_skipped", "known_labels"),
)
_WARNINGS_ABOUT_ONE_POINT = ("id_conflict", "unknown_level")
_OF_A_COEFFICIENT = (
    *("coefficients", "standard_errors", "intervals", "p_values"),
    *("ratios", "ratio_intervals"),
)
_WITHHELD = "Withheld from readers, since it could give single labels away."


def for_token(broker: Broker, token: Bearer, answer: Mapping[str, Any]) -> Json:
    shown = dict(answer)
    if token.read_only:
        if "suspects" in shown:
            shown["suspects"] = []
        if "quantile" in shown:
            shown["items"] = _without_small_groups(shown["items"])
        if "warnings" in shown:
            warnings = shown["warnings"]
            shown["warnings"] = [w for w in warnings if w["code"] not in _WARNINGS_ABOUT_ONE_POINT]
        return shown
    if "session" in shown:
        shown["session"] = _only(_FOR_ANNOTATORS, shown["session"])
    if "items" in shown:
        shown["items"] = list(map(_without_others_labels, shown["items"]))
    if "query" in shown:  # it may have been stored under its key before a role changed
        with reading(broker, token.session_id) as transaction:
            shown["query"] = blind(_without_others_labels(shown["query"]), transaction.session)
    return shown


def session_for_reader(view: Mapping[str, Any]) -> Json:
    return _only(_FOR_READERS, view)


def small_groups(labels: Sequence[int], *, is_census: bool) -> set[int]:
    """The places of the groups whose figures a reader may not have, from each one's labels.

    Where every row is labeled, the whole less the other groups gives the rest exactly. The next
    smallest group then goes too, unless the small ones are enough to hide among each other.
    """
    by_size = sorted((at for at, count in enumerate(labels) if count), key=labels.__getitem__)
    small = [at for at in by_size if labels[at] < learning.FEWEST_LABELS]
    if is_census and 0 < sum(labels[at] for at in small) < learning.FEWEST_LABELS:
        small = by_size[: len(small) + 1]
    return set(small)


def without_coefficients(model: Mapping[str, Any], names: Collection[str]) -> Json:
    shown = dict(model)
    for field in _OF_A_COEFFICIENT:
        if model.get(field):
            named = zip(model["names"], model[field], strict=True)
            shown[field] = [None if name in names else each for name, each in named]
    return shown


def _without_small_groups(items: list[Json]) -> list[Json]:
    overall, *groups = items
    is_census = overall["labels"] == overall["rows"]
    small = {1 + at for at in small_groups([g["labels"] for g in groups], is_census=is_census)}
    small |= small_groups([overall["labels"]], is_census=is_census)
    blank = {"estimate": None, "standard_error": None, "interval": None, "note": _WITHHELD}
    return [item | blank if at in small else item for at, item in enumerate(items)]


def _only(fields: Iterable[str], view: Mapping[str, Any]) -> Json:
    return {field: view[field] for field in fields if field in view}


def _without_others_labels(query: Query) -> Query:
    return {**query, "history": since_withdrawal(query["history"])}
