"""Taylor polynomials in several variables, from Taylor series along lines.

The coefficients may be balls, rationals or the members of any other field.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeAlias

from flint import arb, arb_mat, fmpz_mat

from ..number import checkpoint

Powers: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Powers, Any]
# Takes a direction and a count; gives so many Taylor coefficients of t -> f(point + t direction).
Along: TypeAlias = Callable[[Sequence[int], int], Sequence[Any]]


def powers_up_to(degree: int, variables: int) -> Iterator[Powers]:
    """Yield the exponents of every monomial of at most this degree, in lexical order."""
    if variables == 0:
        yield ()
        return
    for first in range(degree + 1):
        yield from ((first, *rest) for rest in powers_up_to(degree - first, variables - 1))


def unit(variables: int, *axes: int) -> Powers:
    """Return the exponents of the product of these variables."""
    return tuple(axes.count(axis) for axis in range(variables))


def taylor_polynomial(along: Along, variables: int, degree: int) -> Polynomial:
    """Return every Taylor coefficient of up to this degree.

    >>> from fractions import Fraction
    >>> square = lambda d, n: [Fraction(9), Fraction(6 * (d[0] + d[1])), Fraction(sum(d) ** 2)]
    >>> {powers: int(c) for powers, c in taylor_polynomial(square, 2, 2).items()}  # (3 + x + y)²
    {(0, 0): 9, (1, 0): 6, (0, 1): 6, (2, 0): 1, (1, 1): 2, (0, 2): 1}
    """
    lines = {}
    for node in powers_up_to(degree, variables - 1):
        checkpoint("the Taylor coefficients")
        lines[node] = along((1, *node), degree + 1)
    polynomial: Polynomial = {}
    for k in range(degree + 1):
        # The terms of degree k, in the direction (1, t), are a polynomial of degree k in t.
        table = {node: line[k] for node, line in lines.items() if sum(node) <= k}
        for step in (_to_newton_form, _to_powers):
            for axis in range(variables - 1):
                _on_each_fibre(table, axis, step)
        polynomial |= {(k - sum(node), *node): value for node, value in table.items()}
    return polynomial


def polynomial_bounds(polynomial: Polynomial, degree: int) -> tuple[arb, arb]:
    """Return exact bounds on a polynomial with balls, where each variable is in [-1, 1]."""
    (zeros, constant), *terms = polynomial.items()
    low = high = constant
    for powers, value in terms:
        # Lemma 18.2: a monomial lies in [-1, 1], and in [0, 1] if all its powers are even.
        is_odd = any(power % 2 for power in powers)
        low += -abs(value) if is_odd else value.min(arb(0))
        high += abs(value) if is_odd else value.max(arb(0))
    if len(zeros) > 2 or degree < 2:
        return low.lower(), high.upper()
    least, most = bernstein_bounds(polynomial, degree)
    return max(low.lower(), least), min(high.upper(), most)


def bernstein_bounds(polynomial: Polynomial, degree: int) -> tuple[arb, arb]:
    """Return the same from Bernstein's basis, in one or two variables."""
    variables = len(next(iter(polynomial)))
    table = arb_mat(degree + 1, degree + 1 if variables == 2 else 1)
    for powers, value in polynomial.items():
        table[powers[0], sum(powers[1:])] = value
    # Lemma 18.7: the values lie among the coefficients in Bernstein's basis.
    change, denominator = _to_bernstein(degree, 2 * degree // variables)
    table = arb_mat(change) * table / denominator
    if variables == 2:
        table = table * arb_mat(change.transpose()) / denominator
    entries = table.entries()
    return min(map(arb.lower, entries)), max(map(arb.upper, entries))


@cache
def _to_bernstein(degree: int, raised: int) -> tuple[fmpz_mat, int]:
    """Return the coefficients of each t^k on [-1, 1] as a column, over a common denominator."""
    denominator = math.lcm(*(math.comb(raised, k) for k in range(degree + 1)))

    def entry(i: int, k: int) -> int:
        terms = ((-1) ** j * math.comb(raised - i, j) * math.comb(i, k - j) for j in range(k + 1))
        return int(sum(terms) * (denominator // math.comb(raised, k)))

    rows = [[entry(i, k) for k in range(degree + 1)] for i in range(raised + 1)]
    return fmpz_mat(rows), denominator


def _on_each_fibre(table: Polynomial, axis: int, step: Callable[[list[Any]], None]) -> None:
    fibres: dict[Powers, list[Powers]] = {}
    for node in table:
        fibres.setdefault(node[:axis] + node[axis + 1 :], []).append(node)
    for nodes in fibres.values():
        if len(nodes) > 1:
            values = [table[node] for node in nodes]
            step(values)
            table.update(zip(nodes, values, strict=True))


def _to_newton_form(values: list[Any]) -> None:
    """Replace the values at 0, 1, 2, ... by their divided differences."""
    for level in range(1, len(values)):
        for k in reversed(range(level, len(values))):
            values[k] = (values[k] - values[k - 1]) / level


def _to_powers(values: list[Any]) -> None:
    for node in reversed(range(1, len(values) - 1)):
        for k in range(node, len(values) - 1):
            values[k] = values[k] - values[k + 1] * node
