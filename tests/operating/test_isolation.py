"""One session's trouble stays its own."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from labelbroker import app
from labelbroker.broker.core.transaction import reading
from labelbroker.storage import Database
from labelbroker.storage.schema import sessions
from tests.support.servers import wait_until
from tests.support.service import in_process
from tests.support.sessions import Session, ok, refused


@contextmanager
def held_by_a_paused_replica(url, stuck):
    with closing(Database(url)) as replica, replica.write() as connection:
        rows = sa.select(sessions.c.id).where(sessions.c.id.in_([each.id for each in stuck]))
        connection.execute(rows.with_for_update(key_share=True))
        yield


def counting_requests(api):
    sent = []
    api.event_hooks["request"].append(sent.append)
    return sent


@pytest.mark.parametrize(("stuck_sessions", "uploads"), [(1, 16), (1, 80), (12, 24)])
def test_requests_that_wait_leave_connections_and_threads(
    postgres_url, monkeypatch, stuck_sessions, uploads
):
    monkeypatch.setattr(app, "_THREADS", 60)
    with in_process(postgres_url) as api, ThreadPoolExecutor(uploads) as clients:
        stuck = [Session(api, source="pool") for _ in range(stuck_sessions)]
        sent = counting_requests(api)
        with held_by_a_paused_replica(postgres_url, stuck):
            waiting = [
                clients.submit(each.post, "/points", each.points(row, row + 1))
                for row, each in enumerate(stuck * (uploads // stuck_sessions))
            ]
            wait_until(lambda: len(sent) == uploads, "the uploads to be sent")
            assert Session(api).run()["labels"] == 20
            ok(api.get("/readyz"))
            assert stuck[0].view()["points_seen"] == 0
            assert not any(each.done() for each in waiting)
        assert [ok(each.result())["consumed"] for each in waiting] == [1] * uploads
        assert sum(each.view()["points_seen"] for each in stuck) == uploads


def test_every_kind_of_wait_ends_in_a_503(postgres_url):
    settings = {"database_timeout_seconds": 0.3, "database_connections": 3}
    with in_process(postgres_url, **settings) as api, ThreadPoolExecutor(80) as clients:
        stuck = [Session(api) for _ in range(2)]
        with held_by_a_paused_replica(postgres_url, stuck):
            for response in clients.map(lambda each: each.patch(budget=30), stuck * 40):
                refused(response, 503, "database_unavailable")
        assert [ok(each.patch(budget=25))["budget"] for each in stuck] == [25, 25]


def test_one_sessions_long_reads_take_only_their_share(postgres_url):
    with in_process(postgres_url, database_connections=2, database_timeout_seconds=0.5) as api:
        busy, other = Session(api), Session(api)
        with reading(api.app.state.broker, busy.id):
            refused(busy.get(), 503, "database_unavailable")
            assert other.run()["labels"] == 20
