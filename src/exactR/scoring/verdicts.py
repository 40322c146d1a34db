"""The verdict on a claimed bound, and how it is reached at one input."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from ..files.sheets import Sheet, Tabular
from ..number import Certified, Undecided
from .accuracy import exact_unit, score_one

if TYPE_CHECKING:
    from .inequalities import RangeClaim

_MOST_WITNESS_DIGITS = 10_000


class Verdict(Tabular):
    """The answer to a claim, which is true only if the claim is proved."""

    verdict: str
    witness: str | None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        return self.verdict if self.witness is None else f"{self.verdict}: {self.witness}"

    def _title(self) -> str:
        return str(self)


@dataclass(frozen=True, repr=False)
class BoundCheck(Verdict):
    """The answer to a claimed bound. It is true only if the bound is proved.

    Attributes
    ----------
    verdict : str
        "proved", "refuted" or "undecided".
    looseness : float
        The bound over the true error: below 1 if refuted, and NaN if undecided. On a range it is
        taken at the witness, or else it is the least on a grid, which is an estimate.
    error : Certified or None
        The true error in the bound's terms; on a range, the largest. None for NaN, for an
        infinity, and against an interval.
    witness : str or None
        For a refuted bound, digits that show it false; for an undecided one, why.
    point : dict or None
        For a bound refuted on a range, the value of each variable at the witness.
    """

    verdict: str
    looseness: float
    error: Certified | None
    witness: str | None = None
    point: Mapping[str, Fraction | Certified] | None = field(default=None, hash=False)
    _claim: "RangeClaim | None" = field(default=None, compare=False)

    def __str__(self) -> str:
        if self.witness is not None:
            return super().__str__()
        if self._claim:
            if not 0 < self.looseness < 1000:
                return "proved on the whole range"
            share = f"{1 / self.looseness:.1%}"
            return f"proved on the whole range; on a grid the error reaches {share} of the bound"
        if math.isinf(self.looseness):
            return "proved: the error is zero, or as nothing beside the bound"
        return f"proved: the bound is {self.looseness:.3g} times the error"

    def _sheet(self) -> Sheet:
        header = ["verdict", "largest error" if self._claim else "error", "looseness"]
        return Sheet(header, [[self.verdict, self.error, self.looseness]])


def not_finite(result: float, ends: list[Certified], kind: str, dtype: str) -> BoundCheck:
    """Judge NaN or an infinity, which is right only where the true value overflows."""
    is_right = [kind == "ulps" and score_one(result, end, dtype).correctly_rounded for end in ends]
    if all(is_right):
        return BoundCheck("proved", math.inf, None)
    if any(is_right):
        raise Undecided("only a part of the reference's interval overflows")
    return BoundCheck("refuted", 0.0, None, f"the value is {result}, not {ends[0].digits(20)}")


def compare(
    result: Certified, true: Certified, limit: Certified, kind: str, dtype: str
) -> BoundCheck:
    """Hold the error at one input against the bound, exactly."""
    error = abs(result - true)
    if kind == "relative" and true == 0:
        if result == 0:
            return BoundCheck("proved", math.inf, Certified(0))
        return BoundCheck("refuted", 0.0, None, f"the value is {result.digits(20)}, not 0")
    if kind != "absolute":
        error /= _unit(true, kind, dtype)
    if error <= limit:
        return BoundCheck("proved", _looseness(limit, error), error)
    witness = f"the true value is {true.digits(20)}, so {_excess(error, limit, kind, 'is')}"
    return BoundCheck("refuted", _looseness(limit, error), error, witness)


def compare_with_interval(
    result: Certified, ends: list[Certified], limit: Certified, kind: str, dtype: str
) -> BoundCheck:
    """Give a verdict only if it holds for every true value between the ends."""
    low, high = ends
    zero = Certified(0)
    nearest = max(low - result, result - high, zero)
    farthest = max(result - low, high - result)
    smallest, largest = (_unit(x, kind, dtype) for x in (max(low, -high, zero), max(-low, high)))
    if smallest > 0 and farthest <= limit * smallest:
        return BoundCheck("proved", _looseness(limit, farthest / smallest), None)
    span = f"the true value lies from {low.digits(20)} to {high.digits(20)}"
    if nearest <= limit * largest:
        raise Undecided(f"{span}, which is too wide to tell the error from the bound")
    witness = f"{span}, so {_excess(nearest / largest, limit, kind, 'is at least')}"
    return BoundCheck("refuted", _looseness(limit, nearest / largest), None, witness)


def _unit(true: Certified, kind: str, dtype: str) -> Certified:
    """Return what the error is measured in; it never falls as |true| grows."""
    if kind == "ulps":
        return exact_unit(true, dtype)
    return abs(true) if kind == "relative" else Certified(1)


def digits_apart(first: Certified, second: Certified, least: int) -> int:
    """Return a number of digits that tells two values apart, if they differ."""
    digits = least
    while first.digits(digits) == second.digits(digits) and digits < _MOST_WITNESS_DIGITS:
        digits *= 2
    return digits if digits < _MOST_WITNESS_DIGITS else least


def _excess(error: Certified, limit: Certified, kind: str, verb: str) -> str:
    digits = digits_apart(error, limit, 3)
    name = "relative error" if kind == "relative" else "error"
    unit = " ulps" if kind == "ulps" else ""
    return f"the {name} {verb} {error.digits(digits)}{unit}, above the bound {limit.digits(digits)}"


def _looseness(limit: Certified, error: Certified) -> float:
    try:
        return float((limit / error).arb(60).mid()) if error else math.inf
    except Undecided:  # the bound is proved, though the error cannot be told from zero
        return math.inf
