"""A true value as a golden table keeps it: correctly rounded, in decimal and in binary."""

import re
from dataclasses import dataclass

from flint import arb
from gmpy2 import mpz

from ..number import Certified, InputError, working_precision
from ..number.inputs import choice, show
from ..number.rounding import FORMATS, Rounded, as_text

DIGITS = 40

_DECIMAL = re.compile(r"(-?)(\d{1,50})(?:\.(\d{1,50}))?(?:e([-+]?\d{1,4000}))?", re.ASCII)


@dataclass(frozen=True)
class Recorded:
    """A value's 40 correctly rounded `digits`, and the `nearest` number of type `dtype`.

    >>> Recorded.of(Certified("2/3"), "float32").enclosure()
    ('0.66666666666666666666666666666666666666665', '0.66666666666666666666666666666666666666675')
    """

    digits: str
    nearest: float
    dtype: str = "float64"

    def __post_init__(self) -> None:
        choice(self.dtype, "dtype", FORMATS)
        if not isinstance(self.nearest, float) or self.nearest != self.nearest:
            raise InputError(f"nearest must be a float, not {show(self.nearest)}")
        self._rounded()

    @classmethod
    def of(cls, value: Certified, dtype: str) -> "Recorded":
        """Return the record of a certified value."""
        return cls(Certified(value).digits(DIGITS), Certified(value).nearest(dtype), dtype)

    def enclosure(self) -> tuple[str, str]:
        """Return decimals below and above the value: half a unit of the last digit each way.

        Unlike a computed ball, these depend only on the value and not on how it was reached.
        """
        negative, mantissa, exponent = self._rounded()
        if mantissa == 0:
            return "0", "0"
        inner, outer = (
            as_text(Rounded(negative, 10 * mantissa + d, exponent - 1)) for d in (-5, 5)
        )
        return (outer, inner) if negative else (inner, outer)

    def _ball(self) -> arb:
        negative, mantissa, exponent = self._rounded()
        if mantissa == 0:
            return arb(0)
        with working_precision(8 * DIGITS + exponent.bit_length()):
            return arb(-mantissa if negative else mantissa, 0.5) * arb(10) ** exponent

    def _rounded(self) -> Rounded:
        if match := isinstance(self.digits, str) and _DECIMAL.fullmatch(self.digits):
            sign, before, after, power = match.groups(default="")
            mantissa = int(before + after)
            if len(str(mantissa)) == DIGITS or self.digits == "0":
                exponent = int(mpz(power.removeprefix("+") or "0", 10)) - len(after)
                return Rounded(sign == "-", mantissa, exponent)
        raise InputError(f"digits must be a decimal of {DIGITS} digits, not {show(self.digits)}")
