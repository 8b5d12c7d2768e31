"""The two applications of Graf and Townsend (arXiv 2503.22887, section 6), where the paper is misprinted."""

from sympy import symbols

from pmep_sym import gallery, solve
from pmep_sym.theorems.claims import equal, rounds_to, verify

flutter = solve(gallery.flutter())
verify("flutter has four solutions, all real", len(flutter) == len(flutter.real()) == 4)
verify(
    "misprint: the column headed Lambda holds tau",
    rounds_to(flutter["tau"], "-4.1370122254286337660 0.0000000000 0.0000000000 4.1370122254286337660"),
)
verify(
    "misprint: the column headed tau holds -Lambda",
    rounds_to(
        flutter["Lambda"],
        "0.91227018881637822278 0.50086581799891754318 3.3175989082379973276 0.91227018881637822278",
    ),
)

leaky = gallery.leaky_waves()
verify(
    "misprint: with 14 nodes and three amplitudes, the first leaky-wave equation is 45 x 45",
    leaky.sizes == (45, 2, 2),
)
xi, lam = symbols("xi1 lam")
P2 = leaky.to_sympy()[1]
kappa_squared = -P2[0, 1].subs(lam, 0)
verify(
    "misprint: the model's unknowns satisfy xi^2 = k^2 (kappa^2 - k^2),"
    " not the printed (i eta)^2 = k^2 - kappa^2",
    equal(P2.det(), xi**2 + lam**2 * (kappa_squared + lam**2)),
)
