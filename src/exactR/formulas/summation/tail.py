"""The Euler–Maclaurin and Euler–Boole formulas, on the expansion of a term at infinity.

The expansion is a sum of monomials z^k g(k) and a remainder. The remainder is bounded in modulus.
Each monomial has derivatives that are again monomials, so the formulas and their errors are
explicit (Apostol 1999; Borwein, Calkin and Manna 2009). The same expansion proves divergence.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from operator import mul
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from ...number import InputError, Undecided, checkpoint, working_precision
from ..balls import Program, ball_of
from ..calculus import derivative, guards
from ..ends.arithmetic import Expansion
from ..ends.coefficients import Coefficient, Fixed, Unproved, ball, is_zero
from ..ends.elementary import NeedsLogarithm
from ..ends.expander import Expander, side_of
from ..ends.monomials import (
    LOG,
    UNIT,
    Monomial,
    Sum,
    Term,
    exponent_of,
    integral_in_k,
    is_real,
    rank,
    value_at,
)
from ..kernels import NAN, disc, meets_cut
from ..quadrature.engine import enclose_region
from ..regions import Region
from ..table import STEPS
from ..tree import ZERO, Node, constant, make, walk
from .forms import at_large_orders, fourier_modes, smooth_form, without_periodic_parts

_INDEX: Monomial = (None, -1, 0)  # k itself, which is 1/t
_ROUGH_BITS = 256  # tuned: for a bound, against the cost at many digits
_FEW_DERIVATIVES = 4  # tuned: more allow an earlier start, but their trees grow fast
_SLOW_RATE = 0.125  # tuned: Euler–Maclaurin takes exp(ck) as smooth while |c| is below this


class Diverges(InputError):
    """A series is proved to have no sum."""


class Enclosure(NamedTuple):
    """A ball around a sum, and the part of its radius that is not rounding.

    `envelope` bounds the modulus of every later remainder of an endless sum, this one too.
    """

    value: acb
    error: arb
    envelope: arb


def boole_coefficients(rate: acb) -> Iterator[acb]:
    """Yield the Taylor coefficients of 1/(1 - exp(rate + u)), without the pole if rate is 0."""
    if rate.is_zero():
        yield acb(0.5)
        for j in count(2):
            yield acb(-arb.bernoulli(j) / arb.fac_ui(j))
    known = [-1 / rate.expm1()]
    for j in count(1):
        yield known[-1]
        known.append((sum(map(mul, known, reversed(known))) - known[-1]) / j)  # y' = y² - y


def _expander(tree: Node, index: str, start: int, length: int, is_deep: bool = False) -> Expander:
    """Expand a tree for real k >= start; in ln k, if ln ln k occurs."""
    expander = Expander(index, side_of(math.inf, -1), (1 / arb(start)).upper(), length, is_deep)
    if (copies := len(fourier_modes(tree, index))) > 1:
        # Each mode needs as many monomials, but the parts without one do not need more.
        for node in walk(tree):
            if len(fourier_modes(node, index)) == 1:
                with suppress(Unproved):
                    expander.expand(node)
        expander.scale.length *= copies
    try:
        expander.expand(tree)
    except NeedsLogarithm:
        if is_deep or start < 16:
            raise
        return _expander(tree, index, start, length, is_deep=True)
    return expander


def _short_expansion(tree: Node, index: str, start: int) -> Expansion:
    return _expander(tree, index, start, _FEW_DERIVATIVES).expand(tree)


def by_derivatives(term: Node, index: str, start: int, tolerance: arb, bits: int) -> acb | None:
    """Return an endless tail by Lemma 22.4 on the term's own derivatives, if that is close enough.

    This needs a far start. It serves where no expansion has a remainder with a sum, as for
    (-1)^k/(1 + ln k). May raise `Unproved`.
    """
    form, total = smooth_form(term, index, start), acb(0)
    moving = [node for node in walk(form) if node.args and node.variables]
    if make("_between") in walk(form) or any(node.name in STEPS for node in moving):
        return None
    if not all(avoids_cut(cut, index, start) for node in moving for cut in guards(node)[0]):
        return None
    modes = fourier_modes(form, index)
    for angle, g in modes.items():
        rate = ball_of(reduced_phase(angle))
        if not rate.real.is_zero() or (rate.is_zero() and angle is not ZERO):
            return None
        for coefficient in islice(boole_coefficients(rate), _FEW_DERIVATIVES):
            if not _short_expansion(g, index, start).vanishes():
                return None
            total += coefficient * (rate * start).exp() * Program(g)({index: acb(start)})
            g = derivative(g, index)
        expander = _expander(g, index, start, _FEW_DERIVATIVES)
        rest = expander.expand(g).scaled(fmpq(1), expander.jacobian)
        size = sum(abs(ball(c)) * rest.scale.crude_integral(m) for m, c in rest.terms)
        error = _remainder_factor(rate, _FEW_DERIVATIVES) * size  # Lemma 22.4
        if not error <= tolerance:
            return None
        total += disc(error)
    if (smooth := modes.get(ZERO, ZERO)) is not ZERO:
        region = Region.of(smooth, {index: (constant(start), math.inf)})
        try:
            total += enclose_region(region, "", bits)
        except (InputError, Undecided):
            return None
    return acb(total.real) if _short_expansion(form, index, start).is_real else total


def avoids_cut(tree: Node, index: str, start: int) -> bool:
    """Tell whether a tree is proved to stay off (-∞, 0] for all k >= start."""
    with suppress(Unproved):
        return not meets_cut(_short_expansion(tree, index, start).leading()[1])
    return False


def reduced_phase(angle: Node) -> Node:
    """Return iθ for a θ from about -π to π, which differs from an angle by whole turns."""
    return make("I") * (angle - 2 * _turns(ball_of(angle)) * make("pi"))


def _turns(angle: acb) -> int:
    """Return the multiple of 2π that leaves of an angle from about -π to π, and so of -π too, π."""
    return int((angle.real / (2 * arb.pi()) + 0.499).mid().floor().unique_fmpz() or 0)


def _remainder_factor(rate: acb, order: int) -> arb:
    # Lemma 22.4: the remainder is at most 5 d^-p times the integral of |z^k g^(p)|.
    gap = 2 * arb.pi() - abs(rate.imag)
    return 5 / (gap if rate.is_zero() else gap.min(abs(rate))).lower().max(0) ** order


class Tail:
    """A term for all k >= start > 2, expanded to so many monomials. May raise `Unproved`."""

    def __init__(self, term: Node, index: str, start: int, length: int) -> None:
        form = smooth_form(at_large_orders(term, index, start), index, start)
        form = without_periodic_parts(form, index)
        self.start = start
        self._bounds: dict[Monomial, arb] = {}
        self._values = defaultdict[int, Sum](dict)  # of the monomials, at each end
        self._rough = min(ctx.prec, _ROUGH_BITS + 2 * start.bit_length())
        expander = _expander(form, index, start, length)
        self._scale, self._jacobian, self._is_deep = (
            expander.scale,
            expander.jacobian,
            expander.is_deep,
        )
        self.has_series = expander.has_series  # which makes a long expansion slow
        expansion = expander.expand(form)
        merged: dict[Monomial, Coefficient] = {}
        for m, c in expansion.terms:
            m = self._aliased(m)
            merged[m] = merged[m] + c if m in merged else c
        terms = sorted(merged.items(), key=lambda term: rank(term[0]), reverse=True)
        self._terms = [(m, c) for m, c in terms if self._bound(m).is_finite() or not is_zero(c)]
        self._is_real = expansion.is_real

    @property
    def steepness(self) -> float:
        """About how many bits the terms gain or lose exponentially as the index doubles."""
        if self._is_deep:
            return math.inf  # more monomials do not help here either
        terms = exponent_of(self._scale.modulus(self._terms[0][0])) if self._terms else {}
        terms.pop(LOG, None)
        slopes = (self._at(self._scale.slope(terms), k) for k in (self.start, 4 * self.start))
        return max(float(abs(slope) * self.start) for slope in slopes)

    @property
    def has_one_sign(self) -> bool:
        """Whether the terms are proved real and of one sign."""
        try:
            return Expansion(self._terms, self._is_real, self._scale).sign() is not None
        except Unproved:
            return False

    @property
    def vanishes(self) -> bool:
        """Whether the terms are proved to tend to zero."""
        return all(self._scale.vanishes(m) for m, _ in self._terms)

    def enclose(self, stop: int | None, tolerance: arb) -> Enclosure:
        """Return the sum over start <= k < stop. Its error is NaN if no bound is found."""
        shares = 4 * len(self._terms) + 4
        share = tolerance / shares
        total, error, envelope = acb(0), arb(0), arb(0)
        amplitudes = defaultdict[Monomial, Sum](dict)
        for m, c in self._terms:
            bound = abs(ball(c)) * self._bound(m)
            if not (isinstance(c, acb) or bound <= share or self._is_deep):
                geometric = self._geometric(m)
                is_smooth = geometric == UNIT or (self._is_slow(geometric) and bound.is_finite())
                integral = self._integral(m, stop) if is_smooth else None
                if integral is not None:
                    total += ball(c) * integral
                    envelope += bound
                    geometric = UNIT
                if integral is not None or not self._rate(geometric).contains(0):
                    amplitudes[geometric][self._scale.over(m, geometric)] = ball(c)
                    continue
            error += bound  # Lemma 22.3
        if not error.is_finite():
            return Enclosure(NAN, error, error)
        if error.upper() > tolerance:  # then more accuracy would be wasted
            share = error.upper() / shares
        for geometric, amplitude in amplitudes.items():
            part = self._by_parts(geometric, amplitude, stop, share)
            total += part.value
            error += part.error
            envelope += part.envelope
        value = (acb(total.real) if self._is_real else total) + disc(error, self._is_real)
        return Enclosure(value, error.upper(), (envelope + error).upper())

    def divergence(self) -> str | None:
        """Return the reason why the endless sum diverges, if one is proved."""
        scale, terms = self._scale, self._terms
        if not terms:
            return None
        # Lemma 22.5 (1): modes of distinct frequencies do not cancel, and their size does not fall.
        first, size = terms[0], scale.modulus(terms[0][0])
        others = (t for t in terms[1:] if not scale.vanishes(scale.over(t[0], size)))
        if (
            scale.least(size) > 0
            and not ball(first[1]).contains(0)
            and all(self._differ_in_frequency(first, other) for other in others)
        ):
            return "its terms do not tend to 0"
        # Lemma 22.5 (2): but for a convergent part, they keep a sign and fall too slowly.
        m, factor = Expansion([t for t in terms if not self._converges(t)], False, scale).leading()
        harmonic = scale.over((None, -1, -1), self._jacobian)
        if not factor.contains(0) and scale.largest(scale.over(harmonic, m)).is_finite():
            return "its terms fall too slowly, and the partial sums grow without bound"
        return None

    def _aliased(self, m: Monomial) -> Monomial:
        """Return a monomial with the same values at whole k, and a frequency up to about π."""
        if not (whole := _turns(acb(self._rate(self._geometric(m)).imag))):
            return m
        shift = Fixed(acb(0, -2 * whole * arb.pi()), -2 * whole * make("I") * make("pi"))
        return self._scale.times(m, self._scale.exp({_INDEX: shift}))

    def _geometric(self, m: Monomial) -> Monomial:
        """Return the factor exp(ck) of a monomial."""
        if m[0] is None or _INDEX not in m[0].terms or self._is_deep:
            return UNIT
        return self._scale.exp({_INDEX: m[0].terms[_INDEX]})

    def _rate(self, geometric: Monomial) -> acb:
        return acb(0) if geometric[0] is None else ball(geometric[0].terms[_INDEX])

    def _is_slow(self, geometric: Monomial) -> bool:
        return bool(abs(self._rate(geometric)) < _SLOW_RATE)

    def _differ_in_frequency(self, first: Term, other: Term) -> bool:
        ratio = self._scale.over(other[0], first[0])
        rate = self._rate(geometric := self._geometric(ratio))
        is_constant = not isinstance(first[1], acb) and not isinstance(other[1], acb)
        return is_constant and ratio == geometric and rate.real.is_zero() and abs(rate.expm1()) > 0

    def _converges(self, term: Term) -> bool:
        m, c = term
        if self._bound(m).is_finite():
            return True
        geometric = self._geometric(m)
        rate, amplitude = self._rate(geometric), self._scale.over(m, geometric)
        oscillates = rate.real.is_zero() and abs(rate.expm1()) > 0 and not isinstance(c, acb)
        return oscillates and is_real(amplitude) and self._scale.vanishes(m)  # Dirichlet's test

    def _bound(self, m: Monomial) -> arb:
        """Bound both the sum and the integral of a monomial's modulus."""
        if m not in self._bounds:
            with working_precision(self._rough):
                # Lemma 22.3: 1/(k L²) falls, and its integral from start - 1 is known.
                scale, log = self._scale, arb(self.start - 1).log()
                largest = scale.largest(scale.over(m, scale.over((None, -1, -2), self._jacobian)))
                self._bounds[m] = largest / (log.log() if self._is_deep else log)
        return self._bounds[m]

    def _by_parts(self, geometric: Monomial, g: Sum, stop: int | None, share: arb) -> Enclosure:
        """Sum z^k g(k), but for the integral if z is 1."""
        scale, rate = self._scale, self._rate(geometric)
        ends = [(self.start, 1)] if stop is None else [(self.start, 1), (stop, -1)]
        fronts = [(k, sign * (rate * k).exp()) for k, sign in ends]
        total, error, envelope, before = acb(0), arb(0), arb(0), arb("nan")
        for order, coefficient in enumerate(islice(boole_coefficients(rate), ctx.prec)):
            checkpoint("the tail of the series")
            if order >= 2:
                factor = _remainder_factor(rate, order)
                rests = {
                    m: factor * c.abs_upper() * self._bound(scale.times(m, geometric))
                    for m, c in g.items()
                }
                rest = sum(rests.values(), arb(0))
                if rest <= share or rest > before or not (rest.is_finite() or self._grows(g, stop)):
                    return Enclosure(total, error + rest, envelope)
                error += sum(r for r in rests.values() if r <= share / order**2)
                g, before = {m: c for m, c in g.items() if not rests[m] <= share / order**2}, rest
            with working_precision(self._rough):
                if stop is None and not all(scale.vanishes(scale.times(m, geometric)) for m in g):
                    break  # Lemma 22.4: nothing may come from infinity
                size = sum(abs(c) * scale.largest(scale.times(m, geometric)) for m, c in g.items())
                envelope += abs(coefficient) * size  # Lemma 22.7 (3)
            if not coefficient.is_zero():
                total += coefficient * sum(front * self._at(g, k) for k, front in fronts)
            g = scale.slope(g)
        return Enclosure(total, arb("nan"), envelope)

    def _grows(self, g: Sum, stop: int | None) -> bool:
        """Tell whether more derivatives would give these powers of k a finite integral."""
        return all(e is None or e.terms.keys() == {LOG} for e, _, _ in g) and stop is not None

    def _at(self, terms: Sum, k: int) -> acb:
        return value_at(terms, arb(k), self._values[k])

    def _integral(self, m: Monomial, stop: int | None) -> acb | None:
        """Return the integral of a monomial in closed form, unless its exponent outgrows k."""
        if any(p < -1 for _, p, _ in exponent_of(m)):
            return None
        return integral_in_k(m, [arb(k).log() for k in (self.start, stop) if k is not None])
