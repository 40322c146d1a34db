"""`exactr R` and `exactr plan`."""

import math
from dataclasses import asdict
from typing import Annotated, Any

import typer

import exactR as xr

from ..censored_model import CensoredModel
from ..display import fraction_text, print_json, print_line
from ..json_arguments import is_json, note_sizes, open_arguments
from ..options import Encoding, Method, Output, add_command, switch
from ..reading import Reading

_KEYS = ("b", "G", "c")


def evaluate(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help='JSON: {"b": [...], "G": [[...]], "c": [...]}.')
    ],
    output: Output,
    method: Method = "auto",
    exact: Annotated[bool, switch("--exact", "Give the fraction too.")] = False,
    explain: Annotated[bool, switch("--explain", "Say how it is proved.")] = False,
    encoding: Encoding = None,
) -> None:
    """One value of Carlson's R.

    It is E prod_j (sum_i G[i][j] u_i)^c[j], for u ~ Dirichlet(b).
    """
    with open_arguments(file, _KEYS, encoding=encoding) as arguments:
        value = xr.R(**arguments, method=method)
    note_sizes(file, arguments)
    fraction = {"exact": fraction_text(value)} if exact else {}
    result = {"value": value.digits(output.digits), **fraction}
    if output.json:
        explanation = {"explanation": value.explain()} if explain else {}
        print_json({**result, "method": value.method, **explanation})
        return
    for line in (*result.values(), *(value.explain().splitlines() if explain else ())):
        print_line(line)


def plan(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="JSON as for R, or a table as for censored.")
    ],
    output: Output,
    model: CensoredModel,
    reading: Reading,
    method: Method = "auto",
    exact: Annotated[bool, switch("--exact", "Plan for the fraction.")] = False,
) -> None:
    """The reductions, method, time and memory for an R, without computing it."""
    if is_json(file):
        with open_arguments(file, _KEYS, encoding=reading.encoding) as arguments:
            found = xr.plan(**arguments, method=method, digits=output.digits, exact=exact)
        note_sizes(file, arguments)
    else:
        found = model.posterior(file, reading, method).plan(output.digits, exact=exact)
    if output.json:
        print_json(asdict(found, dict_factory=_without_infinities))
        return
    for line in str(found).splitlines():
        print_line(line)


def _without_infinities(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no infinity, so a cost past all floats is null."""
    return {key: None if value == math.inf else value for key, value in pairs}


def register(app: typer.Typer) -> None:
    """Add the commands."""
    add_command(app, "R", evaluate, "exactr R examples/smoothing_integral.json --digits 30")
    add_command(app, "plan", plan, "exactr plan examples/smoothing_integral.json --exact")
