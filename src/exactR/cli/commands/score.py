"""`exactr score`: the true errors of a program or a Python function over a golden table."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

import typer

import exactR as xr

from ...number import InputError
from ...number.inputs import show
from ..display import note, print_json, print_line, print_table
from ..options import AsJson, add_command, option, switch
from ..plotting import Picture
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...scoring.golden import GoldenTable, Graded, Scorecard

_WIDEST_INPUTS = 100


def score(
    file: Annotated[str, typer.Argument(metavar="GOLDEN", help="A golden file.")],
    reading: Reading,
    picture: Picture,
    results: Annotated[
        str | None, typer.Argument(metavar="[RESULTS]", help="A program's results; - for a pipe.")
    ] = None,
    call: Annotated[str | None, option("MODULE:FUNCTION", "Score this Python function.")] = None,
    log: Annotated[bool, switch("--log", "The results are logarithms.")] = False,
    column: Annotated[str | None, option("NAME", "The column of RESULTS to score.")] = None,
    max_ulps: Annotated[
        str | None, option("U", "Exit with status 1 if an error is larger.")
    ] = None,
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="Worst cases to show.")] = 5,
    over: Annotated[
        str | None, option("X,Y", "The two inputs that --plot maps errors over.")
    ] = None,
    json: AsJson = False,
) -> int:
    """Measure a program's results, or a Python function, against a golden table.

    RESULTS holds one number for each row, in order or beside a column "row": decimal or
    hexadecimal, as text, a table or JSON Lines.
    """
    if (results is None) == (call is None):
        raise InputError("give either RESULTS or --call MODULE:FUNCTION. See --help.")
    if over is not None and not picture:
        raise InputError("--over chooses the axes of a picture, so it needs --plot FILE")
    table = xr.scoring.golden.load(file)
    axes = None if over is None else [name.strip() for name in over.split(",")]
    if axes:
        from ...plots.error_maps import chosen_inputs

        chosen_inputs(table.rows, axes, "--over")  # refuse a wrong name before the scoring
    note(f"Read {len(table.rows):,} rows of {table.function} in {table.dtype} from {file}.")
    if results is None:
        with redirect_stdout(sys.stderr):  # what the function prints is not our result
            card = xr.scoring.golden.score_function(table, _imported(call or ""), log=log)
    else:
        card = _score_file(table, results, reading, log, column)
    failed = None if max_ulps is None else len(card.failures(max_ulps))
    if json:
        print_json(_as_json(card, worst, failed))
    else:
        _print_card(card, worst)
        if failed is not None:
            verdict = (
                f"FAILED: {failed:,} of {len(card.graded):,} rows" if failed else "Passed: no rows"
            )
            print_line(f"{verdict} are over {max_ulps} ulps.")
    if picture:
        picture.save(xr.plots.error_map(card, axes))
    return 1 if failed else 0


def _score_file(
    table: "GoldenTable", path: str, reading: Reading, log: bool, column: str | None
) -> "Scorecard":
    from ...scoring.golden import score_results

    if path.lower().endswith((".json", ".jsonl")):
        return score_results(table, path, log=log, column=column)
    with open_table(path, reading) as results:
        return score_results(table, results, log=log, column=column)


def _imported(name: str) -> Callable[..., Any]:
    sys.path.append(os.getcwd())
    try:
        return resolve_name(name)  # type: ignore[no-any-return]
    except Exception as error:
        raise InputError(
            f"--call {show(name)} must name a function as module:function "
            f"({type(error).__name__}: {error})"
        ) from None


def _print_card(card: "Scorecard", worst: int) -> None:
    shown = card.worst(worst)
    if shown:
        header = ["row", "ulps", "digits", "result", "nearest to the truth", "inputs"]
        print_table(header, map(_cells, shown))
        print_line()
    rounded = sum(entry.score.correctly_rounded for entry in card.graded)
    print_line(
        f"{len(card.graded):,} rows scored: median {card.median_ulps:.3g} ulps, "
        f"worst {card.max_ulps:.3g}; {rounded:,} correctly rounded."
    )
    if card.skipped:
        print_line(f"{card.skipped:,} rows have no true value, and were left out.")
    missing = [entry for entry in card.graded if math.isnan(entry.result)]
    if missing:
        cause = f" ({missing[0].failure})" if missing[0].failure else ""
        print_line(
            f"{len(missing):,} results are NaN, first in row {missing[0].row.number}{cause}."
        )


def _cells(entry: "Graded") -> list[str]:
    inputs = str(entry.row)
    return [
        str(entry.row.number),
        f"{entry.score.ulps:.3g}",
        "all" if entry.score.correctly_rounded else f"{entry.score.correct_digits:.1f}",
        repr(entry.result),
        repr(entry.truth.nearest),
        inputs if len(inputs) <= _WIDEST_INPUTS else inputs[: _WIDEST_INPUTS - 3] + "...",
    ]


def _as_json(card: "Scorecard", worst: int, failed: int | None) -> dict[str, Any]:
    def number(value: float) -> float | str:
        return value if math.isfinite(value) else repr(value)

    return {
        "function": card.function,
        "dtype": card.dtype,
        "scored": len(card.graded),
        "skipped": card.skipped,
        "correctly_rounded": sum(entry.score.correctly_rounded for entry in card.graded),
        "nan": sum(math.isnan(entry.result) for entry in card.graded),
        "median_ulps": number(card.median_ulps),
        "max_ulps": number(card.max_ulps),
        "failed": failed,
        "worst": [
            {
                "row": entry.row.number,
                "label": entry.row.label,
                "inputs": entry.row.inputs,
                "result": number(entry.result),
                "true": entry.truth.digits,
                "ulps": number(entry.score.ulps),
                "relative": number(entry.score.relative),
                "correct_digits": number(entry.score.correct_digits),
                "failure": entry.failure,
            }
            for entry in card.worst(worst)
        ],
    }


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(app, "score", score, "exactr score hyp2f1.jsonl --call scipy.special:hyp2f1")
