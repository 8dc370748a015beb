"""`weighted`: importance-weighted least squares on every label."""

from __future__ import annotations

from ..inference import Problem, build_model, sandwich
from ..values import History, Model


def fit(history: History) -> Model:
    problem = Problem.of(history)
    line = problem.least_squares
    uncertainty = sandwich(problem, line.influence, line.left_out)
    return build_model(problem, "weighted", line.theta, uncertainty)
