"""Recomputing a golden file from the specification that it records."""

import os
from typing import NamedTuple

from ...files.sheets import Sheet, Tabular
from ...number import checkpoint
from ...number.inputs import show
from ...number.types import Path
from .formats import Fields, as_fields, read_records
from .making import compute_rows
from .records import EXACT, RESULT_PARTS, SIGNED_METHODS, record_keys, recorded_in, spec_in
from .sequences import kept
from .spec import Spec

_MOST_LISTED = 100_000  # rows that are missing or hold nothing, of which one says as much as all
# Another version may take another method or word a refusal otherwise. The numbers cannot change.
_FREE_TO_DIFFER = ("label", "method", "reason", "status")


class _VerificationFields(NamedTuple):
    rows: int
    wrong: dict[int, str]
    unchecked: dict[int, str]


class Verification(Tabular, _VerificationFields):
    """The answer of `verify`. It is true if the table holds a result, and each is confirmed.

    Attributes
    ----------
    wrong
        What differs, for each row that does.
    unchecked
        Why a row's result could not be computed again. If the table holds no result at all,
        every row is here.
    empty
        The number of rows that were out of reach when the table was made, and so claim nothing.
    """

    empty = 0

    def __bool__(self) -> bool:
        return not self.wrong and not self.unchecked

    def _title(self) -> str:
        counts = f"{len(self.wrong):,} wrong, {len(self.unchecked):,} unchecked"
        return f"Verification of {self.rows:,} rows: {counts}, {self.empty:,} without a result"

    def _sheet(self) -> Sheet:
        found = {"wrong": self.wrong, "unchecked": self.unchecked}
        rows = ([n, verdict, why] for verdict, each in found.items() for n, why in each.items())
        return Sheet(["row", "verdict", "reason"], rows)


def verify(path: Path, *, jobs: int = 1, scheduler: str | None = None) -> Verification:
    """Recompute every row of a golden file, and compare each input and result.

    Parameters
    ----------
    path
        The file.
    jobs, scheduler
        Where the rows are computed, as for `make`.

    Returns
    -------
    A `Verification`, which is true only if there is a result and every one is confirmed.

    Raises
    ------
    InputError
        If the file is no golden table, or the workers cannot run.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from exactR.scoring.golden import make
    >>> spec = {"function": "betainc", "case": {"a": 2, "b": 3, "x": 0.5}}
    >>> with TemporaryDirectory() as folder:
    ...     made = make(spec, path := f"{folder}/table.jsonl")
    ...     bool(verify(path))
    True
    """
    header, records = read_records(path)
    spec = spec_in(header, os.fspath(path))
    rows, keys = len(spec.cases), record_keys(spec)
    stored = kept(records, rows)
    wrong = dict.fromkeys(range(len(stored), rows)[:_MOST_LISTED], "the row is missing")
    wrong |= dict.fromkeys(range(rows, len(stored))[:_MOST_LISTED], "the spec has no such row")
    unchecked, empty, done = {}, 0, 0
    with compute_rows(spec, [range(min(rows, len(stored)))], jobs, scheduler) as results:
        for part, (computed, _) in results:
            for number, each in zip(part, computed, strict=True):
                fields = as_fields(stored[number])
                fresh = as_fields(dict(zip(keys, each, strict=True)))
                beyond = _beyond_reach(fields, fresh, spec.outputs)
                if difference := _difference(fields, fresh, spec.outputs, beyond):
                    wrong[number] = difference
                elif _refutes_the_fraction(fields, fresh, spec.dtype):
                    wrong[number] = f"{EXACT} is {show(fields[EXACT])}, which is not the value"
                elif _misstates_the_sign(fields, fresh, spec, number):
                    wrong[number] = (
                        f"method is {show(fields['method'])}, which is wrong about whether the "
                        "zero has a sign"
                    )
                elif any(fields[key] and not fresh[key] for key in beyond):
                    unchecked[number] = fresh["reason"] or "no fraction is known to compare with"
                elif spec.outputs[0] in beyond and not fields[spec.outputs[0]]:
                    empty += 1
            done += len(part)
            checkpoint("the golden table", done / rows)
    if not wrong and all(as_fields(row)["status"] == "refused" for row in stored):
        listed = enumerate(stored[:_MOST_LISTED])
        unchecked = {n: f"it holds no result ({row['reason']})" for n, row in listed}
    found = Verification(rows, dict(sorted(wrong.items())), dict(sorted(unchecked.items())))
    found.empty = empty
    return found


def _beyond_reach(fields: Fields, fresh: Fields, outputs: tuple[str, ...]) -> set[str]:
    """Return the fields not to compare: to run out of budget, then or now, proves nothing."""
    missed = [o for o in outputs if _out_of_reach(fresh, o) or _out_of_reach(fields, o)]
    keys = {output + part for output in missed for part in RESULT_PARTS}
    if EXACT in fresh and not (fresh[EXACT] and fields.get(EXACT)):
        keys.add(EXACT)
    return keys


def _out_of_reach(fields: Fields, output: str) -> bool:
    is_empty = not any(fields.get(output + part) for part in RESULT_PARTS)
    return is_empty and fields.get("reason", "").startswith(("too costly", "undecided"))


def _refutes_the_fraction(fields: Fields, fresh: Fields, dtype: str) -> bool:
    """Even where no fraction is known now, the digits may show that the stored one is false."""
    if not fields.get(EXACT):
        return False
    known = fresh if fresh.get("value_digits") else fields
    try:
        return recorded_in(known | {EXACT: fields[EXACT]}, "value", dtype) is None
    except (ValueError, OverflowError):
        return True


def _misstates_the_sign(fields: Fields, fresh: Fields, spec: Spec, number: int) -> bool:
    """The method is free to differ, except in what it says of the sign of a zero."""
    if not fields.get("value_digits") == fresh.get("value_digits") == "0":
        return False
    is_signed = fields["method"] in SIGNED_METHODS
    if spec.has_specials or spec.bulk is None:
        return is_signed != (fresh["method"] in SIGNED_METHODS)
    # A table before version 3 need not give a zero its sign, and can give it only as +0.
    return is_signed and repr(spec.bulk.at_point(spec.cases[number].inputs).value) != "0.0"


def _difference(fields: Fields, fresh: Fields, outputs: tuple[str, ...], beyond: set[str]) -> str:
    for key, text in fresh.items():
        if key not in fields:
            return f"{key} is missing"
        if key not in _FREE_TO_DIFFER and key not in beyond and fields[key] != text:
            return f"{key} is {show(fields[key])}, but should be {show(text)}"
    present = [bool(fields[output]) for output in outputs]
    status = "ok" if all(present) else "partial" if any(present) else "refused"
    if fields["status"] != status:
        return f"status is {show(fields['status'])}, but should be {show(status)}"
    return ""
