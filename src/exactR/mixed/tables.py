"""A table with a row for each outcome, read as a model. Messages name the command's options."""

from typing import Any, NamedTuple

from ..files import Table, check_roles, read_outcomes
from ..files.roles import COUNTS, WEIGHTS, doubtful_role, named_role
from ..number import InputError
from ..number.inputs import choice, counted, show, vector
from .design import MOST_EFFECTS
from .families import FAMILIES
from .irrational import Irrational
from .model_matrix import ModelFrame, Named, Variable, add_products, holds_numbers, with_all_levels
from .r_formula import Node, parse

_FEW_VALUES = 12  # so few whole numbers may be the codes of levels, and get a note

_Term = tuple[str, ...]  # the columns whose product it is


class Choices(NamedTuple):
    """The user's choices, unchecked (see `Model.from_table`)."""

    formula: Any
    columns: dict[str, Any]  # by role: y, group, trials, offset, exposure and count
    x: Any
    factor: Any
    slope: Any
    family: Any
    success: Any
    intercept: bool
    drop_incomplete: bool


def read_model(table: Table, chosen: Choices) -> tuple[dict[str, Any], list[str], list[str], int]:
    """Return the arguments of `Model`, the names in x and in z, and the rows left out."""
    family = choice(chosen.family, "--family", FAMILIES)
    wrong = "exposure" if family == "binomial" else "trials"
    if chosen.columns[wrong] is not None:
        raise InputError(f"--{wrong} is not for --family {family}")
    roles = _roles(table, chosen)
    read = _by_options if chosen.formula is None else _by_formula
    rows, data, fixed, random = read(table, chosen, roles)
    if not fixed:
        raise InputError("without an intercept or a covariate, the model has no coefficient")
    if len(random) > MOST_EFFECTS:
        raise InputError(
            f"the slopes give {len(random)} effects with any intercept; the limit is {MOST_EFFECTS}"
        )
    data["family"] = family
    data["x"] = list(zip(*(values for _, values in fixed), strict=True))
    data["z"] = list(zip(*(values for _, values in random), strict=True))
    if "count" in roles:
        data["counts"] = rows.counts(roles["count"])
    if "exposure" in roles:
        data["exposure"] = rows.numbers(roles["exposure"])
    for row, exposure in enumerate(data.get("exposure", ())):
        if exposure <= 0:
            raise InputError(f"{rows.place(row, roles['exposure'])}: an exposure must be positive")
    return data, [name for name, _ in fixed], [name for name, _ in random], len(table) - len(rows)


def _by_formula(
    table: Table, chosen: Choices, roles: dict[str, str]
) -> tuple[Table, dict[str, Any], Named, Named]:
    """Return the rows used, the outcomes with their groups and offsets, x and z."""
    listed = {"x": chosen.x, "factor": chosen.factor, "slope": chosen.slope}
    clashes: list[str] = [name for name in ("y", "group", "trials") if name in roles]
    clashes += [name for name, given in listed.items() if _terms(table, given, name)]
    if clashes or not chosen.intercept:
        raise InputError(
            f"the formula says what --{(*clashes, 'no-intercept')[0]} would: give only one. "
            "A formula looks like cbind(k, n - k) ~ 0 + factor(a) + x + (1 + x | g)"
        )
    formula = parse(chosen.formula)
    for name in formula.names():
        if name in ("T", "F") and name not in table.columns:
            raise InputError(f"{table.source} has no column {name}: write TRUE and FALSE in full")
    used = [*(table.column(name, "--formula") for name in formula.names()), *roles.values()]
    if table.weight in table.columns and table.weight not in used:
        raise doubtful_role(table, str(table.weight), WEIGHTS, "")
    for name in table.columns:
        if name not in used and (role := named_role(table, name)) in (COUNTS, WEIGHTS):
            table.warn(f"the formula leaves out the column {show(name)}, which looks like {role}")
    whole = table.keeping_case(used)
    rows = _complete(whole, used, chosen.drop_incomplete)
    frame = ModelFrame(rows, whole)
    data = _response(rows, frame, formula.response, chosen)
    groups = [
        rows.labels(node.value, required=True) if node.head == "name" else frame.factor(node).values
        for node in formula.group
    ]
    combinations = list(zip(*groups, strict=True))
    data["groups"] = list(map(":".join, combinations))
    if len(set(data["groups"])) < len(set(combinations)):
        data["groups"] = combinations
    offsets = [frame.numbers(node) for node in formula.fixed.offsets]
    if "offset" in roles:
        offsets.append(rows.numbers(roles["offset"]))
    if offsets:
        data["offset"] = list(map(sum, zip(*offsets, strict=True)))
    return rows, data, frame.matrix(formula.fixed), frame.matrix(formula.random)


def _response(table: Table, frame: ModelFrame, node: Node, chosen: Choices) -> dict[str, Any]:
    def counts(part: Node) -> list[Any]:
        if chosen.success is not None:
            raise InputError("--success is for an outcome of two levels, not for counts")
        values = frame.numbers(part)
        for row, value in enumerate(values):
            if isinstance(value, Irrational) or value < 0 or value.denominator != 1:
                raise InputError(
                    f"{table.place(row)}: {part} must be a count, not {float(value):.15g}"
                )
        return values

    if node.head == "cbind":
        if chosen.family != "binomial" or len(node.operands) != 2:
            raise InputError("cbind(successes, failures) has two parts, and is for the binomial")
        parts = (part.operands[1] if part.head == "=" else part for part in node.operands)
        successes, failures = map(counts, parts)
        return {"y": successes, "trials": list(map(sum, zip(successes, failures, strict=True)))}
    if chosen.family != "binomial":
        return {"y": counts(node)}
    if chosen.success is not None:
        if node.head != "name":
            raise InputError(f"--success needs a response that is a column, not {node}")
        return {"y": read_outcomes(table, node.value, chosen.success)}
    values, levels = frame.variable(node)
    if levels is None and set(values) <= {0, 1}:
        return {"y": values}
    if levels is None or len(levels) != 2:
        raise InputError(
            f"{table.source}: the response {node} is not 0 or 1, nor of two levels. Write "
            "cbind(successes, failures), or a comparison such as I(y > 0), or give --family poisson"
        )
    if levels[1] != "TRUE":
        table.note(f"took the second level of {node}, {show(levels[1])}, as the success, as R does")
    return {"y": [int(value == levels[1]) for value in values]}


def _by_options(
    table: Table, chosen: Choices, roles: dict[str, str]
) -> tuple[Table, dict[str, Any], Named, Named]:
    """Return what `_by_formula` does."""
    factors = [name for term in _terms(table, chosen.factor, "--factor") for name in term]
    terms, slopes = _terms(table, chosen.x, "--x"), _terms(table, chosen.slope, "--slope")
    appended = [(name,) for name in factors if not any(name in term for term in terms)]
    if terms and appended:
        table.note(
            "the coefficients of --factor come after those of --x; --formula keeps R's order"
        )
    terms += appended
    covariates = [name for term in terms + slopes for name in term]
    for role in ("y", "group"):
        if roles[role] in covariates:
            raise InputError(f"{show(roles[role])} is the --{role}, so it cannot be a covariate")
    used = [*roles.values(), *covariates]
    try:
        check_roles(table, used, count_option=None, is_counted="count" in roles)
    except InputError as doubt:
        raise InputError(f"{doubt}, or name it with --trials, --count or --x") from None
    rows = _complete(table.keeping_case([roles["group"]]), used, chosen.drop_incomplete)
    fixed = _matrix(rows, terms, factors, chosen.intercept)
    random = _matrix(rows, slopes, factors, True)
    data = _outcomes(rows, chosen, roles) | {"groups": rows.labels(roles["group"], required=True)}
    if "offset" in roles:
        data["offset"] = rows.numbers(roles["offset"])
    for name in (":".join(term) for term in slopes if term not in terms):
        table.note(f"the slope on {show(name)} has the mean 0, since --x does not name it")
    if unused := [show(name) for name in table.columns if name not in used]:
        more = ", ..." if unused[10:] else ""
        table.note(f"left out {', '.join(unused[:10])}{more} (see --x)")
    return rows, data, fixed, random


def _complete(table: Table, used: list[str], may_drop: bool) -> Table:
    """Return the rows that have a value in each column used, if the others may be left out."""
    rows = table.complete_rows(used)
    dropped = len(table) - len(rows)
    if dropped and not may_drop:
        try:
            for name in used:
                table.require_complete(name)
        except InputError as error:
            advice = f"--drop-incomplete leaves out such rows, of which there are {dropped:,}"
            raise InputError(f"{error}. {advice}") from None
    if not len(rows):
        raise InputError(f"{table.source} has no complete row")
    if may_drop:
        table.note(f"left out {counted(dropped, 'incomplete row')} of {len(table):,}")
    return rows


def _roles(table: Table, chosen: Choices) -> dict[str, str]:
    """Return the column of each option that names one."""
    given = dict(chosen.columns)
    if chosen.formula is None:
        given["y"] = table.find("y") if given["y"] is None else given["y"]
        given["group"] = table.find("group", "id") if given["group"] is None else given["group"]
        wanted = {"y": "the outcome with --y", "group": "the groups with --group"}
        if needed := [words for role, words in wanted.items() if given[role] is None]:
            raise InputError(
                f"{table.source} has {table.listing()}: name {' and '.join(needed)}, or give "
                "--formula"
            )
    roles: dict[str, str] = {}
    for role, name in given.items():
        if name is not None:
            column = table.column(str(name), f"--{role}")
            if others := [other for other in roles if roles[other] == column]:
                raise InputError(f"--{others[0]} and --{role} both name {show(column)}")
            roles[role] = column
    return roles


def _outcomes(table: Table, chosen: Choices, roles: dict[str, str]) -> dict[str, Any]:
    column, is_binomial = roles["y"], chosen.family == "binomial"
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
        return {"y": y}
    trials = table.counts(roles["trials"])
    for row, (k, n) in enumerate(zip(y, trials, strict=True)):
        if k > n:
            raise InputError(f"{table.place(row, column)}: {show(k)} successes in {show(n)} trials")
    return {"y": y, "trials": trials}


def _terms(table: Table, given: Any, option: str) -> list[_Term]:
    """Return the columns whose product each term is."""

    def term(name: Any, _: str) -> _Term:
        parts = [str(name)] if table.find(str(name)) else str(name).split(":")
        return tuple(table.column(part, option) for part in parts)

    listed = [given] if isinstance(given, str) else () if given is None else given
    return list(dict.fromkeys(vector(listed, option, term)))


def _matrix(table: Table, terms: list[_Term], factors: list[str], intercept: bool) -> Named:
    """Return the terms' columns in the order given. In a product a factor always has contrasts."""
    variables = {name: _variable(table, name, name in factors) for term in terms for name in term}
    factors = [name for name, variable in variables.items() if variable.levels]
    alone = [(k, term[0]) for k, term in enumerate(terms) if len(term) == 1 and term[0] in factors]
    full = [] if intercept else alone[:1]
    columns: Named = [("intercept", [1] * len(table))] if intercept else []
    is_in_order = True
    for k, term in enumerate(terms):
        parts = [
            variables[name].columns(f"{name}=" if name in factors else name, (k, name) in full)
            for name in term
        ]
        add_products(columns, parts, first_fastest=False)
        if sum(len(part) > 1 for part in parts) > 1 or len(term) < len(terms[max(k - 1, 0)]):
            is_in_order = False

    by_degree = sorted(terms, key=len)
    in_r = {(by_degree[k], name) for k, name in with_all_levels(by_degree, factors, intercept)}
    differing = [term for term, _ in in_r ^ {(terms[k], name) for k, name in full}]
    if differing := sorted(differing) + [term for term in terms if len(set(term)) < len(term)]:
        table.warn(
            f"in R, {show(':'.join(differing[0]))} has other columns than here, and so makes "
            "another model. --formula follows R"
        )
    elif not is_in_order:
        table.note("R puts these coefficients in another order; --formula follows R")
    return columns


def _variable(table: Table, name: str, is_factor: bool) -> Variable:
    if not is_factor and holds_numbers(table, name, f"give --factor {show(name)}"):
        numbers = table.numbers(name)
        different = set(numbers)
        if 2 < len(different) <= _FEW_VALUES and all(q.denominator == 1 for q in different):
            table.note(f"took {show(name)} as a number (--factor makes it levels)")
        return Variable(numbers)
    labels = table.labels(name, required=True)
    met = set(labels)
    levels = [level for level in table.levels(name) if level in met]
    if table.is_declared(name):
        return Variable(labels, levels)
    if table.is_numeric(name):
        values = dict(zip(labels, table.numbers(name), strict=True))
        return Variable(labels, sorted(levels, key=values.__getitem__))
    return Variable(labels, sorted(levels, key=str.casefold))
