"""One constant that bounds the error of a truncated expansion for every m (Lemmas 17.2 to 17.5).

For large m it comes from Cauchy's method of majorants. Below that the error is interpolated in m at
Chebyshev's points, and the polynomial is bounded from its samples, as by Ehlich and Zeller (1964).
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, fmpq
from gmpy2 import mpq

from ..number import (
    Certified,
    Cost,
    InputError,
    Undecided,
    checkpoint,
    enclose,
    require,
    to_arb,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude
from ..number.costs import slowdown
from ..number.graph import GUARD_BITS
from ..number.inputs import show
from ..ranges.polynomials import Polynomial, unit
from .integrand import LaplaceIntegrand
from .moments import decoupled, plain_terms, terms_cost
from .terms import series_balls

# tuned: with Lemma 17.5 these two keep the constant within 1.2 times the best
_TOLERANCE, _SLACK = 1 / 64, 9 / 8
_NEGLIGIBLE = mpq(1, 10**40)  # tuned: a constant this small is not followed further down
# tuned: shares of the start, to try as m'. A lower one gives a better bound, if it converges.
_FLOORS = (mpq(1, 8), mpq(1, 2), mpq(7, 8), mpq(63, 64))
# tuned: more terms cost time, and let Taylor's remainder serve from a smaller m
_EXTRA_TERMS, _SECONDS_FOR_TERMS = 14, 0.3
_SECONDS_FOR_AN_INTEGRAL = 1e-3  # tuned: about the least, so that only hopeless work is refused
_MOST_BITS = 2**14  # tuned: more only delays giving up
_MOST_RADII = 2_000  # tuned: each is 0.8 of the last, so this reaches a peak of width 1e-190
_LARGEST_Q = 0.49  # proved: Lemma 17.2 needs less than 1/2
_SAMPLES_PER_DEGREE = 4  # tuned: Lemma 17.5 then costs 4%
_MOST_NODES = 400  # tuned: each costs an integral, and an error that needs more is out of reach


class Scales(NamedTuple):
    """h at the mode, the Gaussian's volume, and the first coefficient b_z that is not zero."""

    height: Certified
    volume: Certified
    leading: Certified
    zeros: int

    def relative(self, f: LaplaceIntegrand, value: Certified, m: mpq) -> Certified:
        """Return a value's integral over e^(m h(mode)) and the volume."""
        scale: Certified = self.volume * (self.height * m).exp()
        return value * f.normaliser(m) / scale


def proved_constant(
    f: LaplaceIntegrand, scales: Scales, terms: int, start: mpq, tight: bool
) -> arb:
    """Return a K with |value - approximation| <= K |L(m)| / m^terms for every m >= start."""
    d, order = f.dimension, scales.zeros + terms
    count = order + 1
    while count < order + _EXTRA_TERMS + terms // 2:
        if d > 1 and terms_cost(d, count + 1, 128).seconds >= _SECONDS_FOR_TERMS:
            break
        count += 1
    spare = _bits_for(f, count)
    with working_precision(spare):
        later, size = series_balls(f, plain_terms, count), abs(scales.leading.arb(32))
        balls = balls_about(f, order, count, start)
        gap = f.search(max(ball.drop.upper() for ball in balls))[1]
        floor, absolute = _converging(f, start)
        mass = scales.relative(f, absolute, floor).arb(8).upper()
        large = LargeSizeBound(balls, later, order, d, floor, mass, gap)
        if not tight:
            return large.bound(start) / size

        @cache
        def terms_at(words: int) -> Sequence[arb]:
            with working_precision(128 * words + spare):
                return series_balls(f, plain_terms, order)

        integral = partial(_integral, f, scales, mass)
        residual = Residual(integral, lambda bits: terms_at(bits // 128), order, d, floor, mass)
        negligible = size * to_arb(_NEGLIGIBLE * min(start, 1) ** terms)
        least = _first_guess(residual, start, max(later[order].abs_upper(), negligible.lower()))
        return _covered(residual, large, start, least) / size


def rounded_up(constant: arb) -> mpq:
    """Return a decimal of four digits at or above a positive ball."""
    if not constant.is_finite() or abs(magnitude(constant.abs_upper())) > 2**21:
        raise Undecided("the bound's constant is too large to write down")
    with working_precision(64):
        top = to_mpq(constant.upper())
        exponent = (constant.upper().log() / arb(10).log()).mid().floor()
    unit = mpq(10) ** (int(to_mpq(exponent)) - 3)
    return -(-top // unit) * unit


def _bits_for(f: LaplaceIntegrand, count: int) -> int:
    """Return a precision that leaves the Taylor coefficients sharp, whatever the scales."""
    bits = 192 + 8 * count
    while bits < _MOST_BITS:
        with working_precision(bits):
            if f.peak.derivatives(f.peak.point())[1].det().rel_accuracy_bits() > 128 + 4 * count:
                break
        bits *= 2
    return bits


def _converging(f: LaplaceIntegrand, start: mpq) -> tuple[mpq, Certified]:
    """Return an m' below the start at which the integral of |g| e^(m'h) is finite, and that."""
    for share in _FLOORS:
        floor = share * start
        if floor >= 1 and share == _FLOORS[0]:
            floor = mpq(int(floor))  # R is quicker with whole exponents
        try:
            value = f.absolute(floor)
            value.arb(8)
        except (InputError, Undecided) as error:
            obstacle = error
        else:
            return floor, value
    raise type(obstacle)(
        f"the bound needs the integral to converge absolutely a little below start = {show(start)}"
        f", but {obstacle}"
    )


# Large m.


class Ball(NamedTuple):
    """Within this radius of the mode, in whitened coordinates y, h <= h(mode) - (1/2 - q) |y|².

    `q` and `g` are the majorants of Lemma 17.2 at the radius.
    """

    radius: arb
    q: arb
    g: arb

    @property
    def drop(self) -> arb:
        """The least fall of h from the mode to the surface."""
        # Lemma 17.2: φ >= ρ² (1/2 - q) on the sphere.
        return self.radius**2 * (0.5 - self.q)

    def remainder(self, dimension: int, count: int) -> arb:
        """Return C, where the ball's part errs by at most C / m^count after so many terms."""
        half = arb(dimension) / 2
        # Lemma 17.2: C = G(ρ) (2 / ρ²)^N (d/2)_N (1 - 2q)^-(N + d/2).
        tilted = (1 - 2 * self.q) ** -(count + half)
        return self.g * (2 / self.radius**2) ** count * half.rising(count) * tilted


class LargeSizeBound(NamedTuple):
    """What bounds m^order |J(m) - Σ_(k < order) terms[k] / m^k| for large m.

    J is the integral over e^(m h(mode)) and the Gaussian's volume. `mass` is at least that
    quotient for |g| at m = `floor`, over floor^(d/2). Every other peak is `gap` or more below.
    """

    balls: Sequence[Ball]
    terms: Sequence[arb]
    order: int
    dimension: int
    floor: mpq
    mass: arb
    gap: arb

    def bound(self, start: mpq) -> arb:
        """Return a bound that holds for every m >= start."""
        m, bounds = to_arb(start), []
        for ball in self.balls:
            known = self._outside(ball, m)
            for count in range(self.order, len(self.terms) + 1):
                shrink = m ** (self.order - count)
                bounds.append((known + ball.remainder(self.dimension, count) * shrink).upper())
                if count < len(self.terms):
                    known += abs(self.terms[count]) * shrink  # Lemma 17.3: the terms left out
        return min((bound for bound in bounds if bound.is_finite()), default=arb("inf"))

    def _outside(self, ball: Ball, start: arb) -> arb:
        # Lemma 17.3: outside the ball φ >= δ, and m^p e^(-mδ) is largest at m = p / δ.
        drop = ball.drop.min(self.gap).lower()
        power = self.order + arb(self.dimension) / 2
        m = start.max(power / drop)
        return self.mass * m**power * ((to_arb(self.floor) - m) * drop).exp()


def balls_about(f: LaplaceIntegrand, order: int, count: int, start: mpq) -> list[Ball]:
    """Return balls that serve for `order` to `count` terms, from the widest to the most useful."""
    point, d, degree = f.peak.point(), f.dimension, 2 * count + 2
    # The shears take the coordinates themselves to the rows of the whitening frame.
    linear = [unit(d), *(unit(d, j) for j in range(d))]
    axes = [{p: arb(1 if p == unit(d, i) else 0) for p in linear} for i in range(d)]
    variances, (h, g, *axes) = decoupled(
        f.h.polynomial(point, degree - 1), f.g.polynomial(point, degree - 1), *axes
    )
    h_sizes, g_sizes = (_sizes_on_sphere(p, variances, degree) for p in (h, g))
    frame = arb_mat([[axis[unit(d, j)] * variances[j].sqrt() for j in range(d)] for axis in axes])
    balls: list[Ball] = []
    widest = 64 * (count / to_arb(start)).sqrt()
    for k in range(_MOST_RADII):
        checkpoint("the bound")
        radius = (widest * arb(0.8) ** k).mid()
        if not arb_poly(h_sizes[3:])(radius) * radius < _LARGEST_Q:
            continue
        # Lemma 17.2: the remainder stands as the last coefficient.
        h_last, g_last = f.remainders(point, frame, radius, degree)
        q = (arb_poly([*h_sizes[3:], h_last])(radius) * radius).upper()
        ball = Ball(radius, q, arb_poly([*g_sizes, g_last])(radius).upper())
        if ball.q < _LARGEST_Q and ball.g.is_finite():
            gains = (ball.remainder(d, n) < balls[-1].remainder(d, n) for n in (order, count))
            if balls and not any(gains):
                return balls
            balls.append(ball)
    raise Undecided("could not bound the derivatives of h and the amplitude near the mode")


def _sizes_on_sphere(polynomial: Polynomial, variances: Sequence[arb], count: int) -> list[arb]:
    """Bound the terms of each degree below `count`, on the unit sphere of whitened coordinates."""
    sums, squares = [arb(0)] * count, [arb(0)] * count
    for powers, value in polynomial.items():
        degree, size = sum(powers), value.abs_upper()
        size *= math.prod(v.sqrt() ** power for power, v in zip(powers, variances, strict=True))
        # Lemma 17.2: |θ^α| <= Π (α_i / k)^(α_i / 2), and |Σ p_α θ^α|² <= Σ p_α² α! / k!.
        sums[degree] += size * (arb(math.prod(n**n for n in powers)) / degree**degree).sqrt()
        squares[degree] += size * size * math.prod(map(math.factorial, powers))
    norms = ((square / math.factorial(k)).upper().sqrt() for k, square in enumerate(squares))
    return list(map(arb.min, sums, norms))


# Small m.


class Residual(NamedTuple):
    """F(m) = I(m) - Σ terms[k] m^-(k + d/2), where I(m) = ∫ g e^(-mφ) for some φ >= 0.

    `integral(m, radius)` encloses I(m) within this radius, and `terms(bits)` gives balls. `mass`
    is at least ∫ |g| e^(-floor φ).
    """

    integral: Callable[[mpq, arb], arb]
    terms: Callable[[int], Sequence[arb]]
    order: int  # how many terms there are
    dimension: int
    floor: mpq
    mass: arb

    @property
    def power(self) -> arb:
        """The p for which m^p F(m) is to be bounded."""
        return arb(2 * self.order + self.dimension) / 2

    def at(self, m: mpq, radius: arb) -> arb:
        """Return F(m), within about this radius."""
        size = to_arb(m)
        largest = max(self.mass.upper(), *(abs(x).upper() for x in self._series(size, 64)))
        bits = max(magnitude(largest) - magnitude(radius.lower()), 0) + 64
        with working_precision(bits):
            return self.integral(m, radius) - sum(self._series(to_arb(m), bits))

    def coefficient_bound(self, low: mpq, j: int) -> arb:
        """Bound |F^(j)(m)| / j! for all m >= low."""
        # Lemma 17.4: φ^j / j! <= e^((m - m')φ) / (m - m')^j.
        bound = self.mass / to_arb(low - self.floor) ** j
        for k, term in enumerate(self._series(to_arb(low), 64)):
            # Lemma 17.4: m^-s has the coefficient (s)_j / j! m^-(s + j).
            growth = (k + arb(self.dimension) / 2).rising(j) / arb.fac_ui(j) / to_arb(low) ** j
            bound += abs(term) * growth
        return bound

    def _series(self, m: arb, bits: int) -> list[arb]:
        root = m.rsqrt() ** self.dimension
        return [term * root / m**k for k, term in enumerate(self.terms(bits))]


def _integral(f: LaplaceIntegrand, scales: Scales, mass: arb, m: mpq, radius: arb) -> arb:
    """Return the relative integral in a ball of at most this radius, even if it is zero."""
    lost = magnitude((to_arb(m) * enclose(scales.height, 32)).abs_upper())  # by the exponential
    bits = max(magnitude(mass) - magnitude(radius.lower()), 0) + 4 + max(lost - GUARD_BITS + 8, 0)
    value = scales.relative(f, f.value(m), m)
    while not (ball := enclose(value, bits)).rad() <= radius:
        if bits > _MOST_BITS:
            raise Undecided("could not enclose the integral closely enough for the bound")
        bits += 16 + bits // 2
    return ball


def _first_guess(f: Residual, start: mpq, least: arb) -> arb:
    """Return the larger of `least` and about the scaled error at the start, from below."""
    scale, radius = to_arb(start) ** f.power, f.mass
    while True:
        radius = max((radius * arb((1, -24))).lower(), (least / scale / 8).lower())
        seen = f.at(start, radius) * scale
        if seen.rel_accuracy_bits() > 2 or radius * scale < least / 4:
            return max(least, seen.abs_lower())


def _covered(f: Residual, large: LargeSizeBound, start: mpq, least: arb) -> arb:
    """Cover intervals of m until the far bound is little above the `least` error that is seen."""
    ends, bounds, seconds = [start], [large.bound(start)], 0.0
    while not bounds[-1] <= least * _SLACK:
        ends.append(2 * ends[-1] - f.floor)
        bounds.append(large.bound(ends[-1]))
        bits = max(magnitude((f.mass * to_arb(ends[-1]) ** f.power / least).upper()), 0) + 8
        seconds += bits / 2 * _SECONDS_FOR_AN_INTEGRAL * slowdown(bits, doubled_at=40)
        require(Cost(seconds), "a tight bound", "Ask for fewer terms, or give tight=False")
        checkpoint("the bound")
    most = arb(0)
    for k, far in enumerate(bounds):
        if far <= least * _SLACK:
            break
        checkpoint("the bound", k / len(bounds))
        seen, covered = largest_between(f, ends[k], ends[k + 1], least * _TOLERANCE)
        least, most = max(least, seen), most.max(covered)
    return most.max(far)


def largest_between(f: Residual, low: mpq, high: mpq, tolerance: arb) -> tuple[arb, arb]:
    """Return numbers below and above the largest m^p |F(m)|, for low <= m <= high."""
    allowed = tolerance / to_arb(high) ** f.power
    for count in range(2, _MOST_NODES):
        derivative = f.coefficient_bound(low, count)
        if derivative * 2 * (to_arb(high - low) / 4) ** count < allowed:  # as at Chebyshev's points
            nodes = _short_nodes(low, high, count)
            probes = (low, high, *((x + y) / 2 for x, y in pairwise(nodes)))
            largest_omega = max(abs(math.prod(m - x for x in nodes)) for m in probes)
            if derivative * to_arb(largest_omega) < allowed:
                break
    else:
        raise Undecided("the error of the expansion is too small beside the integral to follow")
    values = [f.at(node, allowed / 4) for node in nodes]
    degree = 2 * count + 2 * f.order + f.dimension
    with working_precision(96 + 3 * count + 2 * f.order):
        places = list(map(to_arb, nodes))
        weights = [
            value / math.prod(x - y for y in places if y is not x)
            for x, value in zip(places, values, strict=True)
        ]
        seen = fitted = missed = arb(0)
        for m in _chebyshev_points(low, high, _SAMPLES_PER_DEGREE * degree):
            checkpoint("the bound")
            gaps = [m - x for x in places]
            # Lemma 17.4: |F - P| <= |ω| sup |F^(j)| / j!, where P interpolates F at ω's j zeros.
            scaled_omega = abs(math.prod(gaps, start=arb(1))) * m**f.power
            fit = abs(sum(map(arb.__truediv__, weights, gaps), arb(0))) * scaled_omega
            miss = derivative * scaled_omega
            seen, fitted, missed = seen.max(fit - miss), fitted.max(fit), missed.max(miss)
        # Lemma 17.5, for the squares of m^p P and of m^p ω, which are polynomials.
        unseen = arb.cos_pi_fmpq(fmpq(1, 2 * _SAMPLES_PER_DEGREE)).rsqrt()
        return seen.lower(), ((fitted + missed) * unseen).upper()


def _chebyshev_points(low: mpq, high: mpq, count: int) -> list[arb]:
    middle, half = to_arb((low + high) / 2), to_arb((high - low) / 2)
    return [middle + half * arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * count)) for k in range(count)]


def _short_nodes(low: mpq, high: mpq, count: int) -> list[mpq]:
    """Return different rationals near Chebyshev's points, inside the interval.

    They are whole where there is room, since R is then a polynomial's mean.
    """
    shares = [mpq(math.sin((2 * k + 1) * math.pi / (4 * count)) ** 2) for k in range(count)]
    step = mpq(1)
    while True:
        nodes = [round((low + (high - low) * share) / step) * step for share in shares]
        if len(set(nodes)) == count and low <= nodes[0] and nodes[-1] <= high:
            return nodes
        step /= 2
