"""Closed forms: the integrals of Σ c x^k exp(r x + s x^2) and of odd functions, and a few sums.

They decide what no ball can, such as a value of exactly zero.
"""

from collections import defaultdict
from collections.abc import Mapping

from flint import fmpq_poly
from gmpy2 import mpq

from ..number import NoExactForm, checkpoint, to_mpq
from .exact import substitute
from .field import side_ball
from .identities import expanded, monomials, proved_rational
from .parser import call
from .tree import ONE, ZERO, Construct, End, Node, constant, make, variable

_HIGHEST_DEGREE = 3_000  # tuned: a higher one gives a form too long to be of use
_HIGHEST_POWER = 40  # tuned: likewise, for a sum of powers


def integral_form(tree: Node, ranges: Mapping[str, tuple[End, End]], name: str) -> Node:
    """Return an integral as a tree, or raise `NoExactForm`.

    It must be known to converge, and each range must have its ends in order.
    """
    if any(_is_odd(tree, axis, *ends) for axis, ends in ranges.items()):
        return ZERO
    try:
        for axis, (low, high) in ranges.items():
            total = ZERO
            for (rate, curvature), polynomial in _polynomials(tree, axis).items():
                moments = _moments(rate, curvature, max(polynomial), low, high)
                total += sum((c * moments[k] for k, c in polynomial.items()), ZERO)
            tree = expanded(substitute(total, {}))
    except NoExactForm:
        raise NoExactForm(f"{name} has no known closed form") from None
    return tree


def closed_partial(construct: Construct) -> Node | None:
    """Return a finite product of linear factors, or sum of powers of one, in named functions."""
    kind, body, index, low, high = construct
    if kind not in ("sum", "prod") or not (isinstance(low, Node) and isinstance(high, Node)):
        return None
    low = call("ceil", low) if low.name == "number" else low
    high = call("floor", high) if high.name == "number" else high
    count = call("max", high - low + 1, ZERO)
    try:
        return substitute((_sum if kind == "sum" else _product)(body, index, low, count), {})
    except NoExactForm:
        return None


def _product(factor: Node, index: str, low: Node, count: Node) -> Node:
    if index not in factor.variables:
        return make("^", factor, count)
    if factor.name in ("*", "/"):
        return make(factor.name, *(_product(arg, index, low, count) for arg in factor.args))
    slope, start, n = _linear_power(factor, index, low)
    return (constant(slope) ** count * make("rf", start, count)) ** n


def _sum(term: Node, index: str, low: Node, count: Node) -> Node:
    if index not in term.variables:
        return make("*", term, count)
    if term.name in ("+", "-"):
        return make(term.name, *(_sum(arg, index, low, count) for arg in term.args))
    if term.name == "*" and index not in term.args[0].variables:
        return term.args[0] * _sum(term.args[1], index, low, count)
    if term.name == "/" and index not in term.args[0].variables:
        slope, start, n = _linear_power(term.args[1], index, low)
        return term.args[0] * _power_sum(slope, start, -n, count)
    return _power_sum(*_linear_power(term, index, low), count)


def _linear_power(tree: Node, index: str, low: Node) -> tuple[mpq, Node, int]:
    """Return the slope, start and n with which a tree is (slope (start + index - low))^n."""
    base, n = tree, 1
    if tree.name == "^" and (exponent := tree.args[1].integer) is not None:
        base, n = tree.args[0], exponent
    k, first = variable(index), substitute(base, {index: low})
    slope = proved_rational(substitute(base, {index: k + 1}) - base)
    if not slope or proved_rational(base - first - slope * (k - low)) != 0:
        raise NoExactForm
    return slope, first / slope, n


def _power_sum(slope: mpq, start: Node, n: int, count: Node) -> Node:
    """Return the sum of (slope (start + j))^n over 0 <= j < count."""
    if start.variables or not side_ball(start).real > 0:
        raise NoExactForm
    stop = start + count
    if n == -1:
        gap = call("digamma", stop) - call("digamma", start)
    elif 0 <= n <= _HIGHEST_POWER:
        bernoulli = map(to_mpq, fmpq_poly.bernoulli_poly(n + 1).coeffs())
        gap = sum((c / (n + 1) * (stop**k - start**k) for k, c in enumerate(bernoulli)), ZERO)
    else:
        gap = call("zeta", constant(-n), start) - call("zeta", constant(-n), stop)
    return constant(slope) ** n * gap


def _is_odd(tree: Node, axis: str, low: End, high: End) -> bool:
    """Tell whether a reflection of the range only changes the integral's sign."""
    x = variable(axis)
    if isinstance(low, Node) and isinstance(high, Node):
        tree = substitute(tree, {axis: (low + high) / 2 + x})
    elif isinstance(low, Node) or isinstance(high, Node):
        grown = make("exp", x)
        place = low + grown if isinstance(low, Node) else high - grown
        tree = substitute(tree, {axis: place}) * grown
    return proved_rational(tree + substitute(tree, {axis: -x})) == 0


def _polynomials(tree: Node, axis: str) -> dict[tuple[Node, Node], dict[int, Node]]:
    """Return, for each r and s, the coefficients of the polynomial beside exp(r x + s x^2)."""
    x, terms = variable(axis), monomials(tree, axis)
    if terms is None:
        raise NoExactForm
    found: dict[tuple[Node, Node], dict[int, Node]] = defaultdict(dict)
    for coefficient, powers in terms:
        k = powers.pop(x, 0)
        if not 0 <= k <= _HIGHEST_DEGREE or any(atom.name != "exp" for atom in powers):
            raise NoExactForm
        exponent = sum((n * atom.args[0] for atom, n in powers.items()), ZERO)
        right, left = (substitute(exponent, {axis: at}) for at in (ONE, -ONE))
        rate, curvature = expanded((right - left) / 2), expanded((right + left) / 2)
        if rate.variables or curvature.variables:
            raise NoExactForm
        if proved_rational(exponent - rate * x - curvature * x**2) != 0:
            raise NoExactForm
        polynomial = found[rate, curvature]
        polynomial[k] = polynomial.get(k, ZERO) + coefficient
    return found


def _moments(rate: Node, curvature: Node, degree: int, low: End, high: End) -> list[Node]:
    """Return the integrals of x^k exp(r x + s x^2) for k up to a degree, by parts."""
    ends = [(end, sign) for end, sign in ((high, 1), (low, -1)) if isinstance(end, Node)]
    if curvature is not ZERO:
        if ends or not side_ball(curvature).real < 0:
            raise NoExactForm
        width = call("sqrt", -make("pi") / curvature)
        moments = [width * make("exp", -(rate**2) / (4 * curvature))]
        for k in range(degree):
            moments.append((rate * moments[k] + k * moments[k - 1]) / (-2 * curvature))
        return moments
    if rate is ZERO and len(ends) == 2:
        return [sum((sign * end**n for end, sign in ends), ZERO) / n for n in range(1, degree + 2)]
    ball = side_ball(rate)
    decays_right = isinstance(high, Node) or ball.real < 0
    decays_left = isinstance(low, Node) or ball.real > 0
    if ball.contains(0) or not (decays_left and decays_right):
        raise NoExactForm
    moments, before = [], ZERO
    for k in range(degree + 1):
        checkpoint("the closed form")
        boundary = sum((sign * end**k * make("exp", rate * end) for end, sign in ends), ZERO)
        moments.append(before := (boundary - k * before) / rate)
    return moments
