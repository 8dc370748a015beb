import json
import time

import httpx
import pytest

from labelbroker.client import Client
from labelbroker.connectors.label_studio.api import LabelStudio
from labelbroker.connectors.label_studio.connector import Connector
from labelbroker.connectors.label_studio.project import create_project
from tests.connectors.label_studio.sessions import (
    answer_open_tasks,
    pending_ids,
    query_ids,
    query_of,
    started_pool,
)
from tests.connectors.label_studio.studio import EMAIL
from tests.support.sessions import ok

pytestmark = [pytest.mark.label_studio, pytest.mark.xdist_group("label_studio")]


class ImportsLater(httpx.HTTPTransport):
    """The real server, behind the paid editions' way of importing, five seconds late."""

    def handle_request(self, request):
        if request.url.path.endswith("/import"):
            self.waiting, self.due = request, time.monotonic() + 5
            self.sent += len(json.loads(request.content))
            return httpx.Response(201, json={"import": 1})
        if "/imports/" not in request.url.path:
            return super().handle_request(request)
        if time.monotonic() < self.due:
            return httpx.Response(200, json={"status": "in_progress"})
        super().handle_request(self.waiting).read()
        return httpx.Response(200, json={"status": "completed"})

    sent = 0


def test_an_import_in_the_background_sends_each_query_once(studio, broker):
    session, slow = started_pool(broker, budget=20), ImportsLater()
    with (
        Client(broker.url) as client,
        LabelStudio(studio.url, studio.legacy_token, transport=slow) as api,
    ):
        project = create_project(api, session.view())
        Connector(client.session(session.id), project, print, 1000).catch_up()
    assert slow.sent == 20
    assert query_ids(studio.tasks()) == pending_ids(session)


def test_withdrawn_labels_return_to_the_queue(studio, broker, connect):
    session = started_pool(broker)
    connect(session)
    answer_open_tasks(studio, session)
    connect(session)
    assert ok(session.delete(f"/annotators/label-studio:{EMAIL}/labels"))["withdrawn"] == 6
    connect(session)
    assert query_ids(studio.open_tasks()) == pending_ids(session)
    assert session.view()["labels"] == 0
    assert "withdrawn" in studio.open_tasks()[0]["data"]["labelbroker_problem"]
    answer_open_tasks(studio, session)
    assert connect(session).stdout


def test_it_rolls_on_and_gives_second_opinions_on_labels_from_elsewhere(studio, broker, connect):
    session = started_pool(broker, 45, strategy="adaptive", rounds="rolling", second_opinions=4)
    session.label(session.queries()[:20], annotator="ann")
    connect(session)
    stages = {query_of(session, task)["stage"] for task in studio.open_tasks()}
    assert stages == {"round_1", "round_2"}
    while not connect(session).stdout:
        assert answer_open_tasks(studio, session)
    assert len(studio.tasks()) == 25 + 4
    tallies = ok(session.get("/annotators"))["items"]
    assert [(each["labels"], each["pairs"]) for each in tallies] == [(25, 4), (20, 4)]
