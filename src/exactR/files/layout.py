"""Which rows are the title, the header, the data and the footnotes; which column names rows."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from ..number import InputError
from ..number.inputs import show
from .cells import Cell, Grid, Row, as_text, is_blank, is_numeral, key
from .limits import check_size

_SAMPLE_ROWS = 200
_INDEX_NAME = re.compile(r"|unnamed: \d+|\.\.\.1|row\.?names")
_COUNTER_NAMES = ("X", "index")  # R and pandas give these too, but so do people
_UNIT = re.compile(r"[(\[]\D.*[)\]]")
_FOOTNOTE = re.compile(r"(sources?|notes?)\b.*[: ]|[*†#]\s*\w|[(\[]\d+ rows", re.IGNORECASE)


class Layout(NamedTuple):
    """Rows of data, all as wide as the names. A column without a name has the name ""."""

    names: list[str]
    rows: list[Row]
    has_header: bool


def find_layout(grid: Grid, header_line: int | None) -> Layout:
    """Return the header and the data, noting on the grid what was passed over."""
    rows = grid.rows
    if header_line and not grid.has_names:
        rows = [row for row in rows if row.line >= header_line]
        if not rows or rows[0].line != header_line:
            raise InputError(f"{grid.source}: {grid.unit} {header_line} (--header-line) is empty")
    if not rows:
        raise InputError(f"{grid.source} is empty")
    if not grid.has_names and not header_line:
        rows = _without_title(grid, rows)
    has_header = grid.has_names or (
        _has_header(grid, rows) if header_line is None else header_line > 0
    )
    names = [as_text(cell) for cell in rows[0].cells] if has_header else []
    body = rows[1:] if has_header else rows
    if not grid.has_names:
        body = _without_remarks(grid, body, rows[0].cells if has_header else None)
    if not body:
        raise InputError(f"{grid.source} has no rows of data under its header")
    if not has_header:
        names = [""] * max(_extent(row) for row in body)
    elif _lacks_corner(names, body):
        names = ["", *names]
    check_size(grid.source, len(body), len(names))
    return _without_empty_columns(Layout(names, _squared(grid, body, len(names)), has_header))


def split_row_names(
    grid: Grid, layout: Layout, first_column: str | None
) -> tuple[Layout, list[str] | None]:
    """Take out the first column if it holds the row names that R and pandas write."""
    if len(layout.names) == 1 or first_column == "data":
        return layout, None
    if first_column is None and not _starts_with_row_names(layout):
        return layout, None
    if first_column is None and not grid.has_names:
        grid.notes.append("took the first column as row names (--first-column data keeps it)")
    rest = _without_first_column(layout)
    if len(rest.names) > 1 and rest.names[0] and _starts_with_row_names(rest):
        rest = _without_first_column(rest)  # saved, read and saved again
    return rest, [as_text(row.cells[0]) for row in layout.rows]


def _without_first_column(layout: Layout) -> Layout:
    rows = [Row(line, cells[1:]) for line, cells in layout.rows]
    return Layout(layout.names[1:], rows, layout.has_header)


def _starts_with_row_names(layout: Layout) -> bool:
    names, rows, has_header = layout
    if not has_header or not (_INDEX_NAME.fullmatch(key(names[0])) or names[0] in _COUNTER_NAMES):
        return False
    labels = [as_text(row.cells[0]) for row in rows]
    if names[0] in _COUNTER_NAMES:
        counts_up = any(labels == [str(i + start) for i in range(len(rows))] for start in (0, 1))
        return counts_up and len(names) > 2 and len(rows) > 3
    return all(map(str.isdecimal, labels)) or (len(set(labels)) == len(labels) and len(names) > 2)


def _extent(row: Row) -> int:
    """Return the position of the last cell that is not empty."""
    extent = len(row.cells)
    while extent and row.cells[extent - 1] == "":
        extent -= 1
    return extent


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and first.lower() not in ("#n/a", "#na")


def _without_title(grid: Grid, rows: list[Row]) -> list[Row]:
    start = 0
    while start + 1 < min(len(rows), _SAMPLE_ROWS):
        if not _is_title(rows[start], rows[start + 1 : start + _SAMPLE_ROWS]):
            break
        start += 1
    if start:
        grid.notes.append(
            f"skipped the title above {grid.unit} {rows[start].line} (see --header-line)"
        )
    return rows[start:]


def _is_title(row: Row, below: list[Row]) -> bool:
    following, rest = below[0], below[1:]
    if all(is_numeral(cell) or is_blank(cell) for cell in row.cells) and _filled(row) > 1:
        return False
    width = Counter(map(_filled, below[len(below) // 2 :])).most_common(1)[0][0]
    if _is_comment(row) and (_is_comment(following) or _is_header_of(following, rest)):
        return True
    if _filled(row) == 1 and width > 1:
        # One name over numbered rows is the header of a column with row names.
        return (
            width > 2
            or not is_numeral(following.cells[0])
            or _extent(row) < len(row.cells)
            or (all(map(is_numeral, following.cells)) and " " in as_text(row.cells[0]))
        )
    if _filled(row) < width - 1 and _extent(row) < width:
        return True
    if _is_lower_header(
        following, rest, has_gaps=_extent(row) - _filled(row) > 0 and row.cells[0] != ""
    ):
        return True
    set_apart = following.line > row.line + 1 and any(
        lower.line == upper.line + 1 for upper, lower in pairwise(below)
    )
    header_below = any(
        _is_header_of(below[i], below[i + 1 :]) and _filled(below[i]) >= width - 1
        for i in range(min(len(rest), 1 if _filled(following) >= width else 4))
    )
    is_prose = any(" " in as_text(cell) for cell in row.cells)
    uneven = _extent(row) != _extent(following) and _filled(following) >= width
    return header_below and (set_apart or (is_prose and uneven) or _filled(following) == 1 < width)


def _column(rows: list[Row], j: int) -> list[Cell]:
    return [row.cells[j] for row in rows if j < len(row.cells) and not is_blank(row.cells[j])]


def _is_header_of(row: Row, body: list[Row]) -> bool:
    """Tell whether a row holds only words, none of which comes again in its column."""
    cells = [(j, cell) for j, cell in enumerate(row.cells[:50]) if cell != ""]
    return bool(body) and not any(
        is_numeral(cell) or is_blank(cell) or key(cell) in map(key, _column(body, j))
        for j, cell in cells
    )


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    columns = ((j, _column(rows, j)) for j in range(min(width, 50)))
    return [j for j, cells in columns if cells and all(map(is_numeral, cells))]


def _is_lower_header(row: Row, body: list[Row], has_gaps: bool) -> bool:
    """Tell names under a row of headings from a first row of data with a mistyped number."""
    if not _is_header_of(row, body) or any(_extent(lower) > _filled(row) for lower in body):
        return False
    if any(map(_UNIT.fullmatch, row.cells[1:])):
        return False
    numeric = _numeric_columns(body, _extent(row))
    labels = [_column(body, j) for j in range(min(_extent(row), 50)) if j not in numeric]
    levels_recur = any(2 * len(set(map(key, cells))) <= len(cells) for cells in labels)
    return len(numeric) > 1 or (levels_recur and (has_gaps or bool(numeric)))


def _holds_units(row: Row, body: list[Row]) -> bool:
    """Tell a row such as ",(kg),-" under the header."""
    numeric = _numeric_columns(body[:_SAMPLE_ROWS], len(row.cells))
    return bool(numeric) and all(
        isinstance(cell, str) and (cell in ("", "-") or _UNIT.fullmatch(cell)) for cell in row.cells
    )


def _has_header(grid: Grid, rows: list[Row]) -> bool:
    first = rows[0].cells[: _extent(rows[0])]
    others = [row for row in rows[1:_SAMPLE_ROWS] if len(first) == 1 or row.cells != rows[0].cells]
    if first[0] == "" or _lacks_corner(first, rows[1:_SAMPLE_ROWS]):
        return True
    words = [(j, cell) for j, cell in enumerate(first[:50]) if not is_numeral(cell)]
    if all(is_blank(cell) or key(cell) in map(key, _column(others, j)) for j, cell in words):
        grid.notes.append(
            f"took {grid.unit} {rows[0].line} as data, not as column names "
            f"(--header-line {rows[0].line} if it names them)"
        )
        return False
    if len(first) > 1 and all(map(is_numeral, first[1:])):
        grid.notes.append(
            f"took {grid.unit} {rows[0].line} as column names (--header-line 0 if it is data)"
        )
    return True


def _lacks_corner(names: list[Cell], body: list[Row]) -> bool:
    """R's write.table leaves out the header's cell over the row names."""
    return (
        bool(body)
        and all(len(row.cells) == len(names) + 1 for row in body)
        and any(row.cells[-1] != "" for row in body)
        and len({as_text(row.cells[0]) for row in body}) == len(body)
    )


def _without_remarks(grid: Grid, body: list[Row], header: list[Cell] | None) -> list[Row]:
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
    while end > 1 and _filled(kept[end - 1]) <= 2 and _is_prose(kept[end - 1]):
        end -= 1
    for i in range(end, len(kept)):
        set_apart = kept[i].line > kept[i - 1].line + 1 and _filled(kept[i]) == 1
        if _FOOTNOTE.match(kept[i].cells[0]) or (wide and set_apart):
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


def _is_prose(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and " " in first and not is_numeral(first)


def _squared(grid: Grid, body: list[Row], width: int) -> list[Row]:
    short = []
    for i, row in enumerate(body):
        if len(row.cells) == width:
            continue
        if _extent(row) > width:
            raise InputError(
                f"{grid.place(row)}: {_extent(row)} cells, but the header has {width}. Quote a "
                "cell that holds the delimiter, or give --delimiter or --header-line"
            )
        if len(row.cells) < width:
            short.append(row.line)
        body[i] = Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
    if short:
        more = f" and {len(short) - 1:,} more" if len(short) > 1 else ""
        grid.notes.append(
            f"took the cells lacking at the end of {grid.unit} {short[0]}{more} as missing"
        )
    return body


def _without_empty_columns(layout: Layout) -> Layout:
    names, rows, has_header = layout
    kept = [
        j
        for j, name in enumerate(names)
        if not _INDEX_NAME.fullmatch(key(name))
        or any(row.cells[j] not in ("", None) for row in rows)
    ]
    if len(kept) in (0, len(names)):
        return layout
    narrowed = [Row(line, [cells[j] for j in kept]) for line, cells in rows]
    return Layout([names[j] for j in kept], narrowed, has_header)
