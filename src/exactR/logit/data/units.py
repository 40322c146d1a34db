"""Rational covariates as whole multiples of one unit for each attribute."""

from collections.abc import Sequence
from functools import lru_cache, reduce

from gmpy2 import gcd, lcm, mpq

from ...number import checkpoint
from .history import Row

WholeRows = tuple[tuple[int, ...], ...]


def column_units(rows: Sequence[Row]) -> Row:
    """Return the largest number of which each column holds whole multiples; 0 if it is all 0."""
    return tuple(reduce(_common_unit, set(column), mpq(0)) for column in zip(*rows, strict=True))


def in_units(row: Row, units: Row) -> tuple[int, ...]:
    """Return a row of whole multiples of the units as those whole numbers."""
    return tuple(int(x / unit) if x else 0 for x, unit in zip(row, units, strict=True))


@lru_cache(maxsize=4096)
def whole_rows(rows: tuple[Row, ...]) -> tuple[WholeRows, Row]:
    """Return the rows in their own units, and the units.

    >>> whole_rows(((mpq(129, 100),), (mpq(3, 2),)))
    (((43,), (50,)), (mpq(3,100),))
    """
    units = column_units(rows)
    return tuple(in_units(row, units) for row in rows), units


def _common_unit(a: mpq, b: mpq) -> mpq:
    if a.denominator.bit_length() > 1000:
        checkpoint("the covariates' common unit")
    return mpq(gcd(a.numerator, b.numerator), lcm(a.denominator, b.denominator))
