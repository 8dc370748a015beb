"""Sixteen annotators on SQLite, on PostgreSQL and on two replicas, in short rounds by turns."""

import http.client
import os
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from benchmarks.service.annotators import started_pool
from benchmarks.service.harness import JSON, Connection, print_table, service
from tests.support.databases import VARIABLE, temporary_postgres_schema
from tests.support.servers import Server

ANNOTATORS = 16
ANSWERS_EACH = 12
ROUNDS = 7
# (name, sessions, whether requests carry a token and an idempotency key)
WORK = [
    ("one session", 1, False),
    ("with tokens and idempotency keys", 1, True),
    ("eight sessions", 8, False),
]


class Annotator:
    def __init__(self, port: int, session: str, name: str, *, is_signed: bool) -> None:
        self._http = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        self._session, self._name, self._token = session, name, None
        if is_signed:
            self._token = self._post("tokens", {"annotator": name})["token"]

    def work(self) -> None:
        for _ in range(ANSWERS_EACH):
            (query,) = self._post("claims", {"annotator": self._name})["items"]
            self._post("labels", {"labels": [{"query_id": query["id"], "value": query["x"][0]}]})

    def _post(self, route: str, body: Any) -> Any:
        headers = {"Content-Type": JSON}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
            headers["Idempotency-Key"] = secrets.token_hex(16)
        self._http.request("POST", f"{self._session}/{route}", orjson.dumps(body), headers)
        response = self._http.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{route}: {response.status} {answer[:300]!r}")
        return orjson.loads(answer)


@dataclass
class Side:
    name: str
    servers: list[Server]
    team: list[Annotator] = field(default_factory=list)

    def hire(self, sessions: int, is_signed: bool) -> None:
        """A session's annotators are spread over the replicas, as a proxy would spread them."""
        budget = 2 * (ROUNDS + 1) * ANSWERS_EACH * ANNOTATORS // sessions
        owner = Connection(self.servers[0].port)
        pools = [
            started_pool(owner, 2 * budget, budget, strategy="uniform") for _ in range(sessions)
        ]
        ports = [server.port for server in self.servers]
        self.team = [
            Annotator(
                ports[n // sessions % len(ports)], pools[n % sessions], str(n), is_signed=is_signed
            )
            for n in range(ANNOTATORS)
        ]

    def round(self, threads: ThreadPoolExecutor) -> list[float]:
        """Seconds for each answer: on the clock, and of the service's processor time."""
        processes = [server.process.pid for server in self.servers]
        before = _cpu_seconds(processes)
        start = time.perf_counter()
        list(threads.map(Annotator.work, self.team))
        seconds = time.perf_counter() - start
        used = _cpu_seconds(processes) - before
        return [each / (ANNOTATORS * ANSWERS_EACH) for each in (seconds, used)]


def run() -> None:
    if not os.environ.get(VARIABLE):
        print(f"Set {VARIABLE} to a PostgreSQL server on this machine.\n")
        return
    with ExitStack() as stack:
        sides = [
            Side("SQLite", [stack.enter_context(service())[0]]),
            postgresql_side(stack, "PostgreSQL", replicas=1),
            postgresql_side(stack, "PostgreSQL, two replicas", replicas=2),
        ]
        rows = [row for work in WORK for row in compare(sides, *work)]
    print_table(["work", "database", "answers/s", "ratio", "processor, ms"], rows)


def postgresql_side(stack: ExitStack, name: str, replicas: int) -> Side:
    url = stack.enter_context(temporary_postgres_schema())
    return Side(name, [stack.enter_context(service(url))[0] for _ in range(replicas)])


def compare(sides: list[Side], work: str, sessions: int, is_signed: bool) -> list[list[str]]:
    """A ratio is a side's rate over the first side's in the same round."""
    for side in sides:
        side.hire(sessions, is_signed)
    with ThreadPoolExecutor(ANNOTATORS) as threads:
        _warm_up, *rounds = ([side.round(threads) for side in sides] for _ in range(ROUNDS + 1))
    clock, processor = np.array(rounds).T
    ratios = clock[0] / clock
    return [
        [
            work,
            side.name,
            f"{1 / clock[n].mean():.0f}",
            f"{np.median(ratios[n]):.2f}",
            f"{1000 * processor[n].mean():.1f}",
        ]
        for n, side in enumerate(sides)
    ]


def _cpu_seconds(processes: list[int]) -> float:
    ticks = 0
    for process in processes:
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        ticks += int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK")
