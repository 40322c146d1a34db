"""A function beside a singular point or an infinite end, from the expansions of formulas/ends.

Every limit on a range is taken here.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from flint import acb, arb, ctx

from ..formulas.balls import Program
from ..formulas.ends.arithmetic import Expansion, gather
from ..formulas.ends.coefficients import Unproved, ball
from ..formulas.ends.elementary import absolute
from ..formulas.ends.expander import Expander, expander_for, side_of
from ..formulas.ends.monomials import UNIT, Monomial, Term
from ..formulas.exact import rewrite
from ..formulas.parser import call
from ..formulas.reading import End
from ..formulas.taylor_models import has_model
from ..formulas.tree import ZERO, Node, constant, fold, variable, walk
from ..formulas.values import certified, held
from ..number import InputError, around, enclose, to_arb, working_precision
from .cells import (
    INFINITY,
    UNKNOWN,
    Cell,
    Enclosure,
    Side,
    ball_of_end,
    bits_for,
    hull,
    is_finite,
    middle,
)
from .constants import is_zero, is_zero_on
from .function import Function
from .removable import as_fraction

_LENGTHS = (4, 12, 36)  # tuned: the longest is slow, and only for terms that have all cancelled
_NARROWEST_FOR_LONG = 2.0**-16  # tuned: if the longest has failed until here, it is not tried again
_WIDEST = 0.75  # proved: an expansion needs ε < 1
_MOST_KINKS = 3  # tuned: each absolute value of unknown sign doubles the work
_FAINT = 2.0**-64  # tuned: an oscillation that has cancelled but for rounding

NO_VALUE = Enclosure(INFINITY, -INFINITY, is_never_zero=True)  # the empty set


def _union(*parts: Enclosure) -> Enclosure:
    low, high = min(part.low for part in parts), max(part.high for part in parts)
    return Enclosure(low, high, is_never_zero=all(part.is_never_zero for part in parts))


@lru_cache(maxsize=64)
def near_ends(f: Function, cell: Cell) -> Enclosure:
    """Return bounds on a cell, from the leading terms at each face that is not ordinary."""
    bits, found = bits_for(cell) + 64, UNKNOWN
    with working_precision(bits):
        for axis, side in enumerate(cell):
            for end, other, direction in ((side.low, side.high, 1), (side.high, side.low, -1)):
                epsilon = _reach(end, other, bits)
                if not 0 < epsilon < _WIDEST or _is_ordinary(f, cell, axis, end):
                    continue
                if (line := _along_one_side(f, cell, axis)) is None:
                    continue
                beside = _beside(line, side, end, direction, epsilon.upper())
                found = found.within(_union(beside, value_at(line, [end], bits)))
    return found


def value_at(f: Function, point: Sequence[End], bits: int) -> Enclosure:
    """Return bounds on the value at a point, or `NO_VALUE` if it is proved to have none."""
    if not all(isinstance(x, Node) for x in point):
        return NO_VALUE
    tree = f.tree_at(list(map(constant, point)))
    try:
        value = enclose(certified(tree, "a formula"), 4 * bits)
    except InputError:
        return NO_VALUE if _has_no_value(tree) else UNKNOWN
    if not value.is_finite():
        return UNKNOWN
    if value.contains(0) and is_zero(tree):
        value = arb(0)
    return Enclosure(value.lower(), value.upper(), is_never_zero=not value.contains(0))


def with_expanded_parts(f: Function, way: int, start: int, length: int) -> Node:
    """Expand, for way·x >= start, each least part of a formula in which exponentials cancel."""
    (name,), parts = f.names, {}
    expander = Expander(name, side_of(way * math.inf, way), 1 / arb(start), length)
    for node in walk(f.tree, stop=lambda node: not node.variables):
        with suppress(Unproved):
            args = map(expander.expand, node.args)
            is_wanted = node.variables and (has_model(node) or not all(map(_is_plain, args)))
            if is_wanted and _is_plain(a := expander.expand(node)):
                parts[node] = _as_formula(a, way * variable(name))
    return rewrite(f.tree, parts) if parts else f.tree


def _is_plain(a: Expansion) -> bool:
    """Tell whether an expansion is real, with no exponential, and oscillates only faintly."""
    return a.is_real and all(
        a.scale.modulus(m)[0] is None
        and (m[0] is None or isinstance(c, acb) or abs(ball(c)) < _FAINT)
        for m, c in a.terms
    )


def _as_formula(a: Expansion, size: Node) -> Node:
    total = ZERO
    for m, c in a.terms:
        # Lemma 18.13: at each point the function is this sum, for some coefficients in the balls.
        values = ball(c).real if m[0] is None else around(abs(ball(c)))
        _, p, q = a.scale.modulus(m)
        total += held(variable("c"), {"c": acb(values)}) * (size**-p * call("log", size) ** q)
    return total


def _has_no_value(tree: Node) -> bool:
    """Confirm that a tree is undefined, whatever the values of the unknown numbers in it."""
    values = Program(tree).values({})
    if values[tree].is_finite():  # it is complex
        return False
    if not any(node.name == "certified" for node in walk(tree)):
        return True
    for node in walk(tree, stop=lambda node: node.name == "_where"):
        is_exact = all(values[arg].is_finite() and values[arg].is_exact() for arg in node.args)
        if not values[node].is_finite() and is_exact:
            return True
        if node.name == "/" and values[node.args[1]].is_zero():
            return True
    return False


def _along_one_side(f: Function, cell: Cell, axis: int) -> Function | None:
    """Return the function of one variable, with the others as unknown constants, if finite."""
    names, sides = f.names[:axis] + f.names[axis + 1 :], cell[:axis] + cell[axis + 1 :]
    if not is_finite(sides):
        return None
    others = dict(zip(names, map(acb, hull(sides, ctx.prec)), strict=True))
    return Function(held(f.tree, others), [f.names[axis]]) if others else f


def _reach(end: End, other: End, bits: int) -> arb:
    """Return the ε for which (0, ε] covers a side, in the distance or in 1/|x|."""
    if not isinstance(other, Node):
        return INFINITY
    if isinstance(end, Node):
        return abs(ball_of_end(other, bits) - ball_of_end(end, bits))
    return (1 if end > 0 else -1) / ball_of_end(other, bits)


def _is_ordinary(f: Function, cell: Cell, axis: int, end: End) -> bool:
    """Guess that a face is smooth, and in one variable no zero, so that no expansion is needed."""
    if not isinstance(end, Node):
        return False
    point = list(map(to_arb, middle(cell)))
    point[axis] = ball_of_end(end, ctx.prec)
    value, slope = f.along(point, [1] * len(cell), 2)
    return slope.is_finite() and (len(cell) > 1 or not value.contains(0))


def _beside(f: Function, side: Side, end: End, direction: int, epsilon: arb) -> Enclosure:
    """Return bounds on a side without this end, from ever longer expansions."""
    found, may_be_long = UNKNOWN, epsilon > _NARROWEST_FOR_LONG
    for length in _LENGTHS:
        if length == _LENGTHS[-1] and not may_be_long:
            break
        try:
            expander = expander_for(f.tree, f.names[0], side_of(end, direction), epsilon, length)
            cases = [expander.expand(tree).stripped() for tree in _cases(expander, f.tree)]
            if not any(map(_needs_more_terms, cases)):
                return _union(*map(_bounds, cases))
            series = [case.terms for case in cases if case.terms]
            if any(q < 0 for *_, ((_, _, q), _) in series):  # a logarithm is in a divisor
                may_be_long = False
                if signed := _by_one_fraction(expander, f.tree):
                    return signed
            elif not all(isinstance(c, acb) for (_, c), *_ in series):  # not all has cancelled
                may_be_long = False
            elif is_zero_on(f.tree, f.names, [side]):  # and the expansion shows that it is defined
                other = side.high if direction > 0 else side.low
                return _union(Enclosure(arb(0), arb(0)), value_at(f, [other], bits_for((side,))))
            with suppress(Unproved):
                found = _union(*map(_bounds, cases))
        except Unproved:
            may_be_long = False
    return found


def _by_one_fraction(expander: Expander, tree: Node) -> Enclosure | None:
    """Find the sign of a numerator and a denominator, since 1/(c - ln t) is an endless series."""
    above, below = (expander.expand(part).sign() for part in fold(tree, as_fraction))
    if not (above and below):
        return None
    low, high = (arb(0), INFINITY) if above == below else (-INFINITY, arb(0))
    return Enclosure(low, high, is_never_zero=True)


def _cases(expander: Expander, tree: Node, depth: int = _MOST_KINKS) -> list[Node]:
    """Return trees of which one is the function at each point: an oscillating |g| is g or -g."""
    for node in walk(tree) if depth else ():
        if node.name == "abs" and node.variables:
            inner = expander.expand(node.args[0])
            if inner.is_real and _by_phase(inner).keys() - {UNIT}:
                trees = (rewrite(tree, {node: way * node.args[0]}) for way in (1, -1))
                return [case for signed in trees for case in _cases(expander, signed, depth - 1)]
    return [tree]


def _needs_more_terms(a: Expansion) -> bool:
    """Tell whether it is the remainder that hides the sign."""
    if not a.is_real or all(e.sign() is not None for e in _envelopes(a)):
        return False
    exact = Expansion([(m, c) for m, c in a.terms if not isinstance(c, acb)], True, a.scale)
    return all(e.sign() is not None for e in _envelopes(exact.stripped()))


def _by_phase(a: Expansion) -> dict[Monomial, list[Term]]:
    """Write an expansion as Σ B exp(iφ), and return the terms of each B."""
    amplitudes = defaultdict(list)
    for m, c in a.terms:
        size = a.scale.modulus(m)
        amplitudes[a.scale.over(m, size)].append((size, c))
    return amplitudes


def _envelopes(a: Expansion) -> list[Expansion]:
    """Return expansions that do not oscillate, between which a real one lies."""
    amplitudes = _by_phase(a)
    mean = amplitudes.pop(UNIT, [])
    if not amplitudes or not mean:
        return [a]
    # Lemma 18.13: A + Σ B exp(iφ) is within Σ |B| of the real part of A.
    lower = upper = gather(mean, False, a.scale).part("re")
    for terms in amplitudes.values():
        amplitude = gather(terms, False, a.scale)
        try:
            size = absolute(amplitude)
        except Unproved:
            m, factor = amplitude.leading()
            size = Expansion([(m, acb(factor.abs_upper()))], True, a.scale)
        lower, upper = lower - size, upper + size
    return [lower.stripped(), upper.stripped()]


def _bounds(a: Expansion) -> Enclosure:
    if not a.is_real:
        raise Unproved
    envelopes = _envelopes(a)
    low, high = envelopes[0].bounds()[0], envelopes[-1].bounds()[1]
    low, high = (low if low.is_finite() else -INFINITY), (high if high.is_finite() else INFINITY)
    below, above = envelopes[0].sign(), envelopes[-1].sign()
    if below in (0, 1):
        low = max(low, arb(0))
    if above in (0, -1):
        high = min(high, arb(0))
    return Enclosure(low, high, is_never_zero=below == 1 or above == -1)
