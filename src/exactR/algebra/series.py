"""Power series in one variable."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from operator import mul
from typing import Any

from flint import ctx

from ..number import checkpoint

# Takes a rational into the numbers that a sum is done in: balls, rationals or an algebraic field.
Convert = Callable[[Any], Any]


def taylor_coefficients(factors: Sequence[tuple[Any, Any]], convert: Convert) -> Iterator[Any]:
    """Yield the coefficients of g = Π (1 + r z)^c for `factors` of (r, c), in a few steps each.

    They follow from g' = Σ c r g / (1 + r z), by keeping the coefficients of each quotient. Each
    c is rational, and each r is one of the numbers that `convert` gives, or mixes with them.

    >>> from fractions import Fraction
    >>> roots = taylor_coefficients([(1, Fraction(1, 2)), (-1, -1)], Fraction)
    >>> [str(next(roots)) for _ in range(4)]
    ['1', '3/2', '11/8', '23/16']
    """
    ratios, slopes = [r for r, _ in factors], [r * convert(c) for r, c in factors]
    zero, coefficient = convert(0), convert(1)
    quotients = [zero] * len(factors)
    for n in count(1):
        yield coefficient
        checkpoint("the series")
        quotients = [coefficient - product for product in map(mul, ratios, quotients)]
        coefficient = sum(map(mul, slopes, quotients), zero) / convert(n)


@contextmanager
def series_terms(terms: int) -> Iterator[None]:
    """Keep this many terms of FLINT's series; the caller holds `working_precision`'s lock."""
    before, ctx.cap = ctx.cap, terms
    try:
        yield
    finally:
        ctx.cap = before
