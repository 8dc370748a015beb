"""What the one fitting and sampling path needs to know of a family."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..values import Floats


@dataclass(frozen=True)
class Family:
    """A generalised linear model with its canonical link.

    A label y at a point whose line has the value eta costs `cumulant(eta) - y * eta`. `mean` and
    `variance` are the first two derivatives of `cumulant`, and `link` inverts `mean`.
    """

    cumulant: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    variance: Callable[[Floats], Floats]
    link: Callable[[Floats], Floats]
    low: float  # the range of the labels
    high: float
    ratio_name: str | None = None  # what the exponential of a coefficient is called

    @property
    def is_straight(self) -> bool:
        """Whether the mean is the line itself, so that one step fits it in any unit."""
        return self.ratio_name is None
