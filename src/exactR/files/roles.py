"""What a column is for. Counts, weights, percentages and ids are no variables of a model."""

import re
from collections.abc import Iterable, Sequence
from math import prod

from ..number import InputError
from ..number.inputs import counted, show
from .cells import key, name_words
from .table import Table

COUNTS, WEIGHTS, PERCENTAGES, AN_ID = "counts", "weights", "percentages", "an id"
# A name is matched word by word, so that "_freq", "Cum. Percent" and "patientID" are found.
_NAMES = {
    PERCENTAGES: r".*\b(percent(ages?)?|perc|pct|prop|proportions?|cumulative)\b.*|\D*%\D*"
    r"|(cum|rel\w*) ?(freq\w*|counts?|n)",
    WEIGHTS: r"((case|survey|sample|sampling|final|freq\w*) )?([afip]?weights?|wg?ts?|wght)|fw|pw",
    COUNTS: r"(\w+ )?(counts?|freqs?|frequency|frequencies)( \w+)?|counts? of .+|n|nn|n ?obs|cnt"
    r"|total|num|number",
    AN_ID: r"(.+ )?(id|identifier)|id .+|(case|subj|subject|resp|user|p|u)id|seqn|obs|index",
}
TRUTHS = [pair.split() for pair in ("0 1", "false true", "f t", "no yes", "n y", "failure success")]
_REMARKS = re.compile(r"remarks?|comments?|notes")


def named_role(table: Table, column: str) -> str | None:
    """Return what a column's name says that it holds, if that is no variable."""
    if column == table.weight:
        return WEIGHTS
    words = name_words(column)
    role = next((role for role, names in _NAMES.items() if re.fullmatch(names, words)), None)
    if role is None or role == AN_ID:
        return role
    return role if any(re.match(r"[.,]?\d", text) for text in table.different(column)) else None


def is_remarks(table: Table, column: str) -> bool:
    """Tell a column of remarks by its name."""
    return bool(_REMARKS.fullmatch(name_words(column))) and not table.is_numeric(column)


def check_roles(
    table: Table,
    used: Iterable[str | None],
    assumed: Sequence[str] = (),
    option: str = "--variables",
    count_option: str | None = "--count",
    is_counted: bool = False,
) -> None:
    """Refuse to make a variable of counts, weights, percentages or an id, or to pass counts over.

    `used` are the columns whose part is settled. `assumed` would become variables only because
    `option` named none. `count_option` names a column of counts, if the model takes one.
    Beside counts that are used, `is_counted`, others are only noted.
    """
    settled = {name for name in used if name is not None}
    if count_option:
        is_counted = is_counted or any(named_role(table, c) in (COUNTS, WEIGHTS) for c in settled)
    for column in table.columns:
        role = None if column in settled else named_role(table, column)
        if role and (column in assumed or (role in (COUNTS, WEIGHTS) and not is_counted)):
            choosing = option if column in assumed else ""
            raise doubtful_role(table, column, role, choosing, count_option)
        if role in (COUNTS, WEIGHTS):
            table.leave_out(column, role)


def without_extras(
    table: Table, names: list[str], count: str | None, option: str = ""
) -> list[str]:
    """Leave out an id, and remarks or percentages of the counts that tell no rows apart."""
    roles = {name: named_role(table, name) for name in table.columns}
    roles |= {name: "remarks" for name in table.columns if is_remarks(table, name)}
    plain = [name for name, role in roles.items() if not role and name != count]
    extras = []
    for name in names:
        if roles[name] == AN_ID:
            is_extra = len(table) > 1 and tell_rows_apart(table, [name])
        elif roles[name] == "remarks":
            is_extra = len(table.different(name) - {""}) < 2 or tell_rows_apart(table, plain)
            if not is_extra:
                raise doubtful_role(table, name, "remarks", option)
        else:
            is_extra = roles[name] == PERCENTAGES and bool(count) and tell_rows_apart(table, plain)
        if is_extra:
            extras.append(name)
    if extras == names:
        return names
    for name in extras:
        table.leave_out(name, roles[name])
    return [name for name in names if name not in extras]


def check_categories(
    table: Table,
    variables: Sequence[str],
    count: str | None,
    option: str,
    named: Sequence[str] = (),
) -> None:
    """Apply `check_roles` to categorical `variables`, and judge the columns by their contents too.

    `option` chooses the variables, and `named` are those that it chose.
    """
    variables = list(dict.fromkeys(variables))
    assumed = [name for name in variables if name not in named]
    count_option = None if count else "--count"
    check_roles(table, [count, *named], assumed, option, count_option, bool(count))
    for name in assumed:
        if table.has_header and name in table.unnamed and name != table.columns[0]:
            raise InputError(
                f"{table.source}: {name} has no name. Give --header-line if the header is another "
                f"line, or {option} if it is a variable"
            )
    if len(table.columns) == (2 if count else 1):
        return
    sizes = {name: len(table.different(name)) for name in table.columns if name != count}
    unsettled = [name for name in sizes if name not in named]
    amounts = {name for name in unsettled if holds_amounts(table, name)}
    for name in assumed if count else unsettled:
        is_id = sizes[name] == len(table) and numbers_the_rows(table, name)
        if name not in variables and (is_id or named_role(table, name) == AN_ID):
            continue
        if count:
            is_suspect = (name in amounts or is_id) and sizes[name] > 2 and len(table) > 3
        else:
            is_suspect = name in amounts or (len(table) > 2 and table.is_numeric(name))
        others = {c: size for c, size in sizes.items() if c != name and c not in amounts}
        if is_suspect and _is_tally(table, others, variables, is_sparse=name in amounts):
            # The other columns already give each row a cell of its own.
            role = COUNTS
            if count:
                role = AN_ID if is_id else "a measurement"
        elif name in assumed and not count and 2 * sizes[name] > len(table):  # it seldom repeats
            if sizes[name] < (3 if name in amounts else 8):  # a few people may all differ
                continue
            role = COUNTS if name in amounts and not is_id else AN_ID
        else:
            continue
        raise doubtful_role(table, name, role, option if name in assumed else "", count_option)


def _is_tally(
    table: Table, sizes: dict[str, int], variables: Sequence[str], is_sparse: bool
) -> bool:
    """Tell whether no combination of levels comes twice, in the variables or in all categories.

    Among people that is no surprise if most combinations are absent, which `is_sparse` allows.
    """
    chosen = [name for name in sizes if name in variables]
    for keys in (chosen, [name for name in sizes if sizes[name] < len(table)]):
        cells = prod(sizes[name] for name in keys)
        is_dense = cells <= 2 * len(table) or (is_sparse and keys is chosen)
        if cells >= len(table) and is_dense and tell_rows_apart(table, keys):
            return True
    return False


def tell_rows_apart(table: Table, columns: list[str]) -> bool:
    """Tell whether no two rows agree in all of these columns."""
    return max(len(set(zip(*map(table.texts, columns), strict=True))), 1) == len(table)


def holds_amounts(table: Table, name: str) -> bool:
    """Tell numbers from the codes of levels, which run up from 0 or 1."""
    if not table.is_numeric(name):
        return named_role(table, name) == PERCENTAGES
    texts = {t.removesuffix(".0") for t in table.different(name) if not table.is_missing(t)}
    return not all(len(t) < 9 and t.isdecimal() and int(t) <= len(texts) + 1 for t in texts)


def numbers_the_rows(table: Table, name: str) -> bool:
    """Tell an id by its name, or by counting up in steps of 1."""
    texts = table.texts(name)
    if named_role(table, name) == AN_ID:
        return True
    start = int(texts[0]) if texts[0].isdecimal() and len(texts[0]) < 19 else 0
    return len(texts) > 2 and texts == [str(start + k) for k in range(len(texts))]


def lost_levels(table: Table, column: str) -> str:
    """Return words for a column of `Table.lost_levels`."""
    return (
        f"{show(column)} has {counted(table.lost_levels[column], 'unused level')} that the file "
        "lacks, since Parquet keeps those only for text"
    )


def doubtful_role(
    table: Table, column: str, role: str, option: str, count_option: str | None = "--count"
) -> InputError:
    """Return the refusal of a column, with each option that would settle what it is."""
    ways = []
    if count_option and role in (COUNTS, WEIGHTS):
        ways.append(f"{count_option} {show(column)} if it counts the rows")
    if option:
        ways.append(f"{option} if it is a variable")
    ways.append(f"--ignore {show(column)} to leave it out")
    return InputError(
        f"{table.source}: the column {show(column)} looks like {role}. Give {', or '.join(ways)}"
    )


def read_outcomes(
    table: Table, column: str, success: object = None, option: str = "--success"
) -> list[int]:
    """Return a column of two levels as 0 and 1.

    1, TRUE and Yes are the success by themselves. Of other levels, `option` names the `success`.
    A label's code serves as the label does.
    """
    column = table.column(column)
    labels, levels = table.labels(column, required=True), table.levels(column)
    met = list(dict.fromkeys(labels))
    if len(met) > 2:
        usual = sorted(met, key=labels.count)[-2:] if len(met) < 20 else met[:2]
        row = next(row for row, label in enumerate(labels) if label not in usual)
        raise InputError(
            f"{table.place(row, column)}: the outcome must be 0 or 1, or one of two words, "
            f"but {show(labels[row])} comes beside {show(usual[0])} and {show(usual[1])}"
        )
    truth = next((pair for pair in TRUTHS if set(map(key, met)) <= set(pair)), [])
    by_code = {key(code): label for label, code in table.codes(column).items()}
    if success is None and not truth and set(met) <= {by_code.get("0"), by_code.get("1", "")}:
        success = by_code.get("1")
    elif success is not None and key(success) not in map(key, levels):
        success = by_code.get(key(success), success)
    if success is None and not truth:
        raise InputError(
            f"{table.source}: the outcome {show(column)} is {' or '.join(map(show, met))}, not "
            f"0 or 1. Name the success with {option}"
        )
    chosen = truth[1] if success is None else key(success)
    if chosen not in (*truth, *map(key, levels)):
        raise InputError(
            f"{table.source}: {option} must be a level of {show(column)}, "
            f"{' or '.join(map(show, met))}, not {show(success)}"
        )
    successes = {label for label in met if key(label) == chosen}
    return [int(label in successes) for label in labels]
