"""Lines among the data that hold none: comments, units, repeated headers and footnotes."""

import re

from ..number.inputs import show
from .cells import SAMPLE_ROWS, Cell, Grid, Row, as_text, is_blank, is_numeral, present

_UNIT = re.compile(r"[(\[]\D.*[)\]]")
SENTENCE = re.compile(r" (of|the|by) |[,:] |^\s*table \d", re.IGNORECASE)
FOOTNOTE = re.compile(r"(sources?|notes?) ?:|[*†]\s*\w|#\s*[^\W\d]|[(\[]\d+ rows", re.IGNORECASE)


def without_remarks(grid: Grid, body: list[Row], header: list[Cell] | None) -> list[Row]:
    """Drop comment lines, a row of units, repeats of the header, and footnotes at the end."""
    wide = len(header or body[0].cells) > 1
    kept = [
        row
        for row in body
        if row.cells != header
        and not (is_comment(row) and (len(row.cells) == 1 if wide else row.cells[0][1:2] == " "))
    ]
    if header and kept and _holds_units(kept[0], kept[1:]):
        del kept[0]
    end = len(kept)
    while end > 1 and kept[end - 1].filled <= 2 and _is_prose(kept[end - 1]):
        end -= 1
    for i in range(end, len(kept)):
        set_apart = kept[i].line > kept[i - 1].line + 1 and kept[i].filled == 1
        is_sentence = kept[i].cells[0].count(" ") > 1 or len(kept[i].cells) == 1
        if FOOTNOTE.match(kept[i].cells[0]) or (wide and set_apart and is_sentence):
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


def is_comment(row: Row) -> bool:
    """Tell whether a row starts with a number sign that is no spelling of missing."""
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and not is_blank(first)


def is_unit(cell: Cell) -> bool:
    """Tell whether a cell is like "(kg)"."""
    return isinstance(cell, str) and _UNIT.fullmatch(cell) is not None


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the places of the first columns that hold numbers and no words."""
    columns = ((j, present(rows, j)) for j in range(min(width, 50)))
    return [j for j, cells in columns if cells and all(map(is_numeral, cells))]


def _holds_units(row: Row, body: list[Row]) -> bool:
    """Tell a row such as ",(kg),-" under the header."""
    numeric = numeric_columns(body[:SAMPLE_ROWS], len(row.cells))
    return bool(numeric) and all(cell in ("", "-") or is_unit(cell) for cell in row.cells)


def _is_prose(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and " " in first and not is_numeral(first)
