"""The series of Miller, Bradlow and Dayaratna (2005) for a household's likelihood, cut short.

Its counts are in doubles. For one row, the exact ones of `logit.series` take 80 times as long at
order 2,000, and their time grows with the square of the order.
"""

import math
from typing import Any

import numpy as np
from flint import arb

from ..logit.data.history import Covariates, History
from ..logit.marginal.likelihood import read_history
from ..logit.priors.base import Prior
from ..number import Cost, InputError, require, working_precision
from ..number.inputs import choice, whole
from ..number.resources import size_as_float
from ..number.types import Number, Vector
from .estimate import Estimate
from .sampling import Floats, to_floats

_WORK, _ADVICE = "the truncated series", "Lower the order"
_TERMS_AT_A_TIME = 4096  # tuned: NumPy's calls, against the memory for the balls
_exact_balls: Any = np.frompyfunc(arb, 1, 1)


def logit_series(
    y: Vector, x: Covariates, prior: Prior, order: Number, cut: str = "total"
) -> Estimate:
    """Approximate ``logit.household(y, x, prior)`` by Σ (-1)^(Σk) E e^(-Σ_t (y_t + k_t) x_t·β).

    The sum is added in doubles, and alternates. It need not converge: compare two adjacent orders.

    Parameters
    ----------
    y, x, prior
        As for `logit.household`.
    order, cut
        The sum is over whole k_t >= 0 whose "total", or each "index", is at most `order`.

    Returns
    -------
    An `Estimate`.

    Raises
    ------
    InputError
        If the sum overflows.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005).

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> [round(logit_series([0], [1], Gamma(1, 1), order).value, 3) for order in (100, 101)]  # ln 2
    [0.698, 0.688]
    """
    history = read_history(y, x, prior)
    most, by_total = whole(order, "order"), choice(cut, "cut", ("total", "index")) == "total"
    log_blanks = -history.blanks * math.log(2)  # a row of zeros gives exactly ½, and no series
    if not history.rows:
        return Estimate.from_log(log_blanks)
    with np.errstate(over="ignore", invalid="ignore"):
        points, counts = _signed_counts(history, most, by_total)
        with working_precision(80):
            transform, tilt = prior._transform(), to_floats(history.tilt, "x")
            require(Cost(len(points) * (5e-6 + prior._transform_seconds())), _WORK, _ADVICE)
            [first] = transform(_exact_balls(tilt[:, None]))
            batches = np.array_split(points + tilt, len(points) // _TERMS_AT_A_TIME + 1)
            terms = np.concatenate(
                [(transform(_exact_balls(K.T)) / first).astype(float) for K in batches]
            )
            log_scale = float(first.log()) + log_blanks
        total = float(counts @ terms)
    if not math.isfinite(total + log_scale):
        raise InputError("order is too high, or the prior too extreme, for a series in doubles")
    return Estimate.from_scaled(log_scale, total)


def _signed_counts(history: History, order: int, by_total: bool) -> tuple[Floats, Floats]:
    """Return the values of Σ k_t x_t, and how many more even k's than odd ones give each."""
    # The first column is Σ k_t, where the cut needs it.
    points, counts = np.zeros((1, 1 + len(history.tilt))), np.ones(1)
    for row, repeats in zip(history.rows, history.repeats, strict=True):
        length = size_as_float(1 + order * (1 if by_total else repeats))
        size = length * points.size
        require(Cost(size * 2e-7 + length * repeats * 2e-8, size * 40), _WORK, _ADVICE)
        series = _one_row(repeats, order, int(length))
        steps = np.outer(range(len(series)), [1 if by_total else 0, *to_floats(row, "x")])
        points = (points[:, None] + steps).reshape(-1, points.shape[1])
        kept = points[:, 0] <= order
        points, counts = _merged(points[kept], np.outer(counts, series).ravel()[kept])
    return _merged(points[:, 1:], counts)


def _one_row(repeats: int, order: int, length: int) -> Floats:
    """Return the first coefficients of (1 - z + ... ± z^order)^repeats."""
    sizes: Floats = np.eye(1, length)[0]
    for _ in range(repeats):
        sizes = np.cumsum(sizes)
        sizes[order + 1 :] -= sizes[: max(length - order - 1, 0)].copy()
    sizes[1::2] *= -1
    return sizes


def _merged(points: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Add the counts of equal points."""
    places = np.lexsort(points.T)
    points = points[places]
    starts = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
    return points[starts], np.add.reduceat(counts[places], starts)
