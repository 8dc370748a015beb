"""Whole sessions in memory, on a table whose labels are known, and the gain that they show."""

from .gain import Gain, measure_gain
from .sessions import simulate

__all__ = ["Gain", "measure_gain", "simulate"]
