"""The multinomial coefficient as a lazy value, so that digits never pay for the whole number."""

from collections.abc import Sequence
from functools import partial

from flint import arb
from gmpy2 import mpq

from ..number import Account, Certified, certify, require
from .gamma_product import GammaProduct

_NAME = "the multinomial coefficient"
_ACCOUNT = Account("closed", "a ratio of factorials, exact or in Arb's balls")


def orderings(counts: Sequence[int]) -> Certified:
    """Return (Σ counts)! / Π count!.

    >>> orderings([2, 1, 1]).fraction()
    Fraction(12, 1)
    """
    ratio = GammaProduct()
    ratio.times_gamma(mpq(sum(counts) + 1))
    for count in counts:
        ratio.times_gamma(mpq(count + 1), -1)
    return certify(_NAME, _ACCOUNT, ball=partial(_ball, ratio), exact=partial(_exact, ratio))


def _ball(ratio: GammaProduct, bits: int) -> arb:
    require(ratio.cost(bits), _NAME, "Ask for fewer digits")
    return ratio.ball()


def _exact(ratio: GammaProduct) -> mpq:
    require(ratio.cost(None), _NAME, "Ask for digits")
    return ratio.exact()
