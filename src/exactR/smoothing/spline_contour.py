"""P(L <= x) and its density by contour integration of the transform of L, with the trapezoid rule.

P(L <= x) = (1/2πi) ∫ M(s) ds/s on Re s = c, where M(s) = E (1 + s(L - x))^-T and 0 < c < 1/x.
The density has ds in place of ds/s. The line is walked as s = c + iβ sinh v. The bounds are proved
in docs/proofs/smoothing.md. The tail's bound needs no term, so the nodes are counted and priced
before the sum, where `outward_sum` would find them on its way.
"""

import math
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly
from gmpy2 import mpq

from ..integrate.trapezoid import geometric_tail, strip_rule
from ..number import Cost, around, checkpoint, require, to_arb, working_precision
from ..number.costs import slowdown
from ..number.resources import size_as_float
from .spline_transform import Transform

_WORK = "the distribution function of a weighted sum"
_CLEARANCE = 8  # tuned: the weight of the barrier that keeps c away from 0 and 1/x
_SPARE_BITS = 6  # tuned: M(c) is about this many bits above the probability
_WIDEST_SHIFT = 0.85  # proved: Lemma 12.4 needs δ below the distance from c to 0 and 1/x
_NARROWING = 0.7  # tuned: fewer tries, against a strip near the widest


def lower_tail(transform: Transform, x: mpq, bits: int) -> arb:
    """Enclose P(L <= x), for x strictly between the end knots. It is quick up to the mean."""
    # Lemma 12.2: P(L <= x) = (1/2πi) ∫ M(s) ds/s.
    return _line_integral(transform, x, False, bits)


def density(transform: Transform, x: mpq, bits: int) -> arb:
    """Enclose L's density there. If x is a knot, the other knots' shapes must exceed 1."""
    # Lemma 12.6: the density is (T/2πi) ∫ M(s) ds, with T + 1 for T in M.
    return _line_integral(transform.raised(), x, True, bits) * to_arb(transform.total)


def _line_integral(transform: Transform, x: mpq, is_density: bool, bits: int) -> arb:
    size_bits = int(transform.total).bit_length()
    precision = bits + 40 + 2 * size_bits + transform.numerator.degree() // 2
    require(_cost(transform, 2 * size_bits + bits, precision), _WORK, "Ask for fewer digits")
    with working_precision(precision):
        integrand = _ContourIntegrand(transform, x, is_density)
        line = _best_line(integrand, bits)
        tolerance = line.height.min(1) * arb((1, -bits - _SPARE_BITS))
        if is_density:
            tolerance *= line.crossing
        step, error = _step(integrand, line, tolerance)
        count = 8
        while not (tail := _tail(integrand, line, step, count)) < tolerance:
            count += count // 8
            require(_cost(transform, count, precision), _WORK, "Ask for fewer digits")
        total, tolerance = arb(0), tolerance / (step * count)
    for k in range(count + 1):
        if k % 16 == 0:
            checkpoint(_WORK)
        while True:
            with working_precision(precision):
                term = integrand.at(line, k * step)
                if term.rad() < tolerance:
                    total += term if k else term / 2
                    break
            precision += precision // 2  # Q cancels, most where x is near a knot
            require(_cost(transform, count - k, precision), _WORK, "Ask for fewer digits")
            with working_precision(precision):
                integrand = _ContourIntegrand(transform, x, is_density)
    with working_precision(precision):
        # Lemmas 12.4 and 12.5: half of the line has half of the step's error, and one tail.
        return (total * step + around(tail) + around(error) / 2) / arb.pi()


class _Line(NamedTuple):
    """c and β, the half-width of the strip in v, and M(c). The strip moves c by up to `reach`."""

    crossing: arb
    scale: arb
    angle: arb
    reach: arb
    height: arb


class _ContourIntegrand:
    """M for one x, at the working precision."""

    def __init__(self, transform: Transform, x: mpq, is_density: bool) -> None:
        self.x, self.total, self.is_density = to_arb(x), to_arb(transform.total), is_density
        self.offsets = [to_arb(knot - x) for knot in transform.knots]
        self.least = list(map(to_arb, transform.least))
        self.most = list(map(to_arb, transform.most))
        # Only the knots other than x make M fall, and they have at least this much shape.
        at_x = (m for knot, m in zip(transform.knots, transform.most, strict=True) if knot == x)
        # For the density, ds takes 1 from that rate.
        rate = transform.total - sum(at_x)
        self.decay = to_arb(rate - 1 if is_density else rate)
        self._real = arb_poly(transform.numerator)
        self._complex, self._degree = acb_poly(self._real), self._real.degree()

    def log_height(self, s: arb) -> arb:
        """Return ln M(s) for 0 < s < 1/x."""
        pairs = zip(self.offsets, self.most, strict=True)
        polynomial = self._real(1 / s - self.x) * s**self._degree
        return polynomial.log() - sum(most * (s * offset).log1p() for offset, most in pairs)

    def log_slope(self, s: arb) -> arb:
        """Return the derivative of ln M there."""
        pairs, tau = zip(self.offsets, self.most, strict=True), 1 / s - self.x
        polynomial = (self._degree - self._real.derivative()(tau) / self._real(tau) / s) / s
        return polynomial - sum(most * offset / (1 + s * offset) for offset, most in pairs)

    def at(self, line: _Line, v: arb) -> arb:
        """Return the real part of M(s) β cosh(v), over s unless this is for the density."""
        sinh, cosh = v.sinh_cosh()
        s = acb(line.crossing, line.scale * sinh)
        exponent = (self._degree if self.is_density else self._degree - 1) * s.log()
        for offset, most in zip(self.offsets, self.most, strict=True):
            exponent -= most * (1 + s * offset).log()
        return (self._complex(1 / s - self.x) * exponent.exp()).real * line.scale * cosh

    def least_sum(self, values: list[arb]) -> arb:
        """Bound Σ α_k values[k] from below over the components. Any pivot gives a bound."""
        ranges = list(zip(values, self.least, self.most, strict=True))
        sums = (
            pivot * self.total + sum((a * (v - pivot)).min(b * (v - pivot)) for v, a, b in ranges)
            for pivot in values
        )
        return max(total.lower() for total in sums)


def _best_line(integrand: _ContourIntegrand, bits: int) -> _Line:
    """Cross near the saddle point, with the widest strip on which M does not grow too much."""
    x, total, target = integrand.x, integrand.total, (bits + _SPARE_BITS) * math.log(2)
    logit, half_width = arb(0), (total / _CLEARANCE).log1p()
    while True:
        crossing = (1 / (1 + (-logit).exp()) / x).mid()
        if not half_width**2 * total > 1 / 16:
            break
        checkpoint(_WORK)
        barrier = _CLEARANCE * (1 / crossing - x / (1 - crossing * x))
        half_width /= 2
        logit += -half_width if integrand.log_slope(crossing) > barrier else half_width
    log_height = integrand.log_height(crossing)
    reach = _WIDEST_SHIFT * crossing.min(1 / x - crossing)
    while _log_ceiling(integrand, crossing, reach) - log_height > target / 2:
        checkpoint(_WORK)
        reach *= _NARROWING
    angle = (target / (2 * total)).sqrt().min(1).mid()
    scale = (reach / angle.sin()).mid()
    return _Line(crossing, scale, angle, scale * angle.sin(), log_height.exp())


def _log_ceiling(integrand: _ContourIntegrand, crossing: arb, reach: arb) -> arb:
    """Bound ln M within `reach` of the crossing: M is convex."""
    return integrand.log_height(crossing - reach).max(integrand.log_height(crossing + reach))


def _step(integrand: _ContourIntegrand, line: _Line, tolerance: arb) -> tuple[arb, arb]:
    """Return a step, and a bound on the error of the sum over all its nodes."""
    unit = tolerance.mid()
    # The rule for a strip of half-width 1 serves for any other, with its step scaled.
    rule = strip_rule(1.0, _log_area(integrand, line) - unit.log(), 0)
    return (rule.step * line.angle).lower(), rule.error * unit


def _log_area(integrand: _ContourIntegrand, line: _Line) -> arb:
    """Return ln A, where A bounds the integral of the modulus along each line of the strip."""
    crossing, scale, angle, reach, _ = line
    cosine = angle.cos()
    farthest = max((1 / offset).abs_upper() for offset in integrand.offsets if offset != 0)
    # Lemma 12.4: |M(s)| <= H cos(a)^-T min(1, ρ / |sinh u|)^κ in the strip.
    rho = (farthest + crossing + reach) / (scale * cosine)
    log_peak = _log_ceiling(integrand, crossing, reach) - integrand.total * cosine.log()
    if integrand.is_density:
        width = scale * rho * (1 + 1 / integrand.decay)
    else:
        width = (rho.asinh() + 1 / integrand.decay) * (scale / (crossing - reach) + 1) / cosine**2
    return (2 * width).log() + log_peak


def _tail(integrand: _ContourIntegrand, line: _Line, step: arb, count: int) -> arb:
    """Bound the step times the sum of the terms past node `count`, on one side."""
    crossing, rise = line.crossing, line.scale * (count * step).sinh()
    squares = [(rise * offset / (1 + crossing * offset)) ** 2 for offset in integrand.offsets]
    # Lemma 12.5: |M(s)| <= M(c) exp(-Σ α_k ln(1 + q_k) / 2), and falls at Σ α_k q_k / (1 + q_k).
    fall = integrand.least_sum([square.log1p() / 2 for square in squares])
    rate = integrand.least_sum([square / (1 + square) for square in squares])
    jacobian = (line.scale**2 + rise**2).sqrt()
    if integrand.is_density:
        rate -= 1
    else:
        jacobian = (jacobian / (crossing**2 + rise**2).sqrt()).max(1)
    rest = geometric_tail(line.height * jacobian * (-fall).exp(), rate, step)
    return arb("inf") if rest is None else rest * step


def _cost(transform: Transform, nodes: int, precision: int) -> Cost:
    operations = transform.numerator.degree() + 60 * len(transform.knots)
    each = 2e-7 * slowdown(size_as_float(precision), doubled_at=700)
    return Cost(nodes * operations * each, size_as_float(operations * precision))
