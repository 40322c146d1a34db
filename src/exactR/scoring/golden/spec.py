"""A golden table's specification, checked and turned into its list of cases."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product
from typing import Any, NamedTuple

from ...files import read_toml, source_name
from ...files.cells import as_text, tidy
from ...number import InputError
from ...number.inputs import choice, is_sequence, rational, show, vector, whole
from ...number.rounding import FORMATS
from ..results import snap
from .ranges import Range, random_share
from .registry import find_function
from .signature import Function, Parameter

VERSION = 1  # also that of a spec which names none
MAX_ROWS = 100_000
MAX_INPUT_NUMBERS = 1_000_000

_OUTPUTS = {"value": ("value",), "log": ("log",), "both": ("value", "log")}
_BLOCKS = {"case": ("label",), "grid": ("label",), "sample": ("label", "rows", "seed")}
_LARGEST_WHOLE = 2**63 - 1


class Case(NamedTuple):
    """One row's inputs: floats, whole numbers, and lists of them."""

    number: int
    label: str
    inputs: dict[str, Any]


@dataclass(frozen=True)
class Spec:
    """What to compute. `content` is the specification as plain data, with numbers as text."""

    name: str
    dtype: str
    outputs: tuple[str, ...]
    cases: list[Case]
    content: dict[str, Any]


def read_spec(source: object) -> Spec:
    """Return the specification in a TOML file, or in a dictionary of the same shape."""
    if isinstance(source, Mapping):
        return checked_spec(source, "spec")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"spec must be a path or a dictionary, not {show(source)}")
    return checked_spec(read_toml(source), source_name(source))


def checked_spec(given: object, source: str) -> Spec:
    """Return the specification, or raise an error that names `source` and the entry."""
    try:
        content = _table(_plain(given, "the spec", 0), "the spec")
        if content.get("version", VERSION) != VERSION:
            raise InputError(
                f"it is a spec of version {show(content['version'])}, and this exactR reads "
                f"version {VERSION}"
            )
        _check_keys(
            content, ["version", "function", "dtype", "output", "fixed", *_BLOCKS], "the spec"
        )
        name, function = find_function(content.get("function"))
        dtype = choice(content.get("dtype", "float64"), "dtype", FORMATS)
        outputs = _OUTPUTS[choice(content.get("output", "value"), "output", _OUTPUTS)]
        return Spec(name, dtype, outputs, _Expansion(function, dtype).cases(content), content)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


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
    number = rational(value, name)
    if number.denominator == 1 and abs(number) <= 2**53:
        return int(number)
    return str(value) if type(value).__name__ == "Decimal" else str(number)


def _table(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of names and values, not {show(value)}")
    return value


def _check_keys(table: dict[str, Any], allowed: list[str], name: str) -> None:
    for key in table:
        if key not in allowed:
            close = get_close_matches(as_text(key)[:50], allowed, 1)
            guess = f" (is {close[0]!r} meant?)" if close else ""
            raise InputError(
                f"{name} has no entry {show(key)}{guess}: it takes {', '.join(allowed)}"
            )


class _Expansion:
    """Turns the blocks of a specification into cases, within the limits on their size."""

    def __init__(self, function: Function, dtype: str) -> None:
        self._parameters = {p.name: p for p in function.parameters}
        self._dtype = dtype
        self._rows = 0
        self._numbers = 0

    def cases(self, content: dict[str, Any]) -> list[Case]:
        fixed = _table(content.get("fixed", {}), "fixed")
        _check_keys(fixed, list(self._parameters), "fixed")
        shared = {k: self._input(v, self._parameters[k], f"fixed.{k}") for k, v in fixed.items()}
        cases: list[Case] = []
        for place, label, rows in self._blocks(content, set(fixed)):
            for own in rows:
                merged = shared | own
                inputs = {key: merged[key] for key in self._parameters if key in merged}
                self._count(sum(map(_size, inputs.values())), place)
                cases.append(Case(len(cases), label, inputs))
        if not cases:
            raise InputError("the spec has no rows: add a [[case]], a [[grid]] or a [[sample]]")
        return cases

    def _blocks(
        self, content: dict[str, Any], fixed: set[str]
    ) -> Iterator[tuple[str, str, Iterator[dict[str, Any]]]]:
        expand = {"case": self._case, "grid": self._grid, "sample": self._sample}
        for kind, own_keys in _BLOCKS.items():
            blocks = content.get(kind, [])
            for i, entry in enumerate(blocks if isinstance(blocks, list) else [blocks]):
                place = f"{kind}[{i}]"
                block = _table(entry, place)
                _check_keys(block, [*self._parameters, *own_keys], place)
                for key, parameter in self._parameters.items():
                    if not (parameter.optional or key in block or key in fixed):
                        raise InputError(f"{place} lacks the input {key!r}")
                yield place, _label(block, place), expand[kind](block, place)

    def _given(self, block: dict[str, Any], place: str) -> list[tuple[Parameter, Any, str]]:
        return [(p, block[k], f"{place}.{k}") for k, p in self._parameters.items() if k in block]

    def _case(self, block: dict[str, Any], place: str) -> Iterator[dict[str, Any]]:
        self._reserve(1, place)
        yield {p.name: self._input(v, p, name) for p, v, name in self._given(block, place)}

    def _grid(self, block: dict[str, Any], place: str) -> Iterator[dict[str, Any]]:
        given = self._given(block, place)
        sizes = [_points(value, parameter, name) for parameter, value, name in given]
        self._reserve(math.prod(sizes), place)
        axes = {}
        for (parameter, value, name), size in zip(given, sizes, strict=True):
            if isinstance(value, dict):
                value = Range.of(value, name, parameter.is_whole, "points").evenly(size)
            elif _depth(value) <= parameter.rank:
                value = [value]
            axes[parameter.name] = [self._input(point, parameter, name) for point in value]
        for values in product(*axes.values()):
            yield dict(zip(axes, values, strict=True))

    def _sample(self, block: dict[str, Any], place: str) -> Iterator[dict[str, Any]]:
        if "rows" not in block:
            raise InputError(f"{place} lacks 'rows', the number of rows to draw")
        rows = whole(block["rows"], f"{place}.rows", 1, MAX_ROWS)
        seed = whole(block.get("seed", 0), f"{place}.seed", 0, _LARGEST_WHOLE)
        self._reserve(rows, place)
        given = [(p, _ranges(v, p, name), name) for p, v, name in self._given(block, place)]
        for row in range(rows):
            yield {
                p.name: self._input(_draw(value, f"{seed} {row} {p.name}"), p, name)
                for p, value, name in given
            }

    def _input(self, value: Any, parameter: Parameter, name: str) -> Any:
        if parameter.rank:
            inner = parameter._replace(rank=parameter.rank - 1)
            return list(vector(value, name, lambda item, place: self._input(item, inner, place)))
        if isinstance(value, bool | dict):
            raise InputError(f"{name} must be a number, not {show(value)}")
        if parameter.is_whole:
            return whole(value, name, -_LARGEST_WHOLE, _LARGEST_WHOLE)
        snapped = snap(rational(value, name), self._dtype)
        if math.isinf(snapped):
            raise InputError(f"{name} is too large for {self._dtype}: {show(value)}")
        return snapped + 0.0  # -0.0 is not a different input

    def _reserve(self, rows: int, place: str) -> None:
        self._rows += rows
        if self._rows > MAX_ROWS:
            raise InputError(
                f"{place} brings the rows to {show(self._rows)}; the limit is {MAX_ROWS:,}"
            )

    def _count(self, numbers: int, place: str) -> None:
        self._numbers += numbers
        if self._numbers > MAX_INPUT_NUMBERS:
            raise InputError(
                f"{place} has too many inputs: the limit is {MAX_INPUT_NUMBERS:,} numbers"
            )


def _label(block: dict[str, Any], place: str) -> str:
    label = block.get("label", "")
    if not isinstance(label, str) or len(label) > 200:
        raise InputError(f"{place}.label must be text of at most 200 characters, not {show(label)}")
    return tidy(re.sub(r"[\0-\x1f\x7f\ud800-\udfff]", " ", label))


def _size(value: Any) -> int:
    return max(sum(map(_size, value)), 1) if isinstance(value, list) else 1


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _points(value: Any, parameter: Parameter, name: str) -> int:
    """On a grid, a list one level deeper than the input lists its alternatives."""
    if isinstance(value, dict):
        if "points" not in value:
            raise InputError(f"{name} lacks 'points', the number of points on the grid")
        return whole(value["points"], f"{name}.points", 2, MAX_ROWS)
    if value == []:
        raise InputError(f"{name} lists no values")
    return len(value) if _depth(value) > parameter.rank else 1


def _ranges(value: Any, parameter: Parameter, name: str) -> Any:
    """Return a sample's input with each range checked, and each choice as a tuple."""
    if isinstance(value, list):
        return [_ranges(item, parameter, f"{name}[{i}]") for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if "choice" not in value:
        return Range.of(value, name, parameter.is_whole)
    _check_keys(value, ["choice"], name)
    if not isinstance(value["choice"], list) or not value["choice"]:
        raise InputError(f"{name}.choice must list values, not {show(value['choice'])}")
    return tuple(_ranges(value["choice"], parameter, f"{name}.choice"))


def _draw(value: Any, key: str) -> Any:
    if isinstance(value, Range):
        return value.sample(random_share(key))
    if isinstance(value, tuple):
        return _draw(value[int(random_share(key) * len(value))], f"{key} chosen")
    if isinstance(value, list):
        return [_draw(item, f"{key} {i}") for i, item in enumerate(value)]
    return value
