"""A workbook's sheet as rows of cells."""

import io
import re
from collections.abc import Iterator
from html import unescape
from typing import Any
from zipfile import ZipFile, is_zipfile

from ..number import InputError
from ..number.inputs import show
from .cells import Cell, Grid, Row, as_typed, is_numeral, listed, tidy
from .limits import MAX_UNPACKED_BYTES, check_size
from .margins import is_total

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")
_FORMULA_CELL = re.compile(  # its attributes, the tag of its stored value, and that value
    r"<(?:\w+:)?c(\s[^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>)"
    r"\s*(?:(<(?:\w+:)?(?:v|is)\b[^>]*>)([^<]*))?"
)


def read_sheet(content: bytes, source: str, wanted: str | int | None) -> Grid:
    """Return the rows of the sheet wanted, or of the only one that holds a table."""
    from python_calamine import CalamineWorkbook

    try:
        archive = ZipFile(io.BytesIO(content)) if is_zipfile(io.BytesIO(content)) else None
        if archive:
            _check_extent(archive, source)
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
            f"{source} has tables on several sheets: {listed(tables)}. Choose one with --sheet"
        )
    if not tables:
        return Grid(source, [])
    if archive:
        _check_formulas(archive, source, tables[0], sheets[tables[0]])
    notes = [f"read the sheet {show(tables[0])} (--sheet names another)"] if len(names) > 1 else []
    return Grid(source, sheets[tables[0]], unit="row", notes=notes)


def _check_extent(archive: ZipFile, source: str) -> None:
    """A sheet is read into a full rectangle, and the process aborts if memory is short for it."""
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


def _check_formulas(archive: ZipFile, source: str, sheet: str, rows: list[Row]) -> None:
    """Refuse a formula that was saved without its value, which would pass for an empty cell."""
    totals = {row.line for row in rows if any(map(is_total, row.cells))}
    for place, line in _formulas_without_values(archive, sheet):
        if line not in totals:
            raise InputError(
                f"{source}: {place} holds a formula that was saved without its value. Open the "
                "file in a spreadsheet program, let it calculate, and save it again"
            )


def _formulas_without_values(archive: ZipFile, sheet: str) -> Iterator[tuple[str, int]]:
    """Yield words for each such cell, and its row where that is known."""
    names = archive.namelist()
    if "content.xml" in names:
        for part in re.split("<table:table ", archive.read("content.xml").decode(errors="replace")):
            if _attribute(part, "name") == sheet:
                for tag in re.findall(r"<table:table-cell [^>]*table:formula=[^>]*>", part):
                    if "value-type" not in tag and tag.endswith("/>"):
                        yield "a cell", 0
    if "xl/workbook.xml" not in names:
        return
    book = archive.read("xl/workbook.xml").decode(errors="replace")
    links = archive.read("xl/_rels/workbook.xml.rels").decode(errors="replace")
    ids = [_attribute(tag, "id") for tag in book.split("<") if _attribute(tag, "name") == sheet]
    targets = [_attribute(t, "Target") for t in links.split("<") if _attribute(t, "Id") in ids]
    for name in (name for name in names for t in targets if t and name.endswith(t.lstrip("/"))):
        cells = _FORMULA_CELL.findall(archive.read(name).decode(errors="replace"))
        # XlsxWriter stores 0 for every formula, and asks that they be calculated on opening.
        are_zeros = "fullCalcOnLoad" in book and all(value == "0" for *_, value in cells)
        for tag, holder, value in cells:
            is_text = holder and _attribute(tag, "t") in ("str", "inlineStr")  # it may be empty
            if are_zeros or not (value.strip() or is_text):
                cell = _attribute(tag, "r") or ""
                yield f"the cell {cell}", int(re.sub(r"\D", "", cell)[:12] or 0)


def _attribute(tag: str, name: str) -> str | None:
    found = re.search(rf"(?:^|[\s:]){name}=([\"'])(.*?)\1", tag[:1000])
    return unescape(found[2]) if found else None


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
        raise InputError(f"{source} has no sheet {show(wanted)} (--sheet); it has {listed(names)}")
    return found


def _rows(sheet: Any, source: str) -> list[Row]:
    if sheet.start is None:
        return []
    top, left = sheet.start
    check_size(source, sheet.height, sheet.width)
    cells = [list(map(_cell, values)) for values in sheet.to_python()]
    rows = [Row(number, row) for number, row in enumerate(cells, top + 1)]
    filled = [row for row in rows if row.filled]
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
        if column == leading:
            leading += 1
        label = cells[first][column]
        if label != "" and (column < leading or not is_numeral(label)):
            for row in range(first + 1, min(last + 1, len(cells))):
                if cells[row][column] != "":
                    break
                cells[row][column] = label


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return as_typed(value)
    if isinstance(value, bool):
        return str(value).upper()
    return value if isinstance(value, int) else tidy(str(value))
