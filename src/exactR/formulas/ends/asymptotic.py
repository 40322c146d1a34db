"""Asymptotic series (Stirling, Euler–Maclaurin, Tricomi) with their remainders.

These are the series at infinity to which the table's rules reduce all others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import arb, fmpq

from ..kernels import disc
from .coefficients import Coefficient, Unproved, apply, ball

_MOST_TERMS = 5_000  # tuned: parameters that need more are refused, which bounds the time


class Series(NamedTuple):
    """front + factor × Σ coefficients[k] small^k, where the last coefficient is a remainder.

    The three formulas are in the function's own arguments.
    """

    front: str
    factor: str
    small: str
    coefficients: list[Coefficient]


def _enveloping(term: Callable[[int], Coefficient], count: int) -> list[Coefficient]:
    terms = [term(k) for k in range(1, count + 2)]
    # Lemma 7.6: the remainder lies between zero and the first term left out.
    return [*terms[:-1], ball(terms[-1]) * arb(0.5, 0.5)]


def _loggamma(count: int) -> Series:
    terms = _enveloping(lambda k: fmpq.bernoulli(2 * k) / (2 * k * (2 * k - 1)), count)
    return Series("(x - 1/2)*log(x) - x + log(2*pi)/2", "1/x", "x^-2", terms)


def _loggamma_off_the_axis(count: int) -> Series:
    *kept, first_left_out = (series := _loggamma(count)).coefficients
    # Lemma 7.6: for |arg x| <= 2π/3 the remainder is at most 4^k times the k-th term.
    return series._replace(coefficients=[*kept, disc(abs(first_left_out) * 4 ** (count + 1))])


def _digamma(count: int) -> Series:
    terms = _enveloping(lambda k: -fmpq.bernoulli(2 * k) / (2 * k), count)
    return Series("log(x) - 1/(2*x)", "x^-2", "x^-2", terms)


def _hurwitz(count: int, s: Coefficient) -> Series:
    if not ball(s).real > 0:
        raise Unproved

    def term(k: int) -> Coefficient:
        return apply("rf", s, fmpq(2 * k - 1)) * (fmpq.bernoulli(2 * k) / math.factorial(2 * k))

    return Series("a^(1 - s)/(s - 1) + a^-s/2", "a^(-s - 1)", "a^-2", _enveloping(term, count))


def _tricomi(count: int, a: Coefficient, b: Coefficient) -> Series:
    c = b + a * fmpq(-1) + fmpq(-1)
    least = ball(c).real.max(-ball(a).real).upper()
    if not least < _MOST_TERMS:
        raise Unproved
    count, terms = max(count, math.floor(float(least)) + 2), [fmpq(1)]
    for k in range(count):
        terms.append(terms[-1] * (a + fmpq(k)) * (c + fmpq(-k)) * fmpq(1, k + 1))
    # Lemma 7.7: the remainder is at most 2^(n + (a - c)/2) times the first term left out.
    growth = arb(2) ** (count + (ball(a).real - ball(c).real) / 2)
    return Series("0", "x^-a", "1/x", [*terms[:-1], disc(abs(ball(terms[-1])) * growth)])


# Each takes a number of terms, and the real constants that come before the last argument.
SERIES: dict[str, Callable[..., Series]] = {
    "loggamma": _loggamma,
    "loggamma off the axis": _loggamma_off_the_axis,
    "digamma": _digamma,
    "_zeta": _hurwitz,
    "hyperu": _tricomi,
}
