"""The Gauss–Legendre rule on a box, and its error."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from operator import mul
from typing import NamedTuple

from flint import acb, arb, ctx

from ...number import around, checkpoint, working_precision
from ..balls import Program

Box = Mapping[str, tuple[arb, arb]]

_DEGREES = (2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 56, 64, 80, 96)  # tuned: few rules to keep


class Ellipse(NamedTuple):
    """Along one axis the integrand is at most `largest` in the ellipse whose semi-axes sum to
    `rho` half-widths, and whose foci are the ends.
    """

    rho: float
    largest: arb

    def error(self, degree: int, volume: arb) -> arb:
        """Return the error that this axis adds to the rule."""
        # Lemma 7.1: on [-1, 1] the rule errs by at most 64 M / (15 (rho^2 - 1) rho^(2n - 2)).
        rho = arb(self.rho)
        return 64 * self.largest / (15 * (rho * rho - 1) * rho ** (2 * degree - 2)) * volume / 2

    def degree(self, volume: arb, tolerance: arb) -> float:
        """Return about how many nodes bring the error down to a tolerance."""
        if self.largest.is_zero():
            return 0.0
        excess = (self.error(1, volume).upper() / tolerance).log()
        return 1 + float(excess) / (2 * math.log(self.rho)) if excess.is_finite() else math.inf


def around_ellipse(low: arb, high: arb, rho: float) -> acb:
    """Return a complex ball that holds an ellipse."""
    half, inverse = (high - low) / 4, 1 / arb(rho)
    # Lemma 7.1: the semi-axes are (rho + 1/rho)/2 and (rho - 1/rho)/2.
    return acb((low + high) / 2 + around(half * (rho + inverse)), around(half * (rho - inverse)))


def rounded_degree(degree: float) -> int:
    """Return a number of nodes, no smaller, from a short list."""
    scale = 1
    while degree > scale * _DEGREES[-1]:
        scale *= 2
    return next(scale * n for n in _DEGREES if scale * n >= degree)


def gauss_sum(program: Program, box: Box, degrees: Mapping[str, int]) -> arb:
    """Return the product rule's sum for an integrand that is known to be real."""
    axes = {}
    for name, (low, high) in box.items():
        centre, half = acb((low + high) / 2), acb((high - low) / 2)
        nodes, weights = _rule(degrees[name], -(-ctx.prec // 64) * 64)
        axes[name] = ([centre + half * node for node in nodes], weights)
    inner = max(degrees, key=degrees.__getitem__)
    places, weights = axes.pop(inner)
    total = acb(0)
    for outer in product(*(zip(*axis, strict=True) for axis in axes.values())):
        checkpoint("the integral")
        point = {name: place for name, (place, _) in zip(axes, outer, strict=True)}
        line = sum(map(mul, weights, program.along(inner, places, point)), acb(0))
        total += math.prod((weight for _, weight in outer), start=line)
    return math.prod(((high - low) / 2 for low, high in box.values()), start=total.real)


@lru_cache(maxsize=96)
def _rule(degree: int, precision: int) -> tuple[list[acb], list[acb]]:
    nodes, weights = [], []
    with working_precision(precision):
        for k in range((degree + 1) // 2):
            checkpoint("the nodes of Gauss's rule")
            node, weight = map(acb, arb.legendre_p_root(degree, k, weight=True))
            copies = 1 if 2 * k + 1 == degree else 2
            nodes += [node, -node][:copies]
            weights += [weight] * copies
    return nodes, weights
