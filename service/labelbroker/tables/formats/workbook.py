"""Excel workbooks as rows of cells."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..numerals import read_numeral
from ..table import Row, Table
from ..values import MAX_COLUMNS, Cell, Limits, Notice, ReadOptions, TableError, TooLarge
from ..words import UNCALCULATED, quote, quote_all, same_name
from .layout import HEAD_ROWS, Expected, rows_table

_LAST_ROW = 1_048_576
_SMALL_PART = 16 * 2**20  # styles and the like, which openpyxl holds whole as objects
_MOST_COMPRESSION = 100  # real sheets shrink 5 to 20 times
_NO_RESULT = re.compile(rb"(?:</f>|<f [^<>]{0,200}/>)(?:<v ?/>|<v></v>)?</c>")

# It warns of styles and extensions that it drops, and none of those is read here.
warnings.filterwarnings("ignore", module=r"openpyxl\.")


def workbook_table(
    content: bytes, expected: Expected, options: ReadOptions, limits: Limits
) -> Table:
    with _reading():
        placeholders = _inspect(content, limits)
        sheets = _sheets(content, formulas=False)
        sheet, notices = _choose(sheets, expected, options.sheet, limits)
        formulas = _sheets(content, formulas=True)[sheets.index(sheet)] if placeholders else None
    table = rows_table(_rows(sheet, limits, formulas, placeholders), expected, options, limits)
    table.warnings[:0] = notices
    return table


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise TableError(
            "invalid_xlsx",
            "The workbook is damaged or cut short. Save it again, as xlsx or as CSV.",
        ) from error


def _inspect(content: bytes, limits: Limits) -> tuple[int | None, ...]:
    """Refuse what would unpack beyond bounds. Gives the values that stand for "not calculated"."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (
            "[Content_Types].xml" not in archive.namelist()
            or "xl/workbook.bin" in archive.namelist()
        ):
            raise TableError(
                "unsupported_format",
                "The file is a zip archive, or a spreadsheet other than xlsx. "
                "Send the table itself, as CSV or xlsx.",
            )
        parts = archive.infolist()
        # zipfile never unpacks more than a part's stated size, so the statement can be trusted.
        limits.check_expanded(sum(part.file_size for part in parts))
        no_result = zeros = results = 0
        for part in parts:
            _check_size(part)
            with archive.open(part) as stream:
                tail = b""
                while piece := stream.read(2**20):
                    text, tail = tail + piece, piece[-300:]
                    if part.filename.endswith((".xml", ".rels")):
                        _check_xml(text, is_sheet="worksheets/" in part.filename)
                    if b"</f>" in text:
                        no_result += _NO_RESULT.search(text) is not None
                        zeros += text.count(b"</f><v>0</v>")
                        results += len(re.findall(rb"</f><v>(?:[^0<]|0[^<])", text))
        # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
        if zeros and not results and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"):
            return None, 0
        return (None,) if no_result else ()


def _check_xml(piece: bytes, *, is_sheet: bool) -> None:
    if b"<!ENTITY" in piece:
        raise zipfile.BadZipFile("no spreadsheet program declares entities")
    if is_sheet and b"row>" not in piece and piece.count(b"<") > 10 * MAX_COLUMNS:
        raise zipfile.BadZipFile("a row is held whole, and no real one is this long")


def _check_size(part: zipfile.ZipInfo) -> None:
    held_whole = re.search(
        r"(styles|workbook|theme\d*|Types\]|core|custom)\.xml$|\.rels$", part.filename
    )
    swollen = part.file_size > _MOST_COMPRESSION * part.compress_size
    if (held_whole and part.file_size > _SMALL_PART) or (swollen and part.file_size > 2**22):
        raise TooLarge(
            "file_too_large",
            f"The workbook's part {quote(part.filename)} unpacks to {part.file_size:,} bytes, "
            "far more than a table needs. Save the sheet as CSV.",
        )
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("other methods unpack without bound")


def _sheets(content: bytes, *, formulas: bool) -> list[Any]:
    import openpyxl  # slow to import, and most requests never need it

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=not formulas, keep_links=False
    )
    sheets: list[Any] = list(book.worksheets)
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sheets


def _choose(
    sheets: list[Any], expected: Expected, name: str | None, limits: Limits
) -> tuple[Any, list[Notice]]:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        named = [sheet for sheet in sheets if same_name(sheet.title, str(name))]
        named += [sheet for at, sheet in enumerate(sheets, 1) if str(at) == str(name)]
        if not named:
            raise TableError(
                "invalid_option",
                f"The workbook has no sheet {quote(name)}. Set ?sheet= to {quote_all(titles)}.",
            )
        return named[0], []
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0], []
    scores = {sheet: _promise(sheet, expected, limits) for sheet in visible[:50]}
    best = max(scores, key=scores.__getitem__)
    others = [sheet.title for sheet, score in scores.items() if sheet is not best and any(score)]
    message = f"Only the sheet {quote(best.title)} was read, not {quote_all(others)}. "
    return best, [Notice("other_sheets", message + "?sheet= names another.")] if others else []


def _promise(sheet: Any, expected: Expected, limits: Limits) -> tuple[int, int]:
    """How much a sheet looks like the table: the expected names, then its rows with numbers."""
    head = [cells for _, cells in islice(_rows(sheet, limits), HEAD_ROWS)]
    with_numbers = sum(any(map(read_numeral, cells)) for cells in head)
    return max(map(expected.count_in, head), default=0), min(with_numbers, 10)


def _rows(
    sheet: Any, limits: Limits, formulas: Any = None, placeholders: tuple[int | None, ...] = ()
) -> Iterator[Row]:
    with _reading():
        rows = sheet.iter_rows(values_only=True)
        if formulas is not None:
            rows = _mark_uncalculated(sheet, formulas, placeholders)
        size = 0
        for number, row in enumerate(rows, 1):
            # A cell far to the right costs as much as all the empty ones before it.
            size += 8 * len(row)
            limits.check_expanded(size)
            if number > _LAST_ROW:
                raise ValueError("no sheet has this many rows")
            if row.count(None) < len(row):
                cells = [v if type(v) is float else _cell(v) for v in _without_outliers(row)]
                size += sum(len(cell) for cell in cells if type(cell) is str)  # stored only once
                if any(cell is not None for cell in cells):
                    yield number, cells


def _without_outliers(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Drop a row's empty end, and stray cells far to the right of any table."""
    for start in range(1024, len(row) - 256, 256):
        if row[start : start + 256].count(None) == 256:
            row = row[:start]
            break
    end = len(row)
    while end and row[end - 1] is None:
        end -= 1
    return row[:end]


def _mark_uncalculated(
    sheet: Any, formulas: Any, placeholders: tuple[int | None, ...]
) -> Iterator[tuple[Any, ...]]:
    for results, sources in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield tuple(
            UNCALCULATED
            if source.data_type == "f" and result.data_type == "n" and result.value in placeholders
            else result.value
            for result, source in zip(results, sources, strict=True)
        )


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.replace("_x000D_", "") if value.strip() else None  # an escaped CR
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**63 else str(value)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
