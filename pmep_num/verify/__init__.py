"""Proofs and cross-checks of computed solutions."""
