"""Recomputing a golden file from the specification that it records."""

import os
from contextlib import closing
from typing import NamedTuple

from ...number import checkpoint
from ...number.inputs import show
from .formats import Fields, as_fields, read_fields
from .records import RESULT_PARTS, Recorder, spec_in
from .workers import compute

# Another version may take another method or word a refusal otherwise. The numbers cannot change.
_FREE_TO_DIFFER = ("label", "method", "reason", "status")


class Verification(NamedTuple):
    """What is `wrong` in each row that differs, and why any row is `unchecked` on this budget."""

    rows: int
    wrong: dict[int, str]
    unchecked: dict[int, str]

    def __bool__(self) -> bool:
        return not self.wrong and not self.unchecked


def verify(
    path: str | os.PathLike[str], *, jobs: int = 1, scheduler: str | None = None
) -> Verification:
    """Recompute every row of a golden file; the answer is true if all are confirmed."""
    header, stored = read_fields(path)
    spec = spec_in(header, os.fspath(path))
    rows = len(spec.cases)
    wrong = dict.fromkeys(range(len(stored), rows), "the row is missing")
    wrong |= dict.fromkeys(range(rows, len(stored)), "the spec has no such row")
    unchecked = {}
    with closing(compute(Recorder.of(spec), spec.cases[: len(stored)], jobs, scheduler)) as records:
        for done, record in enumerate(records, 1):
            number, fresh = record["row"], as_fields(record)
            fields = stored[number]
            # Running out of budget, then or now, proves nothing about a result.
            beyond = {
                output
                for output in spec.outputs
                if _out_of_reach(fresh, output) or _out_of_reach(fields, output)
            }
            if difference := _difference(fields, fresh, spec.outputs, beyond):
                wrong[number] = difference
            elif any(fields[output] and not fresh[output] for output in beyond):
                unchecked[number] = fresh["reason"]
            checkpoint("the golden table", done / rows)
    return Verification(rows, dict(sorted(wrong.items())), dict(sorted(unchecked.items())))


def _out_of_reach(fields: Fields, output: str) -> bool:
    is_empty = not any(fields.get(output + part) for part in RESULT_PARTS)
    return is_empty and fields.get("reason", "").startswith(("too costly", "undecided"))


def _difference(fields: Fields, fresh: Fields, outputs: tuple[str, ...], beyond: set[str]) -> str:
    skipped = {*_FREE_TO_DIFFER, *(output + part for output in beyond for part in RESULT_PARTS)}
    for key, text in fresh.items():
        if key not in fields:
            return f"{key} is missing"
        if key not in skipped and fields[key] != text:
            return f"{key} is {show(fields[key])}, but should be {show(text)}"
    present = [bool(fields[output]) for output in outputs]
    status = "ok" if all(present) else "partial" if any(present) else "refused"
    if fields["status"] != status:
        return f"status is {show(fields['status'])}, but should be {show(status)}"
    return ""
