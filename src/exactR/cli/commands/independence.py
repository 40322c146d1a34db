"""`exactr independence`: the chi-squared test and the Bayes factors, side by side."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import exactR as xr

from ...number import Certified, InputError
from ...number.inputs import choice, counted, positive, whole
from ...number.rationals import as_fraction
from ..display import fraction_text, note, print_json, print_line, print_table, with_levels
from ..options import Output, Picture, Text, argument, command, option, switch
from ..reading import Reading, open_table

if TYPE_CHECKING:
    from ...tables import LabelledTables, Setting

Record = dict[str, Any]

_TEST_COLUMNS = 5  # those of the chi-squared test come first
_GIVEN = {
    "others": "given the other areas",
    "all": "given all areas",
    "none": "given no other area",
}
_MEANINGS = {
    "expected < 5": "expected < 5: the share of cells that expect so few; many make the p-value "
    "unreliable.",
    "direct ln B": "direct: B is the Bayes factor of association over independence, from one "
    "table alone.",
    "pooled ln B": "pooled: the same when the areas share a prior, {given}.",
    "direct sd": "sd: the bootstrap's estimate of the sampling error of ln B; it is not proved.",
}


@dataclass(frozen=True)
class Columns:
    """What the file's columns mean."""

    by: Annotated[Text, option("COLUMN", "The areas: one table for each of its levels.")] = None
    rows: Annotated[Text, option("COLUMN", "The row variable.")] = None
    columns: Annotated[Text, option("COLUMN", "The column variable of long data.")] = None
    count: Annotated[Text, option("COLUMN", "The counts of long data.")] = None


@dataclass(frozen=True)
class Model:
    """The priors, and what an area's pooled factor is conditioned on."""

    k: Annotated[str, typer.Option("--k", metavar="K", help="The Dirichlet parameter.")] = "1"
    nu: Annotated[str, typer.Option("--nu", metavar="NU", help="The F prior on tau.")] = "2"
    given: Annotated[str, option("others|all|none", "The areas that a pooled factor uses.")] = (
        "others"
    )
    sampling: Annotated[
        Text,
        option(
            "PLAN",
            "Gunel and Dickey's factor, with a = K, for these fixed totals: poisson (none), joint, "
            "rows, columns or hypergeom (both margins).",
        ),
    ] = None
    pool: Annotated[bool, typer.Option(help="With --by, fit the pooled model too.")] = True


@dataclass(frozen=True)
class Extras:
    """What else is shown."""

    exact: Annotated[bool, switch("--exact", "Add the fractions.")] = False
    sensitivity: Annotated[
        bool, switch("--sensitivity", "Add the factors over a grid of priors.")
    ] = False
    bootstrap: Annotated[int | None, option("N", "Add sampling errors from N resamples.")] = None
    seed: Annotated[int, option("N", "The bootstrap's seed.")] = 0


@command("independence", "exactr independence examples/nhanes.csv --by county --digits 4")
def independence(
    file: Annotated[str, argument("FILE", "A wide table or long rows, or -.")],
    names: Columns,
    model: Model,
    extras: Extras,
    output: Output,
    reading: Reading,
    picture: Picture,
) -> None:
    """Test a two-way table, or one for each area, for independence.

    B is the Bayes factor of association over independence, so ln B > 0 speaks for association.
    --plot draws ln B against k; with --sensitivity, for each pooled model too.
    """
    positive(model.k, "--k")
    positive(model.nu, "--nu")
    choice(model.given, "--given", _GIVEN)
    if extras.bootstrap is not None:
        whole(extras.bootstrap, "--bootstrap", 2)
    if model.sampling and (extras.sensitivity or extras.bootstrap is not None or picture):
        raise InputError(
            "--sensitivity, --bootstrap and --plot use one k throughout: leave out --sampling"
        )
    with open_table(file, reading) as table:
        data = xr.tables.read_tables(table, **asdict(names))
    note(_summary(table.source, data, names.by))
    is_pooled = model.pool and names.by is not None
    report, settings = _report(data, model, extras, output.digits, is_pooled)
    if output.json:
        print_json(report)
    else:
        _print_report(report, names.by)
    if picture:  # the direct factors are cheap; of the pooled ones, only those at hand are drawn
        direct = xr.tables.sensitivity(data.tables, nu=())
        direct += xr.tables.sensitivity(data.tables, [model.k], nu=())
        whole_table = f"{data.row_variable} by {data.column_variable}"
        titles = [f"{names.by} {area}" if names.by else whole_table for area in data.tables]
        picture.save(xr.plots.sensitivity(direct + settings, titles))


def _summary(source: str, data: "LabelledTables", by: str | None) -> str:
    total = sum(n for table in data.tables.values() for row in table for n in row)
    rows = with_levels(data.row_variable, data.row_levels)
    columns = with_levels(data.column_variable, data.column_levels)
    areas = f", for each {with_levels(by, list(data.tables))}" if by else ""
    return f"{source}: {counted(total, 'observation')} of {rows} by {columns}{areas}"


def _report(
    data: "LabelledTables", model: Model, extras: Extras, digits: int, is_pooled: bool
) -> tuple[Record, list["Setting"]]:
    """Return what is printed, and the factors that a picture can reuse."""
    settings = []
    records = {
        area: {"area": area, **_one_table(table, model, extras.exact, digits)}
        for area, table in data.tables.items()
    }
    report: Record = {"rows": data.row_levels, "columns": data.column_levels}
    report["areas"] = list(records.values())
    if extras.bootstrap is not None:
        for kind in ("pooled", "direct") if is_pooled else ("direct",):
            errors = xr.tables.bootstrap(
                data.tables, model.k, model.nu, model.given,
                model=kind, n=extras.bootstrap, seed=extras.seed,
            )  # fmt: skip
            for record, sd in zip(records.values(), errors.sd(), strict=True):
                record[f"{kind}_bootstrap_sd"] = float(f"{sd:.3g}")
    if is_pooled:
        pooled = xr.tables.Pooled(data.tables, model.k, model.nu)
        report |= {"given": model.given, "pooled": _factor(pooled.bayes_factor(), digits)}
        k, nu = as_fraction(positive(model.k, "--k")), as_fraction(positive(model.nu, "--nu"))
        for area, record in records.items():
            factor = pooled.bayes_factor(area, model.given)
            record["pooled"] = _factor(factor, digits)
            settings.append(xr.tables.Setting("pooled", k, nu, area, factor))
    if extras.sensitivity:
        choices: Record = {"given": model.given} if is_pooled else {"nu": ()}
        grid = xr.tables.sensitivity(data.tables, **choices)
        report["sensitivity"] = _sensitivity(grid, digits)
        settings += grid
    return report, settings


def _one_table(table: list[list[int]], model: Model, exact: bool, digits: int) -> Record:
    test = xr.tables.pearson(table)
    if model.sampling is None:
        factor = xr.tables.bayes_factor(table, model.k)
    else:
        factor = xr.tables.gunel_dickey_factor(table, model.k, model.sampling)
    record: Record = {
        "n": fraction_text(Certified(sum(map(sum, table)))),
        "chi_squared": Certified(test.statistic).digits(digits),
        "df": test.df,
        "p_value": test.p_value.digits(digits),
        "share_under_5": float(test.share_under_5),
        "direct": _factor(factor, digits),
    }
    if exact:
        record["chi_squared_fraction"] = fraction_text(Certified(test.statistic))
        record["direct"]["fraction"] = fraction_text(factor)
    return record


def _factor(factor: Certified, digits: int) -> Record:
    logarithm = factor.log().digits(digits)
    return {"log": logarithm, "value": factor.digits(digits), **xr.tables.verdict(factor)._asdict()}


def _sensitivity(grid: list["Setting"], digits: int) -> list[Record]:
    return [
        {
            "model": row.model,
            "k": str(row.k),
            "nu": row.nu and str(row.nu),
            "area": row.area,
            "log": row.bayes_factor.log().digits(digits),
        }
        for row in grid
    ]


def _print_report(report: Record, by: str | None) -> None:
    lines = [_line(record) for record in report["areas"]]
    if by is None:
        print_table(["quantity", "value"], lines[0].items())
        print_line()
    else:
        names = list(lines[0])
        for part in (names[:_TEST_COLUMNS], names[_TEST_COLUMNS:]):
            labelled = zip(report["areas"], lines, strict=True)
            rows = ([record["area"], *map(line.__getitem__, part)] for record, line in labelled)
            print_table([by, *part], rows, keys=1)
            print_line()
    for name in filter(lines[0].__contains__, _MEANINGS):
        print_line(_MEANINGS[name].format(given=_GIVEN.get(report.get("given", ""))))
    if joint := report.get("pooled"):
        print_line(f"All areas pooled: ln B = {joint['log']} ({_words(joint)})")
    if "sensitivity" in report:
        print_line()
        grid = ([cell or "" for cell in row.values()] for row in report["sensitivity"])
        print_table(["model", "k", "nu", by or "area", "ln B"], grid)


def _line(record: Record) -> dict[str, str]:
    line = {
        "n": record["n"],
        "chi-squared": record["chi_squared"],
        "df": str(record["df"]),
        "p-value": record["p_value"],
        "expected < 5": f"{record['share_under_5']:.0%}",
    }
    for kind in filter(record.__contains__, ("direct", "pooled")):
        line[f"{kind} ln B"] = record[kind]["log"]
        if f"{kind}_bootstrap_sd" in record:
            line[f"{kind} sd"] = f"{record[f'{kind}_bootstrap_sd']:g}"
        line[f"{kind} evidence"] = _words(record[kind])
    if "chi_squared_fraction" in record:
        line["exact chi-squared"] = record["chi_squared_fraction"]
        line["exact direct B"] = record["direct"]["fraction"]
    return line


def _words(factor: Record) -> str:
    strength = factor["strength"].removeprefix("not worth more than a ")
    return f"{factor['favours']}: {strength}"
