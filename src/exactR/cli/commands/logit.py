"""`exactr logit`: the heterogeneous logit's likelihood, at a given Gamma prior or at the best."""

import math
import re
import warnings
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import exactR as xr

from ...number import Certified, InputError
from ...number.inputs import counted
from ..display import (
    note,
    print_json,
    print_line,
    print_paragraph,
    print_table,
    progress_notes,
    proved_digits,
    with_levels,
)
from ..options import Output, Success, Text, Texts, argument, command, option, switch
from ..reading import Reading, open_table

_ESTIMATES = ["scale", "scale_se", "shape", "shape_se", "mean", "mean_se", "status"]


@dataclass(frozen=True)
class PanelColumns:
    """Which columns hold what, and how they are recoded."""

    household: Annotated[Text, option("COLUMN", "Who chose [default: id or household].")] = None
    y: Annotated[Text, option("COLUMN", "The outcome, of two levels [default: y].")] = None
    success: Success = None
    x: Annotated[Texts, option("COLUMN", "A covariate; repeat it [default: all but text].")] = None
    count: Annotated[Text, option("COLUMN", "How many households have this one's history.")] = None
    intercept: Annotated[bool, switch("--intercept", "Add a covariate of 1s.")] = False
    flip: Annotated[bool, switch("--flip", "Swap the outcomes 0 and 1.")] = False
    from_least: Annotated[Texts, option("COLUMN", "Use this covariate less its least value.")] = (
        None
    )
    reverse: Annotated[Texts, option("COLUMN", "Use this covariate's greatest value less it.")] = (
        None
    )


@command("logit", "exactr logit examples/wheeze.csv --y wheeze --count children --intercept")
def logit(
    file: Annotated[str, argument("FILE", "A row for each occasion.")],
    columns: PanelColumns,
    output: Output,
    reading: Reading,
    scale: Annotated[Text, option("B,...", "The prior's scales; no fit is made.")] = None,
    shape: Annotated[Text, option("N,...", "The prior's shapes, with --scale.")] = None,
) -> None:
    """Fit the logit with Gamma coefficients, or give its log likelihood at one prior.

    P(y = 1) = 1 / (1 + exp(x·β)) with x, β >= 0: it is below 1/2, and falls as x grows.
    """
    if (scale is None) != (shape is None):
        raise InputError("--scale and --shape go together: give both, or neither for a fit")
    given = {name: value for name, value in asdict(columns).items() if value is not None}
    with open_table(file, reading) as table:
        panel = xr.logit.Panel.from_table(table, **given)
    names = panel.names
    note(
        f"{table.source}: {counted(panel.households, 'household')} ({panel.distinct:,} distinct), "
        f"{counted(panel.occasions, 'occasion')}, {panel.successes:,} with y = 1; "
        f"{with_levels('attributes', names)}"
    )
    if panel.contradicts_sign:
        note("warning: y is 1 on over half the occasions, which the model rules out; try --flip")
    with warnings.catch_warnings(action="ignore", category=xr.logit.SignWarning), progress_notes():
        if scale is None or shape is None:
            _show_fit(names, xr.logit.fit(panel), output)
            return
        prior = xr.logit.Gamma(_listed(scale, "--scale", names), _listed(shape, "--shape", names))
        digits = xr.logit.log_likelihood(panel, prior).digits(output.digits)
    if output.json:
        print_json({"log_likelihood": digits})
    else:
        print_line(f"log likelihood: {digits}")


def _listed(text: str, flag: str, names: list[str]) -> list[str]:
    values = text.split(",")
    if len(values) == 1:
        return values * len(names)
    if len(values) != len(names):
        raise InputError(f"{flag} needs a number for each of {', '.join(names)}, or one for all")
    return values


def _show_fit(names: list[str], fit: "xr.logit.Fit[xr.logit.Gamma]", output: Output) -> None:
    attributes = [
        {
            "attribute": name,
            "scale": Certified(fit.prior.scale[p]).digits(10),
            "scale_se": fit.scale_se[p],
            "shape": Certified(fit.prior.shape[p]).digits(10),
            "shape_se": fit.shape_se[p],
            "mean": mean.digits(6),
            "mean_se": fit.mean_se[p],
        }
        for p, (name, mean) in enumerate(zip(names, fit.prior.mean(), strict=True))
    ]
    if not output.json:  # first, so that a proof that is interrupted loses nothing
        header = ["attribute", "scale", "se", "shape", "se", "mean", "se"]
        print_table(header, [list(map(_cell, row.values())) for row in attributes])
        print_line(
            "The table and the verdict are estimates, found in floats; se is a standard error."
        )
    digits, count = proved_digits(fit.log_likelihood, output.digits)
    # The factor keeps it a bound after rounding.
    bound = f"{1.06 * fit.gradient_bound:.1e}" if math.isfinite(fit.gradient_bound) else None
    message = re.sub(r"attribute (\d+)", lambda found: names[int(found[1])], fit.message)
    if output.json:
        proved: dict[str, Any] = {"log_likelihood": digits, "gradient_bound": bound}
        verdict = {"status": fit.status, "message": message, "attributes": attributes}
        estimates = {"log_likelihood_estimate": fit.estimate, "estimates": _ESTIMATES}
        print_json({**proved, **verdict, "proved_digits": count, **estimates})
        return
    unproved = "not proved inside the budget, which --seconds raises"
    print_line(f"log likelihood: {digits or f'about {fit.estimate:.8g}, an estimate'}")
    if count < output.digits:
        print_line(f"{'further digits are' if digits else 'its digits are'} {unproved}")
    print_line(f"gradient in the logs of the parameters: {f'below {bound}' if bound else unproved}")
    print_paragraph(f"{fit.status}: {message}")


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
