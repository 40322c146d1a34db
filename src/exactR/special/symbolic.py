"""The special functions with symbols among their arguments, where they are finite formulas."""

from collections.abc import Iterable
from functools import partial
from itertools import accumulate, count, islice
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio
from ..algebra.gamma_values import closed_value
from ..algebra.rational_functions import Scalar, Symbolic
from ..algebra.series import taylor_coefficients
from ..algebra.symbols import symbolic_value, to_sympy
from ..number import Certified, Cost, InputError, checkpoint, require
from ..number.resources import size_as_float
from .series import Series, ending, require_no_pole


def as_scalar(x: Any) -> Scalar:
    """Take a number into exact work with symbols: a `Convert` that leaves a `Symbolic` alone."""
    return x if isinstance(x, Symbolic) else mpq(x)


def lauricella(name: str, series: Series) -> Certified:
    """Return F_D if its series ends, also after Pfaff's transformation, or is Gauss's sum."""
    a, b, c, x = series
    require_no_pole(name, "c", c, series.degree)
    if series.degree is not None:
        return symbolic_value(name, partial(_polynomial, series, GammaProduct()))
    if x == (1,) and (isinstance(slack := c - a - b[0], Symbolic) or slack > 0):
        return closed_value(name, gamma_ratio([c, slack], [c - a, c - b[0]]))  # Lemma 5.5
    if len(b) == 1 and ending(c - b[0]) is not None:
        a, b, c, x = series = series._replace(a=b[0], b=(a,))
    if ending(c - a) is not None and all(isinstance(x_i, Symbolic) or x_i < 1 for x_i in x):
        front = GammaProduct(powers={1 - x_i: -b_i for b_i, x_i in zip(b, x, strict=True)})
        return symbolic_value(name, partial(_polynomial, series.pfaff(), front))  # Lemma 5.5
    raise _endless(name, "a, or each b,")


def kummer(a: Scalar, b: Scalar, x: Scalar) -> Certified:
    """Return ₁F₁ if its series ends, also after Kummer's transformation."""
    require_no_pole("hyp1f1", "b", b, ending(a))
    if ending(a) is None and ending(b - a) is None:
        raise _endless("hyp1f1", "a")
    return symbolic_value("hyp1f1", partial(_kummer, a, b, x))


def incomplete_beta(name: str, a: Scalar, b: Scalar, x: Scalar) -> Certified:
    """Return I_x(a, b) if a shape is whole."""
    if ending(1 - a) is None and ending(1 - b) is None:
        raise InputError(f"{name} takes symbols only if a or b is a whole number")
    return symbolic_value(name, partial(_incomplete_beta, a, b, x))


def _endless(name: str, parameter: str) -> InputError:
    return InputError(
        f"{name} takes symbols only where it is a finite sum, as when {parameter} is 0, -1, -2, ..."
    )


def _polynomial(series: Series, front: GammaProduct) -> Any:
    a, b, c, x = series
    factors = [(-x_i, -b_i) for b_i, x_i in zip(b, x, strict=True)]
    return front.sympy() * to_sympy(
        _sum(a, c, taylor_coefficients(factors, as_scalar), series.degree)
    )


def _kummer(a: Scalar, b: Scalar, x: Scalar) -> Any:
    import sympy

    if ending(a) is None:
        return sympy.exp(to_sympy(x)) * _kummer(b - a, b, -x)  # Lemma 5.8
    powers = accumulate(count(1), lambda term, m: term * x / m, initial=mpq(1))
    return to_sympy(_sum(a, b, powers, ending(a)))


def _incomplete_beta(a: Scalar, b: Scalar, x: Scalar) -> Any:
    own, other = ending(1 - b), ending(1 - a)
    if own is None or (other is not None and other < own):
        return 1 - _incomplete_beta(b, a, 1 - x)
    # Lemma 5.7: I_x = x^a / (a B(a, b)) ₂F₁(a, 1 - b; a + 1; x).
    front = gamma_ratio([a + b], [a + 1, b])
    front.times_power(x, a)
    return _polynomial(Series(1 - b, (a,), a + 1, (x,)), front)


def _sum(a: Scalar, c: Scalar, coefficients: Iterable[Scalar], degree: Any) -> Scalar:
    """Return Σ (a)_m / (c)_m T_m up to this degree, by Horner's rule."""
    terms = size_as_float(degree)
    require(
        Cost(terms * 3e-4 + terms * terms * terms * 1e-9), "the polynomial", "Use a lower degree"
    )
    *lower, total = islice(coefficients, degree + 1)
    for m in reversed(range(degree)):
        checkpoint("the polynomial")
        total = lower[m] + total * ((a + m) / (c + m))
    return total
