"""Closed forms: the integrals of Σ c x^k exp(r x + s x^2) and of odd functions, and a few sums.

They decide what no ball can, such as a value of exactly zero.
"""

from collections import defaultdict
from collections.abc import Mapping

from flint import fmpq_poly

from ..number import NoExactForm, checkpoint, to_mpq
from ..number.rationals import is_whole
from .exact import substitute
from .field import side_ball
from .identities import expanded, monomials, proved_rational
from .parser import call
from .tree import ONE, ZERO, Construct, End, Node, constant, make, variable

_HIGHEST_DEGREE = 3_000  # tuned: a higher one gives a form too long to be of use
_HIGHEST_POWER = 40  # tuned: likewise, for a sum of powers


def integral_form(tree: Node, ranges: Mapping[str, tuple[End, End]], name: str) -> Node:
    """Return as a tree an integral that is known to converge, or raise `NoExactForm`."""
    if any(_is_odd(tree, axis, *ends) for axis, ends in ranges.items()):
        return ZERO
    for axis, (low, high) in ranges.items():
        if (total := _along(tree, axis, low, high)) is None:
            raise NoExactForm(f"{name} has no known closed form")
        tree = expanded(substitute(total, {}))
    return tree


def closed_partial(construct: Construct) -> Node | None:
    """Return a finite product of linear factors, or sum of powers of one, in named functions."""
    kind, body, index, low, high = construct
    if kind not in ("sum", "prod") or not (isinstance(low, Node) and isinstance(high, Node)):
        return None
    low = call("ceil", low) if low.name == "number" else low
    high = call("floor", high) if high.name == "number" else high
    count = call("max", high - low + 1, ZERO)

    def closed(node: Node) -> Node:
        if index not in node.variables:
            return make("*", node, count) if kind == "sum" else make("^", node, count)
        left, right = node.args if len(node.args) == 2 else (node, node)
        if node.name in (("+", "-") if kind == "sum" else ("*", "/")):
            return make(node.name, closed(left), closed(right))
        if kind == "sum" and node.name == "*" and index not in left.variables:
            return left * closed(right)
        factor: Node = ONE
        base, exponent = node, ONE
        if kind == "sum" and node.name == "/" and index not in left.variables:
            factor, base, exponent = left, right, -ONE
        if base.name == "^" and (n := base.args[1].rational) is not None and n.denominator == 1:
            base, exponent = base.args[0], exponent * n
        slope = proved_rational(substitute(base, {index: variable(index) + 1}) - base)
        start: Node = substitute(base, {index: low})
        if not slope or proved_rational(base - start - slope * (variable(index) - low)) != 0:
            raise NoExactForm
        start = start / constant(slope)
        if kind == "prod":
            return (constant(slope) ** count * make("rf", start, count)) ** exponent
        if start.variables or not side_ball(start).real > 0:
            raise NoExactForm
        if exponent.rational == -1:
            return (
                factor
                * constant(1 / slope)
                * (call("digamma", start + count) - call("digamma", start))
            )
        if is_whole(n := exponent.data) and n <= _HIGHEST_POWER:  # Bernoulli's polynomials
            terms = enumerate(map(to_mpq, fmpq_poly.bernoulli_poly(int(n) + 1).coeffs()))
            gap: Node = sum((c * ((start + count) ** k - start**k) for k, c in terms), ZERO)
            return factor * constant(slope ** int(n) / (n + 1)) * gap
        first, rest = (call("zeta", -exponent, a) for a in (start, start + count))
        return factor * constant(slope) ** exponent * (first - rest)

    try:
        return substitute(closed(body), {})
    except NoExactForm:
        return None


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


def _along(tree: Node, axis: str, low: End, high: End) -> Node | None:
    """Integrate in one variable."""
    polynomials = _polynomials(tree, axis)
    if polynomials is None:
        return None
    total = ZERO
    for (rate, curvature), coefficients in polynomials.items():
        moments = _moments(rate, curvature, max(coefficients), low, high)
        if moments is None:
            return None
        total += sum((c * moments[k] for k, c in coefficients.items()), ZERO)
    return total


def _polynomials(tree: Node, axis: str) -> dict[tuple[Node, Node], dict[int, Node]] | None:
    """Return, for each r and s, the coefficients of the polynomial beside exp(r x + s x^2)."""
    x, terms = variable(axis), monomials(tree, axis)
    if terms is None:
        return None
    found: dict[tuple[Node, Node], dict[int, Node]] = defaultdict(dict)
    for coefficient, powers in terms:
        k = powers.pop(x, 0)
        if not 0 <= k <= _HIGHEST_DEGREE or any(atom.name != "exp" for atom in powers):
            return None
        exponent = sum((n * atom.args[0] for atom, n in powers.items()), ZERO)
        right, left = (substitute(exponent, {axis: at}) for at in (ZERO + 1, ZERO - 1))
        rate, curvature = expanded((right - left) / 2), expanded((right + left) / 2)
        if rate.variables or curvature.variables:
            return None
        if proved_rational(exponent - rate * x - curvature * x**2) != 0:
            return None
        polynomial = found[rate, curvature]
        polynomial[k] = polynomial.get(k, ZERO) + coefficient
    return found


def _moments(rate: Node, curvature: Node, degree: int, low: End, high: End) -> list[Node] | None:
    """Return the integrals of x^k exp(r x + s x^2) for k up to a degree."""
    ends = [(end, sign) for end, sign in ((high, 1), (low, -1)) if isinstance(end, Node)]
    if curvature is not ZERO:
        if ends or not side_ball(curvature).real < 0:
            return None
        moments = [
            call("sqrt", -make("pi") / curvature) * make("exp", -(rate**2) / (4 * curvature))
        ]
        for k in range(degree):
            moments.append((rate * moments[k] + k * moments[k - 1]) / (-2 * curvature))
        return moments
    if rate is ZERO and len(ends) == 2:
        return [sum((sign * end**n for end, sign in ends), ZERO) / n for n in range(1, degree + 2)]
    ball = side_ball(rate)
    grows = [
        not ball.real * sign < 0 for end, sign in ((high, 1), (low, -1)) if isinstance(end, float)
    ]
    if ball.contains(0) or any(grows):
        return None
    moments, before = [], ZERO
    for k in range(degree + 1):
        checkpoint("the closed form")
        boundary = sum((sign * end**k * make("exp", rate * end) for end, sign in ends), ZERO)
        moments.append(before := (boundary - k * before) / rate)
    return moments
