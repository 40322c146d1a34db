"""`exactr score`: the true errors of a program or a function over a golden table."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import exactR as xr

from ...number import InputError
from ...number.inputs import counted, show
from ..display import note, print_line
from ..options import (
    AsJson,
    Picture,
    Text,
    argument,
    command,
    option,
)
from ..reading import Reading
from ..scorecards import (
    CALL,
    Log,
    MaxUlps,
    Worst,
    card_json,
    check_limit,
    print_report,
    print_rows,
    print_verdict,
    print_wrapped,
)

if TYPE_CHECKING:
    from ...scoring.golden import Scorecard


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
        print_report(card_json(card, worst, failed))
    else:
        print_rows(card.worst(worst))
        _print_summary(card)
        print_verdict(card, failed, max_ulps)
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
        print_wrapped(f"Note: {text}.")
