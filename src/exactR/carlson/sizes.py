"""Rough sizes that the methods' cost estimates share."""

import math

from .problem import Problem


def bits_per_count(problem: Problem) -> float:
    """Estimate how many bits each unit of count adds to the integers of an exact sum."""
    whole = [column for column in problem.columns if column.is_whole]
    total = sum(int(column.exponent) for column in whole) or 1
    entry_bits = sum(
        int(column.exponent) * int(max(map(abs, column.entries.values())) - 1).bit_length()
        for column in whole
    )
    return entry_bits / total + math.log2(
        (int(max(problem.b)) + total) * common_denominator(problem)
    )


def common_denominator(problem: Problem) -> int:
    """Return the least number that makes b and c whole."""
    return math.lcm(*{int(x.denominator) for x in (*problem.b, *problem.c)})


def show_count(count: float) -> str:
    """Write an estimated number of things."""
    if count == math.inf:
        return "over 1e300"
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2g}"
