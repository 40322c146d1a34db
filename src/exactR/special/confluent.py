"""Kummer's confluent hypergeometric function ₁F₁ (docs/proofs/special.md)."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, count
from typing import Any

from flint import acb, arb
from gmpy2 import isqrt, mpq

from ..algebra.gamma_product import is_gamma_pole
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value, to_sympy
from ..number import Account, Certified, Cost, certify, fits, require, to_arb, working_precision
from ..number.costs import multiply_seconds, product_seconds
from ..number.inputs import rational
from ..number.methods import Job
from ..number.rationals import rational_bits
from ..number.resources import size_as_float
from . import slopes
from .arguments import Argument, special_function
from .binomial_series import binomial_series
from .cancellation import may_cancel, off_the_line, until_accurate
from .series import (
    ending,
    endless_with_symbols,
    ratio_sum,
    ratio_sum_cost,
    require_no_pole,
    weighted_sum,
)

_ACCOUNT = Account("series", "Arb's bound, or a geometric one on the rest (docs/proofs/special.md)")
_QUICK_SECONDS = 0.02  # tuned: an exact sum this quick is not worth trying in balls


@special_function(slopes.hyp1f1)
def hyp1f1(a: Argument, b: Argument, x: Argument) -> Certified:
    """Return Kummer's ₁F₁(a; b; x) = Σ (a)_n xⁿ / ((b)_n n!).

    Parameters
    ----------
    a, b, x
        Any real numbers. A series that ends is summed to its end, and then they may be symbols.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If b is 0, -1, -2, ... and the series does not end before it would divide by zero.

    Examples
    --------
    >>> hyp1f1("1/100", 150, -4).digits(20), hyp1f1(-2, 1, 3).fraction()
    ('0.99973683897677527773', Fraction(-1, 2))
    """
    return _value(*map(or_symbol(rational), (a, b, x), "abx"))


def _value(a: mpq, b: mpq, x: mpq) -> Certified:
    require_no_pole("hyp1f1", "b", b, ending(a))
    if has_symbols((a, b, x)):
        if ending(a) is None and ending(b - a) is None:
            raise endless_with_symbols("hyp1f1", "a")
        return symbolic_value("hyp1f1", partial(_in_symbols, a, b, x))
    if a == 0 or x == 0:
        return Certified(1)
    if is_gamma_pole(a):
        exact = partial(_polynomial, a, b, x)
        return certify("hyp1f1", _ACCOUNT, ball=partial(_polynomial_ball, a, b, x), exact=exact)
    if is_gamma_pole(b - a):  # Lemma 5.8: Kummer's transformation ends the series.
        return Certified(x).exp() * _value(b - a, b, -x)
    return certify("hyp1f1", _ACCOUNT, ball=partial(_ball, a, b, x))


def _in_symbols(a: Any, b: Any, x: Any) -> Any:
    import sympy

    if ending(a) is None:
        return sympy.exp(to_sympy(x)) * _in_symbols(b - a, b, -x)  # Lemma 5.8
    powers = accumulate(count(1), lambda term, m: term * x / m, initial=mpq(1))
    return weighted_sum(a, b, powers, ending(a))


def _polynomial_cost(a: mpq, b: mpq, x: mpq) -> Cost:
    return ratio_sum_cost(int(-a), 2 * rational_bits(a) + rational_bits(b) + rational_bits(x))


def _polynomial(a: mpq, b: mpq, x: mpq) -> mpq:
    require(_polynomial_cost(a, b, x), "the exact polynomial")
    return ratio_sum(lambda m: (a + m) * x / ((b + m) * (m + 1)), int(-a))


def _polynomial_ball(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    if is_gamma_pole(b) or _polynomial_cost(a, b, x).seconds < _QUICK_SECONDS:
        return to_arb(_polynomial(a, b, x))
    return _ball(a, b, x, bits)


def _ball(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    spare = int(abs(a) + abs(b) + abs(x)).bit_length()
    # tuned: a third try in Arb would cost more than our own series
    for precision in (bits + spare + 32, 2 * (bits + spare) + 256):
        if not fits(Cost(10 * precision * product_seconds(precision))):
            break
        with working_precision(precision):
            point = acb(to_arb(x))
            if may_cancel(abs(a) + abs(b) + abs(x)):
                point = off_the_line(point)
            value = point.hypgeom_1f1(to_arb(a), to_arb(b)).real
        if value.rel_accuracy_bits() >= bits:
            return value
    return until_accurate(partial(_series_job, a, b, x), bits, spare, "the series of ₁F₁")


def _series_job(a: mpq, b: mpq, x: mpq, bits: int) -> Job[arb]:
    """Plan the series for x > 0, or else that of Kummer's transform."""
    top, z = (a, x) if x > 0 else (b - a, -x)
    # From this index on b + n is positive, and the terms fall.
    root = isqrt(math.ceil(b * b + 16 * abs(top) * z))
    settled = math.ceil(max(0, 1 - b, 2 * z - b, (root - b) / 2))

    def moments() -> Iterator[arb]:
        moment, scale, bottom = arb(1), to_arb(b + settled), to_arb(b)
        for n in count():
            yield moment
            moment *= scale / (bottom + n)

    def run() -> arb:
        # Lemma 5.8: ₁F₁ = Σ (a)_n / n! (z/s)^n m_n, with s = b + N and m_n = s^n / (b)_n.
        total = binomial_series(top, to_arb(z / (b + settled)), moments(), bits, settled)
        return total if x > 0 else total * to_arb(x).exp()

    seconds = size_as_float(settled + bits) * (3e-6 + 6 * multiply_seconds(bits))
    return Job(Cost(seconds, 20.0 * bits), run)
