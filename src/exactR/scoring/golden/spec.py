"""A golden table's specification: a function, a formula or an integral, and its inputs."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import exactR

from ...files import read_toml, source_name
from ...files.cells import as_text
from ...number import InputError
from ...number.inputs import choice, is_sequence, show, vector, whole
from ...number.rounding import FORMATS
from ..recorded import DIGITS, MOST_DIGITS
from ..results import exact_result, has_minus_sign
from .blocks import BLOCKS, Blocks, Cases, check_keys, checked_table
from .catalogue import Function, Parameter, Parameters, find_function

if TYPE_CHECKING:
    from ...formulas.bulk import BulkFormula

VERSION = 3
# The version that brought each entry. A table is of the first version that will do. Version 3
# brought only the 16-bit types, and special numbers among the inputs and values.
_ENTRIES = {
    **dict.fromkeys(("version", "function", "dtype", "output", "fixed", *BLOCKS), 1),
    **dict.fromkeys(("formula", "integral", "over", "inputs", "whole"), 2),
    **dict.fromkeys(("digits", "exact", "name"), 2),
}
_OUTPUTS = {"value": ("value",), "log": ("log",), "both": ("value", "log")}
_KINDS = ("function", "formula", "integral")
_OWN_COLUMN = re.compile(
    r"rows?|label|seed|over|method|status|reason|result|(value|log)(_\w+)?|\w+_hex"
)


class Spec:
    """What to compute. `content` is the specification as plain data, with numbers as text.

    `version` is the least that its entries need. It `has_specials` unless it is read from a table
    of an earlier version than 3, where a zero has no sign and a pole no value.
    """

    def __init__(self, given: object, has_specials: bool = True) -> None:
        self.content = content = _checked_content(given)
        self.kind, self.title, self.function = _subject(content)
        self.dtype = choice(content.get("dtype", "float64"), "dtype", FORMATS)
        self.outputs = _OUTPUTS[choice(content.get("output", "value"), "output", _OUTPUTS)]
        self.digits = whole(content.get("digits", DIGITS), "digits", DIGITS, MOST_DIGITS)
        self.exact, name = content.get("exact", False), content.get("name", "table")
        if not isinstance(self.exact, bool):
            raise InputError(f"exact must be true or false, not {show(self.exact)}")
        if self.exact and "value" not in self.outputs:
            raise InputError('exact is for the value: give output = "value" or "both"')
        if not isinstance(name, str) or not re.fullmatch(r"\w{1,50}", name, re.ASCII):
            raise InputError(
                f"name must be up to 50 letters, digits and underscores, not {show(name)}"
            )
        self.version = int(max(content.get("version", 1), *(_ENTRIES[key] for key in content)))
        if self.dtype not in ("float64", "float32"):
            self.version = 3
        self.has_specials = has_specials
        self.blocks = Blocks(self.function.parameters, self.dtype, content, has_specials)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spec, (self.content, self.has_specials)

    @cached_property
    def cases(self) -> Cases:
        """The rows. A specification that is only searched need have none."""
        return self.blocks.cases()

    @cached_property
    def parameters(self) -> Parameters:
        """Those of the function's parameters that some row gives."""
        given = {name for case, _ in self.cases.firsts for name in case.inputs}
        return tuple(p for p in self.function.parameters if p.name in given)

    @cached_property
    def bulk(self) -> "BulkFormula | None":
        """The formula, if there is one with a variable."""
        if self.kind != "formula" or not self.function.parameters:
            return None
        from ...formulas.bulk import BulkFormula

        return BulkFormula(exactR.formula(self.title), [p.name for p in self.function.parameters])


def read_spec(source: object, encoding: str | None = None) -> Spec:
    """Return the specification in a TOML file, or in a dictionary of the same shape."""
    return checked_spec(*spec_content(source, encoding))


def spec_content(source: object, encoding: str | None) -> tuple[object, str]:
    """Return a specification unchecked, and what messages call it."""
    if isinstance(source, Mapping):
        return source, "spec"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"spec must be a path or a dictionary, not {show(source)}")
    return read_toml(source, encoding), source_name(source)


def checked_spec(given: object, source: str, has_specials: bool = True) -> Spec:
    """Return the specification, or raise an error that names `source` and the entry."""
    with naming(source):
        spec = Spec(given, has_specials)
        len(spec.cases)  # making them checks the blocks
        return spec


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Start the message of an error in the block with the specification's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _checked_content(given: object) -> dict[str, Any]:
    if isinstance(given, Mapping):  # `_plain` would turn a number into text
        for kind in _KINDS:
            if not isinstance(given.get(kind, ""), str):
                raise InputError(f"{kind} must be text, not {show(given[kind])}")
    content = checked_table(_plain(given, "the spec", 0), "the spec")
    if content.get("version", 1) not in range(1, VERSION + 1):
        raise InputError(
            f"it is a spec of version {show(content['version'])}, and this exactR reads up to "
            f"version {VERSION}"
        )
    check_keys(content, list(_ENTRIES), "the spec")
    return content


def _plain(value: Any, name: str, depth: int) -> Any:
    """Return JSON data that means exactly the same, whatever types the numbers came in."""
    if depth > 10:
        raise InputError(f"{name} is nested too deeply")
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Mapping):
        prefix = "" if depth == 0 else f"{name}."
        keys = sorted(value, key=show)
        return {k: _plain(value[k], prefix + as_text(k), depth + 1) for k in keys}
    if is_sequence(value):
        return list(vector(value, name, lambda item, place: _plain(item, place, depth + 1)))
    number = exact_result(value, name)
    if isinstance(number, float):
        return repr(number)
    if number == 0 and has_minus_sign(value):
        return "-0.0"
    if number.denominator == 1 and abs(number) <= 2**53:
        return int(number)
    return str(value) if type(value).__name__ == "Decimal" else str(number)


def _subject(content: dict[str, Any]) -> tuple[str, str, Function]:
    """Return the kind of what is tabulated, what reports call it, and its function."""
    kinds = [kind for kind in _KINDS if kind in content]
    if len(kinds) != 1:
        found = f"has {' and '.join(kinds)}" if kinds else "has none"
        raise InputError(f"a spec needs one of {', '.join(_KINDS)}, and this {found}")
    kind = kinds[0]
    if ("over" in content) != (kind == "integral"):
        raise InputError('an integral, and nothing else, needs its range: over = {x = [0, "inf"]}')
    if kind == "function":
        if "inputs" in content or "whole" in content:
            raise InputError("inputs and whole are for a formula or an integral")
        return kind, *find_function(content[kind])
    over = _read_over(content["over"]) if kind == "integral" else {}
    parameters = _parameters(_variables(content[kind], over), content)
    text = " ".join(content[kind].split())
    if kind == "formula":
        formula = exactR.formula(text)
        return kind, text, Function(lambda inputs: formula(**inputs), parameters)
    ranges = ", ".join(f"{name} from {low} to {high}" for name, (low, high) in over.items())
    integral = Function(lambda inputs: exactR.integral(text, over=over, **inputs), parameters)
    return kind, f"the integral of {text} over {ranges}", integral


def _variables(text: str, over: dict[str, tuple[str, str]]) -> list[str]:
    """Return the free variables of a formula as they first appear, and then those of the ends."""
    from ...formulas.reading import read, read_ranges

    ends = [end for pair in read_ranges(over).values() for end in pair] if over else []
    of_ends = [name for end in ends if not isinstance(end, float) for name in sorted(end.variables)]
    return [name for name in dict.fromkeys([*read(text).variables, *of_ends]) if name not in over]


def _read_over(over: object) -> dict[str, tuple[str, str]]:
    if not isinstance(over, dict) or not over:
        raise InputError(f'over must be a table such as {{x = [0, "inf"]}}, not {show(over)}')
    for name, ends in over.items():
        is_pair = isinstance(ends, list) and len(ends) == 2
        if not is_pair or not all(type(end) in (str, int) for end in ends):
            raise InputError(f"over.{name} must be two ends, numbers or text, not {show(ends)}")
    return {name: (str(low).strip(), str(high).strip()) for name, (low, high) in over.items()}


def _parameters(names: list[str], content: dict[str, Any]) -> Parameters:
    def variable(name: object, place: str) -> str:
        if not isinstance(name, str) or name not in names:
            raise InputError(f"{place} is {show(name)}, but the variables are {', '.join(names)}")
        return name

    for name in names:
        if _OWN_COLUMN.fullmatch(name):
            raise InputError(f"the variable {name!r} has a name that tables keep for themselves")
    ordered = vector(content.get("inputs", names), "inputs", variable)
    if sorted(ordered) != sorted(names):
        raise InputError(f"inputs must list each of {', '.join(names)} once")
    wholes = vector(content.get("whole", []), "whole", variable)
    return tuple(Parameter(name, is_whole=name in wholes) for name in ordered)
