"""`exactr golden`: a table of certified test values from a small specification."""

from typing import Annotated

import typer

import exactR as xr

from ...number import InputError
from ...number.inputs import counted
from ..display import note, print_json, print_line
from ..options import AsJson, Encoding, add_command, switch
from ..workers import Workers

_REASONS_SHOWN = 3


def golden(
    workers: Workers,
    spec: Annotated[str | None, typer.Argument(metavar="SPEC", help="A TOML file.")] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .jsonl, .csv, .parquet or .h file."),
    ] = None,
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
        _list_functions(xr.scoring.golden.functions(), json)
        return
    if spec is None or output is None:
        raise InputError("give a SPEC and -o FILE, or --functions. See --help.")
    made = xr.scoring.golden.make(
        spec, output, jobs=workers.jobs, scheduler=workers.scheduler, encoding=encoding
    )
    if made.resumed:
        note(f"Resumed: {made.resumed:,} rows were already done.")
    for number, reason in list(made.refused.items())[:_REASONS_SHOWN]:
        note(f"Row {number}: {reason}")
    if json:
        print_json({"file": output, **made._asdict()})
    else:
        refused = f" ({len(made.refused):,} refused in whole or part)" if made.refused else ""
        print_line(f"Wrote {counted(made.rows, 'row')} of {made.function} to {output}{refused}.")


def _list_functions(functions: dict[str, list[str]], json: bool) -> None:
    if json:
        print_json(functions)
    else:
        print_line("Each function with its inputs: [] marks a list, and ? an optional input.")
        for name, inputs in functions.items():
            print_line(f"  {name}({', '.join(inputs)})")


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(
        app, "golden", golden, "exactr golden examples/hyp2f1.toml -o hyp2f1.jsonl --jobs 2"
    )
