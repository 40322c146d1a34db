"""The methods for Hill's f: when each applies, what it costs, and which `auto` takes."""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb

from ..integrate.power_integral import BOUND, power_integral
from ..number import working_precision
from ..number.costs import function_seconds, multiply_seconds
from ..number.rationals import is_whole
from ..number.resources import size_as_float
from ..special.binomial_series import REMAINDER, series_length
from ..special.cancellation import ROUNDING
from . import f_sums
from .f_closed import closed_length, has_closed_form
from .integrand import Integrand

_ARB = "Arb's own bound for 2F1"
# Up to this length, and with no q small enough to cancel badly, the closed form keeps up with
# quadrature at 50 digits and is far ahead at thousands.
_SHORT_SUM = 400
_SMALL_Q = 2.0**-10


class Method(NamedTuple):
    """`seconds(f, q1, q2, precision)` estimates one evaluation; `needs` words `applies`."""

    ball: Callable[[Integrand, arb, arb, int], arb]
    seconds: Callable[[Integrand, arb, arb, int], float]
    bound: str
    applies: Callable[[Integrand], bool] = lambda _: True
    needs: str = ""


def automatic_method(f: Integrand) -> str:
    """Return the method that "auto" stands for."""
    if f.is_beta:
        return "closed"
    if has_closed_form(f) and closed_length(f) <= _SHORT_SUM:
        with working_precision(64):
            if all(p == 1 or p < 1 - _SMALL_Q for p in f.balls(32)):
                return "closed"
    return "quadrature"


def _quadrature(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    return power_integral(f.A + 1, f.in_odds(bits), bits)


def _quadrature_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    """Return the least time; the kernel makes its own estimate once it has placed the nodes."""
    return function_seconds(precision)


def _closed_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    if f.is_beta:
        return (30 + precision / 300) * function_seconds(precision)
    return size_as_float(closed_length(f)) * 30 * multiply_seconds(precision)


def _psi_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    """Estimate one ψ, and a recursion from it through the terms of a polynomial."""
    steps = size_as_float(f.B + max(f.D, 0))
    return (
        3e-4
        + precision * function_seconds(precision) / 4
        + steps * 30 * multiply_seconds(precision)
    )


def _many_psi_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    return size_as_float(f.B + 1) * _psi_seconds(f, q1, q2, precision)


def _gauss_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    """Estimate one of Arb's 2F1, which cannot be interrupted, generously."""
    size = size_as_float(abs(f.A) + abs(f.B) + abs(f.C))
    return (size + precision) * 15 * multiply_seconds(precision + size)


def _expansion_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    return series_length(f.D, q2, precision) * _gauss_seconds(f, q1, q2, precision)


def _series_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    return series_length(f.C, q1, precision) * _gauss_seconds(f, q1, q2, precision)


def _psi_series_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    return series_length(f.C, q1, precision) * _psi_seconds(f, q1, q2, precision)


def _mixture_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    terms = series_length(f.C, q1, precision) * series_length(f.C, q2, precision)
    return terms * 6 * multiply_seconds(precision)


def _appell_seconds(f: Integrand, q1: arb, q2: arb, precision: int) -> float:
    q = q1 + q2 - q1 * q2
    return series_length(abs(f.C) + abs(f.D), q, precision) * 40 * multiply_seconds(precision)


def _has_one_root(f: Integrand) -> bool:
    return is_whole(f.B) and f.q1_is_zero and not f.mirrored().q1_is_zero


_ONE_ROOT = "q1 = 0, q2 > 0 and a whole B, or q2 = 0, q1 > 0 and a whole A"

METHODS = {
    "closed": Method(
        f_sums.closed, _closed_seconds, ROUNDING,
        lambda f: f.is_beta or has_closed_form(f),
        "whole A and B, and a whole C or 2C - A - B - 2",
    ),
    "psi_sum": Method(
        f_sums.psi_sum, _psi_seconds, ROUNDING,
        lambda f: is_whole(f.B) and is_whole(f.D),
        "2C - A - B - 2 and one of A and B to be 0, 1, 2, ...",
    ),
    "psi_sum_in_s": Method(
        f_sums.psi_sum_in_s, _psi_seconds, ROUNDING, _has_one_root, _ONE_ROOT
    ),
    "psi_sum_in_t": Method(
        f_sums.psi_sum_in_t, _many_psi_seconds, ROUNDING, _has_one_root, _ONE_ROOT
    ),
    "expansion": Method(f_sums.expansion, _expansion_seconds, REMAINDER),
    "series": Method(f_sums.series, _series_seconds, REMAINDER),
    "psi_series": Method(
        f_sums.psi_series, _psi_series_seconds, REMAINDER,
        lambda f: is_whole(f.B), "a whole A or B",
    ),
    "mixture": Method(f_sums.mixture, _mixture_seconds, REMAINDER),
    "hyp2f1": Method(
        f_sums.hyp2f1, _gauss_seconds, _ARB, lambda f: f.q1_is_zero, "q1 = 0 or q2 = 0"
    ),
    "appell": Method(f_sums.appell, _appell_seconds, REMAINDER),
    "quadrature": Method(_quadrature, _quadrature_seconds, BOUND),
}  # fmt: skip
