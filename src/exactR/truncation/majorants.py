"""Bounds on a series' remainders at all large orders: by telescoping, and after Abel and Lagrange.

Each test is an inequality in the order n and in x, with no sum in it (Lemmas 22.9 and 22.11).
"""

import math
from collections.abc import Iterator
from functools import cached_property

from gmpy2 import mpq

from ..formulas.calculus import derivative
from ..formulas.parser import call
from ..formulas.summation.forms import linear
from ..formulas.tree import ZERO, Node, constant, make, variable
from ..ranges.cells import Box, Side
from .factors import OrderRegion
from .remainders import Terms

_PI = make("pi")


class Majorants:
    """The remainders of orders from `order` on, which is not below the first index, on a range."""

    def __init__(self, terms: Terms, order: int, over: Box) -> None:
        self.terms, self.order, self._over = terms, order, over
        self._index, self._n = terms.index, variable(terms.index)
        self.region = OrderRegion(
            {terms.index: Side(constant(order), math.inf), **over}, terms.index
        )

    def candidates(self) -> Iterator[Node]:
        """Yield bounds after Leibniz, Abel, d'Alembert and Raabe, for `proves` to try."""
        if self.order > self.terms.high:
            yield ZERO
            return
        size, angle = self.amplitude
        if angle is not None:
            yield size if angle is _PI else size / call("abs", call("sin", angle / 2))
        steps = self._n + max(1 - self.order, 0)
        # tuned: a larger multiple serves more series, and leaves more orders to check one by one
        yield from (factor * size for factor in (2, 16, 2 * steps, 1024, 64 * steps))

    def proves(self, bound: Node) -> bool:
        """Prove that the series converges, and that no remainder is above a bound."""
        if self.order > self.terms.high:
            return self.region.holds(bound) and self.region.is_regular(bound, self._index)
        trees = (bound, self.terms.tree)  # Lemma 22.8
        return self._passes(bound) and all(self.region.is_regular(t, self._index) for t in trees)

    def shifted(self, tree: Node, step: int = 1) -> Node:
        """Return a formula at a later order."""
        return self.terms.put(tree, self._n + step)

    @cached_property
    def amplitude(self) -> tuple[Node, Node | None]:
        """A bound g on the term's size; and θ, if the term is ±g sin(θk + φ) for ever."""
        size, factors = self.region.split(self.terms.tree)
        angles: list[Node | None] = []
        for factor in factors:
            if factor is constant(-1) ** self._n:
                angles.append(_PI)
            elif factor.name in ("sin", "cos") and self.region.is_real(*factor.args):
                line = linear(factor.args[0], self._index)
                angles.append(line[0] if line else None)
            else:
                size *= call("abs", factor)
                angles.append(None)
        sines = [angle for angle in angles if angle is not _PI]
        if not angles or len(sines) > 1 or None in sines or self.terms.high < math.inf:
            return size, None
        return size, sum(filter(None, angles), ZERO)

    def lagrange(self) -> Node | None:
        """Return Taylor's bound, if the series is a mean of those of exp or of cos."""
        size, angle = self.amplitude
        if (ratio := self._ratio(size)) is None:
            return None
        z, upper, lower = ratio
        if (extra := len(lower) - len(upper)) not in (1, 2):
            return None
        # Lemma 22.11: (a)_j / (b)_j are the moments of a law on [0, 1], if 0 < a <= b.
        pairs = zip(sorted([*upper, *(mpq(1), mpq(1, 2))[:extra]]), sorted(lower), strict=True)
        if not all(0 < a <= b for a, b in pairs):
            return None
        if angle is _PI or (extra == 1 and angle and self.region.holds(-call("cos", angle))):
            return size
        root = self.region.factor(2 * call("sqrt", z)).tree()
        return size * (call("exp", z) if extra == 1 else call("cosh", root))

    @cached_property
    def exponential(self) -> Node | None:
        """The sum from this order on, if it is the exponential series, which a bound may touch."""
        if (ratio := self._ratio(self.terms.tree)) is None or ratio[1:] != ([], [1]):
            return None
        return self.terms.put(self.terms.tree, self.order) * call("exp", ratio[0])

    def is_monotone(self) -> bool:
        """Tell whether each remainder is monotone in x."""
        (name,), region, term = self._over, self.region, self.terms.tree
        if not self._is_continuous(name):
            return False
        slope = derivative(region.factor(term).tree(), name)
        if region.sign(slope) is not None:  # Lemma 22.10 (1)
            return True
        pairs = (constant(-1) ** self._n * tree for tree in (slope, slope + self.shifted(slope)))
        return self.terms.high == math.inf and None not in map(region.sign, pairs)  # (2)

    def is_share_monotone(self) -> bool:
        """Tell the same of its share of the sum from this order on, by Lemma 22.10 (3)."""
        (name,), region, term = self._over, self.region, self.terms.tree
        if not self._is_continuous(name):
            return False
        ratio = region.factor(self.shifted(term) / term).tree()
        signs = region.sign(term), region.sign(derivative(ratio, name))
        has_sum = region.is_nonzero(self.terms.put(term, self.order))
        return None not in signs and has_sum and region.is_regular(ratio, name)

    def _is_continuous(self, name: str) -> bool:
        """Tell whether each term is defined and continuous on the range, as Lemma 22.10 needs."""
        region, term = self.region, self.terms.tree
        is_regular = region.is_regular(term, name) and region.is_regular(term, self._index)
        return is_regular and not region.may_jump(term, name)

    def _ratio(self, tree: Node) -> tuple[Node, list[mpq], list[mpq]] | None:
        """Return z and each a and b, if the j-th ratio from here is z Π (j + a) / Π (j + b)."""
        term, found = self.terms.tree, self.region.hypergeometric(self.shifted(tree) / tree)
        if not found or self.terms.high < math.inf or not self.region.is_regular(term, self._index):
            return None
        upper, lower = ([c + self.order for c in shifts] for shifts in found[1:])
        return found[0], upper, lower

    def _passes(self, bound: Node) -> bool:
        size, angle = self.amplitude
        if self.region.holds(bound, bound - self.shifted(bound) - size):  # Lemma 22.9 (1)
            return True
        if angle is _PI:  # Lemma 22.9 (2)
            margin = bound - self.shifted(bound, 2) - call("abs", size - self.shifted(size))
        elif angle is not None:  # Lemma 22.9 (3)
            margin = bound * call("abs", call("sin", angle / 2)) - size
        return angle is not None and self.region.holds(bound, margin) and self._falls_to_zero

    @cached_property
    def _falls_to_zero(self) -> bool:
        """Whether the amplitude falls by shares that have no finite sum."""
        size, steps = self.amplitude[0], self._n + max(2 - self.order, 0)
        shares = (1 / (64 * steps), 1 / (64 * steps * call("log", steps)))
        return any(self.region.holds(size - self.shifted(size) * (1 + share)) for share in shares)
