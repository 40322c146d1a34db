"""The blocks of a specification: cases, grids and samples, as rows or as regions to search.

Their points are the same on every machine and in every version.
"""

import hashlib
import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from gmpy2 import context, mpfr, mpq, mpz

from ...files.cells import as_text, tidy
from ...number import InputError
from ...number.inputs import choice, rational, show, vector, whole
from ...number.rounding import nearest_integer
from ..results import exact_result, in_type
from .catalogue import Parameter, Parameters
from .sequences import LazySequence

MAX_ROWS = 100_000_000
BLOCKS = {"case": ("label",), "grid": ("label",), "sample": ("label", "rows", "seed")}

_LARGEST_WHOLE = 2**63 - 1
_ROWS_TRIED = 64  # tuned: more find more faults of a sample before the work, and delay every load
_MOST_CACHED = 10_000  # tuned: points of an axis; keeping more saves time, and takes memory
_UNIT = mpq(1, 2**128)
_MOST_BITS = 8192  # of an end of a range: several times what any float needs
# MPFR rounds each step correctly, so unlike the C library's `pow` it gives the same bits anywhere.
_MPFR = context(precision=200)


@dataclass(frozen=True)
class Range:
    """The numbers from `start` to `end`, on a linear or a logarithmic scale."""

    start: mpq
    end: mpq
    is_log: bool
    is_whole: bool

    @classmethod
    def of(cls, table: dict[str, Any], name: str, is_whole: bool, *other_keys: str) -> "Range":
        """Return the range that a table such as ``{from = 1, to = 100, scale = "log"}`` gives."""
        allowed = ("from", "to", "scale", "whole", *other_keys)
        if not {"from", "to"} <= table.keys() <= set(allowed):
            raise InputError(
                f"{name} must be a range with 'from' and 'to', and at most "
                f"{', '.join(allowed[2:])}; it has {show(list(table))}"
            )
        ends = start, end = [rational(table[key], f"{name}.{key}") for key in ("from", "to")]
        if any(max(abs(q.numerator), q.denominator).bit_length() > _MOST_BITS for q in ends):
            raise InputError(f"{name} reaches far beyond what a float can hold")
        is_log = choice(table.get("scale", "linear"), f"{name}.scale", ("linear", "log")) == "log"
        if is_log and start * end <= 0:
            raise InputError(
                f"{name} is on a log scale, so its ends must have one sign, and not be 0"
            )
        if not isinstance(table.get("whole", False), bool):
            raise InputError(f"{name}.whole must be true or false, not {show(table['whole'])}")
        is_whole = is_whole or table.get("whole", False)
        if is_whole and any(q.denominator != 1 for q in ends):
            raise InputError(f"{name} is a range of whole numbers, so its ends must be whole")
        return cls(start, end, is_log, is_whole)

    def at(self, share: mpq) -> mpq:
        """Return the point that lies a share of the way along."""
        if self.is_log and 0 < share < 1:
            growth = _MPFR.exp(_MPFR.mul(self._log_ratio, share))
            point = self.start * mpq(growth)
        else:
            point = self.start + share * (self.end - self.start)
        return mpq(nearest_integer(point)) if self.is_whole else point

    def sample(self, share: mpq) -> mpq:
        """Return the point that a uniform `share` in [0, 1) selects."""
        if self.is_whole and not self.is_log:  # rounding would halve the chance of each end
            return min(self.start, self.end) + int(share * (abs(self.end - self.start) + 1))
        return self.at(share)

    def moved(self, point: mpq, step: float) -> mpq:
        """Return the point that is `step` times the range's length from another, on its scale."""
        if self.is_log:
            point *= mpq(_MPFR.exp(_MPFR.mul(self._log_ratio, step)))
        else:
            point += mpq(step) * (self.end - self.start)
        return self.nearest(mpq(_MPFR.plus(point)))

    def nearest(self, point: mpq) -> mpq:
        """Return the range's number that is nearest to a point."""
        low, high = sorted((self.start, self.end))
        return min(max(mpq(nearest_integer(point)) if self.is_whole else point, low), high)

    @cached_property
    def _log_ratio(self) -> mpfr:
        return _MPFR.log(self.end / self.start)


# Gives a number in a range; the key names the range's place in its block.
Pick = Callable[[Range, str], mpq]


class Case(NamedTuple):
    """One row's inputs: floats, whole numbers, and lists of them."""

    number: int
    label: str
    inputs: dict[str, Any]


class Cases(LazySequence[Case]):
    """The rows of a specification. `firsts` has each block's first, with the number of its rows."""

    def __init__(self, blocks: list[tuple[range, str, Callable[[int], Any]]]) -> None:
        starts = [numbers.start for numbers, _, _ in blocks]

        def case_at(number: int) -> Case:
            numbers, label, inputs_at = blocks[bisect_right(starts, number) - 1]
            return Case(number, label, inputs_at(number - numbers.start))

        self.firsts = [(case_at(numbers.start), len(numbers)) for numbers, _, _ in blocks]
        super().__init__(blocks[-1][0].stop, case_at)


class Block(NamedTuple):
    """A case, a grid or a sample. Messages call it by its `place`."""

    kind: str
    place: str
    label: str
    entries: dict[str, Any]
    given: list[tuple[Parameter, Any, str]]  # each input that it gives, with its value and place
    defaults: dict[str, Any]  # all its inputs in order, with the values of the fixed ones


class Blocks:
    """Turns the blocks of a specification into cases.

    Unless it `has_specials`, as before version 3, -0 is read as 0.
    """

    def __init__(
        self, parameters: Parameters, dtype: str, content: dict[str, Any], has_specials: bool
    ) -> None:
        self._parameters = {p.name: p for p in parameters}
        self._dtype, self._content, self._has_specials = dtype, content, has_specials
        fixed = checked_table(content.get("fixed", {}), "fixed")
        check_keys(fixed, list(self._parameters), "fixed")
        self._fixed = {p.name: self._input(v, p, at) for p, v, at in self._given(fixed, "fixed")}

    def cases(self) -> Cases:
        """Return every row."""
        expand = {"case": self._case, "grid": self._grid, "sample": self._sample}
        blocks, total = [], 0
        for block in self._blocks():
            rows, inputs_at = expand[block.kind](block)
            blocks.append((range(total, total + rows), block.label, inputs_at))
            total += rows
            if total > MAX_ROWS:
                raise InputError(
                    f"{block.place} brings the rows to {show(total)}; the limit is {MAX_ROWS:,}"
                )
        if not blocks:
            raise InputError("the spec has no rows: add a [[case]], a [[grid]] or a [[sample]]")
        return Cases(blocks)

    def regions(self) -> list[Block]:
        """Return each block as a region to search."""
        return list(map(_region, self._blocks()))

    def point(self, region: Block, pick: Pick) -> dict[str, Any]:
        """Return all the inputs at one point of a region."""
        inputs = region.defaults.copy()
        for parameter, value, name in region.given:
            number = _draw(value, parameter.name, pick)
            inputs[parameter.name] = self._input(number, parameter, name)
        return inputs

    def _blocks(self) -> Iterator[Block]:
        for kind, own_keys in BLOCKS.items():
            listed = self._content.get(kind, [])
            for i, entries in enumerate(listed if isinstance(listed, list) else [listed]):
                place, defaults = f"{kind}[{i}]", {}
                check_keys(checked_table(entries, place), [*self._parameters, *own_keys], place)
                for key, parameter in self._parameters.items():
                    if key in entries or key in self._fixed:
                        defaults[key] = self._fixed.get(key)
                    elif not parameter.optional:
                        raise InputError(f"{place} lacks the input {key!r}")
                given = self._given(entries, place)
                yield Block(kind, place, _label(entries, place), entries, given, defaults)

    def _given(self, table: dict[str, Any], place: str) -> list[tuple[Parameter, Any, str]]:
        return [(p, table[k], f"{place}.{k}") for k, p in self._parameters.items() if k in table]

    def _case(self, block: Block) -> tuple[int, Callable[[int], Any]]:
        inputs = {p.name: self._input(value, p, name) for p, value, name in block.given}
        return 1, lambda _: block.defaults | inputs

    def _grid(self, block: Block) -> tuple[int, Callable[[int], Any]]:
        axes = {p.name: self._axis(value, p, name) for p, value, name in block.given}

        def inputs_at(row: int) -> dict[str, Any]:
            inputs = block.defaults.copy()
            for key, (size, value_at) in reversed(axes.items()):  # the last moves fastest
                row, i = divmod(row, size)
                inputs[key] = value_at(i)
            return inputs

        return math.prod(size for size, _ in axes.values()), inputs_at

    def _axis(self, value: Any, parameter: Parameter, name: str) -> tuple[int, Callable[..., Any]]:
        """On a grid, a list one level deeper than the input lists its alternatives."""
        if value == []:
            raise InputError(f"{name} lists no values")
        if not isinstance(value, dict):
            listed = value if _depth(value) > parameter.rank else [value]
            return len(listed), [self._input(x, parameter, name) for x in listed].__getitem__
        if "points" not in value:
            raise InputError(f"{name} lacks 'points', the number of points on the grid")
        size = whole(value["points"], f"{name}.points", 2, MAX_ROWS)
        span = Range.of(value, name, parameter.is_whole, "points")

        def value_at(i: int) -> Any:
            return self._input(span.at(mpq(i, size - 1)), parameter, name)

        for end in (0, size - 1):  # a fault shows here, and not halfway through the work
            value_at(end)
        return size, cache(value_at) if size <= _MOST_CACHED else value_at

    def _sample(self, block: Block) -> tuple[int, Callable[[int], Any]]:
        if "rows" not in block.entries:
            raise InputError(f"{block.place} lacks 'rows', the number of rows to draw")
        rows = whole(block.entries["rows"], f"{block.place}.rows", 1, MAX_ROWS)
        seed = whole(block.entries.get("seed", 0), f"{block.place}.seed", 0, _LARGEST_WHOLE)
        region = _region(block)

        def inputs_at(row: int) -> dict[str, Any]:
            return self.point(region, partial(_at_random, seed, row))

        for row in range(min(rows, _ROWS_TRIED)):
            inputs_at(row)
        return rows, inputs_at

    def _input(self, value: Any, parameter: Parameter, name: str) -> Any:
        if parameter.rank:
            inner = parameter._replace(rank=parameter.rank - 1)
            return list(vector(value, name, lambda item, place: self._input(item, inner, place)))
        if isinstance(value, (bool, dict)):
            raise InputError(f"{name} must be a number, not {show(value)}")
        if parameter.is_whole:
            return whole(value, name, -_LARGEST_WHOLE, _LARGEST_WHOLE)
        snapped = in_type(value, self._dtype, name)
        if math.isinf(snapped) and not isinstance(exact_result(value, name), float):
            raise InputError(f"{name} is too large for {self._dtype}: {show(value)}")
        if snapped != snapped:
            return math.nan  # the one object, so that rows compare equal
        return snapped if self._has_specials else snapped + 0.0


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


def _label(block: dict[str, Any], place: str) -> str:
    label = block.get("label", "")
    if not isinstance(label, str) or len(label) > 200:
        raise InputError(f"{place}.label must be text of at most 200 characters, not {show(label)}")
    return tidy(re.sub(r"[\0-\x1f\x7f\ud800-\udfff]", " ", label))


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _region(block: Block) -> Block:
    """Return a block in which a `Range`, or a tuple of choices, may stand for any number.

    A grid's ranges stand for all that lies between their ends.
    """
    given = []
    for parameter, value, name in block.given:
        if block.kind == "grid" and isinstance(value, dict):
            value = {key: entry for key, entry in value.items() if key != "points"}
        elif block.kind == "grid" and _depth(value) > parameter.rank:
            value = {"choice": value}
        given.append((parameter, _ranges(value, parameter, name), name))
    return block._replace(given=given)


def _ranges(value: Any, parameter: Parameter, name: str) -> Any:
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


def _at_random(seed: int, row: int, span: Range, key: str) -> mpq:
    """Draw by a hash of the number's place, so that no draw moves another."""
    digest = hashlib.sha256(f"{seed} {row} {key}".encode()).digest()
    return span.sample(mpz.from_bytes(digest[:16]) * _UNIT)
