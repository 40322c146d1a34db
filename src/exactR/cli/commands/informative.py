"""`exactr informative`."""

from typing import Annotated

import typer

import exactR as xr

from ...number import Certified, InputError
from ...number.inputs import counted, show
from ..display import note, print_json, print_line, with_levels
from ..informative_model import NamedPosterior, Reporting
from ..options import Output, add_command, option, switch
from ..plotting import Picture
from ..posteriors import Summary, print_rows
from ..reading import Reading

_Section = tuple[list[dict[str, str]], list[dict[str, str]]]  # each line's names, and its values
_MEANINGS = {"lambda": "P(report given category)", "w": "P(category and report)"}


def informative(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A table or JSON, or - for standard input.")
    ],
    output: Output,
    summary: Summary,
    model: Reporting,
    reading: Reading,
    picture: Picture,
    zero: Annotated[
        list[str] | None, option("CATEGORY:REPORT", "Rule this report out. May be repeated.")
    ] = None,
    noninformative: Annotated[
        bool, switch("--noninformative", "Give each report one probability.")
    ] = False,
    equal: Annotated[
        list[str] | None, option("REPORT", "Give this report one probability. May be repeated.")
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
    from ...files import source_name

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
    rows = summary.rows(posterior.mean(), posterior.sd(), posterior.quantile, output.digits)
    sections = {"cells": ([{"category": name} for name in named.categories], rows)}
    moments = Summary(exact=summary.exact)
    if lambdas:
        values = posterior.lambda_mean(), posterior.lambda_sd()
        sections["lambda"] = _by_pair(named, *values, moments, output.digits)
    if joint:
        values = posterior.w_mean(), posterior.w_sd()
        sections["w"] = _by_pair(named, *values, moments, output.digits)
    _print_sections(sections, output.json)
    if picture:
        picture.save(xr.plots.densities(posterior, names=named.categories))


def _print_sections(sections: dict[str, _Section], as_json: bool) -> None:
    if as_json:
        lines = {key: zip(*section, strict=True) for key, section in sections.items()}
        print_json({key: [{"cell": cell, **row} for cell, row in lines[key]] for key in lines})
        return
    for key, section in sections.items():
        if key != "cells":
            print_line()
            print_line(f"{key}: {_MEANINGS[key]}")
        print_rows(*section)


def _by_pair(
    named: NamedPosterior,
    means: list[list[Certified]],
    sds: list[list[Certified]],
    summary: Summary,
    digits: int,
) -> _Section:
    """Leave out the entries that are 0 for certain."""
    rows = enumerate(named.posterior.b)
    pairs = [(i, j) for i, row in rows for j, x in enumerate(row) if x or means[i][j] != 0]
    names = [{"category": named.categories[i], "report": named.reports[j]} for i, j in pairs]
    listed = [means[i][j] for i, j in pairs], [sds[i][j] for i, j in pairs]
    return names, summary.rows(*listed, named.posterior.quantile, digits)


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


def register(app: typer.Typer) -> None:
    """Add the command."""
    example = "exactr informative examples/caries.csv --prior 8,6,8 --interval 0.95"
    add_command(app, "informative", informative, example)
