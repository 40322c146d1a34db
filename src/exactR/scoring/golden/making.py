"""From a specification to a golden file, with its rows computed in bulk where that decides them."""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from ...files import atomic_write
from ...files.limits import MAX_FILE_BYTES
from ...files.sheets import Sheet, Tabular
from ...number import Certified, ExactRError, InputError, TooCostly, Undecided, rational_value
from ...number.errors import AmbiguousSpelling, BrokenAssumption
from ...number.inputs import MAX_DIGITS, counted
from ...number.rationals import rational_bits
from ...number.refinement import bits_for_digits
from ...number.resources import current_budget
from ...number.rounding import FORMATS, as_text
from ...number.types import Path
from ..journal import journal_for
from ..recorded import NOT_FINITE, Recorded, enclosure_of
from ..workers import Death, Finished, compute, cut, quiet_budget, restart_watchdog
from .blocks import Case
from .formats import Format, format_of
from .records import (
    EXACT,
    SIGNED_METHODS,
    UNSIGNED_LIMIT,
    Record,
    header_of,
    input_fields,
    record_keys,
    refused_record,
    result_fields,
)
from .spec import Spec, read_spec

_ROWS_A_PART = 16  # tuned: more hide the cost of sending, and share the work less evenly
_BULK_ROWS_A_PART = 2048  # tuned: likewise, for a formula, whose rows are cheaper
_SECONDS_A_PART = 1.0  # tuned: a slow part is handed in early, since a kill would lose all of it
_MOST_BULK_DIGITS = 300  # tuned: beyond, the digits cost more than a `Certified` does
_FRACTION_DIGITS = 335  # tuned: a table of any length may hold fractions so long


class _MadeFields(NamedTuple):
    function: str
    rows: int
    resumed: int
    refused: dict[int, str]


class Made(Tabular, _MadeFields):
    """How many `rows` were written, how many `resumed`, and the reason for each one `refused`."""

    __slots__ = ()

    def _title(self) -> str:
        return f"Made {counted(self.rows, 'row')} of {self.function}: {len(self.refused):,} refused"

    def _sheet(self) -> Sheet:
        return Sheet(["row", "reason"], self.refused.items())


def make(
    spec: Path | Mapping[str, Any],
    output: Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    encoding: str | None = None,
) -> Made:
    """Write a golden table. After an interruption, the same call takes up the rows that are left.

    Parameters
    ----------
    spec
        A TOML file, or a dictionary of the same shape.
    output
        The file, whose ending picks the format: .jsonl, .csv, .parquet or .h.
    jobs, scheduler
        The number of processes that compute the rows, or the address of a Dask cluster. The
        bytes are the same either way.
    encoding
        That of the TOML file, if it is not UTF-8.

    Returns
    -------
    `Made`, with the reason for each row that was refused.

    Raises
    ------
    InputError
        If the specification is faulty, the file cannot be written, or the workers cannot run.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> spec = {"function": "betainc", "grid": {"a": [1, 2], "b": 3, "x": [0.25, 0.5]}}
    >>> with TemporaryDirectory() as folder:
    ...     make(spec, f"{folder}/table.jsonl").rows
    4
    """
    checked = read_spec(spec, encoding)
    form = writable_format(output)
    form.check(checked)
    _require_room(checked, output)
    header, keys, rows = header_of(checked), record_keys(checked), len(checked.cases)
    refused: dict[int, str] = {}

    def in_order() -> Iterator[list[Record]]:
        for fields, _ in journal:
            records = [dict(zip(keys, each, strict=True)) for each in fields]
            for record in records:
                if record["status"] != "ok":
                    refused[record["row"]] = sys.intern(record["reason"])
            yield records

    with journal_for(output, header) as journal:
        needs_version_3 = any(is_new for _, is_new in journal)
        with compute_rows(
            checked, list(journal.missing([range(rows)])), jobs, scheduler
        ) as results:
            for part, result in results:
                journal.keep(part, result, "the golden table", rows)
                needs_version_3 |= result[1]
        if needs_version_3:
            header["version"] = 3
        with atomic_write(output) as file:
            form.write(file, header, checked, in_order())
    return Made(checked.title, rows, journal.resumed, refused)


def writable_format(output: Path) -> Format:
    """Return the format of a file to come, and refuse a place that cannot take it."""
    form = format_of(output)
    if os.path.isdir(output):
        raise InputError(f"cannot write {os.fspath(output)}: it is a folder")
    if not os.access(os.path.dirname(output) or ".", os.W_OK):
        raise InputError(f"cannot write {os.fspath(output)}: its folder is missing or read-only")
    return form


def _require_room(spec: Spec, output: Path) -> None:
    """Refuse a table that would fill the disk, by a low guess at its size and its journal's."""
    numbers = sum(rows * _size(list(case.inputs.values())) for case, rows in spec.cases.firsts)
    needed = 8 * numbers + 6 * spec.digits * len(spec.outputs) * len(spec.cases)
    free = shutil.disk_usage(os.path.dirname(output) or ".").free
    if needed > free and not os.path.exists(f"{os.fspath(output)}.partial"):
        raise TooCostly(
            f"{len(spec.cases):,} rows need over {needed / 1e9:.3g} GB while they are written, "
            f"and the disk has {free / 1e9:.3g} GB free"
        )


def _size(value: Any) -> int:
    return max(sum(map(_size, value)), 1) if isinstance(value, list) else 1


def compute_rows(
    spec: Spec, spans: Sequence[range], jobs: object, scheduler: object
) -> AbstractContextManager[Finished]:
    """Start computing some rows, with `Recorder` as the work."""
    most = _BULK_ROWS_A_PART if spec.bulk else _ROWS_A_PART
    workers = max(jobs, 1) if isinstance(jobs, int) else 1
    size = min(max(len(spec.cases) // (8 * workers), 1), most)  # many parts for each worker
    return compute(Recorder(spec), cut(spans, size), jobs, scheduler, isolated=True)


class Recorder:
    """The `Work` of a golden table.

    Its result for some rows is the list of each record's fields, and whether any needs version 3.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec, self._limits = spec, current_budget()
        room = max(MAX_FILE_BYTES // 4 // len(spec.cases), _FRACTION_DIGITS)
        self._longest_fraction = min(MAX_DIGITS, room)  # in digits

    def __call__(self, part: range) -> tuple[range, Any]:
        started, size, records = time.process_time(), 1, list[Record]()
        with quiet_budget(self._limits):
            while batch := part[len(records) :][:size]:
                records += self._records(self._spec.cases[batch.start : batch.stop])
                if (spent := time.process_time() - started) > _SECONDS_A_PART:
                    break
                affordable = len(records) * _SECONDS_A_PART / (spent + 1e-3)
                size = min(8 * len(records), 1 + int(affordable))
        return part[: len(records)], self._packed(records)

    def lost(self, number: int, death: Death) -> Any:
        """Return the result for a row that kills its worker."""
        reason = f"too costly: the worker that tried it {death.cause}"
        return self._packed([refused_record(self._spec, self._spec.cases[number], reason)])

    def _packed(self, records: list[Record]) -> Any:
        return [list(record.values()) for record in records], _need_version_3(self._spec, records)

    def _records(self, cases: list[Case]) -> list[Record]:
        restart_watchdog()
        in_bulk = bulk_results(self._spec, [case.inputs for case in cases])
        verdict = {"method": "formula", "status": "ok", "reason": ""}
        return [
            {**input_fields(self._spec, case), **fields, **verdict}
            if fields
            else self._computed(case)
            for case, fields in zip(cases, in_bulk, strict=True)
        ]

    def _computed(self, case: Case) -> Record:
        spec = self._spec
        record = refused_record(spec, case)
        try:
            restart_watchdog()
            value, rule = value_at(spec, case.inputs)
            for output in spec.outputs:
                restart_watchdog()
                true = recorded_as(output, value, spec)
                record |= result_fields(output, true.nearest, true.digits, true.enclosure())
                if rule and output == "value" and true.digits == "0" and not true.is_signed:
                    rule = UNSIGNED_LIMIT
                record |= {"method": rule or Certified(value).method, "status": "partial"}
                if spec.exact and output == "value" and true.digits not in NOT_FINITE:
                    record |= self._fraction(Certified(value))
        except BrokenAssumption:
            raise
        except ExactRError as error:
            return record | {"reason": _reason(error)}
        except Exception as error:  # a fault of ours, or a lack of memory, costs this row alone
            return record | {"reason": _reason(Undecided(f"{type(error).__name__}: {error}"[:200]))}
        return record | {"status": "ok"}

    def _fraction(self, value: Certified) -> Record:
        restart_watchdog()
        try:
            fraction = rational_value(value)
        except TooCostly as error:
            return {"reason": f"no fraction: {_reason(error)}"}
        except ExactRError:
            return {}
        if rational_bits(fraction) > 3 * self._longest_fraction:
            digits = self._longest_fraction * 9 // 10
            return {"reason": f"no fraction: it has over {digits:,} digits"}
        return {EXACT: str(fraction)}


def bulk_results(spec: Spec, points: list[dict[str, Any]]) -> list[Record | None]:
    """Return the fields of the results at each point, or None where one ball does not do."""
    if (bulk := spec.bulk) is None or spec.exact or spec.digits > _MOST_BULK_DIGITS:
        return [None] * len(points)
    from ...formulas.bulk import logarithms, round_balls, round_digits

    found: list[Record | None] = [{} for _ in points]
    bits = bits_for_digits(spec.digits)
    balls = bulk.passes(bits)[0]([[point[name] for point in points] for name in bulk.names])
    for output in spec.outputs:
        if output == "log":
            balls = logarithms(balls, bits)
        floats, are_decided = round_balls(balls, FORMATS[spec.dtype])
        rounded = zip(floats.tolist(), are_decided, round_digits(balls, spec.digits), strict=True)
        for i, (nearest, is_decided, digits) in enumerate(rounded):
            if not is_decided or digits is None or (fields := found[i]) is None:
                found[i] = None
            else:
                fields |= result_fields(output, nearest, as_text(digits), enclosure_of(digits))
    return found


def value_at(spec: Spec, inputs: dict[str, Any]) -> tuple[Certified | float, str]:
    """Return the value at one point, and the rule for special numbers that gave it, if any."""
    if spec.bulk is not None and spec.has_specials:
        return spec.bulk.at_point(inputs)
    return spec.function(inputs), ""


def recorded_as(output: str, value: Certified | float, spec: Spec) -> Recorded:
    """Return the record of a value or of its logarithm. A float is a special number."""
    if isinstance(value, float) and (output == "value" or not value <= 0):
        return Recorded("0" if value == 0 else repr(value), value, spec.dtype, is_signed=True)
    true = Certified(value)
    return Recorded.of(true.log() if output == "log" else true, spec.dtype, spec.digits)


def _need_version_3(spec: Spec, records: list[Record]) -> bool:
    if any(record["method"] in (*SIGNED_METHODS[1:], UNSIGNED_LIMIT) for record in records):
        return True
    keys = [f"{p.name}_hex" for p in spec.parameters if not p.is_whole]
    inputs = [record[key] for key in keys for record in records]
    # A value that overflows or underflows is nothing new.
    zeros = [record["value_hex"] for record in records if record.get("value_digits") == "0"]
    hexadecimals = str(inputs + zeros)
    return any(special in hexadecimals for special in ("inf", "nan", "-0x0.0p"))


def _reason(error: ExactRError) -> str:
    message = " ".join(str(error).split())
    if isinstance(error, TooCostly):
        return f"too costly: {message}"
    if not isinstance(error, Undecided | AmbiguousSpelling):
        return f"invalid: {message}"
    if "exactly zero or a tie" in message:  # the rest tells how far the clock let it get
        message = "the value may be exactly zero or a tie, and no exact form settles that"
    return f"undecided: {message}"
