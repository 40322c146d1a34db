"""Arrays of certified values: functions that broadcast over their arguments, and NumPy's ufuncs.

`Certified` imports this only when it meets an array, since NumPy is slow to load.
"""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from .errors import InputError
from .graph import Node
from .inputs import is_sequence, plain_lists, rational
from .labels import check_broadcast

F = TypeVar("F", bound=Callable[..., Any])

_MOST_VALUES = 1_000_000


_OF_A_REAL_NUMBER = {np.isfinite: True, np.isnan: False, np.isinf: False}


class CertifiedArray(np.ndarray[Any, Any]):
    """An array of `Certified` objects that NumPy's `isclose` and `assert_allclose` can take."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)


def broadcast(*names: str) -> Callable[[F], F]:
    """Let a function take lists or arrays for the named arguments, and give an array of values."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)

        @wraps(function)
        def over_arrays(*positional: Any, **named: Any) -> Any:
            given = dict(zip(signature.parameters, positional, strict=False)) | named
            if not any(is_sequence(given.get(name)) for name in names):
                return function(*positional, **named)
            bound = signature.bind(*positional, **named)

            def call(**entries: Any) -> Any:
                bound.arguments.update(entries)
                return function(*bound.args, **bound.kwargs)

            return map_over(call, {name: given[name] for name in names if name in given})

        return cast(F, over_arrays)

    return decorate


def map_over(function: Callable[..., Any], arguments: dict[str, Any]) -> CertifiedArray:
    """Call `function` with the arguments by name, at each place of their broadcast shape."""
    check_broadcast(arguments)
    arrays = {name: _objects(value) for name, value in arguments.items()}
    try:
        places = np.broadcast(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None
    if places.size > _MOST_VALUES:
        raise InputError(f"{places.size:,} values are too many: the limit is {_MOST_VALUES:,}")
    values = np.empty(places.shape, object)
    for place, entries in zip(np.ndindex(places.shape), places, strict=True):
        try:
            values[place] = function(**dict(zip(arrays, entries, strict=True)))
        except InputError as error:
            raise type(error)(f"at {list(place)}: {error}") from None
    return values.view(CertifiedArray)


def _objects(value: Any) -> Any:
    if not is_sequence(value):
        return as_array(value, object)
    try:
        return np.array(plain_lists(value), dtype=object)
    except ValueError:
        raise InputError("an array's rows must be of one length") from None


def as_array(value: object, dtype: Any) -> Any:
    """Return an array of no dimensions: the value itself, unless a type is asked for."""
    array = np.empty((), object)
    array[()] = value
    return array.view(CertifiedArray) if dtype in (None, object) else array.astype(dtype)


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Run a ufunc on the values as objects, so that their own operators do the work."""
    if "out" in options:
        options = options | {"out": tuple(map(_plain, options["out"]))}
    operands = list(map(_plain, inputs))
    if ufunc in _OF_A_REAL_NUMBER and method == "__call__" and operands[0].dtype == object:

        def test(entry: Any) -> Any:
            return _OF_A_REAL_NUMBER[ufunc] if _is_certified(entry) else ufunc(entry)

        return np.vectorize(test, otypes=[bool])(operands[0])[()]
    result = getattr(ufunc, method)(*operands, **options)
    holds_objects = type(result) is np.ndarray and result.dtype == object
    return result.view(CertifiedArray) if holds_objects else result


def _plain(operand: Any) -> Any:
    if getattr(getattr(operand, "dtype", None), "type", None) is np.longdouble:
        # No Python type holds a long double, so as an object it would call back here.
        return np.vectorize(partial(rational, name="value"), otypes=[object])(operand)
    is_ours = _is_certified(operand) or isinstance(operand, CertifiedArray)
    return np.asarray(operand) if is_ours else operand


def _is_certified(value: object) -> bool:
    return isinstance(getattr(value, "_node", None), Node)
