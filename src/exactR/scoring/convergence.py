"""The observed order of convergence of an approximation, as the counts or its terms grow."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ..files.sheets import Sheet, Tabular
from ..number import Certified, ExactRError, InputError, budget, enclose, working_precision
from ..number.inputs import choice, one_or_each, positive, rational, show, vector, whole
from ..number.labels import labelled
from ..number.rationals import as_fraction
from ..number.resources import current_budget
from ..number.rounding import FORMATS
from ..number.types import Matrix, Number, Vector
from .accuracy import score_one
from .results import exact_result, is_estimate, is_float, tested_type

if TYPE_CHECKING:
    from ..laplace import LaplaceExpansion, LaplaceRatio

_LAWS = ("power", "geometric")
_ROUNDINGS = 8  # tuned: an error of so few roundings says nothing of the method
_ERROR_BITS = (76, 140, 270, 1200)  # tuned: the first is within reach of the quicker arithmetics
_SECONDS_TO_PREDICT = 5.0  # tuned: longer gets more predictions, and delays the study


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
        predicted = "  predicted" if self.predicted else ""
        lines = [f"    size  relative error{predicted}   order"]
        for size, *errors, order in self._sheet().rows:
            shown = ""
            if order is not None:
                shown = "rounding" if size in self.rounded else f"{order:.2f}"
            figures = "  ".join(f"{error:.3e}" for error in errors)
            lines.append(f"{size:>8g}       {figures}  {shown:>6}".rstrip())
        return "\n".join([*lines, self._remark()] if self.rounded else lines)

    def _remark(self) -> str:
        return (
            f"At size {self.rounded[0]:g} rounding has taken over: floats cannot show the "
            "method's own error there, so no order is given."
        )

    def _title(self) -> str:
        remark = f". {self._remark()}" if self.rounded else ""
        return f"Convergence of order {self.order:.2f}{remark}"

    def _sheet(self) -> Sheet:
        columns = {"size": self.sizes, "relative error": self.errors, "predicted": self.predicted}
        given = {name: column for name, column in columns.items() if column}
        rows = zip(*given.values(), (None, *self.orders), strict=True)
        return Sheet([*given, "order"], list(rows))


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
    return _observe(approximation, truth, sizes, "sizes", choice(law, "law", _LAWS))


def _observe(
    approximation: Callable[[Any], object],
    truth: Callable[[Any], object],
    sizes: object,
    name: str,
    law: str,
    logarithms: Callable[[Any], float] = lambda size: 0.0,
) -> Convergence:
    """Make a study. `logarithms` gives the size of those that a result in floats must add up."""
    exact = vector(sizes, name, positive if law == "power" else rational)
    places = [Certified(size).nearest() for size in exact]
    steps = [math.log10(place) if law == "power" and place else place for place in places]
    if len(exact) < 2 or not all(-math.inf < a < b < math.inf for a, b in pairwise(steps)):
        raise InputError(f"{name} must be two or more increasing numbers that a float can hold")
    errors, digits, rounded = [], [], []
    for size, place in zip(exact, places, strict=True):
        given = int(size) if size.denominator == 1 else as_fraction(size)
        result = approximation(given)
        error = _relative_error(result, truth(given))
        is_rounded = 0 < error < _ROUNDINGS * _rounding(result, logarithms(given))
        errors.append(error)
        if is_rounded:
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
        exact_result(result, "the approximation's result")  # for the name in its error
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
    if not is_estimate(result) and not is_float(result):
        return 0.0
    if is_estimate(result) and math.isfinite(result.log_value):
        logarithms = max(logarithms, abs(result.log_value))
    return max(logarithms, 1) * 2.0 ** -FORMATS[tested_type(result, None)].precision


@labelled(cells="b G d", forms="G:1 c")
def scale_counts(
    approximation: Callable[..., Number],
    b: Vector,
    G: Matrix,
    c: Vector,
    scales: Sequence[Number] = (1, 2, 4, 8, 16),
    d: Number | Vector | None = None,
) -> Convergence:
    """Study `approximation(m b, G, m c)` against R(m b, G, m c) at each scale m.

    `exactR.approx.laplace` and `tierney_kadane` are studied through their certified forms in
    `exactR.laplace`, where the mode can be proved highest. No rounding then hides their errors,
    and the next term of the expansion is `predicted` beside them.

    Parameters
    ----------
    approximation : function
        Of b, G and c, and of d if that is given.
    b, G, c
        The arguments of `exactR.R` at m = 1.
    scales : list of int
        Two or more increasing values of m.
    d : list, optional
        Study the ratio R(m b + d, G, m c) / R(m b, G, m c), which gives the posterior's moments.

    Returns
    -------
    Convergence

    Raises
    ------
    InputError
        If R's arguments are bad, or the scales do not increase.

    Warns
    -----
    UserWarning
        If rounding has taken over at some scale.

    Examples
    --------
    >>> from exactR.approx import laplace
    >>> round(scale_counts(laplace, [2, 3], [[3], [2]], [12]).order, 1)
    1.0
    """
    from ..carlson import R

    weights, counts = vector(b, "b", positive), vector(c, "c", rational)
    if not callable(approximation):
        raise InputError(f"approximation must be a function of b, G, c, not {show(approximation)}")
    sizes = vector(scales, "scales", lambda m, name: whole(m, name, 1))
    shifts = None if d is None else one_or_each(d, "d", len(weights), rational)
    if (series := _certified_form(approximation, weights, G, counts, shifts)) is not None:
        study = _observe(series.approximation, series.value, sizes, "scales", "power")
        return replace(study, predicted=_predicted(series, 1 if d is None else 2, study.sizes))

    def scaled(m: int) -> tuple[list[Fraction], Matrix, list[Fraction]]:
        return [as_fraction(m * x) for x in weights], G, [as_fraction(m * x) for x in counts]

    integrals = {m: R(*scaled(m)) for m in sizes}

    def truth(m: int) -> Certified:
        if shifts is None:
            return integrals[m]
        raised = [m * x + shift for x, shift in zip(weights, shifts, strict=True)]
        return R(raised, *scaled(m)[1:]) / integrals[m]

    def logarithms(m: int) -> float:
        """Return the size of the logarithms that any method in floats must add up."""
        size = abs(float(abs(integrals[m].arb(8)).log()))
        return float(m * (sum(weights) + sum(map(abs, counts)))) + (size if size < math.inf else 0)

    def result(m: int) -> Number:
        return approximation(*scaled(m)) if d is None else approximation(*scaled(m), d)

    return _observe(result, truth, sizes, "scales", "power", logarithms)


def _certified_form(
    approximation: object, b: Vector, G: Matrix, c: Vector, d: Vector | None
) -> "LaplaceExpansion | LaplaceRatio | None":
    from ..approx import laplace, tierney_kadane
    from ..laplace import expand_R, ratio_R

    if approximation is not (laplace if d is None else tierney_kadane):
        return None
    try:
        if d is None:
            return expand_R(b, G, c)
        series = ratio_R(b, G, c, d)
        series.approximation(1)  # d may change the signs of the exponents
    except ExactRError:  # floats need no proof that the mode is highest
        return None
    return series


def _predicted(
    series: "LaplaceExpansion | LaplaceRatio", order: int, sizes: Sequence[float]
) -> tuple[float, ...]:
    try:
        with budget(seconds=min(_SECONDS_TO_PREDICT, current_budget().seconds)):
            term = abs(float(series.coefficients(order + 1)[-1]))
    except ExactRError:
        return ()
    return tuple(term / size / size ** (order - 1) for size in sizes)
