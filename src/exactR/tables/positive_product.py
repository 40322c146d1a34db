"""Products of long polynomials with positive coefficients, in balls or as logarithms in floats.

The coefficients here span millions of binary orders: Arb's product then takes quadratic time, and
floats overflow. But each run of the result owes nearly all to one short run of each factor, so
only those are multiplied (docs/proofs/tables.md).
"""

import math
from collections.abc import Iterator

import numpy as np
from flint import arb, arb_poly, ctx
from numpy.typing import NDArray

from ..number import around, checkpoint, working_precision

Floats = NDArray[np.float64]

_SHORT = 300  # tuned: Arb's own product is quicker for a shorter factor
# How far the logarithms of one run of the result may deviate from a straight line.
_BALL_DEVIATION = 60.0  # tuned
_FLOAT_DEVIATION = 120.0  # tuned: the products of the terms that are kept stay above e^-708


def multiply(a: list[arb], b: list[arb]) -> list[arb]:
    """Return the product, with each coefficient accurate to about the working precision."""
    if min(len(a), len(b)) < _SHORT:
        return (arb_poly(a) * arb_poly(b)).coeffs()
    log_a, log_b = _upper_logs(a), _upper_logs(b)
    depth = _depth(min(len(a), len(b)))
    product: list[arb] = []
    for start, stop, slope in _runs(log_a, log_b, _BALL_DEVIATION):
        checkpoint("the polynomial in τ")
        (from_a, peak_a), (from_b, peak_b) = (_largest(x, slope, depth) for x in (log_a, log_b))
        kept = arb_poly(a[from_a]) * arb_poly(b[from_b])
        offset, growth = from_a.start + from_b.start, arb(slope).exp()
        # Lemma 16.4: each dropped term of coefficient K is at most e^(A + B - D + sK).
        log_term = arb(peak_a) + peak_b - depth + arb(slope) * start
        dropped = around(min(len(a), len(b)) * log_term.exp())
        for k in range(start - offset, stop - offset):
            product.append(kept[k] + dropped if k >= 0 else dropped)
            dropped *= growth
    return product


def multiply_logs(log_a: Floats, log_b: Floats) -> Floats:
    """Return about the logarithms of the product of two log-concave sequences. No proof."""
    if min(len(log_a), len(log_b)) == 1:
        return log_a + log_b
    product = np.empty(len(log_a) + len(log_b) - 1)
    line = np.arange(len(product))
    for start, stop, slope in _runs(log_a, log_b, _FLOAT_DEVIATION):
        kept, offset, level = [], 0, 0.0
        for logs in (log_a, log_b):
            tilted = logs - slope * line[: len(logs)]
            peak = tilted.max()
            inside = np.flatnonzero(tilted >= peak - 2 * _FLOAT_DEVIATION - 40)
            kept.append(np.exp(tilted[inside[0] : inside[-1] + 1] - peak))
            offset, level = offset + inside[0], level + peak
        sums = np.convolve(*kept)[start - offset : stop - offset]
        product[start:stop] = np.log(sums) + (level + slope * line[start:stop])
    return product


def _depth(terms: int) -> float:
    """Return how far below the largest term, in natural logarithms, terms may be dropped."""
    return ctx.prec * math.log(2) + _BALL_DEVIATION + math.log(terms)


def _upper_logs(coefficients: list[arb]) -> Floats:
    with working_precision(64):
        return np.array([float(c.abs_upper().log()) for c in coefficients])


def _runs(log_a: Floats, log_b: Floats, deviation: float) -> Iterator[tuple[int, int, float]]:
    """Cut the result into runs over which its logarithms are nearly straight, with the slopes.

    For log-concave factors, the slopes of the result's largest terms are the factors', merged.
    """
    falls = np.concatenate([log_a[:-1] - log_a[1:], log_b[:-1] - log_b[1:], [math.inf]])
    falls.sort(kind="stable")
    falls[-1] = falls[-2]
    start = 0
    while start < len(falls):
        ahead = falls[start:]
        bends = (ahead - ahead[0]) * np.arange(len(ahead))
        length = max(int(bends.searchsorted(8 * deviation)), 1)
        steps = max(length - 1, 1)
        yield start, start + length, -float(ahead[:steps].sum()) / steps
        start += length


def _largest(logs: Floats, slope: float, depth: float) -> tuple[slice, float]:
    """Return a slice and a `peak` such that ln a_i - slope·i ≤ peak, and ≤ peak - depth outside."""
    tilted = logs - slope * np.arange(len(logs))
    peak = float(tilted.max())
    inside = np.flatnonzero(tilted >= peak - depth)
    # Lemma 16.4: a few roundings, each within 2^-52 of the largest number in play.
    rounding = 1 + 2.0**-45 * (float(np.abs(logs).max()) + abs(slope) * len(logs) + depth)
    return slice(int(inside[0]), int(inside[-1]) + 1), peak + rounding
