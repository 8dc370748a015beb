"""Whether a point costs more as a session ages: rate, memory and database size to ten million."""

import sqlite3
from contextlib import closing
from itertools import cycle
from pathlib import Path

from benchmarks.service.harness import (
    NPY,
    Connection,
    encode,
    make_points,
    memory_mb,
    print_table,
    service,
)

BATCH = 10_000
WINDOW = 100_000
MARKS = (100_000, 1_000_000, 5_000_000, 10_000_000)


def run() -> None:
    bodies = cycle([encode(make_points(BATCH, seed), NPY) for seed in range(20)])
    rows, rates, timings = [], [], []
    with service() as (server, folder):
        ours = Connection(server.port)
        # Few labels for many points, so that queries take no room to speak of.
        session = ours.create(budget=1000, points_per_label=12_000)
        seen = 0
        while len(rows) < len(MARKS):
            answer = ours.call("POST", f"{session}/points?decisions=accepted", next(bodies), NPY)
            seen += answer["consumed"]
            if answer["consumed"] == BATCH:
                timings.append(ours.seconds)
            if seen >= MARKS[len(rows)]:
                rates.append(WINDOW / sum(timings[-WINDOW // BATCH :]))
                figures = [f"{memory_mb(server):.0f}", f"{_database_mb(folder):.0f}"]
                ratio = f"{rates[-1] / rates[0]:.2f}"
                rows.append([f"{MARKS[len(rows)]:,}", f"{rates[-1]:,.0f}", ratio, *figures])
            if answer["session"]["state"] == "waiting":
                ours.label_pending(session)
    print_table(["points", "points/s, last 100,000", "ratio", "memory, MB", "database, MB"], rows)


def _database_mb(folder: Path) -> float:
    with closing(sqlite3.connect(folder / "service.db")) as database:
        sizes = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return database.execute(sizes).fetchone()[0] / 1e6
