"""The numbers that scoring takes: a result, which may be NaN or infinite, and its reference."""

import math
import numbers
import re
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from flint import acb, arb
from gmpy2 import context, mpfr, mpq

from ..number import Certified, InputError
from ..number.inputs import choice, rational, show
from ..number.rounding import FORMATS

if TYPE_CHECKING:
    from ..approx import Estimate

Result: TypeAlias = mpq | float  # a float only for NaN and the infinities

_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
PLAIN = re.compile(r"-?\d{1,400}(\.\d{0,400})?(e[-+]?\d{1,3})?", re.ASCII)
_ROUNDINGS = {  # MPFR's exponents count from a leading digit of 1/2
    dtype: context(precision=precision, emin=(lowest or 0) + 1, emax=highest, subnormalize=True)
    for dtype, (precision, lowest, highest) in FORMATS.items()
}


def is_estimate(value: object) -> TypeGuard["Estimate"]:
    """Tell an `Estimate` by its fields, since importing the class loads every approximation."""
    return hasattr(value, "log_value") and hasattr(value, "relative_se")


def is_float(value: object) -> bool:
    """Tell a binary float of Python's or of an array library."""
    return isinstance(value, float) or "float" in str(getattr(value, "dtype", ""))


def exact_result(value: Any, name: str = "value") -> Result:
    """Return the exact value of a result; unlike an input, it may be NaN or infinite."""
    if isinstance(value, float):
        return mpq(value) if math.isfinite(value) else float(value)
    if is_estimate(value):
        value = value.value
    if isinstance(value, Certified):
        return rational(value, name)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, Decimal):
        value = "nan" if value.is_nan() else str(value)
    if isinstance(value, str) and _NOT_FINITE.fullmatch(value.strip()):
        return float(value)
    if isinstance(value, numbers.Real | mpfr) and (value != value or abs(value) == math.inf):
        return float(value)
    return rational(value, name)


def tested_type(value: object, dtype: str | None, default: str = "float64") -> str:
    """Return `dtype` if it is given, else the value's own if that is narrow, else `default`."""
    if dtype is not None:
        return choice(dtype, "dtype", FORMATS)
    own = str(getattr(value, "dtype", "")).lower()
    return own if own in FORMATS and own != "float64" else default


def in_type(value: Any, dtype: str, name: str = "value") -> float:
    """Return a result as the nearest number of a type, with one rounding. A zero keeps its sign.

    >>> in_type("1/10", "float32").hex()
    '0x1.99999a0000000p-4'
    """
    if isinstance(value, float):
        return float(value if dtype == "float64" else mpfr(value, 0, _ROUNDINGS[dtype]))
    if isinstance(value, str) and PLAIN.fullmatch(value):
        return float(mpfr(value, 0, 10, _ROUNDINGS[dtype]))
    number = value if isinstance(value, mpq) else exact_result(value, name)
    if isinstance(number, float):
        return number
    if not number and has_minus_sign(value):
        return -0.0
    return float(_ROUNDINGS[dtype].div(number.numerator, number.denominator))


def has_minus_sign(zero: object) -> bool:
    """Tell -0 from 0, in a float of any library or in text."""
    if getattr(zero, "shape", None) == () and hasattr(zero, "item"):
        zero = zero.item()
    return str(zero).lstrip().startswith(("-", "−"))


def true_value(reference: object) -> Certified:
    """Return a certified or exact reference as a `Certified`."""
    if isinstance(reference, Certified):
        return reference
    if hasattr(reference, "free_symbols"):  # such as sympy's pi
        return Certified(reference)
    return Certified(rational(reference, "reference"))


def ends_of(reference: Any) -> tuple[mpq, mpq] | None:
    """Return the exact ends of an Arb ball or an mpmath interval, and None for anything else."""
    if hasattr(reference, "_mpi_"):
        import mpmath

        low, high = (rational(mpmath.mp.make_mpf(end), "reference") for end in reference._mpi_)
        return low, high
    if isinstance(reference, acb) and reference.imag.is_zero():
        reference = reference.real
    elif not isinstance(reference, arb) or (reference.is_exact() and reference.is_finite()):
        return None  # a ball of radius zero is an exact number like any other
    if not reference.is_finite():
        raise InputError(f"reference must be a finite ball, not {show(reference)}")
    middle, radius = rational(reference.mid(), "reference"), rational(reference.rad(), "reference")
    return middle - radius, middle + radius
