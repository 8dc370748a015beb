"""`kill -9` on a real server changes no decision and no coefficient."""

import random
import threading
from contextlib import suppress

import httpx
import pytest

from labelbroker.broker.sessions import changing
from tests.support.sessions import Session, anonymous, make_table, ok
from tests.support.studies import Study


class KillingClient:
    """Once in each stage, kills the server while a request is on its way, then retries it."""

    def __init__(self, server):
        self.server = server
        self.stage = None
        self.killed_in = []
        self._posts = 0
        self._random = random.Random(0)

    def get(self, path, **request):
        response = self.server.http.get(path, **request)
        self.stage = response.json().get("stage", self.stage)
        return response

    def post(self, path, **request):
        self._posts += 1
        request["headers"] = {"Idempotency-Key": str(self._posts)}
        # Alternate between the two requests that a stage is made of.
        route = "/labels" if len(self.killed_in) % 2 else "/points"
        if self.stage not in self.killed_in and path.endswith(route):
            self.killed_in.append(self.stage)
            killer = threading.Timer(self._random.uniform(0, 0.02), self.server.kill)
            killer.start()
            with suppress(httpx.TransportError):
                self.server.http.post(path, **request)
            killer.join()
            self.server.start()
        return self.server.http.post(path, **request)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["adaptive", "stratified"])
def test_a_kill_in_every_stage_gives_the_unbroken_runs_decisions_and_model(
    strategy, database_url, start_server, sqlite_api
):
    table, settings = make_table(8000), {"strategy": strategy, "budget": 120}
    unbroken = Session(sqlite_api, *table, **settings)
    unbroken.run(batch=1000)

    client = KillingClient(start_server(database_url))
    broken = Session(client, *table, **settings)
    broken.run(batch=73)

    stages = [stage["name"] for stage in ok(broken.get("/stages"))["items"]]
    assert client.killed_in == [None, *stages]
    assert anonymous(broken.decisions) == anonymous(unbroken.decisions)
    assert broken.model()["coefficients"] == unbroken.model()["coefficients"]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["stream", "pool"])
def test_kills_and_batching_change_nothing_in_a_study_with_hints(
    source, sqlite_url, start_server, sqlite_api
):
    settings = {
        "source": source,
        "hints": "rest",
        "guesses": ["llm"],
        "focus": ["size"],
        "budget": 90,
    }
    unbroken = Study(sqlite_api, **settings)
    unbroken.run(batch=1000)

    client = KillingClient(start_server(sqlite_url))
    broken = Study(client, **settings)
    broken.send(1)
    broken.run(batch=73)

    assert len(client.killed_in) > 1
    assert anonymous(broken.decisions) == anonymous(unbroken.decisions)
    assert broken.model()["intervals"] == unbroken.model()["intervals"]


@pytest.mark.parametrize("source", ["stream", "pool"])
@pytest.mark.parametrize("next_request", ["retry", "claim", "read", "list"])
def test_a_plan_cut_short_is_made_by_the_next_request(api, monkeypatch, source, next_request):
    session = Session(api, strategy="adaptive", source=source, budget=100)
    body, once = session.labels_for(session.open_first_stage()), {"Idempotency-Key": "k"}
    first_stage = session.view()["stage"]

    def listed():  # the one view of a session that plans nothing
        return ok(api.get("/v1/sessions"))["items"][0]

    def crash(*_):
        raise ConnectionAbortedError

    with monkeypatch.context() as patch:
        patch.setattr(changing, "advance", crash)
        with suppress(ConnectionAbortedError):
            session.post("/labels", body, headers=once)
    assert listed()["stage"] == first_stage

    view = {
        "retry": lambda: ok(session.post("/labels", body, headers=once))["session"],
        "claim": lambda: session.claim("ann")["session"],
        "read": session.view,
        "list": lambda: ok(session.get("/queries", status="pending")) and listed(),
    }[next_request]()
    assert view["stage"] != first_stage
    assert view["labels"] == len(body["labels"])
