"""The numbers of a 16-bit or 32-bit format, each known by its pattern of bits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...formulas.bulk import Floats, round_doubles, storage_type
from ...formulas.reading import End
from ...formulas.values import certified
from ...number.rounding import FORMATS
from ..results import in_type
from ..workers import cut

BITS = {"float32": 32, "float16": 16, "bfloat16": 16}


class Patterns:
    """A format. Its patterns count up from +0 to inf and the NaNs, and then again from -0."""

    def __init__(self, dtype: str) -> None:
        self.dtype, self.format = dtype, FORMATS[dtype]
        precision, lowest, highest = self.format
        assert lowest is not None and highest is not None
        self.precision, self.lowest, self.overflow = precision, lowest, 2.0**highest
        self.count = 1 << BITS[dtype]
        self._minus, self._binade = self.count // 2, 1 << (precision - 1)
        self._infinity = self._minus - self._binade

    def numbers(self, patterns: range | NDArray[Any]) -> NDArray[Any]:
        """Return the numbers, in NumPy's type for the format."""
        unsigned = "uint16" if self.dtype == "float16" else "uint32"
        if isinstance(patterns, range):
            bits = np.arange(patterns.start, patterns.stop, patterns.step, dtype=unsigned)
        else:
            bits = patterns.astype(unsigned)
        return (bits << 16 if self.dtype == "bfloat16" else bits).view(storage_type(self.dtype))

    def number(self, pattern: int) -> float:
        """Return one number."""
        return float(self.numbers(range(pattern, pattern + 1))[0])

    def rounded(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return real numbers rounded to the format, with one rounding."""
        if values.dtype == self.dtype:
            return values
        if self.dtype == "float32" and values.dtype.kind == "f":
            return values.astype(np.float32)
        doubles = values.astype(float)
        rounded = round_doubles(doubles, self.format)
        if values.itemsize >= 8 and values.dtype != float:  # a double may have rounded it to a tie
            is_tie = abs(rounded - doubles) == self.units(doubles) / 2
            is_tie |= np.isinf(rounded) & (abs(doubles) < self.overflow)
            for i in np.flatnonzero(is_tie & (values.dtype.kind == "f" or abs(doubles) > 2**53)):
                rounded[i] = in_type(values[i], self.dtype)
        return rounded.astype(storage_type(self.dtype))

    def units(self, numbers: Floats) -> Floats:
        """Return the spacing at each number: at a power of two the wider."""
        exponents = np.frexp(np.maximum(abs(numbers), 2.0**self.lowest))[1]
        units: Floats = np.ldexp(1.0, np.maximum(exponents - self.precision, self.lowest))
        return units

    def unit(self, number: float) -> float:
        """Return the same for one number."""
        exponent = math.frexp(max(abs(number), 2.0**self.lowest))[1]
        return math.ldexp(1, max(exponent - self.precision, self.lowest))

    def between(self, low: End, high: End) -> list[range]:
        """Return the patterns of the numbers from `low` to `high`. Both zeros are 0."""
        least, most = self._inside(low, 1), self._inside(high, -1)
        positive = range(max(least, 0), most + 1)
        negative = range(self._minus + max(-most, 0), self._minus - least + 1)
        return [span for span in (positive, negative) if span]

    def segments(self, part: range) -> Iterator[range]:
        """Cut patterns into runs of evenly spaced numbers, a zero, an infinity, or NaNs."""
        for piece in cut([part], self._binade):
            if piece.start % self._minus in (0, self._infinity) and len(piece) > 1:
                yield from (piece[:1], piece[1:])
            else:
                yield piece

    def _inside(self, end: End, direction: int) -> int:
        """Return the signed place of the first number at an end, or in a direction from it."""
        if isinstance(end, float):
            return self._infinity if end > 0 else -self._infinity
        value = certified(end, "an end of the range")
        nearest: float = value.nearest(self.dtype)
        stored = np.array(abs(nearest), storage_type(self.dtype))
        size = int(stored.view(f"u{stored.itemsize}")) >> (16 if self.dtype == "bfloat16" else 0)
        is_outside = (
            nearest * direction < 0 if math.isinf(nearest) else (value - nearest) * direction > 0
        )
        place = -size if nearest < 0 else size
        return place + direction if is_outside else place


def place(name: str, x: float) -> str:
    """Return an input as text, in decimal and as C's %a prints it.

    >>> place("x", -0.75), place("x", 1.0)
    ('x = -0.75 (-0x1.8p-1)', 'x = 1 (0x1p+0)')
    """
    if x == 0 or not math.isfinite(x):
        return f"{name} = {x}"
    digits, _, exponent = x.hex().partition("p")
    return f"{name} = {x:.9g} ({digits.rstrip('0').removesuffix('.')}p{exponent})"
