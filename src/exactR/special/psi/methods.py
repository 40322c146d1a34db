"""The ways to enclose ψ(q; s, t), and the choice among them (docs/proofs/variance.md)."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...integrate.power_integral import BOUND, power_integral
from ...number import to_arb
from ...number.costs import function_seconds, multiply_seconds
from ...number.rationals import is_whole
from ...number.resources import size_as_float
from ..binomial_series import binomial_series, lost_bits, series_length
from .forms import Form, finite_sum, form_ball, recursion

ROUNDING = "a finite sum in Arb's balls, at a precision that covers its cancellation"
REMAINDER = "a geometric bound on the remainder of the series (docs/proofs/variance.md)"

_SMALL_LOSS = 24


class Arguments(NamedTuple):
    """0 < q < 1 and p = 1 - q, each as a ball of its own so that both stay accurate."""

    q: arb
    p: arb
    s: mpq
    t: mpq


class Method(NamedTuple):
    """`seconds` estimates one evaluation at a precision, and `loss` the bits that cancel."""

    ball: Callable[[Arguments, int], arb]
    seconds: Callable[[Arguments, float], float]
    loss: Callable[[Arguments], float]
    bound: str


def cheapest_method(at: Arguments, bits: int) -> str:
    """Return the name of the method that should reach this accuracy soonest."""

    def seconds(name: str) -> float:
        return METHODS[name].seconds(at, bits + METHODS[name].loss(at))

    return min(METHODS, key=seconds)


def psi_ball(at: Arguments, bits: int) -> arb:
    """Return a ball around ψ by a method that cancels little, as q and p are only so accurate."""
    stable = (method for method in METHODS.values() if method.loss(at) <= _SMALL_LOSS)
    return min(stable, key=lambda method: method.seconds(at, bits)).ball(at, bits)


def _series_in_q(at: Arguments, bits: int) -> arb:
    first = to_arb(at.s + 1)
    return at.q**first * binomial_series(at.t + 1, at.q, (1 / (first + n) for n in count()), bits)


def _series_in_p(at: Arguments, bits: int) -> arb:
    """Sum Σ (-1)^i C(s, i) (1 - p^(i-t)) / (i - t), whose part without p is a beta function."""
    _, p, s, t = at
    if is_whole(s) and is_whole(t):  # the series ends, and its constant has no other form
        return _form_method(finite_sum).ball(at, bits)
    constant: arb
    if is_whole(t):
        signed = (-1) ** int(t % 2) * _gamma_ratio(s + 1, t + 1, s + 1 - t)
        constant = signed * (to_arb(t + 1).digamma() - to_arb(s + 1 - t).digamma() - p.log())
    else:
        constant = to_arb(-t).gamma() * _gamma_ratio(s + 1, mpq(1), s + 1 - t)
    moments = (arb(0) if n == t else 1 / to_arb(n - t) for n in count())
    settled = max(math.floor(t) + 1, 0)
    return constant - p ** to_arb(-t) * binomial_series(-s, p, moments, bits, settled)


def _gamma_ratio(top: mpq, first: mpq, second: mpq) -> arb:
    return to_arb(top).gamma() * to_arb(first).rgamma() * to_arb(second).rgamma()


def _quadrature(at: Arguments, bits: int) -> arb:
    q, p, s, t = at
    one = mpq(1)
    return q ** to_arb(s + 1) * power_integral(
        s + 1, [(one, one, t - s - 1), (one, p, -t - 1)], bits
    )


def _form_method(find: Callable[[mpq, mpq], Form | None]) -> Method:
    return Method(partial(_form_value, find), partial(_form_seconds, find), _form_loss, ROUNDING)


def _form_value(find: Callable[[mpq, mpq], Form | None], at: Arguments, bits: int) -> arb:
    form = find(at.s, at.t)
    assert form is not None
    return form_ball(form, *at)


def _form_seconds(
    find: Callable[[mpq, mpq], Form | None], at: Arguments, precision: float
) -> float:
    form = find(at.s, at.t)
    if form is None:
        return math.inf
    return size_as_float(form.length) * (1e-5 + function_seconds(precision))


def _form_loss(at: Arguments) -> float:
    """Estimate how far ψ, which is near q^(s+1) for small q, lies below terms of size 2^s."""
    return size_as_float(at.s + 2) * (1 - float(at.q.mid().log()) / math.log(2))


def _series_in_q_seconds(at: Arguments, precision: float) -> float:
    return series_length(at.t + 1, at.q, precision) * (2e-6 + 4 * multiply_seconds(precision))


def _series_in_p_seconds(at: Arguments, precision: float) -> float:
    if is_whole(at.s) and is_whole(at.t):
        return _form_seconds(finite_sum, at, precision)
    length = series_length(at.s, at.p, precision) + size_as_float(max(at.t, 0))
    return length * (3e-6 + 4 * multiply_seconds(precision)) + 30 * function_seconds(precision)


def _quadrature_seconds(at: Arguments, precision: float) -> float:
    """Return a typical time; the kernel makes its own estimate once it has placed the nodes."""
    return 2e-3 + precision * function_seconds(precision) / 2


METHODS = {
    "closed": _form_method(finite_sum),
    "recurrence": _form_method(recursion),
    "series": Method(
        _series_in_q, _series_in_q_seconds, lambda at: lost_bits(at.t + 1, at.q), REMAINDER
    ),
    "expansion": Method(_series_in_p, _series_in_p_seconds, _form_loss, REMAINDER),
    "quadrature": Method(_quadrature, _quadrature_seconds, lambda _: 0.0, BOUND),
}
