"""`exactr sweep`: the largest error of a function over every input of a format."""

import math
import re
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import exactR as xr

from ..display import note, print_line, print_table
from ..options import (
    AsJson,
    Picture,
    Text,
    Texts,
    argument,
    command,
    option,
    read_over,
)
from ..scoring_options import (
    CALL,
    MaxUlps,
    Workers,
    Worst,
    check_limit,
    output_file,
    print_report,
)

if TYPE_CHECKING:
    from ...scoring import Sweep

_KINDS = {
    "nans": "NaN for a number",
    "wrong_infinities": "A wrong or missing infinity",
    "missing_nans": "A number where the formula has no real value",
    "unsettled": "Not settled within the budget",
}


@command("sweep", "exactr sweep 'tanh(x)' --call numpy:tanh --dtype float16", allow_minus=True)
def sweep(
    formula: Annotated[str, argument("FORMULA", "The true function.")],
    call: Annotated[str, CALL],
    workers: Workers,
    picture: Picture,
    dtype: Annotated[str, option("TYPE", "float32, float16 or bfloat16.")] = "float32",
    over: Annotated[Texts, option("X=LOW,HIGH", "Only the inputs in a range.")] = None,
    output: Annotated[Text, output_file("[default: NAME-worst.jsonl]")] = None,
    keep: Annotated[int, option("N", "Rows to write.")] = 10,
    max_ulps: MaxUlps = None,
    worst: Worst = 3,
    json: AsJson = False,
) -> int:
    """Score a function of one variable on every float32, float16 or bfloat16 input.

    The largest error is proved, in ulps: units in the last place. The worst inputs are written as
    a golden table. If a run is interrupted, the same command takes up the inputs that are left.
    The exit status is 1 if the function crashes, and 3 if some input is not settled.
    """
    from ...scoring.native import Crash

    check_limit(max_ulps)
    symbol = re.search(r":(\w+)(:\w+)?$", call)
    output = output or f"{symbol[1] if symbol else 'sweep'}-worst.jsonl"
    ranges = read_over(over) if over else None
    try:
        with redirect_stdout(sys.stderr):  # what it prints is not our result
            found = xr.scoring.sweep(
                call, formula, dtype, ranges, output=output, keep=keep, **asdict(workers)
            )
    except Crash as crash:
        note(f"exactr: {crash}")
        return 1
    if found.resumed:
        note(f"Resumed: {found.resumed:,} inputs were already done.")
    if max_ulps is not None and found._fails(max_ulps):
        status = 1
    elif found.unsettled or (max_ulps is not None and not found.passes(max_ulps)):
        status = 3
    else:
        status = 0
    if json:
        report = {"file": output, **vars(found), "worst_hex": found.worst.hex()}
        del report["_profile"]
        report["largest"] = [each._asdict() for each in found.largest]
        print_report(report | {"passed": None if max_ulps is None else status == 0})
    else:
        _print_sweep(found, worst)
        print_line(f"Wrote the worst inputs to {output}.")
        if max_ulps is not None:
            verdict = {0: "Passed: every", 1: "FAILED: not every", 3: "Not proved that every"}
            print_line(f"{verdict[status]} result is within {max_ulps} ulps.")
    if picture:
        picture.save(xr.plots.error_map(found))
    return status


def _print_sweep(found: "Sweep", worst: int) -> None:
    from ...scoring.native import has_usual_type
    from ...scoring.sweeps.patterns import place

    if shown := found.largest[:worst]:
        header = [found.variable, "error in ulps", "result", "nearest to the truth"]
        cells = ([f"{x:.9g}", f"{ulps:.6g}", f"{y:.9g}", f"{t:.9g}"] for x, y, t, ulps in shown)
        print_table(header, cells)
        print_line()
    name, share = found.variable, found.misrounded / found.inputs
    inputs = f"{found.inputs:,} {found.dtype} inputs"
    print_line(f"{found.function} against {found.formula} on {inputs}.")
    if not math.isnan(found.worst):
        print_line(f"Largest error: {found._error_text()}, at {place(name, found.worst)}.")
    print_line(f"Not correctly rounded: {found.misrounded:,} ({share:.3%}).")
    for kind, words in _KINDS.items():
        if count := getattr(found, kind):
            print_line(f"{words}: {count:,}, first at {place(name, found.examples[kind][0])}.")
    if found.unsigned_zeros:
        print_line(f"Zeros whose sign could not be checked: {found.unsigned_zeros:,}.")
    if has_usual_type(found.function) and share > 0.5 and found.max_ulps > 1000:
        note("Compiled code is called as float f(float); library:symbol:double names another type.")
