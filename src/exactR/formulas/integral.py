"""`integral`: a user's own integral, certified."""

from collections.abc import Mapping
from functools import partial, reduce
from operator import add, mul
from typing import Any

from flint import arb

from ..number import Account, Certified, InputError, certify, working_precision
from ..number.arrays import map_over
from ..number.errors import DivisionByZero
from ..number.inputs import is_sequence, show
from ..number.types import Expression
from .closed_forms import closed_form
from .exact import substitute
from .faces import pyramids, with_edge_factors, without_edge_roots
from .formula import Argument, Formula
from .quadrature.engine import enclose_integral, refuse_if_complex
from .reading import End, bindings, read, read_ranges, real_constant
from .regions import (
    Ranges,
    on_a_box,
    separated,
    smooth_pieces,
    with_complements,
    without_inverse,
)
from .symbolic import by_algebra
from .tree import ZERO, Node, make, walk
from .values import certified, with_special_values

_MOST_VARIABLES = 3
_ACCOUNT = Account(
    "adaptive Gauss–Legendre",
    "the integrand's size on an ellipse about each cell, and an expansion with its remainder at "
    "each singular or infinite end (docs/proofs/integrals.md)",
)


def integral(
    integrand: str | Expression | Formula,
    /,
    over: Mapping[Any, tuple[Argument, Argument]],
    **parameters: Argument,
) -> Any:
    """Return the integral of a formula, with a proved error bound and no hint from you.

    In one variable the range may be infinite, and the integrand may have powers and logarithms at
    its ends or inside, kinks, jumps, narrow peaks and oscillating tails. In two or three, the
    ranges are finite, and the integrand is smooth but for a kink or jump along a plane and powers
    at the faces or at one corner; or it is a product of factors in one variable each.

    Parameters
    ----------
    integrand : str, sympy expression or Formula
        As for `formula`. It must be real on the range.
    over : dict
        The two ends of each variable of integration: numbers, ``"inf"``, ``"-inf"``, or formulas
        in the parameters and in the other variables. Reversed ends change the sign.
    **parameters
        A value, or an array of values, for each other variable.

    Returns
    -------
    Certified
        Or an array of them. The work starts when digits are asked for.

    Raises
    ------
    InputError
        If the input is bad; and from the value, with the place, if the integral diverges or the
        integrand is complex.
    Undecided
        From the value, with the place, if no bound can be proved.

    References
    ----------
    K. Petras (2002), Self-validating integration and approximation of piecewise analytic
    functions. F. Johansson (2018), Numerical integration in arbitrary-precision ball arithmetic.

    Examples
    --------
    >>> integral("exp(-n*(x^2/2 + x^4/4))", over={"x": ("-inf", "inf")}, n=1000).digits(20)
    '0.079207354015977392226'
    >>> integral("log(sin(x))", {"x": (0, "pi/2")}).digits(20)
    '-1.0887930451518010653'
    """
    if any(map(is_sequence, parameters.values())):
        return map_over(partial(integral, integrand, over), parameters)
    reading, ranges = read(integrand, "the integrand"), read_ranges(over)
    text = reading.text if len(reading.text) <= 60 else reading.text[:57] + "..."
    name = f"the integral of {text}"
    if len(ranges) > _MOST_VARIABLES:
        raise InputError(f"over has {len(ranges)} variables: the limit is {_MOST_VARIABLES}")
    if both := [key for key in parameters if key in ranges]:
        raise InputError(f"{both[0]} is a variable of integration, so it cannot be given a value")
    ends = [end for pair in ranges.values() for end in pair if isinstance(end, Node)]
    free = [*reading.variables, *(key for end in ends for key in sorted(end.variables))]
    given = bindings(parameters, (key for key in free if key not in ranges), name)
    ranges = {
        axis: (_bound(low, given), _bound(high, given)) for axis, (low, high) in ranges.items()
    }
    return integral_of_tree(substitute(reading.tree, given), ranges, name)


def integral_of_tree(tree: Node, ranges: Ranges, name: str) -> Certified:
    """Return the integral of a tree whose variables all have ranges. `name` is for messages."""
    tree, ranges = without_inverse(with_special_values(tree), dict(ranges))
    tree, ranges = on_a_box(with_complements(tree), ranges)
    for node in walk(tree, stop=lambda node: not node.variables):
        for arg in node.args[: 1 if node.name == "_where" else None] if node.variables else ():
            if arg.args and not arg.variables:
                certified(make("re", arg), f"a part of {name}")  # refuses log(0) and the like
        if node.name == "/" and node.args[1] is ZERO and node.args[0].variables:
            raise DivisionByZero(f"{name} is undefined: the divisor in {show(node)} is zero")
    sign = 1
    for axis, (low, high) in ranges.items():
        if (order := _order(low, high, axis)) == 0:
            return Certified(0)
        sign, ranges[axis] = sign * order, (low, high) if order > 0 else (high, low)
    value = _of_box(tree, ranges, name)
    return value if sign > 0 else -value


def _bound(end: End, given: dict[str, Node]) -> End:
    return substitute(end, given) if isinstance(end, Node) else end


def _order(low: End, high: End, axis: str) -> int:
    """Return the sign of high - low."""
    for end in (low, high):
        if isinstance(end, Node):
            real_constant(end, f"an end of {axis}")
    if isinstance(low, Node) and isinstance(high, Node):
        return 0 if low is high else certified(high - low, f"the length of {axis}'s range").sign()
    first, second = (end if isinstance(end, float) else 0.0 for end in (low, high))
    if first == second:
        raise InputError(f"both ends of {axis} are {first}")
    return 1 if first < second else -1


def _of_box(tree: Node, ranges: Ranges, name: str, cuts: int = 0) -> Certified:
    """Integrate over ranges in order, factor by factor and piece by piece where there are such.

    A box is cut first along its kinks, and then at a singular corner; `cuts` counts those done.
    """
    if len(ranges) > 1:
        tree = with_edge_factors(tree, ranges)
        if len(parts := separated(tree, ranges)) > 1:
            return reduce(mul, (_of_box(*part, name) for part in parts))
        if any(isinstance(end, float) for ends in ranges.values() for end in ends):
            raise InputError(
                f"the ranges of {' and '.join(ranges)} must be finite, since the integrand is not "
                "a product of factors in one variable each"
            )
        if cuts == 0:
            refuse_if_complex(tree, ranges, name)
            pieces = [_of_box(*piece, name, 1) for piece in smooth_pieces(tree, ranges)]
            return reduce(add, pieces) if pieces else Certified(0)
        if cuts == 1 and (parts := pyramids(tree, ranges)):
            return reduce(add, (_of_box(*part, name, 2) for part in parts))
    smooth = without_edge_roots(tree, ranges) if len(ranges) > 1 else (tree, ranges)
    return certify(
        name,
        _ACCOUNT,
        ball=partial(_ball, *smooth, name),
        symbolic=partial(_closed_form, *smooth, name),
    )


def _ball(tree: Node, ranges: Ranges, name: str, bits: int) -> arb:
    parts = walk(tree, stop=lambda node: node.name in ("re", "im", "abs"))
    if any(node.name == "I" for node in parts) and by_algebra(make("im", tree)) == 0:
        tree = make("re", tree)
    return enclose_integral(tree, ranges, name, bits)


def _closed_form(tree: Node, ranges: Ranges, name: str) -> Any:
    with working_precision(64):
        _ball(tree, ranges, name, 8)  # raises unless the integral exists
    return closed_form(tree, ranges, name)
