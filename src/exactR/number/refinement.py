"""Raising the precision until a question about a value is decided (docs/proofs/rounding.md)."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from flint import arb
from gmpy2 import mpq

from .balls import magnitude, to_mpq
from .closed_forms import rational_by_algebra
from .errors import NoExactForm, TooCostly, Undecided
from .graph import Node, evaluate_ball, evaluate_exact
from .resources import Cost, current_budget, request, require, spent

T = TypeVar("T")

# With these spare bits, about one value in a few hundred needs a second pass.
_SPARE_BITS = 8  # tuned
_MOST_EXTRA_BITS = 2**19  # tuned
# A tie or zero can never be decided by balls, so only this share of the budget goes to trying.
_PATIENCE = 0.1  # tuned
_MOST_PATIENT_SECONDS = 600.0  # tuned: also under a budget with no limit
_PASSES_BEFORE_EXACT = 3  # tuned


def bits_for_digits(digits: int) -> int:
    """Return the bits that hold this many decimal digits."""
    return math.ceil(digits * math.log2(10))


def first_bits(digits: int) -> int:
    """Return the bits at which a request for this many digits starts, for a plan."""
    return bits_for_digits(digits) + _SPARE_BITS


def decide(root: Node, bits: int, answer: Callable[[arb | mpq], T | None], question: str) -> T:
    """Return `answer` of the exact value, or of the first ball for which it is not None."""
    with request():
        require(Cost(bits * 2e-8, bits * 4.0), question, "Ask for fewer digits")
        asked, passes = bits + _SPARE_BITS, 0
        patience = min(_PATIENCE * current_budget().seconds, _MOST_PATIENT_SECONDS)
        while root.exact is None:
            try:
                ball = evaluate_ball(root, asked)
            except TooCostly:
                if passes == 0 or not _found_exact(root):
                    raise
                break
            if ball.is_finite() and (result := answer(ball)) is not None:
                return result
            passes += 1
            gave_up = asked > 4 * bits + _MOST_EXTRA_BITS or (
                passes > _PASSES_BEFORE_EXACT and spent() > patience
            )
            if (passes == _PASSES_BEFORE_EXACT or gave_up) and _found_exact(root):
                break
            if gave_up and root.exact is None:
                raise Undecided(
                    f"could not decide {question}: at {asked} bits the value is only known to "
                    f"lie in {ball.str(20)}. It may be exactly zero or a tie, and no exact form "
                    "settles that."
                )
            asked = _next_precision(asked, bits, ball, passes)
        result = answer(root.exact)
        assert result is not None  # a rational decides every question
        return result


def exact_value(root: Node) -> mpq:
    """Return the value as a rational, by arithmetic or else by algebra."""
    with request():
        try:
            return evaluate_exact(root)
        except (NoExactForm, TooCostly) as obstacle:
            if not root.operands and isinstance(obstacle, TooCostly):
                raise
            value = _rational_despite_obstacle(root)
            if value is None:
                raise
            root.exact = value
            return value


def _rational_despite_obstacle(root: Node) -> mpq | None:
    if not root.operands:
        return rational_by_algebra(root)
    # Lemma 1.3: a finite ball proves that no divisor is zero and no logarithm or root is out of
    # its domain, so whatever cancels in the algebra may cancel.
    for bits in (64, 1024):
        ball = evaluate_ball(root, bits)
        if ball.is_exact() and ball.is_finite() and abs(magnitude(ball)) < 2**20:
            return to_mpq(ball)
        if ball.is_finite():
            return rational_by_algebra(root)
    return None


def _found_exact(root: Node) -> bool:
    with suppress(NoExactForm, TooCostly):
        exact_value(root)
    return root.exact is not None


def _next_precision(asked: int, bits: int, ball: arb, passes: int) -> int:
    accuracy = ball.rel_accuracy_bits() if ball.is_finite() else 0
    if passes == 1 and accuracy > 0:  # a near tie, or a loss of known size to cancellation
        return asked + max(bits - accuracy, 0) + 2 * _SPARE_BITS
    return 2 * asked + 32
