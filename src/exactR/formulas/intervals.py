"""Interval arithmetic (Moore 1966): the range of a real formula on a box.

Balls cannot tell that exp([0, 100]) is positive, or that [0, 1] has a square root. Ends can.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import compress
from typing import NamedTuple

from flint import acb, arb, ctx

from .balls import Program
from .calculus import guards
from .exact import is_total, plain_value
from .kernels import NAN
from .table import FUNCTIONS
from .taylor_models import coefficients, has_model
from .tree import Node, walk

_PAST_MINIMUM = 1.5  # proved: Gamma rises from 1.47 on


class Interval(NamedTuple):
    """Finite exact ends, with low <= high."""

    low: arb
    high: arb

    def ball(self) -> arb:
        """Return a ball around the interval."""
        return self.low.union(self.high)

    def size(self) -> arb:
        """Return the largest absolute value."""
        return max(self.high, self.low.neg(exact=True))


Value = Interval | acb  # a ball, where the value is not known to be real


def hull(*balls: arb) -> Value:
    """Return the least interval around real balls."""
    if not all(map(arb.is_finite, balls)):
        return NAN
    return Interval(min(map(arb.lower, balls)), max(map(arb.upper, balls)))


def as_ball(value: Value) -> acb:
    """Return a value as a complex ball."""
    return acb(value.ball()) if isinstance(value, Interval) else value


class Ranges:
    """A tree made ready for many evaluations on intervals."""

    def __init__(self, root: Node) -> None:
        self.root = root
        moving = (node for node in walk(root) if node.args and node.variables)
        self._guards = {node: guards(node) for node in moving if FUNCTIONS[node.name].monotone}
        checks = (part for cuts, poles in self._guards.values() for part in (*cuts, *poles))
        self._program = Program(*checks, root)

    def __call__(self, box: Mapping[str, tuple[arb, arb]]) -> Interval | None:
        """Return bounds on the values, or None unless all are proved to be real and finite.

        >>> from .parser import rule
        >>> Ranges(rule("sqrt(1 - x^2)"))({"x": (arb(-1), arb(1))})
        Interval(low=0, high=1.00000000000000)
        """
        value = self.values(box)[self.root]
        return value if isinstance(value, Interval) else None

    def values(self, box: Mapping[str, tuple[arb, arb]]) -> dict[Node, Value]:
        """Return the range of every node. The ends of the box may be balls."""
        values = {node: _as_value(ball) for node, ball in self._program.constants().items()}
        values |= {leaf: hull(*box[leaf.data]) for leaf in self._program.leaves}
        for node, function in self._program.steps:
            args = [values[arg] for arg in node.args]
            value: Value | None = None
            if node.name == "_where":
                value = _where(node, *args)
            elif len(real := [arg for arg in args if isinstance(arg, Interval)]) == len(args):
                value = _elementary(node, function, real[0], real[-1])
                if value is None and self._is_monotone(node, values):
                    held = [as_ball(arg) for arg in args[:-1]]
                    value = _between(*(function(*held, acb(end)) for end in real[-1]))
                if value is None and has_model(node):
                    value = _by_model(node, function, real)
            if value is None:
                value = _as_value(function(*map(as_ball, args)))
                if node.name == "abs" and isinstance(value, Interval):
                    value = Interval(max(value.low, arb(0)), value.high)
            values[node] = value
        return values

    def _is_monotone(self, node: Node, values: dict[Node, Value]) -> bool:
        if node not in self._guards or node.data is not None:
            return False
        cuts, poles = ([values[part] for part in parts] for parts in self._guards[node])
        # A branch point may be an end: a monotone function that is finite there is continuous.
        return all(isinstance(cut, Interval) and cut.low >= 0 for cut in cuts) and all(
            isinstance(pole, Interval) and (pole.low > 0 or pole.high < 0) for pole in poles
        )


ranges_of = lru_cache(maxsize=256)(Ranges)


def _as_value(ball: acb) -> Value:
    return hull(ball.real) if ball.imag.is_zero() else ball


def _between(*values: acb) -> Value:
    return hull(*(v.real for v in values)) if all(v.imag.is_zero() for v in values) else NAN


def _by_model(node: Node, function: Callable[..., acb], args: list[Interval]) -> Value:
    """Bound a function by its Taylor model, or by its ends where that shows it to be monotone."""
    *held, last = map(as_ball, args)
    if last.rel_accuracy_bits() > ctx.prec // 2:  # Arb does well, and takes a singular point too
        return _as_value(function(*held, last))
    value, slope = coefficients(node, last, 2)
    if slope.is_finite() and slope.imag.is_zero() and not slope.contains(0):
        return _between(*(function(*held, acb(end)) for end in args[-1]))
    return _as_value(value)


def _modulus(x: Interval) -> Interval:
    return Interval(max(x.low, x.high.neg(exact=True), arb(0)), x.size())


def _elementary(node: Node, function: Callable[..., acb], x: Interval, y: Interval) -> Value | None:
    name = node.name
    if name == "+":
        return hull(x.low + y.low, x.high + y.high)
    if name == "-":
        return hull(x.low - y.high, x.high - y.low)
    if name == "*" and node.args[0] is node.args[1]:
        return hull(*(end * end for end in _modulus(x)))
    if name == "*":
        return hull(x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high)
    if name == "/":
        return hull(*(a / b for a in x for b in y)) if y.low > 0 or y.high < 0 else NAN
    if name == "abs":
        return _modulus(x)
    if name == "cosh":
        return hull(*map(arb.cosh, _modulus(x)))
    if name == "floor":
        return hull(*map(arb.floor, x))
    if name in ("re", "im"):
        return x if name == "re" else hull(arb(0))
    if name in ("sin", "cos") and isinstance(wide := _as_value(function(as_ball(x))), Interval):
        slope = x.ball().cos() if name == "sin" else x.ball().sin()
        if not slope.contains(0):
            return _between(*(function(acb(end)) for end in x))
        return Interval(max(wide.low, arb(-1)), min(wide.high, arb(1)))
    if name == "^":
        return _power(function, x, y, node.args[1])
    if name in ("gamma", "rgamma", "loggamma") and not node.data and x.low > _PAST_MINIMUM:
        return _between(*(function(acb(end)) for end in x))
    return None


def _power(function: Callable[..., acb], x: Interval, y: Interval, exponent: Node) -> Value | None:
    whole = exponent.rational is not None and exponent.rational.denominator == 1
    if whole and exponent.data % 2 == 0:
        x = _modulus(x)
    if not whole and x.low < 0:
        return None
    if x.low <= 0 <= x.high and not y.low > 0:
        return None
    exponents = y if y.low < y.high else [y.low]
    return _between(*(function(acb(a), acb(b)) for a in x for b in exponents))


@lru_cache(maxsize=256)
def extreme_of(node: Node) -> Callable[[arb, arb], arb] | None:
    """Return `max` or `min`, if a choice is that of its first two branches."""
    switch, above, below, tie = node.args
    if not _partial_parts(above, below) <= _partial_parts(switch):
        return None  # where(x > 0, x*x/x, 0) has a value at 0, and max(x*x/x, 0) has none
    for pick, gap in ((max, above - below), (min, below - above)):
        if tie in (above, below) and plain_value(switch - gap) == 0:
            return pick
    return None


def _partial_parts(*trees: Node) -> set[Node]:
    """Return the outermost parts that may have no value."""
    parts = walk(*trees, stop=lambda node: not is_total(node))
    return {node for node in parts if node.variables and not is_total(node)}


def _where(node: Node, switch: Value, above: Value, below: Value, tie: Value) -> Value:
    if not isinstance(switch, Interval):
        return NAN
    possible = switch.high > 0, switch.low < 0, switch.low <= 0 <= switch.high
    cases = list(compress((above, below, tie), possible))
    real = [case for case in cases if isinstance(case, Interval)]
    if len(real) == len(cases):
        if len(real) == 3 and (pick := extreme_of(node)):
            return Interval(pick(real[0].low, real[1].low), pick(real[0].high, real[1].high))
        return Interval(min(case.low for case in real), max(case.high for case in real))
    return reduce(acb.union, map(as_ball, cases))
