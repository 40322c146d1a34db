"""Lists of positive numbers, as balls or as logarithms, and their products as long polynomials.

The coefficients here span millions of binary orders, and Arb's product then takes quadratic time:
it doubles that of a Bayes factor from about 20,000 observations. But each stretch of the result is
dominated by one short stretch of each factor. So only those are multiplied, and the other terms are
bounded (docs/proofs/tables.md).
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import mul

import numpy as np
from flint import arb, arb_poly, ctx

from ..number import around, checkpoint, working_precision
from .scaled_floats import Floats, Integers, ScaledFloats, ball_exponents

_SHORT = 300  # tuned: Arb's own product is quicker for a shorter factor
# How far the logarithms of one run of the result may deviate from a straight line.
_DEVIATION = 60.0  # tuned: a larger one gives fewer runs, each with more terms
_FLOAT_DEVIATION = 155.0  # tuned: the products of the terms that are kept stay above e^-708


class BallLists:
    """Lists of positive numbers as balls at the working precision."""

    def entry_bytes(self) -> int:
        """Return the memory of one number."""
        return 90 + ctx.prec // 8

    def bits_of_balls(self, bits: int) -> int:
        """Return the accuracy that `of_balls` needs, for a result of so many bits."""
        return bits

    def of_balls(self, balls: list[arb]) -> list[arb]:
        """Return the balls themselves."""
        return balls

    def joined(self, parts: Sequence[list[arb]]) -> list[arb]:
        """Return one list after another."""
        return list(chain.from_iterable(parts))

    def exponents(self, a: list[arb]) -> Integers:
        """Return an e with x < 2^e for each true number x."""
        return ball_exponents(a)

    def times(self, a: list[arb], b: list[arb]) -> list[arb]:
        """Multiply entry by entry."""
        return list(map(mul, a, b))

    def inner(self, a: list[arb], b: list[arb]) -> arb:
        """Return Σ a_i b_i."""
        return sum(map(mul, a, b), arb(0))

    def product(self, a: list[arb], b: list[arb]) -> list[arb]:
        """Multiply two polynomials, with each coefficient accurate to about the precision."""
        terms = min(len(a), len(b))
        if terms < _SHORT:
            return (arb_poly(a) * arb_poly(b)).coeffs()
        logs, depth = (_upper_logs(a), _upper_logs(b)), _depth(terms)
        product: list[arb] = []
        for start, stop, slope in _straight_runs(*logs, _DEVIATION):
            checkpoint("the polynomial in τ")
            (from_a, peak_a), (from_b, peak_b) = (_largest(x, slope, depth) for x in logs)
            kept = arb_poly(a[from_a]) * arb_poly(b[from_b])
            offset, growth = from_a.start + from_b.start, arb(slope).exp()
            # Lemma 16.4: each dropped term of coefficient K is at most e^(A + B - D + sK).
            log_term = arb(peak_a) + peak_b - depth + arb(slope) * start
            dropped = around(terms * log_term.exp())
            for k in range(start - offset, stop - offset):
                product.append(kept[k] + dropped if k >= 0 else dropped)
                dropped *= growth
        return product


BALL_LISTS = BallLists()
Form = BallLists | ScaledFloats


class Logarithms:
    """What `Numerators` needs of `BallLists`, on logarithms: twice as quick as proved floats."""

    joined, times = np.concatenate, np.add

    @staticmethod
    def entry_bytes() -> int:
        """Return the memory of one number."""
        return 8

    @staticmethod
    def of_balls(balls: list[arb]) -> Floats:
        """Return the logarithms of balls."""
        return np.array([float(ball.log()) for ball in balls])

    @staticmethod
    def product(log_a: Floats, log_b: Floats) -> Floats:
        """Multiply two polynomials whose coefficients are log-concave."""
        if min(len(log_a), len(log_b)) == 1:
            return log_a + log_b
        product = np.empty(len(log_a) + len(log_b) - 1)
        for start, stop, slope in _straight_runs(log_a, log_b, _FLOAT_DEVIATION):
            line = slope * np.arange(len(product))
            kept, offset, level = [], 0, 0.0
            for logs in (log_a, log_b):
                tilted = logs - line[: len(logs)]
                peak = tilted[tilted.argmax()]
                [inside] = (tilted >= peak - 2 * _FLOAT_DEVIATION - 40).nonzero()
                kept.append(np.exp(tilted[inside[0] : inside[-1] + 1] - peak))
                offset, level = offset + inside[0], level + peak
            sums = np.convolve(*kept)[start - offset : stop - offset]
            product[start:stop] = np.log(sums) + (level + line[start:stop])
        return product


def _depth(terms: int) -> float:
    """Return how far below the largest term, in natural logarithms, terms may be dropped."""
    return ctx.prec * math.log(2) + _DEVIATION + math.log(terms)


def _upper_logs(coefficients: list[arb]) -> Floats:
    with working_precision(64):
        return np.array([float(c.abs_upper().log()) for c in coefficients])


def _straight_runs(
    log_a: Floats, log_b: Floats, deviation: float
) -> Iterator[tuple[int, int, float]]:
    """Cut the result into runs over which its logarithms are nearly straight, with the slopes.

    For log-concave factors, the slopes of the result's largest terms are the factors', merged.
    """
    falls = np.concatenate([log_a[:-1] - log_a[1:], log_b[:-1] - log_b[1:], [math.inf]])
    falls.sort(kind="stable")
    falls[-1] = falls[-2]
    start = 0
    while start < len(falls):
        ahead = falls[start:]
        deviations = (ahead - ahead[0]) * np.arange(len(ahead))
        length = max(int(deviations.searchsorted(8 * deviation)), 1)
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
