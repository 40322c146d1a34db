"""Gauss–Jacobi rules for the weight t^(a-1) (1 - t)^(b-1) on [0, 1] (docs/proofs/gauss.md).

Golub and Welsch (1969) propose the nodes in floats, and Newton's method encloses them in balls.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from flint import arb, arb_poly
from gmpy2 import mpq

from ..number import checkpoint, to_arb, working_precision

LARGEST_SHAPE = 1e5  # tuned: past this a, floats cannot tell the nodes apart
_MOST_NEWTON_STEPS = 60  # tuned: only a bad guess needs more, and then the rule is NaN
_ONE = mpq(1)


@lru_cache(maxsize=1024)
def gauss_jacobi(
    a: mpq, n: int, bits: int, b: mpq = _ONE
) -> tuple[tuple[arb, ...], tuple[arb, ...]]:
    """Return the n nodes and weights that are exact for polynomials of degree below 2n.

    They are NaN if the nodes could not be proved.

    >>> nodes, weights = gauss_jacobi(mpq(1, 2), 2, 60)
    >>> sum(w * t**3 for t, w in zip(nodes, weights)).overlaps(arb(2) / 7)
    True
    """
    if a == b == 1:
        return _gauss_legendre(n, bits)
    # tuned: the bits that the polynomial's evaluation loses; too few make the rule NaN
    cancellation = n * (3 + int(max(a, b)).bit_length())
    with working_precision(bits + 2 * cancellation + 32):
        polynomial = _jacobi_polynomial(to_arb(a), to_arb(b), n)
        slope = polynomial.derivative()
        tolerance = arb((1, -bits - cancellation - 8))
        nodes = [root_near(polynomial, slope, t, tolerance) for t in _rough_nodes(a, b, n)]
        # Lemma 19.2: n disjoint intervals, each with a change of sign, hold the n nodes.
        if not all(left < right for left, right in pairwise([arb(0), *nodes, arb(1)])):
            nodes = [arb("nan")] * n
        # Lemma 19.2: Christoffel's weights have the factor (n + a + b - 1)_(1-b) / (n + b)_(1-b).
        factor = to_arb(n + a + b - 1).rising(to_arb(1 - b)) / to_arb(n + b).rising(to_arb(1 - b))
        weights = [factor / (t * (1 - t) * slope(t) ** 2) for t in nodes]
    with working_precision(bits):
        return tuple(+t for t in nodes), tuple(+w for w in weights)


@lru_cache(maxsize=512)
def gauss_error(rho: float, nodes: int) -> arb:
    """Bound a Gauss rule's error, over the weight's mass μ and a bound M on the integrand.

    M holds on the ellipse with foci at the interval's ends, whose half-axes add to ρ half-widths.
    """
    with working_precision(64):
        # Lemma 19.1: the error is at most 4 μ M ρ^(1 - 2n) / (ρ - 1).
        return 4 * arb(rho) ** (1 - 2 * nodes) / (arb(rho) - 1)


def _gauss_legendre(n: int, bits: int) -> tuple[tuple[arb, ...], tuple[arb, ...]]:
    pairs = []
    with working_precision(bits + 2 * n.bit_length()):
        for k in range((n + 1) // 2):
            checkpoint("the quadrature's nodes")
            pairs.append(arb.legendre_p_root(n, k, weight=True))
        pairs += [(-x, w) for x, w in reversed(pairs[: n // 2])]
        return tuple((1 - x) / 2 for x, _ in pairs), tuple(w / 2 for _, w in pairs)


def _jacobi_polynomial(a: arb, b: arb, n: int) -> arb_poly:
    """Return P_n^(b-1, a-1)(2t - 1), up to its sign."""
    coefficients = [a.rising(n) / arb.fac_ui(n)]
    for k in range(n):
        ratio = (k - n) * (a + b + (n + k - 1)) / ((a + k) * (k + 1))
        coefficients.append(coefficients[-1] * ratio)
    return arb_poly(coefficients)


def _rough_nodes(left: mpq, right: mpq, n: int) -> list[float]:
    """Return the eigenvalues of the weight's three-term recurrence."""
    a, b, k = max(float(left), 1e-30), float(right), np.arange(1.0, n)
    span = 2 * (k - 1) + (a + b)
    diagonal = np.append(a / (a + b), (1 + (a - b) * (a + b - 2) / (span * (span + 2))) / 2)
    ratio = np.append(1.0, (span - k)[1:] / (span - 1)[1:])[: n - 1]  # the first may read 0/0
    beside = np.sqrt(k * (k - 1 + a) * (k - 1 + b) * ratio / (span + 1)) / span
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
