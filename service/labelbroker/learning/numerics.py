"""Small numerical helpers: stable rounding, finite results, seeded generators, t quantiles."""

from __future__ import annotations

import math
import zlib
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .values import Floats

LARGEST = 1e300
_FARTHEST_Z = 37.0  # its tail is about 1e-300
_HALF_STEP = np.uint64(1 << 19)
_KEPT_BITS = np.uint64(2**64 - (1 << 20))


def coarsen(values: Floats) -> Floats:
    """Round to 32 mantissa bits, since the last bits of a BLAS product depend on the batch."""
    bits = np.ascontiguousarray(values, dtype=np.float64).view(np.uint64)
    return ((bits + _HALF_STEP) & _KEPT_BITS).view(np.float64)


def product(*factors: ArrayLike) -> Floats:
    """The product of finite factors, held at `LARGEST` where it would overflow."""
    result = np.ones(())
    with np.errstate(over="ignore"):
        for factor in factors:
            result = np.clip(result * np.asarray(factor), -LARGEST, LARGEST)
    return result


def squared_norms(rows: Floats) -> Floats:
    norms: Floats = np.einsum("ij,ij->i", rows, rows)
    return norms


def triangular_root(rows: Floats) -> Floats:
    """R with R'R = rows' rows, and no more rows than columns."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)


def symmetric_root(matrix: Floats, least: float = 0.0) -> Floats:
    """Of a symmetric matrix whose eigenvalues are raised to `least` times the largest."""
    sizes, axes = np.linalg.eigh(matrix)
    root: Floats = (axes * np.sqrt(sizes.clip(least * max(sizes[-1], 0.0)))) @ axes.T
    return root


def generator(seed: int, purpose: str, *counts: int) -> np.random.Generator:
    """A generator that is independent of those for other purposes and counts."""
    key = (zlib.crc32(purpose.encode()), *counts)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def t_quantile(delta: float, degrees: ArrayLike) -> Floats:
    """The t with P(|T| > t) = delta, by Fisher's expansion of Student's t around the normal.

    At delta 0.05 it is within 1% from 2 degrees of freedom on, and 11% short at 1.
    """
    return _t_of(-NormalDist().inv_cdf(max(delta / 2, 1e-300)), degrees)


def t_tail(t: Floats, degrees: Floats) -> Floats:
    """P(|T| > t). It inverts `t_quantile`, so that a p-value and an interval never disagree."""
    low, high = np.zeros(len(t)), np.minimum(t, _FARTHEST_Z)
    for _ in range(50):
        middle = (low + high) / 2
        is_short = _t_of(middle, degrees) < t
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.array([math.erfc(z / math.sqrt(2)) for z in high.tolist()])


def _t_of(z: float | Floats, degrees: ArrayLike) -> Floats:
    """The t whose tail is that of the normal's z."""
    terms = [
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (z**3 + z) / 4,
        z,
    ]
    return np.asarray(np.polyval(np.array(terms), 1 / np.maximum(degrees, 1.0)), dtype=np.float64)
