"""The data of a model: checked, with equal rows and equal groups merged, and cut into batches."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..floats import Array
from ..floats.double_words import Doubles
from ..integrate.lattice import Indices
from ..number import InputError
from ..number.inputs import (
    choice,
    is_sequence,
    matrix,
    one_for_each,
    one_or_each,
    plain_lists,
    positive,
    rational,
    show,
    vector,
    whole,
)
from .families import FAMILIES
from .irrational import Irrational, Real, modulus_bound

MOST_EFFECTS = 3  # tuned: each further effect takes about fifty times the nodes
_LARGEST_TOTAL = 10**15  # proved: Lemmas 15.5 and 15.6 take a group's counts as exact doubles
_MOST_COPIES = 10**9  # tuned: their sums fit 64 bits
_FEWEST_ROWS = 8  # tuned: smaller groups share a batch
_GROUPS_IN_A_BATCH = 512  # tuned: more spread NumPy's overhead; fewer fit the cache

Group = tuple[tuple[int, int, int], ...]  # a row's number, y and n


class Batch(NamedTuple):
    """Distinct groups of like size, as arrays [row, group]. Rows with n = 0 fill the gaps."""

    rows: Indices
    y: Doubles
    n: Doubles
    copies: Indices

    def whole_counts(self) -> tuple[Array, Array]:
        """Return y and n as Python's integers, for work in balls."""
        return self.y.astype(np.int64).astype(object), self.n.astype(np.int64).astype(object)


class Design:
    """`x`, `z`, `offset` and `exposure` hold each distinct row once, after a row that only fills.

    The group called `labels[k]` is number `places[k]` of the batches, taken in turn. The batches
    hold so many `entries`, and no y or n in them has more than `count_bits` bits.
    """

    def __init__(
        self,
        y: Any,
        x: Any,
        groups: Any,
        family: Any,
        trials: Any,
        z: Any,
        offset: Any,
        exposure: Any,
        counts: Any,
    ) -> None:
        self.family = FAMILIES[choice(family, "family", FAMILIES)]
        outcomes = vector(_flat(y), "y", _remembering(whole))
        self.size = size = len(outcomes)
        n = self._trials(outcomes, trials)
        number = _remembering(_real)
        fixed = _columns(x, "x", size, number)
        random = ((mpq(1),),) * size if z is None else _columns(z, "z", size, number)
        if not 1 <= len(random[0]) <= MOST_EFFECTS:
            raise InputError(f"z must have 1 to {MOST_EFFECTS} columns, not {len(random[0])}")
        offsets = one_or_each(0 if offset is None else _flat(offset), "offset", size, number)
        if exposure is not None and self.family.is_bounded:
            raise InputError("exposure is for family='poisson'; binomial outcomes have trials")
        given = 1 if exposure is None else _flat(exposure)
        exposures = one_or_each(given, "exposure", size, _remembering(positive))
        labels = one_for_each(_flat(groups), "groups", size, "rows of y", _label)
        times = _group_counts(labels, counts)
        self.group_count = sum(times.values())

        # Equal rows get one number, and within a group their outcomes are added.
        numbers: dict[tuple[Real, ...], int] = {}
        tallies: dict[Hashable, dict[int, tuple[int, int]]] = {label: {} for label in labels}
        self._outcomes: Counter[tuple[int, int]] = Counter()
        for t, label in enumerate(labels):
            self._outcomes[outcomes[t], n[t]] += times[label]
            if n[t]:
                entries = (exposures[t], offsets[t], *fixed[t], *random[t])
                row = numbers.setdefault(entries, len(numbers) + 1)
                successes, tried = tallies[label].get(row, (0, 0))
                tallies[label][row] = successes + outcomes[t], tried + n[t]
        width = len(fixed[0])
        filler = [mpq(1)] + [mpq(0)] * (1 + width + len(random[0]))
        table = np.array([filler, *numbers], dtype=object)
        self.exposure, self.offset = table[:, 0], table[:, 1]
        self.x, self.z = np.hsplit(table[:, 2:], [width])

        # Equal groups are kept once, with their number of copies.
        self.labels = list(tallies)
        members = [tuple(sorted((row, *yn) for row, yn in t.items())) for t in tallies.values()]
        copies: Counter[Group] = Counter()
        for label, group in zip(self.labels, members, strict=True):
            copies[group] += times[label]
        self.groups = sorted(copies, key=len)
        place = {group: k for k, group in enumerate(self.groups)}
        self.places = [place[group] for group in members]
        self.batches = list(_batches(self.groups, copies))
        self.entries = sum(batch.rows.size for batch in self.batches)
        self.count_bits = int(max(max(b.y.max(), b.n.max()) for b in self.batches)).bit_length()

    def log_constant(self) -> arb:
        """Return the part of the log likelihood that depends on no parameter."""
        terms = (k * self.family.log_constant(*row) for row, k in self._outcomes.items())
        return sum(terms, arb(0))

    def _trials(self, outcomes: tuple[int, ...], trials: Any) -> tuple[int, ...]:
        if not outcomes:
            raise InputError("y is empty")
        if not self.family.is_bounded:
            if trials is not None:
                raise InputError("Poisson counts have no trials: give an exposure or an offset")
            return (1,) * len(outcomes)
        given = 1 if trials is None else _flat(trials)
        counts = one_or_each(given, "trials", len(outcomes), _remembering(whole))
        for t, (y, n) in enumerate(zip(outcomes, counts, strict=True)):
            if y > n and trials is None:
                raise InputError(
                    f"y[{t}] is {show(y)}, not 0 or 1: give trials, or family='poisson'"
                )
            if y > n:
                raise InputError(f"y[{t}] is {show(y)}, which is more than its {show(n)} trials")
        if not any(counts):
            raise InputError("trials are all zero")
        return counts


def scaled(columns: Array) -> tuple[Array, Array]:
    """Return exact columns divided by their largest moduli, or bounds on them; and those."""
    moduli = np.frompyfunc(modulus_bound, 1, 1)(columns)
    units = np.array([unit or mpq(1) for unit in moduli.max(axis=0)], dtype=object)
    return columns / units, units


def _remembering(check: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    """Check each plain value once: data repeat few values many times, so this halves the time."""
    seen: dict[Any, Any] = {}

    def entry(value: Any, name: str) -> Any:
        if not isinstance(value, int | float | str):
            return check(value, name)
        if value not in seen:
            seen[value] = check(value, name)
        return seen[value]

    return entry


def _real(value: Any, name: str) -> Real:
    return value if isinstance(value, Irrational) else rational(value, name)


def _flat(values: Any) -> Any:
    """Return an array or a frame of one column as a list."""
    values = plain_lists(values) if is_sequence(values) else values
    if isinstance(values, list) and all(isinstance(v, list) and len(v) == 1 for v in values):
        return [row[0] for row in values]
    return values


def _columns(
    values: Any, name: str, size: int, entry: Callable[[Any, str], Real]
) -> tuple[tuple[Real, ...], ...]:
    """Return a matrix's rows; a plain list is one column."""
    listed = vector(plain_lists(values), name, lambda row, _: row)
    if len(listed) != size:
        raise InputError(f"{name} has {len(listed)} rows, but y has {size}")
    if is_sequence(listed[0]):
        return matrix(listed, name, entry)
    return tuple((value,) for value in vector(listed, name, entry))


def _label(value: Any, name: str) -> Hashable:
    is_missing = value is None or type(value).__name__ in ("NAType", "NaTType")
    if is_missing or not isinstance(value, Hashable) or value != value:
        raise InputError(f"{name} must be a group's label, such as a name, not {show(value)}")
    return value


def _group_counts(labels: Sequence[Hashable], counts: Any) -> dict[Hashable, int]:
    check = _remembering(partial(whole, most=_MOST_COPIES))
    listed = one_or_each(1 if counts is None else _flat(counts), "counts", len(labels), check)
    times: dict[Hashable, int] = {}
    for label, count in zip(labels, listed, strict=True):
        if times.setdefault(label, count) != count:
            raise InputError(f"the rows of the group {show(label)} must share one count")
    return times


def _batches(groups: list[Group], copies: Counter[Group]) -> Iterator[Batch]:
    """Cut groups, which come in order of size, into batches of up to twice the least size."""
    if any(sum(max(y, n) for _, y, n in group) > _LARGEST_TOTAL for group in groups):
        raise InputError(f"a group's counts or trials add to over {_LARGEST_TOTAL:.0e}, the limit")
    for _, alike in groupby(groups, lambda group: (max(len(group), _FEWEST_ROWS) - 1).bit_length()):
        while some := list(islice(alike, _GROUPS_IN_A_BATCH)):
            height = max(len(some[-1]), 1)
            filled = [group + ((0, 0, 0),) * (height - len(group)) for group in some]
            rows, y, n = np.ascontiguousarray(np.array(filled, dtype=np.int64).T)
            yield Batch(rows, y.astype(float), n.astype(float), np.array([copies[g] for g in some]))
