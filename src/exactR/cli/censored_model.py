"""The options that turn a partly classified table into a posterior."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import exactR as xr

from ..number import InputError
from ..number.inputs import show
from .display import counted, note, with_levels
from .options import Count, one_or_several, option
from .reading import Reading, open_table

if TYPE_CHECKING:
    from ..censoring import CensoredPosterior


@dataclass(frozen=True)
class CensoredModel:
    """How a partly classified table becomes a posterior."""

    prior: Annotated[str, option("B[,B...]", "The Dirichlet's shape: one, or one a cell.")] = "1"
    count: Count = None
    variables: Annotated[str | None, option("A,B...", "The columns to use [default: all].")] = None
    levels: Annotated[
        list[str] | None, option("'A=x|y...'", "A variable's levels, in order. May be repeated.")
    ] = None

    def posterior(self, path: str, reading: Reading, method: str) -> "CensoredPosterior":
        """Read the table, and say what it holds."""
        with open_table(path, reading) as table:
            posterior = xr.censored(
                table,
                one_or_several(self.prior),
                count=self.count,
                variables=self.variables.split(",") if self.variables else None,
                levels=dict(map(_declared_levels, self.levels or ())),
                method=method,
            )
            count_column = table.count_column(self.count)
        variables = (with_levels(name, levels) for name, levels in posterior.levels.items())
        total = counted(sum(posterior.c), "observation")
        how = f"counted in {show(count_column)}" if count_column else "one a row"
        note(f"{table.source}: {total}, {how}, of {', '.join(variables)}")
        return posterior


def _declared_levels(text: str) -> tuple[str, list[str]]:
    name, equals, levels = text.partition("=")
    if not equals:
        raise InputError(f"--levels must look like 'variable=one|two', not {show(text)}")
    return name, levels.split("|")
