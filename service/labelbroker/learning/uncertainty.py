"""A sandwich covariance, and the half-widths of the intervals that it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .numerics import squared_norms, t_quantile, triangular_root
from .values import Floats

_HEAVIEST = 256  # the terms that are kept one by one
_CACHED_ROWS = 1024


@dataclass(frozen=True, eq=False)
class _Terms:
    """A sum of squares over the labels, and how evenly the labels share it."""

    heaviest: Floats  # (k, rank)
    rest_root: Floats  # (m, rank)
    rest_count: int

    @classmethod
    def of(cls, terms: Floats) -> _Terms:
        falling = terms[np.argsort(-squared_norms(terms), kind="stable")]
        rest = falling[_HEAVIEST:]
        return cls(falling[:_HEAVIEST].copy(), triangular_root(rest), len(rest))

    def effective_count(self, directions: Floats) -> Floats:
        """For each direction, the number of equal terms that would be as evenly spread."""
        parts = (directions @ self.heaviest.T) ** 2
        rest = squared_norms(directions @ self.rest_root.T)
        total = np.maximum(parts.sum(axis=1) + rest, 1e-300)
        # The light terms are taken to be normal, with a fourth moment of 3.
        squares = squared_norms(parts / total[:, None])
        squares += (rest / total) ** 2 * min(3 / max(self.rest_count, 1), 1)
        counts: Floats = 1 / np.maximum(squares, 1e-300)
        return counts


@dataclass(frozen=True, eq=False)
class Uncertainty:
    root: Floats  # (m, rank): the covariance of theta is root' root
    design: _Terms
    errors: _Terms
    spare_labels: int

    @classmethod
    def of(cls, influence: Floats, left_out: Floats, extra: Floats | None) -> Uncertainty:
        """From (n, rank) influences and (n,) residuals. `extra` (m, rank) adds extra' extra."""
        terms = influence * left_out[:, None]
        root = triangular_root(terms if extra is None else np.vstack([terms, extra]))
        count, rank = influence.shape
        return cls(root, _Terms.of(influence), _Terms.of(terms), count - rank)

    def standard_errors(self, directions: Floats) -> Floats:
        """(m,): of directions @ theta."""
        errors: Floats = np.hypot.reduce(directions @ self.root.T, axis=1, initial=0.0)
        return errors

    def quantiles(self, directions: Floats, delta: float) -> Floats:
        """(m,): the standard errors that an interval for directions @ theta spans each way.

        The degrees of freedom are Satterthwaite's: about the number of labels that the direction
        rests on, and fewer if some large residuals make up most of its variance.
        """
        degrees = np.empty(len(directions))
        for start in range(0, len(directions), _CACHED_ROWS):
            block = directions[start : start + _CACHED_ROWS]
            block = block / np.maximum(np.abs(block).max(axis=1, keepdims=True), 1e-300)
            degrees[start : start + _CACHED_ROWS] = np.minimum(
                self.design.effective_count(block), 2 * self.errors.effective_count(block)
            )
        return t_quantile(delta, np.minimum(degrees, self.spare_labels))
