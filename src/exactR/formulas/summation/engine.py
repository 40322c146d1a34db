"""Adaptive summation: the first terms one by one, then blocks and a tail, the largest bound first.

Bounds hold on whole blocks and on the whole tail, so no peak is missed, however far out it lies.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from flint import acb, arb, ctx

from ...integrate.adaptive_gauss import SPARE_BITS, UNKNOWN, AdaptiveSum
from ...number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    Undecided,
    require,
    working_precision,
)
from ...number.costs import function_seconds
from ..balls import ball_of
from ..calculus import guards
from ..ends.coefficients import NoRule, Unproved
from ..exact import substitute
from ..kernels import NAN, meets_cut
from ..table import STEPS
from ..tree import Node, constant, make, variable, walk
from ..values import certified, certified_by, held, with_special_values
from .blocks import Block, terms_at
from .closed_forms import telescoped, term_by_term
from .forms import is_whole_valued
from .tail import Diverges, Tail, avoids_cut, by_derivatives

End = int | float  # a float is inf or -inf

_ACCOUNT = Account(
    "adaptive summation",
    "terms or Taylor polynomials on blocks, and the Euler–Maclaurin or Euler–Boole formula on the "
    "tail's expansion (docs/proofs/series.md)",
)
_CHUNK = 16  # tuned: terms between two looks at how small they have become
_SHORT = 2_000  # tuned: a finite sum of fewer terms is quicker without a tail
_TRIES_IF_FINITE = 5  # tuned: then blocks are likely to be quicker than more expansions
# tuned: monomials of an expansion, against blocks. With Stirling's series the cost is cubic.
_FIRST_LENGTH, _LONGEST_IF_STEEP, _LONGEST_WITH_SERIES, _LONGEST = 2, 6, 120, 1_000
_STIRLING_LENGTH = 3  # tuned: a shorter first try fails on Gamma functions
_FAR = 2**24  # tuned: a tail that is still too large here may have no useful expansion
_FARTHEST_BITS = 1_200  # tuned: no tail starts past 2^this


def sum_of_tree(term: Node, index: str, low: End, high: End, name: str) -> Certified:
    """Return the real sum over low <= k <= high of a tree with no other variable."""
    if high < low:
        return Certified(0)
    arguments = with_special_values(term), index, low, high, name
    ball, exact = partial(_real_ball, *arguments), partial(term_by_term, *arguments)
    return certified_by(name, _ACCOUNT, ball=ball, form=partial(_form, *arguments), exact=exact)


def enclose_sum(
    term: Node, index: str, low: End, high: End, point: Mapping[str, acb], bits: int, name: str
) -> acb:
    """Return a ball that holds the sum over low <= k <= high, at every point of the other balls.

    It is accurate to about `bits` bits of the largest term, if the balls allow, and is not finite
    if a term may be undefined. `name` is for the messages of `Diverges`, of `InputError` if a term
    is undefined, and of `Undecided`.
    """
    if not all(map(acb.is_finite, point.values())):
        return NAN
    require(Cost(bits * function_seconds(bits) / 8), name, "Ask for fewer digits")
    accuracy = min((ball.rel_one_accuracy_bits() for ball in point.values()), default=bits)
    with working_precision(max(ctx.prec, bits + 32)):
        summation = _Summation(index, min(bits, max(accuracy, 0) + 8), point, name)
        for tree, start, stop in _half_lines(term, index, low, high):
            half = _Half(tree, held(tree, point), 1 if tree is term else -1)
            summation.add_range(half, start, stop)
        try:
            summation.subdivide()
        except _Undefined:
            return NAN
        return acb(summation.total)


def is_holomorphic(term: Node, index: str, low: End, high: End, point: Mapping[str, acb]) -> bool:
    """Tell whether no term meets a cut or a kink in the other variables, on their balls.

    If `enclose_sum` is finite there too, the sum is holomorphic, by Montel's theorem.
    """
    for node in walk(term):
        if not node.args or node.variables <= {index}:
            continue
        if node.name in STEPS and not node.args[0].variables <= {index}:
            return False
        if node.name == "^" and is_whole_valued(node.args[1], index):
            continue
        cuts = (cut for cut in guards(node)[0] if not cut.variables <= {index})
        lines = (line for cut in cuts for line in _half_lines(held(cut, point), index, low, high))
        if not all(_avoids_cut(tree, index, start, stop) for tree, start, stop in lines):
            return False
    return True


class _Half(NamedTuple):
    """A term on indices that are not negative: as given, and with its balls as constants."""

    tree: Node
    held: Node
    sign: int  # of the user's index


class _Undefined(Exception):
    """A term's ball is not finite at this precision."""


class _Summation(AdaptiveSum):
    """One sum at the working precision."""

    def __init__(self, index: str, bits: int, point: Mapping[str, acb], name: str) -> None:
        super().__init__(bits, name)
        self._index, self._point = index, point
        self._most_nodes = 16 + bits  # tuned: past this, halving the block is cheaper

    def add_range(self, term: _Half, start: int, stop: int | None) -> None:
        """Add the terms with start <= k < stop, where start is not negative."""
        self.enqueue(UNKNOWN, UNKNOWN, partial(self._begin, term, start, stop))

    def _begin(self, term: _Half, start: int, stop: int | None) -> None:
        """Add terms until they are negligible, or the Euler–Maclaurin formula would do better."""
        last, chunk, is_small = start + 4 * _CHUNK + 2 * self.bits, _CHUNK, False
        while start < last and start != stop and not is_small:
            end = min(start + chunk, stop or start + chunk)
            chunk += _CHUNK // 2
            values, start = self._directly(term, start, end), end
            is_small = all(value.abs_upper() <= self.tolerance for value in values[-3:])
        if start != stop:
            has_gamma = any(node.name in ("gamma", "rgamma", "rf") for node in walk(term.tree))
            self._add_tail(term, start, stop, _STIRLING_LENGTH if has_gamma else _FIRST_LENGTH, 0)

    def _terms(self, term: _Half, start: int, stop: int) -> list[acb]:
        values = terms_at(term.tree, self._index, range(start, stop), self._point)
        for k, value in enumerate(values, start):
            if not value.is_finite():
                there = f"the term of {self.name} at {self._index} = {term.sign * k}"
                tree = substitute(term.held, {self._index: constant(k)})
                certified(make("abs", tree), there).arb(2)  # raises if it is undefined
                raise _Undefined
        self.raise_scale(max(map(acb.abs_upper, values)))
        return values

    def _directly(self, term: _Half, start: int, stop: int) -> list[acb]:
        values = self._terms(term, start, stop)
        self.total += sum(values)
        return values

    def _add_block(self, term: _Half, start: int, stop: int) -> None:
        if stop - start <= 2 * _CHUNK:
            self.enqueue(UNKNOWN, UNKNOWN, partial(self._directly, term, start, stop))
            return
        block = Block(term.held, self._index, start, stop)
        self.enqueue(block.crude, block.crude.rad(), partial(self._refine, term, block))

    def _refine(self, term: _Half, block: Block) -> None:
        start, stop = block.start, block.stop
        if stop - start <= 3 * self._most_nodes and block.crude.is_finite():
            self._directly(term, start, stop)
            return
        middle = math.isqrt(start * stop) if stop > 4 * start else (start + stop) // 2
        self._terms(term, middle, middle + 1)  # for the scale
        value = block.by_polynomial(self.tolerance, self._most_nodes) if stop < 3 * start else None
        if value is not None and value.is_finite():
            self.total += value
            self.raise_scale(value.abs_lower())
        else:
            self._add_block(term, start, middle)
            self._add_block(term, middle, stop)

    def _add_tail(self, term: _Half, start: int, stop: int | None, length: int, tries: int) -> None:
        if stop is not None and (stop - start < _SHORT or tries > _TRIES_IF_FINITE):
            self._add_block(term, start, stop)
            return
        value, error, tail = NAN, UNKNOWN, None
        if self.scale.is_zero():
            self._terms(term, start, start + 1)  # for a scale
        try:
            with working_precision(ctx.prec + 64 * ((stop or start).bit_length() // 32)):
                tail = Tail(term.held, self._index, start, length)
                value, error, _ = tail.enclose(stop, self.tolerance)
                if stop is None and not value.is_finite() and (reason := tail.divergence()):
                    raise Diverges(f"{self.name} diverges: {reason}")
                if stop is None and start > _FAR and not error <= self.tolerance:
                    found = by_derivatives(term.held, self._index, start, self.tolerance, self.bits)
                    value, error = (value, error) if found is None else (found, arb(0))
        except NoRule as function:
            if stop is None:
                raise self._undecided(term, f"no expansion of {function} is known there") from None
        except Unproved:
            pass

        def refine() -> None:
            if start.bit_length() > _FARTHEST_BITS:
                raise self._undecided(term, "no bound on its terms there has a small enough sum")
            further, longer = self._next_tail(tail, start, length, tries)
            further = further if stop is None else min(further, stop)
            if further > start:
                self._add_block(term, start, further)
            if further != stop:
                self._add_tail(term, further, stop, longer, tries + 1)

        self.enqueue(value, error, refine)

    def _next_tail(self, tail: Tail | None, start: int, length: int, tries: int) -> tuple[int, int]:
        """Choose a later start or a longer expansion. A poor choice costs only time."""
        shift = 1 if tries < 2 else 2 if tries < 16 else start.bit_length() // 3
        if tail is not None and tail.steepness > self.bits / 4:
            return start << shift, max(length, min(tries, _LONGEST_IF_STEEP))
        if tail is None and length < _LONGEST_IF_STEEP:
            return start, _LONGEST_IF_STEEP
        needed = 3 + (self.bits + SPARE_BITS) // (start.bit_length() - 1)
        usual = min(24 + self.bits // 4, _LONGEST)
        if tail is None or tail.has_series:
            usual = min(12 + self.bits // 32, _LONGEST_WITH_SERIES)
        if length < min(needed, usual):
            return start << (2 if needed > usual else 0), min(needed, usual)
        return start << shift, max(length, min(length + length // 2, 2 * usual))

    def _undecided(self, term: _Half, reason: str) -> Undecided:
        end = "inf" if term.sign > 0 else "-inf"
        return Undecided(f"could not enclose {self.name} toward {self._index} = {end}: {reason}")


def _half_lines(tree: Node, index: str, low: End, high: End) -> list[tuple[Node, int, int | None]]:
    """Return trees on ranges start <= k < stop with start >= 0, which have the same terms."""
    parts = [(tree, max(low, 0), high)]
    if low < 0:
        reflected = substitute(tree, {index: -variable(index)})
        parts.append((reflected, max(-high, 1), -low))
    return [(t, int(a), None if b == math.inf else int(b) + 1) for t, a, b in parts if a <= b]


def _avoids_cut(tree: Node, index: str, start: int, stop: int | None, depth: int = 0) -> bool:
    if stop is not None and stop - start <= _CHUNK:
        return not any(map(meets_cut, terms_at(tree, index, range(start, stop), {})))
    if not tree.variables:
        return not meets_cut(ball_of(tree))
    if stop is not None and not meets_cut(Block(tree, index, start, stop).values):
        return True
    if stop is None and start > 2 and avoids_cut(tree, index, start):
        return True
    middle = _CHUNK * (start + 1) if stop is None else (start + stop) // 2
    halves = ((start, middle), (middle, stop))
    return depth < 24 and all(_avoids_cut(tree, index, *half, depth + 1) for half in halves)


def _real_ball(term: Node, index: str, low: End, high: End, name: str, bits: int) -> arb:
    value = enclose_sum(term, index, low, high, {}, bits, name)
    if value.imag.is_zero() or not value.is_finite():
        return value.real
    advice = "Write re(...) or im(...) around the term for a part."
    if not value.imag.contains(0):
        raise InputError(f"{name} is complex: about {value.str(6, radius=False)}. {advice}")
    if value.real.rel_accuracy_bits() > 16:
        raise Undecided(f"could not prove that {name} is real: it is {value.str(15)}. {advice}")
    return UNKNOWN


def _form(term: Node, index: str, low: End, high: End, name: str) -> Node:
    with working_precision(64):
        if not _real_ball(term, index, low, high, name, 8).is_finite():  # raises if there is no sum
            raise NoExactForm(f"{name} has no known exact form")
    parts = (telescoped(*line, index, name) for line in _half_lines(term, index, low, high))
    return sum(parts, constant(0))
