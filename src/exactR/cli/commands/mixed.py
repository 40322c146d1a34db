"""`exactr mixed`: the true likelihood of a model with Normal effects, beside its approximations."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import exactR as xr

from ...number import Certified, InputError, TooCostly, enclose
from ...number.inputs import counted, non_negative, one_for_each, rational, show, vector, whole
from ...number.refinement import first_bits
from ...number.rounding import as_text, round_decimal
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
from ..options import Output, Picture, Success, Text, Texts, argument, command, option, switch
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...mixed import Fit, Model

_USUAL_POINTS = {1: "1,5,25,100", 2: "1,3,7", 3: "1,3"}  # by the number of effects
_OWN_FIT_DIGITS = 10

Point = tuple[Sequence[Any], Sequence[Sequence[Any]]]  # beta and cov


@dataclass(frozen=True)
class MixedColumns:
    """Which columns hold what."""

    formula: Annotated[Text, option("'Y ~ ...'", "As in lme4: 'y ~ a*b + (1 + x | g)'.")] = None
    y: Annotated[Text, option("COLUMN", "The outcome: two levels, or counts [default: y].")] = None
    group: Annotated[Text, option("COLUMN", "Who has an effect [default: group or id].")] = None
    x: Annotated[Texts, option("COLUMN", "A covariate, or A:B for a product; repeat it.")] = None
    factor: Annotated[Texts, option("COLUMN", "A covariate whose numbers are levels.")] = None
    slope: Annotated[Texts, option("COLUMN", "A covariate whose effect varies by group.")] = None
    family: Annotated[str, option("NAME", "binomial or poisson.")] = "binomial"
    success: Success = None
    trials: Annotated[Text, option("COLUMN", "The trials, if --y counts successes.")] = None
    offset: Annotated[Text, option("COLUMN", "A known part of the linear predictor.")] = None
    exposure: Annotated[Text, option("COLUMN", "A known factor of a Poisson mean.")] = None
    count: Annotated[Text, option("COLUMN", "How many groups are like this one.")] = None
    no_intercept: Annotated[bool, switch("--no-intercept", "Add no covariate of 1s.")] = False
    drop_incomplete: Annotated[
        bool, switch("--drop-incomplete", "Leave out the rows that lack a value.")
    ] = False


@dataclass(frozen=True)
class Given:
    """Parameters to use in place of a fit."""

    beta: Annotated[
        Texts, option("NAME=B,...", "The coefficients, by name or all in order; no fit is made.")
    ] = None
    cov: Annotated[
        Text, option("V,...", "With --beta: the variance, or a lower triangle by rows.")
    ] = None
    sd: Annotated[Text, option("S", "With --beta: one effect's standard deviation.")] = None

    def point(self, model: "Model") -> Point | None:
        """Return the parameters, or None if they are to be fitted."""
        spreads = [given for given in (self.cov, self.sd) if given is not None]
        if len(spreads) != (0 if self.beta is None else 1):
            raise InputError("give --beta with one of --cov and --sd, or none of them for a fit")
        if self.beta is None:
            return None
        beta, size = _coefficients(self.beta, model.names), len(model.random_names)
        if self.cov is None:
            if size > 1:
                raise InputError(f"--sd is for one effect; with {size}, give --cov")
            return beta, [[non_negative(self.sd, "--sd") ** 2]]
        lower = _numbers(self.cov, "--cov", xr.mixed.results.covariance_names(model.random_names))
        return beta, [
            [lower[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] for j in range(size)]
            for i in range(size)
        ]


@command(
    "mixed", "exactr mixed examples/cbpp.csv --y cases --trials cattle --group herd --factor period"
)
def mixed(
    file: Annotated[str, argument("FILE", "A row for each outcome.")],
    columns: MixedColumns,
    given: Given,
    output: Output,
    picture: Picture,
    reading: Reading,
    points: Annotated[
        Text, option("N,...", "The formulas to compare, or none; 1 is Laplace's.")
    ] = None,
    gradient: Annotated[bool, switch("--gradient", "Show the true gradient.")] = False,
    effects: Annotated[bool, switch("--effects", "Show each group's posterior effects.")] = False,
) -> None:
    """Fit binomial or Poisson data with Normal random effects, and score the usual formulas.

    The true log likelihood stands beside Laplace's formula and adaptive Gauss-Hermite.
    Write the model as for lme4, with --formula 'cbind(k, n - k) ~ factor(period) + (1 | herd)',
    or name its columns with --y, --group, --x and the like.
    """
    chosen = {name: value for name, value in asdict(columns).items() if value is not None}
    chosen["intercept"] = not chosen.pop("no_intercept")
    with open_table(file, reading) as table:
        model = xr.mixed.Model.from_table(table, **chosen)
    design = model._design
    note(
        f"{table.source}: {counted(design.size, 'row')}, {counted(design.group_count, 'group')}; "
        f"{with_levels('beta', model.names)}"
    )
    text = _USUAL_POINTS[len(model.random_names)] if points is None else points
    listed = [] if text == "none" else text.split(",")
    counts = list(dict.fromkeys(vector(listed, "--points", _points)))
    report: dict[str, Any] = {"names": model.names, "random_names": model.random_names}
    with progress_notes():
        at, fits = given.point(model), {}
        if at is None:
            fits = _fits(model, counts)
            at = fits[None].beta, fits[None].cov
            report["fits"] = [_fit_entry(fit) for fit in fits.values()]
            if not output.json:  # first, so that a proof that is interrupted loses nothing
                _print_fits(model, report["fits"])
        else:
            report["parameters"] = _given(model, at, output)
        report |= _values(model, at, counts, fits, output.digits)
        if not output.json:
            _print_values(report, output.digits)
        try:
            if gradient:
                report["gradient"] = _gradient(model, at, output)
            if effects:
                report["effects"] = _effects(model, at, output)
        finally:  # a refusal of these must not lose the fits
            if output.json:
                print_json(report)
        if picture:
            picture.save(xr.plots.quadrature_error(model, *at))


def _points(text: str, name: str) -> int:
    return whole(text, name, 1, xr.mixed.model.MOST_POINTS)


def _numbers(text: str, name: str, meanings: list[str]) -> Sequence[Any]:
    things = f"parameters ({', '.join(meanings)})"
    return one_for_each(text.split(","), name, len(meanings), things, rational)


def _coefficients(texts: list[str], names: list[str]) -> Sequence[Any]:
    """Read --beta. A name may hold commas and equals signs, so its value marks its end."""
    if not all("=" in text for text in texts):
        if len(texts) > 1:
            raise InputError(f"--beta is given {len(texts)} times: only NAME=B may be repeated")
        return _numbers(texts[0], "--beta", names)
    *parts, rest = re.split(r"=\s*([-+−.\d][-+−./\w]*)\s*(?:,|$)", ",".join(texts))
    if rest.strip():
        raise InputError(f"--beta needs NAME=B for each coefficient, not {show(rest)}")
    given = [
        (name.strip(), rational(b, f"--beta {name}"))
        for name, b in zip(parts[::2], parts[1::2], strict=True)
    ]
    return xr.mixed.parameters.by_name(given, names, "--beta")


def _fits(model: "Model", counts: list[int]) -> dict[int | None, "Fit"]:
    fits: dict[int | None, Fit] = {None: model.fit()}
    for count in counts:
        try:
            fits[count] = model.fit(count)
        except TooCostly as refusal:
            note(f"no fit under {_heading(count)}: {refusal}")
    return fits


def _names(model: "Model") -> list[str]:
    return [*model.names, *xr.mixed.results.covariance_names(model.random_names)]


def _heading(points: int | None) -> str:
    return {None: "true", 1: "Laplace"}.get(points, f"{points} points")


def _in_full(decimal: Fraction) -> str:
    """Return all the digits, so that a singular covariance can be given back."""
    digits = xr.mixed.fitting.DIGITS
    while Fraction(text := Certified(decimal).digits(digits)) != decimal:
        digits += 1
    return text


def _fit_entry(fit: "Fit") -> dict[str, Any]:
    return {
        "points": fit.points,
        "beta": list(map(_in_full, fit.beta)),
        "cov": [list(map(_in_full, row)) for row in fit.cov],
        **{name: getattr(fit, name) for name in ("beta_se", "estimate", "status", "message")},
    }


def _print_fits(model: "Model", fits: list[dict[str, Any]]) -> None:
    names = _names(model)
    columns = [
        [*fit["beta"], *xr.mixed.results.lower_triangle(fit["cov"]), fit["status"]] for fit in fits
    ]
    errors = ["-" if se is None else f"{se:#.3g}" for se in fits[0]["beta_se"]]
    columns.insert(1, errors + [""] * (len(names) + 1 - len(errors)))
    header = ["fit under", "true", "se", *(_heading(fit["points"]) for fit in fits[1:])]
    print_table(header, zip([*names, "verdict"], *columns, strict=True), keys=1)
    print_paragraph("The fits and the standard errors (se) are estimates, found in floats.")
    remarks = (f"{fit['status']}: {fit['message']}" for fit in fits if fit["status"] != "maximum")
    for remark in dict.fromkeys(remarks):
        print_paragraph(remark)
    print_line()


def _given(model: "Model", at: Point, output: Output) -> dict[str, str]:
    """Show each parameter beside its name, since a list in the wrong order is easily missed."""
    names = _names(model)
    texts = [_as_typed(value) for value in (*at[0], *xr.mixed.results.lower_triangle(at[1]))]
    if not output.json:
        print_table(["parameter", "given"], zip(names, texts, strict=True))
        print_line()
    return dict(zip(names, texts, strict=True))


def _as_typed(value: Any) -> str:
    decimal = xr.mixed.r_formula.number_text(value)
    return decimal if rational(decimal, "a parameter") == value else str(value)


def _values(
    model: "Model", at: Point, counts: list[int], fits: dict[int | None, "Fit"], digits: int
) -> dict[str, Any]:
    """Prove what fits the budget; without a fit to show for it, the true value must."""
    truth = model.log_likelihood(*at)
    text, proved = proved_digits(truth, digits) if fits else (truth.digits(digits), digits)
    rows = []
    for count in counts if proved else ():
        formula = model.gauss_hermite(*at, count)
        value, places = proved_digits(formula, proved)
        error = _error(formula - truth, places) if value else None
        rows.append({"points": count, "value": value, "error": error})
        if count in fits:
            own = proved_digits(fits[count].log_likelihood, min(proved, _OWN_FIT_DIGITS))
            rows[-1]["true_at_own_fit"] = own[0]
    return {"log_likelihood": text, "proved_digits": proved, "formulas": rows}


def _error(difference: Certified, digits: int) -> str | None:
    """Return up to three digits from the work already done, or else a bound on the size."""
    with suppress(TooCostly):
        ball = enclose(difference, first_bits(digits))
        for count in (3, 2, 1):
            if rounded := round_decimal(ball, count):
                return as_text(rounded)
        if ball.is_finite():  # the factor keeps it a bound after rounding
            return f"within {(1.6 * ball.abs_upper()).str(1, radius=False)}"
    return None


def _print_values(report: dict[str, Any], digits: int) -> None:
    formulas, is_fitted = report["formulas"], "fits" in report
    rows = [["true", report["log_likelihood"] or "-", "", ""]]
    for row in formulas:
        cells = (row.get(name) or "-" for name in ("value", "error", "true_at_own_fit"))
        rows.append([_heading(row["points"]), *cells])
    width = 2
    if formulas:
        width = 4 if is_fitted else 3
    header = ["formula", "log likelihood", "error", "true value at its own fit"]
    print_table(header[:width], [row[:width] for row in rows], keys=1)
    where = "the true fit as printed" if is_fitted else "the parameters given"
    print_paragraph(f"These are proved, at {where}.")
    if report["proved_digits"] < digits or any("-" in row[:width] for row in rows):
        print_paragraph("What is missing was not proved inside the budget, which --seconds raises.")
    if not report["proved_digits"]:
        print_paragraph(f"The search's estimate is {report['fits'][0]['estimate']:.8g}.")


def _gradient(model: "Model", at: Point, output: Output) -> dict[str, str]:
    found = model.gradient(*at)
    # A covariance stands in two places of the matrix.
    entries = [
        [d if i == j else 2 * d for j, d in enumerate(row)] for i, row in enumerate(found.cov)
    ]
    names = _names(model)
    pairs = zip(names, [*found.beta, *xr.mixed.results.lower_triangle(entries)], strict=True)
    slopes = {name: slope.digits(output.digits) for name, slope in pairs}
    if not output.json:
        print_line()
        print_table(["parameter", "derivative"], slopes.items())
    return slopes


def _effects(model: "Model", at: Point, output: Output) -> list[dict[str, Any]]:
    found = model.effects(*at)
    rows: list[dict[str, Any]] = [
        {
            "group": label,
            "mean": [m.digits(output.digits) for m in means],
            "sd": [s.digits(output.digits) for s in sds],
        }
        for label, means, sds in zip(found.groups, found.mean, found.sd, strict=True)
    ]
    if not output.json:
        print_line()
        header = [f"{kind}({name})" for kind in ("mean", "sd") for name in model.random_names]
        cells = ([row["group"], *row["mean"], *row["sd"]] for row in rows)
        print_table(["group", *header], cells, keys=1)
    return rows
