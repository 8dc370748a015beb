"""Time and peak memory of a pool with many hints, sent as one CSV file."""

import time

import numpy as np

from benchmarks.service.harness import Connection, peak_memory_mb, print_table, service

SIZES = [(100_000, 5), (100_000, 50), (1_000_000, 50)]
NUMBERS = np.array([*map(str, range(950)), *[""] * 50], dtype=object)
LEVELS = np.array([f"k{level}" for level in range(200)], dtype=object)


def run() -> None:
    rows = []
    for size, hints in SIZES:
        seconds, peak = _session(_csv(size, hints))
        rows.append([f"{size:,}", str(hints), *(f"{each:.1f}" for each in seconds), f"{peak:.0f}"])
    print_table(["rows", "hints", "upload, s", "rounds, s", "peak memory, MB"], rows)


def _session(body: bytes) -> tuple[list[float], float]:
    with service() as (server, _):
        ours = Connection(server.port)
        session = ours.create(source="pool", budget=200, hints="rest", features=3)
        ours.call("POST", f"{session}/points", body, "text/csv")
        upload, began = ours.seconds, time.perf_counter()
        view = ours.call("POST", f"{session}/start")
        while view["state"] != "complete":
            view = ours.label_pending(session)
        ours.call("GET", f"{session}/model")
        return [upload, time.perf_counter() - began], peak_memory_mb(server)


def _csv(size: int, hints: int) -> bytes:
    """Every fourth hint is a category of 200 levels, and the others have 5% gaps."""
    random = np.random.default_rng(0)
    features = [random.choice(NUMBERS[:950], size) for _ in range(3)]
    others = [random.choice(NUMBERS if at % 4 else LEVELS, size) for at in range(hints)]
    header = ["x0", "x1", "x2", *(f"hint_{at}" for at in range(hints))]
    return "\n".join(map(",".join, [header, *zip(*features, *others, strict=True)])).encode()
