"""A whole upload's processor time, against the bare parse of the same file by a library."""

import io
import time
from collections.abc import Callable
from statistics import median

import numpy as np
import psutil
import pyarrow.csv
import python_calamine

from benchmarks.service.harness import FEATURES, Connection, make_points, print_table, service
from labelbroker.tables import write_sheet

ROUNDS = 3
NAMES = [f"x{index}" for index in range(FEATURES)]


def run() -> None:
    points = make_points(200_000, seed=0).round(6)
    kinds = np.random.default_rng(0).choice(["north", "south", "east"], len(points))
    mixed = [[f"r{at}", kinds[at], *row[2:]] for at, row in enumerate(points.tolist())]
    numbers = write_sheet(NAMES, points.tolist(), "csv")
    with_text = write_sheet(["id", "region", *NAMES[2:]], mixed, "csv")
    workbook = write_sheet(NAMES, points[:30_000].tolist(), "xlsx")
    work = [
        ("CSV, 200,000 by 20", numbers, NAMES, _pyarrow),
        ("the same, features inferred", numbers, None, _pyarrow),
        ("the same, two columns being ids and a category", with_text, None, _pyarrow),
        ("xlsx, 30,000 by 20", workbook, NAMES, _calamine),
        ("the same, features inferred", workbook, None, _calamine),
    ]
    rows = []
    with service() as (server, _):
        ours, process = Connection(server.port), psutil.Process(server.process.pid)
        for name, content, features, parse in work:
            rounds = [_round(ours, process, content, features, parse) for _ in range(ROUNDS)]
            upload, bare = map(median, zip(*rounds, strict=True))
            rows.append([name, f"{upload:.2f}", f"{bare:.2f}", f"{upload / bare:.1f}"])
    print_table(["file", "upload, s", "bare parse, s", "ratio"], rows)


def _round(
    ours: Connection,
    server: psutil.Process,
    content: bytes,
    features: list[str] | None,
    parse: Callable[[bytes], object],
) -> tuple[float, float]:
    session = ours.create(source="pool", budget=1000, features=features)
    before = sum(server.cpu_times()[:4])  # its children's too
    ours.call("POST", f"{session}/points?decisions=skipped", content, "application/octet-stream")
    upload, before = sum(server.cpu_times()[:4]) - before, time.process_time()
    parse(content)
    return upload, time.process_time() - before


def _pyarrow(content: bytes) -> object:
    options = pyarrow.csv.ReadOptions(use_threads=False)
    return pyarrow.csv.read_csv(pyarrow.py_buffer(content), options)


def _calamine(content: bytes) -> object:
    return python_calamine.load_workbook(io.BytesIO(content)).get_sheet_by_index(0).to_python()
