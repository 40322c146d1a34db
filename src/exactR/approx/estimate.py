"""`Estimate`: what a fast method gives. Nothing about it is proved."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass


@dataclass(frozen=True, eq=False)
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

    @classmethod
    def from_scaled(cls, log_scale: float, value: float, se: float | None = None) -> "Estimate":
        """Return the estimate with this signed value and error, in units of e^log_scale."""
        if value == 0:
            return cls.from_value(0.0, se and se * _exp(log_scale))
        size = cls.from_log(log_scale + math.log(abs(value)), se and se / abs(value))
        return size if value > 0 else cls(-size.value, math.nan, size.se, size.relative_se)

    def __float__(self) -> float:
        return self.value

    def __eq__(self, other: object) -> bool:
        return self._fields() == other._fields() if isinstance(other, Estimate) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._fields())

    def _fields(self) -> tuple[object, ...]:
        """Let NaN equal NaN, so that one seed gives equal estimates."""
        return tuple("NaN" if field != field else field for field in astuple(self))


class Moments:
    """Estimates of a posterior's means and standard deviations."""

    def __init__(self, mean: Iterable[Estimate], sd: Iterable[Estimate]) -> None:
        self._mean, self._sd = tuple(mean), tuple(sd)

    def mean(self) -> list[Estimate]:
        """Return each mean; its `.se` is the method's error, not the posterior's spread."""
        return list(self._mean)

    def sd(self) -> list[Estimate]:
        """Return each standard deviation."""
        return list(self._sd)

    def __repr__(self) -> str:
        pairs = zip(self._mean, self._sd, strict=True)
        return f"<Moments: {', '.join(f'{m.value:.4g} (sd {s.value:.3g})' for m, s in pairs)}>"


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf
