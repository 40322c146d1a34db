"""Power-law bounds on a real formula in any number of variables, as a parameter ρ > 1 grows.

This is interval arithmetic on a coefficient and an exponent (Lemma 7.13). It only bounds, where
`Expander` expands: but it takes several variables, and is quicker in one.
"""

import math
from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from flint import acb, arb, ctx
from gmpy2 import mpq

from ...number import to_arb
from ..balls import Program, program_of
from ..calculus import partial
from ..intervals import Interval, ranges_of
from ..tree import ZERO, Node, variable
from .coefficients import Unproved
from .expander import Expander, formal_function, side_of

_ZERO, _ONE = arb(0), arb(1)
_ZERO_AT_ZERO = {"sin", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "expm1", "log1p", "erf"}
_STEEPEST = 2.0**20  # tuned: a larger exponent is cut to this, which only weakens the bound
_FAR = arb(8)  # tuned: a function's expansion takes over past this argument, or below its inverse
_SLOWEST = 16  # tuned: a logarithm counts as at most the power 1/this, at the cost of a factor


class Growth(NamedTuple):
    """low ρ^p <= |v| <= high ρ^q, and sign v >= 0. If `low` is positive, v is nowhere zero.

    The exponents are rational, but p may be -inf and q may be inf.
    """

    sign: int  # 0 if it is not known
    low: arb
    p: Any
    high: arb
    q: Any

    def __neg__(self) -> "Growth":
        return Growth(-self.sign, self.low, self.p, self.high, self.q)

    def least(self) -> arb:
        """Return a constant below |v|."""
        return self.low if self.p >= 0 else _ZERO

    def ends(self) -> tuple[arb, arb]:
        """Return constants below and above v, if q <= 0."""
        if self.sign > 0:
            return self.least(), self.high
        return -self.high, -self.least() if self.sign else self.high


NOTHING = Growth(1, _ZERO, 0, _ZERO, 0)


def between(low: arb, high: arb) -> Growth:
    """Return the bounds of a value in a finite interval."""
    if low >= 0:
        return NOTHING if high.is_zero() else Growth(1, _positive(low), 0, high, 0)
    if high <= 0:
        return Growth(-1, _positive(-high), 0, -low, 0)
    return Growth(0, _ZERO, 0, abs(low).max(abs(high)), 0)


def power_law(a: mpq, p: mpq, b: mpq, q: mpq) -> Growth:
    """Return the bounds of a value between 2^a ρ^p and 2^b ρ^q."""
    return Growth(1, arb(2) ** to_arb(mpq(a)), mpq(p), arb(2) ** to_arb(mpq(b)), mpq(q))


def majorant(tree: Node, given: Mapping[Node, Growth]) -> Growth | None:
    """Bound a tree, given bounds on its variables and any other parts. None unless it is real."""
    program, constants = _prepared(tree, ctx.prec)
    known = constants | dict(given)
    for node, _ in program.steps:
        if node not in given:
            try:
                known[node] = _step(node, known, program.constants())
            except Unproved:  # it may be on a branch that is not taken
                known[node] = None
    return known[tree]


def add(a: Growth, b: Growth) -> Growth:
    """Bound a sum."""
    if a is NOTHING or b is NOTHING:
        return b if a is NOTHING else a
    q = max(a.q, b.q)
    if a.sign == b.sign != 0:
        if a.p == b.p:
            return Growth(a.sign, a.low + b.low, a.p, a.high + b.high, q)
        larger = a if b.low.is_zero() or (a.p > b.p and not a.low.is_zero()) else b
        return Growth(a.sign, larger.low, larger.p, a.high + b.high, q)
    # Lemma 7.13: a lower bound is subtracted only if its power is not below the other's.
    a_over_b = a.high - b.low if b.p >= a.q else a.high
    b_over_a = b.high - a.low if a.p >= b.q else b.high
    high = a_over_b.max(b_over_a) if a.sign and b.sign else a.high + b.high
    if b_over_a <= 0 and a.sign:
        return Growth(a.sign, _positive(-b_over_a), a.p, high, q)
    if a_over_b <= 0 and b.sign:
        return Growth(b.sign, _positive(-a_over_b), b.p, high, q)
    return Growth(0, _ZERO, min(a.p, b.p), high, q)


def multiply(a: Growth, b: Growth) -> Growth:
    """Bound a product."""
    if a is NOTHING or b is NOTHING:
        return NOTHING
    return Growth(a.sign * b.sign, a.low * b.low, a.p + b.p, a.high * b.high, a.q + b.q)


@lru_cache(maxsize=128)
def _prepared(tree: Node, _precision: int) -> tuple[Program, dict[Node, Growth | None]]:
    program = program_of(tree)
    return program, {node: _constant(value) for node, value in program.constants().items()}


def _constant(value: acb) -> Growth | None:
    is_real = value.is_finite() and value.imag.is_zero()
    return between(value.real.lower(), value.real.upper()) if is_real else None


def _positive(x: arb) -> arb:
    return x.lower() if x > 0 else _ZERO


def _step(node: Node, known: Mapping[Node, Growth | None], balls: Mapping[Node, acb]) -> Growth:
    name = node.name
    needed = node.args
    if name == "_where":
        needed = _possible_branches(node, known[node.args[0]])
    args = [growth for arg in needed if (growth := known[arg]) is not None]
    if len(args) < len(needed):
        raise Unproved
    x, y = args[0], args[-1]
    if name == "*":
        return multiply(x, y)
    if name in ("+", "-"):
        return add(x, y if name == "+" or y is NOTHING else -y)
    if name == "/":
        return multiply(x, _reciprocal(y))
    if name == "^":
        exponent = node.args[1]
        if exponent.rational is not None:
            return _power(x, exponent.data)
        if exponent.variables:
            return _exp(multiply(y, _log(x)))
        ends = balls[exponent].real.lower(), balls[exponent].real.upper()
        if x.sign <= 0:
            raise Unproved
        return _union(_power(x, _below(ends[0])), _power(x, -_below(-ends[1])))
    if name == "_where":
        return reduce(_union, args)
    if name == "abs":
        return x._replace(sign=1)
    if name in ("exp", "log"):
        return _exp(x) if name == "exp" else _log(x)
    return _function(node, args)


def _possible_branches(node: Node, switch: Growth | None) -> tuple[Node, ...]:
    if switch is None:
        raise Unproved
    _, above, below, tie = node.args
    if switch is NOTHING or not switch.sign:
        return (tie,) if switch is NOTHING else (above, below, tie)
    side = above if switch.sign > 0 else below
    return (side,) if switch.low > 0 else (side, tie)


def _union(a: Growth, b: Growth) -> Growth:
    if a is NOTHING or b is NOTHING:
        return a if a is b else (b if a is NOTHING else a)._replace(low=_ZERO)
    sign = a.sign if a.sign == b.sign else 0
    low = _positive(a.low.min(b.low))
    return Growth(sign, low, min(a.p, b.p), a.high.max(b.high), max(a.q, b.q))


def _reciprocal(a: Growth) -> Growth:
    if not a.low > 0:
        raise Unproved
    return Growth(a.sign, 1 / a.high, -a.q, 1 / a.low, -a.p)


def _power(a: Growth, n: mpq) -> Growth:
    if n < 0:
        a, n = _reciprocal(a), -n
    if n == 0 or (n.denominator > 1 and a.sign <= 0):
        raise Unproved
    if a is NOTHING:
        return a
    exponent, sign = to_arb(n), a.sign if n.numerator % 2 else 1
    return Growth(sign, a.low**exponent, a.p * n, a.high.upper() ** exponent, a.q * n)


def _below(x: arb) -> mpq:
    """Return a short rational below a ball."""
    rough = float(x.lower())
    if not rough > -math.inf:
        raise Unproved
    return mpq(min(math.nextafter(rough, -math.inf), _STEEPEST))


def _exp(a: Growth) -> Growth:
    high, q = (a.high.upper().exp(), 0) if a.q <= 0 else (_ONE, math.inf)
    if not a.sign:
        return Growth(1, 1 / high, -q, high, q)
    low, p = _ONE, mpq(0)
    if a.p >= 0 and a.low > 0:
        # Lemma 7.13: exp(c ρ^p) >= e^c ρ^(cp), as ρ^p lies above its tangent in ln ρ.
        least = a.low.min(_STEEPEST**2).lower()
        low, p = least.exp(), max(_below(least), 0) * min(a.p, mpq(_STEEPEST))
    if not high.is_finite():
        high, q = _ONE, math.inf
    rising = Growth(1, low, p, high, q)
    return rising if a.sign > 0 else _reciprocal(rising)


def _log(a: Growth) -> Growth:
    if not (a.sign > 0 and a.low > 0):
        raise Unproved
    least, most = a.low.log(), a.high.log()
    sign, low = 0, _ZERO
    if least >= 0 and a.p >= 0:
        sign, low = 1, _positive(least)
    elif most <= 0 and a.q <= 0:
        sign, low = -1, _positive(-most)
    rate, size = max(a.q, -a.p, 0), most.max(-least).max(0)
    if rate == 0 or rate == math.inf:
        return Growth(sign, low, 0, size if rate == 0 else _ONE, rate)
    # Lemma 7.13: A + r ln ρ <= A ρ^(r/A).
    size = size.max(to_arb(_SLOWEST * rate)).upper()
    return Growth(sign, low, 0, size, -_below(-to_arb(rate) / size))


def _function(node: Node, args: list[Growth]) -> Growth:
    """Bound a function by its range, or by its expansions where an argument runs to 0 or ∞."""
    function, x = formal_function(node), args[0]
    moving = {str(i): args[i] for i, arg in enumerate(node.args) if arg.variables}
    if node.name in _ZERO_AT_ZERO and not node.data and x.q < 0:
        # Lemma 7.13: f(x) is x times a mean of f' between 0 and x.
        slope = ranges_of(partial(function, 0))({"0": x._replace(low=_ZERO).ends()})
        if slope is not None:
            return multiply(x, between(*slope))
    if all(arg.q <= 0 for arg in moving.values()):
        values = ranges_of(function)({name: arg.ends() for name, arg in moving.items()})
        if values is not None:
            return between(*values)
    if node.name in ("sin", "cos"):
        return Growth(0, _ZERO, 0, _ONE, 0)
    if node.name in ("cosh", "sinh"):
        rising = _exp(x._replace(sign=1))
        share = _ONE if node.name == "cosh" else _positive(-(-2 * x.least()).expm1())
        sign = 1 if node.name == "cosh" else x.sign
        return rising._replace(sign=sign, low=rising.low * share / 2)
    if len(moving) > 1:
        raise Unproved
    ((name, x),) = moving.items()
    signs = [x.sign] if x.sign else [1, -1]
    return reduce(_union, (_on_half_line(function, name, x, sign) for sign in signs))


def _on_half_line(function: Node, name: str, x: Growth, sign: int) -> Growth:
    """Bound a function for those values of x that have one sign."""

    def middle(least: arb, most: arb) -> Interval | None:
        return ranges_of(function)({name: (least, most) if sign > 0 else (-most, -least)})

    parts, least, most, size = [], x.least(), x.high, x._replace(sign=1)
    if x.q > 0:
        most = least.max(_FAR).lower()
        t = Growth(1, 1 / x.high, -x.q, 1 / most, -x.p if least >= most else 0)
        parts.append(_at_end(function, name, sign * math.inf, sign, t))
    if least.is_zero() and x.low > 0 and middle(least, most) is None:
        least = most.min(1 / _FAR).upper()
        t = size if x.q <= 0 and most <= least else Growth(1, x.low, x.p, least, 0)
        parts.append(_at_end(function, name, ZERO, sign, t))
    if not (parts and least >= most):
        if (values := middle(least, most)) is None:
            raise Unproved
        parts.append(between(*values))
    return reduce(_union, parts)


def _at_end(function: Node, name: str, end: Node | float, sign: int, t: Growth) -> Growth:
    """Bound a function at a small distance t from an end, where t is at most `t.high`."""
    # The expansion is made for few values of ε, so that it can be kept.
    depth = min(math.floor(-float(t.high.upper().log()) / math.log(2) - 1e-9), 4096)
    found = _leading_power(function, name, end, sign, max(depth, 2), ctx.prec)
    if found is None:
        raise Unproved
    factor, power = found
    return multiply(factor, _power(t, power)) if power else factor


@lru_cache(maxsize=256)
def _leading_power(
    function: Node, name: str, end: Node | float, sign: int, depth: int, _precision: int
) -> tuple[Growth, mpq] | None:
    """Return C and k for which the function is C t^k, if t <= 2^-depth."""
    try:
        expansion = Expander(name, side_of(end, sign), arb((1, -depth)), 3).expand(function)
        m, ball = expansion.leading()
    except Unproved:
        return None
    if not expansion.is_real or (factor := _constant(ball)) is None:
        return None
    scale, (exponent, p, q) = expansion.scale, m
    if exponent is None and q == 0:
        return factor, mpq(p)
    # A logarithm costs a small power, and an exponential may fall faster than a high one.
    powers = [p - mpq(1, _SLOWEST)] if exponent is None else [mpq(2 ** min(depth - 1, 20)), 0]
    for power in powers:
        if (largest := scale.largest(scale.over(m, (None, power, 0)))).is_finite():
            return multiply(factor, Growth(1, _ONE, -math.inf, largest, 0)), mpq(power)
    return multiply(factor, Growth(1, _ONE, -math.inf, _ONE, math.inf)), mpq(0)


def on_ranges(tree: Node, ends: Mapping[str, tuple[arb, arb]]) -> Growth | None:
    """Bound a tree on a box whose sides may be infinite; ρ exceeds every coordinate."""
    given = {}
    for axis, (low, high) in ends.items():
        if low.is_finite() and high.is_finite():
            given[variable(axis)] = between(low.lower(), high.upper())
        else:
            sign = 1 if low >= 0 else -1 if high <= 0 else 0
            nearest = _positive(low if sign > 0 else -high) if sign else _ZERO
            given[variable(axis)] = Growth(sign, nearest, 0, nearest + 1, 1)
    return majorant(tree, given)
