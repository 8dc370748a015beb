"""Files of Stata, SPSS and SAS, read by pyreadstat."""

from __future__ import annotations

import io

import pyreadstat

from . import Bounds
from .frames import Frames, block_rows, whole


def main(content: bytes, output: io.BufferedIOBase, bounds: Bounds, kind: str) -> None:
    """The index has the names, the blocks, and an example from each column that kept its codes."""
    read = getattr(pyreadstat, f"read_{kind}")
    _, about = read(io.BytesIO(content), metadataonly=True, output_format="dict")
    rows, width = about.number_rows or 0, about.number_columns
    bounds.check(rows=rows, columns=width, size=8 * rows * width)
    # Not every kind states its rows, so a limit is set too.
    most = min(bounds.rows, bounds.size // (8 * width)) + 1
    given, about = read(io.BytesIO(content), row_limit=rows or most, output_format="dict")
    columns = {name: list(column) for name, column in given.items()}
    coded = {}
    for name, labels in about.variable_value_labels.items():
        values = {value for value in columns[name] if value == value} - {None, ""}
        if values <= labels.keys():
            columns[name] = list(map(labels.get, columns[name]))
        elif named := sorted(values & labels.keys()):
            # Such as a scale whose ends have names, or an income with a code for "refused".
            code = named[-1]
            coded[name] = whole(code) if isinstance(code, float) else code, labels[code]
    numbers = range(1, max(map(len, columns.values())) + 1)
    bounds.check(rows=len(numbers))
    frames, step = Frames(output, bounds), block_rows(width)
    places = [
        frames.add(numbers[at : at + step], [each[at : at + step] for each in columns.values()])
        for at in range(0, len(numbers), step)
    ]
    frames.finish((list(columns), places, coded))
