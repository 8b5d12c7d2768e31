"""Each lemma of nonsingularity.md, checked exhaustively for small d. Lemma 1 is closed_form.py."""

from pmep_sym.theorems import verify

result = verify("lemmas")
print(result)
raise SystemExit(not result.holds)
