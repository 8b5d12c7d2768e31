"""Gröbner bases and echelon forms modulo a prime, against SymPy and FLINT."""

import numpy as np
import pytest
import sympy
from flint import nmod_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from pmep_core import TooLargeError
from pmep_core.modular.groebner import groebner_basis
from pmep_core.modular.linear import echelon, product

PRIME = 2**31 - 1
MONOMIALS = st.tuples(*[st.integers(0, 2)] * 3)


@settings(max_examples=30)
@given(st.integers(0, 10**6), *[st.integers(1, 70)] * 3)
def test_echelon_forms(seed, height, rank, width):
    rng = np.random.default_rng(seed)
    left, right = (
        rng.integers(PRIME, size=shape) * (rng.random(shape) < 0.4)
        for shape in [(height, rank), (rank, width)]
    )
    matrix = product(left, right, PRIME)
    assert (matrix == left.astype(object) @ right.astype(object) % PRIME).all()
    (rows, _, spanning), (expected, count) = echelon(matrix, PRIME), nmod_mat(matrix.tolist(), PRIME).rref()
    assert rows.tolist() == [list(map(int, row)) for row in expected.tolist()[:count]]
    assert len(spanning) == count and (echelon(matrix[spanning], PRIME)[0] == rows).all()


@settings(max_examples=30)
@given(
    st.lists(st.dictionaries(MONOMIALS, st.integers(1, 9), min_size=1, max_size=4), min_size=2, max_size=4)
)
def test_bases(generators):
    symbols = sympy.symbols("x y z")
    polynomials = [sympy.Poly.from_dict(dict(f), symbols) for f in generators]
    expected = sympy.groebner(polynomials, *symbols, order="grevlex", modulus=PRIME)
    basis = groebner_basis(generators, 3, PRIME)
    assert sorted(map(tuple, basis.leads.tolist())) == sorted(g.monoms("grevlex")[0] for g in expected.polys)
    if basis.is_finite and len(basis.standard):
        x, y, z = basis.multiplication
        assert (product(x, y, PRIME) == product(y, x, PRIME)).all() and (
            product(x, z, PRIME) == product(z, x, PRIME)
        ).all()


def test_degrees_that_outgrow_a_machine_integer():
    def power(k, degree):
        return tuple(degree * (j == k) for j in range(16))

    generators = [{power(0, 5): 1, power(1, 4): 1}, {(4, 1, *[0] * 14): 1, power(0, 0): 1}]
    generators += [{power(k, 1): 1, power(0, 0): k} for k in range(2, 16)]
    assert len(groebner_basis(generators, 16, PRIME).standard) == 21


def test_the_limit_of_work():
    with pytest.raises(TooLargeError, match="limit of work"):
        groebner_basis([{(3, 0): 1, (0, 2): 1}, {(2, 1): 1, (0, 0): 1}], 2, PRIME, 100)
