"""What the Results page needs of the service, and what a reader is not told."""

from unittest import mock

import numpy as np
import pytest
import statsmodels.formula.api as smf

from labelbroker import learning
from tests.api.test_asking_again import CUT, HOUSES, WHOLE, census, finished
from tests.support.sessions import ok, refused

# Row 7 is alone in its group: the last one, the baseline, and a flag.
SIDES = np.where(HOUSES.id % 4 == 0, "east", np.where(HOUSES.id % 2, "west", "north"))
TABLE = WHOLE.assign(
    side=np.where(HOUSES.id == 7, "zone", SIDES),
    wing=np.where(HOUSES.id == 7, "annex", SIDES),
    pool=(HOUSES.id == 7) * 1,
)


def read(session, route, **params):
    return ok(session.http.get(session.path + route, params=params, headers=session.reader))


def test_estimates_are_fitted_again_only_after_a_change(sqlite_api):
    session = finished(sqlite_api, hints=["cut"])
    with mock.patch.object(learning, "estimate", wraps=learning.estimate) as estimate:
        first, again = (ok(session.get("/estimates")) for _ in range(2))
        assert (estimate.call_count, again) == (1, first)
    for other in ({"by": "cut"}, {"quantile": 0.5}, {"scope": "population"}):
        assert ok(session.get("/estimates", **other))["items"] != first["items"]
    query = session.queries("labeled")[0]
    ok(session.put(f"/queries/{query['id']}/label", {"value": query["value"] + 100}))
    assert ok(session.get("/estimates"))["items"] != first["items"]


def test_a_reader_cannot_get_one_rows_label_from_a_group_or_by_subtraction(sqlite_api):
    session = census(sqlite_api, TABLE, hints=["side", "wing", "pool"])
    session.reader = session.token(read_only=True)
    owners = {each["group"]: each for each in ok(session.get("/estimates", by="side"))["items"]}
    assert owners["zone"]["estimate"] == pytest.approx(TABLE.price[7])
    for item in read(session, "/estimates", by="side")["items"]:
        if item["group"] in ("zone", "east"):  # east is the first of the next smallest
            assert (item["estimate"], item["interval"], item["standard_error"]) == (None,) * 3
            assert "Withheld" in item["note"]
        else:
            assert item == owners[item["group"]]

    def withheld(features):
        model = read(session, "/model", features=features)
        figures = zip(model["names"], model["coefficients"], model["intervals"], strict=True)
        return {name for name, value, interval in figures if value is None and interval is None}

    assert withheld("area") == set()
    assert withheld("side") >= {"side=zone"}
    assert withheld("wing,area") == {"intercept", "wing=east", "wing=north", "wing=west"}
    assert "pool" in withheld("area,pool")


def test_a_small_group_of_chosen_labels_costs_a_reader_no_other_group(sqlite_api):
    session = finished(sqlite_api, features=[CUT], intercept=False, budget=60)
    session.reader = session.token(read_only=True)
    *large, small = session.model()["coefficients"]
    assert small is not None
    assert read(session, "/model")["coefficients"] == [*large, None]


def test_another_model_can_have_the_intercept_that_the_session_lacks(sqlite_api):
    session = census(sqlite_api, features=[CUT], intercept=False, hints=["area"])
    assert session.model(features="area", intercept=False)["names"] == ["area"]
    model = session.model(features="area")
    assert model["coefficients"] == pytest.approx(list(smf.ols("price ~ area", WHOLE).fit().params))
    assert "`features`" in refused(session.get("/model", intercept=True), 422, "invalid_request")


def test_the_stored_columns_are_listed_with_what_they_are_like(sqlite_api):
    frame = WHOLE.assign(note=[f"text {row}" for row in HOUSES.id])
    session = census(sqlite_api, frame, hints=["cut", "age", "note"], guesses=["age"])
    area, cut, age = ok(session.get("/columns"))["items"]
    assert area == {
        "name": "area",
        "role": "feature",
        "type": "number",
        "values": HOUSES.area.nunique(),
        "spread": round(HOUSES.area.std(), -1),
        "is_whole": False,
        "is_positive": True,
    }
    assert (cut["role"], cut["type"], cut["values"], cut["spread"]) == ("hint", "category", 3, None)
    assert (age["role"], age["is_whole"], age["is_positive"]) == ("guess", True, False)
