"""Cross tables: one variable down the rows, another across the columns, counts between."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from math import prod

from ..number import InputError
from ..number.inputs import show
from .cells import Cell, Grid, Row, is_blank, is_numeral, key
from .layout import Layout
from .margins import doubtful_total, is_total
from .outcomes import TRUTHS
from .roles import COUNTS, PERCENTAGES, is_remarks, named_role
from .table import Table

_Labels = dict[str, list[str | None]]

_CORNER = re.compile(r"(.+?) ?(?:[/\\×]| x | by ) ?(.+)")  # "post/pre"


def looks_coded(grid: Sequence[Sequence[object]]) -> bool:
    """Tell whether rows of numbers repeat as people's coded answers do, and counts do not."""
    return len(grid) > 4 and 2 * len(set(map(tuple, grid))) <= len(grid)


def level_columns(table: Table, labels: Sequence[Cell], names: list[str]) -> list[str]:
    """Return the columns of a cross table that are levels; `labels` are those of its rows.

    A column or a last row that may be a margin or a percentage is refused.
    """
    if table.options.totals == "keep" or not table.has_header:
        return names
    names = [name for name in names if not _is_margin(table, name, names)]
    grid = list(zip(*(_filled(table, name) for name in names), strict=True))
    # Margins under a label that we do not know, or under none.
    rows_add_up = len(names) > 2 and all(sum(row[:-1]) == row[-1] for row in grid)
    columns_add_up = len(grid) > 2 and all(sum(c[:-1]) == c[-1] for c in zip(*grid, strict=True))
    is_twin = key(labels[-1]) == key(names[-1])
    last_row = columns_add_up and (not labels[-1] or (rows_add_up and is_twin))
    last_column = rows_add_up and (names[-1] in table.unnamed or (columns_add_up and is_twin))
    if last_row or last_column:
        raise InputError(
            f"{table.source}: the last {'row' if last_row else 'column'} is the sum of the others. "
            "Label it Total if it is a margin, or give --totals keep if it is data"
        )
    return names


def _filled(table: Table, name: str) -> list[int]:
    return [n or 0 for n in table.counts(name, required=False)]


def _is_margin(table: Table, name: str, names: list[str]) -> bool:
    if is_total(name):
        raise doubtful_total(f"{table.source}: the column {show(name)}")
    role, others = named_role(table, name), [other for other in names if other != name]
    is_odd = role != COUNTS or any(named_role(table, other) != COUNTS for other in others)
    is_letter = all(len(each) == 1 or is_blank(each) for each in names)  # Y and N
    if role not in (COUNTS, PERCENTAGES) or not is_odd or is_letter:
        return False
    if role == COUNTS and len(others) > 1:
        sums = map(sum, zip(*(_filled(table, other) for other in others), strict=True))
        if list(sums) == _filled(table, name):
            table.note(f"left out the column of totals {show(name)}")
            return True
    raise InputError(
        f"{table.source}: the column {show(name)} looks like "
        f"{'totals' if role == COUNTS else role}, not like a level of a cross table. Give "
        f"--ignore {show(name)} to leave it out, or --totals keep if it is a level"
    )


def as_long(table: Table, wide: bool | None, by: str | None = None) -> Table:
    """Return a cross table with a row for each cell, and any other table as it is.

    With `wide` None it must show plainly that it is one, since a row of levels looks like a row of
    variables. The column `by` holds labels even if they are numbers.
    """
    if wide is False or (not wide and table.named_counts()):
        return table
    columns = [name for name in table.columns if name == by or not is_remarks(table, name)]
    names = [name for name in columns if name != by and _holds_counts(table, name)]
    is_bare = len(names) > 1 and set(columns) <= {by, *names}
    if is_bare and table.names_rows(names[0], names[1:], doubt=bool(wide)):
        del names[0]
    cells = prod(len(table.different(name)) for name in columns if name not in names)
    if not wide and (len(names) < 2 or 1 < cells < len(table)):
        return table
    down = {name: table.labels(name) for name in columns if name not in names}
    is_marked = bool(table.across) or any(map(table.is_missing, names))
    own = table.row_labels
    if own and not down and (wide or is_marked or not all(map(str.isdecimal, own))):
        down = {"rows": [None if table.is_missing(label) else label for label in own]}
    labels = list(zip(*down.values(), strict=True)) or [()] * len(table)
    if len(names) < 2 or len(set(labels)) < len(labels):
        if not wide:
            return table
        raise InputError(
            f"{table.source} is no cross table (--wide): that has two or more columns of counts, "
            "and different labels on its rows"
        )
    if not (wide or _is_crossed(table, down, names, is_marked)):
        return table
    return _melted(table, down, labels, names)


def _holds_counts(table: Table, name: str) -> bool:
    """Past the first column, a word among numbers is a bad count, and makes no variable."""
    if name in table.label_columns and table.options.first_column != "data":
        return False
    if name == table.columns[0]:
        return table.is_numeric(name)
    texts = [text for text in table.different(name) if not table.is_missing(text)]
    return 2 * sum(map(is_numeral, texts)) >= max(len(texts), 1)


def _is_crossed(table: Table, down: _Labels, names: list[str], is_marked: bool) -> bool:
    """Tell a cross table by the names of its columns, and refuse what only may be one.

    It `is_marked` by a column for "missing", or by the name of the variable across.
    """
    if any(named_role(table, name) for name in down if name in table.columns):  # an id
        return False
    answers = list(zip(*map(table.texts, names), strict=True))
    is_coded = looks_coded(answers) or 2 * len(set(chain(*answers))) <= len(answers)
    if not is_marked and (is_coded or not down or not table.has_header):
        return False
    across = {key(name) for name in names if name not in table.unnamed}
    if not is_coded and (
        is_marked
        or table.had_row_totals
        or any(across == {key(label) for label in labels if label} for labels in down.values())
        or any(across == set(pair) for pair in TRUTHS)
        or all(map(is_numeral, names))
        or (len(down) == 1 and _CORNER.fullmatch(next(iter(down))))
    ):
        return True
    if table.count_column() or any(named_role(table, name) for name in names):
        return False
    raise InputError(
        f"{table.source}: {show(names)} could be levels or variables. Give --wide if this is a "
        "cross table; otherwise name the variables with --variables, and any counts with --count"
    )


def _melted(table: Table, down: _Labels, labels: list[tuple[Cell, ...]], names: list[str]) -> Table:
    names = level_columns(table, [own[-1] if own else "" for own in labels], names)
    if doubtful := next(filter(table.may_mean_missing, chain(names, *labels)), None):
        raise InputError(
            f"{table.source}: give --missing {show(doubtful)} if that label means not observed, "
            "or --missing NA if it is a level"
        )
    for name in table.columns:
        if name not in (*down, *names) and not table.has_numbers(name):
            table.note(f"left out the column {show(name)}, which looks like remarks")
    variables = [*down, table.across or "columns"]
    if down and (corner := _CORNER.fullmatch(variables[-2])):
        variables[-2:] = corner.groups()
    table.note(f"read a cross table of {' by '.join(variables)}")
    levels = [None if name in table.unnamed else name for name in names]
    counts = zip(*(table.counts(name, required=False) for name in names), strict=True)
    rows = [
        Row(line, [*own, level, n])
        for line, own, row in zip(table.lines, labels, counts, strict=True)
        for level, n in zip(levels, row, strict=True)
    ]
    grid = Grid(table.source, rows, table.unit, notes=table.notes)
    grid.had_row_totals = table.had_row_totals
    for new, old in zip(variables, down, strict=False):
        grid.levels[new] = list(table.levels(old)) if old in table.columns else []
    layout = Layout([*variables, "count"], rows, has_header=True)
    return Table(grid, layout, None, replace(table.options, ignore=None))
