"""What calamine passes over in a workbook's XML. Few files need any of it."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection
from functools import partial
from xml.etree import ElementTree

UNCALCULATED = "#UNCALCULATED!"

_FORMULA = rb"<c\b([^<>]*)>(?:<f\b[^<>]*/>|<f\b[^<>]*>[^<]*</f>)(?:%b)?</c>"
_FAR_CELL = re.compile(rb'<c r="([A-Z]{3})\d+"[^<>]*?(?:/>|>.*?</c>)', re.DOTALL)
_NEAR_COLUMNS, _WIDEST_GAP = 1024, 256
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def mended(content: bytes, quirks: Collection[str]) -> bytes:
    """An xlsx file whose errors and uncalculated formulas are text, without its stray far cells.

    calamine would read the first two as empty, and set aside memory for every cell up to the last.
    """
    empty = rb"<v ?/>|<v></v>" + rb"|<v>0</v>" * ("zeros" in quirks)
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            part = old.read(name)
            if "worksheets/" in name:
                if "errors" in quirks:
                    part = re.sub(rb'(<(?:\w+:)?c\b[^<>]* t=)"e"', rb'\1"str"', part)
                if "zeros" in quirks or "no results" in quirks:
                    part = re.sub(_FORMULA % empty, _uncalculated, part)
                if "far cells" in quirks:
                    part = _FAR_CELL.sub(partial(_unless_beyond, _last_column(part)), part)
            new.writestr(name, part)
    return file.getvalue()


def _uncalculated(cell: re.Match[bytes]) -> bytes:
    if b't="str"' in cell[1]:  # its result is the empty text
        return cell[0]
    place = re.sub(rb' t="\w+"', b"", cell[1])
    return b'<c%b t="str"><v>%b</v></c>' % (place, UNCALCULATED.encode())


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _last_column(part: bytes) -> int:
    last = _NEAR_COLUMNS
    for column in sorted(map(_column, set(re.findall(rb'<c r="([A-Z]{3})', part)))):
        if column <= last + _WIDEST_GAP:
            last = max(last, column)
    return last


def _unless_beyond(last: int, cell: re.Match[bytes]) -> bytes:
    return cell[0] if _column(cell[1]) <= last else b""


def ods_spans(content: bytes) -> dict[str, list[tuple[tuple[int, int], tuple[int, int]]]]:
    """By sheet, the cells that are merged downwards."""
    spans, found, row = {}, [], 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as part:
        for _, element in ElementTree.iterparse(part):
            if element.tag == _ODS + "table-row":
                column = 0
                for cell in element:
                    if (height := int(cell.get(_ODS + "number-rows-spanned", 1))) > 1:
                        found.append(((row, column), (row + height - 1, column)))
                    column += int(cell.get(_ODS + "number-columns-repeated", 1))
                row += int(element.get(_ODS + "number-rows-repeated", 1))
                element.clear()
            elif element.tag == _ODS + "table":
                spans[element.get(_ODS + "name", "")], found, row = found, [], 0
    return spans
