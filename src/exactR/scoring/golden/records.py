"""The stored form of a golden table: a header, and one flat record for each row."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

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
from ...number.inputs import MAX_DIGITS, show
from ...number.rationals import rational_bits
from ...number.resources import Cost, current_budget, observed_by
from ..recorded import Recorded
from .blocks import Case
from .spec import VERSION, Spec, checked_spec
from .subjects import Subject

FORMAT = "exactR golden table"
RESULT_PARTS = ("", "_hex", "_digits", "_low", "_high")
EXACT = "value_exact"
KILLS_WORKERS = "too costly: every worker that tried it died, perhaps for lack of memory"

_MOST_ROWS_A_TASK = 16  # tuned: hides the cost of sending them, and a death loses little

Record = dict[str, Any]


def library_versions() -> dict[str, str]:
    """Return the versions of the libraries that values come from."""
    return {name: version(name) for name in ("exactR", "python-flint", "gmpy2", "numpy")}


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
    if header.get("version") not in range(1, VERSION + 1):
        raise InputError(f"{said}, and this exactR reads up to version {VERSION}")
    spec = checked_spec(header.get("spec"), source)
    if header["version"] != spec.version:
        raise InputError(f"{said}, but its spec is of version {spec.version}")
    return spec


def in_tasks(cases: list[Case], workers: int) -> list[list[Case]]:
    """Share cases out in pieces, many for each worker."""
    size = min(max(len(cases) // (16 * workers), 1), _MOST_ROWS_A_TASK)
    return [cases[i : i + size] for i in range(0, len(cases), size)]


def hexadecimal(value: Any) -> Any:
    """Return a float, or lists of them, in C's hexadecimal notation."""
    return list(map(hexadecimal, value)) if isinstance(value, list) else value.hex()


@dataclass(frozen=True)
class Recorder:
    """Turns cases into records, in whichever process it is sent to."""

    subject: Subject
    dtype: str
    outputs: tuple[str, ...]
    digits: int
    longest_fraction: int  # in digits; 0 if none is asked for
    limits: Cost
    inputs: tuple[tuple[str, bool], ...]  # each input that some row gives, and whether it is whole

    @classmethod
    def of(cls, spec: Spec) -> "Recorder":
        """Return the recorder of a specification's cases, under the budget in force."""
        given = {name for case in spec.cases for name in case.inputs}
        parameters = spec.subject.function.parameters
        inputs = tuple((p.name, p.is_whole) for p in parameters if p.name in given)
        room = min(MAX_DIGITS, MAX_FILE_BYTES // 4 // len(spec.cases)) if spec.exact else 0
        limits = current_budget()
        return cls(spec.subject, spec.dtype, spec.outputs, spec.digits, room, limits, inputs)

    def __call__(self, cases: list[Case]) -> list[Record]:
        with budget(*self.limits), observed_by(lambda work, done: None):
            return [self._computed(case) for case in cases]

    def inputs_of(self, case: Case) -> Record:
        """Return the start of a case's record."""
        record: Record = {"row": case.number, "label": case.label}
        for name, is_whole in self.inputs:
            value = record[name] = case.inputs.get(name)
            if not is_whole:
                record[f"{name}_hex"] = None if value is None else hexadecimal(value)
        return record

    def keys_of(self, output: str) -> list[str]:
        """Return the fields that hold the value, or its logarithm."""
        has_fraction = output == "value" and self.longest_fraction > 0
        return [output + part for part in RESULT_PARTS] + [EXACT] * has_fraction

    def refused(self, case: Case, reason: str) -> Record:
        """Return the record of a case with no result."""
        results = dict.fromkeys(key for output in self.outputs for key in self.keys_of(output))
        return (
            self.inputs_of(case) | results | {"method": "", "status": "refused", "reason": reason}
        )

    def _computed(self, case: Case) -> Record:
        try:
            value = self.subject.function(case.inputs)
        except ExactRError as error:
            return self.refused(case, _reason(error))
        record = self.refused(case, "")
        forms: dict[str, Callable[[], Certified]] = {"value": lambda: value, "log": value.log}
        for output in self.outputs:
            try:
                record |= _result(output, Recorded.of(forms[output](), self.dtype, self.digits))
            except ExactRError as error:
                return record | {"reason": _reason(error)}
            record |= {"method": value.method, "status": "partial"}
            record |= self._fraction(value) if EXACT in self.keys_of(output) else {}
        return record | {"status": "ok"}

    def _fraction(self, value: Certified) -> Record:
        try:
            fraction = rational_value(value)
        except TooCostly as error:
            return {"reason": f"no fraction: {_reason(error)}"}
        except ExactRError:
            return {}
        if rational_bits(fraction) > 3 * self.longest_fraction:
            return {
                "reason": f"no fraction: it has over {self.longest_fraction * 9 // 10:,} digits"
            }
        return {EXACT: str(fraction)}


def _result(output: str, recorded: Recorded) -> Record:
    nearest = recorded.nearest
    decimal = nearest if math.isfinite(nearest) else repr(nearest)  # JSON has no infinity
    parts = decimal, nearest.hex(), recorded.digits, *recorded.enclosure()
    return {output + part: text for part, text in zip(RESULT_PARTS, parts, strict=True)}


def _reason(error: ExactRError) -> str:
    message = " ".join(str(error).split())
    if not isinstance(error, Undecided):
        return f"{'too costly' if isinstance(error, TooCostly) else 'invalid'}: {message}"
    if "exactly zero or a tie" in message:  # the rest tells how far the clock let it get
        message = "the value may be exactly zero or a tie, and no exact form settles that"
    return f"undecided: {message}"
