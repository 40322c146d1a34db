"""How fast an approximation's true error falls as the counts or its order grow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ..number import Certified, InputError
from ..number.inputs import choice, one_or_each, positive, rational, show, vector, whole
from ..number.rationals import as_fraction
from .accuracy import score

_LAWS = ("power", "geometric")


@dataclass(frozen=True)
class Convergence:
    """Relative `errors` at each of the `sizes`, and the `orders` between neighbouring sizes.

    Under the "power" law, order p means an error like size^-p. Under the "geometric" law, it means
    an error like 10^(-p size): p digits are gained at each step. An order is NaN where an error
    is zero or not finite.
    """

    sizes: tuple[float, ...]
    errors: tuple[float, ...]
    orders: tuple[float, ...]
    law: str

    @property
    def order(self) -> float:
        """The last order that could be observed, which is the nearest to the limit."""
        return next((order for order in reversed(self.orders) if math.isfinite(order)), math.nan)

    def __str__(self) -> str:
        orders = ["", *(f"{order:.2f}" for order in self.orders)]
        rows = zip(self.sizes, self.errors, orders, strict=True)
        lines = [f"{size:>8g}  {error:>14.3e}  {order:>6}".rstrip() for size, error, order in rows]
        return "\n".join(["    size  relative error   order", *lines])


def study_convergence(
    approximation: Callable[[Any], object],
    reference: object,
    sizes: Sequence[object],
    law: str = "power",
) -> Convergence:
    """Score `approximation(size)` at each size against `reference`, or `reference(size)`.

    >>> halves = lambda n: sum(0.5**k for k in range(n))
    >>> round(study_convergence(halves, 2, [5, 10, 20], "geometric").order, 4)
    0.301
    """
    law = choice(law, "law", _LAWS)
    if not callable(approximation):
        raise InputError(f"approximation must be a function of the size, not {show(approximation)}")
    exact = vector(sizes, "sizes", positive if law == "power" else rational)
    places = [Certified(size).nearest() for size in exact]
    steps = [math.log10(place) if law == "power" and place else place for place in places]
    if len(exact) < 2 or not all(-math.inf < a < b < math.inf for a, b in pairwise(steps)):
        raise InputError("sizes must be two or more increasing numbers that a float can hold")
    errors = []
    for size in exact:
        given = int(size) if size.denominator == 1 else as_fraction(size)
        result, true = approximation(given), reference(given) if callable(reference) else reference
        errors.append(_relative_error(result, true))
    digits = [-math.log10(error) if 0 < error < math.inf else math.nan for error in errors]
    points = pairwise(zip(steps, digits, strict=True))
    orders = tuple((d1 - d0) / (s1 - s0) for (s0, d0), (s1, d1) in points)
    return Convergence(tuple(places), tuple(errors), orders, law)


def scale_counts(
    approximation: Callable[..., object],
    b: object,
    G: object,
    c: object,
    scales: Sequence[object] = (1, 2, 4, 8, 16),
    d: object = None,
) -> Convergence:
    """Study `approximation(m b, G, m c)` against R(m b, G, m c) at each scale m.

    With `d`, study `approximation(m b, G, m c, d)` against R(m b + d, G, m c) / R(m b, G, m c),
    which gives the posterior's moments.

    >>> from exactR.approx import laplace
    >>> round(scale_counts(laplace, [2, 3], [[3], [2]], [12]).order, 1)
    1.0
    """
    from ..carlson import R

    weights, counts = vector(b, "b", positive), vector(c, "c", rational)

    def scaled(m: int) -> tuple[Any, ...]:
        return [as_fraction(m * x) for x in weights], G, [as_fraction(m * x) for x in counts]

    if not callable(approximation):
        raise InputError(f"approximation must be a function of b, G, c, not {show(approximation)}")
    sizes = vector(scales, "scales", lambda m, name: whole(m, name, 1))
    if d is None:
        return study_convergence(
            lambda m: approximation(*scaled(m)), lambda m: R(*scaled(m)), sizes
        )
    shifts = one_or_each(d, "d", len(weights), rational)

    def ratio(m: int) -> Certified:
        raised = [m * x + shift for x, shift in zip(weights, shifts, strict=True)]
        return R(raised, *scaled(m)[1:]) / R(*scaled(m))

    return study_convergence(lambda m: approximation(*scaled(m), d), ratio, sizes)


def _relative_error(result: object, true: object) -> float:
    if isinstance(result, Certified):  # a truncated series, summed with no rounding
        result = result.digits(100)
    return score(result, true).relative
