"""Guided waves in a region: leaky ones by their fibres, and a plate's critical points by projection."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import brentq
from support import distance, events

from pmep_core.events import Wound
from pmep_num import (
    IncompleteWarning,
    NearlySingularWarning,
    PositiveDimensionalWarning,
    Problem,
    critical_points,
    gallery,
    solve,
    solve_near,
)
from pmep_num.near.winding import winding_number

TITANIUM, WATER = (4.46, 6.06, 3.23), (1.0, 1.48)
TEFLON, BRASS = (2.2, 1.35, 0.55), (8.4, 4.4, 2.2)


def winding_of_determinants(problem, radius):
    """Of the product of det P_1 over all signs of the ξ_j, from an even sample of the circle."""
    lam = radius * np.exp(2j * np.pi * np.arange(2000) / 2000)
    plate, *waves = ([(key, m.astype(float)) for key, m in terms.items()] for terms in problem.equations)
    roots = []
    for j, terms in enumerate(waves):
        rest = sum(lam[:, None, None] ** key[-1] * matrix for key, matrix in terms if not key[j])
        roots.append(np.sqrt(rest[:, 0, 1] * rest[:, 1, 0]))
    phases = np.ones(len(lam), complex)
    for signs in product((1, -1), repeat=len(roots)):
        x = np.column_stack([*(np.array(signs)[:, None] * roots), lam])
        phases *= np.linalg.slogdet(sum(np.prod(x**key, axis=1)[:, None, None] * m for key, m in plate))[0]
    return round(np.angle(np.roll(phases, -1) / phases).sum() / (2 * np.pi))


@pytest.mark.parametrize("frequency, radius", [(0.001, 1), (0.05, 1), (1, 2.5)])
@pytest.mark.parametrize("sides", [(TEFLON, WATER), (WATER, None), (BRASS, None)])
def test_leaky_waves_are_as_many_as_the_winding_number(frequency, radius, sides):
    problem = gallery.leaky_waves(
        frequency, plate=TITANIUM, half_space=sides[0], other_half_space=sides[1], order=6
    )
    found = solve_near(problem, {"lam": 0}, radius=radius)
    assert found.multiplicities.sum() == winding_of_determinants(problem, radius) > 0
    assert events(found, Wound) and found.residuals.max() < 1e-10


def test_the_fibres_agree_with_solve():
    problem = gallery.leaky_waves(1.5, order=5)
    whole = solve(problem)
    expected = whole.select(abs(whole["lam"]) <= 5)
    found = solve_near(problem, {"lam": 0}, radius=5)
    assert distance(found, expected) < 1e-9 and sorted(found.multiplicities) == sorted(
        expected.multiplicities
    )
    nearest = solve_near(problem, {"lam": 3j}, 5)
    assert events(nearest, Wound) and np.allclose(
        abs(nearest["lam"] - 3j), np.sort(abs(whole["lam"] - 3j))[:5]
    )


def test_a_plate_in_water_meets_its_dispersion_relation():
    omega, (density, axial, shear) = 2 * np.pi, BRASS
    found = solve_near(
        gallery.leaky_waves(half_space=WATER, other_half_space=WATER), {"lam": 3.4j}, radius=0.3
    )
    k = -1j * found["lam"][abs(found["xi1"] + found["xi2"]) < 1e-9, None]
    p, q, r = (np.sqrt((omega / c) ** 2 - k**2) for c in (axial, shear, WATER[1]))
    # Antisymmetric modes of an immersed plate (Viktorov), with either sign of the fluid's wavenumber.
    free = (q**2 - k**2) ** 2 * np.tan(p / 2) + 4 * k**2 * p * q * np.tan(q / 2)
    loaded = 1j * (omega / shear) ** 4 * WATER[0] / density * p / r
    assert len(k) >= 2 and abs(free**2 / loaded**2 - 1).max() < 1e-8


def test_a_zero_and_a_pole_that_straddle_the_circle_are_seen():
    zero, pole = np.exp(0.3j) * (1 - 1e-4), np.exp(0.3j) * (1 + 1e-4)
    assert winding_number(lambda x: np.log((x - zero) / (x - pole)), 0, 1, np.array([pole])) == 1
    assert winding_number(lambda x: 25 * np.log(x - 0.9), 0, 1, np.zeros(0)) == 25


@pytest.mark.parametrize("material", [TITANIUM, (1, 3**0.5 * 3, 3)])
def test_a_plates_turning_points_are_the_zeros_of_its_slopes(material):
    problem = gallery.lamb_waves(material, order=10)
    terms, most = problem.equations[0], 1200
    found = solve_near(problem, [0, 0], radius=[5, most]).real()
    found = found.select(found["k"].real > 0.01)

    def modes(k):
        return eigh(terms[0, 0] + k * terms[1, 0] + k**2 * terms[2, 0], -terms[0, 1])

    def slope(k, j):
        vector = modes(k)[1][:, j]
        return vector @ (terms[1, 0] + 2 * k * terms[2, 0]) @ vector

    grid, expected = np.linspace(0.05, 5, 150), []
    for j, (a, b) in product(range(7), zip(grid, grid[1:], strict=False)):
        if slope(a, j) * slope(b, j) < 0 and abs(slope(k := brentq(slope, a, b, (j,), 1e-14), j)) < 1e-6:
            expected.append((k, modes(k)[0][j]))
    expected = [point for point in expected if point[1] < most]
    assert expected and distance(found.select(found.multiplicities == 1), expected) < 1e-9
    for row in np.flatnonzero(found.multiplicities > 1):
        k, mu = found[row].real
        assert found.null_spaces(row)[0].shape[1] == 2 and np.sort(abs(modes(k)[0] / mu - 1))[1] < 1e-7
    assert (found.multiplicities > 1).any()


def test_zero_group_velocity_meets_the_rayleigh_lamb_equation():
    _, axial, shear = TITANIUM
    ((k, mu),) = solve_near(gallery.lamb_waves(TITANIUM, order=40), [1.7, 310], radius=[0.5, 30]).values.real

    def symmetric(k):
        p, q = (np.sqrt(mu / c**2 - k**2 + 0j) for c in (axial, shear))
        return (q**2 - k**2) ** 2 * np.sin(q / 2) * np.cos(p / 2) + 4 * k**2 * p * q * np.sin(p / 2) * np.cos(
            q / 2
        )

    assert abs(symmetric(k)) < 1e-9 and abs(symmetric(k + 1e-5) - symmetric(k - 1e-5)) < 1e-11


def test_a_repeated_eigencurve_of_a_large_matrix_is_reported():
    terms = {
        key: np.kron(np.eye(2), matrix) for key, matrix in gallery.lamb_waves(order=6).equations[0].items()
    }
    with pytest.warns((PositiveDimensionalWarning, UserWarning)) as caught:
        found = solve_near(Problem.from_terms([terms], critical=True), [1.7, 310], radius=[0.5, 30])
    assert found.positive_dimensional and PositiveDimensionalWarning in [w.category for w in caught]


def test_a_whole_solve_of_a_plate_keeps_what_it_confirms_and_advises_the_uncertainty():
    problem = gallery.lamb_waves(order=6)
    rng = np.random.default_rng(0)
    noisy = {
        key: m + 1e-17 * abs(m).max() * rng.normal(size=m.shape) for key, m in problem.equations[0].items()
    }
    with pytest.warns(NearlySingularWarning), pytest.warns(IncompleteWarning, match="uncertainty=1e-14"):
        found = critical_points(noisy, problem.variables)
    expected = solve_near(problem, [1.7, 310], radius=[0.5, 30])
    assert abs(found.values - expected.values[0]).max(axis=1).min() < 1e-8


def test_a_plate_between_two_solids_has_its_highly_multiple_origin_from_the_count():
    found = solve(gallery.leaky_waves(plate=TITANIUM, half_space=TEFLON, other_half_space=BRASS, order=2))
    assert not found.unresolved and found.multiplicities[~found.values.any(axis=1)].tolist() == [128]
