"""What follows a finished stage: another one, or the end."""

from __future__ import annotations

from dataclasses import replace

from .basis import Basis
from .checks import point_warnings
from .estimators import fit
from .rules import population_basis, reference_basis
from .stages import open_stage
from .strategies import STRATEGIES, default_estimator
from .strategies.uniform import Flat
from .targets import relative_error, trusted_labels
from .values import History, Model, NotEnoughLabels, Plan, Progress, UnusablePoints


def plan(history: History) -> Plan:
    """The next stage, once every query so far is answered.

    Raises UnusablePoints, but only before the first stage.
    """
    settings = history.settings
    if not history.stages:
        basis = _first_basis(history)
        return replace(_next(history, basis, None), warnings=point_warnings(history, basis))

    basis = reference_basis(history)
    try:
        model = fit(history, default_estimator(settings.strategy))
    except NotEnoughLabels:
        return replace(
            _next(history, basis, None),
            progress=Progress(len(history.labels), None, None),
            warnings=point_warnings(history, population_basis(history)),
        )
    error = relative_error(model)
    reached = (
        settings.target_error is not None
        and error is not None
        and error <= settings.target_error
        and model.labels >= trusted_labels(basis.rank)
    )
    return replace(
        Plan(None, target_reached=True) if reached else _next(history, basis, model),
        progress=Progress(model.labels, model.estimated_excess_loss, error),
        warnings=model.warnings,
    )


def _first_basis(history: History) -> Basis:
    count = len(history.reference)
    if count < 2:
        raise UnusablePoints(f"Sampling needs at least 2 usable points, not {count}. Send more.")
    basis = reference_basis(history)
    if basis.rank == 0:
        raise UnusablePoints(
            "Every feature of every point is 0 and there is no intercept, so there is nothing to "
            "fit. Send other points."
        )
    return basis


def _next(history: History, basis: Basis, model: Model | None) -> Plan:
    settings = history.settings
    left = settings.budget - len(history.labels)
    if left <= 0:
        return Plan(None)
    if settings.source == "pool" and left >= len(history.reference) - len(history.asked):
        return open_stage(history, "whole_pool", Flat(basis), [left])
    return STRATEGIES[settings.strategy].next_stage(history, basis, model)
