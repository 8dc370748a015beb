"""Several statements in one round trip to PostgreSQL, with libpq's pipeline mode.

The server runs them in order, each as if it had come alone, and none after one that fails.
psycopg's own pipeline is not used: it needs a cursor for each statement, and waits at each BEGIN.
"""

from __future__ import annotations

import selectors
from collections.abc import Iterable, Sequence
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.adapt import Transformer
from psycopg.errors import error_from_result
from psycopg.pq import ExecStatus
from psycopg.pq.abc import PGresult

from labelbroker.storage.statements import Command, Rows

_TEXT, _BINARY = 0, 1
_MOST_DEFERRED = 1000
_MOST_DEFERRED_BYTES = 2**20
_MOST_PREPARED = 200
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Pipeline:
    """One connection's. Through a pooler, `settings` opens each transaction and nothing is kept."""

    def __init__(self, connection: psycopg.Connection[Any], settings: str | None) -> None:
        self.settings = settings
        self._libpq = connection.pgconn
        self._loader = Transformer(connection)
        self._names: dict[str, bytes] = {}  # of prepared statements, by their SQL
        self._deferred: list[Command] = []
        self._deferred_bytes = 0
        self._read_ahead: dict[Command, Rows] = {}

    def open(self, begin: str | None, ahead: Sequence[Command]) -> None:
        self._deferred = [(sql, ()) for sql in (begin, self.settings) if sql]
        self.read_ahead(ahead)

    def read_ahead(self, commands: Sequence[Command]) -> None:
        """Their rows are kept for `fetch` until anything is written."""
        self._read_ahead = dict(zip(commands, self._exchange(commands), strict=True))

    def fetch(self, commands: Sequence[Command]) -> list[Rows]:
        known = self._read_ahead
        if all(command in known for command in commands):
            return [known[command] for command in commands]
        return self._exchange(commands)

    def defer(self, commands: Iterable[Command]) -> None:
        self._read_ahead = {}
        for sql, given in commands:
            values = tuple(bytes(v) if isinstance(v, memoryview) else v for v in given)
            self._deferred.append((sql, values))
            self._deferred_bytes += sum(len(v) for v in values if isinstance(v, str | bytes))
            if len(self._deferred) > _MOST_DEFERRED or self._deferred_bytes > _MOST_DEFERRED_BYTES:
                self.flush()

    def flush(self) -> None:
        """Make way for a statement that does not come through here, and might write."""
        self._read_ahead = {}
        if self._deferred:
            self._exchange(())

    def commit(self) -> None:
        self._exchange([("COMMIT", ())])

    def forget(self) -> None:
        self._deferred, self._deferred_bytes, self._read_ahead = [], 0, {}

    def _exchange(self, commands: Sequence[Command]) -> list[Rows]:
        deferred, self._deferred, self._deferred_bytes = self._deferred, [], 0
        try:
            results = self._round_trip([*deferred, *commands])
        except BaseException as error:
            self._libpq.finish()  # half-way through a pipeline, it is of no more use
            if isinstance(error, psycopg.Error):
                raise _wrapped(error, is_lost=True) from error
            raise
        for result in results:
            if result.status == ExecStatus.FATAL_ERROR:
                raise _wrapped(error_from_result(result), is_lost=False)
        return [self._rows(result) for result in results[len(deferred) :]]

    def _round_trip(self, commands: Sequence[Command]) -> list[PGresult]:
        """A result for each command, or for its preparation if that failed."""
        libpq = self._libpq
        libpq.enter_pipeline_mode()
        preparing = self._send(commands)
        libpq.pipeline_sync()
        while libpq.flush():
            self._wait(selectors.EVENT_READ | selectors.EVENT_WRITE)
        results = []
        for (sql, _), name in zip(commands, preparing, strict=True):
            prepared = None if name is None else self._receive()
            result = self._receive()
            if prepared is not None and prepared.status != ExecStatus.COMMAND_OK:
                result = prepared
            elif name:
                self._names[sql] = name
            results.append(result)
        self._next_result()  # the end of the pipeline
        libpq.exit_pipeline_mode()
        return results

    def _send(self, commands: Sequence[Command]) -> list[bytes | None]:
        """For each command, the name under which it is being prepared, if it is."""
        preparing: list[bytes | None] = []
        new_names: dict[str, bytes] = {}
        unnamed = None
        for sql, values in commands:
            name = self._names.get(sql) or new_names.get(sql) or b""
            if name or sql == unnamed:
                preparing.append(None)
            else:
                count = len(self._names) + len(new_names)
                if self.settings is None and count < _MOST_PREPARED:
                    name = new_names[sql] = b"labelbroker_%d" % count
                else:
                    unnamed = sql
                self._libpq.send_prepare(name, sql.encode())
                preparing.append(name)
            # As binary, text cannot be cut short at a NUL.
            formats = [_BINARY if isinstance(v, str | bytes) else _TEXT for v in values]
            self._libpq.send_query_prepared(name, [*map(_encoded, values)], formats, _BINARY)
        return preparing

    def _receive(self) -> PGresult:
        result = self._next_result()
        if result is None or self._next_result() is not None:
            raise psycopg.OperationalError("the server closed the connection")
        return result

    def _next_result(self) -> PGresult | None:
        while self._libpq.is_busy():
            self._wait(selectors.EVENT_READ)
        return self._libpq.get_result()

    def _wait(self, events: int) -> None:
        with _Selector() as selector:
            selector.register(self._libpq.socket, events)
            selector.select()
        self._libpq.consume_input()

    def _rows(self, result: PGresult) -> Rows:
        if not result.ntuples:
            return []
        self._loader.set_pgresult(result)
        rows = self._loader.load_rows(0, result.ntuples, tuple)
        self._loader.set_pgresult(None)
        return rows


def _encoded(value: object) -> bytes | None:
    if value is None or isinstance(value, bytes):
        return value
    if isinstance(value, str | int | float):
        return str(value).encode()
    raise TypeError(f"A statement cannot take a {type(value).__name__}.")


def _wrapped(error: psycopg.Error, *, is_lost: bool) -> Exception:
    """The error as SQLAlchemy would have raised it."""
    return sa.exc.DBAPIError.instance(
        None, None, error, psycopg.Error, connection_invalidated=is_lost
    )
