"""P(L <= x) from the transform of L, by the trapezoid rule on a vertical line.

P(L <= x) = (1/2πi) ∫ M(s) ds/s on Re s = c, where M(s) = E (1 + s(L - x))^-T and 0 < c < 1/x.
The line is walked as s = c + iβ sinh v. The bounds are proved in docs/proofs/smoothing.md.
"""

import math
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly
from gmpy2 import mpq

from ..integrate.trapezoid import geometric_tail, strip_rule
from ..number import Cost, around, checkpoint, require, to_arb, working_precision
from ..number.resources import size_as_float
from .spline_transform import Transform

_WORK = "the distribution function of a weighted sum"
_CLEARANCE = 8  # how hard the line is pushed from the singularities at 0 and 1/x
_SPARE_BITS = 6  # M(c) is about this many bits above the probability


def lower_tail(transform: Transform, x: mpq, bits: int) -> arb:
    """Enclose P(L <= x), for x strictly between the end knots. It is quick up to the mean."""
    size_bits = int(transform.total).bit_length()
    precision = bits + 40 + 2 * size_bits + transform.numerator.degree() // 2
    require(_cost(transform, 2 * size_bits + bits, precision), _WORK, "Ask for fewer digits")
    with working_precision(precision):
        integrand = _Integrand(transform, x)
        line = _best_line(integrand, bits)
        tolerance = line.height.min(1) * arb((1, -bits - _SPARE_BITS))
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
                integrand = _Integrand(transform, x)
    with working_precision(precision):
        return (total * step + around(tail) + around(error) / 2) / arb.pi()


class _Line(NamedTuple):
    """c and β, the half-width of the strip in v, and M(c). The strip moves c by up to `reach`."""

    crossing: arb
    scale: arb
    angle: arb
    reach: arb
    height: arb


class _Integrand:
    """M for one x, at the working precision."""

    def __init__(self, transform: Transform, x: mpq) -> None:
        self.x, self.total = to_arb(x), to_arb(transform.total)
        self.offsets = [to_arb(knot - x) for knot in transform.knots]
        self.least = list(map(to_arb, transform.least))
        self.most = list(map(to_arb, transform.most))
        # Only the knots other than x make M fall, and they have at least this much shape.
        at_x = (m for knot, m in zip(transform.knots, transform.most, strict=True) if knot == x)
        self.decay = to_arb(transform.total - sum(at_x))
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
        """Return the real part of M(s) β cosh(v) / s."""
        sinh, cosh = v.sinh_cosh()
        s = acb(line.crossing, line.scale * sinh)
        exponent = (self._degree - 1) * s.log()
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


def _best_line(integrand: _Integrand, bits: int) -> _Line:
    """Cross near the saddle point, with the widest strip on which M does not grow too much."""
    x, total, target = integrand.x, integrand.total, (bits + _SPARE_BITS) * math.log(2)
    logit, stride = arb(0), (total / _CLEARANCE).log1p()
    while True:
        crossing = (1 / (1 + (-logit).exp()) / x).mid()
        if not stride**2 * total > 1 / 16:
            break
        checkpoint(_WORK)
        push = _CLEARANCE * (1 / crossing - x / (1 - crossing * x))
        stride /= 2
        logit += -stride if integrand.log_slope(crossing) > push else stride
    log_height = integrand.log_height(crossing)
    reach = 0.85 * crossing.min(1 / x - crossing)
    while _log_ceiling(integrand, crossing, reach) - log_height > target / 2:
        checkpoint(_WORK)
        reach *= 0.7
    angle = (target / (2 * total)).sqrt().min(1).mid()
    scale = (reach / angle.sin()).mid()
    return _Line(crossing, scale, angle, scale * angle.sin(), log_height.exp())


def _log_ceiling(integrand: _Integrand, crossing: arb, reach: arb) -> arb:
    """Bound ln M within `reach` of the crossing: M is convex."""
    return integrand.log_height(crossing - reach).max(integrand.log_height(crossing + reach))


def _step(integrand: _Integrand, line: _Line, tolerance: arb) -> tuple[arb, arb]:
    """Return a step, and a bound on the error of the sum over all its nodes."""
    crossing, scale, angle, reach, _ = line
    cosine = angle.cos()
    farthest = max((1 / offset).abs_upper() for offset in integrand.offsets if offset != 0)
    plateau = ((farthest + crossing + reach) / (scale * cosine)).asinh()
    area = 2 * (plateau + 1 / integrand.decay) * (scale / (crossing - reach) + 1) / cosine**2
    log_area = (
        area.log() + _log_ceiling(integrand, crossing, reach) - integrand.total * cosine.log()
    )
    unit = tolerance.mid()
    # The rule for a strip of half-width 1 serves for any other, with its step scaled.
    rule = strip_rule(1.0, log_area - unit.log(), 0)
    return (rule.step * angle).lower(), rule.error * unit


def _tail(integrand: _Integrand, line: _Line, step: arb, count: int) -> arb:
    """Bound the step times the sum of the terms past node `count`, on one side."""
    crossing, rise = line.crossing, line.scale * (count * step).sinh()
    squares = [(rise * offset / (1 + crossing * offset)) ** 2 for offset in integrand.offsets]
    fall = integrand.least_sum([square.log1p() / 2 for square in squares])
    rate = integrand.least_sum([square / (1 + square) for square in squares])
    stretch = ((line.scale**2 + rise**2) / (crossing**2 + rise**2)).sqrt().max(1)
    rest = geometric_tail(line.height * stretch * (-fall).exp(), rate, step)
    return arb("inf") if rest is None else rest * step


def _cost(transform: Transform, nodes: int, precision: int) -> Cost:
    operations = transform.numerator.degree() + 60 * len(transform.knots)
    each = 2e-7 * (1 + (size_as_float(precision) / 700) ** 1.6)
    return Cost(nodes * operations * each, size_as_float(operations * precision))
