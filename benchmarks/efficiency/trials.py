"""Repeating cases over seeds, and the figures that sum them up."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from labelbroker.learning import Floats

from .methods import Case, Outcome, run

BASELINE_SEEDS = 1000


@dataclass(frozen=True)
class Summary:
    """Of one table, or of several: geometric means of ratios, and plain means of the rest."""

    error: float
    gain: float
    gain_error: float  # the standard error of log(gain)
    gain_by_mean: float
    labels: float
    coverage: float  # NaN without intervals

    @classmethod
    def of_all(cls, parts: Sequence[Summary]) -> Summary:
        return cls(
            geometric_mean(part.error for part in parts),
            geometric_mean(part.gain for part in parts),
            float(np.linalg.norm([part.gain_error for part in parts])) / len(parts),
            geometric_mean(part.gain_by_mean for part in parts),
            float(np.mean([part.labels for part in parts])),
            float(np.mean([part.coverage for part in parts])),
        )


class Trials:
    """Runs cases, and keeps each run in a file so that a stopped benchmark can go on."""

    def __init__(self, log: Path, share: float) -> None:
        self._log, self._share = log, share
        self._runs: dict[tuple[Case, int], dict[str, Outcome]] = {}
        for line in log.read_text().splitlines() if log.exists() else []:
            case, seed, outcomes = json.loads(line)
            self._runs[Case(*case), seed] = {name: Outcome(*row) for name, row in outcomes.items()}

    def seeds(self, planned: int) -> int:
        return max(round(planned * self._share), 2)

    def outcomes(self, case: Case, estimator: str, seeds: int) -> list[Outcome]:
        with self._log.open("a") as log:
            for seed in range(self.seeds(seeds)):
                if (case, seed) not in self._runs:
                    self._runs[case, seed] = run(case, seed)
                    print(json.dumps([astuple(case), seed, self._runs[case, seed]]), file=log)
        return [self._runs[case, seed][estimator] for seed in range(self.seeds(seeds))]

    def summary(self, case: Case, estimator: str, seeds: int) -> Summary:
        """Against least squares on as many random labels as the case's budget."""
        outcomes = self.outcomes(case, estimator, seeds)
        random = replace(case, method="random", proxy=None)
        own = _errors(outcomes)
        passive = _errors(self.outcomes(random, "least squares", BASELINE_SEEDS))
        return Summary(
            geometric_mean(own),
            geometric_mean(passive) / geometric_mean(own),
            float(np.sqrt(sum(np.log(e).var(ddof=1) / len(e) for e in (own, passive)))),
            float(passive.mean() / own.mean()),
            float(np.mean([outcome.labels for outcome in outcomes])),
            float(np.array([outcome.coverage for outcome in outcomes], float).mean()),
        )


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def _errors(outcomes: Sequence[Outcome]) -> Floats:
    return np.array([outcome.error for outcome in outcomes])
