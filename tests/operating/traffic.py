"""Writers and annotators who retry as real clients do, and remember what they were promised."""

import random
import secrets
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.support.sessions import Session, make_table, ok

BUDGET = 40
_WRITERS, _ANNOTATORS = 2, 3
_BATCH, _POOL_BATCHES = 25, 4
_PATIENCE_SECONDS = 90


class Replicas:
    """An HTTP client that tries replicas at random until one of them answers."""

    def __init__(self, servers, seed):
        self.servers = servers
        self.setbacks = Counter()
        self.labels = 0
        self.abandoned = threading.Event()
        self._random = random.Random(seed)

    def get(self, path, **request):
        return self._insist("GET", path, **request)

    def post(self, path, **request):
        """One request in four is sent twice, as if its first answer had been lost."""
        request["headers"] = {"Idempotency-Key": secrets.token_hex(8)}
        response = self._insist("POST", path, **request)
        if self._random.random() < 0.25:
            assert ok(self._insist("POST", path, **request)) == ok(response)
        return response

    def _insist(self, method, path, **request):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline and not self.abandoned.is_set():
            try:
                response = self._random.choice(self.servers).http.request(method, path, **request)
            except httpx.TransportError:
                self.setbacks["no answer"] += 1
            else:
                if response.status_code != 503:
                    return response
                assert response.headers["retry-after"].isdecimal()
                self.setbacks["503"] += 1
            time.sleep(0.05)
        raise TimeoutError(f"no replica answered {method} {path}")


class Job:
    """One session, from its creation to its last label."""

    def __init__(self, replicas, source, seed):
        self.replicas, self.source = replicas, source
        x, y = make_table(20_000, seed=seed)
        settings = {"source": source, "strategy": "adaptive", "budget": BUDGET, "seed": seed}
        self.session = Session(replicas, x, y, **settings)
        self.consumed, self.accepted, self.labels = [], [], []
        self._failed = threading.Event()

    def run(self):
        with ThreadPoolExecutor(_WRITERS + _ANNOTATORS) as threads:
            writers = [threads.submit(self._guarded, self._write, n) for n in range(_WRITERS)]
            if self.source == "pool":
                for writer in writers:
                    writer.result()
                self._post("/start")
            people = [threads.submit(self._guarded, self._annotate, n) for n in range(_ANNOTATORS)]
        for each in writers + people:
            each.result()
        return self

    def _guarded(self, work, number):
        try:
            work(number)
        except BaseException:
            self._failed.set()  # or the others would wait for this one for ever
            raise

    def _post(self, route, body=None):
        answer = ok(self.session.post(route, body))
        view = answer.get("session", answer)
        assert view["labels"] + view["pending"] <= BUDGET
        return answer

    def _write(self, number):
        row = first = number * len(self.session.x) // _WRITERS
        while not self._failed.is_set():
            answer = self._post("/points", self.session.points(row, row + _BATCH))
            row += answer["consumed"]
            self.consumed.append(answer["consumed"])
            self.accepted += [d["query_id"] for d in answer["decisions"] if d.get("query_id")]
            uploaded = self.source == "pool" and row - first >= _BATCH * _POOL_BATCHES
            if uploaded or answer["session"]["state"] == "complete":
                return
            if not answer["consumed"]:
                time.sleep(0.1)

    def _annotate(self, number):
        name, noise = f"annotator {number}", random.Random(number)
        while not self._failed.is_set():
            claim = self._post("/claims", {"annotator": name, "limit": 2})
            if claim["session"]["state"] == "complete":
                return
            if not claim["items"]:
                time.sleep(0.1)
                continue
            # No two answers are alike, so a lost label could not be replaced unnoticed.
            body = self.session.labels_for(claim["items"], annotator=name)
            for label in body["labels"]:
                label["value"] += noise.gauss(0, 0.01)
            assert self._post("/labels", body)["recorded"] == len(body["labels"])
            self.labels += [(label["query_id"], label["value"]) for label in body["labels"]]
            self.replicas.labels += len(body["labels"])
