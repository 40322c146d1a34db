"""Forms of a term that agree with it at every whole index, and are smooth between (Lemma 22.1).

As written, (-x)^k and Γ(1/2 - k) are complex or have poles between whole k. With their signs taken
out as cos(πk), what is left can be expanded, or bounded on an interval.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

from flint import acb
from gmpy2 import mpq

from ...number import to_mpq
from ..balls import Program
from ..calculus import derivative
from ..exact import simplified, substitute
from ..parser import rule
from ..tree import ONE, UNDEFINED, ZERO, Node, constant, fold, make, replace, variable, walk

Signed = tuple[Node, Node]  # w and f, for (-1)^w f with a whole w

_I, _PI = make("I"), make("pi")
_IN_SEGMENT = 2 * make("_between") - 1
_IN_SQUARE = _IN_SEGMENT + _I * _IN_SEGMENT
_LONGEST_PERIOD = 12  # tuned: each residue adds a copy of the term
_HIGHEST_POWER = 8  # tuned: of a sum of sines that is multiplied out

# Lemma 22.2: functions whose first argument grows. u is some number of modulus at most 1.
_AT_LARGE_ORDER = {
    "lowergamma": "x^a/re(a)*u*exp(abs(x))",
    "uppergamma": "gamma(a) - x^a/re(a)*u*exp(abs(x))",
    "besselj": "(x/2)^a*rgamma(a + 1)*u*exp(abs(x))",
    "besseli": "(x/2)^a*rgamma(a + 1)*u*exp(abs(x))",
    "expint": "_where(re(x), u/re(a - 1), 0/0, 0/0)",
    "betainc": "_where(re(1 - x),"
    " x^a*u*abs((1 - x*_between)^(b - 1))/(re(a)*beta(a, b)), 0/0, 0/0)",
}


def linear(tree: Node, index: str) -> tuple[Node, Node] | None:
    """Return a and b if a tree is a k + b."""
    slope = derivative(tree, index)
    return None if index in slope.variables else (slope, substitute(tree, {index: ZERO}))


@lru_cache(maxsize=1024)
def is_whole_valued(tree: Node, index: str) -> bool:
    """Tell whether a tree is plainly an integer at every whole index."""
    if tree.name == "floor":
        return True
    if (degree := _degree(tree, index)) is None:
        return tree.name in ("+", "-", "*") and all(is_whole_valued(a, index) for a in tree.args)
    values = (substitute(tree, {index: constant(k)}).rational for k in range(degree + 1))
    return all(value is not None and value.denominator == 1 for value in values)


def smooth_form(term: Node, index: str, near: int) -> Node:
    """Return the term with its signs taken out, as suits the indices about `near`."""

    def value(tree: Node) -> acb:
        return Program(tree)({index: acb(near)})

    def joined(pair: Signed) -> Node:
        return _parity(pair[0], index) * pair[1]

    def step(node: Node, parts: list[Signed]) -> Signed:
        if not node.variables or not parts:
            return ZERO, node
        if node.name in ("*", "/"):
            return parts[0][0] + parts[1][0], make(node.name, parts[0][1], parts[1][1])
        if node.name == "^" and is_whole_valued(node.args[1], index):
            (sign, base), power = parts[0], node.args[1]
            if not base.variables and (ball := value(base)).contains(0):
                return sign * power, _power_near_zero(ball, power)
            if power.variables and value(base).real.mid() < 0:
                sign, base = sign + 1, -base
            return sign * power, ONE if base is ONE else make("^", base, power)
        args = list(map(joined, parts))
        if node.name == "^" and args[0] is ZERO:
            return ZERO, _power_near_zero(acb(0), args[1])
        if node.name in ("gamma", "rgamma", "rf") and not node.data:
            is_left = bool(args[0].variables) and value(args[0]).real.mid() < 0
            return _gammas(node.name, args, index, is_left)
        return ZERO, make(node.name, *args, data=node.data)

    return joined(fold(term, step))


def without_periodic_parts(term: Node, index: str) -> Node:
    """Write a term with parts such as mod(k, 3) or 1/(k + (-1)^k) as smooth terms times cosines."""
    periods = dict(_periodic_parts(term, index))
    period = math.lcm(*periods.values())
    if not periods or period > _LONGEST_PERIOD:
        return term
    k, total = variable(index), ZERO
    for r in range(period):
        part = _with_parts(term, {node: _on_residue(node, index, r) for node in periods})
        # Lemma 22.1: the mean of these cosines is 1 if the period divides k - r, and else 0.
        cosines = (make("cos", mpq(2 * m, period) * _PI * (k - r)) for m in range(1, period))
        total += sum(cosines, ONE) / period * part
    return total


def at_large_orders(term: Node, index: str, near: int) -> Node:
    """Put bounds in place of the functions whose order alone moves: no expansion knows those."""

    def step(node: Node, args: list[Node]) -> Node:
        moving = [i for i, arg in enumerate(args) if arg.variables]
        if node.name == "betainc" and moving == [1] and not node.data:
            return 1 - step(node, [args[1], args[0], 1 - args[2]])
        if node.name not in _AT_LARGE_ORDER or node.data or moving != [0]:
            return make(node.name, *args, data=node.data)
        order, balls = args[0], [Program(arg)({index: acb(near)}) for arg in args]
        if node.name.startswith("bessel") and balls[0].real < 0 and is_whole_valued(order, index):
            sign = make("^", -ONE, order) if node.name == "besselj" else ONE
            return sign * step(node, [-order, args[1]])
        is_real = all(ball.imag.is_zero() for ball in balls)
        names = {"a": order, "b": args[1], "x": args[-1]}
        bound = replace(
            rule(_AT_LARGE_ORDER[node.name]), names | {"u": _IN_SEGMENT if is_real else _IN_SQUARE}
        )
        switch = (order if is_real else make("re", order)) - 1  # a switch must be proved real
        return make("_where", switch, bound, make(node.name, *args), UNDEFINED)

    return fold(term, step)


def for_wide_blocks(form: Node) -> Node:
    """Return a form whose bounds on a long block are tight, where Arb's own are slow or useless."""

    def step(node: Node, args: list[Node]) -> Node:
        node = make(node.name, *args, data=node.data)
        moving = [i for i, arg in enumerate(args) if arg.variables]
        if node.name == "^" and moving == [0] and args[0].name == "gamma" and not args[0].data:
            conditions, (x,) = list(args[0].args), args[0].args
            value = make("exp", args[1] * make("loggamma", x))
        elif node.data or not moving or len(args) - 1 in moving:
            return node
        elif node.name in ("lowergamma", "uppergamma"):  # Lemma 22.2
            conditions, value = args, make("gamma", args[0]) * make("_between")
        elif node.name == "betainc":
            conditions, value = [*args, 1 - args[2]], make("_between")
        else:
            return node
        for positive in conditions:
            value = make("_where", positive, value, node, node)
        return value

    return fold(form, step)


@lru_cache(maxsize=1024)
def fourier_modes(tree: Node, index: str) -> dict[Node, Node]:
    """Return each θ and g of a form Σ exp(iθk) g(k), where no g has a factor sin(ak + b)."""

    def gathered(pairs: Iterator[tuple[Node, Node]]) -> dict[Node, Node]:
        total: dict[Node, Node] = {}
        for angle, g in pairs:
            total[angle] = total.get(angle, ZERO) + g
        return total

    def times(a: dict[Node, Node], b: dict[Node, Node]) -> dict[Node, Node]:
        # A factor 0 is kept, since the other may be undefined.
        return gathered(
            (simplified(s + t, list((s + t).args)), make("*", f, g) if ZERO in (f, g) else f * g)
            for s, f in a.items()
            for t, g in b.items()
        )

    def step(node: Node, parts: list[dict[Node, Node]]) -> dict[Node, Node]:
        if node.name in ("sin", "cos") and node.variables and (line := linear(node.args[0], index)):
            up, down = (make("exp", sign * _I * line[1]) / 2 for sign in (1, -1))
            halves = (up, down) if node.name == "cos" else (-_I * up, _I * down)
            return gathered(zip((line[0], -line[0]), halves, strict=True))
        if all(part.keys() == {ZERO} for part in parts):
            return {ZERO: node}
        first, last = parts[0], parts[-1]
        if node.name in ("+", "-"):
            signed = ((t, g if node.name == "+" else -g) for t, g in last.items())
            return gathered(iter([*first.items(), *signed]))
        if node.name in ("*", "/"):
            return times(first, last if node.name == "*" else {ZERO: 1 / node.args[1]})
        if node.name == "^" and node.args[1].rational in range(1, _HIGHEST_POWER + 1):
            total = first
            for _ in range(int(node.args[1].data) - 1):
                total = times(total, first)
            return total
        return {ZERO: node}

    return fold(tree, step)


def _degree(tree: Node, index: str) -> int | None:
    """Return a bound on the degree of a polynomial in the index with rational coefficients."""

    def step(node: Node, degrees: list[int | None]) -> int | None:
        if not degrees:
            return 0 if node.name == "number" else 1 if node is variable(index) else None
        first, last = degrees[0], degrees[-1]
        if first is None or last is None:
            return None
        if node.name in ("+", "-", "*"):
            return first + last if node.name == "*" else max(first, last)
        if node.name == "^" and node.args[1].rational in range(_HIGHEST_POWER):
            return first * int(node.args[1].data)
        return first if node.name == "/" and last == 0 else None

    return fold(tree, step)


def _parity(power: Node, index: str) -> Node:
    """Return (-1)^power for a whole power."""
    line = linear(power, index)
    if line is None or line[0].rational is None or line[1].rational is None:
        return make("cos", _PI * power)
    sign = constant(-1 if line[1].data % 2 else 1)
    return sign * make("cos", _PI * variable(index)) if line[0].data % 2 else sign


def _power_near_zero(base: acb, power: Node) -> Node:
    """Return a bound on a positive power of a constant that may be zero, and has no logarithm."""
    unit = _IN_SEGMENT if base.imag.is_zero() else _IN_SQUARE
    bound = ZERO if base.is_zero() else unit * constant(to_mpq(base.abs_upper())) ** power
    return make("_where", power, bound, UNDEFINED, UNDEFINED)


def _gammas(name: str, args: list[Node], index: str, is_left: bool) -> Signed:
    """Return Γ, 1/Γ or a rising factorial in terms of Γ at arguments that are not negative."""

    def tidy(tree: Node) -> Node:
        line = linear(tree, index)
        return tree if line is None else line[0] * variable(index) + line[1]

    x, sign = args[0], ZERO
    if name == "rf":
        if is_left and is_whole_valued(args[1], index):
            x, sign = 1 - x - args[1], args[1]
        return sign, make("gamma", tidy(x + args[1])) * make("rgamma", tidy(x))
    line = linear(x, index)
    if not is_left or line is None or not is_whole_valued(line[0], index):
        return ZERO, make(name, x)
    # The reflection formula, with sin π(c + w) = (-1)^w sin πc.
    sine = make("rgamma", line[1]) * make("rgamma", 1 - line[1])
    if name == "gamma":
        return line[0] * variable(index), make("rgamma", 1 - x) / sine
    return line[0] * variable(index), make("gamma", 1 - x) * sine


def _periodic_parts(term: Node, index: str) -> Iterator[tuple[Node, int]]:
    """Yield floors of linear functions, and signs that are no plain factors, with periods."""
    is_hidden = any(
        _sign_period(part, index) for g in fourier_modes(term, index).values() for part in walk(g)
    )
    for node in walk(term):
        if node.name == "floor" and node.variables and (line := linear(node.args[0], index)):
            if (slope := line[0].rational) is not None:
                yield node, int(slope.denominator)
        elif is_hidden and (period := _sign_period(node, index)):
            yield node, period


def _with_parts(tree: Node, parts: dict[Node, Node]) -> Node:
    """Replace parts. `rewrite` would cancel two equal bounds that stand for different functions."""
    return fold(tree, lambda node, args: parts.get(node) or make(node.name, *args, data=node.data))


def _on_residue(part: Node, index: str, residue: int) -> Node:
    """Return a floor or a sign, for indices that differ from this one by its periods."""
    at = {index: constant(residue)}
    if part.name == "floor":
        return substitute(part, at) + derivative(part.args[0], index) * (variable(index) - residue)
    return _parity(substitute(part.args[0].args[1], at), index)


def _sign_period(node: Node, index: str) -> int | None:
    """Return a period of cos(πw), for a whole polynomial w."""
    if node.name != "cos" or node.args[0].args[:1] != (_PI,) or node.args[0].name != "*":
        return None
    power = node.args[0].args[1]
    degree = _degree(power, index)
    # Lemma 22.1: C(k, j) mod 2 has as a period each power of two above j.
    return 1 << degree.bit_length() if degree and is_whole_valued(power, index) else None
