"""Exact field arithmetic over opaque atoms, in FLINT's multivariate polynomials.

An atom stands for a tree, and nothing is assumed of it, except that a root satisfies its equation.
Whether a polynomial in algebraic numbers is zero is decided by Liouville's inequality, as in the
root bounds of Burnikel, Funke, Mehlhorn, Schirra and Schmitt (2009).
"""

import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, MutableMapping
from functools import reduce
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from flint import acb, arb, fmpz, fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq

from ..algebra.products import product
from ..algebra.rational_functions import factored
from ..number import checkpoint, working_precision
from ..number.balls import magnitude, short_fraction
from .balls import operation
from .tree import ZERO, Node, constant, walk

# Each limit trades the identities that can be proved against the time that a failure takes.
_MOST_PAIRS = 2_000_000  # tuned: of terms, in one product
_MOST_TERMS = 20_000  # tuned: of one polynomial
_MOST_BITS = 2_000_000  # tuned: of the coefficients of two factors
_MOST_PRECISION = 400_000  # tuned: of the ball for Liouville's inequality
_HIGHEST_DEGREE = 2_000  # tuned: past it no common factor is sought, as FLINT's gcd is dense
_LONGEST_TO_CANCEL = 20_000  # tuned: likewise, for the bits of a coefficient
_LARGEST_TO_FACTOR = (200, 200)  # tuned: the degree and the terms
_LONGEST_GUESS = 6_000  # tuned: in bits; Python's continued fraction takes quadratic time
_MOST_SURDS = 4  # tuned: square roots taken out of a number, each of which doubles its length
_SIDE_BITS = 256  # tuned: of the balls that check a side condition

_side_balls: WeakKeyDictionary[Node, acb] = WeakKeyDictionary()  # a proof asks for each many times


class TooLarge(Exception):
    """The polynomials would outgrow their limits."""


class Nowhere(Exception):
    """A divisor is zero, so the tree has no value at any point."""


class Full(Exception):
    """The field has no room for another atom."""


class Root(NamedTuple):
    """The equation of an atom: its power of this degree is the radicand."""

    degree: int
    radicand: "Element"


class Element:
    """top / bottom. Wherever the tree that it stands for is defined, bottom is not zero."""

    __slots__ = ("_tree", "bottom", "field", "top")

    def __init__(self, field: "Field", top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        self.field, self.top, self.bottom = field, top, bottom
        self._tree: Node | None = None

    def __add__(self, other: "Element") -> "Element":
        if self.bottom == other.bottom:
            return self.field.quotient(self.top + other.top, self.bottom)
        mine, theirs = _cancelled(self.bottom, other.bottom)
        top = _times(self.top, theirs) + _times(other.top, mine)
        return self.field.quotient(top, _times(self.bottom, theirs))

    def __neg__(self) -> "Element":
        return Element(self.field, -self.top, self.bottom)

    def __sub__(self, other: "Element") -> "Element":
        return self + -other

    def __mul__(self, other: "Element") -> "Element":
        return self.field.quotient(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def __truediv__(self, other: "Element") -> "Element":
        return self.field.quotient(_times(self.top, other.bottom), _times(self.bottom, other.top))

    def __pow__(self, exponent: int) -> "Element":
        if abs(exponent) > _HIGHEST_DEGREE and len(self.top) + len(self.bottom) > 2:
            raise TooLarge
        if exponent <= 0:
            one = self.field.number(1)
            return (one / self) ** -exponent if exponent else one
        result = self
        for bit in bin(exponent)[3:]:
            result *= result
            if bit == "1":
                result *= self
        return result

    def is_zero(self) -> bool:
        """Tell whether the value is proved to be zero."""
        return all(map(self.field.vanishes, self.field.algebraic_terms(self.top).values()))

    def rational(self) -> mpq | None:
        """Return the value if it is proved to be rational."""
        if self.top.is_zero():
            return mpq(0)
        top, bottom = self.top.leading_coefficient(), self.bottom.leading_coefficient()
        if self.top * bottom == self.bottom * top:
            return mpq(int(top), int(bottom))
        guess = self.field.guess(self)
        return guess if guess is not None and (self - self.field.number(guess)).is_zero() else None

    def factors(self) -> list[tuple["Element", int]]:
        """Return factors with their powers, whose product is the element or its negative."""
        found = []
        for polynomial, sign in ((self.top, 1), (self.bottom, -1)):
            degree, terms = _LARGEST_TO_FACTOR
            monomial = polynomial.term_content()
            content, parts = monomial.leading_coefficient(), [(polynomial / monomial, 1)]
            if parts[0][0].total_degree() <= degree and len(polynomial) <= terms:
                parts = factored(parts[0][0])[1]
            parts += zip(self.field.ring.gens(), monomial.degrees(), strict=True)
            primes = content.factor_smooth() if content.bit_length() < 4_000 else [(content, 1)]
            parts += [(self.field.ring.constant(prime), power) for prime, power in primes]
            found += [(self.field.whole(part), sign * int(n)) for part, n in parts if n]
        return found

    def tree(self) -> Node:
        """Return the element as a tree."""
        if self._tree is None:
            above = self.field.tree(self.top)
            self._tree = above if self.bottom.is_one() else above / self.field.tree(self.bottom)
        return self._tree


class Field:
    """Quotients of polynomials in a growing list of atoms."""

    def __init__(self, room: int) -> None:
        self.ring = fmpz_mpoly_ctx.get(("x", room))
        self.atoms: list[Node] = []
        self._roots: dict[int, Root] = {}
        self._houses: dict[int, arb] = {}  # of each algebraic integer: a bound on its conjugates

    def number(self, value: mpq | int) -> Element:
        """Return a rational."""
        whole = self.ring.constant
        return Element(self, whole(int(value.numerator)), whole(int(value.denominator)))

    def whole(self, polynomial: fmpz_mpoly) -> Element:
        """Return a polynomial."""
        return Element(self, polynomial, self.ring.constant(1))

    def atom(self, tree: Node, root: Root | None = None) -> Element:
        """Return a new atom for a tree."""
        index = len(self.atoms)
        if index == self.ring.nvars():
            raise Full
        self.atoms.append(tree)
        if root is not None:
            self._roots[index] = root
            if self._is_algebraic(root.radicand):
                self._houses[index] = self._house(root.radicand.top) ** (arb(1) / root.degree)
        return self.whole(self.ring.gen(index))

    def _is_algebraic(self, x: Element) -> bool:
        """Tell whether an element is a polynomial in atoms that are algebraic integers."""
        return bool(x.bottom.is_one()) and all(index in self._houses for index in _used(x.top))

    def quotient(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> Element:
        """Return top / bottom in lowest terms, with each root's equation used."""
        if bottom.is_one() and top.total_degree() < 2:  # the commonest case has nothing to reduce
            return Element(self, top, bottom)
        # Lemma 20.1: each step keeps the value, and keeps the bottom from being zero.
        if not bottom.is_constant() and not (cofactor := self._cofactor(bottom)).is_one():
            top, bottom = _times(top, cofactor), _times(bottom, cofactor)
        (top, below), (bottom, above) = self._reduced(top), self._reduced(bottom)
        if bottom.is_zero():
            raise Nowhere
        if not (below.is_one() and above.is_one()):
            return self.quotient(_times(top, above), _times(bottom, below))
        top, bottom = _cancelled(top, bottom)
        if bottom.leading_coefficient() < 0:
            top, bottom = -top, -bottom
        return Element(self, top, bottom)

    def tree(self, polynomial: fmpz_mpoly) -> Node:
        """Return a polynomial as a tree."""
        terms = []
        for powers, coefficient in polynomial.terms():
            pairs = zip(self.atoms, powers, strict=False)
            factors = [atom if n == 1 else atom ** int(n) for atom, n in pairs if n]
            if coefficient != 1 or not factors:
                factors.insert(0, constant(int(coefficient)))
            terms.append(reduce(operator.mul, factors))
        return reduce(operator.add, terms) if terms else ZERO

    def grouped(self, polynomial: fmpz_mpoly, inner: Iterable[int]) -> dict[Any, fmpz_mpoly]:
        """Return a polynomial's coefficients, as polynomials in the `inner` atoms."""
        if not (inside := set(inner).intersection(_used(polynomial))):
            return {powers: self.ring.constant(c) for powers, c in polynomial.terms()}
        groups: dict[Any, dict[Any, fmpz]] = defaultdict(dict)
        for powers, coefficient in polynomial.terms():
            outer = tuple(0 if index in inside else n for index, n in enumerate(powers))
            groups[outer][tuple(n - m for n, m in zip(powers, outer, strict=True))] = coefficient
        return {powers: self.ring.from_dict(terms) for powers, terms in groups.items()}

    def algebraic_terms(self, polynomial: fmpz_mpoly) -> dict[Any, fmpz_mpoly]:
        """Return the algebraic integer that multiplies each product of the other atoms."""
        return self.grouped(polynomial, self._houses)

    def vanishes(self, number: fmpz_mpoly) -> bool:
        """Tell whether an algebraic integer is proved to be zero."""
        if len(number) < 2 or not side_ball(self.tree(number)).contains(0):
            return bool(number.is_zero())
        degree = math.prod(self._roots[index].degree for index in set(self._tower(number)))
        house_bits = max(magnitude(self._house(number).upper()), 0)
        if degree * house_bits > _MOST_PRECISION:
            return False
        # Lemma 20.2: if it is not zero, its size is at least house^(1 - degree).
        least = arb((1, (1 - degree) * house_bits))
        return bool(abs(side_ball(self.tree(number), degree * house_bits + 64)) < least)

    def has_zero_norm(self, number: fmpz_mpoly) -> bool:
        """Tell whether a constant is proved zero by squaring away its outermost square roots."""
        surds = [i for i in _used(number) if i in self._roots and self._roots[i].degree == 2]
        if not surds or (tree := self.tree(number)).variables or not side_ball(tree).contains(0):
            return False
        cofactor = self._times_conjugates(self.ring.constant(1), number, surds[-_MOST_SURDS:])
        return bool(self._reduced(_times(number, cofactor))[0].is_zero())  # Lemma 20.1

    def guess(self, x: Element) -> mpq | None:
        """Suggest the fraction that an element is, if only algebraic numbers hide it."""
        if not self._houses.keys() & {*_used(x.top), *_used(x.bottom)}:
            return None
        above, below = self.algebraic_terms(x.top), self.algebraic_terms(x.bottom)
        bits = min(_SIDE_BITS + 3 * max(_height(x.top), _height(x.bottom)), _LONGEST_GUESS)
        for powers, number in below.items():
            top = self.tree(above[powers]) if powers in above else ZERO
            ball = side_ball(top / self.tree(number), bits)
            if not ball.is_finite():
                continue
            if ball.contains(0) or abs(magnitude(ball.real.mid())) > bits:
                return mpq(0)
            near = short_fraction(ball.real, bits // 3)
            return near if side_ball(constant(near), bits).overlaps(ball) else None
        return None

    def _cofactor(self, bottom: fmpz_mpoly) -> fmpz_mpoly:
        """Return a polynomial that is not zero, and takes roots out of a divisor."""
        cofactor, used = self.ring.constant(1), _used(bottom)
        powers = bottom.term_content().degrees()
        for index in self._roots.keys() & used:
            cofactor *= self.ring.gen(index) ** int(-powers[index] % self._roots[index].degree)
        is_quadratic = all(i in self._houses and self._roots[i].degree == 2 for i in used)
        if is_quadratic and len(used) <= _MOST_SURDS:
            return self._times_conjugates(cofactor, bottom, used)
        return cofactor

    def _times_conjugates(
        self, cofactor: fmpz_mpoly, number: fmpz_mpoly, surds: list[int]
    ) -> fmpz_mpoly:
        """Extend a cofactor that is not zero, so that it takes square roots out of a constant."""
        for index in reversed(surds):
            rest = self._reduced(_times(number, cofactor))[0]
            conjugate = 2 * rest.subs({index: 0}) - rest
            if conjugate != rest and not side_ball(self.tree(conjugate)).contains(0):
                cofactor = _times(cofactor, conjugate)
        return cofactor

    def _reduced(self, polynomial: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """Return an equal quotient in whose top each root has less than its degree."""
        divisor = self.ring.constant(1)
        for index, (degree, radicand) in reversed(self._roots.items()):
            while not polynomial.is_constant() and polynomial.degrees()[index] >= degree:
                high, low = divmod(polynomial, self.ring.gen(index) ** degree)
                polynomial = _times(high, radicand.top) + _times(low, radicand.bottom)
                divisor = _times(divisor, radicand.bottom)
        return polynomial, divisor

    def _house(self, number: fmpz_mpoly) -> arb:
        """Bound an algebraic integer and all of its conjugates."""
        total = arb(0)
        for powers, coefficient in number.terms():
            sizes = (self._houses[index] ** n for index, n in enumerate(powers) if n)
            total += math.prod(sizes, start=arb(abs(coefficient)))
        return total

    def _tower(self, number: fmpz_mpoly) -> Iterator[int]:
        """Yield the roots in an algebraic integer, and those in their radicands."""
        for index in _used(number):
            yield index
            yield from self._tower(self._roots[index].radicand.top)


def side_ball(tree: Node, bits: int = _SIDE_BITS) -> acb:
    """Return a ball around a constant, to check a side condition."""
    known: MutableMapping[Node, acb] = _side_balls if bits == _SIDE_BITS else {}
    if tree not in known:
        with working_precision(bits):
            for node in walk(tree, stop=known.__contains__):
                if node not in known:
                    known[node] = operation(node)(*(known[arg] for arg in node.args))
    return known[tree]


def _used(polynomial: fmpz_mpoly) -> list[int]:
    return [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]


def _height(polynomial: fmpz_mpoly) -> int:
    return max((int(c.bit_length()) for c in polynomial.coeffs()), default=0)


def _times(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    if b.is_one():
        return a
    if len(a) * len(b) > _MOST_PAIRS or len(a) * _height(a) + len(b) * _height(b) > _MOST_BITS:
        raise TooLarge
    checkpoint("the algebra")
    if len(result := product(a, b)) > _MOST_TERMS:
        raise TooLarge
    return result


def _cancelled(a: fmpz_mpoly, b: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly]:
    if b.is_one() or a.is_zero():
        return a, b**0
    is_short = min(len(a), len(b)) == 1 or max(_height(a), _height(b)) <= _LONGEST_TO_CANCEL
    if is_short and max(a.total_degree(), b.total_degree()) <= _HIGHEST_DEGREE:
        common = a.gcd(b)
    else:
        common = a if a == b else a.term_content().gcd(b.term_content())
    return a / common, b / common
