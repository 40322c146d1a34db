"""`exactr verify`: recompute a golden table."""

from typing import Annotated

import exactR as xr

from ..display import print_json, print_line
from ..options import (
    AsJson,
    argument,
    command,
)
from ..scorecards import (
    Workers,
)

_ROWS_SHOWN = 10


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
    found = xr.scoring.golden.verify(file, jobs=workers.jobs, scheduler=workers.scheduler)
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
