"""Products of long polynomials with positive coefficients (docs/proofs/tables.md).

The coefficients here span millions of binary orders, and Arb's product then takes quadratic time.
But each run of the result owes nearly all to one short run of each factor, so only those are
multiplied, and the rest is bounded.
"""

import math
from collections.abc import Iterator

import numpy as np
from flint import arb, arb_poly, ctx
from numpy.typing import NDArray

from ..number import around, checkpoint, working_precision

Coefficients = list[arb]
Floats = NDArray[np.float64]

_SHORT = 300  # Arb's own product is quicker for a shorter factor
_SAG = 60.0  # how far the logarithms of one run of the result may bend from a straight line


def multiply(a: Coefficients, b: Coefficients) -> Coefficients:
    """Return the product, with each coefficient accurate to about the working precision."""
    if min(len(a), len(b)) < _SHORT:
        return (arb_poly(a) * arb_poly(b)).coeffs()
    log_a, log_b = _upper_logs(a), _upper_logs(b)
    depth = _depth(min(len(a), len(b)))
    product: Coefficients = []
    for start, stop, slope in _runs(log_a, log_b):
        checkpoint("the polynomial in τ")
        (from_a, peak_a), (from_b, peak_b) = (_crest(x, slope, depth) for x in (log_a, log_b))
        kept = arb_poly(a[from_a]) * arb_poly(b[from_b])
        offset, growth = from_a.start + from_b.start, arb(slope).exp()
        log_term = arb(peak_a) + peak_b - depth + arb(slope) * start
        dropped = around(min(len(a), len(b)) * log_term.exp())
        for k in range(start - offset, stop - offset):
            product.append(kept[k] + dropped if k >= 0 else dropped)
            dropped *= growth
    return product


def _depth(terms: int) -> float:
    """Return how far below the largest term, in natural logarithms, terms may be dropped."""
    return ctx.prec * math.log(2) + _SAG + math.log(terms)


def _upper_logs(coefficients: Coefficients) -> Floats:
    with working_precision(64):
        return np.array([float(c.abs_upper().log()) for c in coefficients])


def _runs(log_a: Floats, log_b: Floats) -> Iterator[tuple[int, int, float]]:
    """Cut the result into runs over which its logarithms are nearly straight, with the slopes.

    For log-concave factors, the slopes of the result's largest terms are the factors', merged.
    """
    slopes = -np.sort(-np.concatenate([np.diff(log_a), np.diff(log_b)]))
    slopes = np.append(slopes, slopes[-1])
    start = 0
    while start < len(slopes):
        ahead = slopes[start:]
        length = max(int(np.searchsorted((ahead[0] - ahead) * np.arange(len(ahead)), 8 * _SAG)), 1)
        yield start, start + length, float(ahead[: max(length - 1, 1)].mean())
        start += length


def _crest(logs: Floats, slope: float, depth: float) -> tuple[slice, float]:
    """Return a slice and a `peak` such that ln a_i - slope·i ≤ peak, and ≤ peak - depth outside."""
    tilted = logs - slope * np.arange(len(logs))
    peak = float(tilted.max())
    inside = np.flatnonzero(tilted >= peak - depth)
    # A few roundings, each within 2^-52 of the largest number in play.
    rounding = 1 + 2.0**-45 * (float(np.abs(logs).max()) + abs(slope) * len(logs) + depth)
    return slice(int(inside[0]), int(inside[-1]) + 1), peak + rounding
