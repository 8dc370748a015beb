import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.operating.traffic import BUDGET, Job, Replicas
from tests.support.servers import Server, wait_until
from tests.support.sessions import ok

SEED = 2014


@pytest.mark.slow
def test_two_replicas_keep_every_promise_through_kills_cuts_and_a_database_restart(
    postgres, tmp_path
):
    postgres.start()
    servers = [Server(postgres.url, tmp_path) for _ in range(2)]
    replicas, calm = Replicas(servers, SEED), threading.Event()

    def keep_working(source):
        seeds = itertools.takewhile(lambda _: not calm.is_set(), itertools.count())
        return [Job(replicas, source, seed).run() for seed in seeds]

    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(4))
        stack.callback(replicas.abandoned.set)
        list(threads.map(stack.enter_context, servers))  # together, on an empty database
        lanes = [threads.submit(keep_working, source) for source in ("stream", "pool")]
        _wreak_havoc(postgres, replicas, lanes, threads)
        calm.set()
        jobs = [job for lane in lanes for job in lane.result()]

        stored = ok(replicas.get("/v1/sessions", params={"limit": 1000}))["items"]
        assert sorted(each["id"] for each in stored) == sorted(job.session.id for job in jobs)
        for job in jobs:
            _check_against_the_database(job)

    assert replicas.setbacks["no answer"]
    assert replicas.setbacks["503"]
    logs = "".join(server.log.read_text() for server in servers)
    assert logs.count("Migrated the database") == 1
    assert '"status":500' not in logs


def _wreak_havoc(postgres, replicas, lanes, threads):
    chance = random.Random(SEED)

    def kill_one():
        chance.choice(replicas.servers).restart()

    def kill_both():
        list(threads.map(Server.restart, replicas.servers))

    def cut_connections():
        for _ in range(5):
            postgres.cut_connections()
            time.sleep(chance.uniform(0, 0.1))

    def restart_database():
        refusals = replicas.setbacks["503"]
        postgres.crash()
        wait_until(lambda: replicas.setbacks["503"] > refusals, "the outage to be felt")
        postgres.start()

    def work_goes_on(labels_before):
        for lane in lanes:
            assert not lane.done(), lane.result()
        return replicas.labels > labels_before

    faults = [kill_both] + [kill_one, cut_connections, restart_database] * 2
    chance.shuffle(faults)
    for fault in faults:
        wait_until(lambda before=replicas.labels: work_goes_on(before), "another label")
        time.sleep(chance.uniform(0, 0.3))
        fault()


def _check_against_the_database(job):
    view, labeled = job.session.view(), job.session.queries("labeled")
    assert sorted(job.labels) == sorted((query["id"], query["value"]) for query in labeled)
    assert view["points_seen"] == sum(job.consumed)
    assert (view["state"], view["labels"], view["pending"]) == ("complete", BUDGET, 0)
    assert len({query["point_id"] for query in labeled}) == BUDGET
    if job.source == "stream":
        assert sorted(job.accepted) == sorted(query["id"] for query in labeled)
    assert job.session.model()["labels"] == BUDGET
