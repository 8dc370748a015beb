"""No row is lost unnoticed, and every row keeps its place."""

import io

import numpy as np
import pandas as pd
import pytest

from labelbroker.tables import Feature, Limits, ReadOptions, Schema, infer_features, read_later
from tests.tables.samples import body, codes, described, npy, numbers, read, upload, xlsx

FLAGGED = Schema((Feature("a", missing="flag"), Feature("kind", "category", missing="flag")))
NOISE = np.random.default_rng(0).normal(size=(100, 3))


def holed(**gaps):
    frame = pd.DataFrame(NOISE, columns=list("abc")).assign(kind=["p", "q"] * 50)
    for name, rows in gaps.items():
        frame.loc[rows, name] = None
    return frame


@pytest.mark.parametrize(
    "sent",
    [
        "a,kind\n2,q\n,p\n3,NA\n4,\n",
        body([2, "q"], [None, "p"], [3, None], [4, ""]),
        xlsx([["a", "kind"], [2, "q"], ["#DIV/0!", "p"], [3, None], [4, "n/a"]]),
    ],
    ids=["csv", "json", "xlsx"],
)
def test_a_flagged_gap_keeps_its_row_and_gets_a_coefficient(sent):
    batch = read(sent, FLAGGED)
    schema = Schema.from_data(FLAGGED.learn(batch).to_data())
    values, skips = schema.encode(batch)
    assert (skips, codes(batch)) == ({}, [])
    assert schema.names == ("a", "a=(missing)", "kind=q", "kind=(missing)")
    expected = [[2, 0, 1, 0], [0, 1, 0, 0], [3, 0, 0, 1], [4, 0, 0, 1]]
    assert schema.design(values).tolist() == expected
    assert schema.describe(values[1]) == {"a": None, "kind": "p"}
    assert schema.ordered_levels("kind") == ("p", "q", "(missing)")
    assert schema.column(values, "kind").tolist() == [1, 0, 2, 2]


def test_a_column_without_gaps_gets_no_coefficient_for_them_and_predicts_none():
    schema = FLAGGED.learn(read(body([1, "p"], [2, "q"]), FLAGGED))
    assert schema.names == ("a", "kind=q")
    assert list(schema.encode(read(body([None, "p"], [1, "q"], [1, None]), schema))[1]) == [0, 2]


@pytest.mark.parametrize(
    "sent",
    ["a,proxy\n1,\n", "a,proxy\n1,NA\n", body([1, None]), npy([[1, np.nan]])],
    ids=range(4),
)
def test_a_missing_proxy_drops_no_row(sent):
    schema = numbers("a", proxy=True)
    values, skips = schema.encode(read(sent, schema))
    assert (skips, values[0, 0], np.isnan(schema.proxies(values)).tolist()) == ({}, 1, [True])


@pytest.mark.parametrize(
    ("gaps", "flagged"),
    [
        ({"a": [1, 2], "kind": [3, 4]}, []),
        ({"a": [1, 2, 3], "kind": [1, 2, 3]}, []),
        ({"a": [1, 2, 3], "kind": [4, 5]}, ["a", "kind"]),
    ],
)
@pytest.mark.parametrize("empty", ["", "NA"])
def test_inference_skips_only_while_under_a_twentieth_of_the_rows_is_lost(gaps, flagged, empty):
    inference = infer_features(upload(holed(**gaps).to_csv(index=False, na_rep=empty)))
    assert [each.name for each in inference.features if each.missing == "flag"] == flagged
    (warning,) = inference.warnings
    assert warning.code == ("gaps_flagged" if flagged else "gaps_skipped")
    assert f"cost {len({*gaps['a'], *gaps['kind']})} of 100" in warning.message
    assert all(repr(name) in warning.message for name in gaps)


def test_a_later_table_with_many_gaps_is_flagged_too():
    schema = numbers("a", "b", inferred=True)
    sent = upload(holed(b=range(8)).to_csv())
    for seen, skipped in ((100, 8), (50, 0)):
        intake = read_later(sent, schema, ReadOptions(), Limits(), seen=seen, lost=0)
        assert intake.schema.learn(intake.batch).count_unusable(intake.batch) == skipped


def test_a_half_filled_column_is_not_fitted():
    inference = infer_features(upload(holed(c=range(50)).to_csv()))
    assert [each.name for each in inference.features] == ["a", "b", "kind"]
    assert "labels so far" in inference.warnings[0].message


def test_each_column_is_charged_with_the_rows_that_it_costs():
    schema = Schema((Feature("a"), Feature("kind", "category", ("p",), declared=True)))
    batch = read("a,kind\n,p\n1,new\n2,\n,p\n", schema)
    assert schema.costs(batch) == {"a": 2, "kind": 2}
    assert schema.costs(batch, stop=2) == {"a": 1, "kind": 1}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a,b\n1,2\n,\n3,4\n,\n,\n5,6\n", {}),
        ("a,b\n\n1,2\n  \n3,4\n , \n\n5,6\n", {}),
        ("\n\na,b\r\n1,2\r\n\r\n,\r\n3,4\r\n", {}),
        ("a\tb\n1\t2\n\t\n\n3\t4\n", {"sep": "\t"}),
        ('a,b,c\n1,2,"x\n\ny"\n,,\n3,4,z\n', {}),
        ("a,b\nkg,cm\n1,2\n3,4\na,b\n5,6\n", {}),
        ("Survey,\n\na,b\n1,2\n,\n3,4\n", {"skiprows": 2}),
        ("1,2\n,\n\n3,4\n", {"names": ["a", "b"]}),
        (xlsx([["a", "b"], [1, 2], [], [None, None], [3, 4]]), {}),
        (xlsx([["Survey"], ["a", "b"], [], [1, 2], [], [3, 4]]), {"header": 1}),
    ],
    ids=range(10),
)
def test_a_points_row_is_the_one_that_pandas_gives(content, options):
    if isinstance(content, str):
        frame = pd.read_csv(io.StringIO(content), **options)
    else:
        frame = pd.read_excel(io.BytesIO(content), engine="openpyxl", **options)
    batch = read(content, numbers("a", "b"))
    found = frame.iloc[batch.row_of(np.arange(len(batch)))][["a", "b"]].astype(float)
    assert found.to_dict("records") == described(batch, numbers("a", "b"))
