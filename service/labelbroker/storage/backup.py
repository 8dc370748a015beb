"""Copying a SQLite database while it is in use."""

from __future__ import annotations

import os
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from labelbroker.storage.database import Database
from labelbroker.storage.errors import DatabaseProblem

_COMPANIONS = ("-wal", "-shm", "-journal")


def back_up(database: Database, target: Path, *, overwrite: bool = False) -> None:
    """Write one moment's copy beside `target`, check it, and only then give it that name."""
    if not database.is_sqlite:
        raise DatabaseProblem("This command copies SQLite only. Back up PostgreSQL with pg_dump.")
    source = Path(str(database.url.database))
    try:
        _check_paths(source, target, overwrite)
        # The copy holds webhook secrets, and this file is readable by its owner only.
        handle, name = tempfile.mkstemp(".partial", f".{target.name}.", target.parent)
        partial = Path(name)
        try:
            with open(handle, "wb") as file:
                _copy(source, partial)
                _flush(file.fileno())
            _rename(partial, target, overwrite)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise DatabaseProblem(f"Cannot copy {source} to {target}: {reason}.") from error


def _check_paths(source: Path, target: Path, overwrite: bool) -> None:
    if not source.is_file():
        raise DatabaseProblem(f"There is no database at {source}. Name it with --database-url.")
    if target.is_dir():
        raise DatabaseProblem(f"{target} is a folder. Name a file in it.")
    if str(target.resolve()) in (f"{source.resolve()}{ending}" for ending in ("", *_COMPANIONS)):
        raise DatabaseProblem(f"{target} is the database itself. Name another file.")
    # SQLite would apply that log to the copy, and ruin it.
    for log in (Path(f"{target}{ending}") for ending in _COMPANIONS):
        if log.exists():
            raise DatabaseProblem(f"{log} shows that {target} is in use. Name another file.")
    if os.path.lexists(target) and not overwrite:
        raise DatabaseProblem(f"{target} exists. Name another file, or pass --overwrite.")
    if target.exists() and not target.is_file():
        raise DatabaseProblem(f"{target} is not an ordinary file. Name another.")


def _copy(source: Path, partial: Path) -> None:
    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(partial)) as copy:
        copy.execute("PRAGMA journal_mode = OFF")
        original.backup(copy)  # in one step, which is one snapshot and blocks no writer
        # Out of WAL mode it is a single file, which read-only media can hold.
        copy.execute("PRAGMA journal_mode = OFF")
        verdict = copy.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise DatabaseProblem(
                f"{source} is damaged, so no copy was kept: {' '.join(verdict.split())}"
            )
        copy.execute("VACUUM")  # the pages can hold remains of deleted rows


def _flush(handle: int) -> None:
    os.fsync(handle)
    if sys.platform == "darwin":  # where that stops at the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)


def _rename(partial: Path, target: Path, overwrite: bool) -> None:
    if overwrite:
        os.replace(partial, target)
    else:
        try:
            os.link(partial, target)  # unlike a rename, it fails if the name was taken meanwhile
        except OSError:
            if os.path.lexists(target):
                raise
            os.replace(partial, target)  # a file system with no hard links
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            _flush(folder)
        finally:
            os.close(folder)
