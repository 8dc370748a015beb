"""Parquet files as a table. They need the `parquet` extra."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..table import Block, Column, Table, block_rows
from ..values import MAX_COLUMNS, Cell, Limits, TableError, TooLarge
from ..words import tidy

MAGIC = b"PAR1"
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def parquet_table(content: bytes, limits: Limits) -> Table:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise TableError(
            "parquet_unavailable",
            "This service cannot read Parquet. Send CSV, or install labelbroker[parquet] on it.",
        ) from None
    with _reading():
        metadata = parquet.read_metadata(pyarrow.BufferReader(content))
        _check_size(metadata, limits)
        # Kept as dictionaries, a long text that repeats is never copied for each row.
        leaves = [metadata.schema.column(at) for at in range(metadata.num_columns)]
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=texts)
        names = file.schema_arrow.names
    # pandas saves its index last, and a CSV file has it first.
    order = sorted(range(len(names)), key=lambda at: not _PANDAS_INDEX.fullmatch(names[at]))
    header = ["" if _PANDAS_INDEX.fullmatch(names[at]) else tidy(names[at]) for at in order]
    return Table(header, _blocks(file, order, limits), has_nulls=True)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except Exception as error:  # pyarrow raises its own errors and most of Python's
        raise TableError(
            "invalid_parquet", "The Parquet file is damaged or cut short. Save it again."
        ) from error


def _check_size(metadata: Any, limits: Limits) -> None:
    limits.check_rows(metadata.num_rows)
    if metadata.num_columns > MAX_COLUMNS:
        raise TooLarge("too_many_columns", f"The file has more than {MAX_COLUMNS:,} columns.")
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    limits.check_expanded(sum(group.total_byte_size for group in groups))
    values = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
    limits.check_expanded(8 * values)


def _blocks(file: Any, order: list[int], limits: Limits) -> Iterator[Block]:
    rows = size = 0
    with _reading():
        for batch in file.iter_batches(block_rows(len(order)), use_threads=False):
            limits.check_rows(rows + batch.num_rows)
            columns = []
            for at in order:
                size += _expanded_size(batch.column(at))
                limits.check_expanded(size)
                columns.append(_column(batch.column(at)))
            if batch.num_rows:
                yield Block(range(rows + 1, rows + 1 + batch.num_rows), columns)
            rows += batch.num_rows


def _expanded_size(array: Any) -> int:
    from pyarrow import compute, types

    if types.is_dictionary(array.type):
        return int(compute.binary_length(array.dictionary).take(array.indices).sum().as_py() or 0)
    return int(array.nbytes)


def _column(array: Any) -> Column:
    from pyarrow import types

    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if types.is_floating(array.type) or (types.is_integer(array.type) and not array.null_count):
        values: Column = array.to_numpy(zero_copy_only=False)
        return values
    if types.is_timestamp(array.type) or types.is_time(array.type):
        array = array.cast("string")  # Python's own types cannot hold nanoseconds
    return [_cell(value) for value in array.to_pylist()]


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return f"({len(value):,} bytes)"
    return str(value)
