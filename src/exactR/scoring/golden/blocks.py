"""The blocks of a specification: cases, grids and samples, as rows or as regions to search."""

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import product
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...files.cells import as_text, tidy
from ...number import InputError
from ...number.inputs import rational, show, vector, whole
from ..results import snap
from .ranges import Pick, Range, at_random
from .signature import Parameter, Parameters

MAX_ROWS = 100_000
MAX_INPUT_NUMBERS = 1_000_000
BLOCKS = {"case": ("label",), "grid": ("label",), "sample": ("label", "rows", "seed")}

_LARGEST_WHOLE = 2**63 - 1


class Case(NamedTuple):
    """One row's inputs: floats, whole numbers, and lists of them."""

    number: int
    label: str
    inputs: dict[str, Any]


class Region(NamedTuple):
    """A block's inputs, in which a `Range`, or a tuple of choices, may stand for any number."""

    label: str
    given: list[tuple[Parameter, Any, str]]


def checked_table(value: object, name: str) -> dict[str, Any]:
    """Return a table of names and values."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of names and values, not {show(value)}")
    return value


def check_keys(table: dict[str, Any], allowed: list[str], name: str) -> None:
    """Refuse an unknown key, and name the nearest known one."""
    for key in table:
        if key not in allowed:
            close = get_close_matches(as_text(key)[:50], allowed, 1)
            guess = f" (is {close[0]!r} meant?)" if close else ""
            raise InputError(
                f"{name} has no entry {show(key)}{guess}: it takes {', '.join(allowed)}"
            )


class Blocks:
    """Turns the blocks of a specification into cases, within the limits on their size."""

    def __init__(self, parameters: Parameters, dtype: str, content: dict[str, Any]) -> None:
        self._parameters = {p.name: p for p in parameters}
        self._dtype, self._content = dtype, content
        self._rows = self._numbers = 0
        fixed = checked_table(content.get("fixed", {}), "fixed")
        check_keys(fixed, list(self._parameters), "fixed")
        self._fixed = {p.name: self._input(v, p, at) for p, v, at in self._given(fixed, "fixed")}

    def cases(self) -> list[Case]:
        """Return every row."""
        expand = {"case": self._case, "grid": self._grid, "sample": self._sample}
        cases: list[Case] = []
        for kind, block, place in self._blocks():
            label = _label(block, place)
            for inputs in map(self._completed, expand[kind](block, place)):
                self._count(sum(map(_size, inputs.values())), place)
                cases.append(Case(len(cases), label, inputs))
        if not cases:
            raise InputError("the spec has no rows: add a [[case]], a [[grid]] or a [[sample]]")
        return cases

    def regions(self) -> list[Region]:
        """Return each block as a region. A grid's ranges stand for all that lies between."""
        regions = []
        for kind, block, place in self._blocks():
            given = []
            for parameter, value, name in self._given(block, place):
                if kind == "grid" and isinstance(value, dict):
                    value = {key: entry for key, entry in value.items() if key != "points"}
                elif kind == "grid" and _depth(value) > parameter.rank:
                    value = {"choice": value}
                given.append((parameter, _ranges(value, parameter, name), name))
            regions.append(Region(_label(block, place), given))
        return regions

    def point(self, region: Region, pick: Pick) -> dict[str, Any]:
        """Return all the inputs at one point of a region."""
        return self._completed(
            {p.name: self._input(_draw(v, p.name, pick), p, at) for p, v, at in region.given}
        )

    def _completed(self, own: dict[str, Any]) -> dict[str, Any]:
        merged = self._fixed | own
        return {key: merged[key] for key in self._parameters if key in merged}

    def _blocks(self) -> Iterator[tuple[str, dict[str, Any], str]]:
        for kind, own_keys in BLOCKS.items():
            blocks = self._content.get(kind, [])
            for i, entry in enumerate(blocks if isinstance(blocks, list) else [blocks]):
                place = f"{kind}[{i}]"
                block = checked_table(entry, place)
                check_keys(block, [*self._parameters, *own_keys], place)
                for key, parameter in self._parameters.items():
                    if not (parameter.optional or key in block or key in self._fixed):
                        raise InputError(f"{place} lacks the input {key!r}")
                yield kind, block, place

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
            yield self.point(Region("", given), at_random(f"{seed} {row}"))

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
    check_keys(value, ["choice"], name)
    if not isinstance(value["choice"], list) or not value["choice"]:
        raise InputError(f"{name}.choice must list values, not {show(value['choice'])}")
    return tuple(_ranges(value["choice"], parameter, f"{name}.choice"))


def _draw(value: Any, key: str, pick: Pick) -> Any:
    if isinstance(value, Range):
        return pick(value, key)
    if isinstance(value, tuple):
        places = Range(mpq(0), mpq(len(value) - 1), is_log=False, is_whole=True)
        return _draw(value[int(pick(places, key))], f"{key} chosen", pick)
    if isinstance(value, list):
        return [_draw(item, f"{key} {i}", pick) for i, item in enumerate(value)]
    return value
