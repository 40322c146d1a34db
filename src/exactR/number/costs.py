"""Rough times and sizes of FLINT's operations, for cost estimates."""

import math

from gmpy2 import mpq


def number_bytes(bits: float) -> float:
    """Estimate the memory of one entry of an object array."""
    return 110 + bits / 8


def product_seconds(bits: float) -> float:
    """Estimate one multiplication of two numbers of this size, inside a NumPy loop."""
    limbs = min(bits, 1e150) / 64
    return 1e-7 + 1.2e-9 * min(
        math.pow(limbs, 1.75), 3 * limbs * math.pow(math.log2(limbs + 2), 1.5)
    )


def multiply_seconds(precision: float) -> float:
    """Return the time of one product that Python calls for itself."""
    return 1e-7 + product_seconds(precision)


def function_seconds(precision: float) -> float:
    """Return the time of one logarithm and one exponential."""
    return float(2.5e-6 + 8e-5 * (min(precision, 1e100) / 3300) ** 1.6)


def power_seconds(exponent: mpq, precision: float) -> float:
    """Return the time of one power."""
    length = int(abs(exponent)).bit_length()
    if exponent.denominator <= 2 and length < 64:  # Arb squares repeatedly
        return (1 + length * min(precision / 1000, 1.5)) * multiply_seconds(precision)
    return function_seconds(precision)
