"""Sums, products, integrals and zeros inside a formula, each as one more row of the table.

A row's ball is real for real arguments, and on complex balls is finite only where the function is
holomorphic. That is all that integrals, derivatives and bounds on a range need of any function.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from itertools import product
from typing import Any

from flint import acb, arb, ctx

from ..number import (
    Account,
    Certified,
    InputError,
    NoExactForm,
    TooCostly,
    Undecided,
    checkpoint,
    enclose,
    endpoints,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude, short_fraction
from ..number.inputs import show
from .balls import Program, ball_of
from .calculus import derivative, guards
from .cauchy import differentiate
from .closed_forms import closed_partial
from .exact import QUICK_BITS, indices, substitute, written_out
from .identities import expanded, opened, proved_rational
from .integral import integral_of_tree
from .kernels import NAN
from .quadrature.engine import enclose_with_parameters
from .roots import Equation, continued
from .summation import Diverges, enclose_sum, is_holomorphic, sum_of_tree
from .table import Function
from .tree import (
    ONE,
    ZERO,
    Binder,
    Construct,
    End,
    Node,
    bind,
    constant,
    construct_of,
    fold,
    holds_i,
    make,
    replace,
    variable,
    walk,
)
from .values import certified, certified_by, held

Point = Mapping[str, acb]
Orders = tuple[int, ...]
_Key = tuple[Any, Any]  # a real ball's middle and radius, which unlike the ball can be hashed

_MOST_ENDS = 8  # tuned: the radius of an end's ball, each whole number in which costs a sum
_MOST_FACTORS = 2**12  # tuned: that are multiplied one by one, and so may be negative or zero
_RADII = (10, 60)  # tuned: the discs on which holomorphy is tried have radii 2^-these
_CHECK_BITS = 24  # tuned: for a ball that need only be finite
_BITS_TO_GIVE_UP = 300  # tuned: more would part closer zeros, and refuse later
_ACCOUNTS = {
    "integral": Account("iterated integral", "that of a multiple integral, by Fubini's theorem"),
    "prod": Account("logarithms", "the first factors, and the sum of the others' logarithms"),
    "solve": Account("bisection", "signs and slopes on cells (docs/proofs/constructs.md)"),
}


def row(binder: Binder) -> Function:
    """Return the row of the table for a construct. Its `ball` takes the orders of a derivative."""
    names = _formals(binder)
    is_zero = binder.definition.kind in ("solve", "_invert")
    partials = partial(_implicit_partial, binder) if is_zero else ";".join("?" * len(names))
    return Function(" ".join(names), partial(_or_nan, binder), partials)


def ball(binder: Binder, *args: acb, orders: Orders | None = None) -> acb:
    """Return the value of a construct or of a derivative, or raise the reason why it has none."""
    if not args:
        return acb(enclose(value_of(binder), ctx.prec))
    point = dict(zip(_formals(binder), args, strict=True))
    if orders is not None:
        return _derivative(binder, orders, point)
    value = _enclose(binder, point)
    if _is_real(point):
        return value if value.imag.is_zero() else NAN
    # Where complex balls hold real points, the function must be real at those.
    has_cut = any(node.args and guards(node)[0] for node in walk(binder.definition.body))
    if has_cut and value.is_finite() and all(z.imag.contains(0) for z in args):
        return value if ball(binder, *(acb(z.real) for z in args)).is_finite() else NAN
    return value


def _or_nan(binder: Binder, *args: acb, orders: Orders | None = None) -> acb:
    try:
        return ball(binder, *args, orders=orders)
    except (InputError, Undecided) as error:
        if isinstance(error, TooCostly):
            raise
        return NAN


def _formals(binder: Binder) -> list[str]:
    return [f"#{place}" for place in range(binder.arity)]


@lru_cache(maxsize=256)
def value_of(binder: Binder) -> Certified:
    """Return a construct that has no argument."""
    kind, body, index, low, high = binder.definition
    name = _name(binder)
    if kind == "integral":
        return _iterated(body, {index: (low, high)}, name)
    if kind in ("sum", "prod"):
        first = -_floor(-low, name) if isinstance(low, Node) else low
        last = _floor(high, name) if isinstance(high, Node) else high
        if kind == "sum":
            return sum_of_tree(_with_named_parts(body, index), index, first, last, name)
        enclosure = partial(_product, body, index, first, last, name)
    else:
        enclosure = partial(_enclose, binder)
    real = partial(_real_ball, enclosure, name)
    account = _ACCOUNTS["prod" if kind == "prod" else "solve"]
    return certified_by(name, account, ball=real, form=partial(_form, binder, real))


def exact_form(node: Node) -> Node:
    """Return an equal tree of which algebra can make more, or else the node itself."""
    if node.data is not None:
        inside = derivative_inside(node)
        return node if inside is None else opened(inside)
    if (construct := construct_of(node)) is None or not isinstance(binder := node.name, Binder):
        return node
    renamed = replace(construct.body, {construct.bound: variable("#")})
    opaque = bind(construct._replace(body=renamed, bound="#"))  # the same, whatever its index
    if node.args:
        return opaque if all(arg.name == "variable" for arg in node.args) else node
    is_at_centre = any(part.name == "^" and part.args[0] is ZERO for part in walk(construct.body))
    if construct.kind == "sum" and is_at_centre and (first := _first_indices(construct, 4)):
        rest = bind(construct._replace(low=constant(first.stop)))
        if ball_of(rest).is_zero():  # a power series, of which only the first terms are left
            return opened(written_out(construct, first))
    form = opened(constant(value_of(binder)))
    return opaque if form.name == "certified" else form


def _name(binder: Binder) -> str:
    if binder.arity:
        return {"prod": "the product", "solve": "the zero"}.get(str(binder), f"the {binder}")
    return show(make(binder))


def _floor(end: Node, name: str) -> int:
    return math.floor(certified(end, f"an end of {name}"))


def _real_ball(enclosure: Callable[[Point], acb], name: str, bits: int) -> arb:
    try:
        value = enclosure({})
    except Undecided as error:
        if bits > _BITS_TO_GIVE_UP or isinstance(error, TooCostly):
            raise
        return NAN.real
    if value.is_finite() and not value.imag.contains(0):
        raise InputError(f"{name} is complex: about {value.str(6, radius=False)}")
    if not (value.is_finite() and value.imag.is_zero()) and bits > _BITS_TO_GIVE_UP:
        raise Undecided(f"could not enclose {name} as a real number")
    return value.real if value.imag.is_zero() else NAN.real


def _form(binder: Binder, real_ball: Callable[[int], arb]) -> Node:
    """Return a finite product written out, or a zero that is proved to be a short fraction."""
    kind, body, index, *_ = construct = binder.definition
    with working_precision(128):
        value, whole = real_ball(128), indices(construct)
        if value.is_finite() and whole is not None and whole.stop - whole.start < _MOST_FACTORS:
            return written_out(construct, whole)
        if kind != "prod" and abs(value) < 2**60 and _is_moderate(acb(value)):
            near = constant(short_fraction(value, 40))
            there = substitute(body, {index: near})
            is_defined = _is_inside(near, construct) and ball_of(there).is_finite()
            if is_defined and proved_rational(there) == 0:
                return near
    raise NoExactForm(f"{_name(binder)} has no known exact form")


def _is_inside(x: Node, construct: Construct) -> bool:
    low, high = (ball_of(end - x if isinstance(end, Node) else end).real for end in construct[3:])
    return bool((low <= 0 and high >= 0) or (high <= 0 and low >= 0))


def _enclose(binder: Binder, point: Point) -> acb:
    construct, name = binder.definition, _name(binder)
    parts = (part for part in construct if isinstance(part, Node))
    point = {key: z for part in parts for key, z in _used(part, point).items()}
    if construct.kind in ("solve", "_invert"):
        return _equation(construct, name)(point)
    return (_integral if construct.kind == "integral" else _over_indices)(construct, name, point)


_equation = lru_cache(maxsize=256)(Equation)


def _used(tree: Node, point: Point) -> dict[str, acb]:
    return {name: value for name, value in point.items() if name in tree.variables}


def _is_real(point: Point) -> bool:
    return all(z.imag.is_zero() for z in point.values())


# Sums and products.


def _over_indices(construct: Construct, name: str, point: Point) -> acb:
    """Return a sum or product. The ball of an end may hold several whole numbers."""
    kind, body, index, *ends = construct
    balls = (Program(end)(point) if isinstance(end, Node) else end for end in ends)
    lows, highs = map(_whole_ends, balls, (arb.ceil, arb.floor))
    if not lows or not highs:
        return NAN
    each, used = _sum if kind == "sum" else _product, _used(body, point)
    values = [each(body, index, low, high, name, used) for low, high in product(lows, highs)]
    return reduce(acb.union, values)


def _whole_ends(end: acb | float, rounding: Callable[[arb], arb]) -> Sequence[float]:
    """Return the values that an end may have, or none if they are too many."""
    if isinstance(end, float):
        return [end]
    if not (end.imag.is_zero() and end.rad() < _MOST_ENDS and _is_moderate(end)):
        return []
    with working_precision(end.bits() + abs(magnitude(end.real.mid())) + 64):
        least, most = (int(to_mpq(rounding(x))) for x in endpoints(end.real))
    return range(least, most + 1)


def _is_moderate(z: acb) -> bool:
    """Tell whether a ball's centre can be written as a fraction."""
    return bool(z.is_finite()) and abs(magnitude(z.real.mid())) < QUICK_BITS


def _sum(term: Node, index: str, low: float, high: float, name: str, point: Point) -> acb:
    term = _with_named_parts(term, index)
    if not _is_holomorphic(term, index, low, high, point):
        return NAN
    return enclose_sum(term, index, low, high, point, ctx.prec, name)


@lru_cache(maxsize=256)
def _with_named_parts(term: Node, index: str) -> Node:
    """Write the finite sums and products in a term as functions, which have expansions, if any."""

    def step(node: Node, args: list[Node]) -> Node:
        node = make(node.name, *args, data=node.data)
        inner = construct_of(node) if node.data is None and index in node.variables else None
        return (closed_partial(inner) if inner else None) or node

    return fold(term, step)


def _is_holomorphic(term: Node, index: str, low: float, high: float, point: Point) -> bool:
    # Lemma 21.1: on complex balls a finite value must show that the function is holomorphic.
    if all(z.imag.is_zero() or z.is_exact() for z in point.values()):
        return True
    fixed = {name: z for name, z in point.items() if z.is_exact()}
    return is_holomorphic(held(term, fixed), index, low, high, point)


def _product(factor: Node, index: str, low: float, high: float, name: str, point: Point) -> acb:
    """Multiply the first factors, and sum the logarithms of the others."""
    if low < -_MOST_FACTORS and high - low >= _MOST_FACTORS:
        reflected = substitute(factor, {index: -variable(index)})
        left = _product(reflected, index, max(-high, 1), -low, name, point)
        return left * _product(factor, index, 0, high, name, point)
    program, start = Program(factor), int(low)
    if high - low < _MOST_FACTORS:
        count = max(int(high) - start + 1, 0)
    else:  # multiply well past the last sample that is not positive
        offsets = [2**j - 1 for j in range(_MOST_FACTORS.bit_length() - 1)]
        samples = program.along(index, [acb(start + k) for k in offsets], point)
        unfit = [k for k, value in zip(offsets, samples, strict=True) if not value.real > 0]
        count = 2 * max(unfit) + 2 if unfit else 0
    if not _is_holomorphic(factor, index, start, start + count - 1, point):
        return NAN
    checkpoint(name)
    places = [acb(k) for k in range(start, start + count)]
    values = program.along(index, places, point) if places else []
    for k, value in enumerate(values, start):
        if not value.is_finite() and not point:
            there = substitute(factor, {index: constant(k)})
            certified(make("abs", there), f"the factor of {name} at {index} = {k}").arb(2)
    head = math.prod(values, start=acb(1))
    try:
        logarithm = _sum(make("log", factor), index, start + count, high, name, point)
    except Diverges:
        raise InputError(f"{name} diverges, as the sum of its factors' logarithms does") from None
    except InputError:  # a late factor may be zero
        raise Undecided(f"could not enclose {name}: a factor has no logarithm") from None
    return head * logarithm.exp() if head.is_finite() and logarithm.is_finite() else NAN


# Integrals.


def _iterated(body: Node, ranges: dict[str, tuple[End, End]], name: str) -> Certified:
    """Integrate an integral in all its variables at once, which reaches further than in turn."""
    in_turn = integral_of_tree(body, ranges, name)
    inner = construct_of(body) if body.data is None and body.variables else None
    if not inner or inner.kind != "integral" or inner.bound in ranges or len(ranges) == 3:
        return in_turn
    at_once = _iterated(inner.body, {**ranges, inner.bound: (inner.low, inner.high)}, name)
    either = partial(_first_that_exists, at_once, in_turn)
    return certified_by(name, _ACCOUNTS["integral"], ball=either, form=partial(constant, at_once))


def _first_that_exists(at_once: Certified, in_turn: Certified, bits: int) -> arb:
    try:
        return enclose(at_once, bits)
    except InputError:  # an iterated integral may converge where the multiple one does not
        return enclose(in_turn, bits)


def _integral(construct: Construct, name: str, point: Point) -> acb:
    """Integrate between the centres of the ends' balls, and bound what lies beyond them."""
    _, body, t, *given = construct
    rest, ends = acb(0), list[End]()
    real = {key: z.real for key, z in point.items()}
    for end, sign in zip(given, (-1, 1), strict=True):
        if isinstance(end, Node) and not Program(end)(real).imag.is_zero():
            return NAN
        if isinstance(end, Node) and end.variables:
            if not _is_moderate(value := _bounded(end, point)):
                return NAN
            centre = value.real.mid()
            end = constant(to_mpq(centre))
            if not (value - centre).is_zero():
                # Lemma 21.2: the mean value of the integrand lies in its ball on the way.
                rest += sign * (value - centre) * _bounded(body, {**point, t: value.union(centre)})
        ends.append(end)
    total = NAN
    if rest.is_finite():
        total = _between(body, t, ends[0], ends[1], _used(body, point), name) + rest
    low, high = given
    if total.is_finite() or ends == given:
        return total
    # The integrand may be singular at an end that moves. Then let the range stand still.
    u = variable(t)
    if isinstance(low, Node) and isinstance(high, Node):
        moved, low, high = replace(body, {t: low + (high - low) * u}) * (high - low), ZERO, ONE
    else:
        moved = replace(body, {t: (low if isinstance(low, Node) else high) + u})
        low, high = (ZERO if isinstance(end, Node) else end for end in given)
    return _between(moved, t, low, high, _used(moved, point), name)


def _bounded(tree: Node, point: Point) -> acb:
    """Return a tree's ball, which on complex balls is finite only where it is holomorphic."""
    return Program(tree)(point) if _is_real(point) else continued(tree, point)


def _between(body: Node, t: str, low: End, high: End, point: Point, name: str) -> acb:
    if low is high:
        return acb(0)
    first, second = ball_of(low).real, ball_of(high).real
    if first > second:
        return -_between(body, t, high, low, point, name)
    if not first < second:
        return NAN
    body = held(body, {key: z for key, z in point.items() if z.is_exact()})
    others = _used(body, point)
    if _is_real(others) and holds_i(body):
        parts = (make(part, body) for part in ("re", "im"))
        return acb(*(_between(part, t, low, high, others, name).real for part in parts))
    return enclose_with_parameters(body, t, low, high, others, name, ctx.prec)


# Derivatives.


def _implicit_partial(binder: Binder, place: int) -> Node:
    """Return the derivative of a zero in an argument, by Lemma 21.3."""
    _, body, x, *_ = binder.definition
    above, below = (derivative(body, name, checked=True) for name in (f"#{place}", x))
    slope = -above / below
    if x not in slope.variables:  # it must still have no value where there is no zero
        slope += make("*", ZERO, variable(x))
    return replace(slope, {x: make(binder, *map(variable, _formals(binder)))})


def derivative_inside(node: Node) -> Node | None:
    """Return a tree that equals a construct's derivative wherever that is defined, if any."""
    binder = node.name
    if not isinstance(binder, Binder) or (tree := _inside(binder, node.data)) is None:
        return None
    return substitute(tree, dict(zip(_formals(binder), node.args, strict=True)))


@lru_cache(maxsize=256)
def _inside(binder: Binder, orders: Orders) -> Node | None:
    """Differentiate term by term, or by Leibniz's rule."""
    kind, body, index, low, high = construct = binder.definition
    ends = [(end, sign) for end, sign in ((low, -1), (high, 1)) if isinstance(end, Node)]
    moving = {name: order for name, order in zip(_formals(binder), orders, strict=True) if order}
    in_ends = {name for name in moving for end, _ in ends if name in end.variables}
    if kind != "integral" and in_ends:
        return ONE  # the argument is a floor, so this only ever multiplies 0 or a jump
    if kind == "prod" or in_ends & body.variables:
        return None
    outside = ZERO
    if kind == "sum" and (first := _first_indices(construct, sum(orders))) is not None:
        # In a power series the rule for x^k would divide these terms by x, which may be zero.
        outside, low = written_out(construct, first), constant(first.stop)
    for name, order in moving.items():
        for _ in range(order):
            outside = derivative(outside, name)
            for end, sign in ends:
                outside += sign * replace(body, {index: end}) * derivative(end, name)
            body = derivative(body, name, checked=sum(orders) == 1 and low is construct.low)
            body = min(body, expanded(body), key=lambda tree: len(list(walk(tree))))
    return outside if body is ZERO else outside + bind(construct._replace(body=body, low=low))


def _first_indices(construct: Construct, count: int) -> range | None:
    if construct.high == math.inf and isinstance(construct.low, Node):
        construct = construct._replace(high=construct.low + count)
    whole = indices(construct)
    return None if whole is None else whole[:count]


def _derivative(binder: Binder, orders: Orders, point: Point) -> acb:
    tree = _inside(binder, orders)
    if tree is ONE and binder.definition.kind != "integral":
        return acb(1) if ball(binder, *point.values()).is_finite() else NAN
    balls = tuple((_key(z.real), _key(z.imag)) for z in point.values())
    # Lemma 21.3: the derivative may go inside only where the construct is holomorphic.
    if not _is_holomorphic_near(binder, tuple(order > 0 for order in orders), balls):
        raise Undecided(
            f"could not differentiate {_name(binder)}: it is not proved to be holomorphic there"
        )
    if tree is not None and (value := Program(tree)(point)).is_finite():
        return value
    function = partial(_or_nan, binder)
    return differentiate(function, lambda _, surely: not surely, orders, *point.values())


def _key(x: arb) -> _Key:
    return x.mid().man_exp(), x.rad().man_exp()


@lru_cache(maxsize=64)  # each order of a Taylor series asks about the same balls
def _is_holomorphic_near(binder: Binder, moving: tuple[bool, ...], at: tuple[_Key, ...]) -> bool:
    balls = [acb(arb(*real), arb(*imaginary)) for real, imaginary in at]
    for shrinking in _RADII:
        with working_precision(_CHECK_BITS + shrinking):
            reach = arb(0, (1, -shrinking))
            disc = acb(reach, reach)
            args = [z + disc if moves else z for z, moves in zip(balls, moving, strict=True)]
            if _or_nan(binder, *args).is_finite():
                return True
    return False
