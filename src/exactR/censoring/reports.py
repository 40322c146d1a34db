"""A partly classified table: its variables, their levels, and the count of each report."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeAlias

from ..files import Table
from ..files.cells import as_text, key
from ..number import InputError
from ..number.inputs import is_sequence, show, vector

MAX_CELLS = 100_000
MAX_COVERED_CELLS = 5_000_000  # summed over the different reports

# For each variable, the places of the levels that a report leaves possible.
Report: TypeAlias = tuple[tuple[int, ...], ...]


class Classification(NamedTuple):
    """The variables' levels. Cells run through them with the last variable changing fastest."""

    levels: dict[str, tuple[str, ...]]

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return prod(map(len, self.levels.values()))

    def cells_of(self, report: Report) -> list[int]:
        """Return the cells that a report leaves possible."""
        cells = [0]
        for places, levels in zip(report, self.levels.values(), strict=True):
            cells = [cell * len(levels) + place for cell in cells for place in places]
        return cells

    def named_cells(self) -> list[dict[str, str]]:
        """Return each cell as {variable: level}."""
        return [
            dict(zip(self.levels, cell, strict=True)) for cell in product(*self.levels.values())
        ]

    def report_of(self, chosen: Mapping[Any, Any], name: str) -> Report:
        """Read {variable: level or levels}; a variable left out or None may have any level."""
        places = {variable: tuple(range(len(levels))) for variable, levels in self.levels.items()}
        for given, value in chosen.items():
            variable = _find(given, list(self.levels), f"{name}: the variable")
            if value is not None:
                listed = (
                    value
                    if is_sequence(value) or isinstance(value, set)
                    else as_text(value).split("|")
                )
                levels = self.levels[variable]
                found = {
                    _find(level, levels, f"{name}: the level of {show(variable)}")
                    for level in listed
                }
                places[variable] = tuple(k for k, level in enumerate(levels) if level in found)
        return tuple(places.values())


def read_reports(
    table: Table,
    count: str | None,
    variables: Sequence[str] | None,
    levels: Mapping[str, Sequence[str]] | None,
) -> tuple[Classification, dict[Report, int]]:
    """Return the classification and the total count of each different report."""
    count_column = table.count_column(count)
    counts = table.counts(count_column) if count_column else [1] * len(table)
    names = _variables(table, variables, count_column)
    if not isinstance(levels, Mapping | None):
        raise InputError(f"levels must be a dict of variables and their levels, not {show(levels)}")
    declared = {table.column(name, "--levels"): given for name, given in (levels or {}).items()}
    read = {name: _read_variable(table, name, declared.get(name)) for name in names}
    classification = Classification({name: found for name, (found, _) in read.items()})
    if classification.cell_count > MAX_CELLS:
        sizes = ", ".join(
            f"{show(name)} {len(found):,}" for name, (found, _) in list(read.items())[:12]
        )
        raise InputError(
            f"{table.source} has {show(classification.cell_count)} cells, and the limit is "
            f"{MAX_CELLS:,} (levels: {sizes}). Choose the variables with --variables"
        )
    reports: dict[Report, int] = {}
    for report, n in zip(
        zip(*(rows for _, rows in read.values()), strict=True), counts, strict=True
    ):
        reports[report] = reports.get(report, 0) + n
    if sum(prod(map(len, report)) for report in reports) > MAX_COVERED_CELLS:
        raise InputError(
            f"{table.source}: its reports cover over {MAX_COVERED_CELLS:,} cells in all, which is "
            "the limit. Choose fewer variables with --variables"
        )
    return classification, reports


def _variables(table: Table, variables: Any, count_column: str | None) -> list[str]:
    if variables is None:
        names = [column for column in table.columns if column != count_column]
    else:
        listed = vector(variables, "variables", lambda name, _: table.column(name, "--variables"))
        names = list(dict.fromkeys(listed))
    if count_column in names:
        raise InputError(f"{show(count_column)} holds the counts, so it cannot be a variable too")
    if not names:
        raise InputError(f"{table.source} has no variable: it needs a column beside the counts")
    return names


def _read_variable(
    table: Table, name: str, declared: Any
) -> tuple[tuple[str, ...], list[tuple[int, ...]]]:
    """Return a variable's levels, in order of first appearance, and each row's possible ones."""
    labels = table.labels(name)
    spellings: dict[str, str] = {}
    if declared is not None:
        for level in vector(declared, f"levels[{show(name)}]", lambda level, _: as_text(level)):
            spellings.setdefault(key(level), level)
    else:
        for level in (piece.strip() for label in table.levels(name) for piece in label.split("|")):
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
    found = [name for name in known if name == wanted] or [
        n for n in known if key(n) == key(as_text(wanted))
    ]
    if not found:
        raise InputError(f"{what} must be one of {show(list(known))}, not {show(wanted)}")
    return found[0]
