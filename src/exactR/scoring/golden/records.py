"""A golden table's header and flat records: their stored form, and how each is computed."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import exactR

from ...files import read_text
from ...files.limits import MAX_FILE_BYTES
from ...number import (
    Certified,
    ExactRError,
    InputError,
    TooCostly,
    Undecided,
    budget,
    rational_value,
)
from ...number.errors import AmbiguousSpelling, BrokenAssumption
from ...number.inputs import MAX_DIGITS, show
from ...number.rationals import rational_bits
from ...number.refinement import bits_for_digits
from ...number.resources import current_budget, observed_by
from ...number.rounding import FORMATS, as_text
from ..journal import library_versions
from ..recorded import NOT_FINITE, Recorded, enclosure_of
from ..workers import Death, cut, restart_watchdog
from .blocks import Case
from .spec import VERSION, Spec, checked_spec

if TYPE_CHECKING:
    from ...formulas.bulk import BulkFormula

FORMAT = "exactR golden table"
RESULT_PARTS = ("", "_hex", "_digits", "_low", "_high")
EXACT = "value_exact"
# The methods whose zeros have a sign. Version 3 brought the last two.
SIGNED_METHODS = ("signed zero", "limit", "Annex F")

_ROWS_A_PART = 2048, 16  # tuned: for formulas and others; more hide the cost of sending, and lag
_SECONDS_A_PART = 1.0  # tuned: a slow part is handed in early, since a kill would lose all of it
_MOST_BULK_DIGITS = 300  # tuned: beyond, the digits cost more than a `Certified` does
_FRACTION_DIGITS = 335  # tuned: a table of any length may hold fractions so long
_LARGE_FILE_BYTES = 2**24  # tuned: up to here, any encoding or compression is worth the memory

Record = dict[str, Any]


def header_of(spec: Spec) -> Record:
    """Return what a file says of itself. It holds no time, path or job count."""
    limits = current_budget()
    return {
        "format": FORMAT,
        "version": spec.version,
        "function": spec.subject.title,
        "dtype": spec.dtype,
        "rows": len(spec.cases),
        "spec": spec.content,
        "budget": {"seconds": repr(limits.seconds), "memory": repr(limits.memory)},
        "libraries": library_versions(),
    }


def spec_in(header: object, source: str) -> Spec:
    """Return the specification that a file's header records."""
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"{source} is not a golden table; `exactr golden` makes one")
    said = f"{source} is in version {show(header.get('version'))} of the format"
    if type(header.get("version")) is str:
        raise InputError(f"{said}, which should be a number and not text")
    if header.get("version") not in range(1, VERSION + 1):
        raise InputError(f"{said}, and this exactR reads up to version {VERSION}")
    spec = checked_spec(header.get("spec"), source, has_specials=header["version"] >= 3)
    if header["version"] not in (spec.version, 3):
        raise InputError(f"{said}, but its spec is of version {spec.version}")
    return spec


def is_large(path: str) -> bool:
    """Tell whether a file is better read piece by piece."""
    return os.path.isfile(path) and os.path.getsize(path) > _LARGE_FILE_BYTES


def lines_of(path: str) -> Iterator[str]:
    """Yield a file's lines. A large one is streamed, if it starts as exactR writes it."""
    if is_large(path):
        with open(path, encoding="utf-8", errors="replace") as file:
            if f'"format": "{FORMAT}"' in (first := file.readline(MAX_FILE_BYTES))[:100]:
                yield from chain([first], file)
                return
    yield from read_text(path).split("\n")


def hexadecimal(value: Any) -> Any:
    """Return a float, or lists of them, in C's hexadecimal notation."""
    return list(map(hexadecimal, value)) if isinstance(value, list) else value.hex()


def json_numbers(value: Any) -> Any:
    """Return data with text for the floats that JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else repr(value)
    if isinstance(value, dict):
        return {key: json_numbers(entry) for key, entry in value.items()}
    return list(map(json_numbers, value)) if isinstance(value, list) else value


class Recorder:
    """Turns a specification's cases into records, in whichever process it is sent to.

    As the `Work` of a long run, it gives each record as the list of its fields, in the order of
    `keys`, and says whether any needs version 3.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec, self._limits = spec, current_budget()
        given = {name for case, _ in spec.cases.firsts() for name in case.inputs}
        self.parameters = tuple(p for p in spec.subject.function.parameters if p.name in given)
        room = max(MAX_FILE_BYTES // 4 // len(spec.cases), _FRACTION_DIGITS)
        self._longest_fraction = min(MAX_DIGITS, room)  # in digits
        self.keys = list(self.refused(spec.cases[0], ""))

    def __call__(self, part: range) -> tuple[range, Any]:
        started, size, records = time.process_time(), 1, list[Record]()
        with budget(*self._limits), observed_by(lambda work, done: None):
            while len(records) < len(part):
                cases = [self.spec.cases[i] for i in part[len(records) :][:size]]
                records += self.records(cases)
                if (spent := time.process_time() - started) > _SECONDS_A_PART:
                    break
                size = int(
                    min(8 * len(records), 1 + len(records) * _SECONDS_A_PART / (spent + 1e-3))
                )
        return part[: len(records)], self._packed(records)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_bulk"}

    def lost(self, number: int, death: Death) -> Any:
        """Return the result for a row that kills its worker."""
        reason = f"too costly: the worker that tried it {death.cause}"
        return self._packed([self.refused(self.spec.cases[number], reason)])

    def parts(self, spans: Sequence[range], jobs: object) -> Iterator[range]:
        """Share rows out in pieces, many for each worker."""
        most = _ROWS_A_PART[0] if self._bulk else _ROWS_A_PART[1]
        workers = max(jobs, 1) if isinstance(jobs, int) else 1
        return cut(spans, min(max(len(self.spec.cases) // (8 * workers), 1), most))

    def records(self, cases: list[Case]) -> list[Record]:
        """Return the records of some cases: in bulk if that decides them, or else one by one."""
        records = []
        for case, results in zip(cases, self._in_bulk(cases), strict=True):
            if results is None:
                records.append(self._computed(case))
            else:
                record = self.inputs_of(case) | results
                record["method"], record["status"], record["reason"] = "formula", "ok", ""
                records.append(record)
        return records

    def inputs_of(self, case: Case) -> Record:
        """Return the start of a case's record."""
        record: Record = {"row": case.number, "label": case.label}
        for name, _, is_whole, _ in self.parameters:
            value = case.inputs.get(name)
            if type(value) is float and math.isfinite(value):  # the usual case, in half the time
                record[name], record[f"{name}_hex"] = value, value.hex()
                continue
            record[name] = json_numbers(value)
            if not is_whole:
                record[f"{name}_hex"] = None if value is None else hexadecimal(value)
        return record

    def keys_of(self, output: str) -> list[str]:
        """Return the fields that hold the value, or its logarithm."""
        keys = [output + part for part in RESULT_PARTS]
        return [*keys, EXACT] if output == "value" and self.spec.exact else keys

    def refused(self, case: Case, reason: str) -> Record:
        """Return the record of a case with no result."""
        results = dict.fromkeys(key for output in self.spec.outputs for key in self.keys_of(output))
        return (
            self.inputs_of(case) | results | {"method": "", "status": "refused", "reason": reason}
        )

    @cached_property
    def _bulk(self) -> "BulkFormula | None":
        return bulk_formula(self.spec)

    def _packed(self, records: list[Record]) -> Any:
        hexadecimals = [key for key in self.keys if key.endswith("_hex") and key[:-4] != "log"]
        is_new = any(_needs_version_3(record, hexadecimals) for record in records)
        return [list(record.values()) for record in records], is_new

    def _in_bulk(self, cases: list[Case]) -> list[Record | None]:
        restart_watchdog()
        return bulk_results(self._bulk, self.spec, [case.inputs for case in cases])

    def _computed(self, case: Case) -> Record:
        record, spec = self.refused(case, ""), self.spec
        try:
            restart_watchdog()
            value, rule = value_at(self._bulk, spec, case.inputs)
            for output in spec.outputs:
                restart_watchdog()
                recorded = recorded_as(output, value, spec)
                record |= _result(output, recorded.nearest, recorded.digits, recorded.enclosure())
                record |= {"method": rule or Certified(value).method, "status": "partial"}
                if EXACT in self.keys_of(output) and recorded.digits not in NOT_FINITE:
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
            return {
                "reason": f"no fraction: it has over {self._longest_fraction * 9 // 10:,} digits"
            }
        return {EXACT: str(fraction)}


def bulk_formula(spec: Spec) -> "BulkFormula | None":
    """Return the specification's formula, if it has one with a variable."""
    if spec.subject.kind != "formula" or not spec.subject.parameters:
        return None
    from ...formulas.bulk import BulkFormula

    names = [parameter.name for parameter in spec.subject.parameters]
    return BulkFormula(exactR.formula(spec.subject.text), names)


def bulk_results(
    bulk: "BulkFormula | None", spec: Spec, points: list[dict[str, Any]]
) -> list[Record | None]:
    """Return the fields of the results at each point, or None where one ball does not do."""
    if bulk is None or spec.exact or spec.digits > _MOST_BULK_DIGITS:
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
                fields |= _result(output, nearest, as_text(digits), enclosure_of(digits))
    return found


def value_at(
    bulk: "BulkFormula | None", spec: Spec, inputs: dict[str, Any]
) -> tuple[Certified | float, str]:
    """Return the value at one point, and the rule for special numbers that gave it, if any."""
    if bulk is not None and spec.has_specials:
        return bulk.at_point(inputs)
    return spec.subject.function(inputs), ""


def recorded_as(output: str, value: Certified | float, spec: Spec) -> Recorded:
    """Return the record of a value or of its logarithm. A float is a special number."""
    if isinstance(value, float) and (output == "value" or not value <= 0):
        return Recorded("0" if value == 0 else repr(value), value, spec.dtype, is_signed=True)
    true = Certified(value)
    return Recorded.of(true.log() if output == "log" else true, spec.dtype, spec.digits)


def _result(output: str, nearest: float, digits: str, ends: tuple[str, str]) -> Record:
    return {
        output: json_numbers(nearest),
        f"{output}_hex": nearest.hex(),
        f"{output}_digits": digits,
        f"{output}_low": ends[0],
        f"{output}_high": ends[1],
    }


def _needs_version_3(record: Record, hexadecimals: list[str]) -> bool:
    if record["method"] in SIGNED_METHODS[1:]:
        return True
    for key in hexadecimals:
        if key == "value_hex" and record["value_digits"] != "0":
            continue  # an overflow or an underflow is nothing new
        if "n" in (text := str(record[key] or "")) or "-0x0.0p" in text:  # inf, nan or -0
            return True
    return False


def _reason(error: ExactRError) -> str:
    message = " ".join(str(error).split())
    if isinstance(error, TooCostly):
        return f"too costly: {message}"
    if not isinstance(error, Undecided | AmbiguousSpelling):
        return f"invalid: {message}"
    if "exactly zero or a tie" in message:  # the rest tells how far the clock let it get
        message = "the value may be exactly zero or a tie, and no exact form settles that"
    return f"undecided: {message}"
