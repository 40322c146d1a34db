"""Carlson's average of one power, R_c(b; g) = E (g·u)^c, continued to all real b and c.

With a = -c, a' = Σb + c and F(t) = Π (1 + g_i t)^(-b_i), for g > 0,

    R_c(b; g) / Γ(Σb) = ∫ t^(a-1) F(t) dt / (Γ(a) Γ(a')),

where an integral that diverges at an end stands for its finite part (docs/proofs/special.md).
That is a sum of series on pieces; or for large b, and for a path that must go round poles, a series
at each end and Gauss's rule between them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice, pairwise

import numpy as np
from flint import acb, arb
from gmpy2 import mpq

from ..algebra.gamma_product import gamma_ratio, is_gamma_pole
from ..algebra.gamma_values import product_ball
from ..algebra.series import taylor_coefficients
from ..integrate.adaptive_gauss import UNKNOWN, AdaptiveGauss, Balls, CellIntegrand
from ..integrate.power_integral import Factor
from ..number import Cost, to_arb
from ..number.costs import function_seconds, product_seconds
from ..number.methods import Job
from ..number.resources import size_as_float
from .cancellation import until_accurate
from .pieces import Pieces, cost_if_quicker, integral_of_powers, power_product
from .series import Series, term_seconds

_LOST_PER_UNIT = 8  # tuned: bits that may cancel, for each unit of the exponents
_LARGEST_RISING_POWER = 10**12  # tuned: past it the search for the peak is too long
_HEIGHT = 1  # proved: Lemma 5.4 needs a path below π in ln t


def regularised_average(c: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> arb:
    """Return a ball around R_c(b; g) / Γ(Σb).

    A g_i may be negative if its b_i is an integer. The result is then the real part.

    >>> half = mpq(1, 2)  # the perimeter of the ellipse with half-axes 1 and 2, over 2π
    >>> regularised_average(half, [half, half], [mpq(1), mpq(4)], 53).str(12, radius=False)
    '1.54196442519'
    """
    a, other = -c, sum(b) + c
    if a > 0 and other > 0 and min(g) > 0:
        # Lemma 5.1: R_c / Γ(Σb) = ∫ t^(a-1) F(t) dt / (Γ(a) Γ(a')).
        integral = integral_of_powers(a, _factors(b, g), bits)
        return integral * product_ball(gamma_ratio([], [a, other]), bits)
    size = int(abs(a) + sum(map(abs, b)))
    spare = 24 + size.bit_length() + min(bits, size) // 3  # tuned: too few cost a second pass

    def plan(asked: int) -> Job[arb]:
        return _continued(a, b, g, asked + spare)

    return until_accurate(plan, bits, spare, "the series", most_lost=bits + _LOST_PER_UNIT * size)


def average_cost(c: mpq, b: Sequence[mpq], bits: int, g: Sequence[mpq] = ()) -> Cost:
    """Estimate `regularised_average`; without g, for entries that are of one order of size."""
    g = g or [mpq(1 + i % 4) for i in range(len(b))]
    if c < 0 < sum(b) + c:
        return cost_if_quicker(-c, _factors(b, g), bits) or _contour_cost(-c, b, bits)
    return _continued(-c, b, g, bits).cost


def _factors(b: Sequence[mpq], g: Sequence[mpq]) -> list[Factor]:
    return [(mpq(1), ratio, -shape) for shape, ratio in zip(b, g, strict=True)]


def _continued(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> Job[arb]:
    """Plan the average where its integral diverges, or meets a pole."""
    other = sum(b) - a
    if is_gamma_pole(a) or is_gamma_pole(other):
        degree = -a if is_gamma_pole(a) else -other
        seconds = 1e-4 + size_as_float(degree) * term_seconds(len(b), bits)
        return Job(Cost(seconds), partial(_polynomial, a, b, g))
    best = Job(_contour_cost(a, b, bits), partial(finite_part, a, b, g, bits))
    if min(g) > 0:
        pieces = Pieces(a, _factors(b, g))
        if 2.5 * (cost := pieces.cost(bits)).seconds < best.cost.seconds:  # tuned: more cancels
            best = Job(cost, partial(pieces.ball, bits))
    return Job(best.cost, lambda: best.run() * product_ball(gamma_ratio([], [a, other]), bits))


def _polynomial(a: mpq, b: Sequence[mpq], g: Sequence[mpq]) -> arb:
    other = sum(b) - a
    if not is_gamma_pole(a):
        # Lemma 5.1: exchanging a with a' and g with 1/g costs a factor Π g_i^(-b_i).
        scale = power_product(zip(g, b, strict=True))
        return _polynomial(other, b, [1 / ratio for ratio in g]) / scale
    # Lemma 5.1: for a = -n the value is n! T_n / Γ(a').
    factors = [(to_arb(-ratio), -shape) for shape, ratio in zip(b, g, strict=True)]
    coefficient: arb = next(islice(taylor_coefficients(factors, to_arb), int(-a), None))
    return coefficient * gamma_ratio([1 - a], [other]).ball()


def _contour_cost(a: mpq, b: Sequence[mpq], bits: int) -> Cost:
    """Estimate `finite_part` from the sizes alone. The trapezoid rule takes about as long."""
    if min(b) < -_LARGEST_RISING_POWER:
        return Cost(math.inf)
    shortfall = size_as_float(max(-a, a - sum(b), 0))
    series = (5 * shortfall + 2 * bits) * term_seconds(len(b), bits)
    node = max(20 * product_seconds(bits), function_seconds(bits))
    return Cost(2e-3 + series + (300 + 3 * bits) * (len(b) + 2) * node, 1e6)


def finite_part(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> arb:
    """Enclose the real part of the integral. A negative g_i must have an integer b_i."""
    start, near_zero = _end_piece(a, b, g, bits)
    stop, near_infinity = _end_piece(sum(b) - a, b, [1 / ratio for ratio in g], bits)
    near_infinity /= power_product(zip(g, b, strict=True))
    low, high = acb(to_arb(start).log()), -acb(to_arb(stop).log())
    # Lemma 5.4: the path passes above the poles that the negative g_i put on the line.
    path = [low, high] if min(g) > 0 else [low, low + 1j * _HEIGHT, high + 1j * _HEIGHT, high]
    middle, exponent = AdaptiveGauss(bits, "the integral"), _exponent(a, b, g)
    middle.raise_scale(abs(near_zero) + abs(near_infinity))
    for first, last in pairwise(path):
        middle.bisect(_Segment(exponent, first, last - first), "s", arb(0), arb(1))
    return near_zero + middle.run() + near_infinity


def _end_piece(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> tuple[mpq, arb]:
    """Return a point t₀, and the finite part of the integral up to it."""
    largest = max(map(abs, g))
    end = _cheapest_end(a, b, [abs(ratio) / largest for ratio in g], bits) / largest
    # Lemma 5.4: up to t₀ it is t₀^a / a F_D(a; b; a + 1; -g t₀).
    series = Series(a, tuple(b), a + 1, tuple(-ratio * end for ratio in g))
    return end, series.endless_sum(bits) * to_arb(end) ** to_arb(a) / to_arb(a)


def _cheapest_end(a: mpq, b: Sequence[mpq], g: Sequence[mpq], bits: int) -> mpq:
    """Return about the t₀ < 1 at which the series' terms are smallest, so that least cancels."""
    shortfall = max(-a, mpq(0)) + 2
    mass = sum(map(abs, b))
    sizes, ratios = np.array([float(abs(shape) / mass) for shape in b]), np.array(g, float)
    target = float(min(shortfall / mass, 10**18))
    if target < 1e-18:
        return shortfall / mass
    low, high = target / (1 + target) / 2, 1 - min(0.5, bits / 4 / float(shortfall))
    for _ in range(40):
        t = math.sqrt(low * high)
        low, high = (t, high) if sizes @ (ratios * t / (1 - ratios * t)) < target else (low, t)
    return mpq(min(low, high))


def _exponent(a: mpq, b: Sequence[mpq], g: Sequence[mpq]) -> Callable[[acb], acb]:
    """Return the logarithm of the integrand in v = ln t; it is NaN where it is not analytic."""
    slope, quarter_turn = to_arb(a), acb(0, arb.pi() / 2)
    factors = [(to_arb(shape), to_arb(ratio)) for shape, ratio in zip(b, g, strict=True)]

    def log_factor(x: arb, t: acb) -> acb:
        if x > 0:
            return (1 + x * t).log(analytic=True)
        return (1j * (1 + x * t)).log(analytic=True) - quarter_turn  # its cut is off the path

    def logarithm(v: acb) -> acb:
        t = v.exp()
        return slope * v - sum(s * log_factor(x, t) for s, x in factors)

    def narrowest(v: acb) -> acb:
        direct = logarithm(v)
        if not direct.is_finite() or not direct.real.rad() > 4:  # tuned: no gain below this
            return direct
        # The terms' radii add up even where their slopes cancel, as they do at a peak.
        t = v.exp()
        derivative = slope - sum(s * (1 - 1 / (1 + x * t)) for s, x in factors)
        # Lemma 5.4: h(v) lies in h(mid) + h'(ball) (v - mid).
        centred = logarithm(v.mid()) + derivative * (v - v.mid())
        return centred if centred.real.rad() < direct.real.rad() else direct

    return narrowest


class _Segment(CellIntegrand):
    """e^exponent dv, where v = start + step s for s from 0 to 1."""

    def __init__(self, exponent: Callable[[acb], acb], start: acb, step: acb) -> None:
        self._exponent, self._start, self._step = exponent, start, step

    def bound(self, box: Mapping[str, acb]) -> arb:
        exponent = self._exponent(self._start + self._step * box["s"])
        return exponent.real.upper().exp() * abs(self._step) if exponent.is_finite() else UNKNOWN

    def values(self, grid: Mapping[str, Balls]) -> Balls:
        places = grid["s"] * self._step + self._start
        return np.array([self._exponent(v).exp() * self._step for v in places])
