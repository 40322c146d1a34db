"""Matching the columns of another program's results to a golden table's rows.

The results are in the one column that nothing else explains. A column is explained if it numbers
the rows, repeats an input, holds no number, or is copied from the golden table.
"""

import math
import os
import sys
from array import array
from contextlib import nullcontext, suppress
from decimal import Decimal
from typing import Any, TypeAlias

from ...files import ReadOptions, Table
from ...number import InputError
from ...number.inputs import show
from ..results import PLAIN, in_type
from .columns import Columns, plain_numeral, read_columns, wrong_count
from .records import EXACT, RESULT_PARTS
from .sequences import MOST_IN_MEMORY
from .table import GoldenRow, GoldenTable

_WORDS = ("row", "label", "method", "status", "reason")
# proved: the fewest that tell all floats apart
_DIGITS_NEEDED = {"float64": 17, "float32": 9, "float16": 5, "bfloat16": 4}
_CELLS_JUDGED = 1000  # tuned: of a stream, for its digits; more would seldom change the note
_SPREADSHEET_ERROR = 1e-14  # proved: above what rounding to 15 digits can change

# Each row's result in the tested type, the column that held them, and what was assumed.
Results: TypeAlias = "tuple[dict[int, float] | array[float], str | None, list[str]]"


def read_results(
    results: Any, golden: GoldenTable, output: str, column: str | None, options: ReadOptions
) -> Results:
    """Return the results for the table's `output`, from `column` or else the one that fits."""
    if column is not None and not isinstance(column, str):
        raise InputError(f"column must be a name, not {show(column)}")
    is_long = MOST_IN_MEMORY < len(golden.rows) == golden.rows[-1].number + 1
    is_plain = isinstance(results, str | os.PathLike) and options == ReadOptions()
    if is_long and is_plain and column is None and (streamed := _streamed(results, golden)):
        return streamed
    scored = [row for row in golden.rows if getattr(row, output) is not None]
    inputs = list(dict.fromkeys(name for row in golden.rows for name in row.inputs))
    names = ["row", "result", output, *inputs, *([column] if column else [])]
    columns = read_columns(results, {len(golden.rows), len(scored)}, names, options)
    rows, numbering = _rows(columns, golden, scored, inputs)
    name = _chosen(columns, rows, inputs, numbering, output, column)
    for echoed in inputs:
        if columns.table is not None and echoed in columns.cells and echoed != name:
            _check_echo(columns, rows, echoed)
    cells = columns.cells[name]
    found = [_number(cell, golden.dtype, columns.place(i, name)) for i, cell in enumerate(cells)]
    _refuse_the_reference(columns, name, rows, found)
    truths = (getattr(row, output) for row in rows)
    if any(truth and truth.nearest != x for truth, x in zip(truths, found, strict=True)):
        columns.notes.extend(_on_few_digits(cells, golden.dtype))
    by_row = {row.number: x for row, x in zip(rows, found, strict=True)}
    return by_row, name or None, columns.notes


def _streamed(path: Any, golden: GoldenTable) -> "Results | None":
    """Read one number to a line for each row, in little memory; None if the file is not so."""
    found, firsts, rows = array("d"), list[str](), len(golden.rows)
    with (
        suppress(OSError, ValueError),
        nullcontext(sys.stdin) if path == "-" else open(path, encoding="ascii") as lines,
    ):
        for cell in filter(None, map(str.strip, lines)):
            if "," in cell:  # only the whole file tells what a comma means
                break
            found.append(_number(cell, golden.dtype, "a line"))
            if len(firsts) < _CELLS_JUDGED:
                firsts.append(cell)
        else:
            if len(found) == rows:
                return found, None, _on_few_digits(firsts, golden.dtype)
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(
            f"for a table of {rows:,} rows, a pipe must bring as many numbers, one to a line; "
            f"it brought {len(found):,}"
        )
    return None


def _number(cell: Any, dtype: str, place: str) -> float:
    if isinstance(cell, str) and not PLAIN.fullmatch(cell):
        cell = plain_numeral(cell.strip()) or cell
    return math.nan if cell is None else in_type(cell, dtype, f"{place}: the result")


def _rows(
    columns: Columns, golden: GoldenTable, scored: list[GoldenRow], inputs: list[str]
) -> tuple[list[GoldenRow], str | None]:
    """Return the table's row for each line of results, and the column that numbers them."""
    if columns.table is not None and (numbering := columns.find("row")):
        return _numbered(columns.table, numbering, golden), numbering
    if columns.length not in (len(golden.rows), len(scored)):
        raise wrong_count(columns.source, columns.length, len(golden.rows))
    rows = list(golden.rows) if columns.length == len(golden.rows) else scored
    (first, cells), *others = columns.cells.items()
    is_counted = others and all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    if is_counted and not any(_first_misfit(cells, rows, name) is None for name in inputs):
        for start in (0, 1):
            numbers = [int(cell) - start for cell in cells]
            if numbers in ([row.number for row in rows], list(range(len(rows)))):
                return rows, first
            if columns.table is None and sorted(numbers) == [row.number for row in rows]:
                columns.notes.append(f"took {first} as the rows' numbers")
                return [golden.rows[number] for number in numbers], first
    return rows, None


def _numbered(table: Table, name: str, golden: GoldenTable) -> list[GoldenRow]:
    rows: dict[int, GoldenRow] = {}
    for i, number in enumerate(table.counts(name)):
        if number >= len(golden.rows):
            raise InputError(
                f"{table.place(i, name)}: the rows run from 0 to {len(golden.rows) - 1}"
            )
        if number in rows:
            raise InputError(f"{table.place(i, name)}: row {number} is given twice")
        rows[number] = golden.rows[number]
    return list(rows.values())


def _chosen(
    columns: Columns,
    rows: list[GoldenRow],
    inputs: list[str],
    numbering: str | None,
    output: str,
    asked: str | None,
) -> str:
    if asked is not None and "" not in columns.cells:
        if found := columns.find(asked):
            return found
        listed = columns.listing()
        raise InputError(f"{columns.source} has no column {show(asked)}; it has {listed}")
    if len(columns.cells) == 1 and numbering is None:
        return next(iter(columns.cells))
    if "result" not in inputs and (found := columns.find("result")):
        return found
    own = [columns.find(name + part) for name in ("value", "log") for part in RESULT_PARTS]
    explained = {numbering, EXACT, *_WORDS, *own, *inputs, *(f"{name}_hex" for name in inputs)}
    others = [name for name in columns.cells if name not in explained]
    # A column `value` beside any other may be the program's, or be copied from the table.
    named = None if _is_copy(columns) else columns.find(f"{output}_hex", output, "value")
    if len(others) > 1 and not named:
        others = [name for name in others if any(map(_is_figure, columns.cells[name]))]
    for name in inputs if columns.table is None else ():
        echoes = [c for c in others if _first_misfit(columns.cells[c], rows, name) is None]
        if echoes and not _is_near_the_truth(rows, name, output):
            others.remove(echoes[0])
    if _is_copy(columns) and not others:
        raise _own_values(columns)
    others += [named] if named else []
    if len(others) != 1:
        raise InputError(
            f"{columns.source} has the columns {columns.listing()}: name the results with --column"
        )
    return others[0]


def _is_near_the_truth(rows: list[GoldenRow], name: str, output: str) -> bool:
    """Where an input is, as x is for a small sin(x), a result would look like its echo."""
    truths = ((getattr(row, output), row.inputs[name]) for row in rows)
    return all(_is_close(truth.nearest, given) for truth, given in truths if truth)


def _is_figure(cell: str) -> bool:
    return bool(cell) and plain_numeral(cell) is not None


def _is_copy(columns: Columns) -> bool:
    marks = [name + part for name in ("value", "log") for part in RESULT_PARTS[2:]]
    return bool(columns.find(*marks) or (columns.find("method") and columns.find("status")))


def _refuse_the_reference(
    columns: Columns, name: str, rows: list[GoldenRow], found: list[float]
) -> None:
    """In a copy of the table, its own column is scored only if a program has overwritten it."""
    for output in ("value", "log") if _is_copy(columns) else ():
        if name in (columns.find(output + part) for part in (*RESULT_PARTS, "_exact")):
            truths = (getattr(row, output) for row in rows)
            pairs = ((t, x) for t, x in zip(truths, found, strict=True) if t and t.digits != "nan")
            if all(math.isclose(x, t.nearest, rel_tol=_SPREADSHEET_ERROR) for t, x in pairs):
                raise _own_values(columns)


def _own_values(columns: Columns) -> InputError:
    return InputError(
        f"{columns.source} is a copy of the golden table, whose own values cannot be scored "
        "against themselves. Put the program's results in a column 'result'"
    )


def _first_misfit(cells: list[str], rows: list[GoldenRow], name: str) -> int | None:
    """Return the first place where cells are not an input, even as printed to six digits."""
    for i, (row, cell) in enumerate(zip(rows, cells, strict=True)):
        expected = row.inputs.get(name)
        if not isinstance(expected, int | float) or not plain_numeral(cell):
            return i
        if not _is_close(_number(cell, "float64", name), expected):
            return i
    return None


def _is_close(echoed: float, expected: float) -> bool:
    are_nan = math.isnan(echoed) and math.isnan(expected)
    return are_nan or math.isclose(echoed, expected, rel_tol=1e-5, abs_tol=1e-6)


def _check_echo(columns: Columns, rows: list[GoldenRow], name: str) -> None:
    """Inputs that the program repeats show rows that are out of order."""
    given = [i for i, row in enumerate(rows) if isinstance(row.inputs.get(name), int | float)]
    cells = [columns.cells[name][i] for i in given]
    if (k := _first_misfit(cells, [rows[i] for i in given], name)) is not None:
        row = rows[given[k]]
        raise InputError(
            f"{columns.place(given[k], name)}: {show(cells[k])} is not the input of row "
            f"{row.number}, which is {row.inputs[name]!r}"
        )


def _on_few_digits(cells: list[Any], dtype: str) -> list[str]:
    most, needed = 0, _DIGITS_NEEDED[dtype]
    for cell in cells:
        text = plain_numeral(str(cell)) if isinstance(cell, str | Decimal) else None
        if text and text[-1].isdigit():
            most = max(most, len(text.split("e")[0].replace(".", "").lstrip("-+0")))
            if "x" in text.lower() or most >= needed - 1:
                return []
    remark = (
        f"no result has more than {most} digits, so errors may be the printing's: print {needed}"
    )
    return [remark] if most > 2 else []
