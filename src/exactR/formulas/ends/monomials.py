"""Monomials exp(E) t^p L^q, with L = ln(1/t), and bounds on them for all t in (0, ε].

The exponent E is a sum of constants times monomials that are positive and grow as t falls. Sums
of monomials are closed under differentiation, and are also taken as functions of k = 1/t.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, fmpq
from gmpy2 import mpq

from ...number import to_arb, to_fmpq, to_mpq
from ..exact import normal_form, plain_value
from ..kernels import disc
from ..tree import Node
from .coefficients import Coefficient, Fixed, Unproved, ball, conjugate, is_zero, part, tree


@dataclass(eq=False, slots=True)
class Exponent:
    """The E of a monomial. Within one `Scale`, exponents that are plainly equal are one object."""

    terms: dict["Monomial", Coefficient]
    is_real: bool
    rank: tuple[Any, ...]
    power: float  # about the real part of the coefficient of L


Monomial = tuple[Exponent | None, Any, Any]  # p and q are ints or gmpy2's rationals
Term = tuple[Monomial, Coefficient]
Sum = dict[Monomial, acb]  # of constants times monomials
UNIT: Monomial = (None, 0, 0)
LOG: Monomial = (None, 0, 1)
_SLOWLY_GROWING: Monomial = (None, 0, mpq(1, 64))
_CONVERGENT: Monomial = (None, -1, -2)
_FLAT = ((0,),)


def rank(m: Monomial) -> tuple[Any, ...]:
    """Return a key that puts larger monomials later. It guides choices, and proves nothing."""
    e, p, q = m
    return (_FLAT, -p, q) if e is None else (e.rank, e.power - p if e.power else -p, q)


def is_real(m: Monomial) -> bool:
    """Tell whether a monomial is positive, and so does not oscillate."""
    return m[0] is None or m[0].is_real


def exponent_of(m: Monomial) -> Sum:
    """Return the E of a monomial."""
    return {n: ball(c) for n, c in m[0].terms.items()} if m[0] else {}


def power_of_k(terms: Iterable[Monomial]) -> mpq | None:
    """Return a > 0 if there is just one monomial, and that is k^a."""
    (e, p, q), *others = terms
    return None if others or e is not None or q or p >= 0 else -p


def value_at(terms: Sum, k: arb, known: dict[Monomial, acb]) -> acb:
    """Return a sum's value. `known` keeps those of the monomials at this k."""
    for m in terms:
        if m not in known:
            e, p, q = m
            value = acb(k ** to_fmpq(-p) * (k.log() ** to_arb(q) if q else 1))
            known[m] = value * value_at(exponent_of(m), k, known).exp() if e else value
    return sum((c * known[m] for m, c in terms.items()), acb(0))


def integral_in_k(m: Monomial, logs: Sequence[arb]) -> acb | None:
    """Return the integral between two values of ln k, or from one on (Lemma 7.5).

    None unless it converges, and is an incomplete Gamma function.
    """
    terms, q = exponent_of(m), m[2]
    s = to_arb(1 - m[1]) + terms.pop(LOG, acb(0))
    if not terms:  # y = ln k
        return _incomplete_gamma(acb(to_arb(q)), s, logs)
    if q or (power := power_of_k(terms)) is None:
        return None
    a, (c,) = to_arb(power), terms.values()  # y = k^a
    value = _incomplete_gamma(s / a - 1, c, [(a * log).exp() for log in logs])
    return None if value is None else value / a


def _incomplete_gamma(q: acb, s: acb, ends: Sequence[arb]) -> acb | None:
    """Return the integral of y^q exp(sy) between two ends, or from one to infinity."""

    def primitive(y: arb) -> acb:
        if s.is_zero():
            return acb(y.log()) if q == -1 else y ** (q + 1) / (q + 1)
        return (s * y).exp() / s if q.is_zero() else -(y ** (q + 1)) * (-s * y).expint(-q)

    if len(ends) == 2:
        value = primitive(ends[1]) - primitive(ends[0])
    elif s.real < 0 or (s.real.is_zero() and q.real < (-1 if s.contains(0) else 0)):
        value = -primitive(ends[0])
    else:
        return None
    if not value.is_finite():
        return None
    return acb(value.real) if s.imag.is_zero() and q.imag.is_zero() else value


class Scale:
    """The monomials on (0, ε], where `start` = ln(1/ε) is positive.

    An expansion in them has at most `length` terms and a remainder.
    """

    def __init__(self, start: arb, length: int) -> None:
        self.start, self.length = start, length
        self.radians = arb(0)  # the largest angle, at t = ε, of anything that oscillates
        self.known_zero: Node | None = None  # a tree that is zero, though algebra cannot show it
        self._exponents: dict[Any, Exponent] = {}
        self._products: dict[tuple[Any, ...], Monomial] = {}
        self._largest: dict[Monomial, arb] = {UNIT: arb(1)}

    def exp(self, terms: dict[Monomial, Coefficient]) -> Monomial:
        """Return the exponential of a sum of constants times positive monomials."""
        terms = {m: c for m, given in terms.items() if (c := self._cleaned(given)) is not None}
        p = -to_mpq(terms.pop(LOG)) if isinstance(terms.get(LOG), fmpq) else 0
        if not terms:
            return None, p, 0
        key = frozenset((m, frozenset(normal_form(tree(c)).items())) for m, c in terms.items())
        if key not in self._exponents:
            self._exponents[key] = self._equal_exponent(terms) or self._new_exponent(terms)
        return self._exponents[key], p, 0

    def times(self, a: Monomial, b: Monomial) -> Monomial:
        """Return a product."""
        if a[0] is None or b[0] is None:
            return a[0] or b[0], a[1] + b[1], a[2] + b[2]
        if (product := self._products.get((a[0], b[0]))) is None:
            terms = dict(a[0].terms)
            for m, c in b[0].terms.items():
                terms[m] = terms[m] + c if m in terms else c
            product = self._products[a[0], b[0]] = self.exp(terms)
        return product[0], product[1] + a[1] + b[1], a[2] + b[2]

    def power(self, m: Monomial, y: mpq | int) -> Monomial:
        """Return a rational power. Unless that is whole, the monomial must be real."""
        e, p, q = m
        if e is None:
            return None, p * y, q * y
        if (e, y) not in self._products:
            self._products[e, y] = self.exp({n: c * to_fmpq(y) for n, c in e.terms.items()})
        return self.times(self._products[e, y], (None, p * y, q * y))

    def over(self, a: Monomial, b: Monomial) -> Monomial:
        """Return a quotient."""
        if a[0] is b[0]:
            return None, a[1] - b[1], a[2] - b[2]
        return self.times(a, self.power(b, -1))

    def modulus(self, m: Monomial) -> Monomial:
        """Return the absolute value."""
        return self._with_coefficients(m, lambda c: part("re", c))

    def conjugate(self, m: Monomial) -> Monomial:
        """Return the complex conjugate."""
        return self._with_coefficients(m, conjugate)

    def values(self, m: Monomial) -> acb:
        """Return a ball that holds a monomial's values."""
        if m == UNIT:
            return acb(1)
        if not (largest := self.largest(m)).is_finite():
            raise Unproved
        return acb(largest.union(0)) if is_real(m) else disc(largest)

    def absorb(self, terms: Iterable[Term], onto: Monomial) -> acb:
        """Return a ball C such that the sum of the terms is in C times a monomial."""
        total = acb(0)
        for m, c in terms:
            # Lemma 7.4: c m = (c m/m0) m0, and m/m0 is bounded on (0, ε].
            ratio = self.over(m, onto)
            total += (ball(c) if is_real(ratio) else abs(ball(c))) * self.values(ratio)
        return total

    def slope(self, terms: Sum) -> Sum:
        """Return the derivative in k: that of exp(E) k^-p L^q is it times E' - p/k + q/(kL)."""
        total: Sum = defaultdict(acb)
        rates = {e: self.slope(exponent_of((e, 0, 0))) for e in {m[0] for m in terms} if e}
        for m, c in terms.items():
            e, p, q = m
            if p:
                total[e, p + 1, q] -= c * to_arb(p)
            if q:
                total[e, p + 1, q - 1] += c * to_arb(q)
            if e:
                for n, d in rates[e].items():
                    total[self.times(m, n)] += c * d
        return total

    def note_angle(self, rate: arb, m: Monomial) -> None:
        """Learn that something oscillates, with the phase `rate` times a monomial."""
        self.radians = self.radians.max(rate * self.least(m))

    def largest(self, m: Monomial) -> arb:
        """Return a bound on a monomial's modulus; NaN if none is found."""
        if m not in self._largest:
            self._largest[m] = self._largest_log(m).exp().upper()
        return self._largest[m]

    def vanishes(self, m: Monomial) -> bool:
        """Tell whether a monomial is proved to tend to zero."""
        return bool(self.largest(self.times(m, _SLOWLY_GROWING)).is_finite())

    def crude_integral(self, m: Monomial) -> arb:
        """Return a bound on the integral of a monomial's modulus; NaN if none is found."""
        # Lemma 7.5: 1/(t L^2) has the integral 1/L0.
        return self.largest(self.over(m, _CONVERGENT)) / self.start

    def least(self, m: Monomial) -> arb:
        """Return a lower bound on a monomial's modulus."""
        largest = self.largest(self.power(m, -1))
        return 1 / largest if largest.is_finite() else arb(0)

    def _with_coefficients(self, m: Monomial, change: Callable[..., Coefficient]) -> Monomial:
        e, p, q = m
        if e is None or e.is_real:
            return m
        return self.times(self.exp({n: change(c) for n, c in e.terms.items()}), (None, p, q))

    def _largest_log(self, m: Monomial) -> arb:
        q, start = to_arb(m[2]), self.start
        terms = {n: c.real for n, c in exponent_of(m).items() if not c.real.is_zero()}
        slope = terms.pop(LOG, arb(0)) - to_arb(m[1])
        if not terms:
            if slope <= 0 and (q <= 0 or slope * start + q <= 0):
                return slope * start + q * start.log()
            # Lemma 7.3: -sL + q ln L is largest at L = q/s.
            return q * ((q / -slope).log() - 1) if slope < 0 else arb("nan")
        # Lemma 7.3: q ln L lies under its tangent at the start if q > 0, and else falls.
        terms[LOG] = slope + q.max(0) / start
        total = q * start.log() - q.max(0)
        leader = max((n for n, c in terms.items() if not c.is_zero()), key=rank)
        rate = terms.pop(leader)
        is_power = leader[0] is None and leader[2] == 0
        if is_power and rate < 0 and terms.keys() == {LOG} and terms[LOG] > 0:
            # Lemma 7.3: cL + r exp(aL) is concave, and largest at its peak or at the start.
            a, c = -to_arb(leader[1]), terms[LOG]
            top = start.max((c / (-rate * a)).log() / a)
            return total + c * top + rate * (a * top).exp()
        for n, c in terms.items():
            # Lemma 7.3: a term that may be positive is set against the leading one.
            if c < 0:
                total += c * self.least(n)
            elif not c.is_zero():
                rate += c.upper() * self.largest(self.over(n, leader))
        return total + rate.upper() * self.least(leader) if rate < 0 else arb("nan")

    def _new_exponent(self, terms: dict[Monomial, Coefficient]) -> Exponent:
        terms = dict(sorted(terms.items(), key=lambda term: rank(term[0]), reverse=True))
        sizes = {m: ball(c).real.mid() for m, c in terms.items()}
        power = float(sizes.pop(LOG, 0))
        signs = ((m, 1 if c > 0 else -1, c) for m, c in sizes.items() if c != 0)
        ranks = (*((sign, rank(self.power(m, sign)), c) for m, sign, c in signs), (0,))
        return Exponent(terms, all(ball(c).imag.is_zero() for c in terms.values()), ranks, power)

    def _equal_exponent(self, terms: dict[Monomial, Coefficient]) -> Exponent | None:
        """Return a known exponent that only algebra shows to be this one, as (1/√2)² is 1/2."""
        for known in self._exponents.values():
            gaps = (known.terms[m] + c * fmpq(-1) for m, c in terms.items())
            if known.terms.keys() == terms.keys() and all(map(is_zero, gaps)):
                return known
        return None

    def _cleaned(self, c: Coefficient) -> Coefficient | None:
        """Return a constant with any part that is proved to be zero made so; None for zero."""
        if is_zero(c, self.known_zero):
            return None
        if not isinstance(c, Fixed):
            return c
        real, imaginary = (
            0 if value.contains(0) and is_zero(part(name, c), self.known_zero) else value
            for name, value in (("re", c.ball.real), ("im", c.ball.imag))
        )
        if value := plain_value(tree(c)):
            return to_fmpq(value)
        return Fixed(acb(real, imaginary), tree(c))
