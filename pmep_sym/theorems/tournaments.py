"""The coefficient matrix M of G = ∏_{j<i} (S_i − T_j), and the order that makes it triangular.

Players are numbered from 0 here. A ranking lists them best first. In a tournament, a[i] counts the
wins of i over lower numbers and b[j] the wins of j over higher ones. proofs/nonsingularity.md has
the argument.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyRing

from pmep_core import TooLargeError
from pmep_core.matrices import Array

MAX_PLAYERS = 11
Code = tuple[int, ...]


class Tournament(NamedTuple):
    """`wins` holds each (winner, loser)."""

    players: tuple[int, ...]
    wins: frozenset[tuple[int, int]]

    @classmethod
    def of(cls, ranking: Sequence[int]) -> Tournament:
        return cls(tuple(sorted(ranking)), frozenset(combinations(ranking, 2)))

    @property
    def a(self) -> Code:
        return tuple(sum((i, j) in self.wins for j in self.players if j < i) for i in self.players)

    @property
    def b(self) -> Code:
        return tuple(sum((j, i) in self.wins for i in self.players if i > j) for j in self.players)

    def without(self, player: int) -> Tournament:
        others = tuple(p for p in self.players if p != player)
        return Tournament(others, frozenset(game for game in self.wins if player not in game))


def all_tournaments(players: int) -> Iterator[Tournament]:
    for wins in product(*((pair, pair[::-1]) for pair in combinations(range(players), 2))):
        yield Tournament(tuple(range(players)), frozenset(wins))


def rankings_by_code(players: int) -> tuple[dict[Code, Code], dict[Code, Code]]:
    """The ranking u for each a(u), and the ranking v for each b(v)."""
    rankings = list(permutations(range(players)))
    return {Tournament.of(u).a: u for u in rankings}, {Tournament.of(v).b: v for v in rankings}


def for_every_tournament(players: int, claim: Callable[[Tournament, Code, Code], bool]) -> bool:
    """Whether claim(tournament, u, v) always holds, where the tournament has the exponents a(u) and b(v)."""
    by_a, by_b = rankings_by_code(players)
    return all(claim(game, by_a[game.a], by_b[game.b]) for game in all_tournaments(players))


def coefficient_matrix(players: int) -> dict[tuple[Code, Code], int]:
    """The entries M[b, a] other than zero, by expanding G in SymPy."""
    ring = PolyRing(f"S:{players}, T:{players}", sympy.ZZ)
    factors = (ring.gens[i] - ring.gens[players + j] for j, i in combinations(range(players), 2))
    return {(m[players:], m[:players]): int(c) for m, c in math.prod(factors, start=ring.one).items()}


def tournament_sums(players: int, sign: Callable[[Tournament], int]) -> dict[tuple[Code, Code], int]:
    """Σ sign(tournament) over the tournaments with each (b, a), where that is not zero."""
    sums: dict[tuple[Code, Code], int] = {}
    for game in all_tournaments(players):
        sums[game.b, game.a] = sums.get((game.b, game.a), 0) + sign(game)
    return {key: value for key, value in sums.items() if value}


def ordered_matrix(players: int, *, by_ranking: bool = True) -> DomainMatrix:
    """M with rows and columns in the order of their rankings, or else of their exponents."""
    columns, rows = (
        {code: k for k, code in enumerate(sorted(table, key=table.__getitem__ if by_ranking else None))}
        for table in rankings_by_code(players)
    )
    entries = {
        (rows[b], columns[a]): sympy.ZZ(value) for (b, a), value in coefficient_matrix(players).items()
    }
    return DomainMatrix.from_dok(entries, (len(rows), len(columns)), sympy.ZZ)


def _rankings(players: int) -> Array:
    """Every ranking, in lexicographic order."""
    table = np.zeros((1, 0), np.int8)
    for count in range(1, players + 1):
        table = np.vstack([np.insert(table + (table >= first), 0, first, axis=1) for first in range(count)])
    return table


def ranking_positions(players: int) -> tuple[Array, Array]:
    """The position of each column a, and of each row b, in the lexicographic order of rankings.

    An exponent that no ranking has gets −1.
    """
    if players > MAX_PLAYERS:
        raise TooLargeError(
            f"d = {players + 1} has {math.factorial(players)} rows; the limit is d = {MAX_PLAYERS + 1}"
        )
    places = np.ascontiguousarray(np.argsort(_rankings(players), axis=1).astype(np.int8).T)
    count, positions = places.shape[1], []
    for opponents in ([range(i) for i in range(players)], [range(j + 1, players) for j in range(players)]):
        flat = np.zeros(count, np.int32)
        for player, others in enumerate(opponents):
            flat *= len(others) + 1
            for other in others:
                flat += places[player] < places[other]
        positions.append(np.full([len(others) + 1 for others in opponents], -1, np.int32))
        positions[-1].ravel()[flat] = np.arange(count)
    return positions[0], positions[1]


def last_entries(column_positions: Array) -> tuple[Array, Array]:
    """For every row b of M: the last column that any term of G reaches, and the entry there.

    G is never expanded. The table holds the last position and its coefficient for each S-exponent
    still to come and each T-exponent so far. The factor S_i − T_j shortens axis i of the first kind
    and lengthens axis j of the second, so the table keeps m! cells throughout. Only integers are used.
    """
    players = column_positions.ndim
    last = column_positions.reshape(column_positions.shape + (1,) * players)
    value = np.ones(last.shape, np.int64)
    for j, i in combinations(range(players), 2):

        def term(table: Array, takes_s: bool, filler: int, i: int = i, j: int = j) -> Array:
            padding = [(0, 0)] * table.ndim
            padding[players + j] = (0, 1) if takes_s else (1, 0)
            return np.pad(np.delete(table, 0 if takes_s else -1, axis=i), padding, constant_values=filler)

        with_s, with_t = term(last, True, -1), term(last, False, -1)
        last = np.maximum(with_s, with_t)
        value = term(value, True, 0) * (with_s == last) - term(value, False, 0) * (with_t == last)
    return last.reshape(last.shape[players:]), value.reshape(last.shape[players:])


def is_unit_triangular(column_positions: Array, row_positions: Array) -> bool:
    """Whether M, so ordered, has nothing right of its diagonal and (−1)^Σb on it, in every row b."""
    for positions in column_positions, row_positions:
        if not np.array_equal(np.sort(positions, axis=None), np.arange(positions.size)):
            return False
    last, value = last_entries(column_positions)
    wins = sum(np.indices(row_positions.shape, dtype=np.int8, sparse=True))
    return np.array_equal(last, row_positions) and np.array_equal(value, 1 - 2 * (wins % 2))
