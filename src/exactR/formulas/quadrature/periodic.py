"""Integrals with periodic factors, folded onto one period (Lemma 7.15)."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import reduce

from flint import acb, arb, fmpq
from gmpy2 import mpq

from ...number import around, to_arb, to_mpq
from ...number.rationals import is_whole
from ..balls import ball_of, program_of
from ..ends import coefficients
from ..ends.coefficients import NoRule, Unproved
from ..ends.expander import Expander, side_of
from ..ends.monomials import UNIT
from ..exact import rewrite, substitute
from ..identities import expanded, proved_rational
from ..parser import call
from ..regions import Region, box_of, is_rational_step, slope_of
from ..tree import ONE, ZERO, Node, constant, fold, make, variable, walk
from ..values import held
from .cells import Diverges, Obstacle

Enclose = Callable[[Region], arb]
_Terms = list[tuple[Node, Node]]

_PERIODIC = ("sin", "cos", "floor")
_MOST_TERMS = 64  # tuned: of a product that is multiplied out, against the time of their expansions
_PHASE = variable("#phase")
_FEWEST_PERIODS = 8  # tuned: fewer are quicker to integrate than to fold
_MOST_PERIODS = 200  # tuned: that the cells may have to follow before a tail is folded


def folded(region: Region, bits: int, enclose: Enclose) -> arb | None:
    """Return an integral if folding serves it, by way of some that `enclose` takes; else None."""
    nodes = program_of(region.tree).nodes
    if not any(node.name in _PERIODIC and node.variables for node in nodes):
        return None
    (axis,) = region.ranges
    # Expansions do better on sums and products of sines and cosines.
    outer = walk(region.tree, stop=lambda node: not is_rational_step(node))
    inner = [arg for node in outer if not is_rational_step(node) for arg in node.args]
    inner += [node.args[1] for node in nodes if node.name == "/"]
    phases = [n.args[0] for n in walk(*inner) if n.name in _PERIODIC]
    phases += [node.args[0] for node in nodes if node.name == "floor"]
    for which, end in enumerate(box_of(region.ranges)[axis]):
        if not all(program_of(phase)({axis: end}).is_finite() for phase in phases):
            with suppress(Unproved):
                return _with_periodic_end(region, which, bits, enclose)
    return _over_many_periods(region, enclose)


def _over_many_periods(region: Region, enclose: Enclose) -> arb | None:
    """Integrate a periodic function over a long finite range; None if this is none."""
    ((axis, (low, high)),) = region.ranges.items()
    parts = list(walk(region.tree, stop=lambda node: node.name in ("sin", "cos")))
    if variable(axis) in parts or isinstance(low, float) or isinstance(high, float):
        return None
    slopes = [slope_of(n.args[0], axis) for n in parts if n.name in ("sin", "cos") and n.variables]
    if not slopes or None in slopes:
        return None
    turns = ball_of((high - low) * slopes[0]).abs_lower() / (2 * arb.pi())
    if turns < _FEWEST_PERIODS or (period := _common([2 * make("pi") / a for a in slopes])) is None:
        return None
    count = int(to_mpq(ball_of((high - low) / period).real.lower()) - mpq(1, 2))
    if count < 2:
        return None
    one, rest = (
        region._replace(ranges={axis: (low, end)}) for end in (low + period, high - count * period)
    )
    return count * enclose(one) + enclose(rest)


def _with_periodic_end(region: Region, which: int, bits: int, enclose: Enclose) -> arb:
    """Integrate up to an end toward which periodic factors repeat for ever, or raise `Unproved`."""
    ((axis, ends),) = region.ranges.items()
    place, tree, period, parts = _with_phase(region.tree, axis, ends[which], 1 - 2 * which)
    pairs = _separated(tree, axis)
    outer = walk(tree, stop=lambda node: _PHASE.data not in node.variables)
    parts += [node for node in outer if node.variables == {axis}]
    probe = Expander(axis, side_of(math.inf, 1), arb((1, -32)), 2)
    if any(m[0] is not None for smooth, _ in pairs for m, _ in probe.expand(smooth).terms):
        raise Unproved

    def over_period(integrand: Node) -> arb:
        try:
            return enclose(Region.of(integrand, {_PHASE.data: (ZERO, period)}))
        except Obstacle:  # of one term, and so perhaps not of the whole
            raise NoRule from None

    low, high = box_of(region.ranges)[axis]
    count = 4
    while count < _MOST_PERIODS:
        count *= 2
        start = count * period
        edge = substitute(place, {axis: start})
        if low < ball_of(edge).real < high:
            head = region._replace(ranges={axis: (ends[0], edge) if which else (edge, ends[1])})
            try:
                tail, error = _tail(pairs, parts, axis, count, period, bits, over_period)
            except NoRule:
                raise
            except Unproved:
                continue
            except Diverges as proof:
                raise Diverges({axis: (low, high)[which]}, proof.reason) from None
            if error < abs(tail) * arb((1, -bits)) or 2 * count >= _MOST_PERIODS:
                return enclose(head) + tail + around(error)
    raise Unproved


def _with_phase(
    tree: Node, axis: str, end: Node | float, direction: int
) -> tuple[Node, Node, Node, list[Node]]:
    """Take as the variable a u that tends to infinity, and in which the phases are linear.

    Returns the old variable, the integrand with `_PHASE` for u in its periodic parts, a period, and
    the phases as they were written.
    """
    side, u = side_of(end, direction), variable(axis)
    expander = Expander(axis, side, arb((1, -32)), 3)
    nodes = (n for n in walk(tree) if n.name in _PERIODIC and n.variables)
    phases = {node: expander.expand(node.args[0]).stripped() for node in nodes}
    phases = {node: phase for node, phase in phases.items() if phase.is_large()}
    leaders = {phase.terms[0][0] for phase in phases.values()}
    if len(leaders) != 1 or (leader := leaders.pop())[0] is not None or leader[2]:
        raise Unproved
    power = 1 / mpq(leader[1]) if isinstance(end, Node) else -1 / mpq(leader[1])
    place = side.direction * u**power + (end if isinstance(end, Node) else ZERO)
    changes, periods = {u: place}, []
    written = {node: substitute(node.args[0], {axis: place}) for node in phases}
    for node, phase in phases.items():
        a, b = (dict(phase.terms).get(m, fmpq(0)) for m in (leader, UNIT))
        if isinstance(a, acb) or isinstance(b, acb) or not phase.is_real:
            raise Unproved
        a, b = coefficients.tree(a), coefficients.tree(b)
        if proved_rational(written[node] - (a * u + b), frozenset([axis])) != 0:
            raise Unproved
        changes[node] = make(node.name, a * _PHASE + b)
        if node.name == "floor":
            changes[node] += a * (u - _PHASE)
        periods.append((ONE if node.name == "floor" else 2 * make("pi")) / a)
    if (period := _common(periods)) is None:
        raise Unproved
    for node in phases:  # a floor with no jump inside the period is a constant there
        if node.name == "floor":
            step = next(n for n in walk(changes[node]) if n.name == "floor")
            first, last = (substitute(step.args[0], {_PHASE.data: at}) for at in (ZERO, period))
            if first.rational == 0 and last.rational == 1:
                changes[node] = rewrite(changes[node], {step: ZERO})
    changed = rewrite(tree, changes) * (abs(power) * u ** (power - 1))
    return place, changed, period, list(written.values())


def _separated(tree: Node, axis: str) -> _Terms:
    """Write a tree as a sum of products g P, with g free of `_PHASE` and P free of the axis."""

    def step(node: Node, args: list[_Terms | None]) -> _Terms | None:
        if len(node.variables) < 2:
            return [(node, ONE)] if axis in node.variables else [(ONE, node)]
        if node.name in ("+", "-") and axis not in (shorter := expanded(node)).variables:
            return [(ONE, shorter)]  # as in x - floor(x)
        periodic = [terms[0][1] for terms in args if terms and terms == [(ONE, terms[0][1])]]
        if len(periodic) == len(args):
            return [(ONE, make(node.name, *periodic, data=node.data))]
        if (first := args[0]) is None or (last := args[-1]) is None:
            return None
        if node.name in ("+", "-"):
            return first + (last if node.name == "+" else [(-g, p) for g, p in last])
        if node.name == "*":
            return times(first, last)
        if node.name == "/" and len(last) == 1:
            return times(first, [(1 / last[0][0], 1 / last[0][1])])
        if node.name == "abs" and len(first) == 1:
            return [(make("abs", first[0][0]), make("abs", first[0][1]))]
        n = node.args[-1].rational
        if node.name == "^" and n is not None and is_whole(n) and 0 < n < _MOST_TERMS:
            return reduce(times, [first] * int(n))
        return None

    def times(first: _Terms, second: _Terms) -> _Terms:
        if len(first) * len(second) > _MOST_TERMS:
            raise Unproved
        return [(g * h, p * q) for g, p in first for h, q in second]

    if (terms := fold(tree, step)) is None:
        raise Unproved
    return terms


def _common(periods: list[Node]) -> Node | None:
    """Return a positive common multiple of some real constants."""
    multiple = 1
    for period in periods[1:]:
        if (ratio := proved_rational(period / periods[0])) is None:
            return None
        multiple = math.lcm(multiple, int(ratio.numerator))
    return substitute(periods[0] * (multiple if ball_of(periods[0]).real > 0 else -multiple), {})


def _tail(
    pairs: _Terms,
    parts: list[Node],
    axis: str,
    count: int,
    period: Node,
    bits: int,
    over_period: Callable[[Node], arb],
) -> tuple[arb, arb]:
    """Return the integral of Σ g P past `count` periods, and the error of the expansions of g.

    The `parts` may have cancelled on the way, and must still have values there.
    """
    length = ball_of(period).real
    epsilon = (1 / (count * length)).upper()
    if not epsilon < 0.5:
        raise Unproved
    terms = 4 + int(bits / -math.log2(float(epsilon)))
    expander = Expander(axis, side_of(math.inf, 1), epsilon, terms)
    for part in parts:
        expander.expand(part)
    by_power, error = defaultdict[mpq, Node](lambda: ZERO), arb(0)
    for smooth, periodic in pairs:
        expansion = expander.expand(smooth)
        for m, c in expansion.stripped().terms:
            p = mpq(m[1])
            if not expansion.is_real or m[0] is not None or m[2] or (isinstance(c, acb) and p <= 1):
                raise Unproved
            if isinstance(c, acb):
                # Lemma 7.15: on each period the remainder is at most its bound at the start.
                total = to_arb(p).zeta(count) / length ** to_arb(p)
                error += abs(c) * total * over_period(make("abs", periodic))
            else:
                # A term that might diverge keeps its exact constant, so that it can cancel.
                factor = coefficients.tree(c) if p <= 1 else _leaf(coefficients.ball(c).real)
                by_power[p] += factor * periodic
    whole, shift = ZERO, count + _PHASE / period
    for p, periodic in sorted(by_power.items()):
        if p <= 1 and proved_rational(periodic) == 0:
            continue
        if p <= 1 and not (p > 0 and _has_no_mean(periodic, period)):
            # Lemma 7.15: the periods then add up like a harmonic series, or faster.
            if not over_period(periodic).contains(0):
                raise Diverges({}, "without bound")
            raise Unproved
        sums = -make("digamma", shift) if p == 1 else call("zeta", constant(p), shift)
        whole += periodic * sums / period**p
    return over_period(whole), error.upper()


def _leaf(ball: arb) -> Node:
    return held(_PHASE, {_PHASE.data: acb(ball)})


def _has_no_mean(periodic: Node, period: Node) -> bool:
    """Tell whether a shift or a reflection only changes the sign of a periodic function."""

    def is_negated(image: Node) -> bool:
        return proved_rational(periodic + substitute(periodic, {_PHASE.data: image})) == 0

    # The formula holds on one period only, as for sin(frac(x)), so each half needs its reflection.
    halves = (period / 2 - _PHASE, 3 * period / 2 - _PHASE)
    whole = (period - _PHASE, _PHASE + period / 2)
    return any(map(is_negated, whole)) or all(map(is_negated, halves))
