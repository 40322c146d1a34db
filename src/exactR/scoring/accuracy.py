"""The true error of one computed number, in units of the last place (docs/proofs/scoring.md)."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import ClassVar, NamedTuple

from flint import arb
from gmpy2 import mpq

from ..files.sheets import Sheet, Tabular
from ..number import (
    Certified,
    InputError,
    NoExactForm,
    TooCostly,
    endpoints,
    rational_value,
    to_arb,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude
from ..number.inputs import non_negative
from ..number.rationals import rational_bits
from ..number.rounding import FORMATS, BinaryFormat
from ..number.types import Number
from .recorded import NOT_FINITE, Recorded
from .results import (
    Result,
    ends_of,
    exact_result,
    has_minus_sign,
    is_estimate,
    is_float,
    tested_type,
    true_value,
)

_ERROR_BITS = 60  # tuned: the error itself is found to this accuracy, so its float is right
_ESTIMATE_BITS = 78  # tuned: enough for an error of 1e-5, and in reach of the quicker arithmetics
_FIRST_BITS = 136  # tuned: enough unless the result is right to a millionth of an ulp
_SPARE_BITS = 1200  # tuned: an error still unseen this far down is zero to a float
_WIDEST_EXPONENT = 4096  # tuned: far outside any limit on ulps, and quick to write out


class Span(NamedTuple):
    """A true value that is only known to lie from `low` to `high`, which `bits` can tell apart."""

    low: Certified
    high: Certified
    bits: int

    def ball(self) -> arb:
        """Return a ball that holds the whole interval."""
        with working_precision(self.bits + 64):
            # Lemma 25.1: the verdict must hold for every point between the ends.
            return self.low.arb(self.bits).union(self.high.arb(self.bits))


Truth = Certified | Recorded | Span


class _Bounds(NamedTuple):
    """An error lies from `least` to `most` ulps. `exactly` gives it, where that can be had."""

    least: mpq | float
    most: mpq | float
    exactly: Callable[[], Certified] | None = None


@dataclass(frozen=True)
class Score(Tabular):
    """The error of one result, measured against the true value and not against its rounding.

    Against a ball or an interval, each error is the largest that the reference allows.

    Attributes
    ----------
    ulps
        In units of the last place of `dtype` at the true value. Infinite for NaN, and 0 for the
        right infinity where the true value overflows.
    relative, correct_digits
        The relative error, and -log10 of it, which is never below 0.
    log_error
        log(result / true value), NaN unless they have one sign.
    standard_errors
        The error over the standard error, None without one.
    nearest, correctly_rounded
        The best that `dtype` can hold, and whether the result is proved to be that, down to the
        sign of a zero.
    range
        Where the true value lies: "zero", "underflow", "subnormal", "normal" or "overflow"; in a
        golden table also "infinite" or "nan".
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

    _proved: ClassVar[_Bounds | None] = None  # set on each score, and kept out of its fields

    def passes(self, max_ulps: Number) -> bool:
        """Tell whether the error is proved to be within a limit. NaN passes only where it is due.

        Parameters
        ----------
        max_ulps
            The limit, which the error may equal. It is compared with the true error, and not
            with the float `ulps`.

        Raises
        ------
        Undecided
            If the error may equal the limit, and no exact form settles that.
        """
        limit = ulp_limit(max_ulps)
        if not self.ulps < math.inf:
            return False
        least, most, exactly = self._bounds()
        if exactly is not None and least <= limit < most:
            return exactly() <= limit
        return bool(most <= limit)

    def __str__(self) -> str:
        errors = "" if self.standard_errors is None else f", {self.standard_errors:.3g} se"
        least = self._least()
        lower = f"{least:.3g} to " if least + 1e-9 < 0.999 * self.ulps < math.inf else ""
        return (
            f"{lower}{self.ulps:.3g} ulps of {self.dtype}, relative error {self.relative:.3g}, "
            f"{self.correct_digits:.1f} correct digits{errors}"
        )

    def _bounds(self) -> _Bounds:
        return self._proved or _Bounds(self.ulps, self.ulps)

    def _least(self) -> float:
        """Return a float that the error is proved to reach."""
        least = min(self._bounds().least, sys.float_info.max)
        return float(least) if float(least) <= least else math.nextafter(float(least), 0)

    def _title(self) -> str:
        return f"Score: {self}"

    def _sheet(self) -> Sheet:
        return Sheet(list(asdict(self)), [list(asdict(self).values())])


def ulp_limit(max_ulps: object) -> mpq | float:
    """Return a user's limit on the error, which may be infinite."""
    unlimited = exact_result(max_ulps, "max_ulps") == math.inf
    return math.inf if unlimited else non_negative(max_ulps, "max_ulps")


def score_one(
    value: object, reference: object, dtype: str | None = None, log: bool = False, se: object = None
) -> Score:
    """Return the score of a single result; see `score`."""
    truth = truth_of(reference, log)
    usual = reference.dtype if isinstance(reference, Recorded) else "float64"
    dtype = tested_type(value, dtype, usual)
    if log and is_estimate(value):
        value = value.from_value(value.log_value, value.relative_se)
    result = exact_result(value)
    if isinstance(truth, Recorded) and truth.digits in NOT_FINITE:
        return _against_a_special_value(result, truth, dtype)
    error, ball, bits = _enclose_error(result, truth, is_estimate(value))
    nearest, is_sure = _nearest(truth, dtype)
    is_nearest = is_sure and bool(result == nearest)
    overflows_alike = is_nearest and math.isinf(nearest)
    with working_precision(bits + 64):
        least, most = _ulp_bounds(arb(0) if overflows_alike else error, ball, FORMATS[dtype])
        size, spread = _beyond_floats(value, se)
        whole_error = error if size is None else size - ball
        log_error, scale = _log_error(whole_error, ball, size, result), ball
        if isinstance(truth, Span) and error.is_finite():  # the worst that the reference allows
            error, whole_error, scale = error.abs_upper(), whole_error.abs_upper(), ball.abs_lower()
        ulps = _as_float(abs(error) / _unit(scale, FORMATS[dtype]))
        relative = _ratio(whole_error, scale)
        is_rounded = is_nearest and not _is_the_other_zero(value, reference, ball, nearest)
        found = Score(
            ulps=0.0 if overflows_alike else ulps,
            relative=_as_float(relative),
            correct_digits=_correct_digits(relative),
            log_error=log_error,
            standard_errors=None if spread is None else _as_float(_ratio(whole_error, spread)),
            correctly_rounded=is_rounded,
            nearest=nearest,
            range=_range(ball, nearest, FORMATS[dtype]),
            dtype=dtype,
        )
    exactly = None
    if isinstance(truth, Recorded):  # its digits are all there is, so it is judged by them
        most = least
    elif isinstance(truth, Certified) and isinstance(result, mpq):
        exactly = partial(_exact_ulps, result, truth, dtype)
    if is_nearest:  # Lemma 25.2: the nearest number is within half an ulp.
        most = min(most, mpq(1, 2))
    object.__setattr__(found, "_proved", _Bounds(least, most, exactly))
    return found


def truth_of(reference: object, log: bool) -> Truth:
    """Return what a reference says of the true value, or with `log` of its logarithm."""
    if isinstance(reference, Recorded):
        if log:
            raise InputError("reference is a recorded value: score against the row's .log instead")
        # A zero stays recorded, with its sign.
        return Certified(reference.exact) if reference.exact else reference
    ends = ends_of(reference)
    low, high = (true_value(x).log() if log else true_value(x) for x in ends or [reference] * 2)
    if ends is None or ends[0] == ends[1]:
        return low
    return Span(low, high, min(max(map(rational_bits, ends)), 2**21) + 256)


def exact_unit(true: Certified, dtype: str) -> Certified:
    """Return the spacing at a value. Its ball may hold a power of two: a comparison settles it."""
    target, ball = FORMATS[dtype], true.arb(64)
    with working_precision(128):
        wider, narrower = (_unit(x, target) for x in (ball, ball.abs_lower()))
        edge = Certified(2) ** (magnitude(ball.abs_upper()) - 1)
    return Certified(to_mpq(wider if wider == narrower or abs(true) >= edge else narrower))


def _unit(true: arb, target: BinaryFormat) -> arb:
    """Return the format's spacing at a value: at a power of two the wider, at its ends the last."""
    assert target.lowest is not None and target.highest is not None
    if true.is_zero():
        return arb(2) ** target.lowest
    top = min(max(magnitude(end) for end in endpoints(true) if not end.is_zero()), target.highest)
    return arb(2) ** max(top - target.precision, target.lowest)


def _exact_ulps(result: mpq, true: Certified, dtype: str) -> Certified:
    return abs(true - Certified(result)) / exact_unit(true, dtype)


def _ulp_bounds(error: arb, true: arb, target: BinaryFormat) -> tuple[mpq | float, mpq | float]:
    if not error.is_finite():
        return math.inf, math.inf
    # Lemma 25.1: min |x - t| / ulp(max |t|) <= ulps <= max |x - t| / ulp(min |t|).
    least = error.abs_lower() / _unit(true, target)
    most = error.abs_upper() / _unit(true.abs_lower(), target)
    return _written_out(least.lower(), up=False), _written_out(most.upper(), up=True)


def _written_out(size: arb, up: bool) -> mpq | float:
    """Return an exact size as a rational; one with a huge exponent is moved up or down first."""
    exponent = magnitude(size)
    if exponent > _WIDEST_EXPONENT:
        return math.inf if up else mpq(2) ** _WIDEST_EXPONENT
    if exponent < -_WIDEST_EXPONENT:
        return mpq(2) ** -_WIDEST_EXPONENT if up else mpq(0)
    return to_mpq(size)


def _against_a_special_value(result: Result, truth: Recorded, dtype: str) -> Score:
    """Only the same infinity, or NaN for NaN, is right, and it has no error."""
    is_same = isinstance(result, float) and repr(result) == truth.digits
    error = 0.0 if is_same else math.inf
    return Score(
        ulps=error,
        relative=error,
        correct_digits=math.inf if is_same else 0.0,
        log_error=0.0 if is_same else math.nan,
        standard_errors=None,
        correctly_rounded=is_same,
        nearest=truth.nearest,
        range="nan" if truth.digits == "nan" else "infinite",
        dtype=dtype,
    )


def _is_the_other_zero(value: object, reference: object, true: arb, nearest: float) -> bool:
    """Tell whether a float that is zero has the wrong sign, where the true value has one."""
    is_signed = not true.contains(0) or (isinstance(reference, Recorded) and reference.is_signed)
    if nearest != 0 or not is_float(value) or not is_signed:
        return False
    return has_minus_sign(value) != has_minus_sign(nearest)


def _enclose_error(result: Result, truth: Truth, is_rough: bool) -> tuple[arb, arb, int]:
    """Return balls around the error and the true value, and their precision."""
    for true, bits in _closer_and_closer(truth, result, is_rough):
        with working_precision(bits + 64):
            ball = to_arb(true) if isinstance(true, mpq) else true
            if isinstance(result, float):
                error = arb(result)
            else:
                error = to_arb(result - true) if isinstance(true, mpq) else to_arb(result) - true
        low, high = endpoints(ball)
        is_known = not error.is_finite() or error.rel_accuracy_bits() >= _ERROR_BITS
        if is_known and magnitude(low) == magnitude(high):  # then the unit is known too
            break
    return error, ball, bits


def _closer_and_closer(
    truth: Truth, result: Result, is_rough: bool
) -> Iterator[tuple[arb | mpq, int]]:
    if isinstance(truth, Recorded):
        yield truth._ball(), truth._bits()
        return
    if isinstance(truth, Span):
        yield truth.ball(), truth.bits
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


def _nearest(truth: Truth, dtype: str) -> tuple[float, bool]:
    """Return the number of the type that is nearest, and whether the reference proves that."""
    if isinstance(truth, Certified):
        return truth.nearest(dtype), True
    if isinstance(truth, Span):
        middle = ((truth.low + truth.high) / 2).nearest(dtype)
        return middle, truth.low.nearest(dtype) == truth.high.nearest(dtype)
    if dtype == truth.dtype:
        return truth.nearest, True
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
