"""`exactr variance`."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Annotated

from gmpy2 import mpq

import exactR as xr

from ...files import read_groups
from ...number import Certified, InputError
from ...number.inputs import counted, show
from ..display import note, print_json, print_line, print_lines, print_table, with_levels
from ..options import Output, Picture, Text, argument, command, option, switch
from ..posteriors import tail_probability
from ..reading import Reading, open_table

_Results = dict[str, Certified | None]  # None for a mean that is infinite
_LABELS = {
    "ssb": "sum of squares between groups",
    "ssw": "sum of squares within groups",
    "q1": "q1, a constant of theta's density",
    "q2": "q2, another",
    "shrinkage": "mean of theta, the weight of a group's own mean",
    "lower": "lower end of theta's interval",
    "upper": "upper end of theta's interval",
    "within_variance": "mean of the variance within groups",
    "between_variance": "mean of the variance between groups",
    "variance_ratio": "mean of their ratio r, between over within",
    "ratio_lower": "lower end of r's interval",
    "ratio_upper": "upper end of r's interval",
    "log_evidence": "ln of the marginal likelihood",
}
_COLUMNS = {
    "group": "group",
    "size": "size",
    "observed": "observed mean",
    "weight": "its weight",
    "estimate": "Bayes estimate",
}


@dataclass(frozen=True)
class Grouping:
    """Where the groups and the values are. With just those two columns, neither need be named."""

    group: Annotated[Text, option("COLUMN", "The column that names the groups.")] = None
    value: Annotated[Text, option("COLUMN", "The column of observations.")] = None
    wide: Annotated[bool, switch("--wide", "Each column is a group.")] = False


@dataclass(frozen=True)
class Priors:
    """The priors of the two variances, each a scale over a chi-squared."""

    lam_alpha: Annotated[
        Text, option("X", "Between groups: the prior's degrees of freedom. Needed.")
    ] = None
    c_alpha: Annotated[Text, option("X", "Between groups: the prior's scale. Needed.")] = None
    lam: Annotated[str, option("X", "Within groups: the prior's degrees of freedom.")] = "0"
    c0: Annotated[str, option("X", "Within groups: the prior's scale.")] = "0"

    def __post_init__(self) -> None:
        if self.lam_alpha is None or self.c_alpha is None:
            raise InputError(
                "give --lam-alpha and --c-alpha: the prior on the variance between groups sways "
                "the result, so it has no default. For a prior mean m, take --lam-alpha above 2 "
                "and --c-alpha equal to m (lam-alpha - 2)"
            )


@command(
    "variance", "exactr variance examples/dyestuff.csv --lam-alpha 4 --c-alpha 4000 --interval 0.95"
)
def variance(
    file: Annotated[str, argument("FILE", "A table, or - for standard input.")],
    priors: Priors,
    grouping: Grouping,
    output: Output,
    reading: Reading,
    picture: Picture,
    interval: Annotated[Text, option("P", "Add equal-tailed intervals, such as 0.95.")] = None,
) -> None:
    """The posterior of the variances within and between groups.

    The table has a row for each observation, with its group and its value. Each variance has the
    prior scale / chi-squared(degrees of freedom), whose mean is scale / (degrees of freedom - 2).
    --plot draws the density of theta, the weight of a group's own mean in its estimate.
    """
    tail = tail_probability(interval)
    with open_table(file, reading) as table:
        groups, group, value = read_groups(table, **asdict(grouping))
    model = xr.VarianceComponents.from_groups(groups, **asdict(priors))
    least, most = min(model.sizes), max(model.sizes)
    sizes = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    total = counted(sum(model.sizes), "observation")
    origin = "in the" if group is None else f"of {value} by"
    origin += " " + with_levels(group or "columns", list(groups))
    note(f"{table.source}: {total} {origin}; {model.I:,} groups of {sizes}")

    results = {
        key: "Infinity" if result is None else result.digits(output.digits)
        for key, result in _results(model, tail).items()
    }
    rows = [
        {
            "group": label,
            "size": len(values),
            "observed": Certified(sum(values) / len(values)).digits(output.digits),
            "weight": weight.digits(output.digits),
            "estimate": estimate.digits(output.digits),
        }
        for (label, values), weight, estimate in zip(
            groups.items(), model.group_weights(), model.group_means(), strict=True
        )
    ]
    if output.json:
        size = model.J if model.is_balanced else None
        print_json({"I": model.I, "J": size, **results, "groups": rows})
    else:
        print_table(["quantity", "value"], ([_LABELS[key], text] for key, text in results.items()))
        print_line()
        keys = [key for key in _COLUMNS if not (model.is_balanced and key in ("size", "weight"))]
        print_table([_COLUMNS[key] for key in keys], ([str(row[k]) for k in keys] for row in rows))
        print_line()
        print_lines(_remarks(model))
    if picture:
        picture.save(xr.plots.densities(model))


def _results(model: "xr.VarianceComponents", tail: mpq | None) -> _Results:
    results: _Results = {"ssb": Certified(model.ssb), "ssw": Certified(model.ssw)}
    if model.is_balanced:
        results |= {"q1": model.q1, "q2": model.q2, "shrinkage": model.shrinkage()}
        if tail is not None:
            results |= {"lower": model.quantile(tail), "upper": model.quantile(1 - tail)}
    results |= {
        "within_variance": _if_finite(model.within_variance),
        "between_variance": _if_finite(model.between_variance),
        "variance_ratio": _if_finite(model.ratio_moment),
    }
    if tail is not None:
        results["ratio_lower"] = model.ratio_quantile(tail)
        results["ratio_upper"] = model.ratio_quantile(1 - tail)
    return results | {"log_evidence": model.evidence().log()}


def _remarks(model: "xr.VarianceComponents") -> Iterator[str]:
    if model.is_balanced:
        A, B, C = map(show, model.exponents)
        yield f"theta = J r / (1 + J r), with J = {model.J}. Its density is proportional to"
        yield f"theta^({A}) (1 - theta)^({B}) / ((1 - q1 theta) (1 - q2 (1 - theta)))^({C})."
    else:
        yield "A group of n gives its own mean the weight n r / (1 + n r), whose mean is shown."
        yield "A common weight theta, with q1 and q2, exists only for groups of one size."
    yield "In the marginal likelihood each improper prior, the overall mean's too, has constant 1."


def _if_finite(mean: Callable[[], Certified]) -> Certified | None:
    try:
        return mean()
    except InputError:  # the model is already checked, so this can only say "infinite"
        return None
