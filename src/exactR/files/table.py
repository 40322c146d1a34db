"""A table that has been read: its columns as exact numbers, counts or labels."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Literal, TypeVar, overload

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import rational, show, whole
from . import numerals
from .cells import USUAL_MISSING, Cell, Grid, as_text, is_numeral, key, tidy
from .layout import Layout
from .limits import MAX_TOTAL_BITS
from .options import ReadOptions

T = TypeVar("T")

_COUNT_NAMES = (
    ("count", "counts", "freq", "frequency", "frequencies"),
    ("n", "cnt", "number", "total"),  # only if none of the above is there, and they hold numbers
)
_WHOLE_DECIMAL = re.compile(r"(-?\d+)[.,]0{1,2}")
_TRUTH = {"true": "1", "false": "0"}


class Table:
    """Named columns of equal length, made by `read_table`.

    - `source`: what messages call the file.
    - `columns`: the names, without margins and without a column of row names.
    - `row_labels`: the row names that R or pandas wrote, or None.
    - `has_header`: False if the columns are only numbered: "column 1", "column 2", ...
    - `notes`: what was skipped or assumed. Reading a column can add to them.
    """

    def __init__(
        self, grid: Grid, layout: Layout, row_labels: list[str] | None, options: ReadOptions
    ) -> None:
        self.source = grid.source
        self.columns = tuple(name or f"column {j}" for j, name in enumerate(layout.names, 1))
        self.row_labels = row_labels
        self.has_header = layout.has_header
        self.notes = grid.notes
        self._unit = grid.unit
        self._bits_read = 0
        self._measured: set[str] = set()
        self._starts_with_labels = grid.starts_with_labels
        self._delimiter = grid.delimiter
        self._options = options
        self._lines = [row.line for row in layout.rows]
        columns = zip(*(row.cells for row in layout.rows), strict=True)
        self._cells = dict(zip(self.columns, columns, strict=True))
        if len(self._cells) < len(self.columns):
            name = Counter(self.columns).most_common(1)[0][0]
            raise InputError(
                f"{self.source} has two columns named {show(name)}. Rename one, or give "
                "--header-line if that is not the header"
            )
        spellings = options.missing
        self._missing = USUAL_MISSING if spellings is None else {key(tidy(s)) for s in spellings}

    def __len__(self) -> int:
        return len(self._lines)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self.source}: {self._listing()}>"

    def place(self, row: int, column: str | None = None) -> str:
        """Return "file, line 7, column 'y'" for a message about a row, counted from 0."""
        where = f"{self.source}, {self._unit} {self._lines[row]}"
        return where if column is None else f"{where}, column {show(column)}"

    def find(self, *names: str) -> str | None:
        """Return the first of these columns that is there, regardless of case and spaces."""
        for name in names:
            for form in (as_text, key, _squeezed):
                found = [column for column in self.columns if form(column) == form(name)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.source}: {show(name)} could be the column {show(found[0])} or "
                        f"{show(found[1])}. Spell it exactly, or rename one"
                    )
                if found:
                    return found[0]
        return None

    def column(self, name: str, option: str | None = None) -> str:
        """Return the table's spelling of a column that must be there; `option` asked for it."""
        found = name if isinstance(name, str) and name in self._cells else self.find(name)
        if found is None:
            asked = f" ({option})" if option else ""
            raise InputError(
                f"{self.source} has no column {show(name)}{asked}; it has {self._listing()}"
            )
        return found

    def count_column(self, name: str | None = None, option: str = "--count") -> str | None:
        """Return the column `name`, else the one with a usual name for counts, else None."""
        if name is not None:
            return self.column(name, option)
        clear, possible = ([c for c in self.columns if key(c) in names] for names in _COUNT_NAMES)
        found = clear or [column for column in possible if self.is_numeric(column)]
        if len(found) > 1:
            raise InputError(
                f"{self.source}: the counts could be in {show(found[0])} or {show(found[1])}. "
                f"Choose with {option}"
            )
        last = self.columns[-1]
        if not self.has_header and len(self.columns) > 1 and self.is_numeric(last):
            raise InputError(
                f"{self.source} has no header to say whether its last column holds counts. "
                f"Add one, or give {option} {show(last)}"
            )
        return found[0] if found else None

    def is_numeric(self, column: str) -> bool:
        """Tell whether a column holds numbers and, apart from missing values, nothing else."""
        present = [cell for cell in self._distinct(column) if not self._is_missing(cell)]
        return bool(present) and all(map(is_numeral, present))

    def texts(self, column: str) -> list[str]:
        """Return a column as written, less stray spaces: "NaN" is not taken as missing."""
        return [as_text(cell) for cell in self._cells[self.column(column)]]

    @overload
    def labels(self, column: str, *, required: Literal[True]) -> list[str]: ...
    @overload
    def labels(self, column: str, *, required: bool = False) -> list[str | None]: ...
    def labels(self, column: str, *, required: bool = False) -> list[str] | list[str | None]:
        """Return a column's levels, with None where one is missing unless they are `required`.

        Spellings that differ only in case or stray spaces all become the most common of them.
        """
        column = self.column(column)
        cells = self._cells[column]
        tally = Counter(cells)
        signs = "+" in tally and self._options.missing is None  # then "-" is a level too
        texts = {
            cell: as_text(cell)
            for cell, _ in tally.most_common()
            if not self._is_missing(cell) or (signs and cell in ("-", "--", "–"))
        }
        if all(t.lstrip("-").isdecimal() or _WHOLE_DECIMAL.fullmatch(t) for t in texts.values()):
            texts = {cell: re.split("[.,]", text)[0] for cell, text in texts.items()}
        spelling: dict[str, str] = {}
        levels = {cell: spelling.setdefault(key(text), text) for cell, text in texts.items()}
        for cell in tally:
            if cell not in levels and required:
                raise self._missing_error(cells.index(cell), column)
            if cell not in levels and key(cell) not in ("", "na") and not self._options.missing:
                self._note(f"took {show(cell)} as missing (--missing lists the spellings)")
            if cell in levels and levels[cell] != texts[cell]:
                self._note(f"took levels of {show(column)} that differ only in case as one")
        return [levels.get(cell) for cell in cells]

    @overload
    def numbers(self, column: str, *, required: Literal[True] = True) -> list[mpq]: ...
    @overload
    def numbers(self, column: str, *, required: bool) -> list[mpq | None]: ...
    def numbers(self, column: str, *, required: bool = True) -> list[mpq] | list[mpq | None]:
        """Return a column's exact values; a missing one is None if they are not `required`.

        TRUE and FALSE are 1 and 0.
        """
        return self._convert(self.column(column), rational, required, are_whole=False)

    def counts(self, column: str) -> list[int]:
        """Return a column of whole numbers, none negative or missing; 12.0 and 1,191 count."""
        counts = self._convert(self.column(column), whole, required=True, are_whole=True)
        return [count for count in counts if count is not None]

    def names_rows(self, first: str, rest: Sequence[str]) -> bool:
        """Tell whether `first` labels a wide table's rows, or holds counts as the `rest` do.

        Numbers could be either: the codes of levels, or counts.
        """
        if not self.is_numeric(first):
            return True
        if self._options.first_column or self.row_labels or not self.has_header or len(rest) < 2:
            return False
        if self._starts_with_labels and first == self.columns[0]:
            return True
        if not is_numeral(first) and all(map(is_numeral, rest)):  # "age,1,2,3"
            return True
        if all(later == earlier + 1 for earlier, later in pairwise(self.numbers(first))):
            raise InputError(
                f"{self.place(0, first)}: these numbers could name the rows or be counts. "
                "Give --first-column names or --first-column data"
            )
        return False

    def _listing(self) -> str:
        return ", ".join(map(show, self.columns[:20])) + (", ..." if self.columns[20:] else "")

    def _note(self, text: str) -> None:
        if len(self.notes) < 20 and text not in self.notes:
            self.notes.append(text)

    def _distinct(self, column: str) -> Iterable[Cell]:
        return dict.fromkeys(self._cells[self.column(column)])

    def _is_missing(self, cell: Cell) -> bool:
        if not isinstance(cell, str) and self._options.missing is None:
            return cell is None
        return key(cell) == "" or key(cell) in self._missing

    def _missing_error(self, row: int, column: str) -> InputError:
        cell = self._cells[column][row]
        written = f" ({show(cell)}; --missing lists the spellings)" if as_text(cell) else ""
        return InputError(f"{self.place(row, column)}: the value is missing{written}")

    def _convert(
        self, column: str, read: Callable[[object, str], T], required: bool, are_whole: bool
    ) -> list[T | None]:
        cells = self._cells[column]
        mark = self._options.decimal or self._decimal_mark(column, are_whole)
        values: dict[Cell, T | None] = {}
        bits = 0
        for row, cell in enumerate(cells):
            if cell in values:
                continue
            if self._is_missing(cell) or cell == "None":  # among numbers it cannot be a level
                if required:
                    raise self._missing_error(row, column)
                values[cell] = None
                continue
            try:
                values[cell] = read(
                    _exact_form(cell, mark), "the count" if are_whole else "the value"
                )
            except InputError as error:
                advice = _advice(cell, row)
                raise InputError(f"{self.place(row, column)}: {error}{advice}") from None
            size = mpq(values[cell])
            bits += size.numerator.bit_length() + size.denominator.bit_length()
            if column not in self._measured and self._bits_read + bits > MAX_TOTAL_BITS:
                raise InputError(
                    f"{self.place(row, column)}: the numbers have too many digits in all: "
                    f"the limit is about {MAX_TOTAL_BITS * 3 // 10:,}"
                )
        if column not in self._measured:
            self._measured.add(column)
            self._bits_read += bits
        return [values[cell] for cell in cells]

    def _decimal_mark(self, column: str, are_whole: bool) -> str:
        """Settle the mark by the column, then by the other columns, then by custom."""

        def doubt(cell: str, problem: str) -> InputError:
            place = self.place(self._cells[column].index(cell), column)
            return InputError(f"{place}: {problem}. Give --decimal point or --decimal comma")

        proofs, doubtful = numerals.evidence(self._distinct(column))
        if len(proofs) > 1:
            one, other = proofs.values()
            raise doubt(other, f"{show(other)} and {show(one)} have different decimal marks")
        if doubtful and not proofs:
            numeric = filter(self.is_numeric, self.columns[:50])
            proofs = numerals.evidence(cell for c in numeric for cell in self._distinct(c))[0]
        if len(proofs) == 1 or not doubtful:
            return next(iter(proofs), ".")
        cell = doubtful[0]
        mark = numerals.likely_mark(doubtful, self._distinct(column), self._delimiter, are_whole)
        if mark is None:
            readings = " or ".join(numerals.plain_form(cell, mark) for mark in ".,")
            raise doubt(cell, f"{show(cell)} could be {readings}")
        if numerals.plain_form(cell, mark) != cell:
            reading = numerals.plain_form(cell, mark)
            self._note(f"took {show(cell)} as {reading} (--decimal names the decimal mark)")
        return mark


def _squeezed(name: object) -> str:
    """R turns a name's spaces into dots, and people into underscores."""
    return re.sub(r"[\s._]", "", key(name))


def _exact_form(cell: Cell, mark: str) -> object:
    if not isinstance(cell, str):
        return cell
    if mark == "," and numerals.marks_that_fit(cell) == ["."]:
        raise InputError(f"{show(cell)} is not a number with a decimal comma")
    return _TRUTH.get(cell.lower()) or numerals.plain_form(cell, mark)


def _advice(cell: Cell, row: int) -> str:
    if not isinstance(cell, str) or (is_numeral(cell) and "," not in cell and "." not in cell):
        return ""
    if is_numeral(cell):
        return ". --decimal names the decimal mark"
    if row == 0:
        return ". If this line names the columns, give --header-line"
    return ". If it stands for a missing value, give --missing"
