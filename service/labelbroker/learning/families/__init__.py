"""Families: each says how a line in the features becomes the label's mean."""

from __future__ import annotations

from ..values import FamilyName
from .family import Family
from .linear import LINEAR
from .logistic import LOGISTIC
from .poisson import POISSON

FAMILIES: dict[FamilyName, Family] = {"linear": LINEAR, "logistic": LOGISTIC, "poisson": POISSON}

__all__ = ["FAMILIES", "LINEAR", "LOGISTIC", "POISSON", "Family"]
