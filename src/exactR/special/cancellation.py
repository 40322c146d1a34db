"""The precision of a sum: raising it until cancellation is covered, and refusing too much of it."""

import math
from collections.abc import Callable
from functools import partial

from flint import acb, arb, ctx
from gmpy2 import mpq

from ..number import Cost, around, checkpoint, fits, working_precision
from ..number.methods import Job
from ..number.refinement import first_bits
from ..number.resources import refusal

ROUNDING = "a finite sum in Arb's balls, at a precision that covers its cancellation"

QUICK_BITS = 1024  # tuned: up to here no function of Arb's takes a second at moderate arguments

# Up to this accuracy "auto" stands for one method, which is the one that `explain` names.
TYPICAL_BITS = 200  # tuned: more would name a method that is slow for everyday digits
_GUARD_BITS = 32  # tuned: covers the rounding of a million terms
_FEW_BITS = first_bits(15) + _GUARD_BITS


def require_at(bits: int, cost: Callable[[int], Cost], work: str, advice: str = "") -> None:
    """Refuse work that does not fit at `bits`, and advise fewer digits only if those would."""
    if not fits(cost(bits)):
        fewer = not advice and fits(cost(min(bits, _FEW_BITS)))
        raise refusal(cost(bits), work, "Ask for fewer digits" if fewer else advice)


def may_cancel(size: mpq) -> bool:
    """Tell whether a series with arguments of this size may lose half of a high precision."""
    return bool(QUICK_BITS < ctx.prec < 32 * size)  # tuned: few lose 16 bits for each unit


def off_the_line(x: acb) -> acb:
    """Return a ball around x that is not real, and wider only by a negligible amount.

    If Arb's hypergeometric series cancel at real arguments, it integrates numerically instead. That
    takes minutes at a few thousand bits, and cannot be interrupted. At this ball it does not try.
    """
    return x + acb(0, around(x.abs_upper() * arb((1, -2 * ctx.prec))))


def until_accurate(
    plan: Callable[[int], Job[arb]],
    bits: int,
    spare: int,
    work: str,
    advice: str = "",
    most_lost: float = math.inf,
) -> arb:
    """Run `plan(more bits)` until it has `bits` right; a value that may be zero needs `most_lost`.

    `spare` bits of working precision are added for the size of the exponents. Each attempt must
    fit the budget, which is what ends the search if the loss is too great.
    """
    lost = 0
    while True:
        asked = bits + 4 + lost
        with working_precision(asked + spare + _GUARD_BITS):
            job = plan(asked)
            if not fits(job.cost):
                named = f'{work} by the method "{job.method}"' if job.method else work
                require_at(bits, lambda n, lost=lost: plan(n + 4 + lost).cost, named, advice)  # type: ignore[misc]
            ball = job.run()
        accuracy = ball.rel_accuracy_bits() if ball.is_finite() else 0
        if accuracy >= bits or lost > most_lost:
            return ball
        checkpoint(work)
        lost += bits - accuracy + 16 if accuracy > 0 else asked + 64


def ball_by_method(
    plan: Callable[[str, int], Job[arb]], method: str, best: str, bits: int, spare: int, work: str
) -> arb:
    """Do that for `plan(method, bits)`, where "auto" stands for the `best` method."""
    name = best if method == "auto" else method
    advice = 'Use the method "auto"' if name != best and fits(plan(best, bits).cost) else ""
    return until_accurate(partial(plan, name), bits, spare, work, advice)
