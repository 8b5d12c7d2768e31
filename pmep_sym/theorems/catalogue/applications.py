"""The two applications of Graf and Townsend (arXiv 2503.22887, section 6), where the paper is misprinted."""

from collections.abc import Iterator

from sympy import symbols

from pmep_core import gallery

from ...solver import solve
from ..claims import Statement, equal, rounds_to


def statements() -> Iterator[Statement]:
    flutter = solve(gallery.flutter())
    yield Statement("flutter has four solutions, all real", len(flutter) == len(flutter.real()) == 4)
    yield Statement(
        "misprint: the column headed Lambda holds tau",
        rounds_to(flutter["tau"], "-4.1370122254286337660 0.0000000000 0.0000000000 4.1370122254286337660"),
    )
    yield Statement(
        "misprint: the column headed tau holds -Lambda",
        rounds_to(
            flutter["Lambda"],
            "0.91227018881637822278 0.50086581799891754318 3.3175989082379973276 0.91227018881637822278",
        ),
    )

    leaky = gallery.leaky_waves()
    yield Statement(
        "misprint: with 14 nodes and three amplitudes, the first leaky-wave equation is 45 x 45",
        leaky.sizes == (45, 2, 2),
    )
    xi, lam = symbols("xi1 lam")
    P2 = leaky.to_sympy()[1]
    kappa_squared = -P2[0, 1].subs(lam, 0)
    yield Statement(
        "misprint: the model's unknowns satisfy xi^2 = k^2 (kappa^2 - k^2),"
        " not the printed (i eta)^2 = k^2 - kappa^2",
        equal(P2.det(), xi**2 + lam**2 * (kappa_squared + lam**2)),
    )
