"""Asymptotic expansions with remainders: finite sums of terms that are exact on all of (0, ε].

Nothing is dropped. Terms past the wanted number are absorbed into the last one (Lemma 7.4).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import acb, arb, fmpq
from gmpy2 import mpq

from ...number import checkpoint
from ..tree import make
from .coefficients import (
    Coefficient,
    Fixed,
    Unproved,
    ball,
    conjugate,
    is_plainly_zero,
    is_zero,
    part,
)
from .monomials import UNIT, Monomial, Scale, Term, is_real, rank

_HALF_OVER_I = Fixed(acb(0, -0.5), make("I") * mpq(-1, 2))


@dataclass(slots=True)
class Expansion:
    """The terms, largest first, and whether their sum is known to be real."""

    terms: list[Term]
    is_real: bool
    scale: Scale

    def __add__(self, other: "Expansion") -> "Expansion":
        return gather([*self.terms, *other.terms], self.is_real and other.is_real, self.scale)

    def __sub__(self, other: "Expansion") -> "Expansion":
        return self + other.scaled(fmpq(-1))

    def __mul__(self, other: "Expansion") -> "Expansion":
        return self._times(other, self.scale.length)

    def plus(self, c: Coefficient) -> "Expansion":
        """Return the sum with a coefficient."""
        return self + constant_term(c, self.scale)

    def scaled(self, c: Coefficient, m: Monomial = UNIT) -> "Expansion":
        """Return the product with one term."""
        terms = ((self.scale.times(n, m), d * c) for n, d in self.terms)
        return gather(terms, self.is_real and ball(c).imag.is_zero() and is_real(m), self.scale)

    def known_real(self, real: bool) -> "Expansion":
        """Return the same terms, with other knowledge of their sum."""
        return Expansion(self.terms, real, self.scale)

    def polynomial(self, coefficients: Sequence[Coefficient]) -> "Expansion":
        """Return a polynomial in an expansion that tends to zero."""
        scale, small = self.scale, self.stripped()
        power, terms = constant_term(fmpq(1), scale), list[Term]()
        for k, c in enumerate(coefficients):
            if k:
                power = power._times(small, max(scale.length - k + 1, 0))
            if not ball(c).is_zero():
                terms += [(m, d * c) for m, d in power.terms]
        real = self.is_real and all(ball(c).imag.is_zero() for c in coefficients)
        return gather(terms, real, scale)

    def part(self, name: str) -> "Expansion":
        """Return the "re" or the "im"."""
        if self.is_real:
            return self if name == "re" else Expansion([], True, self.scale)
        terms: list[Term] = []
        for m, c in self.terms:
            if is_real(m):
                terms.append((m, part(name, c)))
            else:
                half = c * (fmpq(1, 2) if name == "re" else _HALF_OVER_I)
                terms += [(m, half), (self.scale.conjugate(m), conjugate(half))]
        return gather(terms, True, self.scale)

    def stripped(self) -> "Expansion":
        """Return the expansion without the leading terms that are proved to be zero."""
        terms = self.terms
        while terms and is_zero(terms[0][1], self.scale.known_zero):
            terms = terms[1:]
        return Expansion(terms, self.is_real, self.scale)

    def leading(self) -> tuple[Monomial, acb]:
        """Return a positive monomial, and a ball that holds the expansion divided by it."""
        terms = self.stripped().terms
        onto = self.scale.modulus(terms[0][0]) if terms else UNIT
        factor = self.scale.absorb(terms, onto)
        return onto, acb(factor.real) if self.is_real else factor

    def sign(self) -> int | None:
        """Return the sign that a real expansion keeps throughout, if one is proved."""
        factor = self.leading()[1].real
        if not self.is_real or (factor.contains(0) and not factor.is_zero()):
            return None
        return 1 if factor > 0 else -1 if factor < 0 else 0

    def range(self) -> acb:
        """Return a ball that holds all the values of a bounded expansion."""
        values = self.scale.absorb(self.stripped().terms, UNIT)
        return acb(values.real) if self.is_real else values

    def bounds(self) -> tuple[arb, arb]:
        """Return numbers, perhaps infinite, below and above a real expansion."""
        if not self.is_real:
            raise Unproved
        if not self.is_large():
            values = self.range().real
            return values.lower(), values.upper()
        m, factor = self.leading()
        nearest = factor.real * self.scale.least(m)
        low = nearest.lower() if factor.real >= 0 else arb.neg_inf()
        return low, nearest.upper() if factor.real <= 0 else arb.pos_inf()

    def is_large(self) -> bool:
        """Tell whether the leading term grows."""
        terms = self.stripped().terms
        return bool(terms) and rank(terms[0][0]) > rank(UNIT)

    def vanishes(self) -> bool:
        """Tell whether every term is proved to tend to zero."""
        return all(self.scale.vanishes(m) for m, _ in self.terms)

    def limit(self) -> tuple[Coefficient, "Expansion"] | None:
        """Return a constant and the rest, if that seems to tend to zero."""
        terms, c = self.stripped().terms, fmpq(0)
        if terms and terms[0][0] == UNIT and not isinstance(terms[0][1], acb):
            c, terms = terms[0][1], terms[1:]
        if terms and rank(terms[0][0]) >= rank(UNIT):
            return None
        rest = Expansion(terms, self.is_real, self.scale)
        if not self.is_real or ball(c).imag.is_zero():
            return c, rest
        if rest.vanishes():  # the limit of a real function is real
            return part("re", c), rest
        return c, rest.known_real(False)

    def _times(self, other: "Expansion", length: int) -> "Expansion":
        checkpoint("the expansion at an end")
        scale, products = self.scale, list[Term]()
        short, long = sorted((self.terms, other.terms), key=len)
        for i, (m, c) in enumerate(short):
            long = _cut(long, max(length - i, 0), scale)
            products += [(scale.times(m, n), c * d) for n, d in long]
        return gather(products, self.is_real and other.is_real, scale, length)


def constant_term(c: Coefficient, scale: Scale) -> Expansion:
    """Return a constant, or a bounded function of t, as an expansion."""
    value = ball(c)
    return Expansion([] if value.is_zero() else [(UNIT, c)], value.imag.is_zero(), scale)


def gather(terms: Iterable[Term], real: bool, scale: Scale, length: int | None = None) -> Expansion:
    """Return a sum of terms in any order, cut to a length or else to the scale's."""
    sums: dict[Monomial, Coefficient] = {}
    for m, c in terms:
        sums[m] = sums[m] + c if m in sums else c
    order = sorted(sums, key=rank, reverse=True)
    kept = [(m, sums[m]) for m in order if not is_plainly_zero(sums[m])]
    most = scale.length if length is None else length
    last = next((i for i, (_, c) in enumerate(kept[:most]) if isinstance(c, acb)), most)
    return Expansion(_cut(kept, last, scale), real or not kept, scale)


def _cut(terms: list[Term], count: int, scale: Scale) -> list[Term]:
    """Return so many terms, and one more that stands for all the rest."""
    if len(terms) <= count + 1:
        return terms
    onto = terms[count][0]
    return [*terms[:count], (onto, scale.absorb(terms[count:], onto))]
