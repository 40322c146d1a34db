"""Probabilities that are ratios of Gamma functions, as certified values."""

from collections.abc import Sequence
from functools import partial

from flint import arb
from gmpy2 import mpq

from ..kernels.gamma_product import GammaProduct
from ..number import Account, Certified, certify, require

_ACCOUNT = Account("closed", "Arb's bound on the logarithm of the Gamma function")


def times_sequence_probability(
    product: GammaProduct, counts: Sequence[int], k: Sequence[mpq], power: int = 1
) -> None:
    """Multiply by a power of E Π p_i^n_i = B(n + k) / B(k), where p ~ Dirichlet(k)."""
    product.times_beta((n + shape for n, shape in zip(counts, k, strict=True)), power)
    product.times_beta(k, -power)


def times_orderings(product: GammaProduct, counts: Sequence[int]) -> None:
    """Multiply by the number of sequences that have these counts."""
    product.times_gamma(mpq(sum(counts) + 1))
    for n in counts:
        product.times_gamma(mpq(n + 1), -1)


def certify_product(name: str, product: GammaProduct) -> Certified:
    """Return a rational product of Gamma functions, with routes to its digits and fraction."""
    return certify(
        name, _ACCOUNT, ball=partial(_ball, name, product), exact=partial(_exact, name, product)
    )


def _ball(name: str, product: GammaProduct, bits: int) -> arb:
    require(product.cost(bits), name, "Ask for fewer digits")
    return product.ball()


def _exact(name: str, product: GammaProduct) -> mpq:
    require(product.cost(None), f"the fraction for {name}", "Ask for digits")
    return product.exact()
