"""`Estimate`: what a fast method gives. Nothing about it is proved."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """An uncertified approximation, with its standard error where the method has one.

    `value` is 0.0 or infinite where a float cannot hold it, and so is `se`. `log_value` (the
    natural logarithm, NaN for a negative value) and `relative_se` (se / |value|, to first order
    the standard error of `log_value`) still hold then.

    >>> Estimate.from_value(0.5, se=0.125)
    Estimate(value=0.5, log_value=-0.693..., se=0.125, relative_se=0.25)
    >>> Estimate.from_log(-2000.0)
    Estimate(value=0.0, log_value=-2000.0, se=None, relative_se=None)
    """

    value: float
    log_value: float
    se: float | None = None
    relative_se: float | None = None

    @classmethod
    def from_value(cls, value: float, se: float | None = None) -> "Estimate":
        """Return the estimate with this value and standard error."""
        value = float(value)
        log_value = math.log(value) if value > 0 else -math.inf if value == 0 else math.nan
        if se is None:
            return cls(value, log_value)
        return cls(value, log_value, float(se), float(se) / abs(value) if value else math.nan)

    @classmethod
    def from_log(cls, log_value: float, relative_se: float | None = None) -> "Estimate":
        """Return the estimate with this logarithm, and this standard error as a share of it."""
        log_value = float(log_value)
        if relative_se is None:
            return cls(_exp(log_value), log_value)
        se = _exp(log_value + math.log(relative_se)) if relative_se else 0.0
        return cls(_exp(log_value), log_value, se, float(relative_se))

    def __float__(self) -> float:
        return self.value


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf
