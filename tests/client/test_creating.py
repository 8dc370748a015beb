"""`create_session` takes what `fit` does."""

import numpy as np
import pandas as pd
import pytest

from labelbroker import SessionMismatch

FRAME = pd.DataFrame(
    {"area": np.sqrt(np.arange(60)), "floor": pd.Categorical([1, 2, 3] * 20, [3, 1, 2])}
)
NAMES = ["area", "floor=1", "floor=2"]
POOL = {"budget": 30, "source": "pool", "strategy": "uniform"}


def fitted_names(session):
    session.label_many({query.id: query.row for query in session.queries()})
    return session.model().feature_names


@pytest.mark.parametrize(
    "settings",
    [
        {"label": "median"},
        {"label": "median", "features": FRAME.columns},
        {"formula": "median ~ area + C(floor)"},
    ],
)
@pytest.mark.parametrize("is_sent_later", [False, True])
def test_a_categorical_column_is_a_category(client, settings, is_sent_later):
    session = client.create_session(None if is_sent_later else FRAME, **POOL, **settings)
    if is_sent_later:
        session.send(FRAME)
        session.start()
    assert fitted_names(session) == NAMES
    assert [(s["id"], s["label"]["name"]) for s in client.sessions()] == [(session.id, "median")]


def test_a_session_that_is_read_rightly_or_is_in_use_keeps_its_id(client, caplog):
    plain, shared = (client.create_session(features=["area", "floor"], **POOL) for _ in range(2))
    ids = plain.id, shared.id
    plain.send(FRAME.astype(float))
    assert caplog.text == ""
    shared.issue_token("ann")
    shared.send(FRAME)
    assert (plain.id, shared.id) == ids
    assert "'floor' is categorical, but this session fits it as a number" in caplog.text


def test_a_name_finds_its_session_or_is_warned_of(client, fit, caplog):
    settings = {"name": "flats", "metadata": {"by": "me"}, "seed": 1, **POOL}
    first = client.create_session(FRAME, **settings)
    assert client.create_session(FRAME, **settings).id == first.id
    assert fit(FRAME, lambda query: query.row, **settings).session_id == first.id
    assert first.status()["metadata"]["by"] == "me"
    with pytest.raises(SessionMismatch):
        client.create_session(FRAME[1:], **settings)
    assert client.create_session(**settings).id != first.id
    assert f"The name 'flats' also belongs to session {first.id}" in caplog.text


@pytest.mark.parametrize(
    ("points", "formula", "says"),
    [
        (None, "y ~ C(floor, Treatment(2))", "needs all the rows"),
        (None, "y ~ . - floor", "needs the table"),
        (iter([[1]]), "y ~ area", "call `send`"),
    ],
)
def test_what_needs_the_whole_table_says_so(client, points, formula, says):
    with pytest.raises(ValueError, match=says):
        client.create_session(points, formula=formula, budget=30)
    assert client.sessions() == []
