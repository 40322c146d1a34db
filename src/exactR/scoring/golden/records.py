"""What a golden file holds in every format: a header, and a flat record for each row."""

import math
from typing import Any

from ...number import InputError
from ...number.inputs import rational, show
from ...number.resources import current_budget
from ..journal import library_versions
from ..recorded import Recorded
from .blocks import Case
from .spec import VERSION, Spec, checked_spec

FORMAT = "exactR golden table"
RESULT_PARTS = ("", "_hex", "_digits", "_low", "_high")
EXACT = "value_exact"
# The methods whose zeros have a sign. Version 3 brought the last two.
SIGNED_METHODS = ("signed zero", "limit", "Annex F")
UNSIGNED_LIMIT = "unsigned limit"  # the method of a limit of zero whose sign is not proved

Record = dict[str, Any]


def header_of(spec: Spec) -> Record:
    """Return what a file says of itself. It holds no time, path or job count."""
    limits = current_budget()
    return {
        "format": FORMAT,
        "version": spec.version,
        "function": spec.title,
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


def hexadecimal(value: Any) -> Any:
    """Return a float, or lists of them, in C's hexadecimal notation."""
    if isinstance(value, float):
        return value.hex()
    return None if value is None else list(map(hexadecimal, value))


def json_numbers(value: Any) -> Any:
    """Return data with text for the floats that JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else repr(value)
    if isinstance(value, dict):
        return {key: json_numbers(entry) for key, entry in value.items()}
    return list(map(json_numbers, value)) if isinstance(value, list) else value


def input_fields(spec: Spec, case: Case) -> Record:
    """Return the start of a case's record."""
    record: Record = {"row": case.number, "label": case.label}
    for name, _, is_whole, _ in spec.parameters:
        value = case.inputs.get(name)
        if type(value) is float and math.isfinite(value):  # the usual case, in half the time
            record[name], record[f"{name}_hex"] = value, value.hex()
            continue
        record[name] = json_numbers(value)
        if not is_whole:
            record[f"{name}_hex"] = hexadecimal(value)
    return record


def result_keys(spec: Spec, output: str) -> list[str]:
    """Return the names of the fields that hold the value, or its logarithm."""
    keys = [output + part for part in RESULT_PARTS]
    return [*keys, EXACT] if output == "value" and spec.exact else keys


def result_fields(output: str, nearest: float, digits: str, ends: tuple[str, str]) -> Record:
    """Return those fields, but for the fraction."""
    return {
        output: json_numbers(nearest),
        f"{output}_hex": nearest.hex(),
        f"{output}_digits": digits,
        f"{output}_low": ends[0],
        f"{output}_high": ends[1],
    }


def refused_record(spec: Spec, case: Case, reason: str = "") -> Record:
    """Return the record of a case with no result."""
    results = dict.fromkeys(key for output in spec.outputs for key in result_keys(spec, output))
    verdict = {"method": "", "status": "refused", "reason": reason}
    return input_fields(spec, case) | results | verdict


def record_keys(spec: Spec) -> list[str]:
    """Return the names of a record's fields, in order."""
    return list(refused_record(spec, spec.cases[0]))


def recorded_in(record: Record, output: str, dtype: str) -> Recorded | None:
    """Return a record's value or its logarithm, or raise `ValueError` if that is damaged."""
    if not (digits := record.get(f"{output}_digits")):
        return None
    nearest = float.fromhex(str(record.get(f"{output}_hex")))
    if math.isnan(nearest):
        nearest = math.nan  # the one object, so that rows compare equal
    fraction, is_signed = None, False
    if output == "value":
        fraction = rational(record[EXACT], EXACT) if record.get(EXACT) else None
        is_signed = record.get("method") in SIGNED_METHODS
    recorded = Recorded(digits, nearest, dtype, fraction, is_signed)
    if not recorded._is_consistent():
        raise InputError(f"{output}_digits and the other forms of the {output} disagree")
    return recorded
