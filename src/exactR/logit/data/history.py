"""One household's occasions, read exactly and reduced to what its likelihood depends on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import gcd, lcm, mpq

from ...number import InputError, checkpoint
from ...number.inputs import is_sequence, matrix, plain_lists, rational, show, vector
from ...number.labels import check_labels
from ...number.types import Matrix, Number, Vector

Row = tuple[mpq, ...]
WholeRows = tuple[tuple[int, ...], ...]
Covariates: TypeAlias = Vector | Matrix  # a row for each occasion; flat for one attribute
PerAttribute: TypeAlias = Number | Vector  # one number stands for all

MAX_ATTRIBUTES = 1000


class History(NamedTuple):
    """The likelihood 2^-blanks e^(-tilt·β) Π_g (1 + e^(-rows[g]·β))^(-repeats[g]).

    The rows are distinct, sorted and not zero, so equal likelihoods give equal histories.
    `tilt` is the sum of the rows with y = 1; it is empty if there are no occasions.
    """

    rows: tuple[Row, ...]
    repeats: tuple[int, ...]
    tilt: Row
    blanks: int

    @property
    def occasions(self) -> int:
        """The number of occasions whose row is not zero."""
        return sum(self.repeats)


def read_occasions(y: Any, x: Any, owner: str = "") -> tuple[tuple[int, ...], tuple[Row, ...]]:
    """Return the checked outcomes and rows; `owner` goes before their names in messages."""
    check_labels("occasions", **{f"{owner}y": y, f"{owner}x": x})
    outcomes, rows = vector(y, f"{owner}y", _outcome), read_rows(x, f"{owner}x")
    if len(outcomes) != len(rows):
        raise InputError(
            f"{owner}x must have one row for each of the {len(outcomes)} entries of y, "
            f"not {len(rows)}"
        )
    return outcomes, rows


def read_rows(x: Any, name: str, signed: bool = False) -> tuple[Row, ...]:
    """Return a row for each occasion; a flat list stands for one attribute."""
    entry = rational if signed else covariate
    listed = vector(plain_lists(x) if is_sequence(x) else x, name, lambda row, _: row)
    if listed and not is_sequence(listed[0]):
        return tuple((value,) for value in vector(listed, name, entry))
    rows = matrix(listed, name, entry)
    if rows and not 1 <= len(rows[0]) <= MAX_ATTRIBUTES:
        raise InputError(
            f"{name} must have from 1 to {MAX_ATTRIBUTES:,} attributes, not {len(rows[0])}"
        )
    return rows


def covariate(value: object, name: str) -> mpq:
    """Return a covariate, which the model needs to be zero or more."""
    q = rational(value, name)
    if q < 0:
        raise InputError(
            f"{name} must not be negative, but is {show(q)}; xr.logit.recode can shift it"
        )
    return q


def summarise(outcomes: Sequence[int], rows: Sequence[Row]) -> History:
    """Return the history of checked occasions."""
    tally = Counter(rows)
    zero = (mpq(0),) * len(rows[0]) if rows else ()
    blanks = tally.pop(zero, 0)
    chosen = (row for outcome, row in zip(outcomes, rows, strict=True) if outcome)
    distinct = tuple(sorted(tally))
    tilt = tuple(map(sum, zip(zero, *chosen, strict=True)))
    return History(distinct, tuple(tally[row] for row in distinct), tilt, blanks)


def check_width(width: int, attributes: int, name: str = "x") -> None:
    """Refuse rows that do not have the prior's number of attributes; 0 means no rows at all."""
    if width and width != attributes:
        raise InputError(f"{name} has {width} attributes, but the prior has {attributes}")


def support(row: Iterable[object]) -> tuple[int, ...]:
    """Return the places of the entries that are not zero."""
    return tuple(place for place, entry in enumerate(row) if entry)


def dot(left: Iterable[mpq], right: Iterable[mpq]) -> mpq:
    """Return the scalar product."""
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), mpq(0))


def _outcome(value: object, name: str) -> int:
    q = rational(value, name)
    if q not in (0, 1):
        raise InputError(f"{name} must be 0 or 1, not {show(q)}")
    return int(q)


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
