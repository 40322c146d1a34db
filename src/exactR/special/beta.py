"""The incomplete Beta function, and the Dirichlet-multinomial distribution."""

from functools import partial
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio
from ..algebra.gamma_values import closed_value, product_fraction
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value
from ..integrate.inversion import rational_quantile
from ..number import Account, Certified, InputError, NoExactForm, certify
from ..number.inputs import positive, probability, vector, whole
from ..number.types import Matrix, Vector
from . import slopes
from .arguments import Argument, special_function
from .incomplete_beta import beta_quantile, incomplete_beta
from .series import Series, ending

_shape, _point = or_symbol(positive), or_symbol(probability)

_ACCOUNT = Account(
    "series or quadrature",
    "Arb's bound on a series of positive terms, or the trapezoid rule's (docs/proofs/special.md)",
)
_INVERSE = Account("inversion", "two points at which betainc is proved to lie below and above p")


@special_function(slopes.betainc)
def betainc(a: Argument, b: Argument, x: Argument) -> Certified:
    """Return the regularised incomplete Beta function: P(X <= x) for X ~ Beta(a, b).

    Parameters
    ----------
    a, b
        The two shapes, both positive.
    x
        From 0 to 1.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> betainc(2, 3, "1/4").fraction(), betainc(10**8, 10**8, "1/2").fraction()
    (Fraction(67, 256), Fraction(1, 2))
    """
    return _lower_tail("betainc", _shape(a, "a"), _shape(b, "b"), _point(x, "x"))


@special_function(slopes.betaincc)
def betaincc(a: Argument, b: Argument, x: Argument) -> Certified:
    """Return 1 - betainc(a, b, x), with all its digits however small it is.

    Parameters
    ----------
    a, b
        The two shapes, both positive.
    x
        From 0 to 1.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> betaincc(128, 1048704, "1/2").digits(10)
    '3.597555541e-315179'
    """
    first, second = _shape(a, "a"), _shape(b, "b")
    return _lower_tail("betaincc", second, first, 1 - _point(x, "x"))


@special_function(slopes.betaincinv)
def betaincinv(a: Argument, b: Argument, p: Argument) -> Certified:
    """Return the x with betainc(a, b, x) = p: the quantile of Beta(a, b).

    Parameters
    ----------
    a, b
        The two shapes, both positive.
    p
        From 0 to 1.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> betaincinv(2, 3, "67/256").fraction(), betaincinv("1/1000", 5, "1e-10").digits(10)
    (Fraction(1, 4), '1.246030842e-10001')
    """
    return _quantile(positive(a, "a"), positive(b, "b"), probability(p, "p"))


def _quantile(a: mpq, b: mpq, p: mpq) -> Certified:
    if p in (0, 1) or (a == b and 2 * p == 1) or a == b == 1:
        return Certified(p)
    ball = partial(beta_quantile, a, b, p)
    exact = partial(rational_quantile, ball, partial(_exact_tail, a, b), p)
    return certify("betaincinv", _INVERSE, ball=ball, exact=exact, within=(0, 1))


@special_function(slopes.dirichlet_multinomial_logpmf, lists=("x", "alpha"))
def dirichlet_multinomial_logpmf(x: Vector | Matrix, alpha: Vector | Matrix) -> Certified:
    """Return ln P(x) for Σx multinomial draws whose probabilities are Dirichlet(alpha).

    Parameters
    ----------
    x, alpha
        A whole count and a positive shape for each cell, along the last axis.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an entry is outside its range, or the lengths differ.

    Examples
    --------
    >>> dirichlet_multinomial_logpmf([1, 2], [1, 1]).sympy()
    -log(4)
    """
    counts, shapes = vector(x, "x", or_symbol(whole)), vector(alpha, "alpha", _shape)
    if len(counts) != len(shapes) or not shapes:
        raise InputError(
            f"x has {len(counts)} entries and alpha has {len(shapes)}: they must have the same "
            "number, and at least one"
        )
    chance = GammaProduct()
    chance.times_orderings(counts)
    chance.times_sequence_probability(counts, shapes)
    return closed_value("the Dirichlet-multinomial probability", chance).log()


def _lower_tail(name: str, a: mpq, b: mpq, x: mpq) -> Certified:
    if has_symbols((a, b, x)) and x not in (0, 1):
        if ending(1 - a) is None and ending(1 - b) is None:
            raise InputError(f"{name} takes symbols only if a or b is a whole number")
        return symbolic_value(name, partial(_exact_tail, a, b, x))
    if x in (0, 1) or (a == b and 2 * x == 1) or a == b == 1:
        return Certified(x)
    ball, exact = partial(incomplete_beta, a, b, x), partial(_exact_tail, a, b, x)
    return certify(name, _ACCOUNT, ball=ball, exact=exact, within=(0, 1))


def _exact_tail(a: Any, b: Any, x: Any) -> Any:
    """Return I_x(a, b) where a whole shape makes it a finite sum; with symbols, in sympy."""
    degree, other = ending(1 - b), ending(1 - a)
    if other is not None and (degree is None or other < degree):
        return 1 - _exact_tail(b, a, 1 - x)
    if degree is None:
        raise NoExactForm(
            "the incomplete Beta function has a known fraction only if a or b is whole"
        )
    # Lemma 5.7: I_x = x^a / (a B(a, b)) ₂F₁(a, 1 - b; a + 1; x).
    front, series = gamma_ratio([a + b], [a + 1, b]), Series(1 - b, (a,), a + 1, (x,))
    front.times_power(x, a)
    if has_symbols((a, b, x)):
        return series.symbolic_sum(front)
    return product_fraction(front) * series.exact_sum(degree)
