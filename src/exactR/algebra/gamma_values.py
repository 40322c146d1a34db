"""Products of Gamma functions and powers as certified values."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..number import Account, Certified, Cost, NoExactForm, certify, require
from ..number.closed_forms import sympy_rational
from ..number.rationals import rational_bits
from ..number.resources import size_as_float
from .gamma_product import GammaProduct
from .symbols import symbolic_value


def closed_value(name: str, product: GammaProduct) -> Certified:
    """Return the product, exact where it is rational. With symbols it has only `.sympy()`."""
    if product.has_symbols:
        return symbolic_value(name, product.sympy)
    return certify(
        name,
        Account("closed", "Arb's Gamma function and powers"),
        ball=partial(product_ball, product),
        exact=partial(product_fraction, product),
        symbolic=partial(_symbolic, product),
    )


def orderings(*samples: Sequence[int]) -> Certified:
    """Return the number of ways to order each sample's counts: its multinomial coefficient.

    >>> orderings([2, 1, 1]).fraction(), orderings([2, 1, 1], [1, 1]).fraction()
    (Fraction(12, 1), Fraction(24, 1))
    """
    product = GammaProduct()
    for counts in samples:
        product.times_orderings(counts)
    return closed_value("the multinomial coefficient", product)


def product_ball(product: GammaProduct, bits: int) -> arb:
    """Return a ball around the product, if that fits the budget."""
    require(product.cost(bits), "the Gamma functions", "Use smaller parameters or fewer digits")
    return product.ball()


def product_fraction(product: GammaProduct) -> mpq:
    """Return the product as a rational, if it is one and that fits the budget."""
    require(product.cost(None), "the exact value", "Ask for digits")
    return product.exact()


def _symbolic(product: GammaProduct) -> Any:
    try:
        return sympy_rational(product_fraction(product))
    except NoExactForm:
        # sympy writes out factorials and whole powers, and looks for roots by factoring.
        size = size_as_float(int(sum(20 * x for x in product.gammas)))
        for base, exponent in product.powers.items():
            size += size_as_float(int(rational_bits(base) * (abs(exponent) + 1000)))
        require(Cost(1e-11 * size * size, size), "the closed form", "Ask for digits")
        return product.sympy()
