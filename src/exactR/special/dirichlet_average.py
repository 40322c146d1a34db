"""Carlson's average of one power, R_c(b; g) = E (g·u)^c, continued to all real b and c.

With a = -c, a' = Σb + c and F(t) = Π (1 + g_i t)^(-b_i), for g > 0,

    R_c(b; g) / Γ(Σb) = ∫ t^(a-1) F(t) dt / (Γ(a) Γ(a')),

where an integral that diverges at an end stands for its finite part. See docs/proofs/special.md.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count, islice

import numpy as np
from flint import acb, arb
from gmpy2 import mpq

from ..algebra.arithmetic import objects
from ..algebra.gamma_product import gamma_ratio, is_gamma_pole
from ..integrate.power_integral import power_integral
from ..number import Cost, around, checkpoint, require, to_arb, working_precision
from ..number.costs import product_seconds
from ..number.resources import size_as_float

_MOST_LOST_PER_UNIT = 8  # bits that may cancel, for each unit of the exponents
_LARGEST_RISING_POWER = 10**12  # past it Arb's integrator cannot find the peak


def product_coefficients(b: Sequence[mpq], g: Sequence[mpq]) -> Iterator[arb]:
    """Yield the Taylor coefficients of Π (1 - g_i t)^(-b_i), at the working precision."""
    shapes, ratios = (objects(list(map(to_arb, values))) for values in (b, g))
    coefficient, over_factor = arb(1), ratios * 0
    for m in count(1):
        yield coefficient
        over_factor = ratios * (over_factor + np.array(coefficient, dtype=object))
        coefficient = shapes @ over_factor / m
        if m * len(b) % 4096 < len(b):
            checkpoint("the series")


def term_seconds(factors: int, bits: int) -> float:
    """Estimate the time for one of `product_coefficients`."""
    return 4e-6 + (2 * factors + 1) * product_seconds(bits)


def regularised_average(c: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> arb:
    """Return a ball around R_c(b; g) / Γ(Σb), for positive g.

    >>> half = mpq(1, 2)  # the perimeter of the ellipse with half-axes 1 and 2, over 2π
    >>> regularised_average(half, [half, half], [mpq(1), mpq(4)], 53).str(12, radius=False)
    '1.54196442519'
    """
    a, other = -c, sum(b) + c
    if a > 0 and other > 0:
        factors = [(mpq(1), ratio, -shape) for shape, ratio in zip(b, g, strict=True)]
        return power_integral(a, factors, bits) * gamma_ratio([], [a, other]).ball()
    size = int(abs(a) + sum(map(abs, b)))
    spare = 24 + size.bit_length() + min(bits, size) // 3
    while True:
        require(average_cost(c, b, bits + spare), "the series", "Use a smaller exponent")
        with working_precision(bits + spare + 16):
            value = _continued_average(a, other, b, g, bits + spare)
        lost = bits - value.rel_accuracy_bits()
        if lost <= 0 or spare > bits + _MOST_LOST_PER_UNIT * size:  # it may be exactly zero
            return value
        spare += 16 + (lost if lost < bits else (bits + spare) // 2)


def average_cost(c: mpq, b: Sequence[mpq], bits: int) -> Cost:
    """Estimate `regularised_average` from the sizes alone."""
    multiply, shortfall = product_seconds(bits), size_as_float(max(c, -sum(b) - c, 0))
    if is_gamma_pole(-c) or is_gamma_pole(sum(b) + c):
        return Cost(1e-4 + shortfall * term_seconds(len(b), bits))
    if min(b) < -_LARGEST_RISING_POWER:
        return Cost(math.inf)
    series = (5 * shortfall + 2 * bits) * term_seconds(len(b), bits)
    nodes = 300 + 3 * bits
    return Cost(2e-3 + series + nodes * (len(b) + 2) * 20 * multiply, 1e6)


def _continued_average(a: mpq, other: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> arb:
    mirrored = [1 / ratio for ratio in g]
    mirror_scale = math.prod(to_arb(x) ** to_arb(-shape) for shape, x in zip(b, g, strict=True))
    if is_gamma_pole(a):
        return _polynomial(-a, other, b, g)
    if is_gamma_pole(other):
        return mirror_scale * _polynomial(-other, a, b, mirrored)
    start, near_zero = _end_piece(a, b, g, bits)
    stop, near_infinity = _end_piece(other, b, mirrored, bits)
    near_infinity *= mirror_scale
    size = abs(near_zero) + abs(near_infinity)
    middle = _middle_piece(a, b, g, to_arb(start).log(), -to_arb(stop).log(), size, bits)
    return (near_zero + middle + near_infinity) * gamma_ratio([], [a, other]).ball()


def _polynomial(degree: mpq, other: mpq, b: Sequence[mpq], g: Sequence[mpq]) -> arb:
    coefficient = next(islice(product_coefficients(b, g), int(degree), None))
    return coefficient * gamma_ratio([degree + 1], [other]).ball()


def _end_piece(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> tuple[mpq, arb]:
    """Return a point t₀, and the finite part of the integral up to it, from F's Taylor series."""
    largest = max(g)
    g = [ratio / largest for ratio in g]
    end = _cheapest_end(a, b, g, bits)
    terms, rest = _truncation(a, b, g, end, bits)
    require(Cost(terms * term_seconds(len(b), bits)), "the series")
    top, bottom = int(a.numerator), int(a.denominator)
    coefficients = product_coefficients(b, [-ratio * end for ratio in g])
    total = sum((next(coefficients) / (top + m * bottom) for m in range(terms)), arb(0))
    return end / largest, (total * bottom + around(rest)) * to_arb(end / largest) ** to_arb(a)


def _cheapest_end(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> mpq:
    """Return about the t₀ < 1 at which the series' terms are smallest, so that least cancels."""
    shortfall = max(-a, mpq(0)) + 2
    mass = sum(map(abs, b))
    sizes, ratios = np.array(
        [(float(abs(s) / mass), float(x)) for s, x in zip(b, g, strict=True)]
    ).T
    target = float(min(shortfall / mass, 10**18))
    if target < 1e-18:
        return shortfall / mass
    low, high = target / (1 + target) / 2, 1 - min(0.5, bits / 4 / float(shortfall))
    for _ in range(40):
        t = math.sqrt(low * high)
        low, high = (t, high) if sizes @ (ratios * t / (1 - ratios * t)) < target else (low, t)
    return mpq(min(low, high))


def _truncation(a: mpq, b: Sequence[mpq], g: Sequence[mpq], end: mpq, bits: int) -> tuple[int, arb]:
    """Return a number of terms, and Cauchy's bound on the rest from the best of a few circles."""

    def log_majorant(t: mpq) -> arb:
        logs = (to_arb(abs(s)) * to_arb(-x * t).log1p() for s, x in zip(b, g, strict=True))
        return -sum(logs, arb(0))

    allowed = log_majorant(end) - bits * math.log(2)
    radii = [end + (1 - end) * mpq(k, 64) for k in (1, 8, 32, 60)]
    widest = radii[-1]  # nearer 1, balls could reach the pole
    radii += [radius for radius in (end * 2, end * 16) if radius <= widest]
    choices = []
    for radius in radii:
        log_first = log_majorant(radius) - to_arb(1 - end / radius).log()
        log_ratio = to_arb(end / radius).log()
        terms = min(float((allowed - log_first) / log_ratio), 1e30)
        terms = max(math.ceil(terms), int(-a) + 2)
        choices.append((terms, (log_first + terms * log_ratio).exp()))
    return min(choices, key=lambda choice: choice[0])


def _middle_piece(
    a: mpq, b: Sequence[mpq], g: Sequence[mpq], low: arb, high: arb, size: arb, bits: int
) -> arb:
    """Integrate over low <= ln t <= high with Arb's rigorous integrator."""
    slope = to_arb(a)
    factors = [(to_arb(shape), to_arb(ratio)) for shape, ratio in zip(b, g, strict=True)]

    interruptions: list[BaseException] = []

    def logarithm(v: acb) -> acb:
        t = v.exp()
        return slope * v - sum(s * (1 + x * t).log(analytic=True) for s, x in factors)

    def integrand(v: acb, _analytic: bool) -> acb:  # NaN wherever it is not analytic
        try:
            checkpoint("the integral")
            exponent = logarithm(v)
            if exponent.is_finite() and exponent.real.rad() > 4:
                # The terms' radii add up even where their slopes cancel, as they do at a peak.
                t = v.exp()
                derivative = slope - sum(s * (1 - 1 / (1 + x * t)) for s, x in factors)
                centred = logarithm(v.mid()) + derivative * (v - v.mid())
                if centred.real.rad() < exponent.real.rad():
                    exponent = centred
            return exponent.exp()
        except BaseException as interruption:  # one that reached Arb would wreck the interpreter
            interruptions.append(interruption)
            return acb(0)

    tolerance = arb((1, -bits))
    absolute = (size * tolerance).abs_upper()
    value = acb.integral(integrand, low, high, rel_tol=tolerance, abs_tol=absolute, use_heap=True)
    if interruptions:
        raise interruptions[0]
    return value.real
