"""Example data, for trying labelbroker out."""

from __future__ import annotations

import gzip
from importlib.resources import files

CREDIT = (
    "The diamonds table is from ggplot2 (MIT licence), by Hadley Wickham and the ggplot2 team: "
    "the prices, in US dollars, and the grades and sizes of 53,940 diamonds."
)


def diamonds_csv() -> bytes:
    """The whole table in its own order, which is far from random. `price` is the label."""
    return gzip.decompress((files(__name__) / "diamonds.csv.gz").read_bytes())
