"""Rows of cells as they come from a source, before any is known to be a header or a total."""

import re
import unicodedata
from collections.abc import Sequence, Sized
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple

from gmpy2 import mpz

from ..number.inputs import show

# Text with its spaces tidied, "" for an empty cell; or None or a number, from memory or a workbook.
Cell = Any

SAMPLE_ROWS = 200  # a guess about the layout looks no further
USUAL_MISSING = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "\\n", "missing", "(missing)"}
    | {".", "..", "?", "-", "--", "–", "—", "(blank)", "(null)", "na_", "sysmis"}
    | {"#null!", "#value!", "#div/0!", "#ref!", "#num!", "#name?"}  # SPSS's, and a sheet's errors
    | {"." + letter for letter in "abcdefghijklmnopqrstuvwxyz_"}  # Stata's and SAS's
)
_PLAINER = str.maketrans(
    "０１２３４５６７８９．－＋", "0123456789.-+", "\u200b\u200e\u200f\u2060\xad"
)
_NUMERAL = re.compile(
    r"'?[-+−]?(?:[.,]?\d[\d.,'’]*+(?: \d{3}[\d.,]*+)*(?:e[-+−]?\d+|/\d+)?"
    r"|0x[\da-f.]+(?:p[-+]?\d+)?|inf|infinity)|-nan|-?nan\(\w*\)",
    re.IGNORECASE | re.ASCII,
)


class Row(NamedTuple):
    """The cells that start on one line."""

    line: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return sum(cell != "" for cell in self.cells)

    @property
    def extent(self) -> int:
        """The position, from 1, of the last cell that is not empty."""
        extent = len(self.cells)
        while extent and self.cells[extent - 1] == "":
            extent -= 1
        return extent


@dataclass(eq=False)
class Facts:
    """What is known of a table beside its cells: what its source declares, and what was found."""

    source: str  # what messages call the file
    _: KW_ONLY
    unit: str = "line"  # and what they call a row
    delimiter: str | None = None
    has_header: bool = False  # if not, the columns are only numbered
    row_labels: list[str] | None = None  # the row names that R or pandas wrote
    label_columns: set[str] = field(default_factory=set)  # hold no counts, as a frame's index
    across: str | None = None  # the variable whose levels name a cross table's columns
    weight: str | None = None  # the column by which the file says that its rows are weighted
    categories: dict[str, list[Cell]] = field(default_factory=dict)  # as the source declares them
    lost_levels: dict[str, int] = field(default_factory=dict)  # declared, but not stored
    label_codes: dict[str, dict[Cell, Cell]] = field(default_factory=dict)  # by column and label
    margins: dict[str, tuple[Cell, ...]] = field(default_factory=dict)  # columns of totals
    had_row_totals: bool = False  # one of those summed the others, as in a cross table
    outside_totals: set[str] = field(default_factory=set)  # columns of numbers that it leaves out
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed


@dataclass(eq=False)
class Grid(Facts):
    """A source's rows, without the empty ones. The reader's steps narrow them down to the data."""

    rows: list[Row]
    names: list[str] = field(default_factory=list)  # once they are found; "" for a column without
    starts_with_names: bool = False  # the first row is known to be the header

    def place(self, row: Row) -> str:
        """Return the start of a message about a row."""
        return f"{self.source}, {self.unit} {row.line}"

    def drop_columns(self, places: set[int]) -> None:
        """Take these columns out."""
        if not places:
            return
        is_kept = [j not in places for j in range(len(self.names))]
        self.names = list(compress(self.names, is_kept))
        for row in self.rows:
            row.cells[:] = compress(row.cells, is_kept)


def tidy(text: str) -> str:
    """Return text without stray spaces, invisible marks or a choice of Unicode forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAINER))
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    """Return a cell as a label. A column with gaps holds 1 as 1.0, so that is written 1."""
    if isinstance(cell, str):
        return cell
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if type(cell) is int:
        return str(mpz(cell))
    if isinstance(cell, Decimal) and abs(cell.adjusted()) < 20:
        return tidy(format(cell, "f"))
    try:
        return tidy(str(cell))
    except (ValueError, RecursionError):
        return show(cell)


def as_typed(number: Any) -> Decimal:
    """Return what was typed into a program that stores floats: the float's shortest decimal."""
    return Decimal(str(number).removesuffix(".0"))


def key(cell: Cell) -> str:
    """Return what two spellings of one name or level have in common."""
    return as_text(cell).casefold()


def name_words(name: str) -> str:
    """Return a column's name as words in lower case: "patient id" for "patientID"."""
    return " ".join(re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def is_numeral(cell: Cell) -> bool:
    """Tell whether a cell looks like a number, under any convention."""
    if isinstance(cell, str):
        return _NUMERAL.fullmatch(cell) is not None
    return cell is not None and not isinstance(cell, bool)


def is_blank(cell: Cell) -> bool:
    """Tell whether a cell is empty or holds a usual spelling of missing."""
    return cell is None or (isinstance(cell, str) and (not cell or cell.lower() in USUAL_MISSING))


def present(rows: list[Row], column: int) -> list[Cell]:
    """Return a column's cells, less the blank ones."""
    cells = (row.cells[column] for row in rows if column < len(row.cells))
    return [cell for cell in cells if not is_blank(cell)]


def listed(names: Sequence[str]) -> str:
    """Return the first names of columns or sheets, for a message."""
    return ", ".join(map(show, names[:20])) + (", ..." if names[20:] else "")


def and_more(things: Sized) -> str:
    """Return what follows the first of these things in a message."""
    return f" and {len(things) - 1:,} more" if len(things) > 1 else ""
