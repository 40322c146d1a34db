"""Rows and columns of totals, told from a level called Total by whether they add up."""

import math
import re
from functools import lru_cache

from ..number import InputError
from ..number.inputs import show
from .cells import SAMPLE_ROWS, Cell, Grid, Row, and_more, as_text, is_blank, is_numeral, key

_TOTAL = re.compile(r"((grand|sub|row|column|col)[ _.-]?)?totals?( ?:| \(.*\))?")
# These are margins only where they add up: R writes Sum, pandas All and pivot tables "A Total".
_MAYBE_TOTAL = re.compile(
    r"sum|all|\(all\)|overall|.+ total|total .+|(ins)?gesamt\w*|summe|somme|suma|total[et]|totaal"
    r"|razem|итого|всего|[合总][計计]"
)
_SETTLE = "Give --totals drop if it is a margin, or --totals keep if it is data"


def is_total(label: Cell) -> bool:
    """Tell whether a label says Total."""
    return isinstance(label, str) and _TOTAL.fullmatch(label.casefold()) is not None


def drop_margins(grid: Grid, totals: str | None) -> None:
    """Take out the rows and columns of totals."""
    if totals == "keep":
        return
    _drop_total_rows(grid, totals == "drop")
    labelled = [(j, name) for j, name in enumerate(grid.names) if may_be_total(name)]
    for j, name in reversed(labelled[-20:]):
        is_trusted = totals == "drop" and is_total(name) and j > 0
        if is_trusted or _column_adds_up(grid, j):
            grid.had_row_totals = not is_trusted
            grid.notes.append(f"left out the column of totals {show(name)}")
            grid.margins[name] = tuple(row.cells[j] for row in grid.rows)
            grid.drop_columns({j})


def doubtful_total(place: str) -> InputError:
    """Return the error for something labelled Total that is not the sum of the rest."""
    return InputError(f"{place} is labelled as a total but does not add up. {_SETTLE}")


def may_be_total(label: Cell) -> bool:
    """Tell whether a label is one that programs give to a margin."""
    return is_total(label) or (isinstance(label, str) and bool(_MAYBE_TOTAL.fullmatch(key(label))))


def _kind_of_total(label: str) -> str:
    """Return what the labels of one series of totals have in common."""
    return "total" if is_total(label) else re.sub(r".+ total|total .+", "* total", key(label))


def _drop_total_rows(grid: Grid, trusted: bool) -> None:
    rows = grid.rows
    labels = set(filter(may_be_total, {cell for row in rows for cell in row.cells}))
    if not labels:
        return
    plain = [row for row in rows if labels.isdisjoint(row.cells)]
    by_kind: dict[str, list[Row]] = {}
    for row in rows:
        for label in labels.intersection(row.cells):
            by_kind.setdefault(_kind_of_total(label), []).append(row)
    totals = by_kind.pop("total", [])
    margins: set[int] = set()
    for marked in by_kind.values():
        if all(_row_adds_up(row, plain, marked, least=2) for row in (marked[0], marked[-1])):
            margins.update(row.line for row in marked)
    if totals:
        data = [r for r in rows if r.line not in margins and not any(map(is_total, r.cells))]
        last = rows[-1]
        bare = totals == [last] and last.filled == 1 and len(last.cells) > 1  # only the word
        adds_up = any(_row_adds_up(row, data, totals, least=1) for row in (totals[0], totals[-1]))
        if not (trusted or bare or adds_up):
            raise doubtful_total(f"{grid.place(totals[0])}: the row")
        margins.update(row.line for row in totals)
    if len(margins) == len(rows):
        raise InputError(f"{grid.source} holds only totals; --totals keep reads them as data")
    if margins:
        for row in (row for row in rows if row.line in margins):
            named = zip(grid.names, row.cells, strict=True)
            grid.label_columns.update(name for name, cell in named if cell in labels)
        grid.notes.append(f"left out the totals in {grid.unit} {min(margins)}{and_more(margins)}")
        grid.rows = [row for row in rows if row.line not in margins]


def _row_adds_up(total: Row, data: list[Row], marked: list[Row], least: int) -> bool:
    """Try the rows it could sum: all, those since the last total, and those with its labels."""
    cells = total.cells
    numeric = [j for j, cell in enumerate(cells) if is_numeral(cell)]
    given = [j for j, cell in enumerate(cells) if cell not in ("", None) and not may_be_total(cell)]
    previous = max((row.line for row in marked if row.line < total.line), default=0)

    def sharing(columns: list[int]) -> list[Row]:
        return [row for row in data if all(key(row.cells[j]) == key(cells[j]) for j in columns)]

    groups = [
        data,
        [row for row in data if previous < row.line < total.line],
        sharing([j for j in given if j not in numeric]),
    ]
    for j in numeric[-3:]:
        for group in (*groups, sharing([i for i in given if i != j])):
            if len(group) >= least and _is_sum(cells[j], [row.cells[j] for row in group]):
                return True
    # Under one row a person, the total is the number of rows.
    return len(numeric) == 1 and len(data) > 2 and _is_sum(cells[numeric[0]], [len(data)])


def _column_adds_up(grid: Grid, j: int) -> bool:
    """Try all the other numbers, and all but a few, since labels and codes may be numbers too."""
    rows = [row for row in grid.rows[:SAMPLE_ROWS] if not is_blank(row.cells[j])]
    others = [i for i in range(len(grid.names)) if i != j]
    numeric = [
        i for i in others if all(is_numeral(r.cells[i]) or is_blank(r.cells[i]) for r in rows)
    ]
    runs = [numeric[start:] for start in range(min(len(numeric) - 1, 5))]
    if 2 < len(numeric) < 50:
        runs += [[i for i in numeric if i != left_out] for left_out in numeric]

    def misses(run: list[int]) -> list[Row]:
        sums = (_is_sum(row.cells[j], [row.cells[i] for i in run], True) for row in rows)
        return [row for row, is_sum in zip(rows, sums, strict=True) if not is_sum]

    summed = min(runs, key=lambda run: len(misses(run)), default=[])
    wrong = misses(summed) if summed else rows
    if rows and not wrong:
        outside = {grid.names[i] for i in numeric if i not in summed}
        grid.outside_totals |= outside
        if len(outside) == 1 and numeric == others and not any(map(is_blank, outside)):
            grid.label_columns |= outside
    if wrong and 2 * len(wrong) <= len(rows) and is_total(grid.names[j]):
        raise doubtful_total(f"{grid.place(wrong[0])}: the column {show(grid.names[j])}")
    return bool(rows) and not wrong


def _is_sum(total: Cell, parts: list[Cell], zero_counts: bool = False) -> bool:
    """Compare in floats, under each decimal mark: this only tells a margin from data."""
    for mark in (".", ",", ""):
        claimed = _roughly(total, mark)
        actual = sum(_roughly(part, mark) for part in parts)
        decimals = len(as_text(total).partition(mark)[2]) if mark else 0
        rounding = 0.51 * 10.0**-decimals if decimals else 0
        if (claimed or zero_counts) and math.isclose(claimed, actual, abs_tol=rounding):
            return True
    return False


@lru_cache(maxsize=2**12)
def _roughly(cell: Cell, mark: str) -> float:
    if not is_numeral(cell):
        return 0.0
    if isinstance(cell, str):
        cell = re.sub(rf"[^-\deE{mark}]", "", cell.replace("−", "-")).replace(",", ".")
    try:
        return float(cell)
    except (ValueError, OverflowError, TypeError):
        return math.nan
