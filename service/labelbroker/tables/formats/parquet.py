"""Parquet files as a table. They need the `parquet` extra.

pyarrow can abort its process on a damaged file, and unpacks whatever a file tells it to. So a child
process with a cap on its memory (`parquet_worker`) turns the file into an Arrow stream, read here.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

from ..table import Block, Column, Table
from ..values import MAX_COLUMNS, Limits, Notice, TableError, TooLarge
from ..words import quote_all, tidy
from . import parquet_worker

MAGIC = b"PAR1"
_SECONDS = 300
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def parquet_table(content: bytes, limits: Limits) -> Table:
    try:
        from pyarrow import ipc, types
    except ImportError:
        raise TableError(
            "parquet_unavailable",
            "This service cannot read Parquet. Send CSV, or install labelbroker[parquet] on it.",
        ) from None
    parts = _unpack(content, limits, ipc)
    fields = list(next(parts))
    # pandas saves its index last, and a CSV file has it first.
    names = ["" if _PANDAS_INDEX.fullmatch(field.name) else tidy(field.name) for field in fields]
    order = sorted(range(len(names)), key=lambda at: names[at] != "")
    table = Table([names[at] for at in order], _blocks(parts, order, types), has_nulls=True)
    if nested := [field.name for field in fields if field.metadata]:
        message = f"Columns of lists or records are read as empty: {quote_all(nested)}."
        table.warnings.append(Notice("nested_columns", message))
    return table


def _unpack(content: bytes, limits: Limits, ipc: Any) -> Iterator[Any]:
    """The Arrow schema, and then each batch of rows."""
    with tempfile.TemporaryFile() as stream:
        status = _run_worker(content, limits, stream)
        if status == parquet_worker.TOO_MANY_ROWS:
            limits.check_rows(limits.max_rows + 1)
        if status == parquet_worker.TOO_LARGE:
            limits.check_expanded(limits.max_expanded_bytes + 1)
        if status:
            raise TableError(
                "invalid_parquet", "The Parquet file is damaged or cut short. Save it again."
            )
        stream.seek(0)
        reader = ipc.open_stream(stream)
        yield reader.schema
        yield from reader


def _run_worker(content: bytes, limits: Limits, output: IO[bytes]) -> int:
    bounds = (limits.max_rows, MAX_COLUMNS, limits.max_expanded_bytes)
    # Thread stacks and an allocator's reserve would count against the worker's cap.
    frugal = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    try:
        return subprocess.run(
            [sys.executable, "-P", parquet_worker.__file__, *map(str, bounds)],
            input=content,
            stdout=output,
            stderr=subprocess.DEVNULL,  # it could quote the file's values
            env=os.environ | frugal,
            timeout=_SECONDS,
        ).returncode
    except subprocess.TimeoutExpired:
        raise TooLarge(
            "file_too_large", f"The file took over {_SECONDS} seconds to unpack. Send it in parts."
        ) from None


def _blocks(batches: Iterator[Any], order: list[int], types: Any) -> Iterator[Block]:
    def column(array: Any) -> Column:
        exact = types.is_floating(array.type) or (
            types.is_integer(array.type) and not array.null_count
        )
        values: Column = array.to_numpy(zero_copy_only=False) if exact else array.to_pylist()
        return values

    start = 1
    for batch in batches:
        rows = range(start, start + batch.num_rows)
        yield Block(rows, [column(batch.column(at)) for at in order])
        start = rows.stop
