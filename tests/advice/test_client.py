"""Advice from the Python client."""

import re

import numpy as np
import pandas as pd
import pytest

from labelbroker.client import BrokerError, Client, LabelsRefused, RequestRefused, SessionMismatch
from tests.advice.following import follows
from tests.support.sessions import make_table

SIZES = make_table(300)[0][:, :1]
STREAM = {"source": "stream", "warmup": 50, "points_per_label": 2}


def doubled(query):
    return 2 * next(iter(query.x.values() if isinstance(query.x, dict) else query.x))


def unless_large(answer):
    return lambda query: answer if doubled(query) > 3 else doubled(query)


# What is wrong in a call of `fit`, what the error says, and the mended arguments.
SLIPS = [
    ({"points": SIZES[:, 0]}, "reshape(-1, 1)", {"points": SIZES[:, 0].reshape(-1, 1)}),
    ({"points": {"size": [1, 2]}}, "a data frame", {"points": pd.DataFrame({"size": SIZES[:, 0]})}),
    (
        {"points": pd.DataFrame(np.c_[SIZES, SIZES**2], columns=["a", "a"])},
        "Rename one",
        {"points": pd.DataFrame(np.c_[SIZES, SIZES**2], columns=["a", "b"])},
    ),
    ({"points": [[1j]]}, "turn it into a number", {"points": SIZES.tolist()}),
    ({"points": __file__, **STREAM}, "an iterator of its rows", {"points": iter(SIZES), **STREAM}),
    (
        {"labeler": 2 * SIZES[:, 0]},
        "lambda query: y[query.row]",
        {"labeler": lambda query: 2 * SIZES[query.row, 0]},
    ),
    ({"labeler": unless_large(np.nan)}, "return None", {"labeler": unless_large(None)}),
    ({"features": "size"}, "such as ['size']", {"features": ["size"]}),
    ({"features": "y ~ size"}, "as formula='y ~ size'", {"formula": "y ~ size"}),
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Client(database=tmp_path_factory.mktemp("client") / "a.db") as opened:
        yield opened


@pytest.mark.parametrize(("wrong", "says", "mended"), SLIPS, ids=[slip[1] for slip in SLIPS])
def test_advice_on_a_slip_in_a_call_works(client, wrong, says, mended):
    def fit(points=SIZES, labeler=doubled, **settings):
        return client.fit(points, labeler, budget=30, strategy="uniform", seed=1, **settings)

    with pytest.raises((TypeError, ValueError), match=re.escape(says)):
        fit(**wrong)
    assert fit(**mended).coef_[0] == pytest.approx(2)


@follows("labels_refused")
def test_refused_labels_can_be_mended_and_stored(client):
    def fit(name, label_batch):
        settings = {"budget": 12, "strategy": "uniform", "label": {"min": 0}, "progress": False}
        return client.fit(SIZES**2, label_batch=label_batch, name=name, **settings)

    with pytest.raises(LabelsRefused, match="Mend this error's `labels`") as caught:
        fit("signs", lambda queries: [-doubled(queries[0]), *map(doubled, queries[1:])])
    client.session("signs").label_many({key: -value for key, value in caught.value.labels.items()})

    with pytest.raises(LabelsRefused, match="the `answers` and the `queries`") as caught:
        fit("header", lambda queries: ["label", *map(doubled, queries)])
    ids = [query.id for query in caught.value.queries]
    client.session("header").label_many(dict(zip(ids, caught.value.answers[1:], strict=True)))

    for name in ("signs", "header"):
        assert fit(name, lambda _: pytest.fail("asked again")).coef_[0] == pytest.approx(2)


@follows("points_ran_out", "session_mismatch", "ambiguous_name")
def test_the_clients_advice_works(tmp_path, caplog):
    x, _ = make_table(1200)
    line = pytest.approx([2, 3])

    def fit(points, **settings):
        return client.fit(points, lambda query: np.dot(query.x, [2, 3]), budget=20, **settings)

    with Client(database=tmp_path / "a.db") as client:
        stream = {"strategy": "uniform", "warmup": 50, "points_per_label": 20, "seed": 1}
        assert not fit(iter(x[:300]), name="short", **stream).details["final"]
        assert "Go on with more points and name='short'" in caplog.text
        assert fit(iter(x[300:]), name="short", **stream).details["labels"] == 20
        assert "source='pool' needs no spare points" in caplog.text
        assert fit(iter(x[:20]), source="pool").coef_ == line

        with pytest.raises(SessionMismatch, match="give another name"):
            fit(x[:30], name="short")
        assert fit(x[:30], name="other").coef_ == line

        twin = client.create_session(features=1, budget=10, name="other")
        with pytest.raises(RequestRefused, match=f"Use an id: .*{twin.id}"):
            client.session("other")
        assert client.session(twin.id).status()["budget"] == 10


@follows("database_problem", "another_sender")
def test_a_database_gets_its_folder_and_a_stream_one_sender(tmp_path):
    x, _ = make_table(1200)
    with pytest.raises(BrokerError, match="Its folder must exist"):
        Client(database=tmp_path / "new" / "a.db")
    (tmp_path / "new").mkdir()

    with Client(database=tmp_path / "new" / "a.db") as client:

        def interfered_with():
            for row, point in enumerate(x):
                if row % 50 == 0 and client.sessions():
                    client.session("one").send(x[:1])
                yield point

        stream = {"name": "one", "budget": 30, "warmup": 50, "points_per_label": 10, "seed": 1}
        with pytest.raises(BrokerError, match="Run one at a time"):
            client.fit(interfered_with(), lambda query: 1, **stream)
        assert client.fit(iter(x), lambda query: 1, **stream).details["labels"] == 30
