"""A table with a row for each outcome, read as a model. Messages name the command's options."""

import math
from itertools import product
from typing import Any, NamedTuple

from ..files import Table, check_roles, read_outcomes
from ..number import InputError
from ..number.inputs import choice, show, vector
from .design import MOST_EFFECTS
from .families import FAMILIES

_ROLES = ("y", "group", "trials", "offset", "exposure", "count")
_FEW_VALUES = 12  # tuned: so few whole numbers may be the codes of levels
_MOST_COEFFICIENTS = 200  # tuned: a factor with more levels is a group or an id

Named = list[tuple[str, list[Any]]]  # columns of a matrix, with their names


class Columns(NamedTuple):
    """The user's choices, unchecked (see `Model.from_table`)."""

    y: Any
    group: Any
    x: Any
    factor: Any
    slope: Any
    family: Any
    success: Any
    trials: Any
    offset: Any
    exposure: Any
    count: Any


def read_model(
    table: Table, chosen: Columns, intercept: bool
) -> tuple[dict[str, Any], list[str], list[str]]:
    """Return the arguments of `Model`, and the names of the columns of x and of z."""
    roles = _roles(table, chosen)
    factors = [name for term in _terms(table, chosen.factor, "--factor") for name in term]
    terms, slopes = _terms(table, chosen.x, "--x"), _terms(table, chosen.slope, "--slope")
    terms += [(name,) for name in factors if not any(name in term for term in terms)]
    covariates = [name for term in terms + slopes for name in term]
    for role in ("y", "group"):
        if roles[role] in covariates:
            raise InputError(f"{show(roles[role])} is the --{role}, so it cannot be a covariate")
    used = [*roles.values(), *covariates]
    try:
        check_roles(table, used, count_option=None, is_counted="count" in roles)
    except InputError as doubt:
        raise InputError(f"{doubt}, or name it with --trials, --count or --x") from None

    ones: Named = [("intercept", [1] * len(table))]
    fixed = ones * intercept + _matrix(table, terms, factors, intercept)
    random = ones + _matrix(table, slopes, factors, True)
    if not fixed:
        raise InputError("--no-intercept leaves no coefficient: name a covariate with --x")
    if len(random) > MOST_EFFECTS:
        raise InputError(
            f"--slope gives {len(random)} effects with the intercept; the limit is {MOST_EFFECTS}"
        )
    data: dict[str, Any] = {
        **_outcomes(table, chosen, roles),
        "groups": table.labels(roles["group"], required=True),
        "x": list(zip(*(values for _, values in fixed), strict=True)),
        "z": list(zip(*(values for _, values in random), strict=True)),
        **{role: table.numbers(roles[role]) for role in ("offset", "exposure") if role in roles},
    }
    if "count" in roles:
        data["counts"] = table.counts(roles["count"])
    for row, exposure in enumerate(data.get("exposure", ())):
        if exposure <= 0:
            raise InputError(f"{table.place(row, roles['exposure'])}: an exposure must be positive")
    for term in (term for term in slopes if term not in terms):
        table.note(
            f"the slope on {show(':'.join(term))} has the mean 0, since --x does not name it"
        )
    if unused := [show(name) for name in table.columns if name not in used]:
        table.note(f"left out {', '.join(unused[:10])}{', ...' * (len(unused) > 10)} (see --x)")
    return data, [name for name, _ in fixed], [name for name, _ in random]


def _roles(table: Table, chosen: Columns) -> dict[str, str]:
    """Return the column of each option that names one."""
    given = {role: getattr(chosen, role) for role in _ROLES}
    given["y"] = table.find("y") if chosen.y is None else chosen.y
    given["group"] = table.find("group", "id") if chosen.group is None else chosen.group
    needed = ["the outcome with --y"] * (given["y"] is None)
    needed += ["the groups with --group"] * (given["group"] is None)
    if needed:
        raise InputError(f"{table.source} has {table.listing()}: name {' and '.join(needed)}")
    roles: dict[str, str] = {}
    for role, name in given.items():
        if name is not None:
            column = table.column(str(name), f"--{role}")
            for other in (other for other in roles if roles[other] == column):
                raise InputError(f"--{other} and --{role} both name {show(column)}")
            roles[role] = column
    return roles


def _outcomes(table: Table, chosen: Columns, roles: dict[str, str]) -> dict[str, Any]:
    column, family = roles["y"], choice(chosen.family, "--family", FAMILIES)
    is_binomial = family == "binomial"
    if (wrong := "exposure" if is_binomial else "trials") in roles:
        raise InputError(f"--{wrong} is not for --family {family}")
    if is_binomial and "trials" not in roles:
        if table.is_numeric(column) and chosen.success is None and max(table.numbers(column)) > 1:
            raise InputError(
                f"{table.source}: the outcome {show(column)} is not 0 or 1. Give --trials if it "
                "counts successes, --family poisson if it counts events, or --success for a code"
            )
        return {"y": read_outcomes(table, column, chosen.success)}
    if chosen.success is not None:
        raise InputError("--success is for an outcome of two levels, not for counts")
    y = table.counts(column)
    if not is_binomial:
        return {"y": y, "family": family}
    trials = table.counts(roles["trials"])
    for row in (row for row in range(len(y)) if y[row] > trials[row]):
        raise InputError(
            f"{table.place(row, column)}: {show(y[row])} successes in {show(trials[row])} trials"
        )
    return {"y": y, "trials": trials}


def _terms(table: Table, given: Any, option: str) -> list[tuple[str, ...]]:
    """Return the columns whose product each term is."""

    def term(name: Any, _: str) -> tuple[str, ...]:
        parts = [str(name)] if table.find(str(name)) else str(name).split(":")
        return tuple(table.column(part, option) for part in parts)

    return list(dict.fromkeys(vector([given] if isinstance(given, str) else given, option, term)))


def _matrix(
    table: Table, terms: list[tuple[str, ...]], factors: list[str], has_ones: bool
) -> Named:
    columns: Named = []
    for term in terms:
        parts = []
        for name in term:
            if name not in factors and _holds_numbers(table, name):
                parts.append([(name, _numbers(table, name))])
                continue
            levels, labels = _levels(table, name), table.labels(name, required=True)
            kept = levels[1:] if has_ones or len(term) > 1 else levels
            has_ones |= len(term) == 1
            parts.append([(f"{name}={v}", [int(v == label) for label in labels]) for v in kept])
        if len(columns) + math.prod(map(len, parts)) > _MOST_COEFFICIENTS:
            raise InputError(
                f"the covariates have over {_MOST_COEFFICIENTS} coefficients, the limit"
            )
        for choice_of_parts in product(*parts):
            names, values = zip(*choice_of_parts, strict=True)
            columns.append((":".join(names), list(map(math.prod, zip(*values, strict=True)))))
    return columns


def _is_declared(table: Table, name: str) -> bool:
    """Tell whether the source lists all of a column's levels, as a frame's categories do."""
    return 0 < len(table.levels(name)) <= len(table._declared.get(name, ()))


def _holds_numbers(table: Table, name: str) -> bool:
    """Refuse a mixture, in which one slip of the pen would turn a measurement into levels."""
    if _is_declared(table, name):
        return False
    is_text = not any(text.lstrip("+-−<>$€£.")[:1].isdigit() for text in table.different(name))
    if is_text and not table.has_numbers(name):
        return False
    try:
        table.numbers(name, required=False)
    except InputError as error:
        raise InputError(
            f"{error}. If the column holds levels, give --factor {show(name)}"
        ) from None
    return True


def _numbers(table: Table, name: str) -> list[Any]:
    values = table.numbers(name)
    different = set(values)
    if 2 < len(different) <= _FEW_VALUES and all(value.denominator == 1 for value in different):
        table.note(f"took {show(name)} as a number (--factor makes it levels)")
    return values


def _levels(table: Table, name: str) -> list[str]:
    """Return the levels that occur, in the order of the R language."""
    met = set(table.labels(name, required=True))
    if not 2 <= len(met) <= _MOST_COEFFICIENTS:
        raise InputError(
            f"{table.source}: a factor needs 2 to {_MOST_COEFFICIENTS} levels, but {show(name)} "
            f"has {len(met):,}"
        )
    levels = [level for level in table.levels(name) if level in met]
    if _is_declared(table, name):
        return levels
    if table.is_numeric(name):
        values = dict(zip(table.labels(name, required=True), table.numbers(name), strict=True))
        return sorted(levels, key=values.__getitem__)
    return sorted(levels, key=str.casefold)
