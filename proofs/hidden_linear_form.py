"""The identities behind the default solver (docs/method.md), on symbolic coefficients."""

from pmep_sym.theorems import verify

result = verify("hidden_linear_form")
print(result)
raise SystemExit(not result.holds)
