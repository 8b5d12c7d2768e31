"""The two applications of Graf and Townsend (arXiv 2503.22887, section 6), where the paper is misprinted."""

from pmep_sym.theorems import verify

result = verify("applications")
print(result)
raise SystemExit(not result.holds)
