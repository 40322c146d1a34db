"""The one place that tells the header and the data from titles, units, footnotes and row names.

Most of it judges rows of cells. `table_span` and `without_comments` judge lines, since the way to
split text into cells must be found from the table's own lines.
"""

import re
from collections import Counter
from itertools import pairwise

from ..number import InputError
from ..number.inputs import show
from .cells import (
    SAMPLE_ROWS,
    Cell,
    Grid,
    Row,
    and_more,
    as_text,
    is_blank,
    is_numeral,
    key,
    present,
)
from .limits import check_size
from .options import SPACES

_ENOUGH_ROWS = 10  # for a level that occurs only once to stand out
WORD = re.compile(r'"[^"]*"|\S+')
_UNIT = re.compile(r"[(\[]\D.*[)\]]")
_SENTENCE = re.compile(r" (of|the|by) |[,:] |^\s*table \d", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(sources?|notes?) ?:|[*†]\s*\w|#\s*[^\W\d]|[(\[]\d+ rows", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|unnamed: \d+|\.\.\.1|row\.?names")
_COUNTER_NAMES = ("X", "index")  # R and pandas give these too, but so do people


def find_layout(grid: Grid, header_line: int | None) -> None:
    """Set the grid's names and keep its rows of data, all of one width. Note what is skipped."""
    rows = grid.rows
    if header_line and not grid.starts_with_names:
        rows = [row for row in rows if row.line >= header_line]
        if not rows or rows[0].line != header_line:
            raise InputError(f"{grid.source}: {grid.unit} {header_line} (--header-line) is empty")
    if not rows:
        raise InputError(f"{grid.source} is empty")
    if grid.starts_with_names or header_line:
        grid.has_header = True
    else:
        rows = _without_title(grid, rows)
        grid.has_header = header_line is None and _has_header(grid, rows)
    header, body = (rows[0].cells, rows[1:]) if grid.has_header else ([], rows)
    names = list(map(as_text, header))
    if grid.delimiter == SPACES and _names_the_index(names, body):
        grid.notes.append(f"took {grid.unit} {body[0].line} as the name of the first column")
        grid.across, names[0] = names[0], as_text(body.pop(0).cells[0])
    if not grid.starts_with_names:
        body = _without_remarks(grid, body, header)
    if not body:
        raise InputError(f"{grid.source} has no rows of data under its header")
    if not grid.has_header:
        names = [""] * max(row.extent for row in body)
    elif _lacks_corner(names, body):
        names = ["", *names]
    check_size(grid.source, len(body), len(names))
    grid.names, grid.rows = names, body
    _even_out(grid)
    unnamed = (j for j, name in enumerate(names) if _INDEX_NAME.fullmatch(key(name)))
    empty = {j for j in unnamed if all(row.cells[j] in ("", None) for row in body)}
    if len(empty) < len(names):
        grid.drop_columns(empty)


def split_row_names(grid: Grid, first_column: str | None) -> None:
    """Take out the first column if it holds the row names that R and pandas write."""
    if len(grid.names) == 1 or first_column == "data":
        return
    if first_column is None and not _starts_with_row_names(grid):
        return
    if first_column is None and not grid.starts_with_names:
        grid.notes.append("took the first column as row names (--first-column data keeps it)")
    grid.row_labels = [as_text(row.cells[0]) for row in grid.rows]
    grid.drop_columns({0})
    if len(grid.names) > 1 and grid.names[0] and _starts_with_row_names(grid):
        grid.drop_columns({0})  # saved, read and saved again


def refuse_unrepeated_labels(grid: Grid) -> None:
    """Refuse a first column whose gaps mean "as above": they would pass for missing values."""
    rows = [row for row in grid.rows if row.extent > 2 and is_numeral(row.cells[row.extent - 1])]
    labels = [row.cells[0] for row in rows]
    gaps = [rows[k] for k in range(1, len(rows)) if labels[k] == "" != labels[k - 1]]
    if len(gaps) > 1 and len(set(labels)) == len(labels) - labels.count("") + 1:
        printout = "a console's printout or " if grid.delimiter == SPACES else ""
        raise InputError(
            f"{grid.place(gaps[0])}: the empty cell seems to repeat the label above, as in "
            f"{printout}a pivot table. Write each row's labels out, or NA where one is missing"
        )


def without_comments(lines: list[str]) -> list[str]:
    """Return the lines that are neither comments nor footnotes, or all if that leaves none."""
    return [line for line in lines if line[0] != "#" and not _FOOTNOTE.match(line)] or lines


def table_span(lines: list[str]) -> tuple[int, int]:
    """Return where columns aligned by spaces start and end, between a title and footnotes."""
    sample = [line[:20_000] for line in lines[:SAMPLE_ROWS]]
    body = middle([line for line in sample if not _FOOTNOTE.match(line)] or sample)
    start = next((k for k, line in enumerate(sample) if _is_written_like(line, body)), 0)
    end = len(lines)
    while end > start + 1 and _FOOTNOTE.match(lines[end - 1]):
        end -= 1
    return start, end


def middle(lines: list[str]) -> list[str]:
    """Return lines from the middle on, which are neither titles nor footnotes."""
    return lines[len(lines) // 2 : 3 * len(lines) // 4 + 1]


def _is_written_like(line: str, body: list[str]) -> bool:
    """Tell whether a line has the body's quotes, its alignment, or its number of words."""
    if "  " in line.strip():
        return True
    if all('"' in text for text in body):
        return '"' in line
    if _SENTENCE.search(line) and not any(map(_SENTENCE.search, body)):
        return False
    words, lower = list(WORD.finditer(line)), [list(WORD.finditer(text)) for text in body]
    if len(words) < 2:
        return False
    if not any("  " in text for text in body):
        return len(lower[-1]) - len(words) in (0, 1)
    starts = {word.start() for row in lower for word in row}
    ends = {word.end() for row in lower for word in row}
    flush_right = words[1:] if len(words) > 2 else words  # a label may stand left
    return all(w.start() in starts for w in words) or all(w.end() in ends for w in flush_right)


def _without_title(grid: Grid, rows: list[Row]) -> list[Row]:
    """Return the rows from the header on."""
    start = 0
    while start + 1 < min(len(rows), SAMPLE_ROWS):
        below = rows[start + 1 : start + SAMPLE_ROWS]
        if grid.delimiter in (SPACES, "\t") and (typed := _typed_header(rows[start], below)):
            rows[start] = typed
        if not _is_title(grid, rows[start], below):
            break
        start += 1
    if start + _ENOUGH_ROWS < len(rows):
        _check_second_row(grid, rows[start], rows[start + 1], rows[start + 2 : start + SAMPLE_ROWS])
    if start:
        title, header = rows[start - 1 : start + 1]
        grid.notes.append(f"skipped the title above {grid.unit} {header.line} (see --header-line)")
        if title.cells[0] == "" and title.filled == 1 and title.line + 1 == header.line:
            grid.across = as_text(title.cells[title.extent - 1])  # it stands over the columns
    return rows[start:]


def _has_header(grid: Grid, rows: list[Row]) -> bool:
    """Tell whether the first row names the columns."""
    first, place = rows[0].cells[: rows[0].extent], f"{grid.unit} {rows[0].line}"
    others = [row for row in rows[1:SAMPLE_ROWS] if len(first) == 1 or row.cells != rows[0].cells]
    if first[0] == "" or _lacks_corner(first, rows[1:SAMPLE_ROWS]):
        return True
    words = [(j, cell) for j, cell in enumerate(first[:50]) if not is_numeral(cell)]
    if all(is_blank(cell) or _comes_again(cell, others, j) for j, cell in words):
        grid.notes.append(
            f"took {place} as data, not as column names "
            f"(--header-line {rows[0].line} if it names them)"
        )
        return False
    if len(first) > 1 and all(map(is_numeral, first[1:])):
        grid.notes.append(f"took {place} as column names (--header-line 0 if it is data)")
    return True


def _lacks_corner(names: list[Cell], body: list[Row]) -> bool:
    """Tell whether the header has no cell over the row names, as R writes it."""
    return (
        bool(body)
        and all(len(row.cells) == len(names) + 1 for row in body)
        and any(row.cells[-1] != "" for row in body)
        and len({as_text(row.cells[0]) for row in body}) == len(body)
    )


def _typed_header(row: Row, below: list[Row]) -> Row | None:
    """Return a line of running text as names, if it has a word for each column and none follow."""
    text = as_text(row.cells[0])
    words = text.split()
    is_title = _is_comment(row) or _SENTENCE.search(text) or _is_set_apart(row, below)
    if len(row.cells) > 1 or is_title:
        return None
    fits = len(words) > 1 and below[0].extent - len(words) in (0, 1)
    return Row(row.line, words) if fits and not _is_header_of(below[0], below[1:]) else None


def _is_title(grid: Grid, row: Row, below: list[Row]) -> bool:
    """Tell a title or a comment by its width, and by whether a likelier header follows."""
    following, rest = below[0], below[1:]
    if all(is_numeral(cell) or is_blank(cell) for cell in row.cells) and row.filled > 1:
        return False
    width = Counter(lower.filled for lower in below[len(below) // 2 :]).most_common(1)[0][0]
    if _is_comment(row) and (_is_comment(following) or _is_header_of(following, rest)):
        return True
    # Its width does not fit the table's.
    if row.filled == 1 and width > 1:
        return width > 2 or not _names_one_column(row, following, rest)
    if row.filled < width - 1 and row.extent < width:
        return True
    for k, upper in enumerate([row, following][: len(rest)]):  # a title may take two lines
        is_too_wide = upper.extent > max(lower.extent for lower in below[k:])
        if is_too_wide and below[k].filled >= width - 1 and _is_header_of(below[k], below[k + 1 :]):
            return True
    # It could be the header, but a likelier one follows.
    is_prose = any(" " in as_text(cell) for cell in row.cells)
    has_gaps = row.extent > row.filled and row.cells[0] != ""
    has_number = any(map(is_numeral, row.cells))
    is_dated = has_number and (is_prose or grid.delimiter == SPACES)  # "A survey, 1975"
    if _is_lower_header(following, rest, odd_above=has_gaps or is_dated):
        return True
    uneven = row.extent != following.extent and following.filled >= width
    is_set_apart = _is_set_apart(row, below)
    if is_set_apart and uneven:
        return True
    if not (is_set_apart or (is_prose and uneven) or following.filled == 1 < width):
        return False
    reach = 1 if following.filled >= width else 4  # the title may go on for some lines
    return any(
        below[i].filled >= width - 1 and _is_header_of(below[i], below[i + 1 :])
        for i in range(min(len(rest), reach))
    )


def _check_second_row(grid: Grid, first: Row, second: Row, body: list[Row]) -> None:
    """Among words alone, a title of as many cells as the header looks just like it."""
    columns = [present(body, j) for j in range(min(second.extent, 50))]
    if len(columns) < 2 or second.filled < second.extent or not _is_header_of(second, body):
        return
    if all(_recur(cells) and not any(map(is_numeral, cells)) for cells in columns):
        doubt = f"{grid.unit} {first.line} or {grid.unit} {second.line} could be the header"
        is_prose = all(" " in as_text(cell) for cell in second.cells)  # questions under names
        if is_prose or any(" " in as_text(cell) for cell in first.cells):
            raise InputError(f"{grid.source}: {doubt}. Take one out, or give --header-line")
        grid.notes.append(f"{doubt}; took the first (see --header-line)")


def _is_set_apart(row: Row, below: list[Row]) -> bool:
    """Tell whether an empty line follows this row, and not every row."""
    return below[0].line > row.line + 1 and any(b.line == a.line + 1 for a, b in pairwise(below))


def _names_one_column(row: Row, following: Row, rest: list[Row]) -> bool:
    """Tell the header of one column beside its row names, such as ",count", from a title."""
    if row.cells[0] == "":
        return not _is_header_of(following, rest)
    return (
        len(row.cells) == 1 and is_numeral(following.cells[0]) and " " not in as_text(row.cells[0])
    )


def _is_header_of(row: Row, body: list[Row]) -> bool:
    """Tell whether a row holds only words, none of which comes again in its column."""
    is_short = row.cells[0] != "" and bool(body) and len(body[0].cells) == len(row.cells) + 1
    first = 1 if is_short else 0  # no cell stands over the row names
    cells = [(j, cell) for j, cell in enumerate(row.cells[:50], first) if cell != ""]
    if len(cells) > 2 and is_blank(cells[-1][1]):  # a cross table's column for "missing"
        del cells[-1]
    return bool(body) and not any(
        is_numeral(cell) or is_blank(cell) or _comes_again(cell, body, j) for j, cell in cells
    )


def _is_lower_header(row: Row, body: list[Row], odd_above: bool) -> bool:
    """Tell names under a row of headings from a first row of data with a mistyped number."""
    widest = max((lower.extent for lower in body), default=0)
    is_short = row.cells[0] != "" and row.extent == widest - 1
    if is_short and not _comes_again(row.cells[0], body, 0):  # no cell stands over the row names
        row = Row(row.line, ["", *row.cells])
    named = row.filled + 1 if row.cells[0] == "" else row.filled  # the corner may be empty
    if not _is_header_of(row, body) or widest > named:
        return False
    if any(map(_is_unit, row.cells[1:])):
        return False
    numeric = _numeric_columns(body[:-1] or body, row.extent)  # the last row may say Total
    labels = [present(body, j) for j in range(min(row.extent, 50)) if j not in numeric]
    return len(numeric) > 1 or (any(map(_recur, labels)) and (odd_above or bool(numeric)))


def _comes_again(cell: Cell, body: list[Row], column: int) -> bool:
    return key(cell) in map(key, present(body, column))


def _recur(cells: list[Cell]) -> bool:
    """Tell whether cells come twice on average, as levels do."""
    return 2 * len(set(map(key, cells))) <= len(cells)


def _without_remarks(grid: Grid, body: list[Row], header: list[Cell]) -> list[Row]:
    """Drop comment lines, a row of units, repeats of the header, and footnotes at the end."""
    wide = len(header or body[0].cells) > 1

    def is_comment(row: Row) -> bool:  # "#1" may be a level
        return _is_comment(row) and (len(row.cells) == 1 if wide else row.cells[0][1:2] == " ")

    kept = [row for row in body if row.cells != header and not is_comment(row)]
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


def _is_comment(row: Row) -> bool:
    """Tell whether a row starts with a number sign that is no spelling of missing."""
    first = row.cells[0]
    return isinstance(first, str) and first.startswith("#") and not is_blank(first)


def _is_unit(cell: Cell) -> bool:
    """Tell whether a cell is like "(kg)"."""
    return isinstance(cell, str) and _UNIT.fullmatch(cell) is not None


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the places of the first columns that hold numbers and no words."""
    columns = ((j, present(rows, j)) for j in range(min(width, 50)))
    return [j for j, cells in columns if cells and all(map(is_numeral, cells))]


def _holds_units(row: Row, body: list[Row]) -> bool:
    """Tell a row such as ",(kg),-" under the header."""
    numeric = _numeric_columns(body[:SAMPLE_ROWS], len(row.cells))
    return bool(numeric) and all(cell in ("", "-") or _is_unit(cell) for cell in row.cells)


def _is_prose(row: Row) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and " " in first and not is_numeral(first)


def _starts_with_row_names(grid: Grid) -> bool:
    first, width = grid.names[0], len(grid.names)
    if not grid.has_header or not (_INDEX_NAME.fullmatch(key(first)) or first in _COUNTER_NAMES):
        return False
    labels = [as_text(row.cells[0]) for row in grid.rows]
    if first in _COUNTER_NAMES:
        counts_up = any(labels == [str(i + start) for i in range(len(labels))] for start in (0, 1))
        return counts_up and width > 2 and len(labels) > 3
    return all(map(str.isdecimal, labels)) or (len(set(labels)) == len(labels) and width > 2)


def _names_the_index(names: list[str], body: list[Row]) -> bool:
    """pandas prints the name of a cross table's rows on a line of its own, under the header."""
    return (
        len(names) > 2
        and len(body) > 2
        and body[0].extent == 1
        and all(row.extent == len(names) for row in body[1:SAMPLE_ROWS])
        and all(is_numeral(cell) for row in body[1:SAMPLE_ROWS] for cell in row.cells[1:])
        and not is_numeral(body[0].cells[0])
    )


def _even_out(grid: Grid) -> None:
    """Make each row as wide as the names."""
    width, short = len(grid.names), []
    for row in grid.rows:
        if len(row.cells) < width:
            short.append(row.line)
            row.cells.extend([""] * (width - len(row.cells)))
        elif len(row.cells) > width:
            if row.extent > width:
                raise InputError(
                    f"{grid.place(row)}: {row.extent} cells, but the header has {width}. Quote a "
                    "cell that holds the delimiter, or give --delimiter or --header-line"
                )
            del row.cells[width:]
    if short:
        where = f"{grid.unit} {short[0]}{and_more(short)}"
        grid.notes.append(f"took the cells lacking at the end of {where} as missing")
