"""What the special functions take beside rationals: arrays, as SciPy's do, and irrationals."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import chain
from typing import Any, TypeAlias, cast

import numpy as np

from ..number.arrays import broadcast, map_over
from ..number.inputs import is_sequence
from ..number.labels import labels_along, shared_labels
from ..number.types import Expression, Number, Vector
from .irrational import F, Slope, irrational_arguments

Argument: TypeAlias = Number | Vector | Expression

_MOST_AXES = 8  # tuned: there must be a limit, since a list may hold itself


def special_function(slope: Callable[..., Slope], lists: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Let a function of rationals take arrays and irrationals for the arguments that `slope` has.

    Those named in `lists` are lists already, and broadcast over all but their last axis.
    """

    def decorate(function: F) -> F:
        at_one_place = irrational_arguments(slope, **dict.fromkeys(lists, 1))(function)
        if not lists:
            return broadcast(*inspect.signature(slope).parameters)(at_one_place)
        signature = inspect.signature(function)

        def on_rows(**entries: Any) -> Any:
            return at_one_place(**entries | {name: entries[name].values for name in lists})

        @wraps(function)
        def over_arrays(*positional: Any, **named: Any) -> Any:
            given = signature.bind(*positional, **named).arguments
            numbers = {name: value for name, value in given.items() if name not in lists}
            nested = {name: _is_nested(given[name]) for name in lists}
            last_axes = (labels_along(given[name], int(nested[name]), name) for name in lists)
            shared_labels(chain.from_iterable(last_axes))
            if not any(nested.values()) and not any(map(is_sequence, numbers.values())):
                return at_one_place(**given)
            return map_over(on_rows, numbers | {name: _rows(given[name]) for name in lists})

        return cast(F, over_arrays)

    return decorate


@dataclass(frozen=True)
class _Row:
    """A list that NumPy takes for one entry."""

    values: Any


def _is_nested(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim > 1
    return isinstance(values, list | tuple) and bool(values) and is_sequence(values[0])


def _rows(values: Any, depth: int = 0) -> Any:
    if depth < _MOST_AXES and _is_nested(values):
        return [_rows(row, depth + 1) for row in values]
    return _Row(values)
