"""The options that say how a table's observations fall into groups."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from gmpy2 import mpq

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
        from ..files import read_groups

        groups, group, value = read_groups(table, self.group, self.value, self.wide)
        if group is None:
            return groups, f"in the {with_levels('columns', list(groups))}"
        return groups, f"of {value} by {with_levels(group, list(groups))}"
