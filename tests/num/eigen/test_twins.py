"""Ranks from perturbed twins."""

import numpy as np
import pytest

from pmep_num.eigen.twins import TwinRanks


@pytest.mark.parametrize(
    ("pivots", "rank", "is_in_doubt"),
    [
        ((1e-9, 1.01e-9, 0.99e-9), 2, False),
        ((1e-16, 5e-15, 9e-15), 1, False),
        ((4e-16, 7e-16, 2e-16), 2, True),
    ],
)
def test_a_last_pivot_counts_only_where_it_stands_clear_of_the_twins_noise(pivots, rank, is_in_doubt):
    ranks = TwinRanks()
    assert ranks.rank([np.diag([1, pivot]) for pivot in pivots]) == rank
    assert ranks.is_in_doubt == is_in_doubt
