"""A script: Parquet on standard input, and an Arrow stream of numbers and text on standard output.

Its arguments are the most rows, columns and bytes to write. It imports nothing of labelbroker's,
which keeps its start short.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

TOO_MANY_ROWS, TOO_LARGE = 3, 4
_WORKING_MEMORY = 640 * 2**20  # beside the file itself
_BATCH_CELLS = 50_000


def main(most_rows: int, most_columns: int, most_bytes: int) -> int:
    import pyarrow
    from pyarrow import parquet

    content = sys.stdin.buffer.read()
    _limit_process(len(content) + _WORKING_MEMORY)
    file = parquet.ParquetFile(pyarrow.BufferReader(content))
    schema = pyarrow.schema(map(_plain_field, file.schema_arrow))
    if file.metadata.num_rows > most_rows:
        return TOO_MANY_ROWS
    if len(schema) > most_columns or 8 * len(schema) * file.metadata.num_rows > most_bytes:
        return TOO_LARGE
    flat = [field.name for field in schema if not field.metadata]
    batches = file.iter_batches(
        min(max(_BATCH_CELLS // len(schema), 20), 4096),
        columns=flat if len(flat) < len(schema) else None,
        use_threads=False,
    )
    rows = size = 0
    with pyarrow.ipc.new_stream(sys.stdout.buffer, schema) as writer:
        for batch in filter(len, batches):
            batch.validate(full=True)
            read = iter(batch.columns)
            columns = [
                pyarrow.nulls(len(batch)) if field.metadata else _convert(next(read), field.type)
                for field in schema
            ]
            rows, size = rows + len(batch), size + sum(column.nbytes for column in columns)
            if rows > most_rows or size > most_bytes:
                return TOO_MANY_ROWS if rows > most_rows else TOO_LARGE
            writer.write_batch(pyarrow.record_batch(columns, schema=schema))
    return 0


def _limit_process(memory: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))


def _plain_field(field: Any) -> Any:
    """A nested column is not read, and is marked by having metadata."""
    import pyarrow
    from pyarrow import types

    kind = field.type.value_type if types.is_dictionary(field.type) else field.type
    if types.is_nested(getattr(kind, "storage_type", kind)):
        return pyarrow.field(field.name, pyarrow.null(), metadata={"nested": "yes"})
    is_plain = types.is_floating(kind) or types.is_integer(kind) or types.is_boolean(kind)
    return pyarrow.field(field.name, kind if is_plain else pyarrow.string())


def _convert(array: Any, kind: Any) -> Any:
    import pyarrow

    with suppress(pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
        # A cast would turn a duration into a bare number of unknown units.
        if not isinstance(array, pyarrow.ExtensionArray | pyarrow.DurationArray):
            return array.cast(kind)
    values = array.to_pylist()  # UUIDs, say, or bytes that are not text
    return pyarrow.array([None if isinstance(v, bytes | None) else str(v) for v in values], kind)


if __name__ == "__main__":
    try:
        sys.exit(main(*map(int, sys.argv[1:])))
    except MemoryError:
        sys.exit(TOO_LARGE)
