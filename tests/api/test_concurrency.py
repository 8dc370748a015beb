import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from labelbroker import learning, tables
from tests.support.servers import wait_until
from tests.support.sessions import Session, anonymous, make_table, ok


def together(count, work):
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(work, range(count)))


@pytest.mark.slow
def test_two_workers_keep_the_budget_and_hand_out_each_query_once(database_url, start_server):
    http = start_server(database_url, workers=2).http
    http.headers["Connection"] = "close"  # so that requests spread over both workers

    pool = Session(http, *make_table(1000), source="pool", strategy="adaptive", budget=120)
    pool.open_first_stage()

    def annotate(number):
        held = []
        while (claim := pool.claim(f"a{number}"))["reason"] != "complete":
            if claim["items"]:
                held += claim["items"]
                assert pool.label(claim["items"], annotator=f"a{number}")["recorded"] == 1
            else:
                time.sleep(0.1)
        return held

    held = [query for queries in together(16, annotate) for query in queries]
    assert len(held) == len({query["point_id"] for query in held}) == pool.view()["labels"] == 120

    stream = Session(http, budget=60, warmup=250)
    answers = together(
        16, lambda n: ok(stream.post("/points", stream.points(n * 100, n * 100 + 100)))
    )
    counts = [answer["counts"] for answer in answers]
    assert sum(count.get("collect", 0) for count in counts) == 250
    assert sum(count.get("accept", 0) for count in counts) == len(stream.queries()) == 60
    assert sum(answer["consumed"] for answer in answers) == stream.view()["points_seen"]


def test_twin_requests_take_effect_once(api):
    once = {"Idempotency-Key": "k"}
    settings = {"features": 2, "budget": 20}
    created = together(6, lambda _: ok(api.post("/v1/sessions", json=settings, headers=once)))
    assert ok(api.get("/v1/sessions"))["items"] == [created[0]]
    assert all(view == created[0] for view in created)

    session = Session(api)
    answers = together(
        6, lambda _: ok(session.post("/points", session.points(0, 150), headers=once))
    )
    assert all(answer == answers[0] for answer in answers)
    assert session.view()["points_seen"] == 150


def test_one_sessions_slow_plan_stalls_nobody_else(api, monkeypatch):
    slow, other = Session(api, budget=21), Session(api)
    queries = slow.open_first_stage()
    planning, may_finish, plan = threading.Event(), threading.Event(), learning.plan

    def held_plan(history):
        if history.settings.budget == 21:
            planning.set()
            assert may_finish.wait(60)
        return plan(history)

    monkeypatch.setattr(learning, "plan", held_plan)
    with ThreadPoolExecutor(1) as background:
        last_labels = background.submit(slow.label, queries)
        assert planning.wait(60)
        ok(api.get("/healthz"))
        assert other.run()["labels"] == 20
        assert len(slow.queries("labeled")) == 21
        assert not last_labels.done()
        may_finish.set()
        assert last_labels.result()["session"]["state"] == "complete"


def test_a_point_that_must_wait_for_another_process_does_not_hold_up_the_server(sqlite_api):
    session, database = Session(sqlite_api), sqlite_api.app.state.broker.database
    session.send(101)
    with (
        ThreadPoolExecutor(1) as background,
        closing(sqlite3.connect(database.url.database)) as other,
    ):
        other.execute("BEGIN IMMEDIATE")
        point = background.submit(session.send, 1)
        wait_until(database._sqlite_turn.locked, "the point to reach the database")
        ok(sqlite_api.get("/healthz"))
        assert not point.done()
        other.rollback()
        assert point.result()["session"]["points_seen"] == 102


def once_before(monkeypatch, module, name, interruption):
    """Let another request in just as this slow step, which holds no lock, begins."""
    step = getattr(module, name)

    def interrupted(*arguments, **options):
        monkeypatch.setattr(module, name, step)
        interruption()
        return step(*arguments, **options)

    monkeypatch.setattr(module, name, interrupted)


def test_points_that_arrive_while_the_first_stage_is_planned_are_planned_for(api, monkeypatch):
    raced, calm = (
        Session(api, strategy="adaptive", budget=60),
        Session(api, strategy="adaptive", budget=60),
    )
    early, late = raced.points(0, 30), raced.points(30, 150)
    once_before(monkeypatch, learning, "plan", lambda: ok(raced.post("/points", early)))
    answer = ok(raced.post("/points", late, headers={"Idempotency-Key": "k"}))
    ok(calm.post("/points", early))
    assert anonymous(answer["decisions"]) == anonymous(ok(calm.post("/points", late))["decisions"])
    assert answer["counts"]["collect"] == 70
    assert ok(raced.post("/points", late, headers={"Idempotency-Key": "k"})) == answer


def test_a_table_is_read_again_if_another_named_the_features_first(api, monkeypatch):
    session = Session(api, source="pool", features=None)

    def upload(header):
        rows = "".join(f"{row / 7},{row * row % 31 / 3}\n" for row in range(40))
        csv = {"Content-Type": "text/csv"}
        return ok(session.post("/points", content=f"{header}\n{rows}", headers=csv))

    once_before(monkeypatch, tables, "read_first", lambda: upload("width,depth"))
    answer = upload("depth,width")
    assert "inferred" not in answer
    assert [each["name"] for each in answer["session"]["features"]] == ["width", "depth"]
    assert answer["session"]["points_seen"] == 80
