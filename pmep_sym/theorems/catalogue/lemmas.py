"""Each lemma of nonsingularity.md, checked exhaustively for small d. Lemma 1 is closed_form.py."""

from collections.abc import Iterator
from itertools import product

from pmep_core import TooLargeError

from ..claims import Statement, up_to
from ..special_system import has_kronecker_structure, integer_matrices
from ..tournaments import (
    Tournament,
    coefficient_matrix,
    for_every_tournament,
    rankings_by_code,
    tournament_sums,
)

_MOST_VARIABLES = 8


def statements(max_d: int = 7) -> Iterator[Statement]:
    if max_d > _MOST_VARIABLES:
        raise TooLargeError(f"max_d={max_d} is past the limit of {_MOST_VARIABLES}")
    for sizes, highest in up_to(max_d, [((2, 2), 4), ((2, 1, 2), 3), ((1, 2, 1, 1), 2)]):
        yield Statement(
            f"Lemma 2, sizes {sizes}, every tau_i up to {highest}: R is M (x) J (x) c,"
            " with rows and columns permuted",
            all(
                has_kronecker_structure(integer_matrices(sizes), tau, partner=lambda p, tau_i: tau_i - 1 - p)
                for tau in product(range(1, highest + 1), repeat=len(sizes))
            ),
        )

    for m in range(1, max_d):
        yield Statement(
            f"Lemma 3, d = {m + 1}: M[b, a] is the sum of (-1)^|b| over the tournaments with those exponents",
            coefficient_matrix(m) == tournament_sums(m, sign=lambda game: (-1) ** sum(game.b)),
        )
        by_a, by_b = rankings_by_code(m)
        yield Statement(
            f"Lemma 4, d = {m + 1}: a and b each map the rankings one to one onto all exponents",
            sorted(by_a) == list(product(*(range(i + 1) for i in range(m))))
            and sorted(by_b) == list(product(*(range(m - j) for j in range(m)))),
        )
        yield Statement(
            f"Lemma 5, d = {m + 1}: the leader of u is at most that of v; if equal,"
            " it wins every game and can be removed",
            for_every_tournament(
                m,
                lambda game, u, v: (
                    u[0] < v[0]
                    or (
                        u[0] == v[0]
                        and all(loser != u[0] for _, loser in game.wins)
                        and (game.without(u[0]).a, game.without(u[0]).b)
                        == (Tournament.of(u[1:]).a, Tournament.of(v[1:]).b)
                    )
                ),
            ),
        )
        yield Statement(
            f"Lemma 6, d = {m + 1}: u <= v, and u = v only for the ranking's own tournament",
            for_every_tournament(m, lambda game, u, v: u < v or (u == v and game == Tournament.of(u))),
        )
