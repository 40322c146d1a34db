"""A column's cells as exact numbers, under the decimal mark that the table shows."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import rational, show, whole
from ..number.rationals import rational_bits
from . import numerals
from .cells import Cell, is_numeral
from .limits import MAX_TOTAL_BITS

_TRUTH = {"true": "1", "false": "0"}
_SETTLE = ". Give --decimal point or --decimal comma"


class BadNumber(InputError):
    """A cell that cannot be read. The table, which knows its place, reports it."""

    def __init__(self, cell: Cell, problem: str, advice: str | None = None) -> None:
        super().__init__(problem)
        self.cell, self._advice = cell, advice

    def advice(self, is_first: bool) -> str:
        """Return a sentence on the option that may settle it, or nothing."""
        if self._advice is not None or not isinstance(self.cell, str):
            return self._advice or ""
        if is_numeral(self.cell):
            return ". --decimal names the decimal mark" * ("," in self.cell or "." in self.cell)
        if is_first:
            return ". If this line names the columns, give --header-line"
        return ". If it stands for a missing value, give --missing"


class NumberReader:
    """Reads one table's columns, within the limit on all their digits together."""

    def __init__(
        self, decimal: str | None, delimiter: str | None, note: Callable[[str], None]
    ) -> None:
        self._decimal, self._delimiter, self._note = decimal, delimiter, note
        self._bits_of: dict[str, int] = {}
        self._bits = 0

    def read(
        self, column: str, cells: Sequence[Cell], neighbours: Iterable[Cell], are_whole: bool
    ) -> dict[Cell, Any]:
        """Return the value of each of a column's different cells, or raise `BadNumber`.

        `neighbours`, the table's other numbers, are looked at only if the mark is in doubt.
        """
        mark = self._decimal or self._decimal_mark(cells, neighbours, are_whole)
        convert, name = (whole, "the count") if are_whole else (rational, "the value")
        others = self._bits - self._bits_of.get(column, 0)  # a column may be read twice
        values, bits = {}, 0
        for cell in cells:
            try:
                values[cell] = convert(_exact_form(cell, mark), name)
            except InputError as error:
                raise BadNumber(cell, str(error)) from None
            bits += rational_bits(mpq(values[cell]))
            if others + bits > MAX_TOTAL_BITS:
                limit = f"the limit is about {MAX_TOTAL_BITS * 3 // 10:,}"
                raise BadNumber(cell, f"the numbers have too many digits in all: {limit}", "")
        self._bits, self._bits_of[column] = others + bits, bits
        return values

    def _decimal_mark(
        self, cells: Sequence[Cell], neighbours: Iterable[Cell], are_whole: bool
    ) -> str:
        """Settle the mark by the column, then by the other columns, then by custom."""
        proofs, doubtful = numerals.evidence(cells)
        if len(proofs) > 1:
            one, other = proofs.values()
            problem = f"{show(other)} and {show(one)} have different decimal marks"
            raise BadNumber(other, problem, _SETTLE)
        if doubtful and not proofs:
            proofs = numerals.evidence(neighbours)[0]
        if len(proofs) == 1 or not doubtful:
            return next(iter(proofs), ".")
        cell = doubtful[0]
        mark = numerals.likely_mark(doubtful, cells, self._delimiter, are_whole)
        if mark is None:
            readings = " or ".join(numerals.plain_form(cell, mark) for mark in ".,")
            raise BadNumber(cell, f"{show(cell)} could be {readings}", _SETTLE)
        if (reading := numerals.plain_form(cell, mark)) != cell:
            self._note(f"took {show(cell)} as {reading} (--decimal names the decimal mark)")
        return mark


def _exact_form(cell: Cell, mark: str) -> object:
    if not isinstance(cell, str):
        return cell
    if mark == "," and numerals.marks_that_fit(cell) == ["."]:
        raise InputError(f"{show(cell)} is not a number with a decimal comma")
    return _TRUTH.get(cell.lower()) or numerals.plain_form(cell, mark)
