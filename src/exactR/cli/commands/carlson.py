"""`exactr R` and `exactr plan`."""

import math
from dataclasses import asdict
from typing import Annotated, Any

import exactR as xr

from ..display import print_json, print_lines
from ..options import (
    Encoding,
    Exact,
    Explain,
    Method,
    Output,
    argument,
    command,
    switch,
)
from ..reading import Reading, is_json, note_sizes, open_arguments
from .censored import CensoredModel

_KEYS = ("b", "G", "c")


@command("R", "exactr R examples/smoothing_integral.json --digits 30")
def evaluate(
    file: Annotated[str, argument("FILE", 'JSON: {"b": [...], "G": [[...]], "c": [...]}.')],
    output: Output,
    method: Method = "auto",
    exact: Exact = False,
    explain: Explain = False,
    encoding: Encoding = None,
) -> None:
    """One value of Carlson's R.

    It is E prod_j (sum_i G[i][j] u_i)^c[j], for u ~ Dirichlet(b).
    """
    with open_arguments(file, _KEYS, encoding=encoding) as arguments:
        value = xr.R(**arguments, method=method)
    note_sizes(file, arguments)
    output.print_value(value, exact, explain)


@command("plan", "exactr plan examples/smoothing_integral.json --exact")
def plan(
    file: Annotated[str, argument("FILE", "JSON as for R, or a table as for censored.")],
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
        _, groups = model.posteriors(file, reading, method, None)
        found = groups[""].plan(output.digits, exact=exact)
    if output.json:
        print_json(asdict(found, dict_factory=_without_infinities))
    else:
        print_lines(str(found).splitlines())


def _without_infinities(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no infinity, so a cost past all floats is null."""
    return {key: None if value == math.inf else value for key, value in pairs}
