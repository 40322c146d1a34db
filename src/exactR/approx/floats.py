"""Passage from checked, exact input to doubles and their logarithms."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..number import InputError
from ..number.inputs import show

Floats = NDArray[np.float64]


def to_floats(values: Iterable[Any], name: str, most: int = 100) -> Floats:
    """Return rationals as doubles, refusing sizes that would overflow, or cancel above 10^most."""
    listed = list(values)
    for q in listed:
        if q and not (abs(q) <= 10**most and abs(q) * 10**100 >= 1):
            raise InputError(
                f"{name} must have sizes from 1e-100 to 1e{most} for this method, not {show(q)}"
            )
    return np.array([float(q) for q in listed])


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """Return ln Σ e^logs along an axis; quicker than SciPy's on the small arrays of a chain."""
    top = np.max(logs, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        total: Floats = np.log(np.exp(logs - top).sum(axis=axis)) + np.squeeze(top, axis=axis)
    return total


def log_beta(shapes: Floats) -> Any:
    """Return ln B(shapes) along the last axis."""
    from scipy.special import gammaln

    return gammaln(shapes).sum(axis=-1) - gammaln(shapes.sum(axis=-1))
