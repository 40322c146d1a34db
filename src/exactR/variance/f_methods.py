"""The methods for Hill's f: when each applies, what it costs, and which `auto` takes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import arb

from ..integrate.power_integral import BOUND, power_integral
from ..number import Cost, working_precision
from ..number.costs import function_seconds, multiply_seconds
from ..number.methods import Job, Method, Planner
from ..number.rationals import is_whole
from ..number.resources import size_as_float
from ..special import pieces
from ..special.binomial_series import REMAINDER, series_length
from ..special.cancellation import ROUNDING
from . import f_sums
from .f_closed import closed_length, has_closed_form
from .integrand import Integrand

# Up to this length, and with no q small enough to cancel badly, the closed form keeps up with
# quadrature at 50 digits and is far ahead at thousands.
_SHORT_SUM = 400  # tuned
_SMALL_Q = 2.0**-10  # tuned


class Task(NamedTuple):
    """The integrand, and the bits at which to cut a series off."""

    f: Integrand
    bits: int


def automatic_method(f: Integrand, bits: int) -> str:
    """Return the method that "auto" stands for. Hill's series are only second opinions."""
    if f.is_beta:
        return "closed"
    with working_precision(64):
        is_short = has_closed_form(f) and closed_length(f) <= _SHORT_SUM
        if is_short and all(p == 1 or p < 1 - _SMALL_Q for p in f.balls(32)):
            return "closed"
        return "appell" if pieces.cost_if_quicker(f.A + 1, f.in_odds(32), bits) else "quadrature"


def _sum_method(
    name: str,
    ball: Callable[[Integrand, arb, arb, int], arb],
    seconds: Callable[[Integrand, arb, arb, int], float],
    bound: str,
    applies: Callable[[Integrand], bool] = lambda _: True,
    needs: str = "",
) -> Method[Task, arb]:
    """Return a method of f_sums.py, which may serve the integrand or its mirror image."""

    def run(f: Integrand, bits: int) -> arb:
        p1, p2 = f.balls(bits)
        return ball(f, p1, p2, bits) if p1 > 0 and p2 > 0 else arb("nan")

    def prepare(task: Task) -> Job[arb] | None:
        f = next(filter(applies, (task.f, task.f.mirrored())), None)
        if f is None:
            return None
        q1, q2 = (1 - p for p in f.balls(task.bits))
        precision = task.bits + f.exponent_bits
        return Job(
            Cost(seconds(f, q1, q2, precision), 20.0 * precision), partial(run, f, task.bits)
        )

    return Method(name, prepare, bound, needs)


def _by_quadrature(task: Task) -> Job[arb]:
    """Give a low estimate; the rule makes its own once it has placed the nodes."""
    f, bits = task
    cost = Cost(bits * function_seconds(bits) / 20, 20.0 * bits)
    return Job(cost, lambda: power_integral(f.A + 1, f.in_odds(bits), bits))


def _by_appell(task: Task) -> Job[arb]:
    """Sum Appell's F1 in the form of an integral of powers, as special/ does."""
    f, bits = task
    factors = f.in_odds(bits)
    if not pieces.are_positive(factors):
        return Job(Cost(0.0), lambda: arb("nan"))
    rough = pieces.Pieces(f.A + 1, factors)

    def run() -> arb:
        with working_precision(bits + rough.spare_bits):
            return pieces.Pieces(f.A + 1, f.in_odds(bits + rough.spare_bits)).ball(bits)

    return Job(rough.cost(bits), run)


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


def _has_one_root(f: Integrand) -> bool:
    return is_whole(f.B) and f.q1_is_zero and not f.mirrored().q1_is_zero


_ONE_ROOT = "q1 = 0, q2 > 0 and a whole B, or q2 = 0, q1 > 0 and a whole A"

PLANNER: Planner[Task, arb] = Planner(
    _sum_method(
        "closed", f_sums.closed, _closed_seconds, ROUNDING,
        lambda f: f.is_beta or has_closed_form(f),
        "whole A and B, and a whole C or 2C - A - B - 2",
    ),
    _sum_method(
        "psi_sum", f_sums.psi_sum, _psi_seconds, ROUNDING,
        lambda f: is_whole(f.B) and is_whole(f.D),
        "2C - A - B - 2 and one of A and B to be 0, 1, 2, ...",
    ),
    _sum_method(
        "psi_sum_in_s", f_sums.psi_sum_in_s, _psi_seconds, ROUNDING, _has_one_root, _ONE_ROOT
    ),
    _sum_method(
        "psi_sum_in_t", f_sums.psi_sum_in_t, _many_psi_seconds, ROUNDING, _has_one_root, _ONE_ROOT
    ),
    _sum_method("expansion", f_sums.expansion, _expansion_seconds, REMAINDER),
    _sum_method("series", f_sums.series, _series_seconds, REMAINDER),
    _sum_method(
        "psi_series", f_sums.psi_series, _psi_series_seconds, REMAINDER,
        lambda f: is_whole(f.B), "a whole A or B",
    ),
    _sum_method("mixture", f_sums.mixture, _mixture_seconds, REMAINDER),
    _sum_method(
        "hyp2f1", f_sums.hyp2f1, _gauss_seconds, "Arb's own bound for 2F1",
        lambda f: f.q1_is_zero, "q1 = 0 or q2 = 0",
    ),
    Method("appell", _by_appell, pieces.BOUND),
    Method("quadrature", _by_quadrature, BOUND),
)  # fmt: skip
