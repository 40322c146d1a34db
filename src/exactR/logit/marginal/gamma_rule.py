"""The rule along one Gamma axis, with a relative error bound (docs/proofs/logit.md).

It is the trapezoid rule in ln Y. A small shape puts thousands of nodes near Y = 0, where the
likelihood is almost a polynomial; they are lumped onto a few Chebyshev points.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from flint import arb, arb_mat, ctx, fmpq, fmpz_poly
from gmpy2 import mpq

from ...number import checkpoint, to_arb, working_precision
from ...number.rationals import log_size
from ..priors.latent import Reach
from .rules import (
    LOG2,
    AxisRule,
    Weighting,
    gamma_masses,
    gamma_tail,
    logit_rule,
    reach_above,
    reach_below,
)

_PULL = mpq(7, 25)  # above u / (1 + e^u): what one occasion adds to the slope in ln Y


class GammaLayout:
    """The nodes Y = centre · e^(kh) for first <= k <= last, and `lumps` points for those below."""

    def __init__(
        self, shape: mpq, reach: Reach, weightings: Sequence[Weighting], bits: int
    ) -> None:
        self.shape, self.reach, self.weightings = shape, reach, weightings
        self.low_shape = shape + min(w.power for w in weightings)
        high_shape = shape + max(w.power for w in weightings)
        self.pulled_shape = high_shape + _PULL * reach.occasions
        self.centre = shape / (1 + reach.least_tilt)
        self.low_rate = self.centre * (1 + reach.most_tilt)
        with working_precision(64):
            self.trapezoid = logit_rule(high_shape, reach.occasions, mpq(1), bits + 1)
        h, drop = float(self.trapezoid.step), (bits + 2) * LOG2

        top = log_size(self.pulled_shape / shape)
        self.high_anchor = round(top / h)
        self.last = self.high_anchor + 1 + int(reach_above(float(self.pulled_shape), drop) / h)
        bottom = log_size(self.low_shape / self.low_rate)
        low = float(self.low_shape)
        self.low_anchor = round(bottom / h)
        slow_decay = max(-math.log(low * h), 0.0) if low < 1 else 0.0
        self.first = self.low_anchor - 1 - int(reach_below(low, drop + slow_decay) / h)

        self.radius = min(3 / (2 * reach.largest), 4 / (1 + reach.total))
        lumps = (bits + 14) // 4 + 1
        first = min(math.floor(log_size(self.radius / 4 / self.centre) / h) + 1, self.last)
        self.lumps = lumps if first - lumps > self.first else 0
        self.first = first if self.lumps else self.first
        self.size = self.last - self.first + 1 + self.lumps
        self.spare_bits = 3 * self.lumps + int(self.pulled_shape).bit_length()

    def build(self) -> AxisRule:
        """Return the rule at the working precision."""
        step, shift = self.trapezoid.step, to_arb(self.reach.least_tilt).log1p()
        logs = [k * step - shift for k in range(self.first, self.last + 1)]
        n = to_arb(self.shape)
        nodes = [n * u.exp() for u in logs]
        checkpoint("the quadrature")
        masses = gamma_masses(self.shape, step, logs)
        factors = [_weighted(weighting, logs) for weighting in self.weightings]
        gain = 1 + self.trapezoid.error
        lower = self._lumping_error() if self.lumps else self._lower_tail()
        error = self.trapezoid.error + (self._upper_tail() + lower) * gain
        if self.lumps:
            points, mass, lumped = self._lumped((self.first - 1) * step - shift)
            nodes, masses = points + nodes, [mass * (-y).exp() for y in points] + masses
            factors = [near + far for near, far in zip(lumped, factors, strict=True)]
            lebesgue = 1 + 2 / arb.pi() * arb(self.lumps).log()
            gain *= lebesgue * (to_arb(1 + self.reach.total) * self._edge()).exp()
        return AxisRule(nodes, masses, factors, error, gain)

    def _upper_tail(self) -> arb:
        shape, rate = to_arb(self.pulled_shape), to_arb(self.shape)
        return gamma_tail(shape, rate, self.high_anchor, self.last, self.trapezoid.step)

    def _lower_tail(self) -> arb:
        shape, rate = to_arb(self.low_shape), to_arb(self.low_rate)
        return gamma_tail(shape, rate, self.low_anchor, self.first, self.trapezoid.step)

    def _edge(self) -> arb:
        """Return the largest lumped node."""
        return to_arb(self.centre) * ((self.first - 1) * self.trapezoid.step).exp()

    def _lumping_error(self) -> arb:
        edge, radius = self._edge(), to_arb(self.radius)
        growth = (to_arb(1 + self.reach.total) * (radius + edge)).exp()
        return 2 * (edge / (4 * radius)) ** self.lumps * growth

    def _lumped(self, log_edge: arb) -> tuple[list[arb], arb, list[list[arb]]]:
        """Return the points, the mass Σ h Y^n / Γ(n) of the lumped nodes, and its shares."""
        n, h, edge = to_arb(self.shape), self.trapezoid.step, self._edge()
        points, from_moments = _interpolation(self.lumps, ctx.prec)
        whole = _geometric_moment(n, 0, log_edge, h)
        moments = arb_mat(
            [
                [
                    _geometric_moment(to_arb(self.shape + power + i), logs, log_edge, h)
                    * (to_arb(power) * log_edge).exp()
                    for i in range(self.lumps)
                ]
                for power, logs in self.weightings
            ]
        )
        mass = h * (n * edge.log() - n.lgamma()).exp() * whole
        return [edge * point for point in points], mass, (moments * from_moments / whole).tolist()


def _weighted(weighting: Weighting, logs: list[arb]) -> list[arb]:
    power = to_arb(weighting.power)
    values = [(power * u).exp() for u in logs] if weighting.power else [arb(1)] * len(logs)
    for _ in range(weighting.logs):
        values = [value * u for value, u in zip(values, logs, strict=True)]
    return values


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
