"""`exactr censored`."""

from typing import Annotated

import typer

import exactR as xr

from ...number import InputError, checkpoint
from ..censored_model import CensoredModel
from ..display import print_json
from ..options import Method, Output, add_command, option
from ..plotting import Picture
from ..posteriors import Summary, print_rows
from ..reading import Reading


def censored(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table, or - for standard input.")],
    output: Output,
    summary: Summary,
    model: CensoredModel,
    reading: Reading,
    picture: Picture,
    method: Method = "auto",
    by: Annotated[str | None, option("COLUMN", "Groups, each with its own posterior.")] = None,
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
    cells: list[dict[str, str]] = []
    rows = []
    for k, (label, posterior) in enumerate(groups.items()):
        checkpoint("the groups", k / len(groups))
        cells += [({by: label} if by else {}) | cell for cell in posterior.cells]
        rows += summary.rows(posterior.mean(), posterior.sd(), posterior.quantile, output.digits)
    if output.json:
        print_json({"cells": [{"cell": c, **row} for c, row in zip(cells, rows, strict=True)]})
    else:
        print_rows(cells, rows)
    if picture:
        picture.save(xr.plots.densities(groups[""]))


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(
        app, "censored", censored, "exactr censored examples/meningitis.csv --interval 0.95"
    )
