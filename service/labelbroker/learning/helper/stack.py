"""The helper: a blend of a line and of flexible fits on the plain and on a transformed scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..lines import Frame
from ..values import Floats, Ints, Points
from .features import Kernel, Singles, Splines, Warp, inputs_of, relevance
from .noise import Noise
from .ridge import Ridge
from .scales import best_scale

_MOST_INPUTS = 24
_MOST_CENTERS = 250
_CACHED_ROWS = 1024
_EVEN = 0.0
_WIDEN = 0.0
_HW = 1.0


@dataclass(frozen=True, eq=False)
class _Design:
    """A point's columns: its place in the frame and its proxy, then splines and the kernel."""

    frame: Frame
    proxy_center: float
    proxy_scale: float
    warp: Warp
    splines: Splines

    def straight(self, points: Points) -> Floats:
        """(n, rank + 2): z, then 1 and the proxy, which bend the line if they are not in it."""
        z = self.frame.basis.whiten(points.x).clip(-1e12, 1e12)
        proxy = np.zeros(len(z))
        if points.proxy is not None:
            reach = 1e12 * self.proxy_scale
            proxy = (points.proxy - self.proxy_center).clip(-reach, reach) / self.proxy_scale
        return np.column_stack([z, np.ones(len(z)), proxy])


@dataclass(frozen=True, eq=False)
class Helper:
    """Guesses how far a point's label lies from a line through the labels, in the frame's units."""

    design: _Design
    index: tuple[Floats, Singles]
    kernel: Kernel
    line: Floats
    straight: Floats
    bent: tuple[Singles, Singles, Singles]
    table: tuple[Floats, Floats] | None
    bounds: Floats
    blend: Floats
    left_out: Floats
    precision: Floats

    @classmethod
    def of(cls, frame: Frame, points: Points, y: Floats, leverage: Floats) -> Helper:
        inputs = inputs_of(points)
        count, rank = len(y), frame.basis.rank
        warp = Warp.of(inputs, _promising(inputs, y))
        warped = warp(inputs)
        splines = Splines.of(warp, warped)
        proxy = np.zeros(1) if points.proxy is None else points.proxy
        center = float(np.median(proxy))
        design = _Design(frame, center, float(np.abs(proxy - center).max()) or 1.0, warp, splines)
        straight = design.straight(points)
        z = straight[:, :rank]
        additive = [straight[:, rank : rank + 1], straight[:, rank + 1 :]]
        additive += [block.T.astype(np.float64) for block in splines(warped)]

        curved = warped[splines.rows].T
        zero = -frame.label_center / frame.label_scale
        scale = best_scale(y, zero, np.hstack([straight, curved, curved**2]))
        target = y if scale is None else scale.values
        caution = 1 / (1 + leverage / (20 * rank))
        first = Ridge.of(z, additive, target, caution)
        guesses = target - first.left_out
        fitted = np.hstack([z, *additive]) @ first.coefficients
        errors = first.left_out
        if scale is not None:
            errors = y - scale.invert(guesses.clip(target.min(), target.max()))
        sigma = Noise.of(points, leverage, guesses.clip(target.min(), target.max()), errors)[1]
        precision = caution / sigma ** (2 * _HW)

        weights = first.coefficients / (fitted.std() or 1.0)
        weights[rank] -= fitted.mean() / (fitted.std() or 1.0)
        index = (weights[: rank + 2], weights[rank + 2 :].astype(np.float32))
        flat = splines(warped).reshape(-1, count)
        along = _along(index, straight, flat)
        places = np.vstack([warped, along])
        stretch = np.r_[relevance(warped, fitted), 0.5]
        kernel = Kernel.of(places, stretch, min(_MOST_CENTERS, 60 + count // 5))
        smooth = kernel(places).T @ kernel.whitening
        cut = smooth.shape[1] // 5
        groups = [*additive, (warped.clip(-3, 3) * along).T, smooth[:, :cut], smooth[:, cut:]]

        line = Ridge.of(z, additive[:1], y, precision, steps=0, shares=np.array([1e-12]))
        fits = [Ridge.of(z, groups, y, precision)]
        if scale is not None:
            fits.append(Ridge.of(z, groups, target, caution))
        table = None if scale is None else scale.means(fits[1].left_out)
        columns = np.hstack([z, *groups])
        coefficients = np.array([fit.coefficients for fit in fits])
        inside = coefficients @ columns.T
        outside = np.array([values - fit.left_out for values, fit in zip((y, target), fits)])
        if table is not None:
            inside[1], outside[1] = np.interp(inside[1], *table), np.interp(outside[1], *table)
        base = z @ line.coefficients[:rank]
        bounds = np.column_stack([(inside - base).min(axis=1), (inside - base).max(axis=1)])
        bounds = bounds * (1 + _WIDEN)
        errors = np.vstack(
            [line.left_out, y - base - (outside - base).clip(bounds[:, :1], bounds[:, 1:])]
        )
        blend = _best_blend(errors, precision) * (1 - _EVEN)
        blend[1:] += _EVEN / len(fits)

        parts = np.split(coefficients, np.cumsum([rank + 2, len(flat), len(warped)]), axis=1)
        bent = (parts[1], parts[2], parts[3] @ kernel.whitening.T)
        return cls(
            design,
            index,
            kernel,
            line.coefficients[:rank],
            parts[0],
            tuple(part.astype(np.float32) for part in bent),
            table,
            bounds,
            blend[1:],
            blend @ errors,
            precision,
        )

    def bend(self, points: Points) -> Floats:
        """(n,): the guess less the line."""
        starts = range(0, len(points), _CACHED_ROWS)
        return np.concatenate([self._bend(points.take(slice(i, i + _CACHED_ROWS))) for i in starts])

    def _bend(self, points: Points) -> Floats:
        design = self.design
        straight, warped = design.straight(points), design.warp(inputs_of(points))
        flat = design.splines(warped).reshape(-1, len(points))
        along = _along(self.index, straight, flat)
        guesses = self.straight @ straight.T + self.bent[0] @ flat
        guesses += (self.bent[1] @ warped.clip(-3, 3)) * along
        guesses += self.bent[2] @ self.kernel(np.vstack([warped, along]))
        if self.table is not None:
            guesses[1] = np.interp(guesses[1], *self.table)
        guesses -= straight[:, : len(self.line)] @ self.line
        return self.blend @ guesses.clip(self.bounds[:, :1], self.bounds[:, 1:])


def _along(index: tuple[Floats, Singles], straight: Floats, splines: Singles) -> Singles:
    standard = straight @ index[0] + index[1] @ splines
    return (2 * np.arcsinh(standard.clip(-50, 50) / 2)).astype(np.float32)


def _promising(inputs: Floats, y: Floats) -> Ints:
    """The inputs that vary, or of many, those on whose ranks the labels depend most."""
    varying = np.flatnonzero(np.ptp(inputs, axis=0) > 1e-200)
    if len(varying) <= _MOST_INPUTS:
        return varying
    warped = Warp.of(inputs, varying)(inputs)
    return np.sort(varying[np.argsort(-relevance(warped, y), kind="stable")[:_MOST_INPUTS]])


def _best_blend(errors: Floats, precision: Floats) -> Floats:
    """The shares, positive and summing to 1, that blend (k, n) errors to the least."""
    gram = (errors * precision) @ errors.T
    shares = np.zeros(len(gram))
    shares[gram.diagonal().argmin()] = 1.0
    for _ in range(30):  # each step moves some share from the worst fit to the best
        slopes = gram @ shares
        best, worst = slopes.argmin(), np.where(shares > 0, slopes, -np.inf).argmax()
        curvature = gram[best, best] + gram[worst, worst] - 2 * gram[best, worst]
        if curvature <= 1e-12 * gram[worst, worst]:
            break
        step = min(shares[worst], (slopes[worst] - slopes[best]) / curvature)
        shares[best] += step
        shares[worst] -= step
    return shares
