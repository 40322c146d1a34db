"""Correctly rounded values of a formula at many points, by Ziv's strategy (Ziv 1991).

Each operation is mapped over a whole column of Arb's balls, at a little more than the format's
precision. The few points that this leaves open get more bits, and at last a `Certified`.
The first pass has its own table of real functions: complex balls take 2.5 to 8 times as long.
"""

import math
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..number import Certified, ExactRError, InputError, checkpoint, working_precision
from ..number.arrays import map_over
from ..number.errors import BrokenAssumption
from ..number.inputs import choice, is_sequence, plain_lists, rational
from ..number.labels import check_broadcast
from ..number.resources import request
from ..number.rounding import FORMATS, BinaryFormat, Rounded, as_float, round_binary, round_decimal
from .balls import Program
from .exact import substitute
from .ieee import NOT_OF_THE_VALUE, FloatFormula, is_special
from .reading import Reading, bindings, read
from .tree import Node

if TYPE_CHECKING:
    from .formula import Formula

Floats = NDArray[np.float64]
Columns = Sequence[Sequence[float]]

NOT_REAL = arb("nan")  # this very object stands for a value that is proved to be complex
_UNKNOWN = arb("nan")
_SPARE_BITS = 24  # tuned: more make each value dearer, and fewer send more to a second pass
_LAST_BITS = 1280  # tuned: covers the cancellation in 1 + x at the least double
_COLUMN = 2048  # tuned: hides the cost of a pass, and keeps its balls in the cache

# Arb's real functions. Each is finite only where the function of table.py is real and the same.
_REAL_NAMES = """exp expm1 log log1p sin cos sinh cosh tanh asin acos atan asinh acosh atanh gamma
rgamma digamma erf erfc floor"""
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_REAL: dict[str, Callable[..., arb]] = {
    **{name: getattr(arb, name) for name in _REAL_NAMES.split()},
    **_ARITHMETIC,
    "^": operator.pow,
    "abs": abs,
    "re": lambda x: x,
    "loggamma": lambda x: x.lgamma() if x > 0 else _UNKNOWN,
}


class BulkFormula:
    """A formula made ready for columns of floats or whole numbers, one for each of `names`."""

    def __init__(self, formula: "Formula", names: Sequence[str]) -> None:
        self.names, self.at_point = tuple(names), FloatFormula(formula)
        self._program = Program(self.at_point.tree)

    def passes(self, bits: int) -> list[Callable[[Columns], list[arb]]]:
        """Return ever dearer ways to a ball at each point, for answers of so many bits.

        A ball is `NOT_REAL`, or not finite, or holds the value that `at_point` gives.
        """
        return [
            partial(self._balls, bits + _SPARE_BITS, True),
            partial(self._balls, 2 * bits + 128, False),
            partial(self._balls, 2 * bits + _LAST_BITS, False),
        ]

    def nearest(self, columns: Sequence[NDArray[Any]], dtype: str) -> Floats:
        """Return the correctly rounded values as doubles, with NaN where there is no real one."""
        target = FORMATS[dtype]
        values, left = np.empty(len(columns[0])), np.arange(len(columns[0]))
        for balls_at in self.passes(target.precision):
            balls = balls_at([column[left].tolist() for column in columns])
            values[left], is_decided = round_balls(balls, target)
            if not len(left := left[~is_decided]):
                return values
        known: dict[str, float] = {}  # special points tend to come many times
        for i in left:
            point = {name: each[i].item() for name, each in zip(self.names, columns, strict=True)}
            if (key := repr(point)) not in known:
                known[key] = _nearest_or_nan(lambda at: self.at_point(at).value, point, dtype)
            values[i] = known[key]
        return values

    def _balls(self, bits: int, is_real: bool, columns: Columns) -> list[arb]:
        try:
            with request(), working_precision(bits):
                balls = self._real(columns) if is_real else self._complex(columns)
        except BrokenAssumption:
            raise
        except ExactRError:  # of a constant part; `at_point` will say why
            return [_UNKNOWN] * len(columns[0])
        is_c_function = self.at_point.follows_annex_f
        # `at_point` decides an input that is not finite, and a zero whose sign may matter.
        for column in columns:
            if 0 in column or not math.isfinite(sum(column)):
                for i, x in enumerate(column):
                    if is_special(x) and (x != 0 or is_c_function or not abs(balls[i]) > 0):
                        balls[i] = _UNKNOWN
        if is_c_function and any(map(arb.is_zero, balls)):  # Annex F gives a zero its sign
            return [_UNKNOWN if ball.is_zero() else ball for ball in balls]
        return balls

    def _real(self, columns: Columns) -> list[arb]:
        count, program = len(columns[0]), self._program
        values = {node: [_real_part(ball)] * count for node, ball in program.constants().items()}
        for leaf in program.leaves:
            values[leaf] = list(map(arb, columns[self.names.index(leaf.data)]))
        for node, function in program.steps:
            args = [values[arg] for arg in node.args]
            if node.data is None and node.name in _REAL:
                values[node] = _real_column(node, args)
            else:
                complex_args = (map(acb, arg) for arg in args)
                values[node] = list(map(_real_part, map(_or_nan, repeat(function), *complex_args)))
        return values[program.roots[0]]

    def _complex(self, columns: Columns) -> list[arb]:
        balls = []
        for row in zip(*columns, strict=True):
            value = _or_nan(self._program, dict(zip(self.names, map(arb, row), strict=True)))
            is_complex = value.is_finite() and not value.imag.contains(0)
            balls.append(NOT_REAL if is_complex else _real_part(value))
        return balls


def nearest_values(formula: "Formula", values: Mapping[str, Any], dtype: str) -> NDArray[Any]:
    """Return what `Formula.nearest` does."""
    stored = storage_type(choice(dtype, "dtype", FORMATS))
    check_broadcast(values)
    converted = {name: _numbers(x, name) for name, x in values.items()}
    arrays = {name: array for name, array in converted.items() if array is not None}
    others = {name: x for name, x in values.items() if name not in arrays}
    if not arrays or any(map(is_sequence, others.values())):
        each = map_over(lambda **at: _nearest_exactly(formula, at, dtype), dict(values))
        return np.asarray(each, stored)
    given = bindings(dict.fromkeys(arrays, 0) | others, formula.variables, formula._name)
    if others:
        tree, _, text = read(formula)
        formula = type(formula)(formula)
        held = {name: given[name] for name in others}
        formula._reading = Reading(substitute(tree, held), tuple(arrays), text)
    try:
        shaped = np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} has {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes do not agree: {shapes}") from None
    bulk, result = BulkFormula(formula, list(arrays)), np.empty(shaped[0].size, stored)
    for start in range(0, len(result), _COLUMN):
        checkpoint("the values", start / len(result))
        part = slice(start, start + _COLUMN)
        result[part] = bulk.nearest([array.flat[part] for array in shaped], dtype)
    return result.reshape(shaped[0].shape)


def storage_type(dtype: str) -> str:
    """Return NumPy's type for the numbers of a format. It has none of its own for bfloat16."""
    return "float32" if dtype == "bfloat16" else dtype


def round_doubles(values: Floats, target: BinaryFormat, overflows: bool = True) -> Floats:
    """Round doubles to a format, ties to even. Unless it `overflows`, its exponents have no top."""
    assert target.lowest is not None and target.highest is not None
    with np.errstate(all="ignore"):
        unit = np.maximum(np.frexp(values)[1] - target.precision, target.lowest)
        rounded: Floats = np.ldexp(np.rint(np.ldexp(values, -unit)), unit)
        if overflows and target.highest < 1024:
            return np.where(abs(rounded) >= 2.0**target.highest, rounded * math.inf, rounded)
    return rounded


def round_balls(balls: list[arb], target: BinaryFormat) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the rounding of each ball, and whether the ball decides it."""
    with working_precision(128), np.errstate(all="ignore"):
        low = np.fromiter(map(float, map(arb.lower, balls)), float, len(balls))
        high = np.fromiter(map(float, map(arb.upper, balls)), float, len(balls))
        is_normal = (abs(low) > 2.0**-1022) & np.isfinite(low)  # where `float` rounds once
        if target.precision < 53:
            # Lemma 23.1: the true ends are within one double of those that are nearest.
            low = round_doubles(np.nextafter(low, -math.inf), target)
            high = round_doubles(np.nextafter(high, math.inf), target)
    # Lemma 23.1: where both ends round alike, so does every point between them.
    is_decided = is_normal & (low == high) & (np.signbit(low) == np.signbit(high))
    for i in np.flatnonzero(~is_decided):
        if balls[i] is NOT_REAL:
            low[i], is_decided[i] = math.nan, True
        elif (rounded := round_binary(balls[i], target)) is not None:
            low[i], is_decided[i] = as_float(rounded, target), True
    return low, is_decided


def logarithms(balls: list[arb], bits: int) -> list[arb]:
    """Return the logarithm of each ball, which is not finite unless the ball is positive."""
    with working_precision(bits + _SPARE_BITS):
        return list(map(arb.log, balls))


def round_digits(balls: list[arb], digits: int) -> list[Rounded | None]:
    """Return what `round_decimal` does for each ball, in a quarter of its time or less."""
    least, most = arb(10 ** (digits - 1)), arb(10**digits - 1)
    powers: dict[int, arb] = {}

    def rounded(ball: arb) -> Rounded | None:
        if 1e-300 < abs(rough := float(ball)) < 1e300:
            exponent = math.floor(math.log10(abs(rough))) - digits + 1
            if exponent not in powers:
                powers[exponent] = arb(10) ** -exponent
            scaled = abs(ball) * powers[exponent]
            # Lemma 23.1: it has just so many digits, and no tie lies in the ball.
            if least <= scaled <= most and not (raised := scaled + 0.5).contains_integer():
                return Rounded(rough < 0, int(raised.mid().floor().fmpz()), exponent)
        return round_decimal(ball, digits)

    with working_precision(4 * digits + 32):
        return list(map(rounded, balls))


def _real_column(node: Node, args: list[list[arb]]) -> list[arb]:
    exponent = node.args[1].rational if node.name == "^" else None
    if exponent == 2:
        return list(map(operator.mul, args[0], args[0]))
    if exponent == 0.5:
        return list(map(arb.sqrt, args[0]))
    column = list(map(_REAL[node.name], *args))
    for arg in () if node.name in _ARITHMETIC else args:
        # Lemma 23.1: Arb may turn NaN into a number, as it does in NaN^0.
        if not all(map(arb.is_finite, arg)):
            column = [y if x.is_finite() else _UNKNOWN for x, y in zip(arg, column, strict=True)]
    return column


def _real_part(value: acb) -> arb:
    return value.real if value.imag.is_zero() else _UNKNOWN


def _or_nan(function: Callable[..., acb], *args: Any) -> acb:
    try:
        return function(*args)
    except ExactRError:
        return acb(_UNKNOWN)


def _numbers(value: Any, name: str) -> NDArray[Any] | None:
    """Return an argument as an array of floats or whole numbers, if that changes no entry."""
    if isinstance(value, str | Certified) or np.ma.isMaskedArray(value):
        return None
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    if array.dtype.name == "bfloat16":  # from the package ml_dtypes
        return array.astype(np.float32)
    if array.dtype.kind not in "fiu" or array.dtype.itemsize > 8:
        return None
    if array.dtype.kind != "f" or isinstance(value, np.ndarray):
        return array
    # NumPy turns a frame's missing value into NaN, and rounds a long integer among floats.
    entries, is_nan = np.array(plain_lists(value), object), np.isnan(array)
    for place in np.argwhere(is_nan).tolist():
        if not isinstance(entry := entries[tuple(place)], numbers.Real | np.ndarray):
            rational(entry, f"at {place}: {name}")
    return array if ((entries == array) | is_nan).all() else None


def _nearest_exactly(formula: "Formula", point: dict[str, Any], dtype: str) -> float:
    """For arguments such as fractions, which no column of floats can hold."""
    for name, x in point.items():
        if isinstance(x, np.floating) and (float(x) == x or math.isnan(x)):
            point[name] = float(x)  # so that a long double has its special values too
    if any(isinstance(x, float) for x in point.values()):
        return float(nearest_values(formula, point, dtype))
    bindings(point, formula.variables, formula._name)
    return _nearest_or_nan(lambda at: formula(**at), point, dtype)


def _nearest_or_nan(value_at: Callable[..., Any], point: Mapping[str, Any], dtype: str) -> float:
    try:
        value: Certified | float = value_at(point)
        return value.nearest(dtype) if isinstance(value, Certified) else value
    except NOT_OF_THE_VALUE:
        raise
    except InputError:
        return math.nan
