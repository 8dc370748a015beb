"""Statements for the paths that every point and label takes.

SQLAlchemy's work around a small statement takes ten times as long as the statement. These are
compiled once, and handed straight to SQLite's driver or to a PostgreSQL connection's pipeline.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa
from sqlalchemy.dialects import registry

if TYPE_CHECKING:
    from labelbroker.storage.pipeline import Pipeline

Parameters = Mapping[str, Any]
Arrange = Callable[[Parameters], tuple[Any, ...]]
Rows = Sequence[Sequence[Any]]
Command = tuple[str, tuple[Any, ...]]  # SQL, and its values in order
Lookup = tuple["Statement", Parameters]

PIPELINE = "pipeline"  # its key in a connection's `info`
_SQLITE = registry.load("sqlite")(paramstyle="qmark")
_POSTGRESQL = registry.load("postgresql.psycopg")(paramstyle="numeric_dollar")


class Statement:
    """Values must be ones that the driver takes as they are: numbers, text, bytes and None."""

    def __init__(self, statement: sa.Select[*tuple[Any, ...]] | sa.Insert | sa.Update) -> None:
        self.clause = statement
        self._forms: dict[tuple[object, ...], tuple[str, Arrange]] = {}

    def rows(self, connection: sa.Connection, parameters: Parameters) -> Rows:
        return look_up(connection, [(self, parameters)])[0]

    def first(self, connection: sa.Connection, parameters: Parameters) -> Sequence[Any] | None:
        return next(iter(self.rows(connection, parameters)), None)

    def run(self, connection: sa.Connection, rows: Sequence[Parameters]) -> None:
        """Run it once for each of `rows`, which all have the same keys.

        PostgreSQL gets it with the transaction's next statement or its commit, and may fail there.
        """
        if driver := _sqlite_driver(connection):
            sql, arrange = self._compiled(_SQLITE, rows[0])
            driver.executemany(sql, map(arrange, rows))
        elif pipeline := connection.info.get(PIPELINE):
            sql, arrange = self._compiled(_POSTGRESQL, rows[0])
            pipeline.defer((sql, arrange(row)) for row in rows)
        else:
            connection.execute(self.clause, rows)

    def command(self, parameters: Parameters, dialect: sa.Dialect = _POSTGRESQL) -> Command:
        sql, arrange = self._compiled(dialect, parameters)
        return sql, arrange(parameters)

    def _compiled(self, dialect: sa.Dialect, parameters: Parameters) -> tuple[str, Arrange]:
        form = (dialect, *parameters)
        if form not in self._forms:
            compiled = self.clause.compile(dialect=dialect, column_keys=list(parameters))
            order = compiled.positiontup or []
            binds = {name: compiled.binds[name] for name in order}
            constants = {name: bind.value for name, bind in binds.items() if not bind.required}
            self._forms[form] = str(compiled), _arranger(order, constants)
        return self._forms[form]


def look_up(connection: sa.Connection, lookups: Sequence[Lookup]) -> list[Rows]:
    """The rows of each, in one round trip at most."""
    if driver := _sqlite_driver(connection):
        commands = (statement.command(given, _SQLITE) for statement, given in lookups)
        return [driver.execute(*command).fetchall() for command in commands]
    pipeline: Pipeline | None = connection.info.get(PIPELINE)
    if pipeline:
        return pipeline.fetch([statement.command(given) for statement, given in lookups])
    return [connection.execute(statement.clause, given).all() for statement, given in lookups]


def read_ahead(connection: sa.Connection, lookups: Sequence[Lookup]) -> None:
    """Say what will be looked up next, so that one round trip can bring it all."""
    if pipeline := connection.info.get(PIPELINE):
        pipeline.read_ahead([statement.command(given) for statement, given in lookups])


def _arranger(order: Sequence[str], constants: Parameters) -> Arrange:
    pick: Arrange = itemgetter(*order) if len(order) > 1 else lambda row: (row[order[0]],)
    return (lambda row: pick({**constants, **row})) if constants else pick


def _sqlite_driver(connection: sa.Connection) -> sqlite3.Connection | None:
    driver = connection.connection.dbapi_connection
    return driver if isinstance(driver, sqlite3.Connection) else None
