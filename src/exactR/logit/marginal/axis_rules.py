"""The trapezoid rule in ln Y for one Gamma variable Y (Trefethen and Weideman 2014).

The nodes of a `RelativeLayout` give a relative error bound. Those of an `AbsoluteLayout` give only
an absolute one, but also serve a power of Y, or a Y that is coupled to another. Both are
proved in docs/proofs/logit.md.

Neither walks outward with `outward_sum`. One rule serves many households and is priced before any
term is computed, so its ends come from the Gamma density that bounds the integrand's tails.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpz_poly
from gmpy2 import mpq

from ...integrate.trapezoid import Rule, geometric_tail, strip_rule
from ...number import checkpoint, to_arb, working_precision
from ...number.rationals import log_size
from ..priors.latent import Axis
from .weightings import Weighting

LOG2 = math.log(2)
PLANNABLE = (mpq(1, 10**100), mpq(10**100))  # tuned: shapes and powers that floats can plan for
_WIDEST_STRIP = 1.45  # proved: Lemma 14.3 needs less than π/2

_SLOPE_PER_OCCASION = mpq(7, 25)  # proved: Lemma 14.4 needs a bound on u / (1 + e^u)
_HALF_PI_BELOW = mpq(3, 2)  # proved: Lemma 14.5 needs ρ <= π / (2 max x)


class AxisRule(NamedTuple):
    """E[w(R) g(B)] is about Σ_k masses[k] · factors[w][k] · g(nodes[k]), for each weighting w.

    The error is at most `error` times E[|w| g] if it is relative, and else times `largest_moment`
    times sup g. With the moduli of its weights, the rule gives at most `gain` times the same.
    """

    nodes: list[arb]
    masses: list[arb]
    factors: list[list[arb]]
    error: arb
    gain: arb
    largest_moment: arb = arb(1)


class Extremes(NamedTuple):
    """What a rule along one axis must know of all the pieces that it serves.

    These are the most occasions T, the largest sum X of their x's, the largest x, and the range of
    the tilt t.
    """

    occasions: int
    total: mpq
    largest: mpq
    least_tilt: mpq
    most_tilt: mpq


def logit_rule(shape: mpq, occasions: int, power: mpq, bits: int) -> Rule:
    """Return the widest trapezoid rule in ln Y for a Gamma density times a logit likelihood."""
    n, root = float(shape), float(1 / abs(power))
    target = (bits + 2) * LOG2
    gaussian = math.sqrt(2 * target / (n + occasions * root**2 / 2))
    widest = min(gaussian, _WIDEST_STRIP, _WIDEST_STRIP / root)

    def step(alpha: float) -> float:
        density = n * math.log1p(math.tan(alpha) ** 2)
        likelihood = occasions * math.log1p(math.tan(alpha * root) ** 2 / 2)
        return alpha / (2 * target + density + likelihood)

    # tuned: ten tries come within 5% of the longest step
    alpha = max((widest * 0.95**i for i in range(10)), key=step)
    return strip_rule(alpha, log_growth(arb(alpha), shape, occasions, power), bits)


def log_growth(alpha: arb, shape: mpq, occasions: int, power: mpq) -> arb:
    """Bound ln K, the growth of the integral of the modulus on the strip |Im ln Y| <= α."""
    # Lemma 14.2: κ² <= 1 + τ²/2 for each occasion, with τ = tan(α / |power|).
    occasion = ((alpha / to_arb(abs(power))).tan() ** 2 / 2).log1p()
    # Lemma 14.3: K = cos(α)^-n · κ^T · e^(α/2).
    density = to_arb(shape) * (alpha.tan() ** 2).log1p()
    return (density + occasions * occasion + alpha) / 2


def cut_off_above(shape: float, drop: float) -> float:
    """Return a v > 0 where shape · (v + 1 - e^v) has fallen by `drop` or a little more."""
    c = drop / shape
    return math.log1p(c + math.sqrt(2 * c))


def cut_off_below(shape: float, drop: float) -> float:
    """Return the same distance for v < 0."""
    c = drop / shape
    return c - math.expm1(-c - math.sqrt(2 * c))


def gamma_tail(shape: mpq, rate: mpq, anchor: int, end: int, step: arb) -> arb:
    """Bound the sum of f(kh) / f(anchor · h) past k = `end`, for f(v) = e^(shape v - rate e^v)."""
    n, t = to_arb(shape), to_arb(rate)
    near, far = (anchor * step).exp(), (end * step).exp()
    last = (n * (end - anchor) * step - t * (far - near)).exp()
    slope = t * far - n if end > anchor else n - t * far
    rest = geometric_tail(last, slope, step)
    return arb("nan") if rest is None else rest


def gamma_masses(shape: mpq, step: arb, logs: list[arb]) -> list[arb]:
    """Return the step times the density of ln Y, at the given values of ln R."""
    n = to_arb(shape)
    constant = n * n.log() - n.lgamma() + step.log()
    return [(constant + n * (u - u.exp())).exp() for u in logs]


def weighting_values(weightings: Sequence[Weighting], logs: list[arb]) -> list[list[arb]]:
    """Return each weighting at the given values of ln R."""
    rows = []
    for power, count in weightings:
        exponent = to_arb(power)
        values = [(exponent * u).exp() for u in logs] if power else [arb(1)] * len(logs)
        for _ in range(count):
            values = [value * u for value, u in zip(values, logs, strict=True)]
        rows.append(values)
    return rows


class RelativeLayout:
    """The nodes Y = centre · e^(kh) for first <= k <= last, and `points` in place of those below.

    The integrand in ln Y falls at least as fast as a Gamma density of `upper_shape` on the right,
    and as one of `lower_shape` on the left. The two anchors are the nodes at their peaks.

    A small shape puts thousands of nodes near Y = 0, where the likelihood is almost a polynomial.
    There it is interpolated at a few Chebyshev points instead.
    """

    def __init__(
        self, shape: mpq, extremes: Extremes, weightings: Sequence[Weighting], bits: int
    ) -> None:
        self.shape, self.extremes, self.weightings = shape, extremes, weightings
        self.centre = shape / (1 + extremes.least_tilt)
        highest = shape + max(w.power for w in weightings)
        with working_precision(64):
            self.trapezoid = logit_rule(highest, extremes.occasions, mpq(1), bits + 1)
        h, drop = float(self.trapezoid.step), (bits + 2) * LOG2

        # Lemma 14.4: the slope of the log integrand is at most n + 7T/25 - (1 + t) Y ...
        self.upper_shape = highest + _SLOPE_PER_OCCASION * extremes.occasions
        self.upper_anchor = round(log_size(self.upper_shape / shape) / h)
        self.last = self.upper_anchor + 1 + int(cut_off_above(float(self.upper_shape), drop) / h)

        # ... and at least n - (1 + t) Y.
        self.lower_shape = shape + min(w.power for w in weightings)
        self.lower_rate = self.centre * (1 + extremes.most_tilt)
        self.lower_anchor = round(log_size(self.lower_shape / self.lower_rate) / h)
        low = float(self.lower_shape)
        slow_decay = max(-math.log(low * h), 0.0) if low < 1 else 0.0
        self.first = self.lower_anchor - 1 - int(cut_off_below(low, drop + slow_decay) / h)

        # tuned: with δ <= ρ/4 each point gains 4 bits, and (1 + X) ρ <= 4 costs 7.
        self.radius = min(_HALF_PI_BELOW / extremes.largest, 4 / (1 + extremes.total))
        points = (bits + 14) // 4 + 1
        first = min(math.floor(log_size(self.radius / 4 / self.centre) / h) + 1, self.last)
        self.points = points if first - points > self.first else 0
        if self.points:
            self.first = first
        self.size = self.last - self.first + 1 + self.points
        # tuned: what the interpolation loses; too few would cost a second pass
        self.spare_bits = 3 * self.points + int(self.upper_shape).bit_length()

    def build(self) -> AxisRule:
        """Return the rule at the working precision."""
        step, shift = self.trapezoid.step, to_arb(self.extremes.least_tilt).log1p()
        logs = [k * step - shift for k in range(self.first, self.last + 1)]
        n = to_arb(self.shape)
        nodes = [n * u.exp() for u in logs]
        checkpoint("the quadrature")
        masses = gamma_masses(self.shape, step, logs)
        factors = weighting_values(self.weightings, logs)
        # Lemma 14.6: ε = ε_step + (ε_right + ε_left)(1 + ε_step).
        gain = 1 + self.trapezoid.error
        right = gamma_tail(self.upper_shape, self.shape, self.upper_anchor, self.last, step)
        if self.points:
            left = self._interpolation_error()
        else:
            left = gamma_tail(
                self.lower_shape, self.lower_rate, self.lower_anchor, self.first, step
            )
        error = self.trapezoid.error + (right + left) * gain
        if self.points:
            points, mass, shares = self._interpolated((self.first - 1) * step - shift)
            nodes, masses = points + nodes, [mass * (-y).exp() for y in points] + masses
            factors = [near + far for near, far in zip(shares, factors, strict=True)]
            # Lemma 14.6: Λ = (1 + ε_step) (1 + (2/π) ln d) e^((1 + X) δ).
            lebesgue = 1 + 2 / arb.pi() * arb(self.points).log()
            gain *= lebesgue * (to_arb(1 + self.extremes.total) * self._edge()).exp()
        return AxisRule(nodes, masses, factors, error, gain)

    def _edge(self) -> arb:
        """Return δ, the largest node that the interpolation stands for."""
        return to_arb(self.centre) * ((self.first - 1) * self.trapezoid.step).exp()

    def _interpolation_error(self) -> arb:
        edge, radius = self._edge(), to_arb(self.radius)
        # Lemma 14.5: 2 (δ / 4ρ)^d e^((1 + X)(ρ + δ)).
        growth = (to_arb(1 + self.extremes.total) * (radius + edge)).exp()
        return 2 * (edge / (4 * radius)) ** self.points * growth

    def _interpolated(self, log_edge: arb) -> tuple[list[arb], arb, list[list[arb]]]:
        """Return the points, the mass Σ h Y^n / Γ(n) of the nodes up to δ, and its shares."""
        n, h, edge = to_arb(self.shape), self.trapezoid.step, self._edge()
        points, from_moments = _interpolation(self.points, ctx.prec)
        whole = _geometric_moment(n, 0, log_edge, h)
        moments = arb_mat(
            [
                [
                    _geometric_moment(to_arb(self.shape + power + i), logs, log_edge, h)
                    * (to_arb(power) * log_edge).exp()
                    for i in range(self.points)
                ]
                for power, logs in self.weightings
            ]
        )
        mass = h * (n * edge.log() - n.lgamma()).exp() * whole
        return [edge * point for point in points], mass, (moments * from_moments / whole).tolist()


def _geometric_moment(rate: arb, logs: int, start: arb, step: arb) -> arb:
    """Return Σ_k (start - k·step)^logs e^(-rate·k·step) over k >= 0, for logs <= 2."""
    mean = 1 / (rate * step).expm1()  # of k, whose variance is mean · (1 + mean)
    total, centre = 1 + mean, start - step * mean
    if logs < 2:
        return total * centre if logs else total
    return total * (centre * centre + step * step * mean * total)


@lru_cache(maxsize=16)
def _interpolation(count: int, bits: int) -> tuple[list[arb], arb_mat]:
    """Return Chebyshev's points on [0, 1], and the matrix from moments to their weights."""
    with working_precision(bits):
        turns = [arb.cos_pi_fmpq(fmpq(i, 2 * count)) for i in range(4 * count)]
        cosines = [
            [turns[k * (2 * j + 1) % (4 * count)] for j in range(count)] for k in range(count)
        ]
        shifted = [
            (2 if k else 1) * fmpz_poly.chebyshev_t(k)(fmpz_poly([-1, 2])) for k in range(count)
        ]
        powers = arb_mat([[polynomial[i] for polynomial in shifted] for i in range(count)])
        return [(1 + c) / 2 for c in cosines[1]], powers * arb_mat(cosines) / count


class AbsoluteLayout:
    """The nodes Y = shape · e^(kh) for first <= k <= last, for an error below 2^-bits."""

    points = 0

    def __init__(
        self, axis: Axis, occasions: int, weightings: Sequence[Weighting], bits: int
    ) -> None:
        self.axis, self.weightings = axis, weightings
        powers = [0, *(w.power for w in weightings)]
        self.lower_shape, self.upper_shape = axis.shape + min(powers), axis.shape + max(powers)
        # Lemma 14.8: each factor B grows off the real line as two occasions do.
        occasions += 2 * axis.bias
        with working_precision(64):
            self.trapezoid = logit_rule(self.upper_shape, occasions, axis.power, bits + 1)
        h, drop = float(self.trapezoid.step), (bits + 3) * LOG2
        below = cut_off_below(float(self.lower_shape), drop)
        below += log_size(axis.shape / self.lower_shape)
        above = cut_off_above(float(self.upper_shape), drop)
        above += log_size(self.upper_shape / axis.shape)
        self.first, self.last = -1 - int(below / h), 1 + int(above / h)
        self.size = self.last - self.first + 1
        # tuned: what large exponents lose; too few would cost a second pass
        self.spare_bits = int(axis.shape + 1 / abs(axis.power)).bit_length() + 10

    def build(self) -> AxisRule:
        """Return the rule at the working precision."""
        shape, _, power, bias = self.axis
        step = self.trapezoid.step
        logs = [k * step for k in range(self.first, self.last + 1)]
        masses = gamma_masses(shape, step, logs)
        checkpoint("the quadrature")
        centre, root = to_arb(shape).log(), to_arb(1 / power)
        nodes = [((centre + u) * root).exp() for u in logs]
        # Lemma 14.8: the tails are at most those of the density times the extreme powers of R.
        tails = gamma_tail(self.lower_shape, shape, 0, self.first, step)
        tails += gamma_tail(self.upper_shape, shape, 0, self.last, step)
        moment = self._moment(self.lower_shape).max(self._moment(self.upper_shape))  # μ
        error = self.trapezoid.error + tails * masses[-self.first] / moment
        if bias:
            masses = [mass * node**bias for mass, node in zip(masses, nodes, strict=True)]
        factors = weighting_values(self.weightings, logs)
        return AxisRule(nodes, masses, factors, error, 1 + self.trapezoid.error, moment)

    def _moment(self, raised: mpq) -> arb:
        """Return E R^s, for s = raised - shape."""
        n, s = to_arb(self.axis.shape), to_arb(raised - self.axis.shape)
        return arb(1) if s.is_zero() else ((n + s).lgamma() - n.lgamma() - s * n.log()).exp()


def biased_peak(bias: int, tilt: arb) -> arb:
    """Bound B^bias e^(-tilt B) over all B."""
    # Lemma 14.8: its peak is (k / (e t))^k.
    return (bias / (arb.const_e() * tilt)) ** bias if bias else arb(1)


def bits_lost(shape: mpq, power: mpq, tilt: mpq) -> float:
    """Estimate -log2 E e^(-tilt · Y^(1/power)), by the height of the integrand's peak."""
    if not tilt:
        return 0.0
    n, root, log_tilt = float(shape), float(1 / power), log_size(tilt)

    def depth(v: float) -> float:
        exponent = log_tilt + (math.log(n) + v) * root
        fall = math.expm1(min(v, 700)) - v if abs(v) > 1e-4 else v * v / 2
        return n * fall + math.exp(min(exponent, 700))

    tried = [0.0, *(-math.copysign(1.1**i, root) for i in range(-150, 180))]
    return min(*map(depth, tried), 1e15) / LOG2 + 4
