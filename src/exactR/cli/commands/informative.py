"""`exactr informative`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import exactR as xr

from ...files import Table, source_name
from ...files.cells import key
from ...files.crosses import without_codes
from ...files.roles import check_roles, without_extras
from ...number import Certified, InputError
from ...number.inputs import counted, non_negative, show, vector
from ..display import fraction_text, note, print_json, print_line, with_levels
from ..options import (
    Count,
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
from ..posteriors import Row, Summary, as_json, moments, print_rows
from ..reading import Reading, is_json, open_arguments, open_table

_Matrix = list[list[Certified]]
_MEANINGS = {"lambda": "P(report given category)", "w": "P(category and report)"}


class NamedPosterior(NamedTuple):
    """A posterior with the names of its categories and reports."""

    posterior: "xr.censoring.InformativePosterior"
    categories: list[str]
    reports: list[str]


@dataclass(frozen=True)
class Reporting:
    """How a table of reports becomes a posterior."""

    prior: Annotated[str, option("A[,A...]", "Theta's prior shape: one, or one a category.")] = "1"
    report_prior: Annotated[
        Text, option("B", "The shape of each truthful report [default: 1].")
    ] = None
    count: Count = None

    def read(self, path: str, reading: Reading, overrule: bool) -> NamedPosterior:
        """Return the posterior, with the names of its categories and reports."""
        if is_json(path):
            if self != Reporting():
                raise InputError("--prior, --report-prior and --count are for tables")
            return _read_json(path, reading, overrule)
        with open_table(path, reading) as table:
            count_column = table.count_column(self.count)
            others = [column for column in table.columns if column != count_column]
            others = without_codes(table, without_extras(table, others, None))
            reported = table.find("report") or next(iter(others), None)
            if count_column is None or reported is None or reported == count_column:
                raise InputError(f"{table.source} needs a column of reports and one of counts")
            labels, n = table.labels(reported), table.counts(count_column)
            reports = [label or "NA" for label in labels]
            _check_distinct(reports, f"{table.source}: the reports")
            categories = _shape_columns(table, [c for c in others if c != reported])
            if not categories:
                categories, b = _truthful(table, labels, self.report_prior or "1")
            elif len(categories) == 1 or self.report_prior is not None:
                raise InputError(
                    f"{table.source}: further columns, such as {show(categories[0])}, must be "
                    "the categories' prior shapes: two or more, and with no --report-prior"
                )
            else:
                check_roles(table, (count_column, reported), categories, "", None, is_counted=True)
                b = [table.numbers(category) for category in categories]
        prior = one_or_several(self.prior)
        posterior = xr.informative_censoring(prior, b, n, overrule=overrule)
        return NamedPosterior(posterior, categories, reports)


def _read_json(path: str, reading: Reading, overrule: bool) -> NamedPosterior:
    optional = ("categories", "reports", "zeros", "noninformative", "overrule")
    with open_arguments(path, ("a", "b", "n"), optional, reading.encoding) as arguments:
        categories, reports = arguments.pop("categories", None), arguments.pop("reports", None)
        if overrule:
            arguments["overrule"] = True
        posterior = xr.informative_censoring(**arguments)
        return NamedPosterior(
            posterior,
            _names(categories, "categories", len(posterior.a)),
            _names(reports, "reports", len(posterior.n)),
        )


def _names(given: Any, what: str, size: int) -> list[str]:
    listed = range(size) if given is None else given
    names = vector(listed, what, lambda name, _: name if isinstance(name, str) else show(name))
    if len(names) != size:
        raise InputError(f"{what} has {len(names)} names, but b has {size} {what}")
    _check_distinct(names, what)
    return list(names)


def _check_distinct(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} must all differ, but {show(name)} is there twice")
        seen.add(name)


def _shape_columns(table: Table, columns: list[str]) -> list[str]:
    """Leave out columns with no number at all, such as remarks."""
    kept = [column for column in columns if table.has_numbers(column)]
    if ignored := [column for column in columns if column not in kept]:
        note(f"{table.source}: ignored the columns {show(ignored)}, which hold no numbers")
    return kept


def _truthful(table: Table, labels: list[str | None], shape: str) -> tuple[list[str], list[Any]]:
    """Return the categories that the reports name, and b for reports that are never false."""
    pieces = [[piece.strip() for piece in (label or "").split("|")] for label in labels]
    categories: dict[str, str] = {}
    for piece in (piece for own in pieces for piece in own if piece):
        categories.setdefault(key(piece), piece)
    if not 0 < len(categories) * len(labels) <= 1_000_000:
        raise InputError(
            f"{table.source} must name categories, with at most 1,000,000 entries in b"
        )
    named = [set(map(key, filter(None, own))) or set(categories) for own in pieces]
    value = non_negative(shape, "--report-prior")
    b = [[value if category in own else 0 for own in named] for category in categories]
    return list(categories.values()), b


@command("informative", "exactr informative examples/caries.csv --prior 8,6,8 --interval 0.95")
def informative(
    file: Annotated[str, argument("FILE", "A table or JSON, or - for standard input.")],
    output: Output,
    summary: Summary,
    model: Reporting,
    reading: Reading,
    picture: Picture,
    zero: Annotated[
        Texts, option("CATEGORY:REPORT", "Rule this report out. May be repeated.")
    ] = None,
    noninformative: Annotated[
        bool, switch("--noninformative", "Give each report one probability.")
    ] = False,
    equal: Annotated[
        Texts, option("REPORT", "Give this report one probability. May be repeated.")
    ] = None,
    overrule: Annotated[bool, switch("--overrule", "Let counts overrule zero shapes.")] = False,
    lambdas: Annotated[bool, switch("--lambda", "Add P(report given category).")] = False,
    joint: Annotated[bool, switch("--w", "Add P(category and report).")] = False,
) -> None:
    """The posterior when how people report depends on their category.

    A table has a row for each report, a column of counts, and a column of prior shapes for each
    category. Without those columns, reports such as a|b are truthful and NA may be any category.
    JSON gives the whole model: {"a": [...], "b": [[...]], "n": [...]}.
    Each row of the result gives the posterior mean and standard deviation of a category's
    probability, theta.
    --plot draws the densities of theta.
    """
    named = model.read(file, reading, overrule)
    zeros = [_pair(text, named) for text in zero or ()]
    tied = [_report(text, named) for text in equal or ()]
    posterior = named.posterior.constrained(zeros=zeros, noninformative=noninformative or tied)
    named = named._replace(posterior=posterior)
    note(
        f"{source_name(file)}: {counted(sum(posterior.n), 'observation')}, "
        f"with {with_levels('reports', named.reports)} of "
        f"{with_levels('categories', named.categories)}"
    )
    categories = [{"category": name} for name in named.categories]
    sections = {"cells": summary.rows(categories, posterior, output.digits)}
    if lambdas:
        values = posterior.lambda_mean(), posterior.lambda_sd()
        sections["lambda"] = _by_pair(named, *values, summary.exact, output.digits)
    if joint:
        values = posterior.w_mean(), posterior.w_sd()
        sections["w"] = _by_pair(named, *values, summary.exact, output.digits)
    if output.json:
        print_json({title: as_json(rows) for title, rows in sections.items()})
    else:
        for title, rows in sections.items():
            if title in _MEANINGS:
                print_line()
                print_line(f"{title}: {_MEANINGS[title]}")
            print_rows(rows)
    if picture:
        picture.save(xr.plots.densities(posterior, names=named.categories))


def _by_pair(
    named: NamedPosterior, means: _Matrix, sds: _Matrix, exact: bool, digits: int
) -> list[Row]:
    """Leave out the entries that are 0 for certain."""
    shapes = enumerate(named.posterior.b)
    pairs = [(i, j) for i, row in shapes for j, x in enumerate(row) if x or means[i][j] != 0]
    figures = moments([means[i][j] for i, j in pairs], [sds[i][j] for i, j in pairs], digits)
    rows = []
    for (i, j), own in zip(pairs, figures, strict=True):
        if exact:
            own["exact_mean"] = fraction_text(means[i][j])
        rows.append(({"category": named.categories[i], "report": named.reports[j]}, own))
    return rows


def _report(text: str, named: NamedPosterior) -> int:
    if text not in named.reports:
        raise InputError(f"--equal must be one of {show(named.reports)}, not {show(text)}")
    return named.reports.index(text)


def _pair(text: str, named: NamedPosterior) -> tuple[int, int]:
    for i, category in enumerate(named.categories):
        report = text.removeprefix(f"{category}:")
        if report != text and report in named.reports:
            return i, named.reports.index(report)
    raise InputError(
        f"--zero must be CATEGORY:REPORT, not {show(text)}; the categories are "
        f"{show(named.categories)} and the reports {show(named.reports)}"
    )
