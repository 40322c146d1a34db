"""Pearson's chi-squared test of independence."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb, ctx
from gmpy2 import lcm, mpq, mpz

from ..files.sheets import Sheet, Tabular
from ..number import Account, Certified, Cost, certify, require, to_arb, working_precision
from ..number.rationals import as_fraction
from ..number.types import Matrix
from .counts import Counts, cells, checked_table, column_totals, row_totals

_ACCOUNT = Account("incomplete gamma", "Arb's bound on the incomplete Gamma function")


class _PearsonFields(NamedTuple):
    statistic: Fraction
    df: int
    p_value: Certified
    share_under_5: Fraction


class PearsonTest(Tabular, _PearsonFields):
    """Pearson's test, and the share of expected counts that are too small (under 5) for it."""

    __slots__ = ()

    def _title(self) -> str:
        return "Pearson's test of independence"

    def _sheet(self) -> Sheet:
        row = Certified(self.statistic), self.df, self.p_value, Certified(self.share_under_5)
        return Sheet(self._fields, [row])


def pearson(table: Matrix) -> PearsonTest:
    """Return Σ (observed - expected)² / expected and its chi-squared tail, with no correction.

    Parameters
    ----------
    table
        The counts. Empty rows and columns are left out, since they expect nothing.

    Returns
    -------
    PearsonTest
        If fewer than two rows or columns remain, the statistic and `df` are 0 and the p-value is 1.

    Raises
    ------
    InputError
        If a count is not whole.

    References
    ----------
    Pearson (1900).

    Examples
    --------
    >>> pearson([[3, 0], [1, 4]])
    Pearson's test of independence
    statistic  df  p_value    share_under_5
    4.80000    1   0.0284597  1.00000
    """
    counts = _occupied(checked_table(table))
    if not counts:
        return PearsonTest(Fraction(0), 0, Certified(1), Fraction(1))
    rows, columns = row_totals(counts), column_totals(counts)
    statistic = _statistic(counts, rows, columns)
    df = (len(rows) - 1) * (len(columns) - 1)
    total = sum(rows)
    small = sum(mpz(row) * column < 5 * total for row in rows for column in columns)
    p_value = Certified(1)
    if statistic:
        ball = partial(_upper_tail, statistic, df)
        p_value = certify("Pearson's p-value", _ACCOUNT, ball=ball, within=(0, 1))
    return PearsonTest(as_fraction(statistic), df, p_value, Fraction(small, len(cells(counts))))


def _occupied(counts: Counts) -> Counts:
    columns = (column for column in zip(*counts, strict=True) if any(column))
    return tuple(row for row in zip(*columns, strict=True) if any(row))


def _statistic(counts: Counts, rows: tuple[int, ...], columns: tuple[int, ...]) -> mpq:
    """Return n (Σ n_ij² / (r_i c_j) - 1), with one common denominator for the columns."""
    size = float(sum(n.bit_length() for n in (*set(rows), *set(columns))))
    steps = len(rows) * len(columns) * (1 + max(rows).bit_length() / 64) ** 0.4
    require(Cost(size * (steps * 1e-10 + len(rows) * 2e-8), size), "Pearson's statistic")
    common = lcm(*columns)
    shares = [common // column for column in columns]
    by_row = (
        mpq(sum(share * mpz(n) ** 2 for n, share in zip(row, shares, strict=True)), total)
        for row, total in zip(counts, rows, strict=True)
    )
    return sum(rows) * (sum(by_row) / common - 1)


def _upper_tail(statistic: mpq, df: int, bits: int) -> arb:
    # The tail is about e^(-x/2), so x is needed to the bits before its point as well.
    precision = ctx.prec + int(statistic).bit_length()
    require(Cost(2e-10 * precision**2, 1e-3 * precision**2), "the p-value", "Ask for fewer digits")
    with working_precision(precision):
        return to_arb(statistic / 2).gamma_upper(arb(df) / 2, regularized=1)
