"""The Results page on sessions that only the API can make."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.sessions import Session, make_table
from tests.web.browsing import csv_rows, downloaded, open_page, saved

pytestmark = pytest.mark.xdist_group("pages")

X, Y = make_table(200)
OUTCOMES = (Y + 2 * np.sin(np.arange(200)) > 5).astype(float)


def show(page, server, x, y, **settings):
    session = Session(server.http, x, y, source="pool", **{"budget": 200, **settings})
    session.run()
    open_page(page, server, "results", session)
    expect(page.locator("#status")).to_have_text("Complete")
    expect(page.locator("#report")).to_be_visible()
    for junk in ("null", "NaN", "undefined"):
        expect(page.locator("main")).not_to_contain_text(junk)
    return session


def estimate(page, name):
    row = page.locator("#coefficients").get_by_role("row", name=name)
    return float(row.get_by_role("cell").nth(1).inner_text())


@pytest.mark.parametrize(
    ("family", "y", "ratio"), [("logistic", OUTCOMES, "odds"), ("poisson", Y.round(), "rate")]
)
def test_a_family_with_a_link_shows_its_ratios(page, server, family, y, ratio):
    session = show(page, server, X, y, family=family, budget=120, label={"unit": "kg"})
    model = session.model()
    expect(page.locator("#coefficients thead")).to_contain_text(f"{ratio.capitalize()} ratio")
    assert estimate(page, "x0") == pytest.approx(np.exp(model["coefficients"][1]), rel=0.01)
    error = page.locator("#figures .value").nth(1).inner_text()
    assert float(error.removesuffix("%")) == pytest.approx(
        100 * model["relative_error"] ** 0.5, rel=0.01
    )
    expect(page.locator("#report")).not_to_contain_text("in kg")
    row = csv_rows(downloaded(page, "Coefficients (CSV)"))[1]
    assert float(row[f"{ratio}_ratio"]) == pytest.approx(np.exp(float(row["coefficient"])))


def test_without_features_the_share_is_shown_and_not_its_odds(page, server):
    show(page, server, X[:, :0], OUTCOMES, family="logistic")
    assert estimate(page, "mean") == pytest.approx(OUTCOMES.mean(), abs=1e-3)


def test_a_fit_of_logarithms_is_not_given_in_the_labels_unit(page, server):
    show(page, server, X, Y, budget=40, label={"name": "mass", "unit": "kg", "transform": "log"})
    expect(page.locator("#coefficients")).to_contain_text("The change in log(mass) for one")
    expect(page.locator("#figures")).not_to_contain_text("kg")


def test_labels_that_are_alike_claim_no_gain(page, server):
    show(page, server, X, 0 * Y, family="logistic", strategy="adaptive", budget=30)
    expect(page.locator("#warnings")).to_contain_text("All 30 labels are 0")
    expect(page.locator("#figures .card").last).to_contain_text("not known from these labels")


def test_gaps_stay_with_their_features_and_a_doubted_rating_is_corrected_by_name(page, server):
    x = np.array(
        [[None if at % 5 == 0 else X[at, 0], [None, "p", "q"][at % 3]] for at in range(200)]
    )
    y = np.where(np.arange(200) == 10, 100, np.arange(200) % 2)
    features = [
        {"name": "size", "missing": "flag"},
        {"name": "kind", "type": "category", "missing": "flag"},
    ]
    choices = [{"name": n, "value": v} for n, v in [("low", 0), ("high", 1), ("vast", 100)]]
    session = show(page, server, x, y, features=features, label={"choices": choices})
    expect(page.locator("#coefficients tbody th")).to_have_text(
        ["size", "size=(missing)", "kind against p", "q", "(missing)", "intercept"]
    )
    expect(page.locator("#suspects")).to_contain_text("size (missing)")
    page.get_by_label("Correct value for ID 10", exact=True).fill("Low")
    page.keyboard.press("Enter")
    expect(page.locator("#corrected")).to_be_visible()
    assert saved(session)["10"] == 0
