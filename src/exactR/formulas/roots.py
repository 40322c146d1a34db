"""The one zero of a formula in a range, by interval bisection (Moore 1966) and Brent's method.

Subdivision shows that there is just one. Signs at points then bracket it, and Krawczyk's test
continues it to complex parameters.

The subdivision is not that of ranges/, which stands on this, because the cells must come from left
to right. Unlike integrate/inversion.py, the bracketing takes infinite ranges and wide parameters.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from flint import acb, arb, ctx

from ..number import InputError, Undecided, checkpoint, enclose
from ..number.balls import magnitude
from .balls import Program, ball_of, program_of
from .calculus import derivative
from .ends.coefficients import Unproved
from .ends.expander import Expander, side_of
from .exact import substitute
from .identities import proved_rational
from .intervals import Ranges
from .kernels import NAN, krawczyk, meets_cut, narrower
from .quadrature.continuation import Bounds, continuation
from .table import STEPS
from .tree import Construct, End, Node, walk
from .values import certified, held

# Each limit trades the equations that can be solved against the time that a failure takes.
_MOST_CELLS = 4_000  # tuned: in one subdivision
_MOST_CELLS_IF_WIDE = 200  # tuned: where the parameters have few bits, and may well be at fault
_FARTHEST_BITS = 2**24  # tuned: no zero is sought past 2^this, or nearer to 0 than its reciprocal
_LENGTHS = (4, 12)  # tuned: of the expansions at an end


class Cell(NamedTuple):
    """A part of the range, on which the formula has one sign or else is strictly monotone."""

    low: arb
    high: arb
    sign: int
    slope: int = 0


class Equation:
    """A construct "solve" or "_invert", made ready for many values of its parameters."""

    def __init__(self, construct: Construct, name: str) -> None:
        self._kind, self._body, self._x, *self._ends = construct
        self._name = name
        self._slope = derivative(self._body, self._x, checked=True)
        self._program = Program(self._body)
        self._ranges = Ranges(self._body), Ranges(self._slope)

    def __call__(self, point: Mapping[str, acb]) -> acb:
        """Return a ball that holds the zero for all parameters in these balls, or NaN."""
        real = {name: acb(ball.real) for name, ball in point.items()}
        ends = [held(end, real) if isinstance(end, Node) else end for end in self._ends]
        low, high = map(ball_of, ends)
        if not (low.imag.is_zero() and high.imag.is_zero()):
            return NAN
        if low.real > high.real:
            low, high, ends = high, low, ends[::-1]
        if not low.real < high.real:
            raise Undecided(f"could not enclose {self._name}: its ends are not proved to differ")
        outer = _end(low.real, -1), _end(high.real, 1)
        if self._kind == "_invert":
            root = _bracketed(partial(self._value, real, 1), *outer, is_there=False)
        elif isinstance(found := self._isolated(real, ends, *outer), Cell):
            value = partial(self._value, real, found.slope)
            root = _bracketed(value, found.low, found.high, is_there=True)
        else:
            root = found
        if all(ball.imag.is_zero() for ball in point.values()) or not root.is_finite():
            return acb(root)
        zero = self._continued(point, root)
        # Lemma 21.4: inside the range, the zero for real parameters can only be the one above.
        return zero if low.real < zero.real < high.real else NAN

    def _value(self, point: Mapping[str, acb], slope: int, x: arb) -> arb:
        value = self._program({**point, self._x: x})
        return slope * value.real if value.imag.is_zero() else arb("nan")

    def _continued(self, point: Mapping[str, acb], guess: arb) -> acb:
        def holomorphic(tree: Node, x: acb, *args: acb) -> acb:
            return continued(tree, {**dict(zip(point, args, strict=True)), self._x: x})

        slope = partial(holomorphic, derivative(self._body, self._x))
        root = krawczyk(partial(holomorphic, self._body), slope, guess, *point.values())
        return root if holomorphic(self._body, root, *point.values()).is_finite() else NAN

    def _isolated(
        self, point: Mapping[str, acb], ends: list[End], low: arb, high: arb
    ) -> Cell | arb:
        """Return a monotone cell that holds the only zero, or the end that is the only zero."""
        body = held(self._body, point)
        first, last = (self._sign_at(body, end) for end in ends)
        zeros: list[Cell | arb] = []
        if first == 0:
            zeros.append(ball_of(ends[0]).real)
        before, run = first, None
        for cell in self._cells(point, body, ends, low, high):
            if cell.slope:
                run = cell if run is None else run._replace(high=cell.high)
                continue
            # Lemma 21.4: a monotone run has a zero just if the signs on its two sides differ.
            if run is not None and before and before * cell.sign < 0:
                zeros.append(run)
            before, run = cell.sign, None
        if run is not None and before and last and before * last < 0:
            zeros.append(run)
        if last == 0:
            zeros.append(ball_of(ends[1]).real)
        return self._only(zeros, point)

    def _only(self, zeros: list[Cell | arb], point: Mapping[str, acb]) -> Cell | arb:
        if not zeros:
            raise InputError(f"{self._name} is undefined: there is no zero in that range")
        if len(zeros) == 1:
            return zeros[0]
        places = (
            _bracketed(partial(self._value, point, zero.slope), zero.low, zero.high, is_there=True)
            if isinstance(zero, Cell)
            else zero
            for zero in zeros[:2]
        )
        raise InputError(
            f"{self._name} is undefined: there are several zeros in that range, at {self._x} = "
            + " and ".join(place.str(6, radius=False) for place in places)
        )

    def _sign_at(self, body: Node, end: End) -> int | None:
        """Return the sign at an end of the range, or None if there is no value."""
        if not isinstance(end, Node):
            return None
        tree = substitute(body, {self._x: end})
        try:
            value = enclose(certified(tree, self._name), 4 * ctx.prec)
        except InputError:
            return None
        if not value.contains(0):
            return 1 if value > 0 else -1
        if value.is_finite() and (value.is_zero() or proved_rational(tree) == 0):
            return 0
        raise Undecided(f"could not enclose {self._name}: the sign at an end is not known")

    def _cells(
        self, point: Mapping[str, acb], body: Node, ends: list[End], low: arb, high: arb
    ) -> Iterator[Cell]:
        """Yield cells from left to right, until they cover the range or show three signs."""
        accuracy = min((ball.rel_one_accuracy_bits() for ball in point.values()), default=ctx.prec)
        box = {name: (ball.real, ball.real) for name, ball in point.items()}
        stack, signs = [(low, high)], [0]
        least, most = _end(ball_of(ends[0]).real, 1), _end(ball_of(ends[1]).real, -1)
        for _ in range(_MOST_CELLS if accuracy > ctx.prec // 2 else _MOST_CELLS_IF_WIDE):
            if not stack or len(signs) > 3:
                return
            checkpoint(self._name)
            a, b = stack.pop()
            cell = self._cell(box, a, b) if a.is_finite() and b.is_finite() else None
            for edge, end, other, direction in ((low, ends[0], b, 1), (high, ends[1], a, -1)):
                if cell is None and (a if direction > 0 else b) is edge:
                    sign = self._sign_beside(body, end, direction, other)
                    cell = Cell(a, b, sign) if sign else None
            if cell is not None:
                if cell.sign and cell.sign != signs[-1]:
                    signs.append(cell.sign)
                yield cell
                continue
            # Lemma 21.4: a cell inside the ball of an end might lie outside the range.
            start, stop = max(a, least), min(b, most)
            middle = _middle(start, stop)
            if not start < middle < stop or b - a < abs(middle) * arb((1, -ctx.prec // 2)):
                break
            stack += [(middle, b), (a, middle)]
        place = (a if a.is_finite() else b).str(6, radius=False)
        if not (a.is_finite() and b.is_finite()) or a <= 0 <= b:
            place = "0" if a <= 0 <= b else "inf" if a.is_finite() else "-inf"
        raise Undecided(
            f"could not enclose {self._name}: near {self._x} = {place} the formula is not proved "
            "to keep its sign or to be monotone. It may have a multiple zero, a kink or a pole."
        )

    def _cell(self, box: dict[str, tuple[arb, arb]], a: arb, b: arb) -> Cell | None:
        box = {**box, self._x: (a, b)}
        if (values := self._ranges[0](box)) is None:
            return None
        if values.low > 0 or values.high < 0:
            return Cell(a, b, 1 if values.low > 0 else -1)
        if (slopes := self._ranges[1](box)) is None:
            return None
        if slopes.low > 0 or slopes.high < 0:
            return Cell(a, b, 0, 1 if slopes.low > 0 else -1)
        middle = ((a + b) / 2).mid()
        if (centre := self._ranges[0]({**box, self._x: (middle, middle)})) is None:
            return None
        # Lemma 21.4: the mean value form.
        value = centre.ball() + slopes.ball() * (a.union(b) - middle)
        return None if value.contains(0) else Cell(a, b, 1 if value > 0 else -1)

    def _sign_beside(self, body: Node, end: End, direction: int, other: arb) -> int | None:
        """Return the sign between an end and a point, from the expansion at the end."""
        if isinstance(end, Node):
            epsilon = direction * (other - ball_of(end).real)
        else:
            epsilon = -direction / other
        for length in _LENGTHS if 0 < epsilon < 0.25 else ():
            with suppress(Unproved):
                expander = Expander(self._x, side_of(end, direction), epsilon.upper(), length)
                if sign := expander.expand(body).sign():
                    return sign
        return None


def continued(tree: Node, point: Mapping[str, acb]) -> acb:
    """Enclose a tree's holomorphic continuation from real values of its variables, or give NaN."""
    hulls = {name: z.union(z.conjugate()) for name, z in point.items()}  # as `Bounds` needs
    prepared = continuation(tree)
    bounds = Bounds(prepared, hulls)
    if not bounds.value.is_finite() or all(z.imag.contains(0) for z in point.values()):
        return bounds.value
    # The tree's own ball is narrower, but it is the continuation only short of a step or a cut.
    smooth = bounds.branch()
    has_step = any(node.name in STEPS and node.variables for node in walk(smooth))
    cuts = (cut for listed in prepared.cuts.values() for cut in listed)
    if has_step or any(meets_cut(bounds.values[cut]) for cut in cuts):
        return bounds.value
    return narrower(bounds.value, program_of(smooth)(point))


def _end(ball: arb, direction: int) -> arb:
    if not ball.is_finite():
        return ball
    return ball.upper() if direction > 0 else ball.lower()


def _middle(a: arb, b: arb) -> arb:
    """Return a point that halves a range: in the exponent, if its ends differ much in size."""
    if a < 0:
        return arb(0) if b > 0 else -_middle(b.neg(exact=True), a.neg(exact=True))
    if max(abs(magnitude(end)) for end in (a, b) if end.is_finite()) > _FARTHEST_BITS:
        return arb("nan")
    if a.is_zero():
        return arb(1) if b > 1 else arb((1, 2 * magnitude(b) - 3))
    if not b.is_finite():
        return arb((1, 2 * max(magnitude(a), 0)))
    return arb((1, (magnitude(a) + magnitude(b)) // 2 - 1)) if b > 8 * a else ((a + b) / 2).mid()


def _bracketed(value: Callable[[arb], arb], a: arb, b: arb, *, is_there: bool) -> arb:
    """Enclose the zero of an increasing function. Unless it `is_there`, both signs must be seen."""
    start, seen = (a, b), list[tuple[arb, arb]]()
    tolerance = arb((1, 2 - ctx.prec))
    while not b - a < 2 * tolerance * abs(a):
        checkpoint("a zero")
        x = _secant(seen, tolerance)
        if not (a < x < b and b - a < 8 * abs(a).min(abs(b))):
            x = _middle(a, b)
        if not (a < x < b and (y := value(x)).is_finite()):
            break
        if y.is_zero():
            return x
        if y.contains(0):
            step = abs(x) * tolerance if not x.is_zero() else tolerance
            if seen and y.rad() < abs(seen[-1][1]):
                step = step.max(abs(y.rad() * (x - seen[-1][0]) / seen[-1][1]))
            a, b = _past_noise(value, x, -step.upper(), a), _past_noise(value, x, step.upper(), b)
            break
        # Lemma 21.4: only a sign that is proved moves an end.
        a, b = (a, x) if y > 0 else (x, b)
        seen.append((x, y.mid()))
    return a.union(b) if is_there or (a is not start[0] and b is not start[1]) else arb("nan")


def _secant(seen: list[tuple[arb, arb]], tolerance: arb) -> arb:
    """Return the secant's zero, or NaN unless the steps are shrinking as Brent demands."""
    if len(seen) < 3:
        return arb("nan")
    (earliest, _), (before, earlier), (x, y) = seen[-3:]
    step = (y * (before - x) / (y - earlier)).mid()
    if not abs(step) < abs(before - earliest) / 2:
        return arb("nan")
    least = abs(x) * tolerance
    return (x + (step if abs(step) > least else least if y < 0 else -least)).mid()


def _past_noise(value: Callable[[arb], arb], x: arb, step: arb, end: arb) -> arb:
    """Return a point on the way from x to an end at which the sign is proved, or that end."""
    side = 1 if step > 0 else -1
    for tries in range(64):
        further = (x + step).mid()
        if not side * further < side * end:
            further = _middle(*sorted((x, end)))
        if not further.is_finite() or further == end:
            break
        if side * value(further) > 0:
            return further
        x, step = further, step * 2 ** (1 + tries // 2)
    return end
