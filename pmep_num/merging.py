"""Which points are the same, to within their errors. Every solver merges, clusters and matches here."""

from __future__ import annotations

import numpy as np

from pmep_core.matrices import Array

from .arithmetic import DOUBLE, Floating

# Converting to double and summing moves a coordinate by less than this share.
_ROUNDING = 2.0 ** (3 - DOUBLE.bits)


def _close_pairs(x: Array, radii: Array) -> tuple[Array, Array]:
    """Pairs (later, earlier) of rows whose boxes one linear form in double precision cannot tell apart."""
    keys = (x * np.exp(1j * np.arange(1, x.shape[1] + 1))).real.sum(axis=1)
    reach = (radii + abs(x) * _ROUNDING).sum(axis=1)
    # What overflows a double is compared with everything.
    lows = np.where(np.isfinite(keys - reach), keys - reach, -np.inf)
    highs = np.where(np.isfinite(keys + reach), keys + reach, np.inf)
    order = np.argsort(lows, kind="stable")
    counts = np.searchsorted(lows[order], highs[order], side="right") - np.arange(len(x)) - 1
    first = np.repeat(np.arange(len(x)), counts)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.maximum(order[first], order[second]), np.minimum(order[first], order[second])


def overlapping(x: Array, log_radii: Array, arithmetic: Floating = DOUBLE) -> tuple[Array, Array]:
    """The pairs (later, earlier) of points (m, d) whose discs meet in every coordinate."""
    with arithmetic.active(), DOUBLE.active():
        later, earlier = _close_pairs(DOUBLE.array(x), np.exp2(log_radii))
        gaps = arithmetic.log2(x[later] - x[earlier])
        meet = (gaps <= np.logaddexp2(log_radii[later], log_radii[earlier])).all(axis=1)
    return later[meet], earlier[meet]


def cluster_labels(x: Array, log_radii: Array, arithmetic: Floating = DOUBLE) -> Array:
    """Labels from 0 on, which two points share if a chain of overlapping discs joins them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = overlapping(x, log_radii, arithmetic)
    links = coo_array((np.ones(len(pairs[0])), pairs), shape=(len(x), len(x)))
    return np.asarray(connected_components(links, directed=False)[1])


def members_of(labels: Array) -> list[Array]:
    """The rows of each cluster."""
    return (
        np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        if len(labels)
        else []
    )


def nearest(x: Array, others: Array, units: Array, *, skips_own: bool = False) -> tuple[Array, Array]:
    """For each point in double, the nearest of `others` and the distance to it in the point's own units.

    With `skips_own`, the others begin with the points themselves. Where there is none, the distance is
    infinite.
    """
    rows, distances = np.zeros(len(x), int), np.full(len(x), np.inf)
    for j, unit in enumerate(np.broadcast_to(units, x.shape) if len(others) else ()):
        gaps = (abs(others - x[j]) / unit).max(axis=1)
        gaps[np.isnan(gaps)] = np.inf
        if skips_own:
            gaps[j] = np.inf
        rows[j] = gaps.argmin()
        distances[j] = gaps[rows[j]]
    return rows, distances


def with_conjugates(x: Array) -> Array:
    """Rows in double, and after them the conjugates of those that are not real."""
    return np.vstack([x, x[(x.imag != 0).any(axis=1)].conj()])
