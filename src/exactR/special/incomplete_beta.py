"""The regularised incomplete Beta function, to a relative accuracy (docs/proofs/special.md).

The smaller tail is a series of positive terms (DLMF 8.17.8), for rationals and for complex balls
alike. For large shapes it is an integral, which real balls take at two corners.
"""

import math

from flint import acb, arb, ctx
from gmpy2 import mpq

from ..algebra.gamma_product import gamma_ratio
from ..integrate.inversion import tail_quantile
from ..number import Cost, endpoints, to_arb, to_mpq, working_precision
from ..number.costs import product_seconds
from .cancellation import QUICK_BITS, require_at
from .pieces import integral_of_powers

_TERMS_PER_BIT = 150  # tuned: past this the quadrature is quicker than the series
_MOST_TERMS = 100_000  # tuned: the same for balls, which take two quadratures
_SMALLEST = arb((1, -(10**6)))  # tuned: arithmetic on longer fractions is slow


def incomplete_beta(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    """Return a ball around I_x(a, b), the chance that a Beta(a, b) variable is below x.

    >>> incomplete_beta(mpq(2), mpq(3), mpq(1, 4), 53).overlaps(arb(67) / 256)
    True
    """
    if x <= 0 or x >= 1:
        return arb(int(x >= 1))
    with working_precision(bits + 40):
        if x * (a + b + 2) > a + 1:
            value = 1 - _lower_tail(b, a, 1 - x, bits + 12)
            if value.rel_accuracy_bits() >= bits:
                return value
        return _lower_tail(a, b, x, bits)


def incomplete_beta_of_balls(a: acb, b: acb, x: acb) -> acb:
    """Return the same at the working precision, for complex balls that are off the cuts."""
    is_upper = (x * (a + b + 2) - a - 1).real.mid() > 0
    if is_upper:
        a, b, x = b, a, 1 - x
    series = _series(a, b, x, ctx.prec, _MOST_TERMS)
    if series is None and all(ball.imag.is_zero() and is_moderate(ball) for ball in (a, b, x)):
        tail = acb(_at_corners(a.real, b.real, x.real))
    else:
        front = a * x.log() + b * (-x).log1p() + (a + b).lgamma() - (a + 1).lgamma() - b.lgamma()
        tail = front.exp() * (x.hypgeom_2f1(a + b, 1, a + 1) if series is None else series)
    return 1 - tail if is_upper else tail


def is_moderate(x: acb) -> bool:
    """Tell whether a ball is neither too large nor too small to be bounded by fractions."""
    return bool(_SMALLEST < abs(x) < 1 / _SMALLEST)


def _at_corners(a: arb, b: arb, x: arb) -> arb:
    bits = max(min(ctx.prec, *(ball.rel_accuracy_bits() for ball in (a, b, x))), 16)
    (a_low, a_high), (b_low, b_high), (x_low, x_high) = (
        map(to_mpq, endpoints(ball)) for ball in (a, b, x)
    )
    # Lemma 5.7: I_x(a, b) falls with a, and rises with b and x.
    least = incomplete_beta(a_high, b_low, x_low, bits)
    return least.union(incomplete_beta(a_low, b_high, x_high, bits))


def beta_quantile(a: mpq, b: mpq, p: mpq, bits: int) -> arb:
    """Return a ball around the x with I_x(a, b) = p, for 0 < p < 1."""

    def tail(x: arb, is_upper: bool, asked: int) -> arb:
        with working_precision(asked + int(a + b).bit_length() + 64):
            if x * to_arb(a + b + 1) < arb((1, -asked)):
                return 1 - _near_zero(a, b, x) if is_upper else _near_zero(a, b, x)
            point = to_mpq(x)
            return incomplete_beta(*((b, a, 1 - point) if is_upper else (a, b, point)), asked)

    return tail_quantile(tail, p, bits, guess=float(a / (a + b)))


def _near_zero(a: mpq, b: mpq, x: arb) -> arb:
    """Enclose I_x(a, b) for an x that may be too small to write as a fraction."""
    # Lemma 5.7: I_x = x^a / (a B(a, b)) times a mean of (1 - y)^(b-1) over 0 <= y <= x.
    front = gamma_ratio([a + b], [a + 1, b]).ball() * x ** to_arb(a)
    return front * arb(1).union((to_arb(b - 1) * (-x).log1p()).exp())


def _lower_tail(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    front = gamma_ratio([a + b], [a + 1, b])
    front.times_power(x, a)
    front.times_power(1 - x, b)
    require_at(bits, front.cost, "the incomplete Beta function")
    first, second, point = (acb(to_arb(q)) for q in (a, b, x))
    series = _series(first, second, point, bits + 24, _TERMS_PER_BIT * bits)
    if series is None:
        factors = [(mpq(1), 1 - x, -a - b), (mpq(1), mpq(1), b - 1)]
        return front.ball() * to_arb(a) * integral_of_powers(mpq(1), factors, bits)
    return front.ball() * series.real


def _series(a: acb, b: acb, x: acb, bits: int, most_terms: int) -> acb | None:
    """Sum ₂F₁(a + b, 1; a + 1; x), unless that takes too many terms."""
    terms, fallen = 8, 0.0
    unit = 1 / abs((a + 1).mid())  # in this unit the shapes fit in floats
    point, top, bottom, step = map(complex, (x, x * (a + b) * unit, (a + 1) * unit, acb(unit)))
    while fallen < bits:  # the ratio of the terms tends steadily to x
        ratio = max(abs(point), abs(top + point * terms * step) / abs(bottom + terms * step))
        if terms > most_terms:
            return None
        more = terms // 3
        terms += more
        fallen -= more * math.log2(min(max(ratio, 1e-300), 1.0))
    if bits > QUICK_BITS:
        require_at(bits, lambda n: Cost(terms * product_seconds(n)), "the series")
    # Lemma 5.7: I_x = x^a (1 - x)^b / (a B(a, b)) ₂F₁(a + b, 1; a + 1; x).
    return x.hypgeom([a + b, 1], [a + 1], n=terms)
