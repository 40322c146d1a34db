"""How fast an approximation's true error falls as the counts or its order grow."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ..files.sheets import Sheet, Tabular
from ..number import Certified, InputError, enclose, working_precision
from ..number.inputs import choice, positive, rational, show, vector
from ..number.rationals import as_fraction
from ..number.rounding import FORMATS
from ..number.types import Number, Vector
from .accuracy import score_one
from .results import is_estimate, tested_type

_LAWS = ("power", "geometric")
_ROUNDINGS = 8  # tuned: an error of so few roundings says nothing of the method
_ERROR_BITS = (76, 140, 270, 1200)  # tuned: the first is within reach of the quicker arithmetics


@dataclass(frozen=True, repr=False)
class Convergence(Tabular):
    """Relative `errors` at each of the `sizes`, and the `orders` between neighbouring sizes.

    Under the "power" `law`, order p means an error like size^-p. Under the "geometric" law, it
    means an error like 10^(-p size): p digits are gained at each step. An order is NaN beside an
    error that is zero or not finite, and beside the sizes listed as `rounded`, where the error of
    a float is no more than its rounding explains. `predicted` holds the error that theory gives
    at each size, or is empty.
    """

    sizes: tuple[float, ...]
    errors: tuple[float, ...]
    orders: tuple[float, ...]
    law: str
    predicted: tuple[float, ...] = ()
    rounded: tuple[float, ...] = ()

    @property
    def order(self) -> float:
        """The last order that could be observed, which is the nearest to the limit."""
        return next((order for order in reversed(self.orders) if math.isfinite(order)), math.nan)

    def __str__(self) -> str:
        lines = ["    size  relative error" + "  predicted" * bool(self.predicted) + "   order"]
        for size, *errors, order in self._sheet().rows:
            shown = "" if order is None else "rounding" if size in self.rounded else f"{order:.2f}"
            lines.append(
                f"{size:>8g}       {'  '.join(f'{e:.3e}' for e in errors)}  {shown:>6}".rstrip()
            )
        return "\n".join([*lines, self._remark()] if self.rounded else lines)

    def _remark(self) -> str:
        return (
            f"At size {self.rounded[0]:g} rounding has taken over: floats cannot show the "
            "method's own error there, so no order is given."
        )

    def _title(self) -> str:
        return f"Convergence of order {self.order:.2f}" + (
            f". {self._remark()}" if self.rounded else ""
        )

    def _sheet(self) -> Sheet:
        columns = {"size": self.sizes, "relative error": self.errors, "predicted": self.predicted}
        given = {name: column for name, column in columns.items() if column}
        return Sheet(
            [*given, "order"], list(zip(*given.values(), (None, *self.orders), strict=True))
        )


def study_convergence(
    approximation: Callable[[Any], Number],
    reference: Number | Callable[[Any], Number],
    sizes: Vector,
    law: str = "power",
) -> Convergence:
    """Score an approximation at each size, and observe the order of its error.

    Parameters
    ----------
    approximation : function
        Of the size. It may return any number, an `Estimate` or a `Certified`.
    reference : number or function
        The true value, or a function of the size that gives it.
    sizes : list
        Two or more increasing numbers.
    law : str
        "power" or "geometric"; see `Convergence`.

    Returns
    -------
    Convergence

    Raises
    ------
    InputError
        If the sizes do not increase, or `approximation` is no function.

    Warns
    -----
    UserWarning
        If rounding has taken over at some size.

    Examples
    --------
    >>> halves = lambda n: sum(0.5**k for k in range(n))
    >>> round(study_convergence(halves, 2, [5, 10, 20], "geometric").order, 4)
    0.301
    """
    if not callable(approximation):
        raise InputError(f"approximation must be a function of the size, not {show(approximation)}")
    truth = reference if callable(reference) else lambda _: reference
    return observe(approximation, truth, sizes, choice(law, "law", _LAWS), lambda _: 0.0)


def observe(
    approximation: Callable[[Any], object],
    truth: Callable[[Any], object],
    sizes: object,
    law: str,
    logarithms: Callable[[Any], float],
) -> Convergence:
    """Make a study. `logarithms` gives the size of those that a result in floats must add up."""
    exact = vector(sizes, "sizes", positive if law == "power" else rational)
    places = [Certified(size).nearest() for size in exact]
    steps = [math.log10(place) if law == "power" and place else place for place in places]
    if len(exact) < 2 or not all(-math.inf < a < b < math.inf for a, b in pairwise(steps)):
        raise InputError("sizes must be two or more increasing numbers that a float can hold")
    errors, digits, rounded = [], [], []
    for size, place in zip(exact, places, strict=True):
        given = int(size) if size.denominator == 1 else as_fraction(size)
        result = approximation(given)
        errors.append(error := _relative_error(result, truth(given)))
        if is_rounded := 0 < error < _ROUNDINGS * _rounding(result, logarithms(given)):
            rounded.append(place)
        digits.append(-math.log10(error) if 0 < error < math.inf and not is_rounded else math.nan)
    points = pairwise(zip(steps, digits, strict=True))
    orders = tuple((d1 - d0) / (s1 - s0) for (s0, d0), (s1, d1) in points)
    study = Convergence(tuple(places), tuple(errors), orders, law, rounded=tuple(rounded))
    if rounded:
        warnings.warn(study._remark(), stacklevel=3)
    return study


def _relative_error(result: object, true: object) -> float:
    if not isinstance(result, Certified):
        return score_one(result, true).relative
    if isinstance(true, Certified):
        for bits in _ERROR_BITS:
            above, below = enclose(result, bits), enclose(true, bits)
            with working_precision(bits):
                error = abs(above / below - 1)
            if error.rel_accuracy_bits() >= 40 or error < 1e-300:
                return 0.0 if error.contains(0) else float(error)
    return score_one(result.digits(100), true).relative


def _rounding(result: object, logarithms: float) -> float:
    """Estimate the relative error of one rounding, in a float or in the logarithms behind it."""
    if is_estimate(result):
        logarithms = max(
            logarithms, abs(result.log_value) if math.isfinite(result.log_value) else 0
        )
    elif not (isinstance(result, float) or str(getattr(result, "dtype", "")).startswith("float")):
        return 0.0
    return max(logarithms, 1) * 2.0 ** -FORMATS[tested_type(result, None)].precision
