"""The remainders of a series at given orders, and the last order at which one is large."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from flint import arb, ctx

from ..formulas.ends.coefficients import Unproved
from ..formulas.exact import substitute
from ..formulas.summation import sum_of_tree
from ..formulas.summation.blocks import Block, terms_at
from ..formulas.summation.tail import Tail
from ..formulas.tree import Node, constant
from ..number import Certified, Undecided, checkpoint, enclose, working_precision

_BITS = 64  # tuned: for a remainder, beyond twice the bits of its order
_CHUNK, _DIRECT = 64, 1024  # tuned: terms at a time, and in a block that is not worth a bound
_FIRST_TAIL, _LENGTHS = 16, (4, 12)  # tuned: where an expansion may begin, and its monomials
_FARTHEST_BITS = 1_000  # tuned: no order past 2^this is sought


@dataclass(frozen=True)
class Terms:
    """A term for low <= index <= high. It may have one more variable, until `at` sets that."""

    tree: Node
    index: str
    low: int | float
    high: int | float
    name: str

    def at(self, point: dict[str, Node]) -> "Terms":
        """Return the series at a value of its variable."""
        where = "".join(f" at {name} = {value}" for name, value in point.items())
        return replace(self, tree=substitute(self.tree, point), name=self.name + where)

    def put(self, tree: Node, index: int | Node) -> Node:
        """Return any formula at a value of the index."""
        return substitute(tree, {self.index: constant(index)})

    def between(self, low: int | float, high: int | float) -> Certified:
        """Return the sum of the terms with low <= index <= high."""
        ends = max(low, self.low), min(high, self.high)
        return sum_of_tree(self.tree, self.index, *ends, self.name)

    def remainder(self, order: int | float) -> Certified:
        """Return the sum of the terms from an index on."""
        return self.between(order, math.inf)

    def indices(self, start: int | float, stop: int) -> range:
        """Return those of the series' indices with start <= index < stop."""
        return range(int(max(start, self.low)), int(min(stop, self.high + 1)))

    def downward(self, first: int, last: int) -> Iterator[tuple[int, arb]]:
        """Yield each order from `last` down to `first`, with a rough ball around its remainder."""
        bits = bits_at(last)
        total = enclose(self.remainder(last), bits)
        yield last, total
        for stop in range(last, first, -_CHUNK):
            checkpoint(self.name)
            orders, sums = range(max(stop - _CHUNK, first), stop), []
            inside = self.indices(orders[0], stop)
            with working_precision(bits + 32):
                values = terms_at(self.tree, self.index, inside, {}) if inside else []
                terms = dict(zip(inside, values, strict=True))
                for order in reversed(orders):
                    if order in terms:
                        total += terms[order].real if terms[order].imag.is_zero() else arb("nan")
                    sums.append((order, total))
            yield from sums


def bits_at(order: int) -> int:
    """Return a precision that tells the remainder at an order from the next one."""
    return _BITS + 2 * abs(order).bit_length()


def least_order(terms: Terms, tolerance: Certified) -> int:
    """Return the least order from which no remainder is larger than a tolerance."""
    enclose(terms.remainder(terms.low), _BITS)  # raises if the series diverges
    search = _Bisection(terms, tolerance)
    stop = search.safe_order()
    while stop > terms.low:
        start = int(terms.low) if terms.low > -math.inf else min(2 * stop, -_DIRECT)
        if start.bit_length() > _BITS and terms.low == -math.inf:
            raise Undecided(f"no remainder of {terms.name} was found above the tolerance")
        if (found := search.last_above(start, stop)) is not None:
            return found + 1
        stop = start
    return stop


class _Bisection:
    """A search of whole orders from the last one down, which passes over blocks by Lemma 22.7."""

    def __init__(self, terms: Terms, tolerance: Certified) -> None:
        self._terms, self._tolerance = terms, tolerance
        self._one_sign_from: int | float = math.inf
        self._is_within = cache(self._compare)

    def safe_order(self) -> int:
        """Return some order from which no remainder is above the tolerance."""
        terms = self._terms
        if terms.high < math.inf:
            return int(terms.high) + 1
        order = int(max(terms.low, _FIRST_TAIL))
        while not self._is_safe(order):
            if order.bit_length() > _FARTHEST_BITS:
                raise Undecided(
                    f"no order below 2^{_FARTHEST_BITS} was found from which the remainder of "
                    f"{terms.name} is proved to be within the tolerance"
                )
            order <<= 1 + order.bit_length() // 4
        return order

    def last_above(self, start: int, stop: int) -> int | None:
        """Return the last order in a block whose remainder is too large. That at `stop` is not."""
        if stop - start <= _DIRECT:
            remainders = self._terms.downward(start, stop)
            return next((n for n, ball in remainders if self._is_above(n, ball)), None)
        if self._is_safe(start) or self._is_negligible(start, stop):
            return None
        middle = math.isqrt(start * stop) if 0 < 4 * start < stop else (start + stop) // 2
        found = self.last_above(middle, stop)
        return self.last_above(start, middle) if found is None else found

    def _is_above(self, order: int, ball: arb) -> bool:
        with working_precision(bits_at(order)):
            size, limit = abs(ball), enclose(self._tolerance, ctx.prec)
        if size > limit or size <= limit:
            return bool(size > limit)
        return not self._is_within(order)

    def _compare(self, order: int) -> bool:
        return bool(abs(self._terms.remainder(order)) <= self._tolerance)

    def _is_safe(self, order: int) -> bool:
        """Tell whether the expansion shows every remainder from an order on to be small enough."""
        terms = self._terms
        for length in _LENGTHS if _FIRST_TAIL <= order < self._one_sign_from else ():
            with working_precision(bits_at(order)), suppress(Unproved):
                limit = enclose(self._tolerance, ctx.prec)
                tail = Tail(terms.tree, terms.index, order, length)
                if tail.has_one_sign:
                    self._one_sign_from = order
                    break
                if terms.high == math.inf and tail.enclose(None, limit / order).envelope <= limit:
                    return True
        return order >= self._one_sign_from and self._is_within(order)

    def _is_negligible(self, start: int, stop: int) -> bool:
        if start >= self._one_sign_from:
            return False  # `_is_safe` has seen all that there is to see
        block = Block(self._terms.tree, self._terms.index, start, stop)
        if block.has_one_sign:
            return self._is_within(start)
        with working_precision(bits_at(stop)):
            size = abs(enclose(self._terms.remainder(stop), ctx.prec)) + abs(block.crude)
            return bool(size <= enclose(self._tolerance, ctx.prec))
