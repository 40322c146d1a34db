"""Finding the point of an interval at which a tree is singular.

Any point may split an integral, so a guess needs no proof. A root does, since an expansion beside
it takes for granted that its equation holds.
"""

from collections.abc import Callable, Iterator

from flint import acb, arb, ctx
from gmpy2 import mpq

from ...number import endpoints, to_mpq
from ...number.balls import magnitude
from ..balls import ball_of
from ..calculus import guards
from ..ends.coefficients import Fixed, fixed, is_zero
from ..ends.expander import Side, side_of
from ..exact import substitute
from ..parser import call
from ..series import taylor_of
from ..tree import Node, constant, make, variable
from .continuation import Bounds, continuation

_ROOT = variable("#root")


def is_regular(tree: Node, name: str, at: acb) -> bool:
    """Tell whether a tree is holomorphic at a point, and has no kink or jump there."""
    reach = arb(0, (1, -4 * ctx.prec))
    return Bounds(continuation(tree), {name: at + reach}).value.is_finite()


def singular_point(name: str, low: arb, high: arb, bounds: Bounds) -> Side | None:
    """Return a point of the interval at which the obstacle of `bounds` is singular, if found."""
    equations = list(_equations(bounds))
    for guess in _simple_numbers(low, high):
        if any(ball_of(substitute(g, {name: guess})).contains(0) for g in equations):
            return side_of(guess, 1)
    for equation in equations:
        if (root := _root(equation, name, low, high)) is None:
            continue
        for guess in _simple_numbers(*endpoints(root)):
            value = substitute(equation, {name: guess})
            if ball_of(value).contains(0) and is_zero(fixed(ball_of(value), value)):
                return side_of(guess, 1)
        return Side(Fixed(acb(root), _ROOT), 1, equation)
    return None


def _equations(bounds: Bounds) -> Iterator[Node]:
    """Yield trees at whose zeros the obstacle may be singular."""
    node = bounds.obstacle()
    if not node.args or not node.variables:
        return
    stack = [part for parts in guards(node) for part in parts]
    if node.name == "floor":
        nearest = (bounds.values[node.args[0]].real.mid() + 0.5).floor().unique_fmpz()
        stack = [] if nearest is None else [node.args[0] - int(nearest)]
    while stack:
        part = stack.pop()
        if part.name in ("*", "/", "^", "abs"):
            stack += part.args if part.name == "*" else part.args[:1]
        elif part.variables:
            yield make("im", part) if part in bounds.complex else part


def _root(equation: Node, name: str, low: arb, high: arb) -> arb | None:
    """Return a narrow ball around the only root in an interval, if there is just one."""
    taylor, ball = taylor_of(equation), low.union(high)
    ends = (taylor.real({name: [end, 1]}, 1)[0] for end in (low, high))
    # Lemma 7.9: a change of sign shows a root, and Newton's step on an interval keeps it.
    if not next(ends) * next(ends) < 0:
        return None
    for _ in range(ctx.prec):
        slope = taylor.real({name: [ball, 1]}, 2)[1]
        step = ball.mid() - taylor.real({name: [ball.mid(), 1]}, 1)[0] / slope
        if not step.is_finite():
            return None
        narrower = ball.intersection(step)
        if not narrower.rad() < 0.9 * ball.rad():
            break
        ball = narrower
    return ball if ball.rad() < (high - low) * arb((1, -ctx.prec // 2)) else None


def _simple_numbers(low: arb, high: arb) -> Iterator[Node]:
    """Yield the simplest fraction in an interval, multiple of π, and root of a fraction."""
    if max(abs(magnitude(end.mid())) for end in (low, high)) > 16 * ctx.prec:
        return
    forms: list[tuple[Callable[[arb], arb], Callable[[mpq], Node]]] = [
        (lambda x: x, constant),
        (lambda x: x / arb.pi(), lambda q: constant(q) * make("pi")),
        (lambda x: x * abs(x), lambda q: (1 if q > 0 else -1) * call("sqrt", constant(abs(q)))),
    ]
    for forward, back in forms:
        ends = endpoints(forward(low))[0], endpoints(forward(high))[1]
        fraction = _simplest(*map(to_mpq, ends))
        if fraction.denominator.bit_length() < ctx.prec // 3:
            yield substitute(back(fraction), {})


def _simplest(low: mpq, high: mpq) -> mpq:
    """Return the fraction of least denominator in a closed interval."""
    if low <= 0 <= high or high < 0:
        return -_simplest(-high, -low) if high < 0 else mpq(0)
    p, q, before_p, before_q = 1, 0, 0, 1
    while (whole := -(-low.numerator // low.denominator)) > high:
        whole -= 1
        p, q, before_p, before_q = whole * p + before_p, whole * q + before_q, p, q
        low, high = 1 / (high - whole), 1 / (low - whole)
    return mpq(whole * p + before_p, whole * q + before_q)
