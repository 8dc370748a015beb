"""One small table, and ways to save it and read it back."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import orjson
import pyreadstat
import pytest

from labelbroker.tables import (
    Feature,
    Limits,
    ReadOptions,
    Schema,
    TableError,
    Upload,
    read_points,
)

HEADER = ["id", "carat", "cut", "price"]
ROWS = [
    ["a1", 0.23, "Idéal", 1326.5],
    ["a2", 1.125, "Good", -12326],
    ["a3", 0.3, "Très bon", 327],
    ["a4", 2, "Good", 4000.25],
]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
SCHEMA = Schema((Feature("carat"), Feature("cut", "category"), Feature("price")))
POINTS = [dict(zip(HEADER[1:], row[1:], strict=True)) for row in ROWS]


def numbers(*names, **settings):
    return Schema(tuple(map(Feature, names)), **settings)


def upload(content, format="file"):
    return Upload(content.encode() if isinstance(content, str) else content, format)


def body(*points):
    return Upload(orjson.dumps({"points": points}), "json")


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx(rows, edit=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def repacked(workbook, replacements, new_parts=()):
    """A workbook as other programs, or a vandal, would have written it."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as original:
        parts = {name: original.read(name) for name in original.namelist()} | dict(new_parts)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy:
        for name, part in parts.items():
            for old, new in replacements.items():
                part = part.replace(old, new)
            copy.writestr(name, part)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def statistical(kind, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(frame, f"{folder}/table", **options)
        return Path(folder, "table").read_bytes()


def read(content, schema=SCHEMA, limits=None, **options):
    sent = content if isinstance(content, Upload) else upload(content)
    return read_points(sent, schema, ReadOptions(**options), limits or Limits())


def described(batch, schema=SCHEMA):
    """The batch's points by feature name, with a skipped one's reason in its place."""
    schema = schema.learn(batch)
    values, skips = schema.encode(batch)
    return [skips.get(index) or schema.describe(row) for index, row in enumerate(values)]


def codes(result):
    return [notice.code for notice in result.warnings]


def refusal(function, *arguments, **options):
    with pytest.raises(TableError) as caught:
        function(*arguments, **options)
    return caught.value
