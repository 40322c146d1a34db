"""`integral`: a user's own integral, certified."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from flint import acb

from ..number import Account, Certified, InputError, NoExactForm, working_precision
from ..number.arrays import map_over
from ..number.errors import DivisionByZero
from ..number.inputs import is_sequence, show
from ..number.types import Expression
from .balls import ball_of, program_of
from .closed_forms import integral_form
from .exact import substitute
from .formula import Argument, Formula
from .kernels import NAN
from .quadrature.box import sample_points
from .quadrature.engine import enclose_region
from .quadrature.line import ELEMENTARY
from .reading import End, bindings, read, read_ranges, real_constant
from .regions import (
    Ranges,
    Region,
    box_of,
    on_a_box,
    separated,
    smooth_pieces,
    with_complements,
    with_plain_powers,
    without_inverse,
)
from .tree import ONE, ZERO, Node, make, walk
from .values import certified, certified_by, with_special_values

_MOST_VARIABLES = 3
_QUICK = {*ELEMENTARY, "number", "pi"}
_ACCOUNT = Account(
    "adaptive Gauss–Jacobi",
    "the integrand's size on a Bernstein ellipse about each cell, and an expansion or a majorant "
    "at each singular or infinite end (docs/proofs/integrals.md)",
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
    ranges may be infinite too, and the integrand may be singular on the faces and at the corners,
    and have kinks or jumps along planes, circles and spheres.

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
    region = without_inverse(Region.of(with_plain_powers(with_special_values(tree)), ranges))
    region = on_a_box(region._replace(tree=with_complements(region.tree)))
    tree, ranges = region.tree, dict(region.ranges)
    _refuse_undefined_constants(tree, name)
    orientation = 1
    for axis, (low, high) in ranges.items():
        if (order := _order(low, high, axis)) == 0:
            return Certified(0)
        orientation *= order
        ranges[axis] = (low, high) if order > 0 else (high, low)
    region = region._replace(ranges=ranges)
    _refuse_complex_ends(region)
    value = certified_by(
        name,
        _ACCOUNT,
        ball=partial(enclose_region, region, name),
        form=partial(_closed_form, region, name),
    )
    return value if orientation > 0 else -value


def _refuse_undefined_constants(tree: Node, name: str) -> None:
    """Refuse a part such as log(0), unless it is in a branch that may not be taken."""
    for node in walk(tree, stop=lambda node: not node.variables):
        if node.name == "/" and node.args[1] is ZERO and node.variables:
            raise DivisionByZero(f"{name} is undefined: the divisor in {show(node)} is zero")
        needed = node.args[:1] if node.name == "_where" else node.args
        for arg in needed:
            if node.variables and arg.args and not arg.variables and not _rough(arg).is_finite():
                certified(make("re", arg), f"a part of {name}")


def _refuse_complex_ends(region: Region) -> None:
    """Name an end that is complex at a sample. The cells refuse one that is so elsewhere."""
    for axis, place in region.origin.items():
        if len(place.variables) > 1:
            with working_precision(64):
                values = map(program_of(place), sample_points(box_of(region.ranges)))
                if not all(value.imag.contains(0) for value in values if value.is_finite()):
                    raise InputError(
                        f"an end of {axis} is complex on part of the other ranges: narrow them"
                    )


def _rough(constant: Node) -> acb:
    """Return a ball around an elementary constant, and NaN for any that may take long."""
    if any(node.name not in _QUICK for node in walk(constant)):
        return NAN
    with working_precision(64):
        return ball_of(constant)


def _bound(end: End, given: dict[str, Node]) -> End:
    return substitute(end, given) if isinstance(end, Node) else end


def _order(low: End, high: End, axis: str) -> int:
    """Return the sign of high - low."""
    balls = [_rough(end) for end in (low, high) if isinstance(end, Node)]
    if not all(ball.is_finite() and ball.imag.is_zero() for ball in balls):
        for end in (low, high):
            if isinstance(end, Node):
                real_constant(end, f"an end of {axis}")
    if isinstance(low, Node) and isinstance(high, Node):
        if balls[0].real < balls[1].real:
            return 1
        return 0 if low is high else certified(high - low, f"the length of {axis}'s range").sign()
    first, second = (end if isinstance(end, float) else 0.0 for end in (low, high))
    if first == second:
        raise InputError(f"both ends of {axis} are {first}")
    return 1 if first < second else -1


def _closed_form(region: Region, name: str) -> Node:
    with working_precision(64):
        enclose_region(region, name, 8)  # raises unless the integral exists
    pieces = smooth_pieces(region) if len(region.ranges) > 1 else [region]
    return sum((_closed_product(separated(piece), name) for piece in pieces), ZERO)


def _closed_product(parts: list[Region], name: str) -> Node:
    """Multiply the closed forms of factors. If one is zero the others need none."""
    total, missing = ONE, None
    for part in parts:
        try:
            total *= integral_form(part.tree, part.ranges, name)
        except NoExactForm as obstacle:
            missing = obstacle
    if missing is not None and total is not ZERO:
        raise missing
    return total
