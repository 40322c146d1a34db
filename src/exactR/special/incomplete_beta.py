"""The regularised incomplete Beta function, to a relative accuracy (docs/proofs/special.md)."""

import math

from flint import acb, arb
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio
from ..integrate.inversion import tail_quantile
from ..number import Cost, to_arb, to_mpq, working_precision
from ..number.costs import product_seconds
from .cancellation import require_at
from .pieces import integral_of_powers

_TERMS_PER_BIT = 150  # tuned: past this the quadrature is quicker than the series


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


def leading_term(a: mpq, b: mpq, x: mpq) -> GammaProduct:
    """Return x^a (1 - x)^b / (a B(a, b)), which times ₂F₁(a + b, 1; a + 1; x) is I_x(a, b)."""
    term = GammaProduct()
    term.times_beta((a, b), -1)
    for base, exponent in ((x, a), (1 - x, b), (a, mpq(-1))):
        term.times_power(base, exponent)
    return term


def _lower_tail(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    front = leading_term(a, b, x)
    require_at(bits, front.cost, "the incomplete Beta function")
    terms = _series_length(a, b, x, bits)
    if terms is None:
        factors = [(mpq(1), 1 - x, -a - b), (mpq(1), mpq(1), b - 1)]
        return front.ball() * to_arb(a) * integral_of_powers(mpq(1), factors, bits)
    require_at(bits, lambda n: Cost(terms * product_seconds(n)), "the series")
    # Lemma 5.7: I_x = x^a (1 - x)^b / (a B(a, b)) ₂F₁(a + b, 1; a + 1; x).
    series = acb(to_arb(x)).hypgeom([to_arb(a + b), 1], [to_arb(a + 1)], n=terms)
    return front.ball() * series.real


def _series_length(a: mpq, b: mpq, x: mpq, bits: int) -> int | None:
    """Return enough terms for the series, or None if they would be too many."""
    terms, fallen = 0, 0.0
    while fallen < bits + 24:
        ratio = x * max((a + b + terms) / (a + 1 + terms), 1)
        if ratio >= 1 or terms > _TERMS_PER_BIT * bits:
            return None
        stride = 4 + terms // 4
        terms += stride
        fallen -= stride * math.log2(max(float(ratio), 1e-300))
    return terms
