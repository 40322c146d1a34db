"""Carlson's R, its plan and its dual, as users call them."""

from fractions import Fraction
from typing import Any

from ..number import Certified, InputError
from ..number.inputs import choice, show
from ..number.rationals import as_fraction
from .integral import Integral
from .planner import METHODS
from .plans import Plan, describe
from .problem import checked, read_problem, read_shapes
from .symbolic import has_symbols, positive_or_symbol, rational_or_symbol, symbolic_R


def R(b: Any, G: Any, c: Any, method: str = "auto") -> Certified:
    """Return E Π_j (Σ_i G[i][j] u_i)^c[j] for u ~ Dirichlet(b).

    This is R(b, G, -c) of Jiang, Kadane and Dickey (1991), and Carlson's two-way R_a(b, G, -c)
    with a = Σc. G has a row for each cell. `method` is "auto", "closed", "expansion",
    "recurrence", "contraction" or "quadrature"; each starts from the same reductions. With sympy
    symbols in b or G, ask the result for `.sympy()`.

    >>> R([1, 1], [[1, 0], [0, 1]], [2, 1]).fraction()  # B(3, 2)
    Fraction(1, 12)
    >>> R([1, 1], [[1], [2]], [-1]).digits(10)  # ln 2
    '0.6931471806'
    """
    method = choice(method, "method", METHODS)
    problem = read_shapes(b, G, c, positive_or_symbol, rational_or_symbol)
    if has_symbols(problem):
        return symbolic_R(problem, method)
    return Integral(checked(problem), method).certified()


def plan(
    b: Any, G: Any, c: Any, method: str = "auto", *, digits: int = 15, exact: bool = False
) -> Plan:
    """Return the reductions, method and estimated cost of `R`, without computing it.

    >>> plan([1, 1, 1], [[1, 1], [1, 0], [0, 0]], [1000, 500]).method
    'closed'
    """
    integral = Integral(read_problem(b, G, c), choice(method, "method", METHODS))
    return describe(integral, digits, exact)


def dual(b: Any, G: Any, c: Any) -> tuple[list[Fraction], list[list[Fraction]], list[Fraction]]:
    """Return arguments of the same R with the roles of rows and columns exchanged.

    This is lemma 3.8 of Jiang, Kadane and Dickey (1991): R(b, G, c) = R(b*, G*, -b), where
    b* = (-c, Σb + Σc) and G* is Gᵀ above a row of ones. It needs G >= 0, c <= 0 and Σb + Σc >= 0;
    rows whose b* is zero are left out.

    >>> arguments = [1, 2, 3], [[1], [2], [4]], [-2]
    >>> R(*arguments).digits(20) == R(*dual(*arguments)).digits(20)
    True
    """
    problem = read_problem(b, G, c)
    for j, (entries, exponent) in enumerate(problem.columns):
        if exponent > 0:
            raise InputError(f"c[{j}] must not be positive in the dual, but is {show(exponent)}")
        if negative := [i for i, g in entries.items() if g < 0]:
            raise InputError(f"G[{negative[0]}][{j}] must not be negative in the dual")
    rest = sum(problem.b) + sum(problem.c)
    if rest < 0:
        raise InputError(f"Σb + Σc must not be negative in the dual, but is {show(rest)}")
    shapes = [*(-exponent for exponent in problem.c), rest]
    rows = [*zip(*problem.G, strict=True), [1] * len(problem.b)]
    kept = [(shape, row) for shape, row in zip(shapes, rows, strict=True) if shape]
    return (
        [as_fraction(shape) for shape, _ in kept],
        [list(map(as_fraction, row)) for _, row in kept],
        [as_fraction(-shape) for shape in problem.b],
    )
