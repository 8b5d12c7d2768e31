"""Check every theorem. The exit status is 0 only if every statement is verified."""

from pmep_sym.theorems.verification import print_verdicts

raise SystemExit(not print_verdicts())
