"""Raising the precision of a sum that cancels until it is as accurate as was asked."""

from collections.abc import Callable

from flint import arb

from ..number import Cost, checkpoint, require, working_precision

_GUARD_BITS = 32


def until_accurate(
    compute: Callable[[int], arb], cost: Callable[[int], Cost], bits: int, spare: int, work: str
) -> arb:
    """Return `compute(more bits)` once it has `bits` right, for a value that is not zero.

    `spare` bits of working precision are added for the size of the exponents. Each attempt must
    fit the budget, which is what ends the search if the loss is too great.
    """
    asked = bits + 4
    while True:
        precision = asked + spare + _GUARD_BITS
        require(cost(precision), work, 'Ask for fewer digits or another method, such as "auto"')
        with working_precision(precision):
            ball = compute(asked)
        accuracy = ball.rel_accuracy_bits() if ball.is_finite() else 0
        if accuracy >= bits:
            return ball
        checkpoint(work)
        asked += bits - accuracy + 16 if accuracy > 0 else asked + 64
