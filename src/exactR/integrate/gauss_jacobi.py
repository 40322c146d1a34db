"""Gauss rules for the weight t^(ω-1) on [0, 1], in balls (docs/proofs/gauss.md)."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from flint import arb, arb_poly
from gmpy2 import mpq

from ..number import checkpoint, to_arb, working_precision
from ..number.costs import product_seconds
from .boxes import Array

LARGEST_SHAPE = 1e5  # tuned: past this ω floats cannot tell the nodes apart
_MOST_NEWTON_STEPS = 60  # tuned


@lru_cache(maxsize=1024)
def gauss_jacobi(shape: mpq, n: int, bits: int) -> tuple[tuple[arb, ...], tuple[arb, ...]]:
    """Return the n nodes and weights that give ∫ t^(shape-1) p(t) dt for p of degree below 2n.

    They are NaN if the nodes could not be proved.

    >>> nodes, weights = gauss_jacobi(mpq(1, 2), 2, 60)
    >>> sum(w * t**3 for t, w in zip(nodes, weights)).overlaps(arb(2) / 7)
    True
    """
    if shape == 1:
        with working_precision(bits + 2 * n.bit_length()):
            pairs = [arb.legendre_p_root(n, k, weight=True) for k in range(n)]
            return tuple((1 - x) / 2 for x, _ in pairs), tuple(w / 2 for _, w in pairs)
    cancellation = _cancelled_bits(shape, n)
    with working_precision(bits + 2 * cancellation + 32):
        polynomial = _orthogonal_polynomial(shape, n)
        slope = polynomial.derivative()
        tolerance = arb((1, -bits - cancellation - 8))
        nodes = [root_near(polynomial, slope, t, tolerance) for t in _rough_nodes(shape, n)]
        # Lemma 19.2: n disjoint intervals, each with a change of sign, hold the n nodes.
        if not all(left < right for left, right in pairwise([arb(0), *nodes, arb(1)])):
            nodes = [arb("nan")] * n
        weights = [1 / (t * (1 - t) * slope(t) ** 2) for t in nodes]
    with working_precision(bits):
        return tuple(+t for t in nodes), tuple(+w for w in weights)


def rule_seconds(shape: float, n: float, bits: int) -> float:
    """Estimate the time of `gauss_jacobi`."""
    if shape == 1:
        return 0.0
    return 9 * n * n * product_seconds(bits + 100 + 2 * _cancelled_bits(shape, int(n)))  # tuned


def log_gauss_error(log_size: Array, rho: Array, nodes: Array) -> Array:
    """Bound ln of a Gauss rule's error, in floats or balls, given ln μM.

    μ is the weight's mass. M bounds the integrand on the ellipse with foci at the interval's ends,
    whose half-axes add to ρ half-widths.
    """
    # Lemma 19.1: the error is at most 4 μ M ρ^(1 - 2n) / (ρ - 1).
    return log_size + np.log(4 * rho / (rho - 1)) - 2 * nodes * np.log(rho)  # type: ignore[no-any-return]


def _cancelled_bits(shape: mpq | float, n: int) -> int:
    """Return about the bits that are lost in evaluating the polynomial."""
    return n * (3 + int(shape).bit_length())  # tuned


def _orthogonal_polynomial(shape: mpq, n: int) -> arb_poly:
    """Return Jacobi's P_n^(0, shape-1)(2t - 1), up to its sign."""
    omega = to_arb(shape)
    coefficients = [omega.rising(n) / arb.fac_ui(n)]
    for k in range(n):
        coefficients.append(coefficients[-1] * (k - n) * (omega + n + k) / ((omega + k) * (k + 1)))
    return arb_poly(coefficients)


def _rough_nodes(shape: mpq, n: int) -> list[float]:
    """Return the eigenvalues of the weight's three-term recurrence (Golub and Welsch)."""
    omega, k = max(float(shape), 1e-30), np.arange(1.0, n)
    span = 2 * k - 1 + omega
    diagonal = np.append(omega / (omega + 1), (1 + (omega - 1) ** 2 / (span * (span + 2))) / 2)
    beside = k * (k - 1 + omega) / (span * np.sqrt((2 * k - 2 + omega) * (span + 1)))
    return np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1)).tolist()  # type: ignore[no-any-return]


def root_near(polynomial: arb_poly, slope: arb_poly, guess: float, tolerance: arb) -> arb:
    """Return a ball across which the polynomial provably changes sign, or NaN."""
    checkpoint("the quadrature's nodes")
    t = arb(guess)
    for _ in range(_MOST_NEWTON_STEPS):
        step = polynomial(t) / slope(t)
        t = (t - step).mid()
        radius = (t * tolerance).abs_upper()
        if abs(step.mid()) <= radius and polynomial(t - radius) * polynomial(t + radius) < 0:
            return arb(t, radius)
    return arb("nan")
