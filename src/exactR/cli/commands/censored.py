"""`exactr censored`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import exactR as xr

from ...number import InputError, checkpoint
from ...number.inputs import counted, show
from ..display import note, print_json, with_levels
from ..options import (
    Count,
    Method,
    Output,
    Picture,
    Text,
    Texts,
    argument,
    command,
    one_or_several,
    option,
    switch,
)
from ..posteriors import Row, Summary, as_json, print_rows
from ..reading import Reading, open_table


@dataclass(frozen=True)
class CensoredModel:
    """How a partly classified table becomes a posterior."""

    prior: Annotated[str, option("B[,B...]", "The Dirichlet's shape: one, or one a cell.")] = "1"
    count: Count = None
    variables: Annotated[Text, option("A,B...", "The columns to use [default: all].")] = None
    levels: Annotated[
        Texts, option("'A=x|y...'", "A variable's levels, in order. May be repeated.")
    ] = None
    impossible: Annotated[
        Texts,
        option(
            "'A=x,B=y|z'",
            "Cells that cannot occur; may be repeated. 'unlisted' means all without a row.",
        ),
    ] = None
    wide: Annotated[bool, switch("--wide", "It is a cross table: the columns are levels.")] = False

    def posteriors(
        self, path: str, reading: Reading, method: str, by: str | None
    ) -> tuple[str | None, dict[str, "xr.censoring.CensoredPosterior"]]:
        """Read the table and say what it holds; return the column `by` and each group's result."""
        from ...censoring.partly_classified import posteriors
        from ...censoring.reports import UNLISTED, read_reports

        texts = self.impossible or []
        impossible = UNLISTED if texts == [UNLISTED] else [_cells(text) for text in texts]
        with open_table(path, reading) as table:
            reports = read_reports(
                table,
                self.count,
                self.variables.split(",") if self.variables else None,
                _declared(self.levels or (), "--levels", "one|two"),
                impossible or None,
                by,
                self.wide or None,
            )
        found = posteriors(reports, one_or_several(self.prior), method)
        total = counted(sum(sum(own.values()) for own in reports.groups.values()), "observation")
        parts, cells = [total], reports.classification
        if not reports.counted_in:
            parts.append("one a row")
        elif reports.counted_in in table.columns:
            parts.append(f"counted in {show(reports.counted_in)}")
        parts.append("of " + ", ".join(with_levels(*pair) for pair in cells.levels.items()))
        if impossible:
            parts.append(f"less {counted(len(cells.impossible), 'impossible cell')}")
        if reports.by:
            parts.append(f"for each {with_levels(reports.by, list(found))}")
        note(f"{table.source}: {', '.join(parts)}")
        return reports.by, found


@command("censored", "exactr censored examples/meningitis.csv --interval 0.95")
def censored(
    file: Annotated[str, argument("FILE", "A table, or - for standard input.")],
    output: Output,
    summary: Summary,
    model: CensoredModel,
    reading: Reading,
    picture: Picture,
    method: Method = "auto",
    by: Annotated[Text, option("COLUMN", "Groups, each with its own posterior.")] = None,
) -> None:
    """The posterior of a partly classified table.

    The table has a column for each variable, and a row for each person or a column of counts; or
    it is a cross table with a row and a column for "missing".
    NA or an empty cell means "not observed", and a|b means "one of these levels".
    Each row of the result gives the posterior mean and standard deviation of a cell's probability.
    --plot draws the cells' densities.
    """
    if by is not None and picture:
        raise InputError("--plot draws one posterior: leave out --by")
    by, groups = model.posteriors(file, reading, method, by)
    rows: list[Row] = []
    for k, (label, posterior) in enumerate(groups.items()):
        checkpoint("the groups", k / len(groups))
        cells = [({by: label} if by else {}) | cell for cell in posterior.cells]
        rows += summary.rows(cells, posterior, output.digits)
    if output.json:
        print_json({"cells": as_json(rows)})
    else:
        print_rows(rows)
    if picture:
        picture.save(xr.plots.densities(groups[""]))


def _cells(text: str) -> dict[str, list[str]]:
    # A comma starts the next variable only if an equals sign follows, since a level may hold one.
    parts = re.split(r",(?=[^,|]*=)", text)
    return _declared(parts, "--impossible", "level,other=one|two")


def _declared(texts: Iterable[str], flag: str, example: str) -> dict[str, list[str]]:
    declared: dict[str, list[str]] = {}
    for text in texts:
        name, equals, levels = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{flag} must look like 'variable={example}', not {show(text)}")
        if name.casefold() in map(str.casefold, declared):
            raise InputError(f"{flag} gives {show(name)} twice: join its levels with |")
        declared[name] = [level.strip() for level in levels.split("|")]
    return declared
