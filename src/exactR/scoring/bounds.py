"""Is a claimed error bound true, at one input or on a whole range?"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from ..files.sheets import Sheet, Tabular
from ..number import Certified, InputError, TooCostly, Undecided
from ..number.inputs import choice, library_of, rational
from ..number.resources import request
from ..number.types import Expression, Number
from .accuracy import score_one
from .references import ends_of, true_value
from .results import exact_result, tested_type
from .ulps import exact_unit

if TYPE_CHECKING:
    from ..formulas import Formula
    from ..ranges.reading import Over
    from .on_ranges import Claim

Side: TypeAlias = "Number | Expression | Formula"

_KINDS = ("absolute", "relative", "ulps")
_MOST_WITNESS_DIGITS = 10_000
_ROUNDED_TYPES = ("mpf", "mpfr", "Float")


@dataclass(frozen=True, repr=False)
class BoundCheck(Tabular):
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
    _claim: "Claim | None" = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        if self.witness is not None:
            return f"{self.verdict}: {self.witness}"
        if self._claim:
            share = f"; on a grid the error reaches {1 / self.looseness:.1%} of the bound"
            return "proved on the whole range" + share * (self.looseness < 1000)
        if math.isinf(self.looseness):
            return "proved: the error is zero, or as nothing beside the bound"
        return f"proved: the bound is {self.looseness:.3g} times the error"

    def _title(self) -> str:
        return str(self)

    def _sheet(self) -> Sheet:
        header = ["verdict", "largest error" if self._claim else "error", "looseness"]
        return Sheet(header, [[self.verdict, self.error, self.looseness]])


def check_bound(
    value: Side,
    reference: Side,
    bound: Side,
    kind: str = "absolute",
    dtype: str | None = None,
    *,
    over: "Over | None" = None,
    **values: Number,
) -> BoundCheck:
    """Decide whether the error of `value` is at most `bound`, with no rounding anywhere.

    Parameters
    ----------
    value, reference, bound : number or formula
        The approximation, the truth and the claim. Each may be certified, and the reference may be
        an Arb ball or an mpmath interval. With `over` they are formulas.
    kind : str
        "absolute", "relative" (to the reference) or "ulps".
    dtype : str, optional
        The format whose ulps are meant, as in `score`.
    over : dict, optional
        The two ends of one variable, which may be infinite, or the finite ends of two. The claim
        is then about every point between them, ends included, at which the formulas are defined.
    **values : number
        The formulas' other variables.

    Returns
    -------
    BoundCheck

    Raises
    ------
    InputError
        If one bound is negative, or a formula is complex somewhere on the range.

    Warns
    -----
    UserWarning
        If the reference is a binary float, since the verdict takes it for the exact truth.

    Examples
    --------
    >>> print(check_bound(0.1, "1/10", "0.25", "ulps"))
    refuted: the true value is 0.100000..., so the error is 0.400 ulps, above the bound 0.250
    >>> check_bound("x - x^3/6", "sin(x)", "x^5/120", over={"x": (0, 1)}).verdict
    'proved'
    >>> check_bound("x - x^3/6", "sin(x)", "x^5/121", over={"x": (0, 1)}).point
    {'x': Fraction(1, 2)}
    """
    if over is not None:
        from .on_ranges import Claim

        return _on_range(Claim.read((value, reference, bound), kind, over, values))
    if values:
        raise InputError(f"{next(iter(values))} is not an argument; a variable needs over= too")
    kind, dtype = choice(kind, "kind", _KINDS), tested_type(value, dtype)
    ends = [true_value(end) for end in ends_of(reference) or [reference]]
    limit = bound if isinstance(bound, Certified) else Certified(rational(bound, "bound"))
    result = value if isinstance(value, Certified) else exact_result(value)
    if _is_rounded(reference):
        warnings.warn(
            "the reference is a rounded number, and was taken as exact. For a verdict about the "
            "true value, give a Certified, an Arb ball or an mpmath interval.",
            stacklevel=2,
        )
    try:
        if limit < 0:
            raise InputError(f"bound must not be negative, but is {limit.digits(6)}")
        if isinstance(result, float):
            return _not_finite(result, ends, kind, dtype)
        if ends[0] is ends[-1] or ends[0] == ends[-1]:
            return _compare(Certified(result), ends[0], limit, kind, dtype)
        return _compare_with_interval(Certified(result), ends, limit, kind, dtype)
    except (Undecided, TooCostly) as obstacle:
        return BoundCheck("undecided", math.nan, None, str(obstacle))


def largest_error(
    value: Side, reference: Side, over: "Over", kind: str = "absolute", **values: Number
) -> Certified:
    """Return the supremum of |value - reference| on a range, or of that over |reference|.

    Parameters
    ----------
    value, reference : formula
        The approximation and the truth.
    over, kind, **values
        As for `check_bound`; `kind` is "absolute" or "relative".

    Returns
    -------
    Certified
        Its digits raise `Undecided` if the error may be unbounded.

    Raises
    ------
    InputError
        If a formula or a range is bad; and from the value, if a formula is complex on the range.

    Examples
    --------
    >>> largest_error("1 + x + x^2/2", "exp(x)", {"x": (0, 1)}).digits(10)  # e - 5/2
    '0.2182818285'
    """
    from .on_ranges import Claim

    return Claim.read((value, reference, 0), kind, over, values).largest_error()


def _on_range(claim: "Claim") -> BoundCheck:
    error, kind = claim.largest_error(), _KINDS[claim.is_relative]
    try:
        with request():
            witness = claim.witness()
        if witness is None:
            return BoundCheck("proved", claim.looseness(), error, _claim=claim)
        value, reference, limit = claim.at(witness)
        there = _compare(value, reference, limit, kind, "")
    except (Undecided, TooCostly) as obstacle:
        return BoundCheck("undecided", math.nan, error, str(obstacle), _claim=claim)
    assert there.verdict == "refuted"
    point = claim.exactly(witness)
    where = ", ".join(f"{name} = {x}" for name, x in zip(claim.names, witness, strict=True))
    return replace(
        there, error=error, witness=f"at {where} {there.witness}", point=point, _claim=claim
    )


def _is_rounded(reference: object) -> bool:
    is_foreign = library_of(reference) in ("mpmath", "gmpy2", "sympy", "numpy")
    if is_foreign and getattr(reference, "shape", None) == ():
        return bool(reference.dtype.kind == "f")  # type: ignore[attr-defined]
    return isinstance(reference, float) or (
        is_foreign and type(reference).__name__ in _ROUNDED_TYPES
    )


def _not_finite(result: float, ends: list[Certified], kind: str, dtype: str) -> BoundCheck:
    is_right = [kind == "ulps" and score_one(result, end, dtype).correctly_rounded for end in ends]
    if all(is_right):
        return BoundCheck("proved", math.inf, None)
    if any(is_right):
        raise Undecided("only a part of the reference's interval overflows")
    return BoundCheck("refuted", 0.0, None, f"the value is {result}, not {ends[0].digits(20)}")


def _compare(
    result: Certified, true: Certified, limit: Certified, kind: str, dtype: str
) -> BoundCheck:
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


def _compare_with_interval(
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


def _excess(error: Certified, limit: Certified, kind: str, verb: str) -> str:
    digits = 3
    while error.digits(digits) == limit.digits(digits) and digits < _MOST_WITNESS_DIGITS:
        digits *= 2
    name, unit = ("relative error" if kind == "relative" else "error"), " ulps" * (kind == "ulps")
    return f"the {name} {verb} {error.digits(digits)}{unit}, above the bound {limit.digits(digits)}"


def _looseness(limit: Certified, error: Certified) -> float:
    try:
        return float((limit / error).arb(60).mid()) if error else math.inf
    except Undecided:  # the bound is proved, though the error cannot be told from zero
        return math.inf
