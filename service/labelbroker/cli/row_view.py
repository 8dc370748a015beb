"""A row as an annotator reads it in a terminal."""

from __future__ import annotations

from labelbroker import text
from labelbroker.client import Query

_LONGEST_CELL = 60


def row_in_words(query: Query) -> str:
    """Long texts lead, wrapped and with their own line breaks. The other columns follow."""
    fitted = query.x if isinstance(query.x, dict) else dict(enumerate(query.x, 1))
    given = [*fitted.items(), *query.data.items()]
    cells = [(name, cell(value)) for name, value in given if value not in (None, "")]
    blocks = [
        "\n".join([f"{text.printable(name)}:", *map(text.paragraph, value.strip().splitlines())])
        for name, value in cells
        if _is_text(value)
    ]
    short = [["", name, value] for name, value in cells if not _is_text(value)]
    return "\n\n".join(filter(None, [*blocks, text.table(short, "<<<")]))


def cell(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {cell(each)}" for name, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else "-" if value is None else str(value)


def _is_text(value: str) -> bool:
    return len(value) > _LONGEST_CELL or "\n" in value.strip() or len(value.split()) > 4
