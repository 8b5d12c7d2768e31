"""What the tensor Dixon resultant specialises to (Graf and Townsend, arXiv 2503.22887, appendix A)."""

from pmep_sym.theorems import verify

result = verify("appendix")
print(result)
raise SystemExit(not result.holds)
