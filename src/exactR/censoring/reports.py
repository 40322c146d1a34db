"""A partly classified table: its variables, their levels, and the count of each report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeAlias

from ..files import Table
from ..files.cells import as_text, key
from ..files.crosses import as_long
from ..files.roles import check_categories, lost_levels, without_extras
from ..number import InputError
from ..number.inputs import is_sequence, show, vector
from ..number.labels import Labels

UNLISTED = "unlisted"
MAX_CELLS = 100_000
MAX_COVERED_CELLS = 5_000_000  # summed over the different reports

Cell: TypeAlias = tuple[int, ...]  # the place of each variable's level
# For each variable, the places of the levels that a report leaves possible.
Report: TypeAlias = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Classification:
    """The variables' levels, and which of their combinations are ruled out.

    The cells are the other combinations, with the last variable changing fastest.
    """

    levels: dict[str, tuple[str, ...]]
    impossible: frozenset[Cell] = frozenset()

    @cached_property
    def _numbers(self) -> dict[Cell, int]:
        every = product(*(range(len(levels)) for levels in self.levels.values()))
        return {cell: k for k, cell in enumerate(c for c in every if c not in self.impossible)}

    @cached_property
    def labels(self) -> Labels:
        """Each cell's level, or its tuple of levels."""
        return Labels(tuple(cell.values()) for cell in self.named_cells())

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return prod(map(len, self.levels.values())) - len(self.impossible)

    def cells_of(self, report: Report) -> list[int]:
        """Return the cells that a report leaves possible."""
        return [self._numbers[cell] for cell in product(*report) if cell not in self.impossible]

    def named_cells(self) -> list[dict[str, str]]:
        """Return each cell as {variable: level}."""
        return [
            {name: own[k] for (name, own), k in zip(self.levels.items(), cell, strict=True)}
            for cell in self._numbers
        ]

    def report_of(self, chosen: Any, name: str) -> Report:
        """Read {variable: level or levels}, or a level of each; None stands for any level."""
        if not isinstance(chosen, Mapping):
            named = tuple(chosen) if is_sequence(chosen) else (chosen,)
            if len(named) != len(self.levels):
                raise InputError(f"{name} must name a level of each of {show(list(self.levels))}")
            chosen = dict(zip(self.levels, named, strict=True))
        places = {variable: tuple(range(len(levels))) for variable, levels in self.levels.items()}
        for given, value in chosen.items():
            variable = _find(given, list(self.levels), f"{name}: the variable")
            if value is None:
                continue
            is_several = is_sequence(value) or isinstance(value, set)
            wanted = value if is_several else as_text(value).split("|")
            levels, what = self.levels[variable], f"{name}: the level of {show(variable)}"
            found = {_find(level, levels, what) for level in wanted}
            places[variable] = tuple(k for k, level in enumerate(levels) if level in found)
        return tuple(places.values())

    def unlisted(self, reports: set[Report]) -> frozenset[Cell]:
        """Return the cells that no report names alone."""
        named = {next(product(*report)) for report in reports if prod(map(len, report)) == 1}
        return frozenset(self._numbers.keys() - named)

    def read_cells(self, cells: Any) -> frozenset[Cell]:
        """Check the argument `impossible`, and return all the cells that it names."""
        if isinstance(cells, str):
            raise InputError(
                f"impossible must be a list of cells or {UNLISTED!r}, not {show(cells)}"
            )
        if isinstance(cells, Mapping):
            cells = [cells]
        reports = vector(
            list(cells) if isinstance(cells, set) else cells, "impossible", self.report_of
        )
        return frozenset(cell for report in reports for cell in product(*report))


class Reports(NamedTuple):
    """A table that has been read: for each group, the total count of each different report."""

    classification: Classification
    groups: dict[str, dict[Report, int]]
    by: str | None
    counted_in: str | None


def read_reports(
    table: Table,
    count: str | None,
    variables: Sequence[str] | None,
    levels: Mapping[str, Sequence[str]] | None,
    impossible: Any,
    by: str | None,
    wide: bool | None,
) -> Reports:
    """Read a table under the arguments of `censored`. Without `by` the one group is ""."""
    by = None if by is None else table.column(by, "--by")
    if wide and count is not None:
        raise InputError("a cross table (--wide) has no column of counts: omit --count")
    as_read = table
    if wide or (count is None and variables is None):
        table = as_long(table, wide, by)
    count = table.count_column(count)
    names = _variables(table, variables, count, by)
    classification, rows = _classified(table, names, levels)
    given = [name for name in (by, *(() if variables is None else names)) if name]
    check_categories(table, [*names, *given], count, "--variables", given)
    is_unlisted = isinstance(impossible, str) and impossible == UNLISTED
    counts = table.counts(count, required=False) if count else [1] * len(table)
    # An empty count does no harm if totals show it to be 0, or if its report says nothing.
    if None in counts and not is_unlisted and not table.had_row_totals:
        silent = classification.report_of({}, "") if classification.cell_count > 1 else None
        for row in (k for k, n in enumerate(counts) if n is None and rows[k] != silent):
            raise InputError(
                f"{table.place(row, count if table is as_read else None)}: a count is missing. "
                f"Write 0, or give --impossible {UNLISTED} if its cell cannot occur"
            )
    listed = {report for report, n in zip(rows, counts, strict=True) if n is not None}
    if sum(prod(map(len, report)) for report in listed) > MAX_COVERED_CELLS:
        raise InputError(
            f"{table.source}: its reports cover over {MAX_COVERED_CELLS:,} cells in all, which is "
            "the limit. Choose fewer variables with --variables"
        )
    unlisted = classification.unlisted(listed)
    if impossible is not None:
        ruled_out = unlisted if is_unlisted else classification.read_cells(impossible)
        classification = Classification(classification.levels, ruled_out)
    elif count and unlisted:
        table.note(
            f"took the {len(unlisted):,} of {classification.cell_count:,} cells without a row "
            f"as possible (--impossible {UNLISTED} rules them out)"
        )
    groups: dict[str, dict[Report, int]] = {label: {} for label in table.levels(by)} if by else {}
    labels = table.labels(by, required=True) if by else [""] * len(table)
    possible = set(filter(classification.cells_of, listed))
    for row, (label, report, n) in enumerate(zip(labels, rows, counts, strict=True)):
        if report in possible and n is not None:
            own = groups.setdefault(label, {})
            own[report] = own.get(report, 0) + n
        elif n:
            raise InputError(f"{table.place(row)}: these people are in cells that are impossible")
    if not possible:
        raise InputError(f"{table.source}: every cell that it names is impossible")
    return Reports(classification, groups, by, count)


def _variables(table: Table, variables: Any, count: str | None, by: str | None) -> list[str]:
    if variables is None:
        names = [column for column in table.columns if column not in (count, by)]
        names = without_extras(table, names, count, "--variables")
    else:
        listed = vector(variables, "variables", lambda name, _: table.column(name, "--variables"))
        names = list(dict.fromkeys(listed))
    if count and count in (*names, by):
        raise InputError(f"{show(count)} holds the counts, so it cannot be a variable too")
    if by in names:
        raise InputError(f"{show(by)} names the groups (--by), so it cannot be a variable too")
    if not names:
        raise InputError(f"{table.source} has no variable: it needs a column beside the counts")
    return names


def _classified(table: Table, names: list[str], levels: Any) -> tuple[Classification, list[Report]]:
    """Return the variables' levels, and each row's report."""
    if not isinstance(levels, Mapping | None):
        raise InputError(f"levels must be a dict of variables and their levels, not {show(levels)}")
    declared = {table.column(name, "--levels"): given for name, given in (levels or {}).items()}
    read = {name: _read_variable(table, name, declared.get(name)) for name in names}
    classification = Classification({name: found for name, (found, _) in read.items()})
    if classification.cell_count > MAX_CELLS:
        sizes = ", ".join(f"{show(name)} {len(read[name][0]):,}" for name in names[:12])
        raise InputError(
            f"{table.source} has {show(classification.cell_count)} cells, and the limit is "
            f"{MAX_CELLS:,} (levels: {sizes}). Choose the variables with --variables"
        )
    return classification, list(zip(*(rows for _, rows in read.values()), strict=True))


def _read_variable(
    table: Table, name: str, declared: Any
) -> tuple[tuple[str, ...], list[tuple[int, ...]]]:
    """Return a variable's levels, and the places of those that each row leaves possible."""
    labels = table.labels(name)
    if declared is not None:
        levels = vector(declared, f"levels[{show(name)}]", lambda level, _: as_text(level))
    elif name in table.lost_levels:
        raise InputError(f"{table.source}: {lost_levels(table, name)}. Give them all with --levels")
    else:
        levels = tuple(piece.strip() for label in table.levels(name) for piece in label.split("|"))
    spellings: dict[str, str] = {}
    for level in levels:
        spellings.setdefault(key(level), level)
    choices: dict[str | None, set[str]] = {}
    for row, label in enumerate(labels):
        if label is None or label in choices:
            continue
        named = [piece.strip() for piece in label.split("|")]
        for level in named:
            if not level:
                raise InputError(f"{table.place(row, name)}: {show(label)} has an empty level")
            if key(level) not in spellings:
                raise InputError(
                    f"{table.place(row, name)}: {show(level)} is not among the levels given"
                )
        choices[label] = set(map(key, named))
    if not spellings:
        raise InputError(
            f"{table.source}: the column {show(name)} is never observed, so its levels are "
            "unknown. Give them with --levels, or leave it out with --variables"
        )
    place = {level: k for k, level in enumerate(spellings)}
    places = {label: tuple(sorted(map(place.__getitem__, keys))) for label, keys in choices.items()}
    places[None] = tuple(place.values())
    return tuple(spellings.values()), [places[label] for label in labels]


def _find(wanted: Any, known: Sequence[str], what: str) -> str:
    exact = [name for name in known if name == wanted]
    found = exact or [name for name in known if key(name) == key(wanted)]
    if not found:
        raise InputError(f"{what} must be one of {show(list(known))}, not {show(wanted)}")
    return found[0]
