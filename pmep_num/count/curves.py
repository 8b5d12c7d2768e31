"""Whether the solutions fill a curve or more, by cutting them with random hyperplanes ℓ_j = 0.

Such a cut leaves isolated solutions of P_i + Σ_j ℓ_j R_ij for random matrices R_ij: the embedding of
Sommese and Verschelde. No other solution of that problem has ℓ_1 = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmep_core import Problem, TooLargeError
from pmep_core.matrices import Array

from ..eigen.staircase import Skeletons, reduce_copies
from ..model.memory import Plan, pencil_memory, plan_pencil
from ..model.system import Chosen, System, Terms


def _linear_exponents(count: int) -> Array:
    return np.eye(count + 1, count, -1, dtype=int)


def _witness_plan(problem: Problem, max_memory: float) -> Plan:
    linear = set(map(tuple, _linear_exponents(len(problem.sizes)).tolist()))
    return plan_pencil(problem, max_memory, [{*terms, *linear} for terms in problem.equations])


def witness_memory(problem: Problem) -> int:
    return pencil_memory(problem, _witness_plan(problem, np.inf).area)


def witness_order(problem: Problem, max_memory: float) -> tuple[int, ...] | None:
    """The variable order for the embedded problem's pencil, or None if that does not fit in memory."""
    try:
        return _witness_plan(problem, max_memory).order
    except TooLargeError:
        return None


def _embedded(system: System[Chosen], planes: Array, rng: np.random.Generator) -> System[Chosen]:
    arithmetic, equations = system.arithmetic, []
    for terms in system.equations:
        slack = arithmetic.matmul(planes.T, arithmetic.random(rng, len(planes), terms.size**2))
        blocks = np.concatenate([terms.blocks, slack.reshape(-1, terms.size, terms.size)])
        equations.append(
            Terms(np.vstack([terms.exponents, _linear_exponents(len(system.equations))]), blocks)
        )
    return replace(system, equations=tuple(equations))


def has_curve(
    system: System[Chosen],
    pencils: Callable[[System[Chosen]], list[Array]],
    skeletons: Skeletons,
    rank: Callable[[list[Array]], int],
    rng: np.random.Generator,
) -> bool:
    """`pencils` gives copies of a system's B_0..B_d, whose ranks `skeletons` and `rank` decide."""
    arithmetic, count = system.arithmetic, len(system.equations)

    def drops_rank(copies: list[Array], plane: Array) -> bool:
        def rank_at(weights: Array) -> int:
            return rank([arithmetic.combine(weights, matrices) for matrices in copies])

        on_plane = rank_at(plane)
        return on_plane < min(copies[0].shape[1:]) and on_plane < rank_at(arithmetic.random(rng, count + 1))

    for dimension in range(1, count):
        planes = arithmetic.random(rng, dimension, count + 1)
        copies = pencils(_embedded(system, planes, rng))
        # The reduction is needed only to tell a solution from a spurious factor.
        if drops_rank(copies, planes[0]) and drops_rank(
            reduce_copies(copies, arithmetic, skeletons)[0], planes[0]
        ):
            return True
    return False
