"""Propositions 1 and 2 of Graf and Townsend (arXiv 2503.22887, section 4), on symbolic coefficients."""

from pmep_sym.theorems import verify

result = verify("propositions")
print(result)
raise SystemExit(not result.holds)
