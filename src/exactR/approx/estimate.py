"""`Estimate`: what a fast method gives. Nothing about it is proved."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields

from ..files.sheets import Sheet, Tabular
from ..number import InputError


@dataclass(frozen=True, eq=False)
class Estimate(Tabular):
    """An uncertified approximation, with its standard error where the method has one.

    `value` is 0.0 or infinite where a float cannot hold it, and so is `se`. `log_value` (the
    natural logarithm, NaN for a negative value) and `relative_se` (se / |value|, to first order
    the standard error of `log_value`) still hold then.

    Attributes
    ----------
    value, log_value : float
        The approximation, and its logarithm.
    se, relative_se : float or None
        None for a method that draws nothing.

    Examples
    --------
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
        """Wrap a result of your own.

        Parameters
        ----------
        value, se : float
            The result, and its standard error if it has one.
        """
        value = float(value)
        log_value = math.log(value) if value > 0 else -math.inf if value == 0 else math.nan
        if se is None:
            return cls(value, log_value)
        return cls(value, log_value, float(se), float(se) / abs(value) if value else math.nan)

    @classmethod
    def from_log(cls, log_value: float, relative_se: float | None = None) -> "Estimate":
        """Wrap a result that a float may not hold.

        Parameters
        ----------
        log_value, relative_se : float
            Its natural logarithm, and its standard error as a share of it.
        """
        log_value = float(log_value)
        if relative_se is None:
            return cls(_exp(log_value), log_value)
        se = _exp(log_value + math.log(relative_se)) if relative_se else 0.0
        return cls(_exp(log_value), log_value, se, float(relative_se))

    @classmethod
    def from_scaled(cls, log_scale: float, value: float, se: float | None = None) -> "Estimate":
        """Wrap a result of either sign that a float may not hold.

        Parameters
        ----------
        log_scale, value, se : float
            The result and its standard error are given in units of e^log_scale.
        """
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

    def _title(self) -> str:
        return "An estimate, of which nothing is proved"

    def _sheet(self) -> Sheet:
        return Sheet([field.name for field in fields(self)], [astuple(self)])

    def _fields(self) -> tuple[object, ...]:
        """Let NaN equal NaN, so that one seed gives equal estimates."""
        return tuple("NaN" if field != field else field for field in astuple(self))


class Moments(Tabular):
    """Estimates of a posterior's means and standard deviations.

    Parameters
    ----------
    mean, sd : list of Estimate
        One of each for every quantity.

    Raises
    ------
    InputError
        If the two lists differ in length.

    Examples
    --------
    >>> Moments([Estimate.from_value(0.5, se=0.01)], [Estimate.from_value(0.25)])
    Estimated moments, of which nothing is proved
    index  mean  sd    se of mean  se of sd
    0      0.5   0.25  0.01
    """

    def __init__(self, mean: Iterable[Estimate], sd: Iterable[Estimate]) -> None:
        self._mean, self._sd = tuple(mean), tuple(sd)
        if len(self._mean) != len(self._sd):
            raise InputError(f"mean has {len(self._mean)} entries, but sd has {len(self._sd)}")

    def mean(self) -> list[Estimate]:
        """Return each mean; its `.se` is the method's error, not the posterior's spread."""
        return list(self._mean)

    def sd(self) -> list[Estimate]:
        """Return each standard deviation."""
        return list(self._sd)

    def _title(self) -> str:
        return "Estimated moments, of which nothing is proved"

    def _sheet(self) -> Sheet:
        pairs = enumerate(zip(self._mean, self._sd, strict=True))
        rows = [(i, mean.value, sd.value, mean.se, sd.se) for i, (mean, sd) in pairs]
        return Sheet(["index", "mean", "sd", "se of mean", "se of sd"], rows)


def _exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf
