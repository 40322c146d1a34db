"""A true value as a golden table keeps it: correctly rounded, in decimal and in binary."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb
from gmpy2 import mpq, mpz

from ..number import Certified, InputError, working_precision
from ..number.inputs import choice, rational, show, whole
from ..number.rationals import as_fraction
from ..number.rounding import FORMATS, Rounded, as_text, round_decimal
from ..number.types import Number
from .results import in_type

DIGITS = 40
MOST_DIGITS = 100_000
NOT_FINITE = ("inf", "-inf", "nan")

_DECIMAL = re.compile(r"(-?)(\d++)(?:\.(\d++))?(?:e([-+]?\d{1,4000}))?", re.ASCII)


@dataclass(frozen=True)
class Recorded:
    """A reference from a golden table.

    Attributes
    ----------
    digits
        The value, correctly rounded to 40 digits or more; or "0", "inf", "-inf" or "nan".
    nearest
        The nearest number of the type `dtype`.
    exact
        The value as a fraction, if the table holds one.
    is_signed
        Whether a value that is exactly zero must have the sign that `nearest` has.

    Examples
    --------
    >>> Recorded.of(Certified("2/3"), "float32").enclosure()
    ('0.66666666666666666666666666666666666666665', '0.66666666666666666666666666666666666666675')
    """

    digits: str
    nearest: float
    dtype: str = "float64"
    exact: Fraction | None = field(default=None, repr=False)
    is_signed: bool = field(default=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.dtype, str) or self.dtype not in FORMATS:
            choice(self.dtype, "dtype", FORMATS)
        if not isinstance(self.digits, str) or self.digits not in NOT_FINITE:
            self._match()
        if not isinstance(self.nearest, float):
            raise InputError(f"nearest must be a float, not {show(self.nearest)}")
        if math.isnan(self.nearest) != (self.digits == "nan"):
            raise InputError("digits and nearest must both be NaN, or neither")
        if self.exact is not None:
            object.__setattr__(self, "exact", as_fraction(rational(self.exact, "exact")))

    @classmethod
    def of(cls, value: Number, dtype: str, digits: int = DIGITS) -> "Recorded":
        """Return the record of a value.

        Parameters
        ----------
        value
            A certified or exact number.
        dtype
            "float64", "float32", "float16" or "bfloat16".
        digits
            How many to keep: 40 or more.
        """
        true, digits = Certified(value), whole(digits, "digits", DIGITS, MOST_DIGITS)
        return cls(true.digits(digits), true.nearest(dtype), dtype)

    def enclosure(self) -> tuple[str, str]:
        """Return decimals below and above the value: half a unit of the last digit each way.

        Unlike a computed ball, these depend only on the value and not on how it was reached.
        """
        if self.digits in NOT_FINITE:
            return self.digits, self.digits
        return enclosure_of(self._rounded())

    def _bits(self) -> int:
        return 4 * len(self.digits) + 128

    def _ball(self) -> arb:
        negative, mantissa, exponent = self._rounded()
        if mantissa == 0:
            return arb(0)
        with working_precision(self._bits() + exponent.bit_length()):
            # Lemma 25.3: |t - m 10^e| <= 10^e / 2.
            return arb(-mantissa if negative else mantissa, 0.5) * arb(10) ** exponent

    def _is_consistent(self) -> bool:
        """Tell whether one value could have all these forms, as it cannot after damage."""
        if self.digits in NOT_FINITE:
            return repr(self.nearest) == self.digits and self.exact is None
        if self.exact is not None:
            length = len(str(mpz(self._rounded().mantissa)))
            if round_decimal(mpq(self.exact), length) != self._rounded():
                return False
        # Rounding through a double is quick and nearly always right. Otherwise the ends decide.
        if in_type(float(self.digits), self.dtype) == self.nearest:
            return True
        return any(in_type(end, self.dtype) == self.nearest for end in self.enclosure())

    def _rounded(self) -> Rounded:
        sign, before, after, power = self._match().groups(default="")
        exponent = int(mpz(power.removeprefix("+") or "0", 10)) - len(after)
        return Rounded(sign == "-", int(mpz(before + after, 10)), exponent)

    def _match(self) -> re.Match[str]:
        if match := isinstance(self.digits, str) and _DECIMAL.fullmatch(self.digits):
            length = len((match[2] + (match[3] or "")).lstrip("0"))
            if DIGITS <= length <= MOST_DIGITS or self.digits == "0":
                return match
        raise InputError(
            f"digits must be a decimal of {DIGITS} digits or more, not {show(self.digits)}"
        )


def enclosure_of(digits: Rounded) -> tuple[str, str]:
    """Return the decimals that lie half a unit of the last digit below and above."""
    negative, mantissa, exponent = digits
    if mantissa == 0:
        return "0", "0"
    # Lemma 25.3: |t - m 10^e| <= 10^e / 2.
    inner = as_text(Rounded(negative, 10 * mantissa - 5, exponent - 1))
    outer = as_text(Rounded(negative, 10 * mantissa + 5, exponent - 1))
    return (outer, inner) if negative else (inner, outer)
