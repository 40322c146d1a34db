"""`exactr variance`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer
from gmpy2 import mpq

import exactR as xr

from ...number import Certified, InputError
from ..display import counted, note, print_json, print_line, print_table
from ..grouping import Grouping
from ..options import Output, add_command, option
from ..plotting import Picture
from ..posteriors import tail_probability
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...variance import VarianceComponents

_LABELS = {
    "ssb": "sum of squares between groups",
    "ssw": "sum of squares within groups",
    "q1": "q1",
    "q2": "q2",
    "shrinkage": "mean of theta, the weight of a group's own mean",
    "lower": "lower end of theta's interval",
    "upper": "upper end of theta's interval",
    "within_variance": "mean of the variance within groups",
    "between_variance": "mean of the variance between groups",
    "variance_ratio": "mean of their ratio, between over within",
}


@dataclass(frozen=True)
class Priors:
    """The priors of the two variances, each a scale over a chi-squared."""

    lam_alpha: Annotated[
        str | None, option("X", "Between groups: the prior's degrees of freedom. Needed.")
    ] = None
    c_alpha: Annotated[str | None, option("X", "Between groups: the prior's scale. Needed.")] = None
    lam: Annotated[str, option("X", "Within groups: the prior's degrees of freedom.")] = "0"
    c0: Annotated[str, option("X", "Within groups: the prior's scale.")] = "0"

    def __post_init__(self) -> None:
        if self.lam_alpha is None or self.c_alpha is None:
            raise InputError(
                "give --lam-alpha and --c-alpha: the prior on the variance between groups sways "
                "the result, so it has no default. For a prior mean m, take --lam-alpha above 2 "
                "and --c-alpha equal to m (lam-alpha - 2)"
            )


def variance(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table, or - for standard input.")],
    priors: Priors,
    grouping: Grouping,
    output: Output,
    reading: Reading,
    picture: Picture,
    interval: Annotated[
        str | None, option("P", "Add an equal-tailed interval for theta, such as 0.95.")
    ] = None,
) -> None:
    """The posterior of the variances within and between groups of one size.

    The table has a row for each observation, with its group and its value. Each variance has the
    prior scale / chi-squared(degrees of freedom), whose mean is scale / (degrees of freedom - 2).
    --plot draws the density of theta.
    """
    from ...variance import VarianceComponents

    tail = None if interval is None else tail_probability(interval)
    with open_table(file, reading) as table:
        groups, origin = grouping.groups(table)
    model = VarianceComponents.from_groups(groups, **asdict(priors))
    total = counted(model.I * model.J, "observation")
    note(f"{table.source}: {total} {origin}; {model.I:,} groups of {model.J:,}")

    results = {key: _digits(value, output.digits) for key, value in _results(model, tail).items()}
    rows = [
        {
            "group": label,
            "observed": Certified(sum(values) / len(values)).digits(output.digits),
            "estimate": estimate.digits(output.digits),
        }
        for (label, values), estimate in zip(groups.items(), model.group_means(), strict=True)
    ]
    if output.json:
        print_json({"I": model.I, "J": model.J, **results, "groups": rows})
    else:
        print_table(["quantity", "value"], ([_LABELS[key], text] for key, text in results.items()))
        print_line()
        print_table(["group", "observed mean", "Bayes estimate"], ([*r.values()] for r in rows))
    if picture:
        picture.save(xr.plots.densities(model))


def _results(model: "VarianceComponents", tail: mpq | None) -> dict[str, Certified | None]:
    results: dict[str, Certified | None] = {
        "ssb": Certified(model.ssb),
        "ssw": Certified(model.ssw),
        "q1": model.q1,
        "q2": model.q2,
        "shrinkage": model.shrinkage(),
    }
    if tail is not None:
        results |= {"lower": model.quantile(tail), "upper": model.quantile(1 - tail)}
    return results | {
        "within_variance": _if_finite(model.within_variance),
        "between_variance": _if_finite(model.between_variance),
        "variance_ratio": _if_finite(model.ratio_moment),
    }


def _if_finite(mean: Callable[[], Certified]) -> Certified | None:
    try:
        return mean()
    except InputError:  # the model is already checked, so this can only say "infinite"
        return None


def _digits(value: Certified | None, digits: int) -> str:
    return "Infinity" if value is None else value.digits(digits)


def register(app: typer.Typer) -> None:
    """Add the command."""
    example = "exactr variance examples/dyestuff.csv --lam-alpha 4 --c-alpha 4000 --interval 0.95"
    add_command(app, "variance", variance, example)
