"""The files that the commands on Carlson's R read: its arguments, or a partly classified table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import exactR as xr

from ..number import InputError
from ..number.inputs import show
from .display import counted, note
from .reading import Reading, open_table

if TYPE_CHECKING:
    from ..censoring import CensoredPosterior

Method = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="auto, closed, expansion, recurrence, contraction or quadrature."
    ),
]


@contextmanager
def open_arguments(
    path: str, required: Sequence[str], optional: Sequence[str] = (), encoding: str | None = None
) -> Iterator[dict[str, Any]]:
    """Give the entries of a JSON object that has these keys; errors in the block name the file."""
    from ..files import read_json, source_name

    content, source = read_json(path, encoding), source_name(path)
    wanted = ", ".join(f'"{key}"' for key in required)
    if not isinstance(content, dict):
        raise InputError(f"{source} must hold a JSON object with the keys {wanted}")
    for key in required:
        if key not in content:
            raise InputError(f'{source} has no key "{key}"; it needs {wanted}')
    if unused := [key for key in content if key not in (*required, *optional)]:
        note(f"{source}: ignored the keys {show(unused)}")
    try:
        yield {key: content[key] for key in (*required, *optional) if key in content}
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


@dataclass(frozen=True)
class CensoredModel:
    """How a partly classified table becomes a posterior."""

    prior: Annotated[
        str, typer.Option(metavar="B[,B...]", help="The Dirichlet's shape: one, or one a cell.")
    ] = "1"
    count: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The counts, if not under a usual name.")
    ] = None
    variables: Annotated[
        str | None, typer.Option(metavar="A,B...", help="The columns to use [default: all].")
    ] = None
    levels: Annotated[
        list[str] | None,
        typer.Option(metavar="'A=x|y...'", help="A variable's levels, in order. May be repeated."),
    ] = None

    def posterior(self, path: str, reading: Reading, method: str) -> "CensoredPosterior":
        """Read the table, and say what it holds."""
        with open_table(path, reading) as table:
            posterior = xr.censored(
                table,
                self.prior.split(",") if "," in self.prior else self.prior,
                count=self.count,
                variables=self.variables.split(",") if self.variables else None,
                levels=dict(map(_declared_levels, self.levels or ())),
                method=method,
            )
            count_column = table.count_column(self.count)
        variables = (f"{name} ({_listed(levels)})" for name, levels in posterior.levels.items())
        total = counted(sum(posterior.c), "observation")
        how = f"counted in {show(count_column)}" if count_column else "one a row"
        note(f"{table.source}: {total}, {how}, of {', '.join(variables)}")
        return posterior


def _declared_levels(text: str) -> tuple[str, list[str]]:
    name, equals, levels = text.partition("=")
    if not equals:
        raise InputError(f"--levels must look like 'variable=one|two', not {show(text)}")
    return name, levels.split("|")


def _listed(levels: Sequence[str]) -> str:
    return ", ".join(levels) if len(levels) <= 6 else f"{len(levels):,} levels"


def note_sizes(path: str, arguments: dict[str, Any]) -> None:
    """Say what R's arguments hold, once they have been checked."""
    from ..files import source_name

    cells, columns = counted(len(arguments["b"]), "cell"), counted(len(arguments["c"]), "column")
    note(f"{source_name(path)}: {cells}, {columns}")
