"""The degrees of the Dixon function of a generic problem."""

from pmep_sym.theorems import verify

result = verify("degree_bounds")
print(result)
raise SystemExit(not result.holds)
