"""The ways to enclose ψ(q; s, t), and the choice among them (docs/proofs/special.md)."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...integrate.power_integral import BOUND
from ...number import Cost, to_arb, working_precision
from ...number.costs import function_seconds, multiply_seconds
from ...number.methods import Job, Method, Planner
from ...number.rationals import is_whole
from ...number.resources import size_as_float
from ..binomial_series import REMAINDER, binomial_series, lost_bits, series_length
from ..cancellation import ROUNDING
from ..pieces import cost_if_quicker, integral_of_powers
from .forms import Form, finite_sum, form_ball, recursion

_SMALL_LOSS = 24  # tuned: bits that the guard bits of a caller's balls can cover


class Task(NamedTuple):
    """0 < q < 1 and p = 1 - q, each as a ball of its own so that both stay accurate.

    A series is cut off at `bits` bits. A method that loses over `most_lost` bits is not offered.
    None says that the method is settled, and that the caller makes up for its loss by trial.
    """

    q: arb
    p: arb
    s: mpq
    t: mpq
    bits: int
    most_lost: float | None = math.inf


def psi_ball(q: arb, p: arb, s: mpq, t: mpq, bits: int) -> arb:
    """Return a ball around ψ by a method that cancels little, as q and p are only so accurate."""
    return PLANNER.choose(Task(q, p, s, t, bits, _SMALL_LOSS)).run()


def _job(
    at: Task, ball: Callable[[Task], arb], loss: float, seconds: Callable[[float], float]
) -> Job[arb] | None:
    """Price a method at the precision that makes up for the bits that it loses."""
    if at.most_lost is not None and loss > at.most_lost:
        return None
    precision = at.bits + (0 if at.most_lost is None else loss)
    return Job(Cost(seconds(precision), 20.0 * precision), partial(ball, at))


def _by_form(find: Callable[[mpq, mpq], Form | None], at: Task) -> Job[arb] | None:
    form = find(at.s, at.t)
    if form is None:
        return None
    return _job(
        at,
        lambda at: form_ball(form, at.q, at.p, at.s, at.t),
        _form_loss(at),
        lambda precision: size_as_float(form.length) * (1e-5 + function_seconds(precision)),
    )


def _form_loss(at: Task) -> float:
    """Estimate how far ψ, which is near q^(s+1) for small q, lies below terms of size 2^s."""
    with working_precision(64):
        return size_as_float(at.s + 2) * (1 - float(at.q.mid().log()) / math.log(2))


def _by_series_in_q(at: Task) -> Job[arb] | None:
    def seconds(precision: float) -> float:
        return series_length(at.t + 1, at.q, precision) * (2e-6 + 4 * multiply_seconds(precision))

    return _job(at, _series_in_q, lost_bits(at.t + 1, at.q), seconds)


def _series_in_q(at: Task) -> arb:
    # Lemma 5.11: ψ = q^(s+1) Σ (t + 1)_n / n! q^n / (s + n + 1).
    first = to_arb(at.s + 1)
    moments = (1 / (first + n) for n in count())
    return at.q**first * binomial_series(at.t + 1, at.q, moments, at.bits)


def _by_series_in_p(at: Task) -> Job[arb] | None:
    if is_whole(at.s) and is_whole(at.t):  # the series ends, and its constant has no other form
        return _by_form(finite_sum, at)

    def seconds(precision: float) -> float:
        length = series_length(at.s, at.p, precision) + size_as_float(max(at.t, 0))
        return length * (3e-6 + 4 * multiply_seconds(precision)) + 30 * function_seconds(precision)

    return _job(at, _series_in_p, _form_loss(at), seconds)


def _series_in_p(at: Task) -> arb:
    # Lemma 5.11: ψ = Σ (-s)_n / n! (1 - p^(n-t)) / (n - t); the part without p has a closed form.
    _, p, s, t, bits, _ = at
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


def _by_quadrature(at: Task) -> Job[arb] | None:
    """Give a typical time; the trapezoid rule makes its own estimate once it has its nodes."""
    # Lemma 5.11: ψ = q^(s+1) ∫ x^s (1 + x)^(t-s-1) (1 + px)^(-t-1) dx.
    q, p, s, t, bits, _ = at
    one = mpq(1)
    factors = [(one, one, t - s - 1), (one, p, -t - 1)]
    by_series = cost_if_quicker(s + 1, factors, bits)
    cost = by_series or Cost(2e-3 + bits * function_seconds(bits) / 2, 20.0 * bits)
    return Job(cost, lambda: q ** to_arb(s + 1) * integral_of_powers(s + 1, factors, bits))


PLANNER: Planner[Task, arb] = Planner(
    Method(
        "closed",
        partial(_by_form, finite_sum),
        ROUNDING,
        "one of s, t - s - 1 and -t - 1 to be 0, 1, 2, ...",
    ),
    Method(
        "recurrence", partial(_by_form, recursion), ROUNDING, "s and t to be whole or half-whole"
    ),
    Method("series", _by_series_in_q, REMAINDER),
    Method("expansion", _by_series_in_p, REMAINDER),
    Method("quadrature", _by_quadrature, BOUND),
)
