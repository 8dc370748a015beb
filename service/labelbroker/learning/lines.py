"""Weighted least squares in safe coordinates, and the way back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .basis import Basis
from .numerics import product, squared_norms
from .values import Bools, Floats, Points


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates for labeled points: z whitens x, and the label is centred and scaled to 1.

    A line is a vector theta of `basis.rank` numbers, which predicts the scaled label z @ theta.
    """

    basis: Basis
    label_center: float
    label_scale: float

    @classmethod
    def of(cls, x: Floats, y: Floats, intercept: bool) -> Frame:
        center = float(np.median(y)) if intercept else 0.0
        scale = float(np.abs(y - center).max()) or 1.0
        return cls(Basis.of(Points(x), intercept), center, scale)

    def scaled(self, y: Floats) -> Floats:
        return (y - self.label_center) / self.label_scale

    def predict(self, theta: Floats, x: Floats) -> Floats:
        return product(self.basis.whiten(x) @ theta, self.label_scale) + self.label_center

    @cached_property
    def contrasts(self) -> Floats:
        """(d, rank): coefficients are contrasts @ theta, before `in_units`."""
        contrasts = self.basis.transform.copy()
        if self.basis.intercept:
            contrasts[0] = self.basis.whiten(np.zeros((1, len(self.basis.center))))[0]
        return contrasts

    def in_units(self, values: Floats) -> Floats:
        """(d,) standardised coefficients, or their errors, in the user's units."""
        scale = np.r_[np.ones(int(self.basis.intercept)), self.basis.scale]
        with np.errstate(over="ignore"):
            return product(values, product(self.label_scale / scale))

    def coefficients(self, theta: Floats) -> Floats:
        """(d,): the intercept first, and 0 for a column that the basis leaves out."""
        coefficients = self.in_units(self.contrasts @ theta)
        if self.basis.intercept:
            coefficients[0] += self.label_center
        return coefficients

    def estimable(self, population: Basis) -> Bools:
        """(d,): which coefficients these points pin down.

        A column that is redundant in the population too is simply left out. A relation that
        only the labeled points obey leaves every coefficient in it open.
        """
        basis = self.basis
        relations = basis.relations[:, population.kept[~basis.kept]]
        if basis.intercept:  # the user's intercept is the prediction at x = 0
            relations[0] -= (basis.center / basis.scale) @ relations[1:]
        estimable: Bools = basis.kept & (np.abs(relations) < 1e-6).all(axis=1)
        return estimable


@dataclass(frozen=True, eq=False)
class LeastSquares:
    theta: Floats  # (rank,)
    influence: Floats  # (n, rank): theta = y @ influence
    residuals: Floats  # (n,)
    left_out: Floats  # (n,): the residual of each label from the fit on the others
    residual_variance: float

    @classmethod
    def of(cls, z: Floats, y: Floats, weights: Floats) -> LeastSquares:
        """Fit (n, rank) columns of full rank with positive weights, by QR."""
        root = np.sqrt(weights / weights.max())[:, None]
        q, r = np.linalg.qr(root * z)
        influence = (root * q) @ np.linalg.pinv(r).T
        theta = y @ influence
        residuals = y - z @ theta
        if np.abs(residuals).max() < 1e-13:  # an exact fit: the rest is rounding
            residuals = np.zeros(len(y))

        # A label that alone fixes a direction has no residual, so it gets a typical one.
        freedom = 1 - squared_norms(q)
        checked = freedom > 1e-8
        left_out = residuals / np.where(checked, freedom, 1.0)
        variance = 0.0
        if checked.any():
            variance = float(np.average((residuals * left_out)[checked], weights=weights[checked]))
        left_out[~checked] = np.sqrt(variance)
        return cls(theta, influence, residuals, left_out, variance)
