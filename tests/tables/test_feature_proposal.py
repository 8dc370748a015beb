import io

import numpy as np
import orjson
import pandas as pd
import pytest

from labelbroker.tables import Feature, Schema, infer_features
from tests.tables.samples import body, codes, npy, read, refusal, upload

N = 60
RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=N)
DATES = pd.Timestamp("2024-01-01") + pd.to_timedelta(RANDOM.integers(0, 5, N), unit="D")


def infer(columns, **settings):
    return infer_features(
        upload(pd.DataFrame({"a": NOISE} | columns).to_csv(index=False)), **settings
    )


def roles(inference):
    return {column.name: column.role for column in inference.columns}


def cycle(*values):
    return [values[n % len(values)] for n in range(N)]


COLUMNS = [
    ("rooms", cycle(1, 2, 3), "number"),
    ("year", range(1950, 1950 + N), "number"),
    ("cost", cycle("$1,200.50", "$3"), "number"),
    ("time", RANDOM.uniform(1, 900, N), "number"),
    ("acid", cycle(1, 2, 5), "number"),
    ("cut", cycle("Very Good", "None", "Fair"), "category"),
    ("sold", cycle(True, False), "category"),
    ("doors", cycle("2", "3", "4", "5+"), "category"),
    ("zip", cycle(10115, 80331), "category"),
    ("area", cycle("007", "012"), "category"),
    ("ID", range(N), "id"),
    ("customerID", RANDOM.integers(0, 9, N), "data"),
    ("n", range(1, N + 1), "data"),
    ("shuffled", RANDOM.permutation(N), "data"),
    ("stamp", RANDOM.integers(1.6e9, 1.7e9, N), "data"),
    ("who", [f"p{n}" for n in range(N)], "data"),
    ("review", cycle("it was not at all what I had hoped for", "just what we needed"), "data"),
    ("picture", cycle("https://example.org/a", "b.png"), "data"),
    ("sold_on", DATES, "data"),
    ("sold_on", DATES.strftime("%d.%m.%Y"), "data"),
    ("sold_on", DATES.strftime("%b %d, %Y"), "data"),
    ("date", DATES.strftime("%Y%m%d"), "data"),
    ("sparse", cycle(1.5, None, None), "data"),
    ("void", cycle(None), "data"),
    ("proxy", NOISE, "data"),
    ("target", NOISE, "label"),
    ("y", NOISE, "label"),
]


@pytest.mark.parametrize(("name", "values", "role"), COLUMNS, ids=[name for name, *_ in COLUMNS])
def test_a_column_gets_the_role_that_a_person_would_give_it(name, values, role):
    inference = infer({name: values})
    assert roles(inference) == {"a": "number", name: role}
    assert len(inference.features) == 1 + (role in ("number", "category"))
    assert ("columns_as_data" in codes(inference)) == (role == "data")


@pytest.mark.parametrize(
    "name", ["price", "Price (USD)", "log_price", "prices", "SalePrice", "label"]
)
def test_the_label_never_becomes_a_feature(name):
    inference = infer({name: NOISE}, label_name="price")
    assert inference.features == (Feature("a"),)
    assert codes(inference) == ["label_column"]


def test_names_that_only_resemble_the_label_stay_features():
    assert roles(infer({"height": NOISE}, label_name="weight"))["height"] == "number"
    assert roles(infer(dict.fromkeys("xyz", NOISE)))["y"] == "number"
    inference = infer({"price": NOISE, "rival_price": NOISE}, label_name="price")
    assert roles(inference)["rival_price"] == "number"
    assert "feature_like_label" in codes(inference)


def test_a_stray_word_does_not_turn_numbers_into_a_category():
    inference = infer({"rooms": [*cycle(1, 2, 3)[1:], "three"]})
    assert roles(inference)["rooms"] == "number"
    assert f"Row {N + 1}, column 'rooms': 'three'" in inference.warnings[0].message


def test_a_column_is_reported_with_its_levels_examples_and_empties():
    inference = infer({"cut": cycle("good", "Fair", "Good", "Good", "NA", None)})
    cut = inference.columns[1]
    assert (cut.levels, cut.empties, inference.rows) == (("Fair", "Good"), 20, N)
    assert cut.examples == ("good", "Fair", "Good")


def test_typed_files_are_inferred_alike():
    frame = pd.DataFrame({"a": NOISE, "ok": cycle(True, False), "sold": DATES, "key": range(N)})
    workbook = io.BytesIO()
    frame.to_excel(workbook)
    for content in (workbook.getvalue(), frame.to_parquet()):
        assert infer_features(upload(content)).features == (Feature("a"), Feature("ok", "category"))


def test_the_label_within_a_points_x_becomes_data():
    sent = body({"id": "p", "x": {"a": 1.5, "cut": "Good", "price": 3}, "proxy": 2})
    features = infer_features(sent, label_name="price", proxy=True).features
    assert features == (Feature("a"), Feature("cut", "category"))
    batch = read(sent, Schema(features, proxy=True, inferred=True))
    assert orjson.loads(batch.data_json(0)) == {"price": 3}


@pytest.mark.parametrize("sent", [upload(npy([[1.5, 7]])), body([1.5, 7]), upload("1.5,7\n")])
def test_unnamed_columns_are_named_by_position_with_the_proxy_last(sent):
    features = infer_features(sent, proxy=True).features
    assert features == (Feature("x0"),)
    assert read(sent, Schema(features, proxy=True, inferred=True)).values.tolist() == [[1.5, 7]]


@pytest.mark.parametrize(
    ("content", "code"),
    [("a,b\n", "no_rows"), ("id,label\n1,2\n", "no_features"), ("a,a\n1,2\n", "duplicate_column")],
)
def test_a_table_without_usable_features_is_refused(content, code):
    assert refusal(infer_features, upload(content)).code == code
