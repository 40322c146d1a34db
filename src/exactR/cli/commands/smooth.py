"""`exactr smooth`."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import typer
from gmpy2 import mpz

import exactR as xr

from ...number import InputError
from ...number.inputs import counted, show
from ..display import note, print_json, with_levels
from ..json_arguments import is_json, open_arguments
from ..options import Count, Method, Output, add_command, one_or_several, option
from ..plotting import Picture
from ..posteriors import Summary, print_rows
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...files import Table
    from ...smoothing import SmoothedHistogram


@dataclass(frozen=True)
class Smoothing:
    """How a table of bins becomes a posterior."""

    prior: Annotated[str, option("B[,B...]", "The Dirichlet's shape: one, or one a bin.")] = "1"
    band: Annotated[str, option("W,W,W...", "Weights around each bin; an odd number.")] = "1,2,1"
    edges: Annotated[str, option("RULE", "At the two ends: reflect, rescale or wrap.")] = "reflect"
    count: Count = None
    label: Annotated[str | None, option("COLUMN", "The bins' names [default: the first].")] = None

    def posterior(
        self, path: str, reading: Reading, method: str
    ) -> tuple["SmoothedHistogram", list[str]]:
        """Read the file, and return the posterior with the names of its bins."""
        if is_json(path):
            if self != Smoothing():
                raise InputError("--prior, --band, --edges, --count and --label are for tables")
            with open_arguments(path, ("b", "G", "counts"), encoding=reading.encoding) as arguments:
                histogram = xr.smoothed_histogram(**arguments, method=method)
            return histogram, list(map(str, range(len(histogram.counts))))
        with open_table(path, reading) as table:
            column = _count_column(table, self.count)
            counts, names = table.counts(column), _bin_names(table, self.label, column)
        G = xr.banded(len(counts), self.band.split(","), self.edges)
        prior = one_or_several(self.prior)
        return xr.smoothed_histogram(prior, G, counts, method), names


def smooth(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A table or JSON, or - for standard input.")
    ],
    output: Output,
    summary: Summary,
    model: Smoothing,
    reading: Reading,
    picture: Picture,
    method: Method = "auto",
) -> None:
    """The posterior of a histogram whose neighbouring bins are alike.

    A table has a row for each bin, in order and with the empty ones, and a column of counts.
    JSON gives the whole model: {"b": [...], "G": [[...]], "counts": [...]}.
    Each row of the result gives the posterior mean and standard deviation of a bin's probability.
    --plot draws the counts under the smoothed probabilities.
    """
    from ...files import source_name

    histogram, names = model.posterior(file, reading, method)
    counts = histogram.counts
    total = counted(sum(counts), "observation")
    note(f"{source_name(file)}: {total} in {with_levels('bins', names)}")
    rows = summary.rows(histogram.mean(), histogram.sd(), histogram.quantile, output.digits)
    bins = [{"bin": name, "count": str(mpz(n))} for name, n in zip(names, counts, strict=True)]
    if output.json:
        print_json({"bins": [{**own, **row} for own, row in zip(bins, rows, strict=True)]})
    else:
        print_rows(bins, rows)
    if picture:
        picture.save(xr.plots.histogram(histogram, names))


def _count_column(table: "Table", name: str | None) -> str:
    if name is None and not table.has_header and len(table.columns) == 1:
        return table.columns[0]
    column = table.count_column(name)
    if column is None:
        raise InputError(
            f"{table.source} needs a row for each bin and a column of counts. Name it with --count"
        )
    return column


def _bin_names(table: "Table", name: str | None, counted: str) -> list[str]:
    from ...files.roles import check_roles, without_extras

    others = [column for column in table.columns if column != counted]
    others = without_extras(table, others, counted) if others[1:] else others
    check_roles(
        table, (counted, table.find(name) if name else next(iter(others), None)), is_counted=True
    )
    if name is None and not others:
        return table.row_labels or list(map(str, range(len(table))))
    column = others[0] if name is None else table.column(name, "--label")
    names = table.labels(column, required=True)
    repeated, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(
            f"{table.source}: the bin {show(repeated)} has {times} rows, but must have one. "
            "--label chooses the column that names the bins"
        )
    if table.is_numeric(column):
        # A tally leaves out the empty bins, or sorts by count; either changes the neighbours.
        gaps = [high - low for low, high in pairwise(table.numbers(column))]
        if odd := [k for k, gap in enumerate(gaps, 1) if abs(gap - gaps[0]) > abs(gaps[0]) / 4]:
            note(
                f"{table.place(odd[0], column)}: the bins are not evenly spaced. Rows are taken "
                "as neighbours, so list the bins in order, with the empty ones"
            )
    return names


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(app, "smooth", smooth, "exactr smooth examples/discoveries.csv --interval 0.95")
