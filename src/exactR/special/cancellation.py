"""Raising the precision of a sum that cancels until it is as accurate as was asked."""

from collections.abc import Callable

from flint import arb

from ..number import checkpoint, require, working_precision
from ..number.methods import Job

ROUNDING = "a finite sum in Arb's balls, at a precision that covers its cancellation"

# Up to this accuracy "auto" stands for one method, which is the one that `explain` names.
TYPICAL_BITS = 200  # tuned
_GUARD_BITS = 32  # tuned: covers the rounding of a million terms


def advice(method: str) -> str:
    """Say what might help when this method does not fit the budget."""
    return "Ask for fewer digits" if method == "auto" else 'Use the method "auto"'


def until_accurate(
    plan: Callable[[int], Job[arb]], bits: int, spare: int, work: str, advice: str = ""
) -> arb:
    """Run `plan(more bits)` until it has `bits` right, for a value that is not zero.

    `spare` bits of working precision are added for the size of the exponents. Each attempt must
    fit the budget, which is what ends the search if the loss is too great.
    """
    asked = bits + 4
    while True:
        with working_precision(asked + spare + _GUARD_BITS):
            job = plan(asked)
            named = f'{work} by the method "{job.method}"' if job.method else work
            require(job.cost, named, advice)
            ball = job.run()
        accuracy = ball.rel_accuracy_bits() if ball.is_finite() else 0
        if accuracy >= bits:
            return ball
        checkpoint(work)
        asked += bits - accuracy + 16 if accuracy > 0 else asked + 64
