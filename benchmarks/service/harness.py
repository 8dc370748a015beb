"""Servers to measure, a lean client, and the data that they are sent."""

import http.client
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from tests.support.servers import Server, free_port, wait_until

FEATURES = 20
JSON, NPY = "application/json", "application/x-npy"


class Connection:
    """httpx would add the same half millisecond to both sides, and flatter every ratio."""

    def __init__(self, port: int) -> None:
        self._http = http.client.HTTPConnection("127.0.0.1", port, timeout=900)
        self.seconds = 0.0  # of the last request

    def call(self, method: str, path: str, body: Any = None, media_type: str = JSON) -> Any:
        content = body if isinstance(body, bytes | None) else orjson.dumps(body)
        start = time.perf_counter()
        self._http.request(method, path, content, {"Content-Type": media_type})
        response = self._http.getresponse()
        answer = response.read()
        self.seconds = time.perf_counter() - start
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {answer[:300]!r}")
        return orjson.loads(answer)

    def create(self, **settings: Any) -> str:
        session = self.call("POST", "/v1/sessions", {"features": FEATURES, "seed": 1, **settings})
        return f"/v1/sessions/{session['id']}"

    def label_pending(self, session: str) -> dict[str, Any]:
        """Answer the open queries of this stage, and return the session."""
        labels, cursor = [], ""
        while cursor is not None:
            page = self.call("GET", f"{session}/queries?status=pending&limit=1000&cursor={cursor}")
            labels += [
                {"query_id": each["id"], "value": label(each["x"])} for each in page["items"]
            ]
            cursor = page["next_cursor"]
        return self.call("POST", f"{session}/labels", {"labels": labels})["session"]


@contextmanager
def service(database_url: str | None = None, **config: Any) -> Iterator[tuple[Server, Path]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Server(database_url or f"sqlite:///{folder}/service.db", folder, **config) as server:
            yield server, folder


@contextmanager
def floor() -> Iterator[int]:
    port = free_port()

    def answers() -> bool:
        try:
            return Connection(port).call("GET", "/healthz") == {}
        except OSError:
            return False

    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "benchmarks.service.floor",
            f"{folder}/floor.db",
            str(port),
        ]
        with subprocess.Popen(command) as process:
            try:
                wait_until(answers, "the floor to start")
                yield port
            finally:
                process.terminate()


def make_points(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).standard_t(8, size=(count, FEATURES))


def label(x: list[float]) -> float:
    """Curved, with noise that grows with the first feature, so that rounds have much to learn."""
    noise = np.random.default_rng(abs(hash(x[0]))).normal()
    return float(sum(x) + x[1] * x[2] + (0.3 + abs(x[0])) * noise)


def encode(points: np.ndarray, media_type: str) -> bytes:
    if media_type == JSON:
        return orjson.dumps({"points": points}, option=orjson.OPT_SERIALIZE_NUMPY)
    buffer = io.BytesIO()
    np.save(buffer, points)
    return buffer.getvalue()


def peak_memory_mb(server: Server) -> float:
    return _status_mb(server, "VmHWM")


def memory_mb(server: Server) -> float:
    return _status_mb(server, "VmRSS")


def _status_mb(server: Server, field: str) -> float:
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)
