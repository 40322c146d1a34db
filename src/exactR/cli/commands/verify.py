"""`exactr verify`: recompute a golden table."""

from typing import Annotated

import typer

from ..display import print_json, print_line
from ..options import add_command
from ..workers import Workers

_ROWS_SHOWN = 10


def register(app: typer.Typer) -> None:
    """Add the command."""
    add_command(app, "verify", run, "exactr verify hyp2f1.jsonl")


def run(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A golden file.")],
    workers: Workers,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> int:
    """Recompute a golden table, and compare every input and result.

    The exit status is 1 if a row is wrong, and 3 if one cannot be checked within the budget.
    """
    from ...scoring import golden

    found = golden.verify(file, jobs=workers.jobs, scheduler=workers.scheduler)
    if json:
        print_json({"verified": bool(found), **found._asdict()})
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
