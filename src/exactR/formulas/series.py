"""Taylor arithmetic (Moore 1966): a tree's series in a real variable, at each point of a ball."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

from flint import acb, acb_series, arb, arb_poly, arb_series, ctx
from gmpy2 import mpq

from ..algebra.products import product
from ..algebra.series import series_terms
from ..number import checkpoint, endpoints
from .balls import Program, is_affordable
from .calculus import guards, is_extension, partial
from .kernels import NAN, is_off_real_domain, meets_cut
from .table import FUNCTIONS, STEPS
from .taylor_models import coefficients, has_model
from .tree import ARITHMETIC, Node, walk

Line = acb | arb | acb_series | arb_series | Sequence[acb | arb | int]
_Known = dict[Node, acb_series]  # a node is left out unless it is known to be smooth

# proved: with fewer terms or bits, FLINT does not reach the fault of algebra/products.py
_SAFE_LENGTH, _SAFE_BITS = 8, 256
_WIDE_BITS = 24  # tuned: on a ball with fewer, a monotone function is taken at the two ends
_COSTLY = ("_zeta", "gamma", "rgamma", "loggamma", "digamma")  # series that one call may not end
_POOR_ON_WIDE_BALLS = ("erf", "erfc", "erfi", "_ei")  # the constant terms of Arb's series


class _Step(NamedTuple):
    node: Node
    function: Callable[..., acb]
    cuts: list[Node]
    slopes: list[tuple[Node, Node]] | None  # arguments with their partial derivatives, if needed


class _Level(NamedTuple):
    program: Program
    steps: list[_Step]
    slopes: list[Node]  # what the steps need from the next level


class Taylor:
    """A tree made ready for many expansions.

    A function that has neither a differential equation nor a series in Arb gets its series from its
    partial derivatives, which are needed to one order less. So the work is in levels, each with
    the derivatives of the one before.
    """

    def __init__(self, root: Node) -> None:
        self._root = root
        self._plans: dict[tuple[bool, frozenset[str]], list[_Level]] = {}

    def __call__(self, point: Mapping[str, Line], length: int) -> list[acb]:
        """Return the first coefficients in t, where each variable is a ball or a series in t.

        They hold for every choice of points in the balls. All are NaN unless the tree is smooth
        there: at a kink, a jump, a pole or the crossing of a cut it is not.

        >>> from .parser import rule
        >>> Taylor(rule("1/(1 - 2*x)"))({"x": [0, 1]}, 3)
        [1.00000000000000, 2.00000000000000, 4.00000000000000]
        """
        lines = {name: _line(line) for name, line in point.items()}
        levels = self._levels(length, frozenset(name for name in lines if len(lines[name]) > 1))
        known: _Known = {}
        for depth in reversed(range(len(levels))):
            checkpoint("a Taylor series")
            with series_terms(length - depth):
                known = _expand(levels[depth], lines, known)
        series = known.get(self._root)
        return [NAN if series is None else series[k] for k in range(length)]

    def real(self, point: Mapping[str, Line], length: int) -> list[arb]:
        """Return the same as real balls, which are NaN where they are not known to be real."""
        return [c.real if c.imag.is_zero() else arb("nan") for c in self(point, length)]

    def _levels(self, length: int, moving: frozenset[str]) -> list[_Level]:
        at_risk = is_at_risk(length)
        levels = self._plans.setdefault((at_risk, moving), [])
        while len(levels) < length:
            wanted = levels[-1].slopes if levels else [self._root]
            if not wanted:
                break
            levels.append(_level(wanted, at_risk, moving))
        return levels[:length]


taylor_of = lru_cache(maxsize=1024)(Taylor)


def is_at_risk(length: int) -> bool:
    """Tell whether a product of series so long needs algebra/products.py."""
    return bool(length > _SAFE_LENGTH and ctx.prec > _SAFE_BITS)


def _level(wanted: list[Node], at_risk: bool, moving: frozenset[str]) -> _Level:
    functions = (node for node in walk(*wanted) if node.args and node.variables)
    cuts = {node: guards(node)[0] for node in functions if FUNCTIONS[node.name].cuts}
    program = Program(*(cut for listed in cuts.values() for cut in listed), *wanted)
    steps = []
    for node, function in program.steps:
        is_direct = _is_direct(node, bool(cuts.get(node)), at_risk)
        args = ((i, arg) for i, arg in enumerate(node.args) if arg.variables & moving)
        slopes = None if is_direct else [(arg, partial(node, i)) for i, arg in args]
        steps.append(_Step(node, function, cuts.get(node, []), slopes))
    needed = (slope for step in steps for _, slope in step.slopes or ())
    return _Level(program, steps, list(dict.fromkeys(needed)))


def _is_direct(node: Node, has_cut: bool, at_risk: bool) -> bool:
    """Tell whether a node's series comes from those of its arguments alone."""
    if node.name in ARITHMETIC or node.name in STEPS or has_model(node):
        return True
    if node.name == "^":
        return not (has_cut and at_risk)
    if node.data is not None:
        return False
    if node.name == "_zeta":
        return not node.args[1].variables
    return not at_risk and (node.name in ("sinh", "cosh") or bool(FUNCTIONS[node.name].series))


def _line(line: Line) -> list[acb]:
    if isinstance(line, acb_series | arb_series):
        return [acb(c) for c in line.coeffs()] or [acb(0)]
    return [acb(c) for c in line] if isinstance(line, Sequence) else [acb(line)]


def _expand(level: _Level, lines: dict[str, list[acb]], deeper: _Known) -> _Known:
    """Return the series of a level's nodes, given those of the next level."""
    program, steps, _ = level
    given = {node: [ball] for node, ball in program.constants().items() if ball.is_finite()}
    given |= {leaf: lines[leaf.data] for leaf in program.leaves}
    known = {node: acb_series(line[: ctx.cap]) for node, line in given.items()}
    real = {node for node, line in given.items() if all(c.imag.is_zero() for c in line)}
    for step in steps:
        node = step.node
        if node.name == "_where":
            if (chosen := _branch(node, known, real)) in known:
                known[node] = known[chosen]
                if chosen in real:
                    real.add(node)
            continue
        if not all(part in known for part in (*node.args, *step.cuts)):
            continue
        is_real = real.issuperset(node.args)
        tests = ((cut, meets_cut if cut.variables else is_off_real_domain) for cut in step.cuts)
        if touched := [cut for cut, test in tests if test(known[cut][0])]:
            # A real argument moves along the cut of a logarithm or a power, not across it.
            along = node.name in ("log", "^") and node.args[0] in real
            if any(cut.variables and not (along and known[cut][0].real < 0) for cut in touched):
                continue
        is_direct = step.slopes is None
        series = _direct(node, known, is_real) if is_direct else _by_slopes(step, known, deeper)
        if series is not None and node.name in _POOR_ON_WIDE_BALLS:
            series = acb_series([_value(step, known), *series.coeffs()[1:]])
        if series is not None and series[0].is_finite():
            if (is_real and not touched) or node.name in ("re", "im", "abs"):
                real.add(node)
                series = series if node.name in ARITHMETIC else _parts(series)[0]
            known[node] = series
    return known


def _branch(node: Node, known: _Known, real: set[Node]) -> Node | None:
    """Return the branch of a choice that holds all along the line, if there is one."""
    switch, above, below, tie = node.args
    inner = switch.args[0] if switch.name == "abs" else switch
    if inner.name == "im" and inner.args[0] in real:
        return tie
    if is_extension(node) and switch.variables:
        return above
    if switch not in real:
        return None
    sign = known[switch][0].real
    if sign.is_zero() and not switch.variables:
        return tie
    return above if sign > 0 else below if sign < 0 else None


def _by_slopes(step: _Step, known: _Known, deeper: _Known) -> acb_series | None:
    """Integrate the series that the chain rule gives for a function's derivative."""
    series = acb_series([_value(step, known)])
    if ctx.cap == 1:
        return series
    for arg, slope in step.slopes or []:
        if slope not in deeper:
            return None
        series += _times(deeper[slope], known[arg].derivative()).integral()
    return series


def _value(step: _Step, known: _Known) -> acb:
    """Return a function's value; that of a monotone one on a wide ball, from the two ends."""
    *held, last = args = [known[arg][0] for arg in step.node.args]
    row = FUNCTIONS[step.node.name]
    is_monotone = row.monotone and not row.poles and not step.node.data
    is_real = all(arg.imag.is_zero() for arg in args)
    is_wide = last.is_finite() and last.rel_accuracy_bits() < _WIDE_BITS
    if is_monotone and is_real and is_wide and all(known[cut][0].real > 0 for cut in step.cuts):
        low, high = (step.function(*held, acb(end)) for end in endpoints(last.real))
        return low.union(high) if low.is_finite() and high.is_finite() else NAN
    return step.function(*args)


def _composed(outer: list[acb], inner: acb_series) -> acb_series:
    """Return a function of a series, given its Taylor coefficients about the constant term."""
    if len(inner) <= 2:
        powers = accumulate(repeat(inner[1]), mul, initial=acb(1))
        return acb_series(list(map(mul, outer, powers)))
    step, total = acb_series([0, *inner.coeffs()[1:]]), acb_series([])
    if not is_at_risk(ctx.cap):
        return acb_series(outer)(step)
    for term in reversed(outer):
        total = _times(total, step) + term
    return total


def _direct(node: Node, known: _Known, is_real: bool) -> acb_series | None:
    name, x, y = node.name, known[node.args[0]], known[node.args[-1]]
    if name in "+-*":
        return x + y if name == "+" else x - y if name == "-" else _times(x, y)
    if name == "/":
        return _quotient(x, y)
    if name == "^":
        return _power(x, y, node.args[1].rational)
    if name in ("re", "im"):
        return _parts(x)[name == "im"]
    if name == "abs" and is_real:
        return x if x[0].real > 0 else -x if x[0].real < 0 else None
    if name == "abs":
        squares = [_times(part, part) for part in _parts(x)]
        square = squares[0] + squares[1]
        return square.sqrt() if square[0].real > 0 and not is_at_risk(ctx.cap) else None
    if name == "floor":
        return acb_series([x[0].real.floor()]) if is_real and not x[0].contains_integer() else None
    if name in ("sinh", "cosh"):
        rest = (x.exp() + (-x).exp() * (1 if name == "cosh" else -1)) / 2
        return acb_series([FUNCTIONS[name].ball(x[0]), *rest.coeffs()[1:]])
    if has_model(node):
        return _composed(coefficients(node, y[0], ctx.cap if len(y) > 1 else 1), y)
    if name in _COSTLY and not is_affordable(name, [known[arg][0] for arg in node.args], ctx.cap):
        return None
    if name == "_zeta":
        return _composed(_zeta_terms(x[0], y[0]), x)
    function = FUNCTIONS[name].series
    return function(x) if function else None


def _zeta_terms(s: acb, a: acb) -> list[acb]:
    """Return the Taylor coefficients of Hurwitz's zeta function in s."""
    if (s - 1).contains(0):
        return [NAN]
    is_monotone = s.imag.is_zero() and a.imag.is_zero() and s.real > 1 and a.real >= 1
    # Lemma 18.11: for s > 1 and a >= 1 each coefficient is monotone.
    low, *high = (
        acb_series([end, 1]).zeta(a)
        for end in (endpoints(s.real) if is_monotone and not s.is_exact() else [s])
    )
    return [low[k].union(high[0][k]) if high else low[k] for k in range(ctx.cap)]


def _power(x: acb_series, y: acb_series, exponent: mpq | None) -> acb_series | None:
    if exponent is None or exponent.denominator != 1:
        return x.sqrt() if exponent == 0.5 else (y * x.log()).exp()
    whole, result = int(exponent), acb_series([1])
    base = _quotient(result, x) if whole < 0 else x
    if base is None:
        return None
    for bit in bin(abs(whole))[2:]:
        result = _times(result, result)
        result = _times(result, base) if bit == "1" else result
    return result


def _quotient(x: acb_series, y: acb_series) -> acb_series | None:
    if y[0].contains(0) or not y[0].is_finite():
        return None
    if not is_at_risk(ctx.cap):
        return x / y
    below, quotient = y.coeffs(), list[acb]()
    for k in range(ctx.cap):
        known = sum((b * q for b, q in zip(below[1:], reversed(quotient), strict=False)), acb(0))
        quotient.append((x[k] - known) / below[0])
    return acb_series(quotient)


def _times(x: acb_series, y: acb_series) -> acb_series:
    if not is_at_risk(min(len(x), len(y))):
        return x * y
    (a, b), (c, d) = (
        [arb_poly([term.real for term in part.coeffs()]) for part in _parts(factor)]
        for factor in (x, y)
    )
    real, imaginary = product(a, c) - product(b, d), product(a, d) + product(b, c)
    return acb_series([acb(real[k], imaginary[k]) for k in range(ctx.cap)])


def _parts(x: acb_series) -> tuple[acb_series, acb_series]:
    terms = x.coeffs()
    return acb_series([c.real for c in terms]), acb_series([c.imag for c in terms])
