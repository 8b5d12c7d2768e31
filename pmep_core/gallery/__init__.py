"""Named problems, each with its source."""

from .leaky import Material, leaky_waves
from .paper import flutter, running_example, singular_example
from .seeded import random_problem

__all__ = ["Material", "flutter", "leaky_waves", "random_problem", "running_example", "singular_example"]
