"""The integral of an expansion over (0, ε], term by term, or a proof that there is none.

A term is an incomplete Gamma function, or is integrated by parts if it oscillates, or is bounded.
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

from flint import acb, arb

from ...number import around, checkpoint
from .arithmetic import Expansion
from .coefficients import Unproved, ball, conjugate, is_zero
from .monomials import (
    LOG,
    UNIT,
    Exponent,
    Monomial,
    Scale,
    Sum,
    Term,
    exponent_of,
    integral_in_k,
    is_real,
    power_of_k,
    rank,
    value_at,
)

_DIVERGENT: Monomial = (None, -1, -1)
_T_SQUARED: Monomial = (None, 2, 0)  # |dt/dk|
_STEPS_PER_TERM = 4  # tuned: integrations by parts, against a smaller end with more cells
_MOST_BLIND_STEPS = 8  # tuned: steps after which the rest must converge absolutely


class Divergent(Exception):
    """The integral is proved not to exist. The argument says how it fails."""


class Tail(NamedTuple):
    """The integral, the part of its radius that is not rounding, and that part's largest term."""

    value: arb
    error: arb
    remainder: Monomial | None
    is_by_parts: bool

    @property
    def is_exponential(self) -> bool:
        """Whether the remainder's size varies faster than any power."""
        return self.remainder is not None and rank(self.remainder)[0] != rank(UNIT)[0]


def integrate(f: Expansion, tolerance: arb) -> Tail:
    """Return the integral of a real expansion. Raises `Divergent` or `Unproved`."""
    if not f.is_real:
        raise Unproved
    scale, total, is_by_parts = f.scale, acb(0), False
    errors: dict[Monomial, arb] = defaultdict(arb)
    oscillatory: dict[Exponent, list[Term]] = {}
    bounded: list[Term] = []
    rest: list[Term] = []
    for m, c in f.terms:
        whole = _in_closed_form(scale, m) if is_real(m) or not isinstance(c, acb) else None
        if whole is not None:
            term = ball(c) * whole  # Lemma 7.5
            total += term
            if isinstance(c, acb):
                errors[m] += term.real.rad()
        elif m[0] and not isinstance(c, acb) and not _frequency(m[0]).contains(0):
            # Conjugates have one real part, so each pair of them is integrated once.
            mode = (scale.conjugate(m), conjugate(c)) if _frequency(m[0]) < 0 else (m, c)
            oscillatory.setdefault(mode[0][0] or m[0], []).append(mode)
        else:
            bounded.append((m, c))
    for exponent, terms in oscillatory.items():
        amplitude: Sum = defaultdict(acb)
        for (_, p, q), c in terms:
            amplitude[None, p, q] += ball(c)
        if parts := _by_parts(scale, exponent, amplitude, tolerance / (4 * len(oscillatory))):
            total += parts.value + around(parts.error)  # Lemma 7.11
            is_by_parts = True
            errors[terms[0][0]] += parts.error
        else:
            bounded += terms
    for m, c in bounded:
        if (bound := _bound(scale, m)).is_finite():
            errors[m] += (error := abs(ball(c)) * bound)
            total += around(error)
        elif not is_zero(c, scale.known_zero):
            rest.append((m, c))
    if rest:
        rest.sort(key=lambda term: rank(term[0]), reverse=True)
        _prove_divergence(f, Expansion(rest, True, scale))
    if rest or not total.is_finite():
        raise Unproved
    worst = max(errors, key=lambda m: errors[m].upper(), default=None)
    return Tail(total.real, sum(errors.values(), arb(0)).upper(), worst, is_by_parts)


def _frequency(exponent: Exponent) -> arb:
    """Return that of the leading term. Unless it is 0, the oscillation is faster than the fall."""
    return ball(next(iter(exponent.terms.values()))).imag


def _bound(scale: Scale, m: Monomial) -> arb:
    whole = _in_closed_form(scale, scale.modulus(m))
    return scale.crude_integral(m) if whole is None else abs(whole)


def _in_closed_form(scale: Scale, m: Monomial) -> acb | None:
    """Return the integral of a monomial. A real exponential is soon negligible, and needs none."""
    if is_real(m) and exponent_of(m).keys() - {LOG}:
        return None
    return integral_in_k(scale.times(m, _T_SQUARED), [scale.start])


def _prove_divergence(f: Expansion, rest: Expansion) -> None:
    """Raise `Divergent` if that can be proved. `rest` has the terms not known to converge."""
    scale, (m, factor) = f.scale, rest.leading()
    # Lemma 7.8: a function of one sign that is at least a multiple of 1/(t L) has no integral.
    if not factor.contains(0) and scale.largest(scale.over(_DIVERGENT, m)).is_finite():
        raise Divergent("without bound")
    terms = f.stripped().terms
    size = scale.modulus(terms[0][0])
    leading = [(scale.over(n, size), c) for n, c in terms if rank(n) == rank(terms[0][0])]
    if not all(scale.vanishes(scale.over(n, size)) for n, _ in terms[len(leading) :]):
        return
    phases = {phase for (e, _, _), _ in leading if e for phase in e.terms}
    if len(phases) != 1 or any(n[1:] != (0, 0) or isinstance(c, acb) for n, c in leading):
        return
    (phase,) = phases
    a = 0 if phase == LOG else power_of_k(phases)
    rates = [ball(n[0].terms[phase]) if n[0] else acb(0) for n, _ in leading]
    if a is None or ball(leading[0][1]).contains(0) or not all(r.real.is_zero() for r in rates):
        return
    # Lemma 7.8: terms of distinct frequencies in y cannot cancel, and their size does not fall.
    is_distinct = not any(rates[0].overlaps(rate) for rate in rates[1:])
    if is_distinct and scale.largest(scale.over((None, -1 - a, 0), size)).is_finite():
        raise Divergent("by oscillation")


class _Parts(NamedTuple):
    """The terms at ε, and a bound on the integral that is left."""

    value: acb
    error: arb


def _by_parts(scale: Scale, exponent: Exponent, amplitude: Sum, enough: arb) -> _Parts | None:
    """Integrate A exp(E) by parts until the error is small, or stops falling; None if it cannot."""
    oscillation = (exponent, 0, 0)
    rate = _slope(scale, exponent_of(oscillation))
    second_derivative = _slope(scale, rate)
    rate_leader, rate_factor = _factored(scale, rate)
    if rate_factor.contains(0):
        return None
    at_end = partial(value_at, k=scale.start.exp(), known={})
    rate_there, front = at_end(rate), at_end({oscillation: acb(1)})
    total, best, envelope = acb(0), None, scale.modulus(oscillation)
    for k in range(_STEPS_PER_TERM * scale.length):
        checkpoint("an oscillatory tail")
        if not amplitude:
            return _Parts(total, arb(0))
        leader, size = _factored(scale, amplitude)
        m = scale.times(envelope, scale.over(leader, scale.power(rate_leader, 2 * k)))
        # Lemma 7.11: what is left is the integral of P exp(E) / E'^(2k).
        error = abs(size) / rate_factor.abs_lower() ** (2 * k) * scale.crude_integral(m)
        if best is not None and not error < best.error:
            break
        if error.is_finite():
            best = _Parts(total, error.upper())
        if error < enough or (best is None and k > _MOST_BLIND_STEPS):
            break
        if not scale.vanishes(scale.over(m, rate_leader)):  # Lemma 7.11: no term comes from t = 0
            break
        total += front * at_end(amplitude) / rate_there ** (2 * k + 1)
        amplitude = _products(
            scale, (2 * k + 1, amplitude, second_derivative), (-1, _slope(scale, amplitude), rate)
        )
    return best


def _factored(scale: Scale, terms: Sum) -> tuple[Monomial, acb]:
    leader = max(terms, key=rank)
    return leader, scale.absorb(terms.items(), leader)


def _products(scale: Scale, *triples: tuple[int, Sum, Sum]) -> Sum:
    """Return a sum of products, each of a number and two sums."""
    total: Sum = defaultdict(acb)
    for factor, first, second in triples:
        for m, c in first.items():
            for n, d in second.items():
                total[scale.times(m, n)] += factor * c * d
    return {m: c for m, c in total.items() if not c.is_zero()}


def _slope(scale: Scale, terms: Sum) -> Sum:
    """Return the derivative in t."""
    return {scale.over(m, _T_SQUARED): -c for m, c in scale.slope(terms).items() if not c.is_zero()}
