"""`exactr convergence`."""

import math
import warnings
from itertools import takewhile
from typing import TYPE_CHECKING, Annotated, Any

import exactR as xr

from ...number import TooCostly
from ...number.inputs import positive, rational, vector, whole
from ..display import note, print_json, print_table
from ..options import (
    AsJson,
    Encoding,
    Picture,
    Text,
    argument,
    command,
    option,
)
from ..reading import note_sizes, open_arguments

if TYPE_CHECKING:
    from ...scoring import Convergence

_CLAIMED_ORDERS = {"Laplace": 1, "Tierney-Kadane": 2}


@command("convergence", "exactr convergence examples/linkage.json --plot orders.png")
def convergence(
    file: Annotated[str, argument("FILE", 'JSON: {"b": [...], "G": [[...]], "c": [...]}.')],
    picture: Picture,
    scales: Annotated[
        Text, option("M,M...", "The m's [default: 1,2, then 4,8,16 if quick].")
    ] = None,
    cell: Annotated[int, option("I", "The cell of the ratio, from 0.")] = 0,
    json: AsJson = False,
    encoding: Encoding = None,
) -> None:
    """How the true errors of two approximations fall as b and c are multiplied by m.

    Laplace's method for R should have order 1, an error like 1/m. Tierney and Kadane's should have
    order 2, for the ratio of R's that gives a cell's posterior mean. Each relative error stands
    beside the one that the next term of its expansion predicts.
    """
    sizes = sorted({whole(m, "--scales", 1) for m in (scales or "1,2").split(",")})
    whole(len(sizes), "the number of different --scales", 2)
    with open_arguments(file, ("b", "G", "c"), encoding=encoding) as arguments:
        xr.R(**arguments)  # so that bad arguments are reported as the file has them
        cells = len(vector(arguments["b"], "b", positive))
        chosen = whole(cell, "--cell", 0, cells - 1)
        note_sizes(file, arguments)
        if not scales:
            sizes += takewhile(lambda m: _is_quick(arguments, m), (4, 8, 16))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # noted below
            studies = _studies(arguments, sizes, [int(i == chosen) for i in range(cells)])
    if json:
        records = {name: _record(name, study) for name, study in studies.items()}
        print_json({"scales": sizes, **records})
    else:
        columns = [column for name, study in studies.items() for column in _columns(name, study)]
        header, *rows = zip(["m", *map(str, sizes)], *columns, strict=True)
        print_table(header, rows)
    for name, study in studies.items():
        if study.rounded:
            note(f"{name}: {study._remark()}")
    if picture:
        figure = xr.plots.convergence(studies, _CLAIMED_ORDERS)
        figure.axes[0].set_xlabel("m, the multiple of b and c")
        picture.save(figure)


def _is_quick(arguments: dict[str, Any], m: int) -> bool:
    b, c = ([m * x for x in vector(arguments[key], key, rational)] for key in "bc")
    try:
        return xr.plan(b, arguments["G"], c, digits=30).seconds < 1
    except TooCostly:
        return False


def _studies(arguments: dict[str, Any], sizes: list[int], d: list[int]) -> dict[str, "Convergence"]:
    problem = arguments["b"], arguments["G"], arguments["c"]
    try:
        return {
            "Laplace": xr.scoring.scale_counts(xr.approx.laplace, *problem, sizes),
            "Tierney-Kadane": xr.scoring.scale_counts(xr.approx.tierney_kadane, *problem, sizes, d),
        }
    except TooCostly as error:
        raise TooCostly(f"{error} Smaller --scales cost less.") from None


def _columns(name: str, study: "Convergence") -> list[list[str]]:
    orders = [f"{order:.2f}" if math.isfinite(order) else "" for order in study.orders]
    errors = {f"{name} error": study.errors, "predicted": study.predicted}
    columns = [[title, *(f"{e:.3e}" for e in column)] for title, column in errors.items() if column]
    return [*columns, ["order", "", *orders]]


def _record(name: str, study: "Convergence") -> dict[str, object]:
    record: dict[str, object] = {"claimed_order": _CLAIMED_ORDERS[name]}
    for key in ("errors", "orders", "predicted", "rounded"):
        record[key] = [x if math.isfinite(x) else None for x in getattr(study, key)]
    return record
