"""The true error of a computed number."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq

from ..number import (
    Certified,
    InputError,
    NoExactForm,
    TooCostly,
    endpoints,
    rational_value,
    to_arb,
    working_precision,
)
from ..number.balls import magnitude
from ..number.inputs import flag, non_negative, rational
from ..number.rationals import rational_bits
from ..number.rounding import FORMATS, BinaryFormat
from .recorded import Recorded
from .results import Result, exact_result, is_estimate, tested_type

_ERROR_BITS = 60  # the error itself is found to this accuracy, so its float is right
_ESTIMATE_BITS = 78  # enough for an error of 1e-5, and within reach of the quicker arithmetics
_FIRST_BITS = 136  # as for 40 digits: enough unless the result is right to a millionth of an ulp
_SPARE_BITS = 1200  # an error still unseen this far down is zero to a float


@dataclass(frozen=True)
class Score:
    """The error of one result, measured against the true value and not against its rounding.

    - `ulps`: in units of the last place of `dtype` at the true value. Infinite for NaN, and 0
      for the right infinity where the true value overflows.
    - `relative`, and `correct_digits` = -log10(relative), never below 0.
    - `log_error`: log(result / true value), NaN unless they have one sign.
    - `standard_errors`: the error over the standard error, None without one.
    - `nearest`: the best that `dtype` can hold; `correctly_rounded` if the result is that.
    - `range`: where the true value lies: "zero", "underflow", "subnormal", "normal", "overflow".
    """

    ulps: float
    relative: float
    correct_digits: float
    log_error: float
    standard_errors: float | None
    correctly_rounded: bool
    nearest: float
    range: str
    dtype: str

    def passes(self, max_ulps: object) -> bool:
        """Tell whether the error is at most `max_ulps`. NaN never passes."""
        unlimited = exact_result(max_ulps, "max_ulps") == math.inf
        limit = math.inf if unlimited else non_negative(max_ulps, "max_ulps")
        return self.ulps < math.inf and bool(self.ulps <= limit)

    def __str__(self) -> str:
        errors = "" if self.standard_errors is None else f", {self.standard_errors:.3g} se"
        return (
            f"{self.ulps:.3g} ulps of {self.dtype}, relative error {self.relative:.3g}, "
            f"{self.correct_digits:.1f} correct digits{errors}"
        )


def score(
    value: object,
    reference: object,
    dtype: str | None = None,
    *,
    log: bool = False,
    se: object = None,
) -> Score:
    """Measure `value`, a number or an `Estimate`, against a certified or exact `reference`.

    `dtype` is "float64", or "float32" if the value or a golden table says so. With `log`, the
    value stands for the logarithm of the reference. `se` is the value's standard error.

    >>> print(score(0.1, "1/10"))
    0.4 ulps of float64, relative error 5.55e-17, 16.3 correct digits
    >>> score(0.0, "1e-400").passes(0.5), score(float("nan"), 1).ulps
    (True, inf)
    """
    truth = _truth(reference, flag(log, "log"))
    dtype = tested_type(value, dtype, truth.dtype if isinstance(truth, Recorded) else "float64")
    if log and is_estimate(value):
        value = value.from_value(value.log_value, value.relative_se)
    result = exact_result(value)
    for true, bits in _closer_and_closer(truth, result, is_estimate(value)):
        with working_precision(bits + 64):
            error = _error(result, true)
            ball = to_arb(true) if isinstance(true, mpq) else true
            if _settled(error, ball):
                break
    nearest = _nearest(truth, dtype)
    with working_precision(bits + 64):
        ulps = _as_float(abs(error) / unit_in_last_place(ball, FORMATS[dtype]))
        size, spread = _beyond_floats(value, se)
        if size is not None:
            error = size - ball
        relative = _ratio(error, ball)
        is_nearest = bool(result == nearest)
        return Score(
            ulps=0.0 if is_nearest and math.isinf(nearest) else ulps,
            relative=_as_float(relative),
            correct_digits=_correct_digits(relative),
            log_error=_log_error(error, ball, size, result),
            standard_errors=None if spread is None else _as_float(_ratio(error, spread)),
            correctly_rounded=is_nearest,
            nearest=nearest,
            range=_range(ball, nearest, FORMATS[dtype]),
            dtype=dtype,
        )


def unit_in_last_place(true: arb, target: BinaryFormat) -> arb:
    """Return the format's spacing at a value: at a power of two the wider, at its ends the last."""
    assert target.lowest is not None and target.highest is not None
    if true.is_zero():
        return arb(2) ** target.lowest
    top = min(max(map(magnitude, endpoints(true))), target.highest)
    return arb(2) ** max(top - target.precision, target.lowest)


def true_value(reference: object) -> Certified:
    """Return a certified or exact reference as a `Certified`."""
    return (
        reference
        if isinstance(reference, Certified)
        else Certified(rational(reference, "reference"))
    )


def _truth(reference: object, log: bool) -> Certified | Recorded:
    if not isinstance(reference, Recorded):
        return true_value(reference).log() if log else true_value(reference)
    if log:
        raise InputError("reference is a recorded value: score against the row's .log instead")
    return reference


def _closer_and_closer(
    truth: Certified | Recorded, result: Result, is_rough: bool
) -> Iterator[tuple[arb | mpq, int]]:
    if isinstance(truth, Recorded):
        yield truth._ball(), 2 * _FIRST_BITS
        return
    if is_rough:
        yield truth.arb(_ESTIMATE_BITS), _ESTIMATE_BITS
    yield truth.arb(_FIRST_BITS), _FIRST_BITS
    yield truth.arb(2 * _FIRST_BITS), 2 * _FIRST_BITS
    with suppress(NoExactForm, TooCostly):
        yield rational_value(truth), _FIRST_BITS
        return
    bits = _SPARE_BITS + (0 if isinstance(result, float) else rational_bits(result))
    yield truth.arb(min(bits, 2**21)), min(bits, 2**21)


def _error(result: Result, true: arb | mpq) -> arb:
    if isinstance(result, float):
        return arb(result)
    return to_arb(result - true) if isinstance(true, mpq) else to_arb(result) - true


def _settled(error: arb, true: arb) -> bool:
    """Tell whether the error is known well enough, and which power of two lies below the value."""
    low, high = endpoints(true)
    known = not error.is_finite() or error.rel_accuracy_bits() >= _ERROR_BITS
    return known and magnitude(low) == magnitude(high)


def _nearest(truth: Certified | Recorded, dtype: str) -> float:
    if isinstance(truth, Certified):
        return truth.nearest(dtype)
    if dtype == truth.dtype:
        return truth.nearest
    raise InputError(f"the reference was recorded for {truth.dtype}, not for {dtype}")


def _beyond_floats(value: object, se: object) -> tuple[arb | None, arb | None]:
    """Return the value where only an estimate's logarithm holds it, and the standard error."""
    size = spread = None
    if is_estimate(value):
        if math.isfinite(value.log_value) and not 2.0**-1022 <= value.value < math.inf:
            size = arb(value.log_value).exp()
            spread = None if value.relative_se is None else size * value.relative_se
        elif value.se is not None:
            spread = arb(value.se)
    return size, spread if se is None else to_arb(non_negative(se, "se"))


def _ratio(error: arb, scale: arb) -> arb:
    """Return |error / scale|, taking an error that no enclosure could see as zero."""
    if error.is_finite() and error.contains(0):
        return arb(0)
    return abs(error / scale) if error.is_finite() and scale != 0 else arb("inf")


def _as_float(size: arb) -> float:
    if not size.is_finite():
        return math.inf
    return 0.0 if size.contains(0) else float(size.mid())


def _correct_digits(relative: arb) -> float:
    if relative.is_zero():
        return math.inf
    return -_as_float(relative.log() / arb(10).log()) if relative < 1 else 0.0


def _log_error(error: arb, true: arb, size: arb | None, result: Result) -> float:
    if error.is_finite() and error.contains(0):
        return 0.0
    if size is None:
        size = arb(result) if isinstance(result, float) else to_arb(result)
    logarithm = (error / true).log1p() if abs(error) < abs(true) / 2 else (size / true).log()
    return float(logarithm.mid()) if logarithm.is_finite() else math.nan


def _range(true: arb, nearest: float, target: BinaryFormat) -> str:
    assert target.lowest is not None
    if nearest == 0:
        return "zero" if true.is_zero() else "underflow"
    if math.isinf(nearest):
        return "overflow"
    return "subnormal" if abs(nearest) < 2.0 ** (target.lowest + target.precision - 1) else "normal"
