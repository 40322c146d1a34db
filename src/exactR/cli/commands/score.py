"""`exactr score` and `exactr hunt`: true errors on a golden table, and a search for the worst."""

import math
import sys
import textwrap
from contextlib import redirect_stdout
from decimal import ROUND_FLOOR, Context
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import exactR as xr

from ...number import InputError
from ...number.inputs import counted, show
from ..display import note, print_line, print_lines, print_table
from ..options import (
    AsJson,
    Encoding,
    Picture,
    Text,
    argument,
    command,
    option,
)
from ..reading import Reading
from ..scoring_options import CALL, Log, MaxUlps, Worst, check_limit, output_file, print_report

if TYPE_CHECKING:
    from ...scoring.golden import Graded, Hunt, Scorecard

_WIDTH = 100


@command("score", "exactr score hyp2f1.jsonl --call scipy.special:hyp2f1")
def score(
    file: Annotated[str, argument("GOLDEN", "A golden file.")],
    reading: Reading,
    picture: Picture,
    results: Annotated[Text, argument("[RESULTS]", "A program's results; - for a pipe.")] = None,
    call: Annotated[Text, CALL] = None,
    log: Log = False,
    column: Annotated[Text, option("NAME", "The column of RESULTS to score.")] = None,
    max_ulps: MaxUlps = None,
    worst: Worst = 5,
    over: Annotated[
        Text, option("X,Y", "The input, or the two, that --plot draws errors over.")
    ] = None,
    json: AsJson = False,
) -> int:
    """Measure a program's results, or a function, against a golden table.

    RESULTS holds one number for each row, in order or beside a column "row": as C, Fortran, R,
    Julia or MATLAB print them, or as a table or JSON Lines. An ulp is a unit in the last place.
    """
    if (results is None) == (call is None):
        raise InputError("give either RESULTS or --call NAME. See --help.")
    if over is not None and not picture:
        raise InputError("--over chooses the axes of a picture, so it needs --plot FILE")
    check_limit(max_ulps)
    golden = xr.scoring.golden
    table = golden.load(file)
    axes = None if over is None else [name.strip() for name in over.split(",")]
    if axes:
        from ...plots.error_maps import chosen_inputs

        chosen_inputs(table.rows, axes, "--over")  # refuse a wrong name before the scoring
    note(
        f"Read {counted(len(table.rows), 'row')} of {table.function} in {table.dtype} from {file}."
    )
    if results is None:
        with redirect_stdout(sys.stderr):  # what the function prints is not our result
            card = golden.score_function(table, call or "", log=log)
    else:
        options = reading.options()
        card = golden.score_results(table, results, log=log, column=column, options=options)
    failed = None if max_ulps is None else len(card._failing(max_ulps))
    if json:
        print_report(_card_json(card, worst, failed))
    else:
        _print_rows(card.worst(worst))
        _print_summary(card)
        _print_verdict(card, failed, max_ulps)
    if picture:
        picture.save(xr.plots.error_map(card, axes))
    return 1 if failed else 0


def _print_summary(card: "Scorecard") -> None:
    rounded = card._figures.are_nearest.sum()
    column = "" if card.column is None else f" from {show(card.column)}"
    print_line(
        f"{counted(len(card.graded), 'row')} scored{column}: median {card.median_ulps:.3g} ulps, "
        f"worst {card.max_ulps:.3g}; {rounded:,} correctly rounded."
    )
    if card.skipped:
        print_line(f"{card.skipped:,} rows have no true value, and were left out.")
    if missing := card._wrong_nans():
        first = card.graded[missing[0]]
        cause = f" ({first.failure})" if first.failure else ""
        print_line(f"{len(missing):,} results are NaN, first in row {first.row.number}{cause}.")
    for text in card.notes:
        _print_wrapped(f"Note: {text}.")


@command("hunt", "exactr hunt examples/hyp2f1_wide.toml --call scipy.special:hyp2f1")
def hunt(
    spec: Annotated[str, argument("SPEC", "A TOML file with ranges.")],
    call: Annotated[str, CALL],
    output: Annotated[Text, output_file("[default: SPEC's name-worst.jsonl]")] = None,
    tries: Annotated[int, option("N", "Points to try.")] = 2000,
    seed: Annotated[int, option("N", "The same seed gives the same search.")] = 0,
    keep: Annotated[int, option("N", "Rows to write.")] = 10,
    log: Log = False,
    max_ulps: MaxUlps = None,
    worst: Worst = 3,
    encoding: Encoding = None,
    json: AsJson = False,
) -> int:
    """Search a spec's ranges for the inputs on which a function is worst.

    They are written as a golden table. The largest error is a lower bound on the tolerance that
    the function needs, in ulps: units in the last place. --seconds limits the whole search.
    """
    check_limit(max_ulps)
    output = output or f"{Path(spec).stem.lstrip('-') or 'spec'}-worst.jsonl"
    with redirect_stdout(sys.stderr):  # what the function prints is not our result
        found = xr.scoring.golden.hunt(
            spec, call, output, tries=tries, seed=seed, keep=keep, log=log, encoding=encoding
        )
    failed = None if max_ulps is None else len(found.card.failures(max_ulps))
    if json:
        own = {key: getattr(found, key) for key in ("least_ulps", "tried", "broken", "out_of_time")}
        card = _card_json(found.card, worst, failed)
        print_report({"file": output, **card, **own, "skipped": found.skipped})
    else:
        _print_hunt(found, output, worst)
        _print_verdict(found.card, failed, max_ulps)
    return 1 if failed else 0


def _print_hunt(found: "Hunt", output: str, worst: int) -> None:
    ranked = found.card.worst(len(found.card.graded))
    broken = [entry for entry in ranked if entry.score.ulps == math.inf]
    _print_rows([*ranked[len(broken) :][:worst], *broken[: min(worst, 1)]])
    ending = ", until time ran out (--seconds)" if found.out_of_time else ""
    skipped = f"; {found.skipped:,} more have no true value to go by" if found.skipped else ""
    print_line(f"Tried {found.tried:,} points{ending}{skipped}.")
    print_line(f"Wrote the worst {len(ranked):,} to {output}.")
    if len(broken) < len(ranked):
        least = Context(prec=3, rounding=ROUND_FLOOR).create_decimal_from_float(found.least_ulps)
        print_line(f"The tolerance must be at least {float(least):g} ulps; worse inputs may exist.")
    if broken:
        cause = f" ({broken[0].failure})" if broken[0].failure else ""
        _print_wrapped(
            f"At {found.broken:,} points the result is NaN or out of range{cause}, which no "
            "tolerance passes."
        )


def _print_rows(entries: list["Graded"]) -> None:
    """Print some rows' errors, and under them their inputs."""
    if not entries:
        return
    header = ["row", "error in ulps", "right digits", "result", "nearest to the truth"]
    cells = []
    for row, result, truth, score, _ in entries:
        digits = "all" if score.correctly_rounded else f"{score.correct_digits:.1f}"
        cells.append(
            [str(row.number), f"{score.ulps:.3g}", digits, repr(result), repr(truth.nearest)]
        )
    print_table(header, cells)
    print_line()
    for entry in entries:
        _print_wrapped(f"Row {entry.row.number}: {entry.row}")
    print_line()


def _print_wrapped(text: str) -> None:
    """Print a long remark on a few lines."""
    lines = textwrap.wrap(text, _WIDTH, subsequent_indent="  ", max_lines=5, break_on_hyphens=False)
    print_lines(lines)


def _print_verdict(card: "Scorecard", failed: int | None, max_ulps: str | None) -> None:
    """Print whether the rows are within --max-ulps, if that was asked."""
    if failed is not None:
        verdict = f"FAILED: {failed:,} of {len(card.graded):,}" if failed else "Passed: no"
        print_line(f"{verdict} rows are over {max_ulps} ulps.")


def _card_json(card: "Scorecard", worst: int, failed: int | None) -> dict[str, Any]:
    """Return the card's figures, and its worst rows."""
    return {
        "function": card.function,
        "dtype": card.dtype,
        "column": card.column,
        "scored": len(card.graded),
        "skipped": card.skipped,
        "correctly_rounded": int(card._figures.are_nearest.sum()),
        "nan": len(card._wrong_nans()),
        "median_ulps": card.median_ulps,
        "max_ulps": card.max_ulps,
        "failed": failed,
        "notes": list(card.notes),
        "worst": [
            {
                "row": entry.row.number,
                "label": entry.row.label,
                "inputs": entry.row.inputs,
                "result": entry.result,
                "true": entry.truth.digits,
                "ulps": entry.score.ulps,
                "relative": entry.score.relative,
                "correct_digits": entry.score.correct_digits,
                "failure": entry.failure,
            }
            for entry in card.worst(worst)
        ],
    }
