"""Writing a command's result: in the format that its file's name says, and whole or not at all."""

from __future__ import annotations

import mimetypes
import os
import secrets
import shutil
import sys
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, Literal, cast, get_args

import click

from labelbroker import text
from labelbroker.cli import options
from labelbroker.cli.options import Command

Format = Literal["csv", "xlsx", "json"]

_FORMATS: tuple[Format, ...] = get_args(Format)
_DATABASES = frozenset({"db", "sqlite", "sqlite3", "db-wal", "db-shm", "db-journal"})
# With those of Python's own list, which is the same on every machine.
_NAMED_FORMATS = frozenset(
    {*_FORMATS, *_DATABASES, "parquet", "pq", "arrow", "feather", "ipc", "avro", "orc", "npy"}
    | {"npz", "pkl", "pickle", "h5", "hdf5", "mat", "dta", "sav", "sas7bdat", "xpt", "rds", "rdata"}
    | {"jsonl", "ndjson", "yaml", "yml", "toml", "md", "tex", "sql", "duckdb", "docx", "pptx"}
    | {"odt", "ods", "xlsm", "xlsb", "xlxs", "xslx", "numbers", "rtf", "webp", "tab", "psv"}
    | {"ipynb", "gz", "tgz", "bz2", "xz", "zst", "7z", "rar"}
)
_VAGUE_TYPES = (None, "text/plain", "application/octet-stream")


def named_format(path: Path) -> str | None:
    """None for an ending that promises nothing, such as .txt or .tmp."""
    ending = path.suffix.lower()
    is_known = mimetypes.MimeTypes().types_map[True].get(ending) not in _VAGUE_TYPES
    return ending[1:] if is_known or ending[1:] in _NAMED_FORMATS else None


def check_database_name(path: Path) -> None:
    if (named := named_format(path)) and named not in _DATABASES:
        raise click.UsageError(
            f"A backup is a SQLite database, not a .{named} file. End its name in .db."
        )


@dataclass(frozen=True)
class Destination:
    path: Path | None  # None is standard output
    format: Format

    def write(self, content: bytes) -> None:
        if self.path is not None:
            _write_whole(self.path, content)
            click.echo(f"Wrote {text.printable(self.path)}, as {self.format}.", err=True)
        elif self.format == "csv" and sys.stdout.isatty():
            for line in content.decode().splitlines():
                click.echo(text.printable(line))
        else:
            click.echo(content, nl=False)


def with_destination(command: Command) -> Command:
    """Add --output, --format and --json, gathered as `destination`."""

    @click.option(
        "--output",
        "-o",
        type=click.Path(dir_okay=False, path_type=Path),
        help="A .csv, .xlsx or .json file.  [default: standard output]",
    )
    @click.option(
        "--format",
        "asked",
        type=click.Choice(_FORMATS, case_sensitive=False),
        help="For an output whose name does not say.  [default: csv]",
    )
    @options.json_option
    @wraps(command)
    def gathered(output: Path | None, asked: Format | None, as_json: bool, **given: Any) -> Any:
        path = None if output == Path("-") else output
        destination = Destination(path, _format(path, asked, as_json))
        if path is not None:
            _check_replaceable(path)
        return command(destination=destination, **given)

    return gathered


def _format(path: Path | None, asked: Format | None, as_json: bool) -> Format:
    named = named_format(path) if path and not as_json else None  # --json suits any name
    if named and named not in _FORMATS:
        raise click.UsageError(
            f"A .{named} file cannot be written. End the name in .csv, .xlsx or .json."
        )
    told = {f"--format {asked}": asked, "--json": as_json and "json", f"the name {path}": named}
    wishes = {words: each for words, each in told.items() if each}
    if len(set(wishes.values())) > 1:
        raise click.UsageError(f"There is more than one format in {' and '.join(wishes)}.")
    chosen = cast(Format, next(iter(wishes.values()), "csv"))
    if chosen == "xlsx" and path is None and sys.stdout.isatty():
        raise click.UsageError("A workbook cannot be shown here. Name a file with --output.")
    return chosen


def _check_replaceable(path: Path) -> None:
    """--output and --database are easily swapped, and that would destroy every label."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise click.ClickException(f"{path} is a database. Write to another file.")


def _write_whole(path: Path, content: bytes) -> None:
    if (path.exists() and not path.is_file()) or path.parts[:2] == ("/", "dev"):
        path.write_bytes(content)  # a pipe or a device must stay what it is
        return
    target = path.resolve()
    partial = target.with_name(f".labelbroker-{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                target.open("ab").close()  # a file that is protected stays so
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise click.ClickException(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
