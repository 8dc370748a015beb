"""Small changes that wait for one session share a transaction, and so one wait for the disk.

The first in line does its own work and then that of those behind it, in order. Nobody is answered
before the commit. If any work raises, all is undone and each is done again alone.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

from labelbroker.broker.core.process import Broker
from labelbroker.broker.core.transaction import Transaction, writing
from labelbroker.storage import DatabaseUnavailable
from labelbroker.storage.statements import Lookup, read_ahead

Result = TypeVar("Result")

_MOST_SHARING = 16
_MOST_LOOKUPS = 100


@dataclass(eq=False)
class _Change(Generic[Result]):
    work: Callable[[Transaction], Result]
    ahead: Sequence[Lookup]
    outcome: Future[Result] = field(default_factory=Future)
    called: threading.Event = field(default_factory=threading.Event)  # it is done, or first in line


def commit(
    broker: Broker,
    session_id: str,
    work: Callable[[Transaction], Result],
    ahead: Sequence[Lookup],
    *,
    may_share: bool,
) -> Result:
    """Work that may share must change nothing outside the transaction, and add no stage."""
    # SQLite has one lock for all sessions, and the others would wait for the whole group.
    if not may_share or len(ahead) > _MOST_LOOKUPS or broker.database.is_sqlite:
        with writing(broker, session_id, ahead) as transaction:
            return work(transaction)
    change = _Change(work, ahead)
    with broker.lines_lock:
        line = broker.lines.setdefault(session_id, deque())
        line.append(change)
        if len(line) == 1:
            change.called.set()
    if not change.called.wait(broker.config.database_timeout_seconds):
        with broker.lines_lock:
            if change in line and change is not line[0]:
                line.remove(change)
                raise DatabaseUnavailable("the session is busy")
        change.called.wait()  # its work has begun
    if not change.outcome.done():
        _lead(broker, session_id, line)
    return change.outcome.result()


def _lead(broker: Broker, session_id: str, line: deque[_Change[Any]]) -> None:
    """The leader stays at the head of the line until its group is done."""
    group = [line[0]]

    def followers() -> Iterator[_Change[Any]]:
        while True:
            with broker.lines_lock:
                if len(line) == 1:
                    return
                group.append(line[1])
                del line[1]
            yield group[-1]

    try:
        _do(broker, session_id, group[0], islice(followers(), _MOST_SHARING - 1))
    except BaseException as error:
        if len(group) == 1:
            raise
        _do_singly(broker, session_id, group, error)
    finally:
        for change in group:
            change.called.set()
        with broker.lines_lock:
            line.popleft()
            if line:
                line[0].called.set()
            else:
                del broker.lines[session_id]


def _do(
    broker: Broker, session_id: str, first: _Change[Any], others: Iterator[_Change[Any]]
) -> None:
    with writing(broker, session_id, first.ahead) as transaction:
        results = [(first, first.work(transaction))]
        for change in others:
            read_ahead(transaction.connection, change.ahead)
            results.append((change, change.work(transaction)))
    for change, result in results:
        change.outcome.set_result(result)


def _do_singly(
    broker: Broker, session_id: str, group: list[_Change[Any]], failure: BaseException
) -> None:
    for change in group:
        if isinstance(failure, DatabaseUnavailable):  # a lost commit may have taken effect
            change.outcome.set_exception(DatabaseUnavailable(*failure.args))
            continue
        try:
            _do(broker, session_id, change, iter(()))
        except BaseException as error:
            failure = error
            change.outcome.set_exception(error)
