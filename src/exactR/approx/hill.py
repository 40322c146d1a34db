"""Hill's (1976) elementary approximations to the shrinkage E(θ | data)."""

from ..number import Certified
from ..number.types import Number
from ..variance import VarianceComponents
from .estimate import Estimate


def hill_asymptote(
    I: Number, J: Number, ssb: Number, ssw: Number, *, near: int = 1, **prior: Number
) -> Estimate:
    """Return the limit of ``VarianceComponents(...).shrinkage()`` as it comes `near` 0 or 1.

    These are p2 (A + 1) / (C - A - 2) and 1 - p1 (B + 1) / (C - B - 2). Far from their limits
    they can leave [0, 1].

    Parameters
    ----------
    I, J, ssb, ssw, **prior
        As for `exactR.VarianceComponents`.
    near : int
        0 or 1.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the model is improper, or the formula does not exist for it.

    References
    ----------
    B. M. Hill (1976).

    Examples
    --------
    >>> round(hill_asymptote(20, 10, 190, 180, lam_alpha=8, c_alpha=10).value, 2)
    0.94
    """
    model = VarianceComponents(I, J, ssb, ssw, **prior)
    return _rounded(model.asymptotic_approximation(near).approximation)


def hill_blend(I: Number, J: Number, ssb: Number, ssw: Number, **prior: Number) -> Estimate:
    """Return Hill's formula that joins the two limits of `hill_asymptote`.

    Parameters
    ----------
    I, J, ssb, ssw, **prior
        As for `exactR.VarianceComponents`.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        As `hill_asymptote` does.

    References
    ----------
    B. M. Hill (1976), formula (7.5).

    Examples
    --------
    >>> round(hill_blend(20, 10, 190, 180, lam_alpha=8, c_alpha=10).value, 2)
    0.9
    """
    return _rounded(VarianceComponents(I, J, ssb, ssw, **prior).blended_approximation())


def _rounded(value: Certified) -> Estimate:
    if value > 0:
        return Estimate(value.nearest(), float(value.log()))
    return Estimate.from_value(value.nearest())
