import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame({"area": RANDOM.lognormal(size=300), "cut": RANDOM.choice(["a", "b"], 300)})
FRAME["town"] = RANDOM.integers(50, size=300)
FRAME["price"] = FRAME.area * np.exp((FRAME.cut == "b") + 0.1 * RANDOM.normal(size=300))
KNOWN = {"column": "price", "random": True}


def test_labels_that_exist_are_analysed_in_one_call_and_asked_again(client):
    features = [{"name": "area", "transform": "log"}, "cut", {"interaction": ["area", "cut"]}]
    label = {"name": "price", "transform": "log"}
    model = client.fit(
        FRAME, budget=0, known_labels=KNOWN, features=features, label=label, cluster="town"
    )
    expected = smf.ols("np.log(price) ~ np.log(area) * cut", FRAME).fit()
    assert model.predict(FRAME) == pytest.approx(np.exp(expected.fittedvalues).to_numpy())
    assert "about these 300 rows" in " ".join(model.summary().split())

    session = client.session(model.session_id)
    other = session.model(features=["area"], family="poisson", scope="population")
    assert other.predict(FRAME) == pytest.approx(
        np.exp(other.intercept_ + other.coef_ * FRAME.area.to_numpy())
    )
    assert "sample of clusters" in " ".join(other.summary().split())
    means = [each["estimate"] for each in session.estimates(by="cut")["items"]]
    assert means == pytest.approx([FRAME.price.mean(), *FRAME.groupby("cut").price.mean()])


def test_inferred_features_leave_out_the_known_labels_and_the_weight(fit):
    frame, asked = FRAME.assign(price=FRAME.price[::3], town=FRAME.town + 1), []

    def labeler(query):
        asked.append(query.row)
        return FRAME.price[query.row]

    model = fit(frame, labeler, known_labels={"column": "price"}, weight="town")
    assert (model.feature_names, model.details["labels"]) == (["area", "cut=b"], 112)
    assert all(row % 3 for row in asked)


def test_an_array_holds_its_known_labels_last(client):
    array = FRAME[["area", "price"]].to_numpy()
    array[100:, 1] = np.nan
    model = client.fit(array, budget=0, known_labels=KNOWN)
    assert (len(model.coef_), model.details["known_labels"]) == (1, 100)
