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
# (body, rows in a part)
UPLOADS = [(NPY, 100_000), (NPY, 1_000_000), (CSV, 1_000_000)]


def run() -> None:
    rows = []
    for media_type, part_rows in UPLOADS:
        totals = []
        for size in (100_000, 1_000_000):
            seconds, peak = _session(size, media_type, min(part_rows, size))
            totals.append(sum(seconds))
            parts = -(-size // part_rows)
            body = "CSV with ids" if media_type == CSV else "`.npy`"
            upload = f"{body}, {parts} parts" if parts > 1 else body
            times = [f"{each:.1f}" for each in seconds]
            rows.append(
                [f"{size:,}", upload, *times, f"{totals[-1] / totals[0]:.1f}", f"{peak:.0f}"]
            )
    header = ["rows", "upload", "upload, s", "start, s", "rounds, s", "model, s", "time ratio"]
    print_table([*header, "peak memory, MB"], rows)


def _session(size: int, media_type: str, part_rows: int) -> tuple[list[float], float]:
    with service() as (server, _):
        ours = Connection(server.port)
        session = ours.create(source="pool", budget=1000)
        upload = 0.0
        for first in range(0, size, part_rows):
            points = make_points(part_rows, seed=first)
            body = _csv(points, first) if media_type == CSV else encode(points, NPY)
            ours.call("POST", f"{session}/points?decisions=skipped", body, media_type)
            upload += ours.seconds
        view = ours.call("POST", f"{session}/start")
        start, began = ours.seconds, time.perf_counter()
        while view["state"] != "complete":
            view = ours.label_pending(session)
        rounds = time.perf_counter() - began
        ours.call("GET", f"{session}/model")
        return [upload, start, rounds, ours.seconds], peak_memory_mb(server)


def _csv(points: np.ndarray, first_id: int) -> bytes:
    header = ",".join(["id", *(f"x{index}" for index in range(FEATURES))])
    table = np.column_stack([first_id + np.arange(len(points)), points])
    buffer = io.BytesIO()
    np.savetxt(buffer, table, ["%d"] + ["%.6f"] * FEATURES, ",", header=header, comments="")
    return buffer.getvalue()
