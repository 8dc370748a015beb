import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from statsmodels.regression.linear_model import WLS

from tests.support import outputs
from tests.support.sessions import Session, make_table, ok, refused

ESTIMATORS = ["assisted", "median_of_means", "weighted"]


def test_a_model_can_be_read_at_any_time_once_there_are_enough_labels(api):
    session = Session(api, strategy="adaptive", budget=100)
    refused(session.get("/model"), 409, "not_enough_labels")
    queries = session.open_first_stage()
    session.label(queries[:1])
    refused(session.get("/model"), 409, "not_enough_labels")
    session.label(queries[1:-1])
    model = session.model()
    assert set(model) == set(outputs.Model.model_fields)
    assert (model["final"], model["estimator"], model["labels"]) == (
        False,
        "assisted",
        len(queries) - 1,
    )
    refused(session.get("/model", estimator="magic"), 422, "invalid_request")
    refused(session.get("/forecast"), 422, "no_target")


@pytest.mark.parametrize("source", ["stream", "pool"])
@pytest.mark.parametrize("strategy", ["adaptive", "stratified", "uniform"])
def test_the_export_reproduces_the_weighted_model_in_statsmodels(api, strategy, source):
    session = Session(api, features=["size", "weight"], strategy=strategy, source=source, budget=80)
    session.run()
    table = pd.read_csv(io.BytesIO(session.get("/export").content))
    design = np.column_stack([np.ones(80), table["size"], table["x.weight"]])
    expected = WLS(table["label"], design, weights=table["weight"]).fit().params
    assert session.model(estimator="weighted")["coefficients"] == pytest.approx(
        list(expected), rel=1e-9
    )
    for estimator in ESTIMATORS:
        outputs.Model.model_validate(session.model(estimator=estimator))


@pytest.mark.parametrize("strategy", ["adaptive", "stratified", "uniform"])
def test_constant_collinear_and_timestamp_columns_give_the_right_answer(sqlite_api, strategy):
    x = make_table(6000)[0]
    seconds = 1.7e9 + 3600 * x[:, 1]
    table = np.column_stack([x[:, 0], 2 * x[:, 0], np.full(len(x), 7.0), seconds])
    y = 4 * x[:, 0] + (seconds - 1.7e9) / 100
    names = ["size", "double", "seven", "time"]
    session = Session(sqlite_api, table, y, features=names, strategy=strategy, budget=150)
    warnings = {each["code"]: each["message"] for each in session.run()["warnings"]}
    assert "seven" in warnings["constant_column"]
    assert "double" in warnings["collinear_columns"]
    assert "time" not in warnings["constant_column"] + warnings["collinear_columns"]
    assert session.model()["coefficients"][4] == pytest.approx(0.01, rel=1e-7)
    predicted = ok(session.post("/predictions", {"points": table[:50].tolist()}))["predictions"]
    assert predicted == pytest.approx(y[:50], rel=1e-7)


def test_predictions_follow_the_coefficients_and_leave_gaps_for_skipped_points(api):
    session = Session(api)
    session.run()
    intercept, *slopes = session.model()["coefficients"]
    answer = ok(session.post("/predictions", {"points": [[1, 2], [None, 1], [0, 0]]}))
    outputs.Predictions.model_validate(answer)
    first, gap, origin = answer["predictions"]
    assert (first, gap, origin) == (
        pytest.approx(intercept + np.dot(slopes, [1, 2])),
        None,
        pytest.approx(intercept),
    )
    assert answer["intervals"][1] is None
    assert answer["intervals"][2] == pytest.approx(session.model()["intervals"][0])
    assert [each["index"] for each in answer["skipped"]] == [1]
    assert ok(session.post("/predictions", {"points": []}))["predictions"] == []


def test_the_proxy_is_neither_a_coefficient_nor_shown_to_annotators(api):
    x, y = make_table(500)
    session = Session(
        api, np.column_stack([x, y]), y, features=2, proxy=True, source="pool", strategy="adaptive"
    )
    assert all(
        len(query["x"]) == 2 and "proxy" not in query for query in session.open_first_stage()
    )
    session.run()
    assert session.model()["names"] == ["intercept", "x0", "x1"]
    assert len(ok(session.post("/predictions", {"points": [[1, 2]]}))["predictions"]) == 1


@pytest.fixture
def formula_pool(api):
    session = Session(api, source="pool", features=["=size"], label={"name": "price"})
    points = [
        {
            "id": f"@{row}",
            "x": [-row - 0.5],
            "data": {"note": "=1+1", "value": "-x", "Sale price": 9},
        }
        for row in range(6)
    ]
    ok(session.post("/points", {"points": points}))
    ok(session.post("/start"))
    return session


def test_the_pending_sheet_is_filled_in_and_uploaded_as_labels(formula_pool):
    session = formula_pool
    book = openpyxl.load_workbook(
        io.BytesIO(session.get("/queries", status="pending", format="xlsx").content)
    )
    header, *rows = book.active.rows
    assert [cell.value for cell in header] == [
        "query_id",
        "point_id",
        "=size",
        "note",
        "data.value",
        "value",
    ]
    assert not any(cell.data_type == "f" for row in book.active.rows for cell in row)
    for row, answer in zip(rows, [1.5, "2,25", None, "skip", -4, None], strict=True):
        row[-1].value = answer
    book.save(filled := io.BytesIO())
    upload = {"files": {"file": ("done.xlsx", filled.getvalue())}}
    answer = ok(session.post("/labels?annotator=ann", **upload))
    assert (answer["recorded"], answer["skipped"], answer["session"]["pending"]) == (3, 1, 2)
    assert [(q["value"], q["annotator"]) for q in session.queries("labeled")] == [
        (1.5, "ann"),
        (2.25, "ann"),
        (-4, "ann"),
    ]
    assert ok(session.post("/labels", **upload))["recorded"] == 0


def test_exported_text_stays_text_and_negative_numbers_stay_numbers(formula_pool):
    session = formula_pool
    labels = [{"query_id": q["id"], "value": -2.5, "annotator": "+ann"} for q in session.queries()]
    ok(session.post("/labels", {"labels": labels}))
    header, *rows = csv.reader(io.StringIO(session.get("/export", format="csv").text))
    for row in [header, *rows]:
        risky = [cell for cell in row if cell.startswith(("=", "+", "-", "@"))]
        assert [float(cell) < 0 for cell in risky] == ([] if row is header else [True, True])


def test_an_exact_fit_has_the_same_relative_error_in_the_model_and_its_stage(sqlite_api):
    x = make_table(200)[0]
    session = Session(sqlite_api, x, x.sum(axis=1), source="pool")
    session.run()
    progress = ok(session.get("/stages"))["items"][-1]["progress"]
    assert session.model()["relative_error"] == progress["relative_error"] == 0
