"""Answers to queries: labels, skips and corrections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import orjson

from labelbroker import learning
from labelbroker.broker.claims import NO_LEASE, check_not_held_by_another
from labelbroker.broker.context import Broker
from labelbroker.broker.errors import Conflict, Forbidden, Invalid
from labelbroker.broker.idempotency import Once
from labelbroker.broker.queries import (
    find_queries,
    find_query,
    live_holder,
    query_view,
    unknown_query,
    update_queries,
)
from labelbroker.broker.requests import change
from labelbroker.broker.session_view import timestamp
from labelbroker.broker.state import Json, Session, to_json
from labelbroker.broker.tokens import Token, acting_name
from labelbroker.broker.transaction import Transaction


@dataclass(frozen=True)
class Answer:
    query_id: str
    value: float | None  # None is a skip
    annotator: str | None = None
    skip_reason: str | None = None
    place: str = ""  # where the user put it, to open a message with


def record(
    broker: Broker,
    session_id: str,
    answers: Sequence[Answer],
    token: Token | None,
    once: Once | None,
) -> Json:
    """Record all of the answers, or none."""

    def work(transaction: Transaction) -> Json:
        session = transaction.session
        labels, skipped = session.labels, session.skipped
        _apply(transaction, answers, token)
        return {"recorded": session.labels - labels, "skipped": session.skipped - skipped}

    return change(broker, session_id, work, once)


def skip(
    broker: Broker, session_id: str, answer: Answer, token: Token | None, once: Once | None
) -> Json:
    def work(transaction: Transaction) -> Json:
        found = _apply(transaction, [answer], token)
        return {"query": query_view(transaction, found[answer.query_id])}

    return change(broker, session_id, work, once)


def correct(
    broker: Broker,
    session_id: str,
    wanted: str,
    value: float,
    annotator: str | None,
    token: Token | None,
) -> Json:
    annotator = acting_name(token, annotator)

    def work(transaction: Transaction) -> Json:
        session, query = transaction.session, find_query(transaction, wanted)
        if query["status"] != "labeled":
            raise Conflict(
                "query_not_labeled",
                f"Query {wanted} is {query['status']} and has no label to correct. "
                "A first label goes to POST .../labels.",
            )
        if token and (query["token_id"], query["annotator"]) != (token.id, annotator):
            raise Forbidden("not_your_label", "An annotator can correct only their own labels.")
        _check_range(session, value, "")
        if value != query["value"]:
            old = {
                "value": query["value"],
                "annotator": query["annotator"],
                "answered_at": timestamp(query["answered_at"]),
            }
            history = [*orjson.loads(query["history_json"] or "[]"), old]
            new = {**_signed(session, annotator, token), "history_json": to_json(history)}
            update_queries(transaction, [(query, {"value": value, **new})])
            session.revision += 1
            _forget_suspects(session)
        return {"query": query_view(transaction, query)}

    return change(broker, session_id, work)


def _apply(
    transaction: Transaction, answers: Sequence[Answer], token: Token | None
) -> dict[str, Json]:
    session = transaction.session
    found = find_queries(transaction, (answer.query_id for answer in answers))
    changes = []
    for answer in answers:
        query = found.get(answer.query_id)
        if query is None:
            raise unknown_query(answer.query_id, answer.place)
        if answer.value is not None:
            _check_range(session, answer.value, answer.place)
        status = "skipped" if answer.value is None else "labeled"
        if (query["status"], query["value"]) == (status, answer.value):
            continue
        if query["status"] != "pending":
            raise _already_closed(query, answer)
        annotator = acting_name(token, answer.annotator)
        session.pending -= 1
        if answer.value is None:
            # A late skip would close the query under the hands of its new holder.
            check_not_held_by_another(session, query, answer.query_id, annotator)
            session.skipped += 1
            session.add_room(query["quota_group"], 1)
        else:
            session.labels += 1
        values = {
            "status": status,
            "value": answer.value,
            "skip_reason": answer.skip_reason,
            **_signed(session, annotator or live_holder(query, session), token),
            **NO_LEASE,
        }
        query.update(values)  # a second answer in this request must see the first
        changes.append((query, values))
    update_queries(transaction, changes)
    session.revision += bool(changes)
    return found


def _signed(session: Session, annotator: str | None, token: Token | None) -> Json:
    return {"annotator": annotator, "token_id": token and token.id, "answered_at": session.now}


def _check_range(session: Session, value: float, place: str) -> None:
    label = session.settings.label
    if label and label.min is not None and value < label.min:
        problem = f"below the label's `min` of {label.min:.15g}"
    elif label and label.max is not None and value > label.max:
        problem = f"above the label's `max` of {label.max:.15g}"
    else:
        return
    raise Invalid("label_out_of_range", f"{place}The value {value:.15g} is {problem}.")


def _already_closed(query: Json, answer: Answer) -> Conflict:
    subject = f"{answer.place}Query {answer.query_id}"
    code, message = {
        "labeled": (
            "label_conflict",
            f"{subject} already has the label {query['value']!r}. "
            f"To replace it, PUT .../queries/{answer.query_id}/label.",
        ),
        "skipped": (
            "query_skipped",
            f"{subject} was skipped, and its share of the budget went to another point.",
        ),
        "cancelled": (
            "query_cancelled",
            f"{subject} was cancelled when the session was finished. "
            "Raising the budget opens it again.",
        ),
    }[query["status"]]
    return Conflict(code, message, query_id=answer.query_id)


def _forget_suspects(session: Session) -> None:
    """The last plan's doubts may be about the very label that was corrected."""
    kept = (each for each in session.warnings("plan") if each["code"] != "suspect_labels")
    session.set_warnings("plan", (learning.Notice(**each) for each in kept))
