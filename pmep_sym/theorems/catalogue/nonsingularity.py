"""Theorem 1 for each d up to a limit: an order that makes the special system's resultant block triangular.

Every row and every diagonal entry is checked. d = 11 takes about ten times as long as d = 10.
"""

from collections.abc import Iterator

from pmep_core import TooLargeError

from ..claims import Statement
from ..special_system import integer_matrices, resultant_determinant
from ..tournaments import MAX_PLAYERS, is_unit_triangular, ordered_matrix, ranking_positions


def statements(max_d: int = 10) -> Iterator[Statement]:
    if max_d > MAX_PLAYERS + 1:
        raise TooLargeError(f"max_d={max_d} is past the limit of {MAX_PLAYERS + 1}")
    for d in range(2, max_d + 1):
        columns, rows = ranking_positions(d - 1)
        yield Statement(
            f"d = {d}: ordered by rankings, all {rows.size} rows of M are triangular,"
            " with +-1 on the diagonal",
            is_unit_triangular(columns, rows),
        )

    for d in range(2, min(max_d, 7) + 1):
        M = ordered_matrix(d - 1, by_ranking=True)
        yield Statement(
            f"d = {d}: expanded in SymPy, M has {M.nnz()} entries, is triangular, and has determinant +-1",
            M.is_lower and abs(M.to_dense().det()) == 1,
        )

    for sizes, tau in [
        ((2, 3), (3, 2)),
        ((2, 2, 2), (2, 3, 1)),
        ((2, 1, 1, 2), (2, 1, 2, 1)),
        ((1, 2, 1, 1, 1), (1, 2, 1, 1, 1)),
    ]:
        if len(sizes) <= max_d:
            det_R, power_of_det_c = resultant_determinant(integer_matrices(sizes), tau)
            yield Statement(
                f"sizes {sizes}, tau {tau}: the actual resultant has det R(1) = +-(det c)^((d-1)! prod tau),"
                " not 0",
                abs(det_R) == abs(power_of_det_c) != 0,
            )
