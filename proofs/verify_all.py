"""Run every script in this folder. The exit status is 0 only if every statement is verified."""

from pmep_sym.theorems.claims import run_scripts

raise SystemExit(run_scripts())
