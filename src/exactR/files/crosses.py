"""Cross tables: one variable down the rows, another across the columns, counts between."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise
from math import prod

from ..number import InputError
from ..number.inputs import show
from .cells import Cell, Grid, Row, as_text, is_blank, is_numeral, key, name_words
from .margins import doubtful_total, is_total
from .roles import (
    COUNTS,
    PERCENTAGES,
    TRUTHS,
    holds_amounts,
    is_remarks,
    named_role,
    tell_rows_apart,
)
from .table import Table

_Labels = dict[str, list[str | None]]

_CORNER = re.compile(r"(.+?) ?(?:[/\\×]| x | by ) ?(.+)")  # "post/pre"
_CODE_NAME = re.compile(r"(.+ )?(code|id|nr|key|fips|zip)|(row|line|item) no|year|rank|row|index")
_MARGIN_NAME = re.compile(r"n|base|(sample |group )?size|combined|pooled|both")
_RARE = 100  # a line of sums whose product is smaller is often chance, and gives no warning


def looks_coded(grid: Sequence[Sequence[object]]) -> bool:
    """Tell whether rows of numbers repeat as people's coded answers do, and counts do not."""
    return len(grid) > 4 and 2 * len(set(map(tuple, grid))) <= len(grid)


def is_code_column(name: str, names: list[str]) -> bool:
    """Tell by its name a column that numbers the rows, among a cross table's `names`."""
    return _is_code_name(name) and sum(not _is_code_name(each) for each in names) > 1


def _is_code_name(name: str) -> bool:
    return _CODE_NAME.fullmatch(name_words(name)) is not None


def without_codes(table: Table, names: list[str]) -> list[str]:
    """Leave out the columns that are called code or the like, and say so."""
    codes = [name for name in names if is_code_column(name, names)]
    for name in codes:
        table.leave_out(name, "codes")
    return [name for name in names if name not in codes]


def sums_the_others(table: Table, name: str) -> bool:
    """Tell whether a column is, in each row, the sum of the other columns of numbers."""
    names = [c for c in table.columns if c == name or _holds_counts(table, c)]
    names = [c for c in names if not is_code_column(c, names)]
    if len(names) < 3 or len(table) < 2 or any(map(table.codes, names)):
        return False
    try:
        return _is_sum_of(_filled(table, name), [_filled(table, c) for c in names if c != name])
    except InputError:  # not counts
        return False


def level_columns(table: Table, labels: Sequence[Cell], names: list[str]) -> list[str]:
    """Return the columns of a cross table that are levels; `labels` are those of its rows.

    A column or a row that may hold codes, totals or percentages is left out if its name says so.
    Otherwise it is refused, or gives a warning where chance could explain it.
    """
    if table.options.totals == "keep" or not table.has_header:
        return names
    names = without_codes(table, names)
    if code := next(filter(_is_code_name, names), None):
        raise InputError(
            f"{table.source}: without {show(code)}, which looks like codes, there are too few "
            "columns of counts. Give --totals keep if it is a level"
        )
    names = [name for name in names if not _is_margin(table, name, names)]
    columns = [_filled(table, name) for name in names]
    if len(names) > 2:
        for name, column in zip(names, columns, strict=True):
            _check_codes(table, name, column, names)
    _check_sums(table, labels, ["" if name in table.unnamed else name for name in names], columns)
    return names


def _check_sums(
    table: Table, labels: Sequence[Cell], names: list[str], columns: list[list[int]]
) -> None:
    """Look for margins under a label that we do not know, or under none."""
    rows = list(map(list, zip(*columns, strict=True)))
    i, j = _sum_among(rows), _sum_among(columns)
    are_twins = i is not None and j is not None and key(labels[i]) == key(names[j])
    for kind, place, texts, lines in (("row", i, labels, rows), ("column", j, names, columns)):
        if place is None:
            continue
        label, is_last = as_text(texts[place]), place == len(texts) - 1
        which = f"last {kind}" if is_last else f"{kind} {show(label)}"
        problem = (
            f"the {which} is the sum of the others. Label it Total if it is a margin, or give "
            "--totals keep if it is data"
        )
        if (is_last and (are_twins or not label)) or _MARGIN_NAME.fullmatch(name_words(label)):
            raise InputError(f"{table.source}: {problem}")
        if prod(lines[place]) > _RARE:
            table.warn(problem)


def _check_codes(table: Table, name: str, column: list[int], names: list[str]) -> None:
    ways = f"Give --ignore {show(name)} to leave it out, or --totals"
    if name in table.outside_totals and not table.is_missing(name):
        raise InputError(
            f"{table.source}: the totals leave out {show(name)}. {ways} drop if it is a level"
        )
    # Codes tend to stand before the labels, and counts after them.
    is_apart = name == table.columns[0] and table.columns[1] not in names
    steps = {later - earlier for earlier, later in pairwise(column)}
    others = sorted(key(other) for other in names if other != name)
    is_third = others in map(sorted, TRUTHS[1:])  # beside yes and no
    counts_up = steps == {1} and (len(column) > 2 or (column[0] == 1 and (is_apart or is_third)))
    problem = f"the column {show(name)} may hold codes, not counts. {ways} keep if it is a level"
    if counts_up and (is_apart or len(column) > 4):
        raise InputError(f"{table.source}: {problem}")
    if counts_up or (is_apart and min(steps, default=0) > 0):
        table.warn(problem)


def _sum_among(lines: Sequence[Sequence[int]]) -> int | None:
    """Return the place of a row or a column that is the sum of two or more others."""
    totals = [sum(entries) for entries in zip(*lines, strict=True)]
    places = [k for k, line in enumerate(lines) if [2 * n for n in line] == totals]
    return places[-1] if places and sum(map(any, lines)) > 2 else None


def _is_sum_of(column: list[int], others: list[list[int]]) -> bool:
    return len(others) > 1 and list(map(sum, zip(*others, strict=True))) == column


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
    if role == COUNTS and _is_sum_of(_filled(table, name), [_filled(table, c) for c in others]):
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
    if wide is False:
        return table
    tallies = [name for name in table.columns if named_role(table, name) == COUNTS]
    has_margin = any(sums_the_others(table, name) for name in tallies)
    if not (wide or has_margin) and table.named_counts():
        return table
    columns = [name for name in table.columns if name == by or not is_remarks(table, name)]
    names = _columns_across(table, columns, by, strict=bool(wide))
    cells = prod(len(table.different(name)) for name in columns if name not in names)
    if not wide and (len(names) < 2 or 1 < cells < len(table)):  # then labels must repeat
        return table
    down = {name: table.labels(name) for name in columns if name not in names}
    is_marked = has_margin or bool(table.across) or any(map(table.is_missing, names))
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


def _columns_across(table: Table, columns: list[str], by: str | None, strict: bool) -> list[str]:
    """Return those of the columns that would not label the rows of a cross table."""
    names = [name for name in columns if name != by and _holds_counts(table, name)]
    if len(names) > 1 and set(columns) <= {by, *names}:  # no words: numbers may be the labels
        first, *rest = names
        if is_code_column(first, names) or table.names_rows(first, rest, strict):
            names = rest
    codes = [c for c in columns if c not in (*names, by) and is_code_column(c, columns)]
    words = [c for c in columns if c not in (*names, *codes)]
    if words and len(names) > 1 and tell_rows_apart(table, words):
        names += codes  # they only repeat the labels, and `level_columns` leaves them out
    return names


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

    It `is_marked` by a column for "missing" or of totals, or by the name of the variable across.
    """
    if any(named_role(table, name) for name in down if name in table.columns):  # an id
        return False
    answers = list(zip(*map(table.texts, names), strict=True))
    is_coded = looks_coded(answers) or 2 * len(set(chain(*answers))) <= len(answers)
    if not is_marked and (is_coded or not down or not table.has_header):
        return False
    across = {key(n) for n in names if n not in table.unnamed and not is_code_column(n, names)}
    if not is_coded and (
        is_marked
        or table.had_row_totals
        or any(across == {key(label) for label in labels if label} for labels in down.values())
        or any(across == set(pair) for pair in TRUTHS)
        or all(map(is_numeral, names))
        or (len(down) == 1 and _CORNER.fullmatch(next(iter(down))))
    ):
        return True
    roleless = [name for name in names if not named_role(table, name)]
    # A word among the numbers may be a mistyped count.
    amounts = [n for n in roleless if holds_amounts(table, n) or not table.is_numeric(n)]
    if len(amounts) < 2 and (table.count_column() or roleless != names):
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
            table.leave_out(name, "remarks")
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
    grid = Grid(table.source, rows, [*variables, "count"], unit=table.unit, has_header=True)
    grid.notes, grid.had_row_totals = table.notes, table.had_row_totals
    for new, old in zip(variables, down, strict=False):
        grid.categories[new] = list(table.levels(old)) if old in table.columns else []
    return Table(grid, replace(table.options, ignore=None))
