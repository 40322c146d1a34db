"""Enclosures of a formula's values at a format's numbers (docs/proofs/sweeps.md).

A block of evenly spaced inputs gets a Taylor model (Makino and Berz 2003), made once in Arb and
evaluated in doubles by Horner's rule. Where there is none, each input gets a ball.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ...formulas.bulk import Floats, round_doubles
from ...formulas.calculus import guards, is_extension, is_undefined
from ...formulas.ieee import asymptote, sign_beyond
from ...formulas.intervals import Interval, Value
from ...formulas.names import DISPUTED
from ...formulas.table import FUNCTIONS
from ...formulas.tree import Node, constant, fold
from ...number import TooCostly, Undecided, working_precision
from ...number.balls import magnitude
from ...number.resources import request, short_budget
from ...ranges.function import Function
from .patterns import Patterns

_BITS = 448  # tuned: tells 1 + x^2 from 1 at the least float32, at little cost beside Python
_FEWER_BITS = 256  # tuned: for the higher degree, whose products are far slower with more
_ACCURACY = 44  # tuned: more bits make blocks shorter, and fewer send more inputs to Arb
_DEGREES = 6, 12  # tuned: the higher makes blocks longer, and each model and input dearer
_SHORT_BLOCK = 2**17  # tuned: up to this length, longer blocks save more than the degree costs
_NEGLIGIBLE = 2.0**-8  # tuned: of the tolerance; dropping more terms is quicker, and less exact
_FAR = 4.0  # tuned: nearer to zero, an expansion at infinity is not worth its cost
_TINY = 2.0**-800  # proved: above all underflow in Horner's rule, and itself safe from it
_ROUNDOFF = 2.0**-53


class Enclosure(NamedTuple):
    """Each true value less its `centre`, a number of the format, lies from `low` to `high`.

    `side` is 1 or -1 where that difference is known to have this sign, and else 0. It is also the
    sign of a true zero. A centre beyond the format's range stands for an infinity.
    """

    centre: Floats
    low: Floats
    high: Floats
    side: NDArray[Any]


class Model(NamedTuple):
    """At the pattern `middle` + i, the true value less `centre` + p(i) lies from `low` to `high`.

    This holds for p as `polynomial` computes it. `side` is as in an `Enclosure`, and `sign` is the
    same for the value itself. A model with no coefficients is flat.
    """

    centre: float
    low: float
    high: float
    side: int = 0
    sign: int = 0
    middle: int = 0
    coefficients: Sequence[float] = ()

    def polynomial(self, steps: Floats) -> Floats:
        """Return p at these values of i."""
        constant_term, *others = self.coefficients
        if not others:
            return np.full(len(steps), constant_term)
        total = steps * others.pop()
        for coefficient in reversed(others):
            total += coefficient
            total *= steps
        total += constant_term
        return total

    def at(self, values: Floats, patterns: Patterns) -> Enclosure:
        """Return the enclosures for these values of p, each about its own nearest number."""
        centres = round_doubles(self.centre + values, patterns.format, overflows=False)
        # Lemma 23.5: both steps are rounded outwards.
        low = add(add(add(self.centre, -centres, -1), values, -1), self.low, -1)
        high = add(add(add(self.centre, -centres, 1), values, 1), self.high, 1)
        side = np.where(centres == self.centre, self.side, np.where(centres == 0, self.sign, 0))
        return Enclosure(centres, low, high, side)


NO_VALUE = Model(math.nan, math.nan, math.nan)


def add(a: Floats | float, b: Floats | float, direction: int) -> Floats:
    """Return a + b rounded up or down, by the exact error of Knuth's TwoSum."""
    total = np.add(a, b)
    share = total - a
    error = (a - (total - share)) + (b - share)
    return np.where(error * direction > 0, np.nextafter(total, direction * math.inf), total)


class Truth:
    """A formula of one variable, to be enclosed at the numbers of a format."""

    def __init__(self, tree: Node, name: str, patterns: Patterns) -> None:
        self._f, self._name, self._patterns = Function(tree, [name]), name, patterns
        self.tolerance = 2.0 ** (patterns.precision - _ACCURACY)  # in ulps
        self._asymptote, self._side_beyond = cache(self._find_asymptote), cache(self._find_side)

    def on(self, block: range) -> Model | None:
        """Return a model of evenly spaced inputs that is within the tolerance, or `NO_VALUE`."""
        first = self._patterns.number(block[0])
        binade = math.copysign(2.0 ** (math.frexp(first)[1] - 1), first)
        with suppress(TooCostly, Undecided), request(), working_precision(_BITS):
            model = self._model(self._f, arb(0), block)
            if model is None and abs(first) >= _FAR and (far := self._asymptote(binade)):
                model = self._model(*far, block)
                if model is NO_VALUE:
                    return None
            if model and not (model.coefficients or model.side) and model.low < model.high:
                return model._replace(side=self._side_beyond(model.centre, binade))
            return model
        return None

    def of_balls(self, balls: list[arb]) -> Enclosure:
        """Return the enclosures that balls give; NaN for one that is not finite."""
        top = self._patterns.overflow
        with working_precision(_BITS):
            rough = np.fromiter(map(float, balls), float, len(balls))
            for i in np.flatnonzero(abs(rough) > top):
                balls[i] = arb(math.copysign(top, rough[i])) if abs(balls[i]) > top else arb("nan")
                rough[i] = float(balls[i])
            centres = round_doubles(rough, self._patterns.format, overflows=False)
            offsets = [ball - x for ball, x in zip(balls, centres.tolist(), strict=True)]
            low, high, side = np.array(list(map(_ends, offsets))).T
        return Enclosure(centres, low, high, side)

    def _model(self, f: Function, error: arb, block: range) -> Model | None:
        """Return a model of what differs from f by at most `error`."""
        values = f.ranges.values({self._name: self._ends_of(block)})
        if _has_no_real_value(f.tree, values):
            return NO_VALUE
        span = values[f.tree]
        if not isinstance(span, Interval):
            return self._taylor(f, error, block)
        span = Interval((span.low - error).lower(), (span.high + error).upper())
        if flat := self._flat(span):
            return flat
        model = self._taylor(f, error, block)
        return model and model._replace(side=_side(span, model.centre), sign=_side(span, 0))

    def _ends_of(self, block: range) -> tuple[arb, arb]:
        return arb(self._patterns.number(block[0])), arb(self._patterns.number(block[-1]))

    def _flat(self, span: Interval) -> Model | None:
        top = self._patterns.overflow
        if span.low >= top or span.high <= -top:
            return Model(top if span.low > 0 else -top, 0.0, 0.0)
        if not span.size() < top:
            return None
        centre = self._nearest(span.ball())
        low, high = _ends(span.low - centre)[0], _ends(span.high - centre)[1]
        if high - low > _NEGLIGIBLE * self.tolerance * self._patterns.unit(centre):
            return None
        return Model(centre, low, high, _side(span, centre))

    def _taylor(self, f: Function, error: arb, block: range) -> Model | None:
        if self._patterns.dtype != "float32":  # a binade of 16-bit numbers is cheaper in balls
            return None
        first, last = self._ends_of(block)
        middle, half_width = block[len(block) // 2], len(block) // 2
        x, step = arb(self._patterns.number(middle)), (last - first) / (len(block) - 1)
        is_short = len(block) <= _SHORT_BLOCK and abs(first) > 2.0**-20
        degree, bits = (_DEGREES[1], _FEWER_BITS) if is_short else (_DEGREES[0], _BITS)
        with working_precision(bits):
            # Lemma 23.4: Lagrange's remainder, from the next coefficient anywhere in the block.
            hull = first.union(last)
            error += f.along([hull], [step * half_width], degree + 2)[-1].abs_upper()
            if not error.is_finite():
                return None
            terms = f.along([x], [step], degree + 1)
        sizes = [abs(term) * half_width**k for k, term in enumerate(terms)]
        if not sum(sizes) < 4 * self._patterns.overflow:
            return None
        least = float((sizes[0] - sum(sizes[1:])).max(0).lower())
        allowed = self.tolerance * self._patterns.unit(least)
        centre = self._nearest(terms[0])
        terms[0] -= centre
        while len(terms) > 1 and sizes[-1] < _NEGLIGIBLE * allowed:
            error += sizes.pop()  # Lemma 23.4: a term that is left out
            terms.pop()
        coefficients = [float(term) for term in terms]
        for k, (term, coefficient) in enumerate(zip(terms, coefficients, strict=True)):
            error += abs(term - coefficient) * half_width**k  # Lemma 23.4: its radius and rounding
        error += _horner_error(coefficients, half_width)
        if not error < allowed:
            return None
        bound = _ends(error)[1]
        return Model(centre, -bound, bound, middle=middle, coefficients=coefficients)

    def _nearest(self, ball: arb) -> float:
        rough = np.array(float(ball))
        return float(round_doubles(rough, self._patterns.format, overflows=False))

    def _find_asymptote(self, binade: float) -> tuple[Function, arb] | None:
        with suppress(TooCostly, Undecided), short_budget():
            if found := asymptote(self._f.tree, self._name, binade):
                return Function(found[0], [self._name]), found[1]
        return None

    def _find_side(self, centre: float, binade: float) -> int:
        """No ball shows that erf(1e9) is below 1, though the size of its ulp depends on that."""
        with suppress(TooCostly, Undecided), short_budget():
            return sign_beyond(self._f.tree - constant(centre), self._name, binade) or 0
        return 0


def _horner_error(coefficients: list[float], half_width: int) -> arb:
    """Bound the rounding of Horner's rule at whole |i| <= half_width (Higham 2002, 5.1)."""
    size = sum((abs(arb(a)) * half_width**k for k, a in enumerate(coefficients)), arb(0))
    last_bit = min((int(arb(a).man_exp()[1]) for a in coefficients if a), default=0)
    # Lemma 23.4: multiples of one power of two, below 2^53 times it, are computed exactly.
    if magnitude(size.upper()) <= last_bit + 53:
        return arb(0)
    return 2 * len(coefficients) * _ROUNDOFF * size + _TINY  # Lemma 23.4


def _ends(ball: arb) -> tuple[float, float, int]:
    """Return doubles below and above a ball, and its sign if it has one."""
    middle, side = float(ball), 1 if ball > 0 else -1 if ball < 0 else 0
    if ball == middle:
        return middle, middle, side
    # Lemma 23.5: the radius, and the roundings of it, of the middle and of their sum.
    radius = (float(ball.rad()) + abs(middle) * 4 * _ROUNDOFF) * (1 + 8 * _ROUNDOFF) + _TINY
    return middle - radius, middle + radius, side


def _side(span: Interval, level: float) -> int:
    return 1 if span.low > level else -1 if span.high < level else 0


def _has_no_real_value(root: Node, values: dict[Node, Value]) -> bool:
    """Tell whether the ranges of a tree's nodes prove it complex or undefined all over a box."""
    if isinstance(value := values[root], Interval):
        return False
    if isinstance(value, acb) and value.is_finite():
        return not value.imag.contains(0)

    def sign(node: Node) -> int:
        return _side(span, 0) if isinstance(span := values.get(node), Interval) else 0

    def step(node: Node, are_undefined: list[bool]) -> bool:
        if is_undefined(node):
            return node.name != "_outside" or node.args[0].data not in DISPUTED
        if node.name not in FUNCTIONS or is_extension(node):
            return False
        if node.name == "_where":
            return sign(node.args[0]) != 0 and are_undefined[1 if sign(node.args[0]) > 0 else 2]
        cuts = guards(node)[0] if FUNCTIONS[node.name].confined else []
        return any(are_undefined) or any(sign(cut) < 0 for cut in cuts)

    return fold(root, step)
