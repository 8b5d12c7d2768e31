"""Systems with far fewer solutions than their Bézout bound, as typed equations."""

from __future__ import annotations

import numpy as np


def power_sums(count: int, seed: int = 0) -> str:
    """Σ ±w_j x_j^k = c_k for k = 2..count + 1, after Reimer."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 4) * (-1) ** np.arange(count)
    sums = (" + ".join(f"x{j}^{k} * ({w})" for j, w in enumerate(weights)) for k in range(2, count + 2))
    return "\n".join(f"{own} = {rng.integers(1, 9)}" for own in sums)


def quadrature(nodes: int, seed: int = 0) -> str:
    """The weights and nodes of a Gaussian rule with given moments: nodes! solutions."""
    moments = np.random.default_rng(seed).integers(1, 30, 2 * nodes)
    return "\n".join(
        " + ".join(f"w{j} x{j}^{k}" for j in range(nodes)) + f" = {m}" for k, m in enumerate(moments)
    )


def linkage(seed: int = 0) -> str:
    """The poses of a planar platform on three legs of given lengths: six solutions."""
    rows = np.random.default_rng(seed).integers(-9, 10, (3, 5))
    legs = (
        f"(x + ({p}) c - ({q}) s - ({a}))^2 + (y + ({p}) s + ({q}) c - ({b}))^2 = {r**2 + 1}"
        for p, q, a, b, r in rows
    )
    return "\n".join([*legs, "c^2 + s^2 = 1"])


def on_the_axes(count: int, seed: int = 0) -> str:
    """Cubics with a multiple solution on each axis, where the other variables appear only in products."""
    rng, lines = np.random.default_rng(seed), []
    for j in range(count):
        own, other, third = (f"x{(j + k) % count}" for k in range(3))
        a, b, c = rng.integers(1, 9, 3)
        lines.append(f"{own}^2 ({own} - {a}) + {b} {own} {other}^2 + {c} {other} {third} ({third} - {own})")
    return "\n".join(lines)


FAMILIES = {
    "sums of powers, d=5": power_sums(5),
    "quadrature, d=6": quadrature(3),
    "linkage, d=4": linkage(),
    "multiple on the axes, d=5": on_the_axes(5),
}
