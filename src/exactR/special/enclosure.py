"""Balls around Lauricella's F_D, for a series already reduced (docs/proofs/special.md).

Euler's integral serves for all. Where the series converges quickly it is 3 times as fast. With one
variable Arb's own ₂F₁ comes first, and then the transform whose terms cancel least: the integral's
finite part may take minutes where parameters of mixed signs are in the thousands.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpq

from ..algebra.gamma_product import gamma_ratio, is_gamma_pole
from ..algebra.gamma_values import product_ball
from ..floats.double_words import Doubles
from ..number import Cost, fits, require, to_arb, working_precision
from ..number.costs import product_seconds
from ..number.rationals import log_size
from .cancellation import may_cancel, off_the_line, require_at
from .dirichlet_average import regularised_average
from .series import Series, common_denominator

_QUICK_SECONDS = 0.02  # tuned: an exact sum this quick is not worth trying in balls
_SPARE_BITS = 32  # tuned: too few cost a second pass
_LARGEST_FOR_SERIES = 10_000  # tuned: for larger parameters the integral is quicker
# Past these Arb's ₂F₁ is slower than our binary splitting. Its own needs binary fractions.
_MOST_BITS_FOR_ARB, _MOST_IF_BINARY = 3000, 20_000  # tuned: where the two take equally long
_LARGEST_FOR_ARB = 10**5  # tuned: Arb cannot be interrupted, so it gets only quick work
_LENGTHS = np.ceil(np.geomspace(32, 2**24, 200))  # tuned: the numbers of terms that are tried


def polynomial_ball(series: Series, degree: int, bits: int) -> arb:
    """Enclose a series that ends."""
    exact_cost = series.exact_cost(degree)
    if exact_cost.seconds < _QUICK_SECONDS:
        return to_arb(series.exact_sum(degree))
    if integrable := _with_convergent_integral(series):
        return by_integral(integrable, bits)
    value = arb("nan")
    if len(series.b) == 1:
        value = gauss_by_series(series.a, series.b[0], series.c, series.x[0], bits)
    if not value.is_finite():
        value = series.ball_sum(degree)
    if value.rel_accuracy_bits() <= 0 and fits(exact_cost):  # the terms cancel without measure
        return to_arb(series.exact_sum(degree))
    return value


def endless_ball(series: Series, bits: int) -> arb:
    """Enclose a series that does not end, with every x below 1."""
    is_binary = common_denominator((series.a, *series.b, series.c)).bit_count() == 1
    most_bits = _MOST_IF_BINARY if is_binary else _MOST_BITS_FOR_ARB
    if len(series.b) > 1 or bits > most_bits + 4 * series.size:
        return _by_series_or_integral(series, bits)
    parameters = (series.a, series.b[0], series.c, series.x[0])
    for precision in (bits + _SPARE_BITS, 2 * bits + 8 * _SPARE_BITS):
        value = gauss_by_arb(*parameters, precision)
        if value.rel_accuracy_bits() >= bits:
            return value
    if integrable := _with_convergent_integral(series):
        return by_integral(integrable, bits)
    generous = _SPARE_BITS + 4 * int(min(series.size, 1000))
    for route, spare in ((gauss_by_series, _SPARE_BITS), (gauss_by_arb, generous)):
        value = max(value, route(*parameters, bits + spare), key=arb.rel_accuracy_bits)
        if value.rel_accuracy_bits() >= bits:
            return value
    return value if value.is_finite() else by_integral(series, bits)


def by_integral(series: Series, bits: int) -> arb:
    """Enclose the series by Euler's integral, or its finite part; an x above 1 must be a pole."""
    # Lemma 5.5: F_D is the average of the power -a, with g = 1 - x and one more cell at g = 1.
    a, b, c, x = series
    shapes = {1 - x_i: b_i for b_i, x_i in zip(b, x, strict=True)} | {mpq(1): c - sum(b)}
    front = gamma_ratio([c], [])
    if at_one := shapes.pop(mpq(0), 0):
        front.times(gamma_ratio([c - a - at_one], [c - a]))
    shapes = {g: shape for g, shape in shapes.items() if shape}
    if not shapes:
        return arb(0)
    average = regularised_average(-a, list(shapes.values()), list(shapes), bits)
    return product_ball(front, bits) * average


def _by_series_or_integral(series: Series, bits: int) -> arb:
    """Prefer the series, where it converges quickly, to a finite part or to very many nodes."""
    nearest = min(series, series.pfaff(), key=lambda form: form.reach)
    # tuned: the integral's time grows faster with the bits than the series' does
    integral_is_quick = bits < 300 and _with_convergent_integral(series)
    widest = 0.9 if bits < 1000 else 0.75  # tuned: for a larger |x| the integral is quicker
    if integral_is_quick or nearest.reach > widest or series.size > _LARGEST_FOR_SERIES:
        return by_integral(series, bits)
    multiples = (0, 1, 2, 5) if bits < 20 * series.size else (5,)  # tuned: a second try costs more
    for spare in (_SPARE_BITS + k * int(series.size) for k in multiples):
        with working_precision(bits + spare + _SPARE_BITS):
            value = nearest.endless_sum(bits + spare)
            if nearest is not series:
                value *= series.pfaff_factor().ball()
        if value.rel_accuracy_bits() >= bits:
            return value
    return by_integral(series, bits)


def _with_convergent_integral(series: Series) -> Series | None:
    """Return the same function with c > a > 0 and all x < 1, if it can be written so."""
    forms = [series, series.swapped()] if len(series.b) == 1 else [series]
    usable = max(series.x) < 1
    return next((form for form in forms if usable and form.c > form.a > 0), None)


class _Sum(NamedTuple):
    """(1 - z)^power times the first terms of a series, whose largest term is 2^height."""

    height: float
    terms: int
    parameters: tuple[mpq, mpq, mpq, mpq]
    power: mpq


def gauss_by_arb(a: mpq, b: mpq, c: mpq, z: mpq, bits: int) -> arb:
    """Return Arb's own ₂F₁ at this working precision, for z < 1; NaN for large parameters."""
    if max(abs(a), abs(b), abs(c)) > _LARGEST_FOR_ARB:
        return arb("nan")
    # Arb sees only balls, so they must keep z from 1 and each parameter from a whole number.
    differences = (a - b, a - c, b - c, a + b - c)
    gaps = [1 - z] + [min(q % 1, -q % 1) for q in (a, b, c, *differences)]
    spare = math.ceil(max(0, *(-_log2(gap) for gap in gaps if gap)))
    require_at(bits, lambda n: Cost(30 * (n + spare) * product_seconds(n + spare)), "₂F₁")
    with working_precision(bits + spare):
        return arb_2f1(a, b, c, to_arb(z))


def arb_2f1(a: mpq, b: mpq, c: mpq, z: arb) -> arb:
    """Return Arb's ₂F₁, which cannot see by itself that a difference of balls is an integer."""
    ab, ac, bc, abc = (q.denominator == 1 for q in (a - b, a - c, b - c, a + b - c))
    above, beside, below = (acb(to_arb(q)) for q in (a, b, c))
    point = acb(z)
    # Near 1 the ball of z may itself cost half of the precision, which Arb takes for cancellation.
    if may_cancel(abs(a) + abs(b) + abs(c)) or 2 * (1 - z).rel_accuracy_bits() < ctx.prec:
        point = off_the_line(point)
    return point.hypgeom_2f1(above, beside, below, ab=ab, ac=ac, bc=bc, abc=abc).real


def gauss_by_series(a: mpq, b: mpq, c: mpq, z: mpq, bits: int) -> arb:
    """Sum the series, or its transform by Euler or Pfaff; NaN if all need too many terms."""
    forms = [((a, b, c, z), mpq(0))]
    if z < 1 and not is_gamma_pole(c):
        w = z / (z - 1)
        forms += [((c - a, c - b, c, z), c - a - b), ((a, c - b, c, w), -a), ((c - a, b, c, w), -b)]
    sums = [plan for form in forms if (plan := _planned(*form, z, bits))]
    if not sums:
        return arb("nan")
    lowest = min(plan.height for plan in sums)
    best = min(sums, key=lambda plan: plan.terms * (1 + (plan.height - lowest) / bits) ** 2)
    bits += int(best.height - lowest) + 2 * best.terms.bit_length()
    require(Cost(10 * best.terms * product_seconds(bits)), "the series")
    with working_precision(bits + int(abs(best.power)).bit_length() + 16):
        above, beside, below, point = (acb(to_arb(q)) for q in best.parameters)
        total = point.hypgeom([above, beside], [below], n=best.terms).real
        return total * to_arb(1 - z) ** to_arb(best.power) if best.power else total


def _planned(parameters: tuple[mpq, mpq, mpq, mpq], power: mpq, z: mpq, bits: int) -> _Sum | None:
    """Find, in floats, where a series has fallen far enough for Arb's bound on the rest."""
    a, b, c, point = parameters
    last = min((int(-q) for q in (a, b) if is_gamma_pole(q)), default=None)
    if max(abs(a), abs(b), abs(c), abs(power)) > 1e300 or (last is None and abs(point) >= 1):
        return None
    front = float(power) * _log2(1 - z) if power else 0.0
    if last == 0:
        return _Sum(front, 1, parameters, power)
    ends = last is not None and last < _LENGTHS[-1]
    lengths = np.append(_LENGTHS[last >= _LENGTHS], last + 1) if last and ends else _LENGTHS
    heights = lengths * _log2(point)
    for q, sign in ((a, 1), (b, 1), (c, -1), (mpq(1), -1)):
        heights += sign * _log2_rising(q, lengths)
    highest = np.maximum.accumulate(np.maximum(heights, 0))
    for k in np.flatnonzero((heights < highest - bits - 40) & (lengths > float(-c))):
        if _falls(parameters, int(lengths[k])):
            return _Sum(highest[k] + front, int(lengths[k]), parameters, power)
    return _Sum(highest[-1] + front, int(lengths[-1]), parameters, power) if ends else None


def _log2_rising(q: mpq, n: Doubles) -> Doubles:
    """Estimate log₂ |(q)_n| by an integral."""
    if abs(q) > 1e12:
        return n * _log2(q)
    x = np.append(1, n) + float(q) - 0.5
    integral = x * (np.log2(np.abs(x) + 1e-300) - math.log2(math.e))
    return _log2(q) + integral[1:] - integral[0]  # type: ignore[no-any-return]


def _falls(parameters: tuple[mpq, mpq, mpq, mpq], n: int) -> bool:
    """Tell whether Arb will find a geometric bound on the terms from the n-th on."""
    a, b, c, point = parameters
    return bool(abs(point) * (1 + abs(a - c) / (c + n)) * (1 + abs(b - 1) / (n + 1)) < 1)


def _log2(q: mpq) -> float:
    return log_size(q) / math.log(2)
