"""What surrounds the data: titles, comments, a row of units, repeated headers and footnotes."""

import re
from collections import Counter
from itertools import pairwise

from ..number import InputError
from ..number.inputs import show
from .cells import SAMPLE_ROWS, Cell, Grid, Row, as_text, is_blank, is_numeral, key, present

_ENOUGH_ROWS = 10  # for a level that occurs only once to stand out
_UNIT = re.compile(r"[(\[]\D.*[)\]]")
_FOOTNOTE = re.compile(r"(sources?|notes?) ?:|[*†]\s*\w|#\s*[^\W\d]|[(\[]\d+ rows", re.IGNORECASE)


def without_title(grid: Grid, rows: list[Row]) -> list[Row]:
    """Return the rows from the header on."""
    start = 0
    while start + 1 < min(len(rows), SAMPLE_ROWS):
        if not _is_title(rows[start], rows[start + 1 : start + SAMPLE_ROWS]):
            break
        start += 1
    if start + _ENOUGH_ROWS < len(rows):
        _check_second_row(grid, rows[start], rows[start + 1], rows[start + 2 : start + SAMPLE_ROWS])
    if start:
        grid.notes.append(
            f"skipped the title above {grid.unit} {rows[start].line} (see --header-line)"
        )
    return rows[start:]


def without_remarks(grid: Grid, body: list[Row], header: list[Cell] | None) -> list[Row]:
    """Drop comment lines, a row of units, repeats of the header, and footnotes at the end."""
    wide = len(header or body[0].cells) > 1
    kept = [
        row
        for row in body
        if row.cells != header
        and not (_is_comment(row) and (len(row.cells) == 1 if wide else row.cells[0][1:2] == " "))
    ]
    if header and kept and _holds_units(kept[0], kept[1:]):
        del kept[0]
    end = len(kept)
    while end > 1 and kept[end - 1].filled <= 2 and _is_prose(kept[end - 1]):
        end -= 1
    for i in range(end, len(kept)):
        set_apart = kept[i].line > kept[i - 1].line + 1 and kept[i].filled == 1
        is_sentence = kept[i].cells[0].count(" ") > 1 or len(kept[i].cells) == 1
        if _FOOTNOTE.match(kept[i].cells[0]) or (wide and set_apart and is_sentence):
            del kept[i:]
            break
    if len(kept) < len(body):
        lines = {row.line for row in kept}
        first = next(row for row in body if row.line not in lines)
        text, more = " ".join(map(as_text, first.cells)).strip(), len(body) - len(kept) - 1
        grid.notes.append(
            f"skipped {grid.unit} {first.line}, {show(text)}"
            + (f", and {more:,} more that hold no data" if more else ", which holds no data")
        )
    return kept


def _check_second_row(grid: Grid, first: Row, second: Row, body: list[Row]) -> None:
    """Among words alone, a title of as many cells as the header looks just like it."""
    columns = [present(body, j) for j in range(min(second.extent, 50))]
    if len(columns) < 2 or second.filled < second.extent or not _is_header_of(second, body):
        return
    if all(_recur(cells) and not any(map(is_numeral, cells)) for cells in columns):
        doubt = f"{grid.unit} {first.line} or {grid.unit} {second.line} could be the header"
        if any(" " in as_text(cell) for cell in first.cells):
            raise InputError(f"{grid.source}: {doubt}. Say which with --header-line")
        grid.notes.append(f"{doubt}; took the first (see --header-line)")


def _recur(cells: list[Cell]) -> bool:
    return 2 * len(set(map(key, cells))) <= len(cells)


def _is_title(row: Row, below: list[Row]) -> bool:
    following, rest = below[0], below[1:]
    if all(is_numeral(cell) or is_blank(cell) for cell in row.cells) and row.filled > 1:
        return False
    width = Counter(lower.filled for lower in below[len(below) // 2 :]).most_common(1)[0][0]
    if _is_comment(row) and (_is_comment(following) or _is_header_of(following, rest)):
        return True
    if row.filled == 1 and width > 1:
        return width > 2 or not _names_one_column(row, following, rest)
    if row.filled < width - 1 and row.extent < width:
        return True
    is_prose = any(" " in as_text(cell) for cell in row.cells)
    has_gaps = row.extent > row.filled and row.cells[0] != ""
    is_dated = is_prose and any(map(is_numeral, row.cells))  # "A survey, 1975"
    if _is_lower_header(following, rest, odd_above=has_gaps or is_dated):
        return True
    set_apart = following.line > row.line + 1 and any(
        lower.line == upper.line + 1 for upper, lower in pairwise(below)
    )
    header_below = any(
        _is_header_of(below[i], below[i + 1 :]) and below[i].filled >= width - 1
        for i in range(min(len(rest), 1 if following.filled >= width else 4))
    )
    uneven = row.extent != following.extent and following.filled >= width
    return header_below and (set_apart or (is_prose and uneven) or following.filled == 1 < width)


def _names_one_column(row: Row, following: Row, rest: list[Row]) -> bool:
    """Tell the header of one column beside its row names, such as ",count", from a title."""
    if row.cells[0] == "":
        return not _is_header_of(following, rest)
    return (
        len(row.cells) == 1 and is_numeral(following.cells[0]) and " " not in as_text(row.cells[0])
    )


def _is_header_of(row: Row, body: list[Row]) -> bool:
    """Tell whether a row holds only words, none of which comes again in its column."""
    cells = [(j, cell) for j, cell in enumerate(row.cells[:50]) if cell != ""]
    return bool(body) and not any(
        is_numeral(cell) or is_blank(cell) or key(cell) in map(key, present(body, j))
        for j, cell in cells
    )


def _is_lower_header(row: Row, body: list[Row], odd_above: bool) -> bool:
    """Tell names under a row of headings from a first row of data with a mistyped number."""
    widest = max((lower.extent for lower in body), default=0)
    if row.cells[0] != "" and row.extent == widest - 1:  # no cell stands over the row names
        row = Row(row.line, ["", *row.cells])
    if not _is_header_of(row, body) or widest > row.filled + (row.cells[0] == ""):
        return False
    if any(map(_UNIT.fullmatch, row.cells[1:])):
        return False
    numeric = _numeric_columns(body[:-1] or body, row.extent)  # the last row may say Total
    labels = [present(body, j) for j in range(min(row.extent, 50)) if j not in numeric]
    levels_recur = any(map(_recur, labels))
    return len(numeric) > 1 or (levels_recur and (odd_above or bool(numeric)))


def _holds_units(row: Row, body: list[Row]) -> bool:
    """Tell a row such as ",(kg),-" under the header."""
    numeric = _numeric_columns(body[:SAMPLE_ROWS], len(row.cells))
    return bool(numeric) and all(
        isinstance(cell, str) and (cell in ("", "-") or _UNIT.fullmatch(cell)) for cell in row.cells
    )


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    columns = ((j, present(rows, j)) for j in range(min(width, 50)))
    return [j for j, cells in columns if cells and all(map(is_numeral, cells))]


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and first.lower() not in ("#n/a", "#na")


def _is_prose(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and " " in first and not is_numeral(first)
