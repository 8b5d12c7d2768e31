"""Why the products must be Kronecker products (Graf and Townsend, arXiv 2503.22887, section 2.4)."""

from pmep_sym.theorems import verify

result = verify("gohberg_pair")
print(result)
raise SystemExit(not result.holds)
