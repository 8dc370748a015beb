"""`labelbroker create` on tables past the pool's limit, and what a sample costs in gain."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import orjson
import pyarrow
from pyarrow import csv, parquet

from benchmarks.service.harness import print_table
from labelbroker import learning
from labelbroker.learning import simulation

PARTS, PART_ROWS = 50, 1_000_000
BUDGET, RUNS = 100, 60
COLUMNS = ("a", "b", "c")


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name, "parts"), Path(name, "table.csv")
        _write(folder, text)
        rows = [_create("Parquet folder", folder), _create("CSV", text)]
    print_table(["table", "rows", "sample", "processor, s", "peak memory, MB"], rows)


def _write(folder: Path, text: Path) -> None:
    folder.mkdir()
    random = np.random.default_rng(0)
    with text.open("wb") as file:
        for part in range(PARTS):
            table = pyarrow.table({each: random.integers(0, 1000, PART_ROWS) for each in COLUMNS})
            parquet.write_table(table, folder / f"{part:02}.parquet")
            csv.write_csv(table, file, csv.WriteOptions(include_header=not part))


def _create(kind: str, path: Path) -> list[str]:
    """The service runs within the command, so the figures cover both."""
    command = [sys.executable, "-m", "labelbroker", "create", path, "--budget", "1000", "--json"]
    with subprocess.Popen(
        [*command, "--database", f"{path}.db"], stdout=subprocess.PIPE
    ) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    figures = (PARTS * PART_ROWS, orjson.loads(output)["points_seen"])
    costs = (usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
    return [kind, *(f"{each:,.0f}" for each in (*figures, *costs))]


def run_gain() -> None:
    """A sample of n adds the loss of its own full fit, which is what n random labels have."""
    random = np.random.default_rng(0)
    x = random.standard_t(5, size=(1_000_000, len(COLUMNS)))
    y = x.sum(axis=1) + x[:, 0] * x[:, 1] + (0.3 + abs(x[:, 0])) * random.normal(size=len(x))
    design = np.column_stack([np.ones(len(x)), x])
    gram = design.T @ design / len(x)

    def full_fit(rows: np.ndarray | slice) -> np.ndarray:
        return np.linalg.lstsq(design[rows], y[rows])[0]

    def loss(errors: list[np.ndarray]) -> float:
        return float(np.mean([error @ gram @ error for error in errors]))

    truth, rows = full_fit(slice(None)), []
    baseline = loss([full_fit(random.choice(len(x), BUDGET)) - truth for _ in range(4000)])
    for size in (2_000, 20_000):
        own, whole = [], []
        for seed in range(RUNS):
            sample = random.choice(len(x), size, replace=False)
            settings = learning.Settings(names=COLUMNS, budget=BUDGET, source="pool", seed=seed)
            history = simulation.simulate(settings, learning.Points(x[sample]), y[sample])
            fitted = learning.fit(history, "assisted").coefficients
            own.append(fitted - full_fit(sample))
            whole.append(fitted - truth)
        gain = baseline / loss(own)
        figures = (gain, baseline / loss(whole), gain / (1 + gain * BUDGET / size))
        rows.append([f"{size:,}", *(f"{each:.2f}" for each in figures)])
    print_table(["sample", "gain for the sample", "for the table", "by the formula"], rows)
