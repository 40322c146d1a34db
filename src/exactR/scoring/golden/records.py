"""The stored form of a golden table: a header, and one flat record for each row."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from ...number import Certified, ExactRError, InputError, TooCostly, Undecided, budget
from ...number.inputs import show
from ...number.resources import Cost, current_budget, observed_by
from ..recorded import Recorded
from .registry import find_function
from .spec import Case, Spec, checked_spec

FORMAT = "exactR golden table"
VERSION = 1
RESULT_PARTS = ("", "_hex", "_digits", "_low", "_high")

Record = dict[str, Any]


def library_versions() -> dict[str, str]:
    """Return the versions of the libraries that values come from."""
    return {name: version(name) for name in ("exactR", "python-flint", "gmpy2", "numpy")}


def header_of(spec: Spec) -> Record:
    """Return what a file says of itself. It holds no time, path or job count."""
    limits = current_budget()
    return {
        "format": FORMAT,
        "version": VERSION,
        "function": spec.name,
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
    if header.get("version") != VERSION:
        raise InputError(
            f"{source} is in version {show(header.get('version'))} of the format, and this "
            f"exactR reads version {VERSION}"
        )
    return checked_spec(header.get("spec"), source)


def hexadecimal(value: Any) -> Any:
    """Return a float, or lists of them, in C's hexadecimal notation."""
    return list(map(hexadecimal, value)) if isinstance(value, list) else value.hex()


@dataclass(frozen=True)
class Recorder:
    """Turns cases into records, in whichever process it is sent to."""

    name: str
    dtype: str
    outputs: tuple[str, ...]
    limits: Cost
    inputs: tuple[tuple[str, bool], ...]  # each input that some row gives, and whether it is whole

    @classmethod
    def of(cls, spec: Spec) -> "Recorder":
        """Return the recorder of a specification's cases, under the budget in force."""
        given = {name for case in spec.cases for name in case.inputs}
        parameters = find_function(spec.name)[1].parameters
        inputs = tuple((p.name, p.is_whole) for p in parameters if p.name in given)
        return cls(spec.name, spec.dtype, spec.outputs, current_budget(), inputs)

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

    def refused(self, case: Case, reason: str) -> Record:
        """Return the record of a case with no result."""
        results = {output + part: None for output in self.outputs for part in RESULT_PARTS}
        return (
            self.inputs_of(case) | results | {"method": "", "status": "refused", "reason": reason}
        )

    def _computed(self, case: Case) -> Record:
        try:
            value = find_function(self.name)[1](case.inputs)
        except ExactRError as error:
            return self.refused(case, _reason(error))
        record = self.refused(case, "")
        forms: dict[str, Callable[[], Certified]] = {"value": lambda: value, "log": value.log}
        for output in self.outputs:
            try:
                record |= _result(output, Recorded.of(forms[output](), self.dtype))
            except ExactRError as error:
                return record | {"reason": _reason(error)}
            record |= {"method": value.method, "status": "partial"}
        return record | {"status": "ok"}


def _result(output: str, recorded: Recorded) -> Record:
    nearest = recorded.nearest
    decimal = nearest if math.isfinite(nearest) else repr(nearest)  # JSON has no infinity
    parts = decimal, nearest.hex(), recorded.digits, *recorded.enclosure()
    return {output + part: text for part, text in zip(RESULT_PARTS, parts, strict=True)}


def _reason(error: ExactRError) -> str:
    if isinstance(error, Undecided):  # its message tells how far the clock let it get
        return "undecided: the value may be exactly zero or a tie, and no exact form settles that"
    kind = "too costly" if isinstance(error, TooCostly) else "invalid"
    return f"{kind}: {' '.join(str(error).split())}"
