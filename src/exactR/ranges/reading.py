"""Users' formulas with the box that they range over."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ..formulas.calculus import is_generic_enough
from ..formulas.exact import substitute
from ..formulas.reading import End, bindings, read, read_ranges, real_constant
from ..formulas.tree import Node, walk
from ..formulas.values import certified, with_special_values
from ..number import InputError
from ..number.inputs import show
from ..number.types import Expression, Number
from .cells import Side

Over: TypeAlias = Mapping[str, Iterable[Number | Expression]]


def read_over(
    formulas: Mapping[str, object],
    over: object,
    values: Mapping[str, object],
    most: int,
    is_optional: bool = False,
    is_strict: bool = False,
) -> tuple[list[Node], dict[str, Side]]:
    """Return named formulas with the `values` put in, and the ranges of up to `most` variables."""
    readings = [read(x, name) for name, x in formulas.items()]
    ranges = {} if over is None and is_optional else read_ranges(over)
    if len(ranges) > most:
        raise InputError(f"over may have at most {most} variables, not {len(ranges)}")
    used = [name for reading in readings for name in reading.variables]
    if unused := [name for name in ranges if name not in used]:
        raise InputError(f"over names {unused[0]}, which is in none of the formulas")
    ends = [end for pair in ranges.values() for end in pair if isinstance(end, Node)]
    used += sorted({name for end in ends for name in end.variables})
    given = bindings(values, [name for name in used if name not in ranges], "this problem")
    box = {name: _side(name, pair, given) for name, pair in ranges.items()}
    trees = [_simplified(substitute(reading.tree, given), is_strict) for reading in readings]
    return trees, box


def _simplified(tree: Node, is_strict: bool) -> Node:
    """Drop a formula's values at isolated parameters, such as that of beta(x, 2) at x = -2.

    A claim holds there as a limit. They are kept if it is strict, or if the formula may jump.
    """
    plain = with_special_values(tree)
    switches = (node.args[0] for node in walk(tree) if is_generic_enough(node))
    is_isolated = any(node.name in ("rgamma", "floor") for node in walk(*switches))
    may_jump = any(node.name in ("_where", "floor") for node in walk(plain))
    return tree if is_isolated and (is_strict or may_jump) else plain


def _side(name: str, ends: tuple[End, End], values: Mapping[str, Node]) -> Side:
    low, high = (_constant_end(end, values, f"an end of {name}") for end in ends)
    is_ordered = low != math.inf and high != -math.inf
    if isinstance(low, Node) and isinstance(high, Node):
        is_ordered = low is not high and certified(high - low, f"the range of {name}") > 0
    if not is_ordered:
        raise InputError(f"the range of {name} must rise, not run from {show(low)} to {show(high)}")
    return Side(low, high)


def _constant_end(end: End, values: Mapping[str, Node], name: str) -> End:
    if not isinstance(end, Node):
        return end
    end = substitute(end, values)
    if end.variables:
        raise InputError(f"{name} must be a constant, not {show(end)}")
    return real_constant(end, name)
