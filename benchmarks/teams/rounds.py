"""`rolling` against `strict`, with uneven annotators who are slowest on the hardest rows."""

from __future__ import annotations

import heapq
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.efficiency.tables import Table, load
from labelbroker import learning
from labelbroker.broker.sessions.rolling import is_mostly_in

RUNS, ROWS, BUDGET = 270, 1500, 200
TABLES = ("diamonds", "wages", "computers")
USUAL_SECONDS = (10, 15, 20, 30, 60)  # for each annotator
LEAVES, LEASE_SECONDS = 0.02, 600  # a row is left open in this share of claims, until it lapses


@dataclass(frozen=True)
class Outcome:
    idle: float  # seconds that people waited for rows that were still to come
    idle_to_the_end: float  # with the wait for the session's last answers
    duration: float
    error: float
    coverage: float


class Team:
    """One session in simulated time. Planning takes none."""

    def __init__(self, table: Table, seed: int, *, rolls: bool) -> None:
        self._table, self._seed, self._rolls = table, seed, rolls
        self._random = np.random.default_rng(seed)
        self._hardness = 0.25 + 0.75 * np.abs(table.residuals) / np.abs(table.residuals).mean()
        self._stages: tuple[learning.Stage, ...] = ()
        self._rows, self._stage = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._probability, self._answered = np.zeros(0), np.zeros(0, bool)
        self._free: deque[int] = deque()

    def work(self) -> Outcome:
        waiting, now, idle, idle_to_the_end = list(range(len(USUAL_SECONDS))), 0.0, 0.0, 0.0
        busy: list[tuple[float, int, int, bool]] = []
        while True:
            while waiting and (self._free or self._open_round()):
                person, query = waiting.pop(), self._free.popleft()
                leaves = self._random.random() < LEAVES
                usual = USUAL_SECONDS[person] * self._hardness[self._rows[query]]
                took = LEASE_SECONDS if leaves else usual * self._random.lognormal(sigma=0.4)
                heapq.heappush(busy, (now + took, person, query, leaves))
            if not busy:
                break
            then, person, query, leaves = heapq.heappop(busy)
            idle_to_the_end += len(waiting) * (then - now)
            idle += len(waiting) * (then - now) * (len(self._rows) < BUDGET)
            now = then
            waiting.append(person)
            if leaves:
                self._free.appendleft(query)
            else:
                self._answered[query] = True
        model, truth = learning.fit(self._history(), "assisted"), self._table.truth
        hits = (model.intervals[:, 0] <= truth) & (truth <= model.intervals[:, 1])
        return Outcome(
            idle, idle_to_the_end, now, self._table.error(model.coefficients), hits.mean()
        )

    def _open_round(self) -> bool:
        if len(self._rows) >= BUDGET:
            return False
        if not self._answered.all():
            current = ~self._answered[self._stage == len(self._stages) - 1]
            if not (self._rolls and is_mostly_in(int(current.sum()), len(current))):
                return False
        plan, first = learning.plan(self._history()), len(self._rows)
        count = len(plan.draw.rows)
        self._rows = np.append(self._rows, plan.draw.rows)
        self._stage = np.append(self._stage, np.full(count, len(self._stages)))
        self._probability = np.append(self._probability, plan.draw.chances.probability)
        self._answered = np.append(self._answered, np.zeros(count, bool))
        self._stages += (plan.stage,)
        self._free.extend(range(first, first + count))
        return True

    def _history(self) -> learning.History:
        table, done = self._table, self._answered
        rows, stage = self._rows[done], self._stage[done]
        draws = (stage[:, None] == np.arange(len(self._stages))).astype(np.int64)
        points, chances = table.points.take(rows), self._probability[done]
        return learning.History(
            table.settings(BUDGET, source="pool", seed=self._seed),
            table.points,
            table.points,
            self._stages,
            learning.Labels(points, table.y[rows], stage, 0 * stage, chances, draws, rows),
            self._rows,
            waiting=int((~done).sum()),
        )


def small(name: str) -> Table:
    table = load(name)
    rows = np.random.default_rng(0).permutation(len(table.y))[:ROWS]
    return replace(table, x=table.x[rows], y=table.y[rows])


def random_error(table: Table) -> float:
    """The mean logarithm, as for the sessions."""
    random = np.random.default_rng(0)
    draws = (random.choice(len(table.y), BUDGET, replace=False) for _ in range(3000))
    return float(np.mean([np.log(table.error(table.fit(rows))) for rows in draws]))


def run(share: float) -> None:
    print(
        "| table | rounds | idle minutes | waiting at the end too | minutes in all | gain "
        "| coverage |\n| --- | --- | --- | --- | --- | --- | --- |"
    )
    log_ratios = []
    for name in TABLES:
        table, errors = small(name), []
        baseline = random_error(table)
        for rounds in ("strict", "rolling"):
            seeds = range(max(round(RUNS * share), 2))
            runs = [Team(table, seed, rolls=rounds == "rolling").work() for seed in seeds]
            errors.append(np.log([each.error for each in runs]))
            times = np.mean([(e.idle, e.idle_to_the_end, e.duration) for e in runs], axis=0) / 60
            gain = np.exp(baseline - errors[-1].mean())
            coverage = np.mean([each.coverage for each in runs])
            minutes = " | ".join(f"{each:.1f}" for each in times)
            print(f"| {name} | {rounds} | {minutes} | {gain:.2f} | {coverage:.3f} |", flush=True)
        log_ratios.extend(errors[0] - errors[1])
    error = np.std(log_ratios, ddof=1) / np.sqrt(len(log_ratios))
    print(f"\nRolling's gain over strict's: {np.exp(np.mean(log_ratios)):.3f} ± {error:.3f}\n")
