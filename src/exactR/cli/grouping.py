"""The options that say how a table's observations fall into groups."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from gmpy2 import mpq

from ..number import InputError
from .display import with_levels
from .options import option, switch

if TYPE_CHECKING:
    from ..files import Table


@dataclass(frozen=True)
class Grouping:
    """Where the groups and the values are. With just those two columns, neither need be named."""

    group: Annotated[str | None, option("COLUMN", "The column that names the groups.")] = None
    value: Annotated[str | None, option("COLUMN", "The column of observations.")] = None
    wide: Annotated[bool, switch("--wide", "Each column is a group.")] = False

    def groups(self, table: "Table") -> tuple[dict[str, list[mpq]], str]:
        """Return each group's observations, and words that say where they were found."""
        if self.wide:
            if self.group is not None or self.value is not None:
                raise InputError("--wide takes every column as a group: omit --group and --value")
            columns = {column: table.numbers(column) for column in table.columns}
            return columns, f"in the {with_levels('columns', table.columns)}"
        group, value = self._columns(table)
        groups: dict[str, list[mpq]] = {}
        labels = table.labels(group, required=True)
        for label, number in zip(labels, table.numbers(value), strict=True):
            groups.setdefault(label, []).append(number)
        return groups, f"of {value} by {with_levels(group, list(groups))}"

    def _columns(self, table: "Table") -> tuple[str, str]:
        group = None if self.group is None else table.column(self.group, "--group")
        value = None if self.value is None else table.column(self.value, "--value")
        if group is not None and group == value:
            raise InputError("--group and --value must name different columns")
        if group is None:
            others = [column for column in table.columns if column != value]
            if value is None or len(others) > 1:
                others = _likely_groups(table, others)
            group = _only(table, others, "names the groups", "--group")
        if value is None:
            others = [column for column in table.columns if column != group]
            if len(others) > 1:
                others = list(filter(table.is_numeric, others))
            value = _only(table, others, "holds the observations", "--value")
        return group, value


def _likely_groups(table: "Table", columns: list[str]) -> list[str]:
    """Return the columns whose entries repeat, preferring even repeats and then words."""
    levels = {column: set(table.texts(column)) for column in columns}
    varying = [column for column in columns if len(levels[column] - {""}) > 1] or columns
    repeating = [column for column in varying if 2 * len(levels[column]) <= len(table) + 1]
    even = [c for c in repeating if len(set(Counter(table.texts(c)).values())) == 1] or repeating
    words = [column for column in even if not table.is_numeric(column)]
    return words or even or [column for column in varying if not table.is_numeric(column)]


def _only(table: "Table", columns: list[str], role: str, option: str) -> str:
    if len(columns) != 1:
        raise InputError(
            f"{table.source}: cannot tell which column {role}; it has {table.listing()}. "
            f"Give {option}, or --wide if each column is a group"
        )
    return columns[0]
