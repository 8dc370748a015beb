"""Statements for the paths that every point and label takes.

On SQLite, SQLAlchemy's work around a small statement takes ten times as long as the statement.
These are compiled once and handed straight to the driver. On PostgreSQL the round trip costs more
than that work, and they run as usual.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

Parameters = Mapping[str, Any]
Arrange = Callable[[Parameters], Sequence[Any]]

_SQLITE = sqlite.dialect(paramstyle="qmark")


class Statement:
    """Values must be ones that the driver takes as they are: numbers, text, bytes and None."""

    def __init__(self, statement: sa.Select[*tuple[Any, ...]] | sa.Insert | sa.Update) -> None:
        self._statement = statement
        self._forms: dict[tuple[str, ...], tuple[str, Arrange]] = {}

    def first(self, connection: sa.Connection, parameters: Parameters) -> Sequence[Any] | None:
        driver = _sqlite_driver(connection)
        if driver is None:
            return connection.execute(self._statement, parameters).first()
        sql, arrange = self._compiled(parameters)
        rows = driver.execute(sql, arrange(parameters)).fetchall()
        return rows[0] if rows else None

    def run(self, connection: sa.Connection, rows: Sequence[Parameters]) -> None:
        """Run it once for each of `rows`, which all have the same keys."""
        driver = _sqlite_driver(connection)
        if driver is None:
            connection.execute(self._statement, rows)
        else:
            sql, arrange = self._compiled(rows[0])
            driver.executemany(sql, map(arrange, rows))

    def _compiled(self, parameters: Parameters) -> tuple[str, Arrange]:
        keys = tuple(parameters)
        if keys not in self._forms:
            compiled = self._statement.compile(dialect=_SQLITE, column_keys=keys)
            order = compiled.positiontup or []
            pick = itemgetter(*order)
            self._forms[keys] = str(compiled), pick if len(order) > 1 else lambda row: [pick(row)]
        return self._forms[keys]


def _sqlite_driver(connection: sa.Connection) -> sqlite3.Connection | None:
    driver = connection.connection.dbapi_connection
    return driver if isinstance(driver, sqlite3.Connection) else None
