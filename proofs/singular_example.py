"""The singular example of Graf and Townsend (arXiv 2503.22887, section 5.1)."""

from pmep_sym.theorems import verify

result = verify("singular_example")
print(result)
raise SystemExit(not result.holds)
