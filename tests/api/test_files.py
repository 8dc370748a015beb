"""Files over HTTP. The forms that a file can take are tested in tests/tables."""

import io

import openpyxl
import pytest

from tests.support.sessions import Session, ok, refused
from tests.tables.samples import CSV, HEADER, POINTS, ROWS, xlsx

FEATURES = ["carat", {"name": "cut", "type": "category"}, "price"]
GERMAN = ("Steine\r\n\r\n" + CSV.replace(",", ";").replace(".", ",")).encode("cp1252")


def as_csv(content):
    return {"content": content, "headers": {"Content-Type": "text/csv"}}


def as_file(content):
    return {"files": {"file": ("stones.dat", content)}}


def pool(api, features=FEATURES):
    return Session(api, source="pool", features=features)


def started(session):
    ok(session.post("/start"))
    return sorted(session.queries(), key=lambda query: query["point_id"])


@pytest.mark.parametrize("features", [FEATURES, None], ids=["named", "inferred"])
@pytest.mark.parametrize(
    "request_body",
    [as_csv(GERMAN), as_file(CSV.encode("utf-16")), as_file(xlsx([HEADER, *ROWS]))],
    ids=["German csv", "utf-16 file", "xlsx file"],
)
def test_a_saved_file_gives_the_clean_files_queries(sqlite_api, features, request_body):
    session = pool(sqlite_api, features)
    ok(session.post("/points", **request_body))
    assert [query["x"] for query in started(session)] == POINTS


def test_an_ambiguous_file_changes_nothing_until_the_named_option_settles_it(sqlite_api):
    session, body = pool(sqlite_api, ["a", "b"]), as_csv(b"a;b\n1.234;5\n2.500;7\n")
    detail = refused(session.post("/points", **body), 422, "ambiguous_number")
    assert "Row 2, column 'a'" in detail
    assert "?decimal=comma" in detail
    assert session.view()["points_seen"] == 0
    ok(session.post("/points", params={"decimal": "comma"}, **body))
    assert [query["x"]["a"] for query in started(session)] == [1234, 2500]


def test_what_the_reader_left_out_is_reported(sqlite_api):
    content = (CSV.replace("0.3", "n/a") + "Total,3.3,,5\n").encode()
    response = pool(sqlite_api).post("/points", **as_csv(content))
    assert ok(response)["counts"] == {"collect": 3, "skip": 1}
    assert "Row 4, column 'carat'" in ok(response)["decisions"][2]["reason"]
    assert "rows_below_table" in response.text


def test_the_pending_workbook_can_come_back_as_a_german_csv(sqlite_api):
    session = pool(sqlite_api)
    ok(session.post("/points", **as_csv(CSV.encode())))
    started(session)
    download = session.get("/queries", status="pending", format="xlsx").content
    header, *rows = openpyxl.load_workbook(io.BytesIO(download)).active.values
    typed = {"a1": "0,05", "a2": "-1.234,5", "a3": "skip", "a4": ""}
    lines = [header, *([*row[: len(header) - 1], typed[row[1]]] for row in rows)]
    content = "\r\n".join(";".join(map(str, line)) for line in lines).encode("cp1252")
    ok(session.post("/labels", **as_file(content)))
    labeled = {query["point_id"]: query["value"] for query in session.queries("labeled")}
    assert labeled == {"a1": 0.05, "a2": -1234.5}
    assert [query["point_id"] for query in session.queries("skipped")] == ["a3"]
