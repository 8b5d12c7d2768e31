"""Polynomial systems modulo a prime. Both layers count solutions with this, and neither finds them here."""
