"""`weighted`: the family's importance-weighted fit on every label."""

from __future__ import annotations

import numpy as np

from ..floors import expected_errors
from ..models import build_model
from ..problem import Problem
from ..uncertainty import Uncertainty
from ..values import History, Model

_MANY_LABELS = 100


def fit(history: History) -> Model:
    problem = Problem.of(history)
    return build_model(problem, "weighted", problem.plain.theta, uncertainty_of(problem))


def uncertainty_of(problem: Problem) -> Uncertainty:
    """The sandwich, with a floor where it would rest on a few labels or on none."""
    plain, pile = problem.plain, problem.pile
    # A separated line is not the pool's own fit even when every row is labeled.
    shares = np.ones(len(problem.y)) if plain.is_separated else problem.variance_shares
    is_sparse = pile.is_high and pile.differing < _MANY_LABELS
    is_frail = is_sparse or pile.is_two_valued or pile.is_nearly_all or plain.is_separated
    expected = expected_errors(problem, plain.left_out, None) if is_frail else None
    return Uncertainty.of(plain.influence * np.sqrt(shares)[:, None], plain.left_out, expected)
