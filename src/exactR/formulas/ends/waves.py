"""Integration by parts of a wave A exp(E) over (0, ε], whatever its phase (Lemma 7.11)."""

from collections import defaultdict
from typing import NamedTuple

from flint import acb, arb

from ...number import checkpoint, to_arb
from .arithmetic import Arithmetic
from .coefficients import ball
from .monomials import Exponent, Monomial, rank

Sum = dict[Monomial, acb]  # of constants times positive monomials

_STEPS_PER_TERM = 4  # tuned
_MOST_BLIND_STEPS = 8  # tuned: steps after which the rest must converge absolutely


class Parts(NamedTuple):
    """The terms at ε, and a bound on the integral that is left."""

    value: acb
    error: arb


def by_parts(scale: Arithmetic, exponent: Exponent, amplitude: Sum, enough: arb) -> Parts | None:
    """Integrate until the error is small enough, or stops falling. None if no step serves."""
    wave, rate = (exponent, 0, 0), _slope(scale, _terms(exponent))
    bend, (pace, speed) = _slope(scale, rate), _factored(scale, rate)
    if speed.contains(0):
        return None
    rate_there, front = _at_end(scale, rate), _at_end(scale, {wave: acb(1)})
    total, best = acb(0), None
    for k in range(_STEPS_PER_TERM * scale.length):
        checkpoint("the integral of a wave")
        if not amplitude:
            return Parts(total, arb(0))
        leader, size = _factored(scale, amplitude)
        m = scale.times(scale.modulus(wave), scale.over(leader, scale.power(pace, 2 * k)))
        # Lemma 7.11: what is left is the integral of P exp(E) / E'^(2k).
        error = abs(size) / speed.abs_lower() ** (2 * k) * scale.crude_integral(m)
        if best is not None and not error < best.error:
            break
        if error.is_finite():
            best = Parts(total, error.upper())
        if error < enough or (best is None and k > _MOST_BLIND_STEPS):
            break
        if not scale.vanishes(scale.over(m, pace)):  # Lemma 7.11: no term comes from t = 0
            break
        total += front * _at_end(scale, amplitude) / rate_there ** (2 * k + 1)
        amplitude = _products(
            scale, (2 * k + 1, amplitude, bend), (-1, _slope(scale, amplitude), rate)
        )
    return best


def _terms(exponent: Exponent | None) -> Sum:
    return {m: ball(c) for m, c in exponent.terms.items()} if exponent else {}


def _factored(scale: Arithmetic, terms: Sum) -> tuple[Monomial, acb]:
    leader = max(terms, key=rank)
    return leader, scale.absorb(terms.items(), leader)


def _products(scale: Arithmetic, *triples: tuple[acb | int, Sum, Sum]) -> Sum:
    total: Sum = defaultdict(acb)
    for factor, first, second in triples:
        for m, c in first.items():
            for n, d in second.items():
                total[scale.times(m, n)] += factor * c * d
    return {m: c for m, c in total.items() if not c.is_zero()}


def _slope(scale: Arithmetic, terms: Sum) -> Sum:
    """Return the derivative in t: that of exp(E) t^p L^q is it times E' + p/t - q/(tL)."""
    triples = []
    for (e, p, q), c in terms.items():
        own: Sum = {(None, -1, 0): acb(to_arb(p)), (None, -1, -1): acb(to_arb(-q))}
        rates = (own, _slope(scale, _terms(e))) if e else (own,)
        triples += [(1, {(e, p, q): c}, rate) for rate in rates]
    return _products(scale, *triples)


def _at_end(scale: Arithmetic, terms: Sum) -> acb:
    start, total = scale.start, acb(0)
    for (e, p, q), c in terms.items():
        total += c * (_at_end(scale, _terms(e)) - to_arb(p) * start + to_arb(q) * start.log()).exp()
    return total
