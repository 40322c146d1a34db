"""Taylor models of the functions that satisfy a linear differential equation (Lemma 18.9).

Arb is slow and loose on wide balls. Here it sees only an exact centre: the equation gives the other
Taylor coefficients by a recurrence, and a geometric majorant of that recurrence bounds the tail, as
in Mezzarobba (2019). The arithmetic on models of whole formulas is in ranges/model_arithmetic.py.
"""

import math
from collections import defaultdict
from functools import cache, lru_cache

from flint import acb, acb_poly, arb, ctx

from ..number import around, checkpoint, endpoints, working_precision
from .balls import Program
from .calculus import apply_rule, derivative, guards
from .exact import substitute
from .kernels import NAN, meets_cut
from .parser import rule
from .table import FUNCTIONS
from .tree import Node, constant, make, variable

_X = variable("#")
_SINGULAR_POINTS = (0, 1)  # of the table's equations
_SPARE_TERMS = 12  # tuned: more cost time on narrow balls, and fewer a second try on wide ones
_MOST_HALVINGS = 2  # tuned: of a ball that is too wide; past this the caller splits more cheaply
_HIGHEST_FORMULA = 64  # tuned: the order of a derivative whose formula is still quick to build


def has_model(node: Node) -> bool:
    """Tell whether a node is such a function, with constants before its last argument."""
    if not node.args or node.data is not None or not FUNCTIONS[node.name].equation:
        return False
    return not any(arg.variables for arg in node.args[:-1])


def coefficients(node: Node, x: acb, count: int, halvings: int = _MOST_HALVINGS) -> list[acb]:
    """Return Taylor coefficients in the last argument, about every point of a ball.

    The ball must not cross a cut. They are NaN if it is too wide, or too near a singular point.
    """
    if not x.is_finite():
        return [NAN] * count
    function = make(node.name, *node.args[:-1], _X)
    # Lemma 18.9 needs a power series. At a branch point the recurrence may give that of 0.
    ordinary = _apparent_singularities(function)
    if any(x.contains(point) for point in _singularities(function) if point not in ordinary):
        return [NAN] * count
    centre = _centre(function, x)
    exact = centre.real.man_exp(), centre.imag.man_exp()
    if found := _solution(function, exact, ctx.prec).about(x - centre, count):
        return found
    if not halvings or not x.imag.is_zero():
        return [NAN] * count
    halves = (acb(end.union(x.real.mid())) for end in endpoints(x.real))
    low = coefficients(node, next(halves), count, halvings - 1)
    if not low[0].is_finite():
        return low
    return list(map(acb.union, low, coefficients(node, next(halves), count, halvings - 1)))


def _centre(function: Node, x: acb) -> acb:
    """Return the ball's middle, or a point close by where only the equation is singular."""
    for point in _apparent_singularities(function):
        if abs(x.mid() - point) < (4 * x.rad()).max(0.125):
            return acb(point)
    return x.mid()


@lru_cache(maxsize=256)
def _singularities(function: Node) -> list[int]:
    """Return the zeros of the equation's leading coefficient."""
    leading = _equation(function)[-1][0]
    return [x for x in _SINGULAR_POINTS if substitute(leading, {"#": constant(x)}).rational == 0]


@lru_cache(maxsize=256)
def _apparent_singularities(function: Node) -> list[int]:
    """Return those at which the function is holomorphic."""
    cuts = [Program(cut) for cut in guards(function)[0]]
    points = _singularities(function)
    return [x for x in points if not any(meets_cut(cut({"#": acb(x)})) for cut in cuts)]


@lru_cache(maxsize=256)
def _equation(function: Node) -> list[list[Node]]:
    """Return the Taylor coefficients, as formulas, of the polynomial before each derivative."""
    rows = []
    for text in FUNCTIONS[function.name].equation.split(";"):
        row = [apply_rule(rule(text), function)]
        while row[-1].variables:
            row.append(substitute(derivative(row[-1], "#") / len(row), {}))
        rows.append(row)
    return rows


@lru_cache(maxsize=256)
def _polynomials(function: Node) -> Program:
    return Program(*(term for row in _equation(function) for term in row))


@lru_cache(maxsize=1024)
def _derivative(function: Node, order: int) -> Program:
    if order == 0:
        return Program(function)
    return Program(derivative(_derivative(function, order - 1).roots[0], "#"))


class _Solution:
    """The Taylor coefficients a_m at an exact centre, from Σ_d B_d(m) a_(m-d) = 0."""

    def __init__(self, function: Node, centre: acb) -> None:
        self._function, self._centre, self._terms = function, centre, list[acb]()
        equation, values = _equation(function), _polynomials(function).values({"#": centre})
        self._order, self._growth = len(equation) - 1, cache(self._rate_of_growth)
        by_shift = defaultdict(list)
        for i, row in enumerate(equation):
            for power, term in enumerate(row):
                if not values[term].is_zero():
                    by_shift[i - power].append((i, values[term]))
        top = max(by_shift)
        # Lemma 18.9: p t^l y^(i) gives a_n the factor p n (n - 1) ... (n - i + 1).
        self._recurrence = [
            sum((p * _falling(d, i) for i, p in by_shift[top - d]), acb_poly())
            for d in range(top - min(by_shift) + 1)
        ]

    def about(self, offset: acb, count: int) -> list[acb] | None:
        """Return the coefficients about centre + offset, or None if the tail has no bound."""
        if offset.is_zero():
            return self._first(count)
        radius, length = offset.abs_upper(), count + _SPARE_TERMS
        is_wide = offset.rad() > radius / 4
        longest = 4 * length + (64 if is_wide else ctx.prec)
        while not self._growth(longest if is_wide else length) * radius < 1:
            if is_wide or length > longest:
                return None
            length *= 2
        while True:
            tails = self._tails(length, radius, count)
            found = _shifted(acb_poly(self._first(length)), offset, count)
            is_sharp = all(tails[k] <= found[k].rad() for k in (0, -1))
            if is_sharp or length >= longest:
                break
            length = min(2 * length, longest)
        if not (tails[-1].is_finite() and found[0].is_finite()):
            return None
        parts = (offset, *self._terms, *(c for b in self._recurrence for c in b.coeffs()))
        is_real = all(part.imag.is_zero() for part in parts)
        # Lemma 18.9: the terms past the polynomial.
        rests = (acb(around(tail), 0 if is_real else around(tail)) for tail in tails)
        return list(map(acb.__add__, found, rests))

    def _first(self, count: int) -> list[acb]:
        terms, (leading, *others) = self._terms, self._recurrence
        checkpoint("a Taylor series")
        for m in range(len(terms), count):
            index = acb(m)
            if (divisor := leading(index)).contains(0):
                terms.append(self._by_formula(m))
            else:
                earlier = zip(others, reversed(terms), strict=False)
                terms.append(-sum((b(index) * a for b, a in earlier), acb(0)) / divisor)
        return terms[:count]

    def _by_formula(self, order: int) -> acb:
        """Return a coefficient that the recurrence leaves free, with the bits that Arb loses."""
        if order > _HIGHEST_FORMULA:
            return NAN
        wanted = ctx.prec
        for bits in (wanted + 16, 2 * wanted + 16, 4 * wanted):
            with working_precision(bits):
                value = _derivative(self._function, order)({"#": self._centre})
            if value.rel_accuracy_bits() > wanted - 16:
                break
        return value / math.factorial(order)

    def _rate_of_growth(self, start: int) -> arb:
        """Return a ρ with Σ_(d >= 1) |B_d(m) / B_0(m)| ρ^-d <= 1 for all m >= start."""
        # Lemma 18.9: each B_d(m) / m^order is a polynomial in 1/m, which lies in [0, 1/start].
        inverse = acb(arb(0).union(1 / arb(start)))
        leading, *others = (
            acb_poly([b[k] for k in range(self._order, -1, -1)])(inverse) for b in self._recurrence
        )
        sizes = [b.abs_upper() / leading.abs_lower() for b in others]
        if not all(map(arb.is_finite, sizes)):
            return arb("nan")
        rate = sum((_root(size, d + 1) for d, size in enumerate(sizes)), arb(0)).upper()
        for _ in range(3 if sizes else 0):  # each step keeps the inequality, and lowers ρ
            total = sum((size * rate**k for k, size in enumerate(reversed(sizes))), arb(0))
            rate = _root(total, len(sizes))
        return rate

    def _tails(self, length: int, radius: arb, count: int) -> list[arb]:
        """Bound what the terms from a_length on add to each coefficient, within this radius."""
        rate, terms = self._growth(length), self._first(length)
        if not rate * radius < 1:
            return [arb("nan")] * count
        first, share = arb(0), 1 - rate * radius
        for d in range(1, len(self._recurrence)):
            first = first.max(terms[-d].abs_upper() * rate**d)
        # Lemma 18.9: |a_m| <= first ρ^(m - N), and Σ C(m, k) q^(m-N) <= C(N, k)/(1 - q)^(k+1).
        return [
            (first * math.comb(length, k) * radius ** (length - k) / share ** (k + 1)).upper()
            for k in range(count)
        ]


@lru_cache(maxsize=128)
def _solution(function: Node, centre: tuple[tuple[int, int], ...], _bits: int) -> _Solution:
    return _Solution(function, acb(*map(arb, centre)))


def _falling(shift: int, count: int) -> acb_poly:
    """Return (m - shift) (m - shift - 1) ..., with so many factors."""
    return math.prod((acb_poly([-shift - k, 1]) for k in range(count)), start=acb_poly([1]))


def _root(x: arb, degree: int) -> arb:
    return x if x.is_zero() else x.upper().root(degree).upper()


def _shifted(polynomial: acb_poly, offset: acb, count: int) -> list[acb]:
    """Return the Taylor coefficients about a ball, each by Horner's rule."""
    found = []
    for k in range(count):
        found.append(polynomial(offset) / math.factorial(k))
        polynomial = polynomial.derivative()
    return found
