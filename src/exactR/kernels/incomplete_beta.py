"""The regularised incomplete Beta function, by its series of positive terms."""

from itertools import count

from flint import arb
from gmpy2 import mpq

from ..number import around, checkpoint, to_arb, working_precision


def incomplete_beta(a: mpq, b: mpq, x: mpq, bits: int) -> arb:
    """Return I_x(a, b) for 0 < x < 1."""
    with working_precision(bits + 48 + 2 * int(a + b).bit_length()):
        if x * (a + b + 2) > a + 1:
            return 1 - incomplete_beta(b, a, 1 - x, bits)
        p, q, point = to_arb(a), to_arb(b), to_arb(x)
        logarithm = p * point.log() + q * to_arb(1 - x).log()
        term = (logarithm + (p + q).lgamma() - (p + 1).lgamma() - q.lgamma()).exp()
        total = term
        for n in count():
            ratio = (p + q + n) / (p + 1 + n) * point
            term *= ratio
            if n % 16 == 0:
                checkpoint("the incomplete Beta function")
                rest = term / (1 - ratio.max(point))
                if rest < total * arb((1, -bits - 4)):
                    break
            total += term
        return total + around(rest)
