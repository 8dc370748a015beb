"""Fifty annotators who claim and label without a pause, beside Optuna's ask and tell."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import numpy as np
import optuna

from benchmarks.service.harness import (
    NPY,
    Connection,
    encode,
    label,
    make_points,
    print_table,
    service,
)
from tests.support.databases import VARIABLE, temporary_postgres_schema

ANNOTATORS = 50
ANSWERS_EACH = 40


def run() -> None:
    rows = []
    databases = {"SQLite": _sqlite_file}
    if os.environ.get(VARIABLE):
        databases["PostgreSQL"] = temporary_postgres_schema
    for name, make_database in databases.items():
        with make_database() as url:
            ours = _labelbroker(url)
        with make_database() as url:
            theirs = _optuna(url)
        rows.append([name, "labelbroker, over HTTP", *_figures(*ours)])
        rows.append([name, "Optuna, in process", *_figures(*theirs)])
    print_table(["database", "tool", "answers/s", "median, ms", "99th percentile, ms"], rows)


def run_beside_slow_fit() -> None:
    """How much one session's plan delays `/healthz` and another session's claims."""
    with service() as (server, _):
        slow, other = Connection(server.port), Connection(server.port)
        large, small = started_pool(slow, 500_000, 5000), started_pool(other, 2000, 200)

        def probe(done: Callable[[int], bool]) -> list[str]:
            health, claims = [], []
            while not done(len(health)):
                other.call("GET", "/healthz")
                health.append(other.seconds)
                other.call("POST", f"{small}/claims", {"annotator": "a"})
                claims.append(other.seconds)
                time.sleep(0.01)
            return [
                f"{1000 * np.quantile(each, q):.1f}"
                for each in (health, claims)
                for q in (0.5, 0.99)
            ]

        rows = [["idle", *probe(lambda count: count == 200)]]
        finished = Event()
        with ThreadPoolExecutor(1) as background:
            planning = background.submit(slow.label_pending, large)
            planning.add_done_callback(lambda _: finished.set())
            figures = probe(lambda _: finished.is_set())
            planning.result()
        rows.append([f"during a plan of {slow.seconds:.1f} s", *figures])
    print_table(["", "`/healthz` median, ms", "p99", "claim median, ms", "p99"], rows)


@contextmanager
def _sqlite_file() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield f"sqlite:///{folder}/annotators.db"


def started_pool(connection: Connection, rows: int, budget: int, **settings: object) -> str:
    session = connection.create(source="pool", budget=budget, **settings)
    body = encode(make_points(rows, seed=0), NPY)
    connection.call("POST", f"{session}/points?decisions=skipped", body, NPY)
    connection.call("POST", f"{session}/start")
    return session


def _labelbroker(url: str) -> tuple[float, list[float]]:
    with service(url) as (server, _):
        # One stage that never ends, so that claims and labels are timed, and no plan.
        budget = 2 * ANNOTATORS * ANSWERS_EACH
        session = started_pool(Connection(server.port), 5 * budget, budget, strategy="uniform")
        connections = [Connection(server.port) for _ in range(ANNOTATORS)]

        def answer(number: int) -> None:
            call = connections[number].call
            (query,) = call("POST", f"{session}/claims", {"annotator": str(number)})["items"]
            labels = [{"query_id": query["id"], "value": label(query["x"])}]
            call("POST", f"{session}/labels", {"labels": labels})

        return _race(answer)


def _optuna(url: str) -> tuple[float, list[float]]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    # With SQLite's default wait of 5 s, some of Optuna's calls fail as locked.
    waits = {"connect_args": {"timeout": 600}} if url.startswith("sqlite") else {}
    storage = optuna.storages.RDBStorage(url, engine_kwargs={"pool_timeout": 600, **waits})
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=0))
    try:
        return _race(lambda _: study.tell(study.ask(), 1.0))
    finally:
        storage.engine.dispose()


def _race(answer: Callable[[int], object]) -> tuple[float, list[float]]:
    """Answers a second, and the seconds that each took."""

    def work(number: int) -> list[float]:
        moments = [time.perf_counter()]
        for _ in range(ANSWERS_EACH):
            answer(number)
            moments.append(time.perf_counter())
        return np.diff(moments).tolist()

    start = time.perf_counter()
    with ThreadPoolExecutor(ANNOTATORS) as threads:
        seconds = [each for part in threads.map(work, range(ANNOTATORS)) for each in part]
    return len(seconds) / (time.perf_counter() - start), seconds


def _figures(rate: float, seconds: list[float]) -> list[str]:
    return [f"{rate:,.0f}", *(f"{1000 * np.quantile(seconds, q):,.0f}" for q in (0.5, 0.99))]
