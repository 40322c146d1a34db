"""The table of means, standard deviations and intervals that the posterior commands print."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from gmpy2 import mpq

from ..number import Certified, InputError, checkpoint
from ..number.inputs import rational, show
from .display import fraction_text, print_table
from .options import option, switch

Quantile = Callable[[int, mpq], Certified]


@dataclass(frozen=True)
class Summary:
    """What is shown for each cell, besides its mean and standard deviation."""

    interval: Annotated[
        str | None, option("P", "Add equal-tailed credible intervals, such as 0.95.")
    ] = None
    exact: Annotated[bool, switch("--exact", "Add each mean as a fraction.")] = False

    def __post_init__(self) -> None:
        if self.interval is not None:
            tail_probability(self.interval)  # refuse a bad one before any work

    def rows(
        self, means: Sequence[Certified], sds: Sequence[Certified], quantile: Quantile, digits: int
    ) -> list[dict[str, str]]:
        """Return each cell's "mean" and "sd", and if asked "lower", "upper" and "exact_mean"."""
        tail = None if self.interval is None else tail_probability(self.interval)
        spreads = [sd.digits(digits) for sd in sds]  # first, since the means come with them
        rows = [
            {"mean": mean.digits(digits), "sd": sd} for mean, sd in zip(means, spreads, strict=True)
        ]
        for i, row in enumerate(rows):
            if tail is not None:
                checkpoint("the intervals", i / len(rows))
                row["lower"] = quantile(i, tail).digits(digits)
                row["upper"] = quantile(i, 1 - tail).digits(digits)
            if self.exact:
                row["exact_mean"] = fraction_text(means[i])
        return rows


def tail_probability(interval: str) -> mpq:
    """Return the probability on each side of a credible interval."""
    level = rational(interval, "--interval")
    if not 0 < level < 1:
        raise InputError(f"--interval must lie between 0 and 1, such as 0.95, not {show(interval)}")
    return (1 - level) / 2


def print_rows(names: Sequence[Mapping[str, str]], rows: Sequence[Mapping[str, str]]) -> None:
    """Print each cell's name beside its row."""
    header = [*names[0], *(key.replace("_", " ") for key in rows[0])]
    lines = ([*name.values(), *row.values()] for name, row in zip(names, rows, strict=True))
    print_table(header, lines, keys=len(names[0]))
