"""Rough processor times of Arb's operations called from Python, for cost estimates."""

from gmpy2 import mpq


def multiply_seconds(precision: float) -> float:
    """Return the time of one product at this many bits."""
    return float(2e-7 + 1e-6 * (min(precision, 1e100) / 3300) ** 1.6)


def function_seconds(precision: float) -> float:
    """Return the time of one logarithm and one exponential."""
    return float(2.5e-6 + 8e-5 * (min(precision, 1e100) / 3300) ** 1.6)


def power_seconds(exponent: mpq, precision: float) -> float:
    """Return the time of one power."""
    length = int(abs(exponent)).bit_length()
    if exponent.denominator <= 2 and length < 64:  # Arb squares repeatedly
        return (1 + length * min(precision / 1000, 1.5)) * multiply_seconds(precision)
    return function_seconds(precision)
