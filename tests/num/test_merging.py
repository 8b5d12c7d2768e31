"""Merging, clustering and matching, against comparisons of all pairs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pmep_num.arithmetic import DOUBLE, with_bits
from pmep_num.merging import cluster_labels, members_of, nearest, overlapping
from pmep_num.points import Points


def points(x, log_errors, arithmetic=DOUBLE):
    x = arithmetic.array(np.array(x)[:, None] + 0j)
    return Points.multiple(x, np.array(log_errors, float)[:, None], np.ones(len(x), int), arithmetic, [1])


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 40))
def test_overlapping_pairs_are_all_found(seed, variables, count):
    rng = np.random.default_rng(seed)
    x, radii = rng.normal(size=(count, variables, 2)) @ [1, 1j], rng.uniform(0, 0.8, (count, variables))
    meet = (abs(x[:, None] - x) <= radii[:, None] + radii).all(axis=2)
    assert sorted(zip(*overlapping(x, np.log2(radii)), strict=True)) == sorted(
        map(tuple, np.argwhere(np.tril(meet, -1)))
    )


def test_clusters_follow_chains():
    x = np.array([[0], [10], [1], [2], [10.5], [20]], complex)
    groups = members_of(cluster_labels(x, np.log2(np.full(x.shape, 0.6))))
    assert sorted(map(list, groups)) == [[0, 2, 3], [1, 4], [5]]


def test_the_nearest_other_point():
    x = np.array([[0], [1], [5]], complex)
    rows, distances = nearest(x, x, np.array([2]), skips_own=True)
    assert (rows.tolist(), distances.tolist()) == ([1, 0, 1], [0.5, 0.5, 2])
    assert nearest(x, x[:0], np.ones(1))[1].tolist() == [np.inf] * 3


def test_the_most_accurate_copy_is_kept():
    assert points([1 + 1e-7, 1, 2], [-20, -50, -50]).distinct().x.ravel().tolist() == [1, 2]


def test_points_that_only_high_precision_tells_apart():
    arithmetic = with_bits(300)
    with arithmetic.active():
        close = points([1, 1], [-250, -250], arithmetic)
        close.x[1] += 2.0**-200
    assert len(close.distinct()) == 2 and len((close + points([1], [-50])).distinct()) == 2


def test_a_real_problem_gets_its_conjugates_once():
    found = points([1 + 1e-17j, 2 + 1j, 2 - 1j, 3 - 1j], [-50] * 4).symmetric(is_real=True)
    assert np.sort_complex(found.x.ravel()).tolist() == [1, 2 - 1j, 2 + 1j, 3 - 1j, 3 + 1j]
