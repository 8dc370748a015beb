"""A workbook's sheets, read by calamine."""

from __future__ import annotations

import io
from collections.abc import Sequence

import python_calamine as calamine

from . import HAS_PASSWORD, Bounds
from .frames import Frames, block_rows

Span = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cell

_MOST_SHEETS = 50


def main(
    content: bytes,
    output: io.BufferedIOBase,
    bounds: Bounds,
    wanted: list[int] | None,
    quirks: list[str],
) -> None:
    """The index has each title, and its blocks if it is `wanted`. None wants the visible ones."""
    spans: dict[str, list[Span]] = {}
    if quirks:
        from . import sheet_xml

        if "spans" in quirks:
            spans = sheet_xml.ods_spans(content)
        else:
            content = sheet_xml.mended(content, quirks)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise SystemExit(HAS_PASSWORD) from None
    sheets = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
    if wanted is None:
        shown = calamine.SheetVisibleEnum.Visible
        visible = [at for at, each in enumerate(sheets) if each.visible == shown]
        wanted = (visible or list(range(len(sheets))))[:_MOST_SHEETS]
    frames, places = Frames(output, bounds), {}
    for at in wanted:
        try:
            sheet = book.get_sheet_by_name(sheets[at].name)
        except calamine.CalamineError as error:
            if "limit exceeded" in str(error):
                raise MemoryError from error
            raise
        merged = sheet.merged_cell_ranges or spans.get(sheet.name, [])
        places[at] = _write(sheet, merged, frames, bounds)
    frames.finish([(each.name, places.get(at)) for at, each in enumerate(sheets)])


def _write(
    sheet: calamine.CalamineSheet, merged: Sequence[Span], frames: Frames, bounds: Bounds
) -> list[tuple[int, int]]:
    if sheet.end is None:
        return []
    height, width = sheet.end[0] + 1, sheet.end[1] + 1
    # A cell far out costs as much as all the empty ones before it.
    bounds.check(columns=width, size=8 * height * width)
    listed = enumerate(sheet.to_python(skip_empty_area=False), 1)
    rows = {number: row for number, row in listed if type(row[0]) is float or _is_filled(row)}
    for (top, column), (bottom, _) in merged:
        # Downwards only: a cell that is merged across is a title, or a name for several columns.
        if top + 1 in rows and column < width:
            for number in filter(rows.__contains__, range(top + 2, min(bottom + 1, height) + 1)):
                rows[number][column] = rows[top + 1][column]
    numbers, cells, step = list(rows), list(rows.values()), block_rows(width)
    return [
        frames.add(numbers[at : at + step], list(zip(*cells[at : at + step], strict=True)))
        for at in range(0, len(cells), step)
    ]


def _is_filled(row: Sequence[object]) -> bool:
    return row.count("") < len(row) and any(type(c) is not str or c.strip() for c in row)
