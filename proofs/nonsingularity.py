"""Theorem 1 for each d up to a limit: an order that makes the special system's resultant block triangular."""

import argparse

from pmep_sym.theorems import verify
from pmep_sym.theorems.tournaments import MAX_PLAYERS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-d", type=int, default=10, choices=range(2, MAX_PLAYERS + 2))
result = verify("nonsingularity", max_d=parser.parse_args().max_d)
print(result)
raise SystemExit(not result.holds)
