"""Lauricella's F_D on complex balls: its series, continued by Euler's integral in pieces.

The coefficients and the bound on the remainder are those of series.py. The choice of route is its
own, since formulas take complex values of every argument and the rest of this package needs
rational parameters. With those that is 2 to 8 times as quick at 1,000 digits, and reaches 10^18.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from flint import acb, arb, ctx

from ..algebra.series import taylor_coefficients
from ..number import around
from .series import majorant_ratio

_NAN = acb(arb("nan"), arb("nan"))
_MOST_TERMS_PER_BIT = 200  # tuned: more would reach larger parameters, and fail more slowly
_WIDEST_SERIES = 0.9  # tuned: past this ratio one series is slower than the pieces
_MOST_PIECES = 2000  # tuned: they reach arguments of 10^300


def lauricella_of_balls(a: acb, b: Sequence[acb], c: acb, x: Sequence[acb], gap: acb) -> acb:
    """Return F_D(a; b; c; x), where no x is in [1, ∞) or the series ends. `gap` is c - a."""
    if is_pole(a):
        return _series(a, b, c, x)
    if _meets_cut(x) or is_pole(c):
        return _NAN
    # Lemma 5.5: Pfaff's transformation, which is 1 - t for t in Euler's integral.
    moved = [1 + 1 / (z - 1) for z in x]
    factor = math.prod((1 - z) ** -shape for z, shape in zip(x, b, strict=True))
    if is_pole(gap):
        return factor * _series(gap, b, c, moved)
    has_integral = (a.gamma() * gap.gamma()).is_finite() and not _meets_cut(moved)
    if has_integral and not min(_reach(x), _reach(moved)) < _WIDEST_SERIES:
        integral = _half(a, b, c, x) + factor * _half(gap, b, c, moved)
        return integral * c.gamma() * a.rgamma() * gap.rgamma()
    return factor * _series(gap, b, c, moved) if _reach(moved) < _reach(x) else _series(a, b, c, x)


def _half(a: acb, b: Sequence[acb], c: acb, x: Sequence[acb]) -> acb:
    """Return the finite part of Euler's integral from 0 to 1/2."""
    b, x = [*b, 1 + a - c], [*x, acb(1)]
    # Lemma 6.5: up to t it is t^a / a times F_D(a; b; a + 1; t x).
    t = (1 / (2 * _reach(x))).mid()
    total = t**a / a * _series(a, b, a + 1, [t * z for z in x])
    for _ in range(_MOST_PIECES):
        if t == 0.5 or not total.is_finite():
            return total
        # Lemma 6.5: from t to t + h it is h times the integrand at t times F_D(1; b; 2; h z).
        ratios = [acb(-1 / t), *(z / (1 - z * t) for z in x)]
        end = min((t + 1 / (2 * _reach(ratios))).mid(), arb(0.5))
        height = t ** (a - 1) * math.prod((1 - z * t) ** -q for z, q in zip(x, b, strict=True))
        series = _series(acb(1), [1 - a, *b], acb(2), [(end - t) * z for z in ratios])
        total, t = total + (end - t) * height * series, end
    return _NAN


def _series(a: acb, b: Sequence[acb], c: acb, x: Sequence[acb]) -> acb:
    """Sum until the rest is lost in the radius, which is soon for wide balls."""
    reach, mass = _reach(x), sum(map(abs, b), arb(0))
    if not (reach < 1 or is_pole(a)):
        return _NAN
    total, weight, majorant = acb(0), acb(1), arb(1)
    factors = [(-z, -shape) for z, shape in zip(x, b, strict=True)]
    coefficients: Iterator[acb] = taylor_coefficients(factors, acb)
    for n, coefficient in enumerate(islice(coefficients, _MOST_TERMS_PER_BIT * ctx.prec)):
        # Lemma 6.3: from the n-th on, the terms lie under a geometric series.
        if c.real + n > 0 and (ratio := majorant_ratio(n, a, c, reach, mass)) < 1:
            rest = around(abs(weight) * majorant / (1 - ratio))
            if rest.rad() <= total.rad() + abs(total).mid() * arb((1, -ctx.prec)):
                return total + acb(rest, rest)
        total += weight * coefficient
        if (a + n).is_zero() or not total.is_finite():
            return total
        weight *= (a + n) / (c + n)
        majorant *= reach * (mass + n) / (n + 1)
    return _NAN


def _meets_cut(x: Sequence[acb]) -> bool:
    return any(not z.real < 1 and z.imag.contains(0) for z in x)


def _reach(x: Sequence[acb]) -> arb:
    return max(z.abs_upper() for z in x)


def is_pole(x: acb) -> bool:
    """Tell whether a ball is exactly one of 0, -1, -2, ..."""
    return bool(x.real <= 0 and x.imag.is_zero() and x.real.is_integer())
