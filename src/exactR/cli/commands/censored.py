"""`exactr censored`."""

from typing import Annotated

import typer

import exactR as xr

from ..censored_model import CensoredModel
from ..display import print_json
from ..options import Method, Output, add_command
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
) -> None:
    """The posterior of a partly classified table.

    The table has a column for each variable, and a row for each person or a column of counts.
    NA or an empty cell means "not observed", and a|b means "one of these levels".
    --plot draws the cells' densities.
    """
    posterior = model.posterior(file, reading, method)
    rows = summary.rows(posterior.mean(), posterior.sd(), posterior.quantile, output.digits)
    if output.json:
        cells = [{"cell": cell, **row} for cell, row in zip(posterior.cells, rows, strict=True)]
        print_json({"cells": cells})
    else:
        print_rows(posterior.cells, rows)
    if picture:
        picture.save(xr.plots.densities(posterior))


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(
        app, "censored", censored, "exactr censored examples/meningitis.csv --interval 0.95"
    )
