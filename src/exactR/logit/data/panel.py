"""Many households: read from pairs or a table, merged, and checked against the sign convention.

Messages about a table name the options of the command.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from typing import Any, TypeAlias

from gmpy2 import mpq

from ...files import Table, check_roles, is_frame, read_outcomes, read_table
from ...number import InputError, types
from ...number.inputs import flag, is_sequence, one_or_each, show, vector, whole
from ...number.labels import Labels, check_labels, keep_labels, labelled
from ...number.rationals import as_fraction
from ...number.types import Frame, Number, Vector
from .history import Covariates, History, read_occasions, read_rows, summarise

Pairs: TypeAlias = Iterable[tuple[Vector, Covariates]]

_PLAIN_TYPES = {int, bool, float, str, Fraction}
_LONGEST_REMEMBERED = 100  # tuned: longer lists take as long to hash as to read


class SignWarning(UserWarning):
    """Clearly more than half of the outcomes are 1, which the model cannot produce."""


class Panel:
    """Households, read and merged once for use with many priors.

    Every function that takes households takes a panel too. `names` holds the attributes' names,
    if they came from a table.

    Parameters
    ----------
    households
        Pairs ``(y, x)``, as `household` takes them. For a table, use `from_table`.
    weights
        How many times each household occurs, or one number for all.

    Raises
    ------
    InputError
        If a household is malformed, or they differ in their number of attributes.

    Examples
    --------
    >>> Panel([([1, 0], [1, 2]), ([0, 1], [2, 1]), ([0], [3])], weights=[1, 1, 5])
    <Panel of 7 households (2 distinct), 9 occasions, 1 attributes>
    """

    @labelled(households="households weights", attributes="households:3")
    def __init__(self, households: Pairs, weights: Number | Vector = 1) -> None:
        _refuse_a_frame(households)
        self.names: list[str] = []
        read = vector(households, "households", _read_household)
        times = one_or_each(weights, "weights", len(read), partial(whole, most=10**30))
        widths = [(i, len(history.tilt)) for i, (history, _) in enumerate(read) if history.tilt]
        for i, width in widths:
            if width != widths[0][1]:
                raise InputError(
                    f"households[{i}] has {width} attributes, "
                    f"but households[{widths[0][0]}] has {widths[0][1]}"
                )
        # Hashing a history is costly, and Counter's own loop does it only once for each.
        pairs = list(zip((history for history, _ in read), times, strict=True))
        self._tally = Counter(history for history, n in pairs if n)
        for history, n in pairs:
            if n > 1:
                self._tally[history] += n - 1
        self.attributes = widths[0][1] if widths else 0
        self.households = sum(times)
        self.distinct = len(self._tally)
        self.occasions = sum(n * (h.occasions + h.blanks) for h, n in self._tally.items())
        self.successes = sum(n * ones for (_, ones), n in zip(read, times, strict=True))

    @classmethod
    def from_table(
        cls,
        table: types.Table,
        *,
        household: str | None = None,
        y: str | None = None,
        x: Iterable[str] | None = None,
        count: str | None = None,
        success: Number | None = None,
        intercept: bool = False,
        flip: bool = False,
        from_least: Iterable[str] = (),
        reverse: Iterable[str] = (),
    ) -> "Panel":
        """Read a table with a row for each occasion, as ``exactr logit`` does.

        Parameters
        ----------
        table
            A frame of pandas, Polars or Arrow, a file's name, or rows under a header.
        household, y, x
            The columns of who chose, of the outcome and of the covariates. By default they are
            "id" or "household", then "y", then all the others but text.
        count
            A column that says how many households have this one's history.
        success
            The outcome that stands for 1, unless that is 1, TRUE or Yes.
        intercept
            Put a covariate of 1s first.
        flip, from_least, reverse
            Swap the outcomes; take these columns less their least value; take their greatest
            value less these.

        Raises
        ------
        InputError
            If a column is missing or in doubt, or a covariate is negative.

        Examples
        --------
        >>> rows = [["id", "y", "price"], ["Ann", "Yes", 1], ["Ann", "No", 2], ["Bo", "No", 1]]
        >>> Panel.from_table(rows, intercept=True).names
        ['intercept', 'price']
        """
        source = read_table(table)
        owner, outcome = _owner_and_outcome(source, household, y)
        weight = None if count is None else source.column(str(count), "--count")
        names = ["intercept"] if flag(intercept, "intercept") else []
        covariates = _covariates(source, x, [owner, outcome, weight])
        if not covariates and not intercept:
            raise InputError(f"{source.source} has no covariate: add a column, or give --intercept")
        names += covariates

        def places(given: Any, option: str) -> list[int]:
            found = _columns(source, given, option)
            if not set(found) <= set(covariates):
                listing = ", ".join(covariates)
                raise InputError(f"{option} must name one of the covariates: {listing}")
            return [len(names) - len(covariates) + covariates.index(name) for name in found]

        shifted, reflected = places(from_least, "--from-least"), places(reverse, "--reverse")
        columns = [[1] * len(source)] if intercept else []
        columns += map(source.numbers, covariates)
        outcomes = read_outcomes(source, outcome, success)
        weights = source.counts(weight) if weight else [1] * len(source)
        pairs: dict[str, tuple[list[int], list[Any]]] = {}
        times: dict[str, int] = {}
        for i, label in enumerate(source.labels(owner, required=True)):
            row = [column[i] for column in columns]
            for p, value in enumerate(row):
                if value < 0 and p not in shifted + reflected:
                    raise InputError(
                        f"{source.place(i, names[p])}: a covariate must not be negative; "
                        "--from-least or --reverse recodes the column"
                    )
            if times.setdefault(label, weights[i]) != weights[i]:
                place = source.place(i, weight)
                raise InputError(f"{place}: a household's rows must share one count")
            own_outcomes, own_rows = pairs.setdefault(label, ([], []))
            own_outcomes.append(outcomes[i])
            own_rows.append(row)
        coded = recode(list(pairs.values()), flip=flip, shift=shifted, reverse=reflected)
        panel = cls(coded, list(times.values()))
        panel.names = names
        keep_labels(panel, attributes=Labels(names))
        return panel

    @property
    def contradicts_sign(self) -> bool:
        """Whether the share of y = 1 is above ½ by more than two standard errors."""
        excess = 2 * self.successes - self.occasions
        return excess > 0 and excess**2 > 4 * self.occasions

    def __repr__(self) -> str:
        return (
            f"<Panel of {self.households} households ({self.distinct} distinct), "
            f"{self.occasions} occasions, {self.attributes} attributes>"
        )


Households: TypeAlias = Pairs | Panel | Frame


def as_panel(households: Any, **per_attribute: Any) -> Panel:
    """Return the households as a panel, warning the public function's caller about the sign.

    `per_attribute` are the call's other arguments, whose labels must be the attributes'.
    """
    read = Panel.from_table if is_frame(households) else Panel
    panel = households if isinstance(households, Panel) else read(households)
    check_labels("attributes", households=panel, **per_attribute)
    if panel.contradicts_sign:
        warnings.warn(
            f"y is 1 on {panel.successes / panel.occasions:.0%} of the occasions, but the model "
            "keeps P(y = 1) below 1/2; swap the outcomes with xr.logit.recode(..., flip=True)",
            SignWarning,
            stacklevel=3,
        )
    return panel


@labelled(attributes="households:3")
def recode(
    households: Pairs, *, flip: bool = False, shift: Vector = (), reverse: Vector = ()
) -> list[tuple[list[int], list[list[Fraction]]]]:
    """Return the households in the model's coding, where a larger x makes y = 1 rarer.

    Parameters
    ----------
    households
        Pairs ``(y, x)``. A covariate that is recoded may be negative.
    flip
        Swap the outcomes 0 and 1.
    shift, reverse
        The attributes, numbered from 0, that become x - min x, and those that become max x - x. The
        extremes are over all households.

    Returns
    -------
    The new pairs.

    Raises
    ------
    InputError
        If a household is malformed, or there is no such attribute.

    Examples
    --------
    >>> [(y, x)] = recode([([1, 1], [-2, 1])], flip=True, shift=[0])
    >>> y, x
    ([0, 0], [[Fraction(0, 1)], [Fraction(3, 1)]])
    """
    _refuse_a_frame(households)
    flip = flag(flip, "flip")
    read = vector(households, "households", _read_signed)
    every_row = [row for _, rows in read for row in rows]
    if len(set(map(len, every_row))) > 1:
        raise InputError("households must all have the same number of attributes")
    columns = list(zip(*every_row, strict=True))

    def attribute(value: object, name: str) -> int:
        return whole(value, name, 0, len(columns) - 1)

    origins = {p: (1, min(columns[p])) for p in vector(shift, "shift", attribute)}
    origins |= {p: (-1, max(columns[p])) for p in vector(reverse, "reverse", attribute)}

    def moved(row: tuple[mpq, ...]) -> Iterator[Fraction]:
        for p, value in enumerate(row):
            sign, origin = origins.get(p, (1, 0))
            yield as_fraction(sign * (value - origin))

    return [
        ([1 - y if flip else y for y in ys], [list(moved(row)) for row in rows])
        for ys, rows in read
    ]


def _refuse_a_frame(households: object) -> None:
    if is_frame(households):
        raise InputError(
            "households must be pairs (y, x); Panel.from_table reads and recodes a frame"
        )


def _pair(household: Any, name: str) -> tuple[Any, ...]:
    pair = vector(household, name, lambda part, _: part) if is_sequence(household) else ()
    if len(pair) != 2:
        raise InputError(f"{name} must be a pair (y, x), not {show(household)}")
    return pair


def _read_signed(household: Any, name: str) -> tuple[tuple[int, ...], tuple[tuple[mpq, ...], ...]]:
    y, x = _pair(household, name)
    check_labels("occasions", **{f"{name}.y": y, f"{name}.x": x})
    rows = read_rows(x, f"{name}.x", signed=True)
    return read_occasions(y, [(0,)] * len(rows), f"{name}.")[0], rows


def _read_household(household: Any, name: str) -> tuple[History, int]:
    """Return the history and its number of 1s."""
    is_pair = type(household) is tuple and len(household) == 2
    y, x = household if is_pair else _pair(household, name)
    plain_y, plain_x = _frozen(y), _frozen(x)
    if plain_y is not None and plain_x is not None:
        try:
            return _read_remembered(plain_y, plain_x)
        except InputError:
            pass  # read it again below, for a message with the household's name
    return _read(y, x, f"{name}.")


def _read(y: Any, x: Any, owner: str = "") -> tuple[History, int]:
    outcomes, rows = read_occasions(y, x, owner)
    return summarise(outcomes, rows), sum(outcomes)


# An optimiser passes the same list again and again, and reading it would triple the time.
_read_remembered = lru_cache(maxsize=8192)(_read)


def _frozen(values: Any) -> tuple[Any, ...] | None:
    """Return a short list, or list of lists, of Python's own numbers as tuples; else None."""
    if type(values) not in (list, tuple) or len(values) > _LONGEST_REMEMBERED:
        return None
    kinds = set(map(type, values))
    if kinds <= _PLAIN_TYPES:
        return tuple(values)
    if kinds <= {list, tuple} and _PLAIN_TYPES.issuperset(map(type, chain(*values))):
        return tuple(map(tuple, values))
    return None


def _columns(table: Table, names: Any, option: str) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    return list(vector(listed, option, lambda name, _: table.column(str(name), option)))


def _owner_and_outcome(table: Table, household: Any, y: Any) -> tuple[str, str]:
    owner = table.find("id", "household") if household is None else household
    outcome = table.find("y") if y is None else y
    roles = {"who chose with --household": owner, "the outcome with --y": outcome}
    needed = [role for role, column in roles.items() if column is None]
    if needed:
        raise InputError(f"{table.source} has {table.listing()}: name {' and '.join(needed)}")
    return table.column(str(owner), "--household"), table.column(str(outcome), "--y")


def _covariates(table: Table, named: Any, used: list[str | None]) -> list[str]:
    if named is not None:
        covariates = _columns(table, named, "--x")
        check_roles(table, [*used, *covariates], option="--x")
        return covariates
    covariates = []
    for name in (name for name in table.columns if name not in used):
        cells = {text.lower() for text in table.texts(name)} - {"", "true", "false"}
        # A column with any digit stays, so that its faults are reported.
        if cells and not any(mark.isdigit() for cell in cells for mark in cell):
            table.note(f"left out the text column {show(name)} (--x names the covariates)")
        else:
            covariates.append(name)
    check_roles(table, used, covariates, option="--x")
    return covariates
