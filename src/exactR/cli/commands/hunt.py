"""`exactr hunt`: search for the inputs on which a function is worst."""

import math
import sys
from contextlib import redirect_stdout
from decimal import ROUND_FLOOR, Context
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import exactR as xr

from ..display import print_line
from ..options import (
    AsJson,
    Encoding,
    Text,
    argument,
    command,
    option,
)
from ..scorecards import (
    CALL,
    Log,
    MaxUlps,
    Worst,
    card_json,
    check_limit,
    output_file,
    print_report,
    print_rows,
    print_verdict,
    print_wrapped,
)

if TYPE_CHECKING:
    from ...scoring.golden import Hunt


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
        card = card_json(found.card, worst, failed)
        print_report({"file": output, **card, **own, "skipped": found.skipped})
    else:
        _print_hunt(found, output, worst)
        print_verdict(found.card, failed, max_ulps)
    return 1 if failed else 0


def _print_hunt(found: "Hunt", output: str, worst: int) -> None:
    ranked = found.card.worst(len(found.card.graded))
    broken = [entry for entry in ranked if entry.score.ulps == math.inf]
    print_rows([*ranked[len(broken) :][:worst], *broken[: min(worst, 1)]])
    ending = ", until time ran out (--seconds)" if found.out_of_time else ""
    skipped = f"; {found.skipped:,} more have no true value to go by" if found.skipped else ""
    print_line(f"Tried {found.tried:,} points{ending}{skipped}.")
    print_line(f"Wrote the worst {len(ranked):,} to {output}.")
    if len(broken) < len(ranked):
        least = Context(prec=3, rounding=ROUND_FLOOR).create_decimal_from_float(found.least_ulps)
        print_line(f"The tolerance must be at least {float(least):g} ulps; worse inputs may exist.")
    if broken:
        cause = f" ({broken[0].failure})" if broken[0].failure else ""
        print_wrapped(
            f"At {found.broken:,} points the result is NaN or out of range{cause}, which no "
            "tolerance passes."
        )
