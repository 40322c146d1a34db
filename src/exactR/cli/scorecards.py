"""What the commands that test code share: their options, and a scorecard as text or JSON."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .display import print_json, print_line, print_lines, print_table
from .options import Text, option, switch

if TYPE_CHECKING:
    from ..scoring.golden import Graded, Scorecard

CALL = option("NAME", "The function: module:function, or a compiled library:symbol.")
Log = Annotated[bool, switch("--log", "The results are logarithms.")]
MaxUlps = Annotated[Text, option("U", "Exit with status 1 if an error is larger.")]
Worst = Annotated[int, typer.Option(min=0, metavar="N", help="Worst cases to show.")]

_WIDTH = 100


@dataclass(frozen=True)
class Workers:
    """Processes on this machine, or a cluster."""

    jobs: Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Processes to use.")] = 1
    scheduler: Annotated[Text, option("ADDRESS", "Use the Dask cluster at this address.")] = None


def output_file(text: str) -> Any:
    """Declare the option that names the golden table to write."""
    return typer.Option("--output", "-o", metavar="FILE", help=text)


def check_limit(max_ulps: str | None) -> None:
    """Refuse a faulty --max-ulps before the work, and not after it."""
    from ..scoring.accuracy import ulp_limit

    if max_ulps is not None:
        ulp_limit(max_ulps)


def print_rows(entries: list["Graded"]) -> None:
    """Print some rows' errors, and under them their inputs."""
    if not entries:
        return
    header = ["row", "error in ulps", "right digits", "result", "nearest to the truth"]
    print_table(header, map(_cells, entries))
    print_line()
    for entry in entries:
        print_wrapped(f"Row {entry.row.number}: {entry.row}")
    print_line()


def print_wrapped(text: str) -> None:
    """Print a long remark on a few lines."""
    lines = textwrap.wrap(text, _WIDTH, subsequent_indent="  ", max_lines=5, break_on_hyphens=False)
    print_lines(lines)


def print_verdict(card: "Scorecard", failed: int | None, max_ulps: str | None) -> None:
    """Print whether the rows are within --max-ulps, if that was asked."""
    if failed is not None:
        verdict = f"FAILED: {failed:,} of {len(card.graded):,}" if failed else "Passed: no"
        print_line(f"{verdict} rows are over {max_ulps} ulps.")


def card_json(card: "Scorecard", worst: int, failed: int | None) -> dict[str, Any]:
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


def print_report(report: dict[str, Any]) -> None:
    """Print JSON, with text for the infinities and NaN."""
    from ..scoring.golden.records import json_numbers

    print_json(json_numbers(report))


def _cells(entry: "Graded") -> list[str]:
    return [
        str(entry.row.number),
        f"{entry.score.ulps:.3g}",
        "all" if entry.score.correctly_rounded else f"{entry.score.correct_digits:.1f}",
        repr(entry.result),
        repr(entry.truth.nearest),
    ]
