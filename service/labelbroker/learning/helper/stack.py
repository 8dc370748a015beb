"""The helper: a blend of a line and of flexible fits on the plain and on a transformed scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..lines import Frame
from ..values import Floats, Ints, Points
from .features import Kernel, Singles, Splines, Warp
from .noise import Noise
from .ridge import Ridge
from .scales import Scale, best_scale

_MOST_TRAINING_LABELS = 5000
_MOST_CENTERS = 250
_FAR_LEVERAGE = 20  # times the mean: a label this far out counts half in the helper's fits
_FARTHEST = 1e12
_NOISE_POWER = 1.4  # below the ideal 2, since sigma is itself a guess
_OPTIMISM = 0.5  # squared errors that choosing one penalty seems to save
_BEND_REACH = 1.5  # a curve is believed to this many times its farthest bend at a label
_PROXY_REACH = 4  # a proxy is believed to this many times the range that labels have checked
_CACHED_ROWS = 1024


def training_rows(labels: int) -> Ints:
    """The labels to learn from: all, or evenly spaced ones, which bounds the time and memory."""
    count = min(labels, _MOST_TRAINING_LABELS)
    return np.arange(count) * labels // count


@dataclass(frozen=True, eq=False)
class _Straight:
    """The columns that need double precision, since a near-perfect fit rests on them."""

    frame: Frame
    proxy_center: float
    proxy_line: Floats  # (rank,): what the features already say of the proxy
    proxy_scale: float  # infinite if they say it all

    @classmethod
    def of(cls, frame: Frame, points: Points) -> _Straight:
        if points.proxy is None:
            return cls(frame, 0.0, np.zeros(frame.basis.rank), np.inf)
        z = frame.basis.whiten(points.x)
        center = float(np.median(points.proxy)) if frame.basis.intercept else 0.0
        offsets = points.proxy - center
        line = offsets @ z / len(z)
        scale = float(np.abs(offsets - z @ line).max())
        return cls(frame, center, line, scale if scale > 1e-9 * np.abs(offsets).max() else np.inf)

    def __call__(self, points: Points) -> Floats:
        """(n, rank + 2): z; 1, which is a bend if there is no intercept; and the proxy's news."""
        columns = np.zeros((len(points), self.frame.basis.rank + 2))
        z = self.frame.basis.whiten(points.x).clip(-_FARTHEST, _FARTHEST, out=columns[:, :-2])
        columns[:, -2] = 1.0
        if points.proxy is not None:
            news = points.proxy - self.proxy_center - z @ self.proxy_line
            reach = _PROXY_REACH * self.proxy_scale
            columns[:, -1] = news.clip(-reach, reach) / self.proxy_scale
        return columns


@dataclass(frozen=True, eq=False)
class _Curve:
    """One flexible fit."""

    of_straight: Floats
    of_splines: Singles
    of_kernel: Singles
    way_back: tuple[Floats, Floats] | None  # a table from the fit's scale to the label's

    @classmethod
    def of(cls, fit: Ridge, widths: list[int], kernel: Kernel, scale: Scale | None) -> _Curve:
        of_straight, of_splines, of_smooth = np.split(fit.coefficients, np.cumsum(widths))
        return cls(
            of_straight,
            of_splines.astype(np.float32),
            (kernel.whitening @ of_smooth).astype(np.float32),
            None if scale is None else scale.means(fit.left_out),
        )

    def __call__(self, straight: Floats, splines: Singles, similarity: Singles) -> Floats:
        values = straight @ self.of_straight + self.of_kernel @ similarity
        return self.as_labels(values + self.of_splines @ splines.reshape(-1, len(straight)))

    def as_labels(self, values: Floats) -> Floats:
        return values if self.way_back is None else np.interp(values, *self.way_back)


@dataclass(frozen=True, eq=False)
class Helper:
    """Guesses a point's label, in the frame's units, as z @ `line` + `bend`."""

    straight: _Straight
    warp: Warp
    splines: Splines
    kernel: Kernel
    base: Floats  # (rank + 2,): the fit on the straight columns alone
    curves: tuple[_Curve, ...]
    bounds: Floats  # (2, curves, 1): how far down and up each may bend from the base
    blend: Floats  # (curves,): what is missing from 1 is the base's share
    left_out: Floats  # (n,): the error for each label of the helper fitted on the others

    @classmethod
    def of(cls, frame: Frame, points: Points, y: Floats, leverage: Floats) -> Helper:
        """Fit scaled labels y, at points whose leverage in the population is given."""
        straight, warp = _Straight.of(frame, points), Warp.of(points, y)
        exact, warped = straight(points), warp(points)
        splines = Splines.of(warp, warped)
        z, broken = exact[:, :-2], splines(warped)
        additive = [exact[:, -2:-1], exact[:, -1:], *broken.transpose(0, 2, 1)]
        curved = warped[splines.rows].T
        zero = -frame.label_center / frame.label_scale
        scale = best_scale(y, zero, np.hstack([exact, curved, curved**2]))

        # A quick additive fit shows which inputs matter, and where the labels are noisy.
        caution = 1 / (1 + leverage / (_FAR_LEVERAGE * frame.basis.rank))
        target = y if scale is None else scale.values
        guesses = (target - Ridge.of(z, additive, target, caution).left_out).clip(
            target.min(), target.max()
        )
        errors = y - (guesses if scale is None else scale.invert(guesses))
        precision = caution / Noise.of(points, leverage, guesses, errors)[1] ** _NOISE_POWER
        kernel = Kernel.of(warped, guesses, min(_MOST_CENTERS, 60 + len(y) // 5))
        similarity = kernel(warped)
        smooth = similarity.T @ kernel.whitening
        groups = [*additive, *np.split(smooth, [smooth.shape[1] // 5], axis=1)]

        line = Ridge.of(z, additive[:2], y, precision)
        base = exact @ line.coefficients
        widths = [exact.shape[1], broken.size // len(y)]
        curves, bounds, errors_of = [], [], [line.left_out]
        scales = [(None, y, precision)] + ([] if scale is None else [(scale, target, caution)])
        for on_scale, values, weights in scales:
            fit = Ridge.of(z, groups, values, weights)
            curve = _Curve.of(fit, widths, kernel, on_scale)
            bends = curve(exact, broken, similarity) - base
            low, high = _BEND_REACH * min(bends.min(), 0), _BEND_REACH * max(bends.max(), 0)
            curves.append(curve)
            bounds.append((low, high))
            unseen = curve.as_labels(values - fit.left_out) - base
            errors_of.append(y - base - unseen.clip(low, high))
        blend = _best_blend(np.array(errors_of), precision, _OPTIMISM * len(groups))
        return cls(
            straight,
            warp,
            splines,
            kernel,
            line.coefficients,
            tuple(curves),
            np.array(bounds).T[:, :, None],
            blend[1:],
            blend @ np.array(errors_of),
        )

    @property
    def line(self) -> Floats:
        return self.base[:-2]

    def bend(self, points: Points) -> Floats:
        """(n,): the guess less the line."""
        starts = range(0, len(points), _CACHED_ROWS)
        return np.concatenate([self._bend(points.take(slice(i, i + _CACHED_ROWS))) for i in starts])

    def _bend(self, points: Points) -> Floats:
        exact, warped = self.straight(points), self.warp(points)
        columns = exact, self.splines(warped), self.kernel(warped)
        bends = np.array([curve(*columns) for curve in self.curves]) - exact @ self.base
        blended: Floats = self.blend @ bends.clip(*self.bounds) + exact[:, -2:] @ self.base[-2:]
        return blended


def _best_blend(errors: Floats, precision: Floats, handicap: float) -> Floats:
    """The shares, positive and summing to 1, that blend (k, n) errors to the least.

    All fits but the first chose their penalties on these labels, which flatters their errors, so
    they are charged `handicap` squared errors more.
    """
    gram = (errors * precision) @ errors.T
    charges = (np.arange(len(gram)) > 0) * handicap * gram.diagonal().min() / len(precision)
    gram += (charges + charges[:, None]) / 2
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
