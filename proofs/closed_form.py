"""The Dixon function of the special system in Theorem 1 (Graf and Townsend, arXiv 2503.22887, section 4)."""

from pmep_sym.theorems import verify

result = verify("closed_form")
print(result)
raise SystemExit(not result.holds)
