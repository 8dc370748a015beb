"""Every kind of input must give the line that its labels lie on."""

import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from labelbroker import BrokerError, RequestRefused
from labelbroker.client import points

X = np.random.default_rng(0).normal(size=(300, 2))
Y = 1 + X @ [2, -3]
RECORDS = [{"a": a, "b": b} for a, b in X.tolist()]
STREAM = {"warmup": 50, "points_per_label": 4}

KINDS = {
    "array": lambda: X,
    "column-major array": lambda: np.asfortranarray(X),
    "object array": lambda: X.astype(object),
    "record array": lambda: pd.DataFrame(RECORDS).to_records(index=False),
    "lists": X.tolist,
    "records": lambda: RECORDS,
    "points with ids": lambda: [{"id": f"p{i}", "x": x} for i, x in enumerate(RECORDS)],
    "pandas": lambda: pd.DataFrame(RECORDS, index=np.arange(300.0)[::-1]),
    "pandas without names": lambda: pd.DataFrame(X),
    "polars": lambda: pl.DataFrame(RECORDS),
    "arrow": lambda: pa.Table.from_pylist(RECORDS),
    "csv": lambda: pd.DataFrame(RECORDS).to_csv(index=False).encode(),
    "iterator of arrays": lambda: iter(X),
    "iterator of records": lambda: iter(RECORDS),
    "iterator of named tuples": lambda: pd.DataFrame(RECORDS).itertuples(index=False),
    "iterator of series": lambda: (row for _, row in pd.DataFrame(RECORDS).iterrows()),
}


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(points, "_PART_BYTES", 2000)


@pytest.mark.parametrize("kind", KINDS)
def test_any_kind_of_points_gives_the_true_line(fit, client, kind):
    is_iterator = kind.startswith("iterator")
    model = fit(KINDS[kind](), lambda query: Y[query.row], **STREAM if is_iterator else {})
    assert [model.intercept_, *model.coef_] == pytest.approx([1, 2, -3])
    assert model.predict(KINDS[kind]()) == pytest.approx(Y)
    source = client.session(model.session_id).status()["source"]
    assert source == ("stream" if is_iterator else "pool")


def test_an_array_goes_as_npy_except_where_values_are_missing(fit, wire, caplog):
    holed = X.copy()
    holed[200, 1] = np.nan
    model = fit(holed, lambda query: Y[query.row])
    kinds = [request.headers["content-type"] for request in wire.posted("/points")]
    assert (kinds[0], kinds.count("application/json") > 0) == ("application/x-npy", True)
    assert "Skipped 1 point. The first: points[200], column 'x1'" in caplog.text
    assert np.flatnonzero(np.isnan(model.predict(holed))).tolist() == [200]


def test_infinity_is_refused_and_leaves_no_session(fit, client):
    wild = X.copy()
    wild[130, 0] = np.inf
    with pytest.raises(RequestRefused, match=r"(?s)points\[5\].*'inf'.*from your point 125"):
        fit(wild, lambda query: 0, name="mend me")
    assert client.sessions() == []


def gems():
    size = np.array(["small", "large", "medium"])[np.arange(300) % 3].tolist()
    floor = (np.arange(300) // 7 % 2 + 1).tolist()
    price = 1 + 2 * X[:, 0] + 5 * np.equal(size, "large") + 7 * np.equal(floor, 2)
    columns = {"a": X[:, 0].tolist(), "size": size, "floor": floor, "price": price.tolist()}
    columns["id"] = [f"g{row}" for row in range(300)]
    columns["a"][4] = columns["size"][9] = None
    return columns, price


def with_pandas(columns):
    sizes = pd.CategoricalDtype(["small", "medium", "large", "unused"])
    frame = pd.DataFrame(columns).astype({"a": "Float64", "size": sizes, "floor": "category"})
    return frame.assign(sold=[pd.NaT, *pd.date_range("2024-01-01", periods=299)])


def with_polars(columns):
    return pl.DataFrame(columns).with_columns(
        pl.col("size").cast(pl.Enum(["small", "medium", "large", "unused"])),
        pl.col("floor").cast(pl.String).cast(pl.Categorical),
    )


@pytest.mark.parametrize("make", [with_pandas, with_polars])
def test_a_frames_categories_keep_their_order_and_gaps_are_skipped(fit, client, make):
    columns, price = gems()
    frame = make(columns)

    def labeler(query):
        assert query.point_id == f"g{query.row}"
        return query.data["price"]

    model = fit(frame, labeler, label="price", budget=30)
    assert model.feature_names == ["a", "size=medium", "size=large", "floor=2"]
    assert model.coef_ == pytest.approx([2, 0, 5, 7])
    assert client.session(model.session_id).status()["points_skipped"] == 2
    price[[4, 9]] = np.nan
    assert pickle.loads(pickle.dumps(model)).predict(frame) == pytest.approx(price, nan_ok=True)


@pytest.mark.parametrize("intercept", [True, False])
def test_named_features_of_a_file_get_their_types_and_predict_as_the_service_does(
    fit, client, tmp_path, intercept
):
    columns, price = gems()
    path = tmp_path / "gems.csv"
    pd.DataFrame(columns).to_csv(path, index=False, sep=";", decimal=",")
    features = ["size", "a", {"name": "floor", "type": "category"}]
    model = fit(path, lambda q: price[q.row], features=features, budget=30, intercept=intercept)
    new = [{"a": 0.5, "size": "LARGE", "floor": 2.0}, {"a": 1, "size": "huge", "floor": 1}]
    served = client.session(model.session_id).request("POST", "/predictions", json={"points": new})
    assert served["predictions"] == [pytest.approx(14), None]
    assert model.predict(new) == pytest.approx([14, np.nan], nan_ok=True)


def test_an_arrays_last_column_can_be_the_proxy(fit):
    model = fit(np.column_stack([X, Y + 1]), lambda query: Y[query.row], proxy=True)
    assert model.predict(X) == pytest.approx(Y)


def test_an_endless_stream_is_read_only_as_far_as_needed_and_no_point_is_dropped(fit, client, wire):
    read, asked = itertools.count(), []

    def labeler(query):
        asked.append(query)
        return query.x[0] ** 2

    endless = ([float(at), float(np.sin(at))] for at in read)
    model = fit(endless, labeler, strategy="adaptive", budget=70, **STREAM)
    seen = client.session(model.session_id).status()["points_seen"]
    assert sum(request.content.count(b"],") + 1 for request in wire.posted("/points")) > seen
    assert [query.x[0] for query in asked] == [query.row for query in asked]
    assert model.details["labels"] == 70
    assert next(read) < seen + 500


def test_a_stream_that_ends_early_gives_the_fit_so_far_or_says_why_not(fit, client, caplog):
    model = fit(iter(X), lambda query: Y[query.row], budget=500, **STREAM)
    assert "Not final" in model.summary()
    assert "ran out after 300" in caplog.text
    with pytest.raises(BrokerError, match=r"ran out after 300.*source='pool'"):
        fit(iter(X), lambda query: Y[query.row])
    assert len(client.sessions()) == 1


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (X[:, 0], ValueError, "reshape"),
        ([1.0, 2.0], TypeError, "Point 0 .* not float"),
        ([[1, 2], [3, object()]], TypeError, "Point 1 .* object cannot be sent"),
        ([[1, 2], [3, "x"]], RequestRefused, r"points\[1\].* not a number"),
        ([[1, 2], [3]], RequestRefused, "has 1 values"),
        ([[1, 2], {"a": 1}], RequestRefused, "no value for"),
        ({"a": [1, 2]}, TypeError, "not as dict"),
        ([[1, None]], RequestRefused, r"Every point was skipped.*points\[0\]"),
        ([[1, float("inf")]], RequestRefused, "'inf' is not a number"),
        ([["1.5"], ["2"]], RequestRefused, "without quotes"),
        ([], ValueError, "no points"),
        (pd.DataFrame(X, columns=["a", "a"]), ValueError, "two columns named 'a'"),
        ("absent.csv", FileNotFoundError, "absent.csv"),
    ],
)
def test_unusable_points_are_explained(fit, client, given, error, words):
    with pytest.raises(error, match=words):
        fit(given, lambda query: 0)
    assert client.sessions() == []
