"""Flexible models of the labels, which guide `adaptive` and sharpen `assisted`.

`Helper` guesses a point's label, and `Noise` how far off that guess will be.
"""

from .features import varying_inputs
from .noise import Noise
from .stack import Helper, training_rows

__all__ = ["Helper", "Noise", "training_rows", "varying_inputs"]
