"""`python -m benchmarks.teams [PART ...]` prints each part's table."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.teams import guessing, rounds

PARTS = {"rounds": rounds.run, "guessing": guessing.run}

parser = argparse.ArgumentParser(prog="python -m benchmarks.teams")
parser.add_argument(
    "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all"
)
parser.add_argument("--share", type=float, default=1.0, help="of the planned runs")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"no such part: {', '.join(sorted(unknown))}")
for name in options.parts or PARTS:
    print(f"## {name}\n")
    PARTS[name](options.share)
