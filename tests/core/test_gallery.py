"""Each application against a result that was found another way."""

import numpy as np
import pytest
from scipy import optimize, special
from support import distance

from pmep_num import ProblemError, TooLargeError, gallery, solve


@pytest.mark.parametrize("name", gallery.PROBLEMS)
def test_each_problem_has_its_name_and_source(name):
    make = gallery.PROBLEMS[name]
    assert make().name == name and make() == make()
    assert any(
        source in make.__doc__
        for source in ("Townsend", "Gravenkamp", "Jarlebring", "DLMF", "Plestenjak", "Nelson", "Iwata")
    )


def test_random_problems_follow_their_seed():
    assert gallery.random_problem(seed=1) != gallery.random_problem(seed=2)
    assert max(map(sum, gallery.random_problem((1, 1), (2, 3), total_degree=True).equations[1])) == 3


def test_leaky_shear_waves_meet_their_dispersion_relation():
    # With v = cos(q z) across the plate, the interface demands G q tan(q h) = ±i G' √(κ² − k²).
    omega, found = 2 * np.pi * 1.5, solve(gallery.leaky_waves(1.5))
    is_shear = np.linalg.norm(found.vectors[0][:, 2::3], axis=1) > 1 - 1e-9
    squares = -(found["lam"][is_shear & (found.multiplicities == 1)] ** 2)
    q = np.sqrt((omega / 2.2) ** 2 - squares[abs(squares) < 30])
    plate = (8.4 * 2.2**2 * q * np.tan(q)) ** 2
    half_space = -((2.2 * 0.55**2) ** 2) * ((omega / 0.55) ** 2 - squares[abs(squares) < 30])
    assert len(q) >= 8 and np.allclose(plate, half_space, 1e-7, 0)


def test_a_plate_on_a_light_half_space_has_lamb_waves():
    omega = 2 * np.pi

    def rayleigh_lamb(k, shift):
        p, q = (np.sqrt((omega / c) ** 2 - k**2 + 0j) for c in (4.4, 2.2))
        a, b = (z / 2 + shift for z in (q, p))
        value = (q**2 - k**2) ** 2 * np.sin(a) * np.cos(b) + 4 * k**2 * p * q * np.cos(a) * np.sin(b)
        return value.real + value.imag

    # The fundamental symmetric and antisymmetric modes of a free plate.
    expected = [optimize.brentq(rayleigh_lamb, *limits) for limits in [(1.5, 2.8, 0), (2.9, 5, np.pi / 2)]]
    wavenumbers = -1j * solve(gallery.leaky_waves(half_space=(1e-5, 1.35, 0.55), order=9))["lam"]
    assert all(abs(wavenumbers - k).min() < 1e-4 for k in expected)


@pytest.mark.parametrize(("a", "b"), [(-1, -2), (0, -1), (0.5, -3)])
def test_scalar_critical_delay_has_its_closed_form(a, b):
    omega = np.sqrt(b**2 - a**2)
    h = np.arccos(-a / b) / omega
    assert distance(gallery.delays(solve(gallery.critical_delays(a, b))), [(h, -omega), (h, omega)]) < 1e-12


def test_critical_delays_put_a_root_on_the_axis():
    assert gallery.delays(solve(gallery.critical_delays()))[0, 0] == pytest.approx(
        np.arccos(-0.9) / 0.19**0.5
    )
    assert not len(gallery.delays(solve(gallery.critical_delays(-2, 1))))
    a0, a1 = np.random.default_rng(0).standard_normal((2, 4, 4))
    rows = gallery.delays(solve(gallery.critical_delays(a0, a1)))
    gaps = [abs(np.linalg.eigvals(a0 + a1 * np.exp(-1j * w * h)) - 1j * w).min() for h, w in rows]
    assert len(rows) and max(gaps) < 1e-10


@pytest.mark.parametrize(("symmetry", "m"), [("ce_even", 0), ("ce_odd", 1), ("se_odd", 1), ("se_even", 2)])
def test_the_lowest_membrane_mode_agrees_with_scipy(symmetry, m):
    found = solve(gallery.mathieu(2, 1, symmetry=symmetry)).real()
    a, q = found[np.argmin(found["q"].real)].real
    radial, characteristic = (
        (special.mathieu_modcem1, special.mathieu_a)
        if symmetry[0] == "c"
        else (special.mathieu_modsem1, special.mathieu_b)
    )
    expected = optimize.brentq(lambda q: radial(m, q, np.arctanh(0.5))[0], 0.9 * q, 1.1 * q, xtol=1e-13)
    assert (a, q) == pytest.approx((characteristic(m, expected), expected), rel=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gallery.leaky_waves(-1), "frequency"),
        (lambda: gallery.leaky_waves(plate=(0, 1, 1)), "density"),
        (lambda: gallery.mathieu(1, 2), "major"),
        (lambda: gallery.mathieu(symmetry="even"), "ce_even"),
        (lambda: gallery.random_problem((2, 2), (1, 2, 3)), "equal length"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(ProblemError, match=message):
        call()


def test_a_huge_random_problem_is_refused():
    with pytest.raises(TooLargeError):
        gallery.random_problem((2, 2), 10**9)
