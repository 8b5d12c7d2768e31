"""The running example of Graf and Townsend (arXiv 2503.22887, section 3), from numerator to solutions."""

from pmep_sym.theorems import verify

result = verify("running_example")
print(result)
raise SystemExit(not result.holds)
