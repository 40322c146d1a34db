"""Is a claimed error bound true here?"""

import math
from dataclasses import dataclass

from ..number import Certified, InputError, TooCostly, Undecided, to_mpq, working_precision
from ..number.balls import magnitude
from ..number.inputs import choice, rational
from ..number.rounding import FORMATS
from .accuracy import score, true_value, unit_in_last_place
from .results import exact_result, tested_type

_KINDS = ("absolute", "relative", "ulps")
_MOST_WITNESS_DIGITS = 10_000


@dataclass(frozen=True)
class BoundCheck:
    """The answer to a claimed bound. It is true only if the bound is proved.

    - `verdict`: "proved", "refuted" or "undecided".
    - `looseness`: the bound over the true error, below 1 if refuted; NaN if undecided.
    - `error`: the true error in the bound's terms, certified; None for NaN or an infinity.
    - `witness`: for a refuted bound, digits that show it false; for an undecided one, why.
    """

    verdict: str
    looseness: float
    error: Certified | None
    witness: str | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        if self.witness is not None:
            return f"{self.verdict}: {self.witness}"
        if math.isinf(self.looseness):
            return "proved: the error is zero, or as nothing beside the bound"
        return f"proved: the bound is {self.looseness:.3g} times the error"


def check_bound(
    value: object,
    reference: object,
    bound: object,
    kind: str = "absolute",
    dtype: str | None = None,
) -> BoundCheck:
    """Decide whether the error of `value` is at most `bound`, with no rounding anywhere.

    `kind` is "absolute", "relative" (to the reference) or "ulps" (of `dtype`, as in `score`).
    The value and the bound may be certified too, such as a truncated series and its remainder.

    >>> print(check_bound("22/7", "3.14159", "0.002"))
    proved: the bound is 1.58 times the error
    >>> print(check_bound(0.1, "1/10", "0.25", "ulps"))
    refuted: the true value is 0.100000..., so the error is 0.400 ulps, above the bound 0.250
    """
    kind, dtype = choice(kind, "kind", _KINDS), tested_type(value, dtype)
    true = true_value(reference)
    limit = bound if isinstance(bound, Certified) else Certified(rational(bound, "bound"))
    result = value if isinstance(value, Certified) else exact_result(value)
    try:
        if limit < 0:
            raise InputError(f"bound must not be negative, but is {limit.digits(6)}")
        if not isinstance(result, float):
            return _compare(Certified(result), true, limit, kind, dtype)
        if kind == "ulps" and score(result, true, dtype).correctly_rounded:
            return BoundCheck("proved", math.inf, None)
        return BoundCheck("refuted", 0.0, None, f"the value is {result}, not {true.digits(20)}")
    except (Undecided, TooCostly) as obstacle:
        return BoundCheck("undecided", math.nan, None, str(obstacle))


def _compare(
    result: Certified, true: Certified, limit: Certified, kind: str, dtype: str
) -> BoundCheck:
    error = abs(result - true)
    if kind == "relative" and true == 0:
        if result == 0:
            return BoundCheck("proved", math.inf, Certified(0))
        return BoundCheck("refuted", 0.0, None, f"the value is {result.digits(20)}, not 0")
    if kind != "absolute":
        error /= abs(true) if kind == "relative" else _unit(true, dtype)
    if error <= limit:
        return BoundCheck("proved", _looseness(limit, error), error)
    digits = 3
    while error.digits(digits) == limit.digits(digits) and digits < _MOST_WITNESS_DIGITS:
        digits *= 2
    name, unit = ("relative error" if kind == "relative" else "error"), " ulps" * (kind == "ulps")
    witness = (
        f"the true value is {true.digits(20)}, so the {name} is {error.digits(digits)}{unit}, "
        f"above the bound {limit.digits(digits)}"
    )
    return BoundCheck("refuted", _looseness(limit, error), error, witness)


def _unit(true: Certified, dtype: str) -> Certified:
    """The ball may hold a power of two, so an exact comparison says which side the value is on."""
    target, ball = FORMATS[dtype], true.arb(64)
    with working_precision(128):
        wider, narrower = (unit_in_last_place(x, target) for x in (ball, ball.abs_lower()))
        edge = Certified(2) ** (magnitude(ball.abs_upper()) - 1)
    return Certified(to_mpq(wider if wider == narrower or abs(true) >= edge else narrower))


def _looseness(limit: Certified, error: Certified) -> float:
    try:
        return float((limit / error).arb(60).mid()) if error else math.inf
    except Undecided:  # the bound is proved, though the error cannot be told from zero
        return math.inf
