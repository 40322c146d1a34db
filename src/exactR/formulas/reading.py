"""What users pass, as trees: formulas, their arguments, and ranges."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ..number import Certified, InputError
from ..number.inputs import is_sequence, library_of, rational, show
from .exact import substitute
from .parser import known_names, name_hint, parse, takes
from .symbolic import from_sympy
from .tree import End as End
from .tree import Node, constant, walk
from .values import certified, with_special_values

_INFINITIES = {"inf": math.inf, "infinity": math.inf, "oo": math.inf, "∞": math.inf}


class Reading(NamedTuple):
    """A tree, with its variables in the order of their appearance, and its text."""

    tree: Node
    variables: tuple[str, ...]
    text: str


def read(source: Any, name: str = "the formula") -> Reading:
    """Read text, a sympy expression, a `Formula`, a tree or a number."""
    if isinstance(reading := getattr(source, "_reading", None), Reading):
        return reading
    if isinstance(source, str):
        tree, variables = parse(source, name)
        return Reading(substitute(tree, {}), variables, " ".join(source.split()))
    if isinstance(source, Node | Certified):
        tree = constant(source)
    elif hasattr(source, "free_symbols"):
        tree = substitute(from_sympy(source, name), {})
    elif callable(source):
        raise InputError(
            f"{name} must be text, such as 'exp(-x^2)', or a sympy expression: nothing can be "
            "proved about a Python function"
        )
    else:
        tree = constant(rational(source, name))
    variables = tuple(node.data for node in walk(tree) if node.name == "variable")
    return Reading(tree, variables, repr(tree))


def argument(value: Any, name: str) -> Node:
    """Return a real constant: an exact number, a `Certified`, or a formula such as "pi/2"."""
    if isinstance(value, Certified):
        return constant(value)
    if not isinstance(value, str) and not hasattr(value, "free_symbols"):
        return constant(rational(value, name))
    if isinstance(value, str):
        with suppress(InputError):
            return constant(rational(value, name))
    reading = read(value, name)
    if reading.variables:
        raise InputError(f"{name} must be a number or a constant formula, not {show(value)}")
    return real_constant(reading.tree, name)


def real_constant(tree: Node, name: str) -> Node:
    """Return a tree with no variable, once it is proved to have a real value."""
    if tree.name not in ("number", "certified"):
        (certified(tree, name) * 0).sign()
    return with_special_values(tree)


def bindings(given: Mapping[str, Any], wanted: Iterable[str], owner: str) -> dict[str, Node]:
    """Return the trees of arguments given by name, which must be just those that are wanted."""
    names = list(dict.fromkeys(wanted))
    for name in given:
        if name not in names:
            hint = name_hint(name, names)
            if takes(name, 0):
                hint = f" There {name} is the constant; choose another name."
            listed = f"Its variables are {', '.join(names)}." if names else "It has none to give."
            raise InputError(f"{owner} has no variable {name}.{hint} {listed}")
    if missing := [name for name in names if name not in given]:
        constants = [known for known in known_names() if takes(known, 0)]
        hint = name_hint(missing[0], constants) if len(missing[0]) > 1 else ""
        raise InputError(f"{owner} needs a value for {', '.join(missing)}.{hint}")
    return {name: argument(given[name], name) for name in names}


def read_ranges(over: Any) -> dict[str, tuple[End, End]]:
    """Return the ends of each variable's range. A finite end may hold variables of its own."""
    if not isinstance(over, Mapping) or not over:
        raise InputError(f'over must give each range, as in {{"x": (0, "inf")}}, not {show(over)}')
    ranges: dict[str, tuple[End, End]] = {}
    for key, pair in over.items():
        name = key.name if getattr(key, "is_Symbol", False) else key
        if not isinstance(name, str) or not name.isidentifier() or name in ranges:
            raise InputError(f"each key of over must name a variable, once: not {show(key)}")
        if isinstance(key, str) and takes(name, 0):
            raise InputError(f"{name} is a constant in formulas; give the variable another name")
        ends = list(pair) if is_sequence(pair) else []
        if len(ends) != 2:
            raise InputError(f"the range of {name} must be two ends, not {show(pair)}")
        low, high = (
            _end(end, f"the {side} end of {name}")
            for end, side in zip(ends, ("lower", "upper"), strict=True)
        )
        ranges[name] = (low, high)
    return ranges


def _end(value: Any, name: str) -> End:
    if isinstance(value, Certified):
        return constant(value)
    is_spelled = isinstance(value, str) or library_of(value) in ("sympy", "mpmath", "numpy")
    if is_spelled or isinstance(value, float):
        word = str(value).strip().lower().replace("−", "-")
        if (infinity := _INFINITIES.get(word[1:] if word[:1] in "+-" else word)) is not None:
            return -infinity if word[0] == "-" else infinity
    if isinstance(value, str):
        with suppress(InputError):
            return constant(rational(value, name))
    return read(value, name).tree
