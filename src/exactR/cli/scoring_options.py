"""What the commands that test code share: their options, and JSON with special numbers."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from .display import print_json
from .options import Text, option, switch

CALL = option("NAME", "The function: module:function, or a compiled library:symbol.")
Log = Annotated[bool, switch("--log", "The results are logarithms.")]
MaxUlps = Annotated[Text, option("U", "Exit with status 1 if an error is larger.")]
Worst = Annotated[int, typer.Option(min=0, metavar="N", help="Worst cases to show.")]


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


def print_report(report: dict[str, Any]) -> None:
    """Print JSON, with text for the infinities and NaN."""
    from ..scoring.golden.records import json_numbers

    print_json(json_numbers(report))
