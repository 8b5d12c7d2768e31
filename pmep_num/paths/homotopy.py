"""H_i = (1 − t) G_i + t P_i in homogeneous coordinates, at many points at once. No determinant is expanded.

With K = [[H_i, b], [cᵀ, 0]], the corner of K⁻¹ is a scalar that vanishes where H_i is singular. Its
gradient is −wᵀ ∂H_i v, where v and w are the rest of the last column and row of K⁻¹. A tall H_i has
as many columns b, corners and rows w as conditions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pmep_core.matrices import Array

from ..arithmetic import DOUBLE
from ..arithmetic.double import solve_each
from ..system.system import FloatingSystem
from .start_system import Structure, constant_factors, random_forms

# A coordinate or a form that is exactly 0 is moved by this, so that logarithmic derivatives exist.
_TINY = 2.0 ** (-2 * DOUBLE.bits)


def _last_of_inverse(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """Better `vectors`, from borders that are their conjugates, and the corners (m, conditions)."""
    count, height, size = matrices.shape
    if height == 1:
        return np.ones_like(vectors), -matrices[:, 0]
    bordered = np.zeros((count, height + 1, height + 1), complex)
    bordered[:, :height, :size] = matrices
    bordered[:, :height, size:] = vectors[:, :-1].conj().swapaxes(1, 2)
    bordered[:, height, :size] = vectors[:, -1, :size].conj()
    identity = np.eye(height + 1)
    left, right = (
        solve_each(bordered.swapaxes(1, 2), identity[:, size:]),
        solve_each(bordered, identity[:, -1:]),
    )
    better = np.concatenate([left, right], axis=2)[:, :height].swapaxes(1, 2)
    better[:, -1, size:] = 0
    return better, right[:, size:, 0]


@dataclass(frozen=True)
class Homotopy:
    """`exponents` lists every homogeneous monomial; `places[i]` picks those that multiply `blocks[i]`."""

    structure: Structure
    forms: list[Array]
    constants: list[Array]
    exponents: Array
    places: list[slice]
    blocks: list[Array]

    @classmethod
    def of(cls, system: FloatingSystem, structure: Structure, rng: np.random.Generator) -> Homotopy:
        """For a system in the monomial basis. Each equation is scaled to about the size of its start."""
        variables = structure.members[:, : system.count].astype(int)
        full = [
            np.hstack([e, degrees - e @ variables.T])
            for (e, _), degrees in zip(system.equations, structure.degrees, strict=True)
        ]
        is_shared = all(np.array_equal(full[0], other) for other in full)
        ends = np.cumsum([0, *map(len, full)])
        places = [slice(None) if is_shared else slice(*ends[i : i + 2]) for i in range(len(full))]
        blocks = []
        for (_, own), exponents in zip(system.equations, full, strict=True):
            typical = np.prod((1 / structure.members.sum(axis=1)) ** (exponents[0] @ structure.members.T))
            size = np.sqrt((abs(own) ** 2).sum() * typical / own.shape[1])
            blocks.append(own.reshape(len(own), -1) / (size or 1) + 0j)
        forms, constants = random_forms(structure, rng), constant_factors(structure, rng)
        return cls(structure, forms, constants, full[0] if is_shared else np.vstack(full), places, blocks)

    def _monomials(self, z: Array) -> Array:
        values = np.ones((len(self.exponents), len(z)), complex)
        for column, powers in zip(z.T, self.exponents.T, strict=True):
            table = np.ones((powers.max() + 1, len(z)), complex)
            for degree in range(1, len(table)):
                table[degree] = table[degree - 1] * column
            values *= table[powers]
        return values.T

    def steps(self, z: Array, t: Array, vectors: list[Array]) -> tuple[Array, Array, list[Array]]:
        """Newton's step and the tangent dz/dt, both orthogonal to z in each group, and better null vectors.

        `vectors[i]` is (m, conditions + 1, height): the left ones, and the right one padded with zeros.
        The results are NaN where a matrix is singular.
        """
        z, members, count = z + (z == 0) * _TINY, self.structure.members, len(self.structure.owners)
        monomials, rest = self._monomials(z), (1 - t)[:, None]
        jacobian, sides = (
            np.empty((len(z), z.shape[1], z.shape[1]), complex),
            np.zeros((*z.shape, 2), complex),
        )
        jacobian[:, count:], improved = z.conj()[:, None] * members, []
        stops = np.cumsum(self.structure.conditions)
        for stop, forms, constant, places, blocks, old in zip(
            stops, self.forms, self.constants, self.places, self.blocks, vectors, strict=True
        ):
            (height, size), flat, own = constant.shape, forms.reshape(-1, z.shape[1]), monomials[:, places]
            factors = (z @ flat.T).reshape(len(z), height, -1)
            factors += (factors == 0) * _TINY
            diagonal = factors.prod(axis=2)
            matrix = (own * t[:, None]) @ blocks
            matrix[:, : size**2 : size + 1] += rest * diagonal[:, :size]
            matrix = matrix.reshape(-1, height, size)
            matrix[:, size:] += (rest * diagonal[:, size:])[:, :, None] * constant[size:]
            pair, corners = _last_of_inverse(matrix, old)
            right = pair[:, -1, :size]
            image = diagonal * (right if height == size else right @ constant.T)
            for row, left, corner in zip(
                range(stop - corners.shape[1], stop), pair.swapaxes(0, 1), corners.T, strict=False
            ):
                terms = own * ((left[:, :, None] * right[:, None]).reshape(len(z), -1) @ blocks.T)
                entries = left * image
                of_start = (entries[:, :, None] / factors).reshape(len(z), -1) @ flat
                jacobian[:, row] = t[:, None] * (terms @ (self.exponents[places] + 0j)) / z + rest * of_start
                sides[:, row, 0], sides[:, row, 1] = corner, entries.sum(axis=1) - terms.sum(axis=1)
            improved.append(pair / np.sqrt((pair.real**2 + pair.imag**2).sum(axis=2, keepdims=True)))
        moves = solve_each(jacobian, sides)
        return moves[..., 0], moves[..., 1], improved
