"""What the two kinds of rule along an axis share: the strip, the cut-offs and the result."""

import math
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...integrate.trapezoid import Rule, geometric_tail, strip_rule
from ...number import to_arb

LOG2 = math.log(2)
# Plans are made in floats, so they are only tried for shapes and powers inside this range.
PLANNABLE = (mpq(1, 10**100), mpq(10**100))


class Weighting(NamedTuple):
    """The function R^power ln(R)^logs of R = Y / shape, whose posterior mean is wanted."""

    power: mpq
    logs: int


UNWEIGHTED = (Weighting(mpq(0), 0),)


class AxisRule(NamedTuple):
    """E[w(Y) g(B)] is about Σ_k masses[k] · factors[w][k] · g(nodes[k]), for each weighting w.

    The error is at most `error` times E[|w| g] (Gamma rule), or times the largest g (plain rule).
    Taking the moduli of the weights gives at most `gain` times the same.
    """

    nodes: list[arb]
    masses: list[arb]
    factors: list[list[arb]]
    error: arb
    gain: arb


def logit_rule(shape: mpq, occasions: int, power: mpq, bits: int) -> Rule:
    """Return the widest trapezoid rule in ln Y for a Gamma density times a logit likelihood."""
    n, turn = float(shape), float(1 / abs(power))
    target = (bits + 2) * LOG2
    widest = min(math.sqrt(2 * target / (n + occasions * turn**2 / 2)), 1.45, 1.45 / turn)

    def step(a: float) -> float:
        density = n * math.log1p(math.tan(a) ** 2)
        return a / (2 * target + density + occasions * math.log1p(math.tan(a * turn) ** 2 / 2))

    a = max((widest * 0.95**i for i in range(10)), key=step)
    return strip_rule(a, _log_growth(arb(a), shape, occasions, power), bits)


def _log_growth(a: arb, shape: mpq, occasions: int, power: mpq) -> arb:
    """Bound ln K: the density's share, each occasion's, and that of a complex weighting."""
    density = to_arb(shape) * (a.tan() ** 2).log1p()
    occasion = ((a / to_arb(abs(power))).tan() ** 2 / 2).log1p()
    return (density + occasions * occasion + a) / 2


def reach_above(shape: float, drop: float) -> float:
    """Return a v > 0 where shape · (v + 1 - e^v) has fallen by `drop` or a little more."""
    c = drop / shape
    return math.log1p(c + math.sqrt(2 * c))


def reach_below(shape: float, drop: float) -> float:
    """Return the same distance for v < 0."""
    c = drop / shape
    return c - math.expm1(-c - math.sqrt(2 * c))


def gamma_tail(shape: arb, rate: arb, anchor: int, end: int, step: arb) -> arb:
    """Bound the sum of f(kh) / f(anchor · h) past k = `end`, for f(v) = e^(shape v - rate e^v)."""
    near, far = (anchor * step).exp(), (end * step).exp()
    last = (shape * (end - anchor) * step - rate * (far - near)).exp()
    slope = rate * far - shape if end > anchor else shape - rate * far
    rest = geometric_tail(last, slope, step)
    return arb("nan") if rest is None else rest


def gamma_masses(shape: mpq, step: arb, logs: list[arb]) -> list[arb]:
    """Return the step times the density of ln Y, at the given values of ln(Y / shape)."""
    n = to_arb(shape)
    constant = n * n.log() - n.lgamma() + step.log()
    return [(constant + n * (u - u.exp())).exp() for u in logs]
