"""A text gives the same result whether pyarrow reads most of it, or the csv module all."""

import numpy as np
import pytest

from labelbroker.tables import Limits, ReadOptions, Schema, TableError, read_first
from labelbroker.tables.formats import columnar, delimited, lines, workbook
from tests.tables.samples import upload, xlsx

HEADER = "id,a,b,kind,guess,note"
ODD_LINES = [
    *("", " ", ",,,,,", " , ,\t,,,", HEADER, "Subtotal,1,2,,,", "Total,1,2,,,", "Source: the mine"),
    *(f"z,{cell},1,p,1,x" for cell in ("", "NA", "nan", "nan(1)", "inf", "1e101", "1_0", "0x10")),
    *(f"z,{cell},1,p,1,x" for cell in (" 1.5", "1.5 ", "+2", '"1,5"', "$3", "#REF!", "1.", "1d3")),
    *(f"z,1,2,p,1,{cell}" for cell in ('5" pipe', '"a" ', ' "a,b"', '"a\n\nb"', '"a""b"', '"open')),
    *(f"z,1,2,p,1,{cell}" for cell in ("a\0b", "é", "x,y", "a\x1a", "x" * 140_000)),
    "\ufeffz,1,2, P,high,x",
]


def table(odd_line, at):
    rng = np.random.default_rng(0)
    rows = [
        f'r{n},{rng.normal()!r},{rng.integers(9)},{"pq"[n % 2]},{n % 7 or ""},"a, ""b"" {n}"'
        for n in range(900)
    ]
    return "\n".join([HEADER, *rows[:at], odd_line, *rows[at:]]) + "\n"


def outcome(content):
    draft = Schema((), inferred=True, roles=(("guess", "hidden"),))
    try:
        intake = read_first(upload(content), draft, ReadOptions(), Limits())
    except TableError as error:
        return str(error)
    batch = intake.batch
    indexes = np.arange(len(batch))
    return (
        *(intake.inference, batch.values.tobytes(), batch.levels, batch.gaps, batch.ids),
        *(batch.warnings, batch.row_of(indexes).tolist(), list(map(batch.data_json, indexes))),
    )


@pytest.fixture
def both_ways(monkeypatch):
    stretches, read_stretch = [], columnar.read_stretch

    def counted(*arguments):
        stretches.append(read_stretch(*arguments))
        return stretches[-1]

    def compare(content):
        monkeypatch.setattr(delimited, "_WORTH_COLUMNS", 10**9)
        slow = outcome(content)
        monkeypatch.setattr(delimited, "_WORTH_COLUMNS", 0)
        assert outcome(content) == slow
        return stretches

    monkeypatch.setattr(columnar, "read_stretch", counted)
    monkeypatch.setattr(lines, "_LONG_STRETCH", 11_000)
    return compare


@pytest.mark.parametrize("at", [700, 900])
@pytest.mark.parametrize("odd_line", ODD_LINES, ids=range(len(ODD_LINES)))
def test_an_odd_line_is_read_alike(both_ways, odd_line, at):
    assert any(both_ways(table(odd_line, at)))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").rstrip(),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
    ],
    ids=range(4),
)
def test_a_regular_text_is_parsed_by_columns_and_only_once(both_ways, save):
    stretches = both_ways(save(table("z,,2,p,1,x", 700)))
    assert all(stretches)
    assert 500 < sum(len(columns[0]) for columns in stretches) < 700


def test_a_workbook_gives_the_same_in_blocks_as_by_rows(monkeypatch):
    rows = [[f"r{n}", n % 13 / 4 or None, n % 5, "pq"[n % 2]] for n in range(700)]
    header = ["id", "a", "b", "kind"]
    content = xlsx([header, *rows[:400], [], header, *rows[400:], ["Total", 1, 2]])
    in_blocks = outcome(content)
    monkeypatch.setattr(workbook, "single_rows", lambda options: 10**6)
    assert outcome(content) == in_blocks
    assert len(in_blocks[4]) == 700
