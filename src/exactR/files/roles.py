"""What a column is for: counts, weights, percentages and ids are no variables of a model."""

import re
from collections.abc import Iterable, Sequence

from ..number import InputError
from ..number.inputs import show
from .cells import is_numeral, key, name_words
from .table import Table

COUNTS, WEIGHTS, PERCENTAGES, AN_ID = "counts", "weights", "percentages", "an id"
# A name is matched word by word, so that "_freq", "Cum. Percent" and "patientID" are found.
_NAMES = {
    PERCENTAGES: r".*\b(percent\w*|perc|pct|prop|proportions?|share|cum|cumulative|rel)\b.*|.*%.*",
    WEIGHTS: r"((case|survey|sample|sampling|final|freq\w*) )?([afip]?weights?|wg?ts?|wght)|fw|pw",
    COUNTS: r"(\w+ )?(counts?|freqs?|frequency|frequencies)( \w+)?|n|nn|n ?obs|cnt|len|size|total"
    r"|num|number",
    AN_ID: r"(.+ )?(id|identifier)|id .+|(case|subj|subject|resp|user|p|u)id|seqn|obs|row|index",
}
_TRUTHS = [
    pair.split() for pair in ("0 1", "false true", "f t", "no yes", "n y", "failure success")
]


def named_role(table: Table, column: str) -> str | None:
    """Return what a column's name says that it holds, if that is no variable."""
    words = name_words(column)
    role = next((role for role, names in _NAMES.items() if re.fullmatch(names, words)), None)
    if role is None or role == AN_ID:
        return role
    return role if any(is_numeral(text.rstrip("% ")) for text in table.texts(column)) else None


def check_roles(
    table: Table,
    used: Iterable[str | None],
    assumed: Sequence[str] = (),
    option: str = "--variables",
    count_option: str | None = "--count",
) -> None:
    """Refuse to make a variable of counts, weights, percentages or an id, or to pass counts over.

    `used` are the columns whose part is settled. `assumed` would become variables only because
    `option` named none. `count_option` names a column of counts, if the model takes one.
    """
    settled = {name for name in used if name is not None}
    is_counted = any(named_role(table, name) in (COUNTS, WEIGHTS) for name in settled)
    for column in table.columns:
        role = None if column in settled else named_role(table, column)
        if role and (column in assumed or (role in (COUNTS, WEIGHTS) and not is_counted)):
            raise doubtful_role(table, column, role, option * (column in assumed), count_option)


def doubtful_role(
    table: Table, column: str, role: str, option: str, count_option: str | None = "--count"
) -> InputError:
    """Return the refusal of a column, with each option that would settle what it is."""
    ways = [f"{count_option} {show(column)} if it counts the rows"] * bool(
        count_option and role in (COUNTS, WEIGHTS)
    )
    ways += [f"{option} if it is a variable"] * bool(option)
    ways += [f"--ignore {show(column)} to leave it out"]
    return InputError(
        f"{table.source}: the column {show(column)} looks like {role}. Give {', or '.join(ways)}"
    )


def read_outcomes(
    table: Table, column: str, success: object = None, option: str = "--success"
) -> list[int]:
    """Return a column of two levels as 0 and 1.

    1, TRUE and Yes are the success by themselves. Of other levels, `option` names the `success`.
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
    truth = next((pair for pair in _TRUTHS if set(map(key, met)) <= set(pair)), [])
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
