"""`score`, for one result or for arrays of them, and the words for a result that fails."""

from dataclasses import astuple, fields
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np

from ..files.sheets import Sheet, Tabular
from ..number.arrays import map_over
from ..number.inputs import counted, flag, is_sequence, show
from ..number.types import Number, Vector
from .accuracy import Score, Span, Truth, score_one, truth_of, ulp_limit
from .recorded import DIGITS, Recorded
from .results import tested_type

if TYPE_CHECKING:
    from ..approx import Estimate

Reference: TypeAlias = Number | Recorded | Vector
_MEMBERS = [field.name for field in fields(Score)]


class Scores(Tabular, np.ndarray[Any, Any]):
    """A NumPy array of `Score`, as `score` gives for arrays.

    It has the members of a score as arrays of its own shape, such as `ulps` and `relative`.
    `dtype` alone is NumPy's.
    """

    def passes(self, max_ulps: Number) -> bool:
        """Tell whether there is a score, and every one passes.

        Parameters
        ----------
        max_ulps
            The largest error allowed.
        """
        ulp_limit(max_ulps)
        return self.size > 0 and all(each.passes(max_ulps) for each in self.flat)

    def __getattr__(self, name: str) -> Any:
        if name not in _MEMBERS:
            raise AttributeError(f"an array of scores has no member {name!r}")
        return np.array([getattr(each, name) for each in self.flat]).reshape(self.shape)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What NumPy computes from scores is no array of scores."""
        return array[()] if return_scalar else array.view(np.ndarray)

    def __str__(self) -> str:
        return repr(self)

    def _title(self) -> str:
        worst = max((each.ulps for each in self.flat), default=0)
        return f"Scores of {counted(self.size, 'result')}: at most {worst:.3g} ulps"

    def _sheet(self) -> Sheet:
        rows = (
            [", ".join(map(str, place)), *astuple(each)] for place, each in np.ndenumerate(self)
        )
        return Sheet(["at", *_MEMBERS], rows)


@overload
def score(
    value: "Number | Estimate",
    reference: Number | Recorded,
    dtype: str | None = None,
    *,
    log: bool = False,
    se: Number | None = None,
) -> Score: ...
@overload
def score(
    value: Any, reference: Any, dtype: str | None = None, *, log: bool = False, se: Any = None
) -> Any: ...
def score(
    value: "Number | Estimate | Vector",
    reference: Reference,
    dtype: str | None = None,
    *,
    log: bool = False,
    se: Number | Vector | None = None,
) -> Score | Scores:
    """Measure the true error of a computed number.

    Parameters
    ----------
    value
        The result, or an `Estimate`. It may be NaN or infinite.
    reference
        The true value: certified, exact, recorded in a golden table, or enclosed by an Arb ball
        or an mpmath interval. A float is taken as exact.
    dtype
        The type whose last place is the unit: "float64", "float32", "float16" or "bfloat16". By
        default it is that of the value or of a golden table.
    log
        Whether the value stands for the logarithm of the reference.
    se
        The value's standard error.

    Returns
    -------
    A `Score`. If `value`, `reference` or `se` is a list or an array, they are broadcast
    together, and the result is an array of scores. Its `ulps`, `relative` and other members
    are arrays too, and its `passes` tells whether there is a score and all pass.

    Raises
    ------
    InputError
        If an argument is no number, or the shapes do not agree.

    Examples
    --------
    >>> print(score(0.1, "1/10"))
    0.4 ulps of float64, relative error 5.55e-17, 16.3 correct digits
    >>> score(0.0, "1e-400").passes(0.5), score(float("nan"), 1).ulps
    (True, inf)
    >>> score([0.1, 0.25], ["1/10", "1/4"]).ulps
    array([0.4, 0. ])
    """
    log = flag(log, "log")
    if not any(map(is_sequence, (value, reference, se))):
        return score_one(value, reference, dtype, log, se)

    named = tested_type(value, dtype, "") or None  # the entries of an array lose its type
    found = map_over(
        lambda value, reference, se: score_one(value, reference, named, log, se),
        {"value": value, "reference": reference, "se": se},
    )
    return found.view(Scores)


def failure(value: Any, reference: Any, max_ulps: Any, dtype: str | None, log: bool) -> str:
    """Return what `assert_ulps` says of a result, or of the worst in an array; "" if all pass."""
    ulp_limit(max_ulps)
    found, start = score(value, reference, dtype, log=log), ""
    if not isinstance(found, Score):
        failed = [place for place, each in np.ndenumerate(found) if not each.passes(max_ulps)]
        if not failed:
            return "" if found.size else "there is no result to check"
        place = max(failed, key=lambda place: found[place].ulps)
        start = f"{len(failed):,} of {found.size:,} results fail; that at {list(place)} is "
        pairs: Any = map_over(lambda **given: given, {"value": value, "reference": reference})
        found, (value, reference) = found[place], pairs[place].values()
    elif found.passes(max_ulps):
        return ""
    return (
        f"{start}off by {found}; at most {show(max_ulps)} ulps allowed\n"
        f"  got      {value if isinstance(value, float) else show(value)}\n"
        f"  true     {_digits(truth_of(reference, log))}\n"
        f"  nearest  {found.nearest!r} ({found.nearest.hex()})"
    )


def _digits(truth: Truth) -> str:
    if isinstance(truth, Span):
        return f"from {truth.low.digits(DIGITS)} to {truth.high.digits(DIGITS)}"
    return truth.digits if isinstance(truth, Recorded) else truth.digits(DIGITS)
