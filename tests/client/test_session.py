import csv
import io

import numpy as np
import pytest

from labelbroker import RequestRefused
from labelbroker.client import points
from tests.support.sessions import make_table

X, Y = make_table(600)


def test_send_joins_its_parts_and_stops_at_the_first_deferred_point(client, monkeypatch):
    settings = {"features": 2, "budget": 12, "seed": 1, "warmup": 50, "points_per_label": 10}
    whole = client.create_session(**settings).send(X)
    monkeypatch.setattr(points, "_PART_BYTES", 640)
    parted = client.create_session(**settings).send(X)

    consumed = whole["consumed"]
    assert 80 < parted["consumed"] == consumed < len(X)
    for field in ("index", "decision"):
        first, second = (
            [each[field] for each in a["decisions"][:consumed]] for a in (whole, parted)
        )
        assert first == second
    assert parted["counts"]["accept"] == parted["session"]["pending"] == 12


def test_a_session_can_be_driven_by_hand(client):
    session = client.create_session(features=2, budget=12, source="pool", strategy="uniform")
    session.send(X)
    assert session.start()["pending"] == 12
    first, second = session.claim("ann", limit=2)
    session.release(first, annotator="ann")
    assert session.claim("bob") == [first]
    assert session.skip(second, reason="blurred")["skipped"] == 1
    for query in session.queries()[:10]:
        session.label(query, 0)
        session.correct(query.id, Y[query.row])
    assert session.finish()["state"] == "complete"

    rows = list(csv.DictReader(io.StringIO(session.export().decode())))
    picked = [int(row["point_id"]) for row in rows]
    expected = np.linalg.lstsq(np.column_stack([np.ones(10), X[picked]]), Y[picked])[0]
    model = session.model()
    assert [model.intercept_, *model.coef_] == pytest.approx(expected)


def test_a_name_must_mean_one_session(client):
    with pytest.raises(RequestRefused, match="No session has the id or name 'twin'"):
        client.session("twin")
    ids = [client.create_session(features=1, budget=10, name="twin").id for _ in range(2)]
    with pytest.raises(RequestRefused, match=f"{ids[1]}, {ids[0]}|{ids[0]}, {ids[1]}"):
        client.session("twin")


def test_the_summary_shows_each_coefficient_and_no_control_character(fit, capsys):
    names = ["size\x1b[2J", "age"]
    model = fit(X, lambda query: Y[query.row], features=names, label="price", progress=True)
    summary = model.summary()
    assert "12/12" in capsys.readouterr().err
    assert summary.startswith("Linear model of price from 12 labels")
    assert "\x1b" not in summary
    _, value, error, low, _, high, _ = next(
        line.split() for line in summary.splitlines() if line.startswith("age")
    )
    expected = [model.coef_[1], model.details["standard_errors"][2], *model.details["intervals"][2]]
    assert [float(each) for each in (value, error, low, high)] == pytest.approx(expected, rel=1e-3)
