"""A workbook's sheet as rows of cells."""

import io
import re
import zipfile
from decimal import Decimal
from typing import Any

from ..number import InputError
from ..number.inputs import show
from .cells import Cell, Grid, Row, is_numeral, tidy
from .limits import MAX_UNPACKED_BYTES, check_size

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")


def read_sheet(content: bytes, source: str, wanted: str | int | None) -> Grid:
    """Return the rows of the sheet wanted, or of the only one that holds a table."""
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if wanted is None else [_named(book.sheet_names, wanted, source)]
        sheets = {name: _rows(book.get_sheet_by_name(name), source) for name in names}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no `Exception`
        raise InputError(f"{source} is not a workbook that can be read: {error}") from None
    tables = [name for name in names if any(len(row.cells) > 1 for row in sheets[name])]
    tables = tables or [name for name in names if sheets[name]]
    if len(tables) > 1:
        raise InputError(
            f"{source} has tables on several sheets: {_listed(tables)}. Choose one with --sheet"
        )
    if not tables:
        return Grid(source, [])
    notes = [f"read the sheet {show(tables[0])} (--sheet names another)"] if len(names) > 1 else []
    return Grid(source, sheets[tables[0]], unit="row", notes=notes)


def _check_extent(content: bytes, source: str) -> None:
    """A sheet is read into a full rectangle, and the process aborts if memory is short for it."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        folders = {name.partition("/")[0] for name in archive.namelist()}
        if folders.isdisjoint({"xl", "content.xml"}):
            kind = "a Word document" if "word" in folders else "a zip archive"
            raise InputError(f"{source} is {kind}. Take the table out, and save it as CSV")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} is too large: the limit is {MAX_UNPACKED_BYTES >> 20} MiB unpacked"
            )
        for name in archive.namelist():
            if name.endswith(".xml"):
                rows, columns = 0, set()
                for match in _FILLED_CELL.finditer(archive.read(name)):
                    rows = max(rows, int(match[2][:12]))
                    columns.add(match[1])
                check_size(source, rows, max(map(_column_number, columns), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters.upper()[:8][::-1]))


def _named(names: list[str], wanted: str | int, source: str) -> str:
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {tidy(name).casefold(): name for name in names}
    if isinstance(wanted, str):
        found = (by_position | by_name).get(tidy(wanted).casefold())
    else:
        found = by_position.get(show(wanted))
    if found is None:
        raise InputError(f"{source} has no sheet {show(wanted)} (--sheet); it has {_listed(names)}")
    return found


def _listed(names: list[str]) -> str:
    return ", ".join(map(show, names[:20]))


def _rows(sheet: Any, source: str) -> list[Row]:
    if sheet.start is None:
        return []
    check_size(source, sheet.height, sheet.width)
    cells = [list(map(_cell, values)) for values in sheet.to_python()]
    rows = [Row(number, row) for number, row in enumerate(cells, sheet.start[0] + 1)]
    filled = [row for row in rows if row.filled]
    top, left = sheet.start
    merged = (
        (column - left, first - top, last - top)
        for (first, column), (last, _) in sheet.merged_cell_ranges or ()
    )
    _fill_down(cells, sorted(merged))
    return filled


def _fill_down(cells: list[list[Cell]], merged: list[tuple[int, int, int]]) -> None:
    """Give each row the label of a cell merged over several, which is stored only in the first.

    A number is a label only in the leading columns: a count must not be repeated.
    """
    leading = 0
    for column, first, last in merged:
        if not (0 <= first < min(last, len(cells)) and 0 <= column < len(cells[first])):
            continue
        leading += column == leading
        label = cells[first][column]
        if label != "" and (column < leading or not is_numeral(label)):
            for row in range(first + 1, min(last + 1, len(cells))):
                if cells[row][column] != "":
                    break
                cells[row][column] = label


def _cell(value: object) -> Cell:
    # A workbook stores a typed decimal as the nearest double; the shortest form gives it back.
    if isinstance(value, float):
        return Decimal(repr(value).removesuffix(".0"))
    if isinstance(value, bool):
        return str(value).upper()
    return value if isinstance(value, int) else tidy(str(value))
