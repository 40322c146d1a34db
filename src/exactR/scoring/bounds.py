"""Is a claimed error bound true, at one input or on a whole range?"""

import math
import warnings
from typing import TYPE_CHECKING, TypeAlias

from ..number import Certified, InputError, TooCostly, Undecided
from ..number.inputs import choice, library_of, rational
from ..number.types import Expression, Number
from .results import ends_of, exact_result, tested_type, true_value
from .verdicts import BoundCheck, compare, compare_with_interval, not_finite

if TYPE_CHECKING:
    from ..formulas import Formula
    from ..ranges.reading import Over

Operand: TypeAlias = "Number | Expression | Formula"

_KINDS = ("absolute", "relative", "ulps")
_ROUNDED_TYPES = ("mpf", "mpfr", "Float")


def check_bound(
    value: Operand,
    reference: Operand,
    bound: Operand,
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
        The two ends of one or two variables, which may be infinite. The claim is then about every
        point between them, ends included, but for single points and edges where it is undefined.
    **values : number
        The formulas' other variables.

    Returns
    -------
    BoundCheck

    Raises
    ------
    InputError
        If one bound is negative, or a formula is complex or undefined on a part of the range.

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
        from .inequalities import RangeClaim

        return RangeClaim.read((value, reference, bound), kind, over, values).check()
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
            return not_finite(result, ends, kind, dtype)
        if ends[0] is ends[-1] or ends[0] == ends[-1]:
            return compare(Certified(result), ends[0], limit, kind, dtype)
        return compare_with_interval(Certified(result), ends, limit, kind, dtype)
    except (Undecided, TooCostly) as obstacle:
        return BoundCheck("undecided", math.nan, None, str(obstacle))


def largest_error(
    value: Operand, reference: Operand, over: "Over", kind: str = "absolute", **values: Number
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
    from .inequalities import RangeClaim

    return RangeClaim.read((value, reference, 0), kind, over, values).largest_error()


def _is_rounded(reference: object) -> bool:
    is_foreign = library_of(reference) in ("mpmath", "gmpy2", "sympy", "numpy")
    if is_foreign and getattr(reference, "shape", None) == ():
        return bool(reference.dtype.kind == "f")  # type: ignore[attr-defined]
    return isinstance(reference, float) or (
        is_foreign and type(reference).__name__ in _ROUNDED_TYPES
    )
