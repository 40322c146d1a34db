"""What a golden table tabulates: a function from the registry, a formula or an integral."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import exactR

from ...number import InputError
from ...number.inputs import show, vector
from .registry import find_function
from .signature import Function, Parameter

KINDS = ("function", "formula", "integral")

_OWN_COLUMN = re.compile(
    r"rows?|label|seed|over|method|status|reason|result|(value|log)(_\w+)?|\w+_hex"
)

Ends = tuple[str, str]


class Subject(NamedTuple):
    """`text` is a function's name or a formula. It is plain data, so that workers can have it."""

    kind: str
    text: str
    over: tuple[tuple[str, Ends], ...] = ()
    parameters: tuple[Parameter, ...] = ()

    @property
    def title(self) -> str:
        """What tables and reports call it."""
        ranges = ", ".join(f"{name} from {low} to {high}" for name, (low, high) in self.over)
        return f"the integral of {self.text} over {ranges}" if ranges else self.text

    @property
    def function(self) -> Function:
        """The certified function of a row's inputs."""
        return _function(self)


def read_subject(spec: dict[str, Any]) -> Subject:
    """Return the subject that a specification's entries give."""
    kinds = [kind for kind in KINDS if kind in spec]
    if len(kinds) != 1:
        found = f"has {' and '.join(kinds)}" if kinds else "has none"
        raise InputError(f"a spec needs one of {', '.join(KINDS)}, and this {found}")
    kind, text = kinds[0], spec[kinds[0]]
    if ("over" in spec) != (kind == "integral"):
        raise InputError('an integral, and nothing else, needs its range: over = {x = [0, "inf"]}')
    if kind == "function":
        if "inputs" in spec or "whole" in spec:
            raise InputError("inputs and whole are for a formula or an integral")
        return Subject(kind, find_function(text)[0])
    if not isinstance(text, str):
        raise InputError(f"{kind} must be text in quotation marks, not {show(text)}")
    over = _read_ranges(spec["over"]) if "over" in spec else ()
    names = [name for name in _variables(text, over) if name not in dict(over)]
    return Subject(kind, " ".join(text.split()), over, _parameters(names, spec))


def _variables(text: str, over: tuple[tuple[str, Ends], ...]) -> list[str]:
    """Return the variables of a formula as they first appear, and then those of the ends."""
    from ...formulas.reading import read, read_ranges

    ends = [end for pair in read_ranges(dict(over)).values() for end in pair] if over else []
    of_ends = [name for end in ends if not isinstance(end, float) for name in sorted(end.variables)]
    return list(dict.fromkeys([*read(text).variables, *of_ends]))


def _read_ranges(over: object) -> tuple[tuple[str, Ends], ...]:
    if not isinstance(over, dict) or not over:
        raise InputError(f'over must be a table such as {{x = [0, "inf"]}}, not {show(over)}')
    for name, ends in over.items():
        is_pair = isinstance(ends, list) and len(ends) == 2
        if not is_pair or not all(type(end) in (str, int) for end in ends):
            raise InputError(f"over.{name} must be two ends, numbers or text, not {show(ends)}")
    return tuple(
        (name, (str(low).strip(), str(high).strip())) for name, (low, high) in over.items()
    )


def _parameters(names: list[str], spec: dict[str, Any]) -> tuple[Parameter, ...]:
    def variable(name: object, place: str) -> str:
        if not isinstance(name, str) or name not in names:
            raise InputError(f"{place} is {show(name)}, but the variables are {', '.join(names)}")
        return name

    for name in names:
        if _OWN_COLUMN.fullmatch(name):
            raise InputError(f"the variable {name!r} has a name that tables keep for themselves")
    ordered = vector(spec.get("inputs", names), "inputs", variable)
    if sorted(ordered) != sorted(names):
        raise InputError(f"inputs must list each of {', '.join(names)} once")
    wholes = vector(spec.get("whole", []), "whole", variable)
    return tuple(Parameter(name, is_whole=name in wholes) for name in ordered)


@lru_cache(maxsize=64)
def _function(subject: Subject) -> Function:
    if subject.kind == "function":
        return find_function(subject.text)[1]
    formula = exactR.formula(subject.text)

    def call(*values: Any) -> Any:
        inputs = {p.name: value for p, value in zip(subject.parameters, values, strict=True)}
        if subject.kind == "formula":
            return formula(**inputs)
        return exactR.integral(subject.text, over=dict(subject.over), **inputs)

    return Function(call, subject.parameters)
