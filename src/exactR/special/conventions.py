"""The arguments at which libraries mean different things by one function (docs/special.md)."""

from collections.abc import Mapping

from gmpy2 import mpq

from ..algebra.gamma_product import is_gamma_pole


def differing_convention(function: str, inputs: Mapping[str, mpq]) -> str | None:
    """Say how conventions differ for a function of `xr.special` at these inputs, if they do.

    >>> differing_convention("hyp2f1", {"a": mpq(-3), "b": mpq(2), "c": mpq(-3), "z": mpq(1, 2)})
    'conventions differ where c is 0, -1, -2, ... and equals a or b: ...'
    """
    if function == "hyp2f1":
        a, b, c, z = (mpq(inputs[name]) for name in "abcz")
        other = b if a == c else a
        if z and is_gamma_pole(c) and c in (a, b) and not (is_gamma_pole(other) and other >= c):
            return (
                "conventions differ where c is 0, -1, -2, ... and equals a or b: the reference "
                "sums the series to its end, as mpmath does, while SciPy may cancel the two and "
                "give a power of 1 - z"
            )
    if function == "hyp1f1":
        a, b, x = (mpq(inputs[name]) for name in "abx")
        if is_gamma_pole(b) and (a == 0 or (x and a == b)):
            return (
                "conventions differ where b is 0, -1, -2, ... and a is b or 0: the reference sums "
                "the series to its end, while other libraries may give exp(x) or infinity"
            )
    return None
