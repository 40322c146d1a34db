"""A prior's arguments: reading them, naming them as parameters, and showing them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...algebra.rational_functions import Scalar, Symbolic
from ...algebra.symbols import or_symbol, symbolic_value, to_sympy
from ...number import Certified, InputError
from ...number.inputs import is_sequence, one_or_each, show, vector
from ..data.history import MAX_ATTRIBUTES, Row


class Parameter(NamedTuple):
    """A number that a prior can be fitted in. Its `kind` is "scale", "shape", "power" or "weight".

    `owner` leads from the whole prior to the one that has it under `label`, as "priors[1]." does.
    """

    label: str
    kind: str
    value: mpq
    owner: str = ""

    @property
    def name(self) -> str:
        """Its name in the whole prior."""
        return self.owner + self.label


def symbolic(read: Callable[[Any, str], mpq]) -> Callable[[Any, str], Any]:
    """Widen a reader to sympy's expressions, and to those that another prior has read."""
    widened = or_symbol(read)
    return lambda value, name: value if isinstance(value, Symbolic) else widened(value, name)


def as_value(name: str, value: Scalar) -> Certified:
    """Return a rational or a rational function as a value."""
    if isinstance(value, Symbolic):
        return symbolic_value(name, partial(to_sympy, value))
    return Certified(value)


def per_attribute(**arguments: tuple[Any, Callable[[Any, str], mpq]]) -> list[Row]:
    """Read arguments that are each one number, or a list with one for each attribute."""
    lists = {
        name: vector(values, name, entry)
        for name, (values, entry) in arguments.items()
        if is_sequence(values)
    }
    first, count = next(((name, len(values)) for name, values in lists.items()), ("", 1))
    check_attribute_count(count, first)
    return [
        one_or_each(lists.get(name, values), name, count, entry)
        for name, (values, entry) in arguments.items()
    ]


def listed(label: str, values: Sequence[mpq], kind: str = "") -> list[Parameter]:
    """Return a parameter for each entry of an argument; by default its label is their kind."""
    return [Parameter(f"{label}[{p}]", kind or label, q) for p, q in enumerate(values)]


def next_values(values: Iterator[mpq], like: Sequence[mpq]) -> Row:
    """Return the next values in place of those that are not zero."""
    return tuple(next(values) if q else q for q in like)


def check_attribute_count(count: int, name: str) -> None:
    """Refuse a prior with no attributes, or absurdly many."""
    if not 1 <= count <= MAX_ATTRIBUTES:
        raise InputError(f"{name} must cover from 1 to {MAX_ATTRIBUTES:,} attributes, not {count}")


def call_text(name: str, **arguments: Any) -> str:
    """Return a prior's repr."""

    def text(value: Any) -> str:
        if isinstance(value, tuple | list):
            return f"[{', '.join(map(text, value))}]"
        return show(value) if isinstance(value, mpq) else repr(value)

    return f"{name}({', '.join(f'{key}={text(value)}' for key, value in arguments.items())})"
