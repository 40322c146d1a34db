"""The rule along an axis that is a power of a Gamma variable, or is coupled to another.

It is the trapezoid rule in ln Y with an absolute error bound (docs/proofs/logit.md).
"""

import math

from flint import arb
from gmpy2 import mpq

from ...number import checkpoint, to_arb, working_precision
from ...number.rationals import log_size
from .rules import LOG2, AxisRule, gamma_masses, gamma_tail, logit_rule, reach_above, reach_below


class PlainLayout:
    """The nodes Y = shape · e^(kh) for first <= k <= last, for an error below 2^-bits."""

    lumps = 0

    def __init__(self, shape: mpq, power: mpq, occasions: int, bits: int) -> None:
        self.shape, self.power = shape, power
        with working_precision(64):
            self.trapezoid = logit_rule(shape, occasions, power, bits + 1)
        n, h, drop = float(shape), float(self.trapezoid.step), (bits + 3) * LOG2
        self.first = -1 - int(reach_below(n, drop) / h)
        self.last = 1 + int(reach_above(n, drop) / h)
        self.size = self.last - self.first + 1
        self.spare_bits = int(shape + 1 / abs(power)).bit_length() + 10

    def build(self) -> AxisRule:
        """Return the rule at the working precision."""
        step = self.trapezoid.step
        logs = [k * step for k in range(self.first, self.last + 1)]
        masses = gamma_masses(self.shape, step, logs)
        checkpoint("the quadrature")
        centre, root = to_arb(self.shape).log(), to_arb(1 / self.power)
        nodes = [((centre + u) * root).exp() for u in logs]
        tails = self._tail(self.first) + self._tail(self.last)
        error = self.trapezoid.error + tails * masses[-self.first]
        return AxisRule(nodes, masses, [[arb(1)] * self.size], error, 1 + self.trapezoid.error)

    def _tail(self, end: int) -> arb:
        n = to_arb(self.shape)
        return gamma_tail(n, n, 0, end, self.trapezoid.step)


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
