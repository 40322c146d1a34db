"""The table of means, standard deviations and intervals that the posterior commands print."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from gmpy2 import mpq

from ..number import Certified, InputError, checkpoint
from ..number.inputs import rational, show
from .display import fraction_text, print_table
from .options import Text, option, switch

Record = dict[str, str]
Row = tuple[Record, Record]  # a cell's names, and its figures


@dataclass(frozen=True)
class Summary:
    """What is shown for each cell, besides its mean and standard deviation."""

    interval: Annotated[Text, option("P", "Add equal-tailed credible intervals, such as 0.95.")] = (
        None
    )
    exact: Annotated[bool, switch("--exact", "Add each mean as a fraction.")] = False

    def __post_init__(self) -> None:
        tail_probability(self.interval)  # refuse a bad one before any work

    def rows(self, names: Sequence[Record], posterior: Any, digits: int) -> list[Row]:
        """Return each cell's "mean" and "sd", and if asked "lower", "upper" and "exact_mean"."""
        means, tail = posterior.mean(), tail_probability(self.interval)
        figures = moments(means, posterior.sd(), digits)
        for i, row in enumerate(figures):
            if tail is not None:
                checkpoint("the intervals", i / len(figures))
                row["lower"] = posterior.quantile(i, tail).digits(digits)
                row["upper"] = posterior.quantile(i, 1 - tail).digits(digits)
            if self.exact:
                row["exact_mean"] = fraction_text(means[i])
        return list(zip(names, figures, strict=True))


def moments(means: Sequence[Certified], sds: Sequence[Certified], digits: int) -> list[Record]:
    """Return each "mean" with its "sd"."""
    spreads = [sd.digits(digits) for sd in sds]  # first, since the means come with them
    return [{"mean": m.digits(digits), "sd": sd} for m, sd in zip(means, spreads, strict=True)]


def tail_probability(interval: Text) -> mpq | None:
    """Return the probability on each side of a credible interval, if one is asked for."""
    if interval is None:
        return None
    level = rational(interval, "--interval")
    if not 0 < level < 1:
        raise InputError(f"--interval must lie between 0 and 1, such as 0.95, not {show(interval)}")
    return (1 - level) / 2


def as_json(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Return an object for each cell, with its names under "cell"."""
    return [{"cell": names, **figures} for names, figures in rows]


def print_rows(rows: Sequence[Row]) -> None:
    """Print each cell's names beside its figures."""
    keys, columns = rows[0]
    lines = ([*names.values(), *figures.values()] for names, figures in rows)
    print_table([*keys, *(name.replace("_", " ") for name in columns)], lines, keys=len(keys))
