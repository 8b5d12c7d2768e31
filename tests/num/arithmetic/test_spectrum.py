"""Traces of commuting matrices over groups of eigenvalues."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from pmep_num.arithmetic import DOUBLE


def traces_at(values, commuting, wanted):
    """Over the eigenvalues of the first matrix that are nearest to each wanted one of the `values`."""
    spectrum = DOUBLE.spectrum(commuting[0])
    homes = abs(spectrum.values[:, None] - values).argmin(axis=1)
    return spectrum.traces([np.flatnonzero(homes == j) for j in wanted], commuting)


def jordan_family(values, sizes, rng):
    """Two commuting matrices with Jordan blocks of these sizes, in a skew basis and with noise of 1e-15."""
    order = sum(sizes)
    basis = np.eye(order) + rng.standard_normal((order, order)) / (3 * np.sqrt(order))
    matrices = [
        block_diag(*(v * np.eye(n) + np.eye(n, k=1) for v, n in zip(own, sizes, strict=True)))
        for own in values
    ]
    return basis @ np.array(matrices) @ np.linalg.inv(basis) + 1e-15 * rng.standard_normal((2, order, order))


@given(st.lists(st.integers(1, 3), min_size=1, max_size=20), st.integers(0, 10**6))
def test_any_groups_in_any_order_get_their_traces(sizes, seed):
    rng = np.random.default_rng(seed)
    values = np.array([rng.permutation(len(sizes)), rng.standard_normal(len(sizes))])
    wanted = rng.permutation(len(sizes))[: rng.integers(len(sizes) + 1)]
    found = traces_at(values[0], jordan_family(values, sizes, rng), wanted)
    np.testing.assert_allclose(found, (values * sizes).T[wanted], rtol=0, atol=1e-11)


def test_jordan_pairs_that_lie_close_in_one_matrix_keep_their_traces_in_another():
    values = np.array([[0, 0.004, 1], [1, -1, 2]])
    commuting = jordan_family(values, [2, 2, 1], np.random.default_rng(0))
    np.testing.assert_allclose(traces_at(values[0], commuting, [0, 1]), 2 * values.T[:2], rtol=0, atol=1e-11)
