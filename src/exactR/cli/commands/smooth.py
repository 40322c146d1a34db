"""`exactr smooth`."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from gmpy2 import mpz

import exactR as xr

from ...files import Table, source_name
from ...files.roles import check_roles, without_extras
from ...number import InputError
from ...number.inputs import counted, show
from ..display import note, print_json, with_levels
from ..options import (
    Count,
    Method,
    Output,
    Picture,
    Text,
    argument,
    command,
    one_or_several,
    option,
)
from ..posteriors import Summary, print_rows
from ..reading import Reading, is_json, open_arguments, open_table


@dataclass(frozen=True)
class Smoothing:
    """How a table of bins becomes a posterior."""

    prior: Annotated[str, option("B[,B...]", "The Dirichlet's shape: one, or one a bin.")] = "1"
    band: Annotated[str, option("W,W,W...", "Weights around each bin; an odd number.")] = "1,2,1"
    edges: Annotated[str, option("RULE", "At the two ends: reflect, rescale or wrap.")] = "reflect"
    count: Count = None
    label: Annotated[Text, option("COLUMN", "The bins' names [default: the first].")] = None

    def posterior(
        self, path: str, reading: Reading, method: str
    ) -> tuple["xr.smoothing.SmoothedHistogram", list[str]]:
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


@command("smooth", "exactr smooth examples/discoveries.csv --interval 0.95")
def smooth(
    file: Annotated[str, argument("FILE", "A table or JSON, or - for standard input.")],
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
    histogram, names = model.posterior(file, reading, method)
    counts = histogram.counts
    total = counted(sum(counts), "observation")
    note(f"{source_name(file)}: {total} in {with_levels('bins', names)}")
    bins = [{"bin": name, "count": str(mpz(n))} for name, n in zip(names, counts, strict=True)]
    rows = summary.rows(bins, histogram, output.digits)
    if output.json:
        print_json({"bins": [own | figures for own, figures in rows]})
    else:
        print_rows(rows)
    if picture:
        picture.save(xr.plots.histogram(histogram, names))


def _count_column(table: Table, name: str | None) -> str:
    if name is None and not table.has_header and len(table.columns) == 1:
        return table.columns[0]
    column = table.count_column(name)
    if column is None:
        raise InputError(
            f"{table.source} needs a row for each bin and a column of counts. Name it with --count"
        )
    return column


def _bin_names(table: Table, name: str | None, count: str) -> list[str]:
    others = [column for column in table.columns if column != count]
    if len(others) > 1:
        others = without_extras(table, others, count)
    labelling = table.find(name) if name else next(iter(others), None)
    check_roles(table, (count, labelling), is_counted=True)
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
