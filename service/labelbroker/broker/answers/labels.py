"""Answers to queries: labels, skips and corrections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import orjson
from typing_extensions import TypedDict

from labelbroker.broker.answers.claims import check_not_held_by_another
from labelbroker.broker.answers.queries import ChangedQuery, EarlierLabel, changed_query
from labelbroker.broker.answers.tokens import Bearer, acting_name
from labelbroker.broker.core.idempotency import Once
from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.query_row import (
    QueryRow,
    Status,
    find_queries,
    find_query,
    save_queries,
    unknown_query,
)
from labelbroker.broker.core.refusals import Conflict, Forbidden
from labelbroker.broker.core.shapes import doc, timestamp, to_json
from labelbroker.broker.core.transaction import Transaction, reading
from labelbroker.broker.sessions import reassessing
from labelbroker.broker.sessions.changing import change
from labelbroker.broker.sessions.question import label_value
from labelbroker.broker.sessions.view import Session, SessionProgress, session_view


class Recorded(TypedDict):
    recorded: Annotated[int, doc("New labels; a repeat of the same value does not count.")]
    skipped: int
    session: Session | SessionProgress


@dataclass(frozen=True)
class Answer:
    query_id: str
    value: float | str | None  # text names a choice, and None is a skip
    annotator: str | None = None
    skip_reason: str | None = None
    place: str = ""  # where the user put it, to open a message with
    value_place: str = ""  # the same for its value, where that has a place of its own


def record(
    broker: Broker,
    session_id: str,
    answers: Sequence[Answer],
    token: Bearer | None,
    once: Once | None,
) -> Recorded:
    """Record all of the answers, or none."""

    def work(transaction: Transaction) -> Recorded:
        session = transaction.session
        labels, skipped = session.labels, session.skipped
        _apply(transaction, answers, token)
        labels, skipped = session.labels - labels, session.skipped - skipped
        return {"recorded": labels, "skipped": skipped, "session": session_view(transaction)}

    return change(broker, session_id, work, once)


def skip(
    broker: Broker, session_id: str, answer: Answer, token: Bearer | None, once: Once | None
) -> ChangedQuery:
    def work(transaction: Transaction) -> ChangedQuery:
        found = _apply(transaction, [answer], token)
        return changed_query(transaction, found[answer.query_id])

    return change(broker, session_id, work, once)


def correct(
    broker: Broker,
    session_id: str,
    wanted: str,
    given: float | str,
    annotator: str | None,
    token: Bearer | None,
) -> ChangedQuery:
    annotator = acting_name(token, annotator)

    def work(transaction: Transaction) -> ChangedQuery:
        session, query = transaction.session, find_query(transaction, wanted)
        if query.value is None or query.answered_at is None:
            raise Conflict(
                "query_not_labeled",
                f"Query {wanted} is {query.status} and has no label to correct. "
                "A first label goes to POST .../labels.",
            )
        if token and (query.token_id, query.annotator) != (token.id, annotator):
            raise Forbidden("not_your_label", "An annotator can correct only their own labels.")
        value = label_value(session.settings, given, "")
        if value != query.value:
            old: EarlierLabel = {
                "value": query.value,
                "annotator": query.annotator,
                "answered_at": timestamp(query.answered_at),
            }
            query.history_json = to_json([*orjson.loads(query.history_json or "[]"), old])
            query.value = value
            _sign(query, annotator, token, session.now)
            save_queries(transaction, [query])
            session.revision += 1
            reassessing.outdate(transaction, query.stage)
        return changed_query(transaction, query)

    answer = change(broker, session_id, work)
    if reassessing.reassess(broker, session_id):
        with reading(broker, session_id) as transaction:
            answer["session"] = session_view(transaction)
    return answer


def _apply(
    transaction: Transaction, answers: Sequence[Answer], token: Bearer | None
) -> dict[str, QueryRow]:
    session = transaction.session
    found = find_queries(transaction, (answer.query_id for answer in answers))
    changes = []
    for answer in answers:
        query = found.get(answer.query_id)
        if query is None:
            raise unknown_query(answer.query_id, answer.place)
        given, place = answer.value, answer.value_place or answer.place
        value = None if given is None else label_value(session.settings, given, place)
        status: Status = "skipped" if value is None else "labeled"
        if (query.status, query.value) == (status, value):
            continue
        if query.status != "pending":
            raise _already_closed(query, answer)
        annotator = acting_name(token, answer.annotator)
        session.pending -= 1
        if answer.value is None:
            # A late skip would close the query under the hands of its new holder.
            check_not_held_by_another(session, query, answer.query_id, annotator)
            session.skipped += 1
            session.add_room(query.quota_group, 1)
        else:
            session.labels += 1
        query.status, query.value, query.skip_reason = status, value, answer.skip_reason
        _sign(query, annotator or query.live_holder(session.now), token, session.now)
        query.holder = query.lease_expires_at = None
        changes.append(query)
    save_queries(transaction, changes)
    session.revision += bool(changes)
    return found


def _sign(query: QueryRow, annotator: str | None, token: Bearer | None, now: float) -> None:
    query.annotator, query.token_id, query.answered_at = annotator, token.id if token else None, now


def _already_closed(query: QueryRow, answer: Answer) -> Conflict:
    subject = f"{answer.place}Query {answer.query_id}"
    code, message = {
        "labeled": (
            "label_conflict",
            f"{subject} already has the label {query.value!r}. "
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
    }[query.status]
    return Conflict(code, message, query_id=answer.query_id)
