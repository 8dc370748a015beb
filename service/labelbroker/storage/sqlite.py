"""Connections to a SQLite file, and ridding the file of what was deleted."""

from __future__ import annotations

import sqlite3
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from labelbroker.storage.errors import DatabaseUnavailable

# Measured best between large batches, which want large pages, and single points, which do not.
_PAGE_BYTES = 8192
_LOG_BYTES = 16 * 2**20
# Every writer waits while the file is rewritten.
_MOST_BYTES_REWRITTEN = 512 * 2**20


def create_engine(url: sa.URL, timeout: float, connections: int) -> sa.Engine:
    engine = sa.create_engine(
        url,
        # The driver begins no transaction by itself: `read` and `write` say which kind.
        connect_args={"timeout": timeout, "isolation_level": None, "check_same_thread": False},
        pool_size=connections,
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # counts only for a new file
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")  # macOS's fsync stops at the drive's cache
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // _PAGE_BYTES}")
        connection.execute(f"PRAGMA journal_size_limit = {2 * _LOG_BYTES}")

    return engine


def rewrite(driver: sqlite3.Connection) -> None:
    """`secure_delete` misses the stale copies that rows leave when SQLite moves them."""
    used, page_bytes = driver.execute(
        "SELECT page_count - freelist_count, page_size "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    ).fetchone()
    if used * page_bytes > _MOST_BYTES_REWRITTEN:
        raise DatabaseUnavailable("it is too large to rewrite while serving")
    driver.execute("VACUUM")


def empty_log(driver: sqlite3.Connection) -> bool:
    """Say whether it worked. It waits for no reader, since every writer would wait too."""
    (patience,) = driver.execute("PRAGMA busy_timeout").fetchone()
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        with suppress(sqlite3.OperationalError):
            return not driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        return False
    finally:
        driver.execute(f"PRAGMA busy_timeout = {patience}")
