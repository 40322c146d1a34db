"""The options for reading a table, and the note of what was read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from .display import note
from .options import Encoding, option

if TYPE_CHECKING:
    from ..files import ReadOptions, Table


@dataclass(frozen=True)
class Reading:
    """How a table is read. Whatever is left out is worked out from the file."""

    encoding: Encoding = None
    delimiter: Annotated[str | None, option("MARK", "A character, tab, space or none.")] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark: point or comma.")] = None
    header_line: Annotated[int | None, option("N", "The line of column names; 0 for none.")] = None
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet, by name or number.")] = None
    missing: Annotated[
        list[str] | None, option("TEXT", "A spelling of missing, in place of the usual ones.")
    ] = None
    totals: Annotated[
        str | None, option("drop|keep", "Settle rows and columns labelled Total.")
    ] = None
    first_column: Annotated[
        str | None, option("names|data", "Settle whether it only names the rows.")
    ] = None
    ignore: Annotated[
        list[str] | None, option("COLUMN", "A column to leave out. May be repeated.")
    ] = None

    def options(self) -> "ReadOptions":
        """Return these choices as the library takes them."""
        from ..files import ReadOptions

        return ReadOptions(**asdict(self))


@contextmanager
def open_table(path: str, reading: Reading) -> Iterator["Table"]:
    """Give the file's table; when the block ends, note what was skipped or assumed.

    Read the columns inside the block, since that can add notes. They are shown after an error
    too, which a wrong assumption may explain.
    """
    from ..files import read_table

    table = read_table(path, reading.options())
    try:
        yield table
    finally:
        for text in table.notes:
            note(f"{table.source}: {text}")
