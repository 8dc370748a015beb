"""Time and peak memory of a whole pool session, at 100,000 rows and at a million."""

import io
import time

import numpy as np

from benchmarks.service.harness import (
    FEATURES,
    NPY,
    Connection,
    encode,
    make_points,
    peak_memory_mb,
    print_table,
    service,
)

CSV = "text/csv"
UPLOADS = {"`.npy`": NPY, "CSV with ids": CSV}


def run() -> None:
    rows = []
    for sent_as, media_type in UPLOADS.items():
        for size in (100_000, 1_000_000):
            seconds, peak = _session(size, media_type)
            rows.append([f"{size:,}", sent_as, *(f"{each:.1f}" for each in seconds), f"{peak:.0f}"])
    steps = (f"{step}, s" for step in ("upload", "start", "rounds", "model"))
    print_table(["rows", "sent as", *steps, "peak memory, MB"], rows)


def _session(size: int, media_type: str) -> tuple[list[float], float]:
    with service() as (server, _):
        ours = Connection(server.port)
        session = ours.create(source="pool", budget=1000)
        points = make_points(size, seed=0)
        body = _csv(points) if media_type == CSV else encode(points, NPY)
        ours.call("POST", f"{session}/points?decisions=skipped", body, media_type)
        upload = ours.seconds
        view = ours.call("POST", f"{session}/start")
        start, began = ours.seconds, time.perf_counter()
        while view["state"] != "complete":
            view = ours.label_pending(session)
        rounds = time.perf_counter() - began
        ours.call("GET", f"{session}/model")
        return [upload, start, rounds, ours.seconds], peak_memory_mb(server)


def _csv(points: np.ndarray) -> bytes:
    header = ",".join(["id", *(f"x{index}" for index in range(FEATURES))])
    table = np.column_stack([np.arange(len(points)), points])
    buffer = io.BytesIO()
    np.savetxt(buffer, table, ["%d"] + ["%.6f"] * FEATURES, ",", header=header, comments="")
    return buffer.getvalue()
