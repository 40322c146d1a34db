"""Banded smoothing matrices whose rows sum to 1."""

from fractions import Fraction
from math import isqrt

from gmpy2 import mpq

from ..algebra.symbols import as_given, has_symbols, or_symbol
from ..carlson.problem import Parameters
from ..number import Cost, InputError, require
from ..number.inputs import MAX_ENTRIES, choice, non_negative, vector, whole

EDGES = ("reflect", "rescale", "wrap")
MAX_BINS = isqrt(MAX_ENTRIES)
_SYMBOL_BITS = 50_000  # tuned: a formula takes as long as a fraction of this length


def banded(
    bins: int, weights: Parameters = (1, 2, 1), edges: str = "reflect"
) -> list[list[Fraction]]:
    """Return the square G whose row i spreads over the bins around i in proportion to `weights`.

    Parameters
    ----------
    bins
        The number of bins.
    weights
        An odd number of weights, of which the middle one is bin i's own. They may hold symbols.
    edges
        What would fall past an end is mirrored back ("reflect"), shared among the rest of the row
        ("rescale"), or carried round to the other end ("wrap", for angles and times of day).

    Returns
    -------
    Rows of fractions, each with the sum 1.

    Raises
    ------
    InputError
        If the weights are even in number or negative, or leave a row all zero.

    Examples
    --------
    >>> [[str(g) for g in row] for row in banded(3)]
    [['3/4', '1/4', '0'], ['1/4', '1/2', '1/4'], ['0', '1/4', '3/4']]
    """
    size, edges = whole(bins, "bins", 1, MAX_BINS), choice(edges, "edges", EDGES)
    band = vector(weights, "weights", or_symbol(non_negative))
    if len(band) % 2 == 0:
        raise InputError(f"weights must have an odd number of entries, not {len(band)}")
    bits = _SYMBOL_BITS if has_symbols(band) else _length(band)
    work = size * len(band) * (1 + bits / 300)
    require(Cost(work * 4e-6, work * 100), "this band", "Use fewer or shorter weights")
    G = [[Fraction(0)] * size for _ in range(size)]
    for i, row in enumerate(G):
        shares: dict[int, mpq] = {}
        for place, weight in enumerate(band, i - len(band) // 2):
            if (j := _landing(place, size, edges)) is not None:
                shares[j] = shares.get(j, 0) + weight
        total = sum(shares.values())
        if total == 0:
            raise InputError(f"weights must give row {i} a positive entry, but leave it all zero")
        for j, share in shares.items():
            row[j] = as_given(share / total)
    return G


def _length(band: tuple[mpq, ...]) -> int:
    return sum(int(w.denominator).bit_length() for w in set(band)) + int(max(band)).bit_length()


def _landing(place: int, size: int, edges: str) -> int | None:
    if edges == "wrap":
        return place % size
    if edges == "reflect":
        return min(place % (2 * size), (-1 - place) % (2 * size))
    return place if 0 <= place < size else None
