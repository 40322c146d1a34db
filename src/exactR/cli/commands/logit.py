"""`exactr logit`: the heterogeneous logit's likelihood, at a given Gamma prior or at the best."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import exactR as xr

from ...number import InputError
from ...number.inputs import show
from ..display import note, print_json, print_line, print_table
from ..options import Output, add_command
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...files import Table
    from ...logit import Fit, Panel


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class Columns:
    """Which columns hold what, and how they are recoded."""

    household: Annotated[str | None, _option("COLUMN", "Who chose [default: household or id].")] = (
        None
    )
    y: Annotated[str | None, _option("COLUMN", "The outcome, 0 or 1 [default: y].")] = None
    x: Annotated[
        list[str] | None, _option("COLUMN", "A covariate; repeat it [default: all but text].")
    ] = None
    count: Annotated[
        str | None, _option("COLUMN", "How many households have this one's history.")
    ] = None
    intercept: Annotated[bool, typer.Option("--intercept", help="Add a covariate of 1s.")] = False
    flip: Annotated[bool, typer.Option("--flip", help="Swap the outcomes 0 and 1.")] = False
    from_least: Annotated[
        list[str] | None, _option("COLUMN", "Use this covariate less its least value.")
    ] = None
    reverse: Annotated[
        list[str] | None, _option("COLUMN", "Use this covariate's greatest value less it.")
    ] = None


def run(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A row for each occasion.")],
    columns: Columns,
    output: Output,
    reading: Reading,
    scale: Annotated[str | None, _option("B,...", "The prior's scales; no fit is made.")] = None,
    shape: Annotated[str | None, _option("N,...", "The prior's shapes, with --scale.")] = None,
) -> None:
    """Fit the logit with Gamma coefficients, or give its log likelihood at one prior.

    P(y = 1) = 1 / (1 + exp(x·β)) with x, β >= 0: it is below 1/2, and falls as x grows.
    """
    if (scale is None) != (shape is None):
        raise InputError("--scale and --shape go together: give both, or neither for a fit")
    with open_table(file, reading) as table:
        names, panel = _read_panel(table, columns)
    note(
        f"{table.source}: {panel.households} households ({panel.distinct} distinct), "
        f"{panel.occasions} occasions, {panel.successes} with y = 1; attributes: {', '.join(names)}"
    )
    if panel.contradicts_sign:
        note("warning: y is 1 on over half the occasions, which the model rules out; try --flip")
    with warnings.catch_warnings(action="ignore", category=xr.logit.SignWarning):
        if scale is None or shape is None:
            _show_fit(names, xr.logit.fit(panel), output)
            return
        prior = xr.logit.Gamma(_listed(scale, "--scale", names), _listed(shape, "--shape", names))
        digits = xr.logit.log_likelihood(panel, prior).digits(output.digits)
    if output.json:
        print_json({"log_likelihood": digits})
    else:
        print_line(f"log likelihood: {digits}")


def register(app: typer.Typer) -> None:
    """Add the command."""
    example = "exactr logit examples/wheeze.csv --y wheeze --count children --intercept"
    add_command(app, "logit", run, example)


def _listed(text: str, option: str, names: list[str]) -> list[str]:
    values = text.split(",")
    if len(values) == 1:
        return values * len(names)
    if len(values) != len(names):
        raise InputError(f"{option} needs a number for each of {', '.join(names)}, or one for all")
    return values


def _not_text(table: "Table", names: list[str]) -> list[str]:
    """Leave out columns of words. One with any digit stays, so that its faults are reported."""
    kept = []
    for name in names:
        cells = {text.lower() for text in table.texts(name)} - {"", "true", "false"}
        if cells and not any(mark.isdigit() for cell in cells for mark in cell):
            table.notes.append(f"left out the text column {show(name)} (--x names the covariates)")
        else:
            kept.append(name)
    return kept


def _read_panel(table: "Table", columns: Columns) -> tuple[list[str], "Panel"]:
    owner = table.column(columns.household or table.find("id") or "household", "--household")
    outcome = table.column(columns.y or "y", "--y")
    weight = table.column(columns.count, "--count") if columns.count else None
    others = [name for name in table.columns if name not in (owner, outcome, weight)]
    covariates = (
        [table.column(name, "--x") for name in columns.x] if columns.x else _not_text(table, others)
    )
    names = ["intercept"] * columns.intercept + covariates
    if not names:
        raise InputError(f"{table.source} has no covariate: add a column, or give --intercept")

    def places(chosen: list[str] | None, option: str) -> list[int]:
        found = [table.column(name, option) for name in chosen or []]
        if not set(found) <= set(covariates):
            raise InputError(f"{option} must name one of the covariates: {', '.join(covariates)}")
        return [covariates.index(name) + columns.intercept for name in found]

    shift, reverse = (
        places(columns.from_least, "--from-least"),
        places(columns.reverse, "--reverse"),
    )
    values = [[1] * len(table)] * columns.intercept + [table.numbers(c) for c in covariates]
    outcomes, weights = table.numbers(outcome), table.counts(weight) if weight else [1] * len(table)
    households: dict[str, tuple[list[Any], list[Any]]] = {}
    times: dict[str, int] = {}
    for i, label in enumerate(table.labels(owner, required=True)):
        row = [column[i] for column in values]
        if outcomes[i] not in (0, 1):
            raise InputError(f"{table.place(i, outcome)}: the outcome must be 0 or 1")
        for p, value in enumerate(row):
            if value < 0 and p not in shift + reverse:
                raise InputError(
                    f"{table.place(i, names[p])}: a covariate must not be negative; "
                    "--from-least or --reverse recodes the column"
                )
        if times.setdefault(label, weights[i]) != weights[i]:
            raise InputError(f"{table.place(i, weight)}: a household's rows must share one count")
        y, x = households.setdefault(label, ([], []))
        y.append(outcomes[i])
        x.append(row)
    coded = xr.logit.recode(households.values(), flip=columns.flip, shift=shift, reverse=reverse)
    return names, xr.logit.Panel(coded, list(times.values()))


def _show_fit(names: list[str], fit: "Fit", output: Output) -> None:
    attributes = [
        {
            "attribute": name,
            "scale": xr.Certified(fit.prior.scale[p]).digits(10),
            "scale_se": fit.scale_se[p],
            "shape": xr.Certified(fit.prior.shape[p]).digits(10),
            "shape_se": fit.shape_se[p],
            "mean": fit.prior.mean()[p].digits(6),
            "mean_se": fit.mean_se[p],
        }
        for p, name in enumerate(names)
    ]
    digits = fit.log_likelihood.digits(output.digits)
    bound = f"{1.06 * fit.gradient_bound:.1e}"  # still a bound after rounding
    if output.json:
        verdict = {"gradient_bound": bound, "status": fit.status, "message": fit.message}
        print_json({"log_likelihood": digits, **verdict, "attributes": attributes})
        return
    header = ["attribute", "scale", "se", "shape", "se", "mean", "se"]
    print_table(header, [list(map(_cell, row.values())) for row in attributes])
    print_line(f"log likelihood: {digits}")
    print_line(f"gradient in the logs of the parameters: below {bound}")
    print_line(f"{fit.status}: {fit.message}")


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
