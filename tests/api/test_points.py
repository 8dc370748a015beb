import io

import numpy as np
import orjson
import pytest
import sqlalchemy as sa

from labelbroker import learning
from labelbroker.broker.core.transaction import reading
from labelbroker.broker.sessions.snapshots import take_snapshot
from labelbroker.learning.simulation import simulate
from labelbroker.storage.schema import chunks
from tests.support import outputs
from tests.support.sessions import Session, anonymous, make_table, ok, refused

JSON = {"Content-Type": "application/json"}
STRATEGIES = ["adaptive", "stratified", "uniform"]


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return {"content": buffer.getvalue(), "headers": {"Content-Type": "application/x-npy"}}


def test_one_batch_can_warm_up_decide_and_defer(api):
    session = Session(api)
    answer = session.send(1000)
    outputs.Decisions.model_validate(answer)
    consumed, decisions = answer["consumed"], answer["decisions"]
    assert [each["index"] for each in decisions] == list(range(1000))
    assert answer["counts"] == {
        "collect": 100,
        "accept": 20,
        "reject": consumed - 120,
        "defer": 1000 - consumed,
    }
    assert decisions[consumed - 1]["decision"] == "accept"
    assert all(each["probability"] == pytest.approx(1 / 5) for each in decisions[100:consumed])
    accepted = {each["query_id"]: each["id"] for each in decisions if "query_id" in each}
    assert accepted == {query["id"]: query["point_id"] for query in session.queries()}
    assert all(query["position"] == int(query["point_id"]) for query in session.queries())
    view = answer["session"]
    assert (view["state"], view["next"], view["points_seen"]) == (
        "waiting",
        "send_labels",
        consumed,
    )


def test_the_pilots_scale_is_the_papers(api):
    session = Session(api, strategy="stratified", budget=200, points_per_label=None)
    decided = [each for each in session.send(400)["decisions"] if each["stage"]]
    design = np.column_stack([np.ones(len(session.x)), session.x])
    sigma = design[:100].T @ design[:100] / 100
    phi = np.einsum("ij,jk,ik->i", design, np.linalg.inv(sigma), design) / 3
    rows = [each["index"] for each in decided]
    chance = np.minimum(1, phi[rows] / phi[:100].max())
    assert [each["probability"] for each in decided] == pytest.approx(chance)
    mean_chance = 1 / phi[:100].max()
    assert [each["scale"] for each in decided] == pytest.approx((chance / mean_chance) ** -0.5)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_batching_changes_no_decision_and_the_simulation_agrees(api, strategy):
    x, y = make_table(6000)
    whole, pieces = (Session(api, x, y, strategy=strategy, budget=80) for _ in range(2))
    whole.run(batch=2000)
    pieces.run(batch=37)
    assert anonymous(whole.decisions) == anonymous(pieces.decisions)
    assert whole.model()["coefficients"] == pieces.model()["coefficients"]

    settings = learning.Settings(("x0", "x1"), 80, strategy, seed=1, points_per_label=5)
    history = simulate(settings, learning.Points(x), y, warmup=100, order=np.arange(len(x)))
    simulated = learning.fit(history, learning.default_estimator(strategy))
    assert whole.model()["coefficients"] == pytest.approx(simulated.coefficients, rel=1e-9)


def test_every_body_format_gives_the_same_decisions(api):
    x = make_table(300)[0]
    lines = (orjson.dumps(row) + b"\n" for row in x.tolist())
    table = "x0,x1\n" + "".join(f"{a!r},{b!r}\n" for a, b in x.tolist())
    answers = [
        anonymous(ok(Session(api).post("/points", **body))["decisions"])
        for body in [
            {"json": {"points": x.tolist()}},
            {"content": lines, "headers": {"Content-Type": "application/x-ndjson"}},
            npy(x),
            {"content": table, "headers": {"Content-Type": "text/csv"}},
            {"files": {"file": ("points.csv", table)}},
        ]
    ]
    assert all(answer == answers[0] for answer in answers)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("points_per_label", [20, 1e9])
def test_listing_only_accepted_points_changes_no_decision(sqlite_api, strategy, points_per_label):
    table = make_table(3000)
    settings = {"strategy": strategy, "budget": 90, "points_per_label": points_per_label}
    full, brief = (Session(sqlite_api, *table, **settings) for _ in range(2))
    while full.sent < 3000 and full.view()["state"] != "complete":
        body = brief.points(full.sent, full.sent + 400)
        answer, everything = ok(brief.post("/points?decisions=accepted", body)), full.send(400)
        assert (answer["consumed"], answer["counts"]) == (
            everything["consumed"],
            everything["counts"],
        )
        accepted = [each for each in everything["decisions"] if each["decision"] == "accept"]
        assert anonymous(answer["decisions"]) == anonymous(accepted)
        full.label()
        brief.label()


def test_a_malformed_batch_is_refused_whole(api):
    session = Session(api)
    session.send(150)
    before = session.view()
    for point in [
        "[1, NaN]",
        "[Infinity, 1]",
        "[1, 1e999]",
        "[1e200, 1]",
        "[1]",
        '[1, "a"]',
        "[true, 1]",
    ]:
        response = session.post("/points", content=f'{{"points": [[1, 2], {point}]}}', headers=JSON)
        assert response.status_code == 422, point
        assert "1" in response.json()["detail"]
    xml = {"Content-Type": "application/xml"}
    refused(session.post("/points", content="<a/>", headers=xml), 415, "unsupported_media_type")
    refused(session.post("/points", files={"upload": b"1,2"}), 422, "invalid_multipart")
    refused(session.post("/points?decimal=dot", {"points": []}), 422, "invalid_request")
    assert session.view() == before


@pytest.mark.parametrize("batch", [1, 3, 100])
def test_levels_come_from_the_warm_up_and_unusable_points_are_skipped(api, batch):
    session = Session(api, features=["size", {"name": "kind", "type": "category"}], warmup=4)
    points = [[1, "b"], [None, "z"], [2, "a"], [3, "b"], [5, "a"], [4, "c"], [6, "a"], [7, None]]
    decisions = [
        decision
        for start in range(0, len(points), batch)
        for decision in ok(session.post("/points", {"points": points[start : start + batch]}))[
            "decisions"
        ]
    ]
    kinds = [each["decision"].replace("accept", "reject") for each in decisions]
    assert kinds == ["collect", "skip", "collect", "collect", "collect", "skip", "reject", "skip"]
    assert "kind" in decisions[5]["reason"]
    view = session.view()
    assert view["features"][1]["levels"] == ["a", "b"]
    assert (view["points_seen"], view["points_skipped"]) == (8, 3)
    warnings = {warning["code"]: warning["message"] for warning in view["warnings"]}
    assert "kind=c" in warnings["unknown_level"]
    assert "many_unusable_points" in warnings


def test_learned_levels_that_outgrow_the_budget_are_refused_until_it_is_raised(api):
    session = Session(api, features=[{"name": "kind", "type": "category"}], warmup=60, budget=10)
    body = {"points": [[f"k{row % 30}"] for row in range(80)]}
    response = session.post("/points", body)
    refused(response, 422, "budget_too_small")
    assert session.view()["points_seen"] == 0
    ok(session.patch(budget=response.json()["minimum_budget"]))
    assert ok(session.post("/points", body))["consumed"] == 80


def test_sending_the_same_ids_again_never_costs_a_second_label(api):
    session = Session(api, budget=100, points_per_label=1)
    session.send(130)
    again = ok(session.post("/points", {"points": session.points(100, 110)["points"] * 2}))
    assert again["counts"] == {"reuse": 20}
    queries = session.queries()
    assert [each["query_id"] for each in again["decisions"]] == [q["id"] for q in queries[:10]] * 2
    assert session.label()["session"]["labels"] == 30
    weights = [item["weight"] for item in ok(session.get("/export", format="json"))["items"]]
    assert np.array(weights) / weights[-1] == pytest.approx([3] * 10 + [1] * 20)


def test_an_id_that_returns_with_other_values_is_reported(api):
    session = Session(api, points_per_label=1)
    session.send(101)
    answer = ok(session.post("/points", {"points": [{"id": "100", "x": [9, 9]}]}))
    assert answer["counts"] == {"reuse": 1}
    assert [warning["code"] for warning in answer["session"]["warnings"]] == ["id_conflict"]


def test_the_kept_sample_is_bounded_and_is_what_its_definition_says(api, monkeypatch):
    monkeypatch.setattr(learning, "sample_cutoff", lambda seen, _: min(1.0, 500 / seen))
    x = make_table(60_000)[0]
    session = Session(api, points_per_label=1e6)
    for part in np.array_split(x, 23):
        ok(session.post("/points?decisions=accepted", **npy(part)))
    with reading(api.app.state.broker, session.id) as transaction:
        stored = transaction.connection.scalar(sa.select(sa.func.sum(chunks.c.size)))
        sample = take_snapshot(transaction).history.sample.take(slice(None)).x
    priorities = learning.coins(1, 0, len(x))[1]
    assert np.array_equal(sample, x[priorities < 500 / len(x)])
    assert stored < 100 + 500 * 1.6


@pytest.mark.parametrize(
    "partition",
    [
        {"by": "feature", "feature": "size", "strata": 3},
        {"by": "feature", "feature": "size", "edges": [0.8, 1.3]},
        {"by": "feature", "feature": "kind"},
        {"by": "kmeans", "strata": 3},
        {"by": "client"},
    ],
)
def test_each_partition_makes_its_strata(api, partition):
    x, y = make_table(9000)
    features = ["size", {"name": "kind", "type": "category"}]
    session = Session(
        api, x, y, features=features, strategy="stratified", budget=200, partition=partition
    )
    session.points = lambda start, stop: {
        "points": [
            {"id": row, "x": [x[row, 0], "abc"[row % 3]]}
            | ({"stratum": "pqr"[row // 3 % 3]} if partition["by"] == "client" else {})
            for row in range(start, min(stop, len(x)))
        ]
    }
    session.run(batch=1500)
    strata = ok(session.get("/stages"))["items"][-1]["details"]["strata"]
    assert len(strata) == 3
    assert sum(stratum["p"] for stratum in strata) == pytest.approx(1)


def test_a_sorted_stream_is_warned_of(api):
    x, y = make_table(3000)
    order = np.argsort(x[:, 0])
    session = Session(api, x[order], y[order], budget=200)
    assert "drift" in [warning["code"] for warning in session.run()["warnings"]]
    assert "drift" in [warning["code"] for warning in session.model()["warnings"]]


def test_a_stage_that_cannot_fill_is_warned_of(api):
    session = Session(api, budget=50)
    session.send(100)
    codes = []
    for _ in range(12):
        answer = ok(session.post("/points", {"points": session.points(100, 110)["points"] * 10}))
        codes.append([warning["code"] for warning in answer["session"]["warnings"]])
    assert (codes[0], codes[-1]) == ([], ["stalled"])
