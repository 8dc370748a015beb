"""Flexible models of the labels, which guide `adaptive` and sharpen `assisted`.

`Committee` guesses a point's label, and `Doubt` how far off that guess will be. Its members are
`Helper`, for a few smooth columns, and `Wide`, for hints, counts and labels of two values.
"""

from .committee import Committee, has_inputs
from .doubt import Doubt, Lesson
from .noise import Noise
from .stack import Helper, training_rows

__all__ = ["Committee", "Doubt", "Helper", "Lesson", "Noise", "has_inputs", "training_rows"]
