"""`exactr golden` and `exactr verify`: write a table of certified test values, and recompute it."""

from dataclasses import asdict
from typing import Annotated

import exactR as xr

from ...number import InputError
from ...number.inputs import counted
from ..display import note, print_json, print_line, print_lines
from ..options import (
    AsJson,
    Encoding,
    Text,
    argument,
    command,
    switch,
)
from ..scoring_options import (
    Workers,
    output_file,
)

_REASONS_SHOWN = 3
_ROWS_SHOWN = 10


@command("golden", "exactr golden examples/hyp2f1.toml -o hyp2f1.jsonl --jobs 2")
def golden(
    workers: Workers,
    spec: Annotated[Text, argument("SPEC", "A TOML file.")] = None,
    output: Annotated[Text, output_file("A .jsonl, .csv, .parquet or .h file.")] = None,
    functions: Annotated[
        bool, switch("--functions", "List the functions that a spec can name.")
    ] = False,
    encoding: Encoding = None,
    json: AsJson = False,
) -> None:
    """Write a table of certified test values for code in any language.

    SPEC gives a function, a formula or an integral, and its inputs as cases, grids or seeded
    samples. If a run is interrupted, the same command takes up the rows that are left.
    """
    if functions:
        listed = xr.scoring.golden.functions()
        if json:
            print_json(listed)
        else:
            print_line("Each function with its inputs: [] marks a list, and ? an optional input.")
            print_lines(f"  {name}({', '.join(inputs)})" for name, inputs in listed.items())
        return
    if spec is None or output is None:
        raise InputError("give a SPEC and -o FILE, or --functions. See --help.")
    made = xr.scoring.golden.make(spec, output, encoding=encoding, **asdict(workers))
    if made.resumed:
        note(f"Resumed: {made.resumed:,} rows were already done.")
    for number, reason in list(made.refused.items())[:_REASONS_SHOWN]:
        note(f"Row {number}: {reason}")
    if json:
        print_json({"file": output, **made._asdict()})
    else:
        refused = f" ({len(made.refused):,} refused in whole or part)" if made.refused else ""
        print_line(f"Wrote {counted(made.rows, 'row')} of {made.function} to {output}{refused}.")


@command("verify", "exactr verify hyp2f1.jsonl")
def verify(
    file: Annotated[str, argument("FILE", "A golden file.")],
    workers: Workers,
    json: AsJson = False,
) -> int:
    """Recompute a golden table, and compare every input and result.

    The exit status is 1 if a row is wrong, and 3 if one cannot be checked within the budget
    or the table holds no result.
    """
    found = xr.scoring.golden.verify(file, **asdict(workers))
    if json:
        print_json({"verified": bool(found), **found._asdict(), "empty": found.empty})
    elif found and found.empty:
        confirmed = f"{found.rows - found.empty:,} rows of {file} are confirmed"
        print_line(f"{confirmed}; the other {found.empty:,} hold no result.")
    elif found:
        print_line(f"All {found.rows:,} rows of {file} are confirmed.")
    else:
        for number, problem in [*found.wrong.items(), *found.unchecked.items()][:_ROWS_SHOWN]:
            print_line(f"Row {number}: {problem}")
        print_line(
            f"Of {found.rows:,} rows: {len(found.wrong):,} wrong, "
            f"{len(found.unchecked):,} unchecked."
        )
    return 1 if found.wrong else 3 if found.unchecked else 0
