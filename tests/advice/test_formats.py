"""Advice on archives, statistics programs' files, and numbers that may be something else."""

import gzip
import sys

import pandas as pd
import pytest

from tests.advice.following import CLEAN, ROWS, Advice, Try, by_code, follows
from tests.tables.samples import statistical

FRAME = pd.DataFrame([*ROWS, [5, 99]], columns=["a", "b"])
REFUSED = {"variable_value_labels": {"b": {99: "refused"}}}
PACKED = gzip.compress(CLEAN.encode())
RENTS = "a\tb\n980\t7\n1.250\t3\n870\t9\n2.400\t2\n"
TICKS = 'a,b\n1.5,"1,2"\n2.5,3\n4,"1,2"\n8,3\n'

CASES = [
    Advice("invalid_file", Try(PACKED[:20]), "Save it again", Try(PACKED)),
    Advice(
        "codes_read",
        Try(statistical("sav", FRAME, **REFUSED)),
        "make it a missing value",
        Try(statistical("sav", FRAME, missing_ranges={"b": [99]}, **REFUSED)),
    ),
    Advice(
        "decimals_assumed",
        Try(RENTS),
        "set ?decimal=comma",
        Try(RENTS, "decimal=comma"),
        [[980, 7], [1250, 3], [870, 9], [2400, 2]],
    ),
    Advice(
        "commas_assumed",
        Try(TICKS),
        "declare the column as a category",
        Try(TICKS, features=["a", {"name": "b", "type": "category"}]),
        [[1.5, "1.2"], [2.5, "3"], [4, "1.2"], [8, "3"]],
    ),
]


@pytest.mark.parametrize("advice", CASES, ids=by_code(CASES))
def test_following_the_advice_mends_the_upload(http, advice):
    advice.follow(http)


@follows("statistical_unavailable")
def test_a_service_without_the_extra_takes_csv(http, monkeypatch):
    content = statistical("dta", FRAME)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    Advice("statistical_unavailable", Try(content), "Send CSV").follow(http)
