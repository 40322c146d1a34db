"""A table that has been read: its columns as exact numbers, counts or labels."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import fields
from itertools import pairwise
from typing import Any, Literal, overload
from unicodedata import normalize

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import show, warn
from .cells import (
    USUAL_MISSING,
    Cell,
    Facts,
    Grid,
    as_text,
    is_numeral,
    key,
    listed,
    name_words,
    tidy,
)
from .margins import may_be_total
from .numerals import BadNumber, NumberReader
from .options import ReadOptions

_COUNTS = ("count", "counts", "freq", "frequency", "frequencies")
_POSSIBLE_COUNTS = ("n", "cnt", "number", "total")  # if they hold numbers
_MAYBE_MISSING = re.compile(
    r"unknown|unk|dk|refused|miss|no (answer|data|response)|non-?response|-9+|99+"
    r"|(not |un)(observ|record|report|stat|classifi)ed|not (known|available)"
)
_WHOLE_DECIMAL = re.compile(r"(-?\d+)[.,]0{1,2}")


class Table(Facts):
    """Named columns of equal length, made by `read_table`. Reading one can add to the `notes`.

    `columns` are the names, without margins and row names. Those in `unnamed` are only numbered:
    "column 1", "column 2", ...
    """

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        super().__init__(**{fact.name: getattr(grid, fact.name) for fact in fields(Facts)})
        self.options = options
        self.columns = tuple(name or f"column {j}" for j, name in enumerate(grid.names, 1))
        self.unnamed = {c for c, name in zip(self.columns, grid.names, strict=True) if not name}
        self.lines = [row.line for row in grid.rows]
        self._case_matters: set[str] = set()
        self._warned: set[str] = set()
        self._numerals = NumberReader(options.decimal, grid.delimiter, self.note)
        columns = zip(*(row.cells for row in grid.rows), strict=True)
        self._cells = dict(zip(self.columns, columns, strict=True))
        if len(self._cells) < len(self.columns):
            name = Counter(self.columns).most_common(1)[0][0]
            raise InputError(
                f"{self.source} has two columns named {show(name)}. Rename one, or give "
                "--header-line if that is not the header"
            )
        spellings = options.missing
        self._missing = USUAL_MISSING if spellings is None else {key(tidy(s)) for s in spellings}
        ignored = {self.column(name, "--ignore") for name in options.ignore or ()}
        if len(ignored) == len(self.columns):
            raise InputError(f"{self.source}: --ignore leaves no column")
        self.columns = tuple(name for name in self.columns if name not in ignored)
        self._cells = grid.margins | {name: self._cells[name] for name in self.columns}

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self.source}: {self.listing()}>"

    def place(self, row: int, column: str | None = None) -> str:
        """Return "file, line 7, column 'y'" for a message about a row, counted from 0."""
        where = f"{self.source}, {self.unit} {self.lines[row]}"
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
        if isinstance(name, str) and name in self._cells and name not in self.margins:
            return name
        found = self.find(name) or next((c for c in self.margins if key(c) == key(name)), None)
        if found is None:
            asked = f" ({option})" if option else ""
            raise InputError(
                f"{self.source} has no column {show(name)}{asked}; it has {self.listing()}"
            )
        if found not in self.columns:  # a column of totals is there for whoever names it
            self.notes[:] = [n for n in self.notes if not n.endswith(f"totals {show(found)}")]
        return found

    def count_column(self, name: str | None = None, option: str = "--count") -> str | None:
        """Return the column `name`, else the one with a usual name for counts, else None."""
        if name is not None:
            return self.column(name, option)
        possible = (c for c in self.columns if name_words(c) in _POSSIBLE_COUNTS)
        found = self.named_counts() or list(filter(self.is_numeric, possible))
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

    def named_counts(self) -> list[str]:
        """Return the columns whose names can only mean counts, and the file's own weight."""
        return [c for c in self.columns if name_words(c) in _COUNTS or c == self.weight]

    def is_numeric(self, column: str) -> bool:
        """Tell whether a column holds numbers and, apart from missing values, nothing else."""
        present = [cell for cell in self._distinct(column) if not self.is_missing(cell)]
        codes = self.codes(column) if self._is_partly_labelled(column) else {}
        return bool(present) and all(is_numeral(codes.get(cell, cell)) for cell in present)

    def codes(self, column: str) -> dict[Cell, Cell]:
        """Return the code behind each label, in a file of Stata, SPSS or SAS."""
        return self.label_codes.get(self.column(column), {})

    def has_numbers(self, column: str) -> bool:
        """Tell whether a column holds any number; one of remarks does not."""
        return any(map(is_numeral, self.different(column)))

    def texts(self, column: str) -> list[str]:
        """Return a column as written, less stray spaces: "NaN" is not taken as missing."""
        return [c if type(c) is str else as_text(c) for c in self._cells[self.column(column)]]

    def different(self, column: str) -> set[str]:
        """Return a column's different `texts`."""
        return set(map(as_text, self._distinct(column)))

    @overload
    def labels(self, column: str, *, required: Literal[True]) -> list[str]: ...
    @overload
    def labels(self, column: str, *, required: bool = False) -> list[str | None]: ...
    def labels(self, column: str, *, required: bool = False) -> list[str] | list[str | None]:
        """Return a column's levels, with None where one is missing unless they are `required`.

        Spellings that differ only in case or stray spaces all become the most common of them.
        """
        column = self.column(column)
        cells, levels = self._cells[column], self._level_of(column)
        for cell in dict.fromkeys(cells):
            if cell not in levels and required:
                raise self._missing_error(cells.index(cell), column)
            if cell not in levels and key(cell) not in ("", "na") and not self.options.missing:
                self.note(f"took {show(cell)} as missing (--missing lists the spellings)")
        return [levels.get(cell) for cell in cells]

    def levels(self, column: str) -> list[str]:
        """Return a column's different labels: any declared categories, then the rest as they come.

        A declared category counts even if no row has it.
        """
        column = self.column(column)
        levels = self._level_of(column)
        cells = (*self.categories.get(column, ()), *self._distinct(column))
        return list(dict.fromkeys(levels[cell] for cell in cells if cell in levels))

    @overload
    def numbers(self, column: str, *, required: Literal[True] = True) -> list[mpq]: ...
    @overload
    def numbers(self, column: str, *, required: bool) -> list[mpq | None]: ...
    def numbers(self, column: str, *, required: bool = True) -> list[mpq] | list[mpq | None]:
        """Return a column's exact values; a missing one is None if they are not `required`.

        TRUE and FALSE are 1 and 0.
        """
        return self._converted(column, required, are_whole=False)

    @overload
    def counts(self, column: str, *, required: Literal[True] = True) -> list[int]: ...
    @overload
    def counts(self, column: str, *, required: bool) -> list[int | None]: ...
    def counts(self, column: str, *, required: bool = True) -> list[int] | list[int | None]:
        """Return a column of whole numbers, none negative; 12.0 and 1,191 count."""
        return self._converted(column, required, are_whole=True)

    def names_rows(self, first: str, rest: Sequence[str], strict: bool = True) -> bool:
        """Tell whether `first` labels a wide table's rows, or holds counts as the `rest` do.

        Numbers could be either: the codes of levels, or counts. If `strict`, that is refused.
        """
        if not self.is_numeric(first):
            return True
        if self.options.first_column or self.row_labels or not self.has_header or len(rest) < 2:
            return False
        if first in self.label_columns:
            return True
        if any(map(self.is_missing, rest)) and any(map(self.is_missing, self._distinct(first))):
            return True
        if not is_numeral(first) and all(map(is_numeral, rest)):  # "age,1,2,3"
            return True
        if strict and all(later == earlier + 1 for earlier, later in pairwise(self.numbers(first))):
            raise InputError(
                f"{self.place(0, first)}: these numbers could name the rows or be counts. "
                "Give --first-column names or --first-column data"
            )
        return False

    def listing(self) -> str:
        """Return the first columns' names, for a message."""
        return listed(self.columns)

    def note(self, text: str) -> None:
        """Record an assumption, once."""
        if len(self.notes) < 20 and text not in self.notes:
            self.notes.append(text)

    def leave_out(self, column: str, role: str | None) -> None:
        """Record that a column is not used, since it seems to hold no data."""
        self.note(f"left out the column {show(column)}, which looks like {role}")

    def warn(self, text: str) -> None:
        """Warn, once, of an assumption that callers in Python must hear of too."""
        if text not in self._warned:
            self._warned.add(text)
            warn(f"{self.source}: {text}")

    def keeping_case(self, columns: Iterable[str]) -> "Table":
        """Return the table with "a" and "A" as different levels in these columns."""
        table = copy(self)
        table._case_matters = set(columns)
        return table

    def complete_rows(self, columns: Iterable[str]) -> "Table":
        """Return the table of the rows that have a value in each of these columns."""
        gaps = {row for column in columns for row in self._gaps(self.column(column))}
        kept = [row for row in range(len(self)) if row not in gaps]
        table = copy(self)
        if gaps:
            table.lines = [self.lines[row] for row in kept]
            table._cells = {name: tuple(own[k] for k in kept) for name, own in self._cells.items()}
        return table

    def require_complete(self, column: str) -> None:
        """Refuse a column's first missing value."""
        if gaps := self._gaps(column):
            raise self._missing_error(gaps[0], column)

    def is_declared(self, column: str) -> bool:
        """Tell whether the source lists all of a column's levels, as a frame's categories do."""
        if self._is_partly_labelled(column):
            return False
        declared = self.categories.get(column, [])
        return bool(declared) and 0 < len(self.levels(column)) <= len(declared)

    def has_floats(self, column: str) -> bool:
        """Tell whether a column holds binary floats, and not decimals as they were typed."""
        return any(type(cell) is float for cell in self._distinct(column))

    def _is_partly_labelled(self, column: str) -> bool:
        """Tell numbers of which a few have labels, such as "90 or over", from coded levels."""
        codes = self.codes(column)
        return bool(codes) and any(is_numeral(c) and c not in codes for c in self._distinct(column))

    def _gaps(self, column: str) -> list[int]:
        cells = self._distinct(column)
        absent = set(cells) - set(self._observed(cells))
        if "None" in cells and all(is_numeral(c) for c in cells if c not in absent | {"None"}):
            absent.add("None")
        return [row for row, cell in enumerate(self._cells[column]) if cell in absent]

    def _observed(self, cells: Collection[Cell]) -> list[Cell]:
        """Return those of a column's different cells that are not missing. Beside +, - is not."""
        signs = ("-", "--", "–") if "+" in cells and self.options.missing is None else ()
        return [cell for cell in cells if cell in signs or not self.is_missing(cell)]

    def _level_of(self, column: str) -> dict[Cell, str]:
        """Return the level of each different cell that is not missing."""
        tally = Counter(self._cells[column])
        tally.update({c: 0 for c in self.categories.get(column, ()) if not may_be_total(c)})
        levels = self._spellings(self._observed([c for c, _ in tally.most_common()]), column)
        if len(levels) < 10:
            for level in filter(self.may_mean_missing, levels.values()):
                self.note(f"took {show(level)} as a level (--missing lists the spellings)")
        return levels

    def _spellings(self, cells: list[Cell], column: str) -> dict[Cell, str]:
        """Return the level of each of a column's different cells, which come most common first."""
        texts = {cell: as_text(cell) for cell in cells}
        if all(t.lstrip("-").isdecimal() or _WHOLE_DECIMAL.fullmatch(t) for t in texts.values()):
            texts = {cell: re.split("[.,]", text)[0] for cell, text in texts.items()}
        spelling: dict[str, str] = {}
        levels = {cell: spelling.setdefault(key(text), text) for cell, text in texts.items()}
        if levels != texts and column in self._case_matters:
            self.warn(f"kept levels of {show(column)} that differ only in case apart, as R does")
            levels = texts
        elif levels != texts:
            self.warn(f"took levels of {show(column)} that differ only in case as one")
        # A stray full stop or a wide letter makes a level of its own, which is easily missed.
        seen: dict[str, str] = {}
        for level in spelling.values():
            first = seen.setdefault(normalize("NFKC", key(level)).rstrip(".,;"), level)
            if first != level:
                self.note(f"took {show(first)} and {show(level)} as different levels")
        return levels

    def _distinct(self, column: str) -> Collection[Cell]:
        return dict.fromkeys(self._cells[self.column(column)])

    def is_missing(self, cell: Cell) -> bool:
        """Tell whether a cell, or a column's name, is a spelling of missing."""
        if not isinstance(cell, str) and self.options.missing is None:
            return cell is None
        return key(cell) == "" or key(cell) in self._missing

    def may_mean_missing(self, cell: Cell) -> bool:
        """Tell whether a label such as Unknown or 99 could be a level or stand for none."""
        return self.options.missing is None and _MAYBE_MISSING.fullmatch(key(cell)) is not None

    def _converted(self, column: str, required: bool, are_whole: bool) -> list[Any]:
        column = self.column(column)
        cells, values = self._cells[column], dict.fromkeys(self._cells[column])
        # Among numbers, None cannot be a level.
        given = [cell for cell in values if not self.is_missing(cell) and cell != "None"]
        numeric = (c for c in self.columns[:50] if self.is_numeric(c))
        neighbours = (cell for name in numeric for cell in self._distinct(name))
        codes = self.codes(column) if are_whole or self._is_partly_labelled(column) else {}
        coded = {c: codes[c] for c in given if c in codes and not self.may_mean_missing(c)}
        for label, code in list(coded.items())[:3]:
            self.warn(f"took {show(label)} in {show(column)} as its code, {as_text(code)}")
        try:
            plain = [coded.get(cell, cell) for cell in given]
            read = self._numerals.read(column, plain, neighbours, are_whole)
            values |= {cell: read[coded.get(cell, cell)] for cell in given}
        except BadNumber as bad:
            row = cells.index(given[plain.index(bad.cell)])
            advice = bad.advice(is_first=row == 0)
            raise InputError(f"{self.place(row, column)}: {bad}{advice}") from None
        if required and len(given) < len(values):
            row = next(row for row, cell in enumerate(cells) if values[cell] is None)
            raise self._missing_error(row, column)
        return [values[cell] for cell in cells]

    def _missing_error(self, row: int, column: str) -> InputError:
        cell = self._cells[column][row]
        written = f" ({show(cell)}; --missing lists the spellings)" if as_text(cell) else ""
        return InputError(f"{self.place(row, column)}: the value is missing{written}")


def _squeezed(name: object) -> str:
    """R turns a name's spaces into dots, and people into underscores."""
    return re.sub(r"[\s._]", "", key(name))
