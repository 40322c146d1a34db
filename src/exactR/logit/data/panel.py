"""Many households: read once, equal ones merged, and checked against the sign convention."""

import warnings
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from gmpy2 import mpq

from ...number import InputError
from ...number.inputs import flag, is_sequence, one_or_each, show, vector, whole
from ...number.rationals import as_fraction
from .history import History, read_occasions, read_rows, summarise

_PLAIN_TYPES = {int, bool, float, str, Fraction}
_LONGEST_REMEMBERED = 100


class SignWarning(UserWarning):
    """Clearly more than half of the outcomes are 1, which the model cannot produce."""


class Panel:
    """Households ``(y, x)``, read and merged once for use with many priors.

    `weights` says how many times each household occurs. Every function that takes a list of
    households takes a panel too.

    >>> Panel([([1, 0], [1, 2]), ([0, 1], [2, 1]), ([0], [3])], weights=[1, 1, 5])
    <Panel of 7 households (2 distinct), 9 occasions, 1 attributes>
    """

    def __init__(self, households: Any, weights: Any = 1) -> None:
        read = vector(households, "households", _read_household)
        times = one_or_each(weights, "weights", len(read), _weight)
        widths = [(i, len(history.tilt)) for i, (history, _) in enumerate(read) if history.tilt]
        for i, width in widths:
            if width != widths[0][1]:
                raise InputError(
                    f"households[{i}] has {width} attributes, "
                    f"but households[{widths[0][0]}] has {widths[0][1]}"
                )
        # Hashing a history is dear, and Counter's own loop does it only once for each.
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


def as_panel(households: Any) -> Panel:
    """Return the households as a panel, warning the public function's caller about the sign."""
    panel = households if isinstance(households, Panel) else Panel(households)
    if panel.contradicts_sign:
        warnings.warn(
            f"y is 1 on {panel.successes / panel.occasions:.0%} of the occasions, but the model "
            "keeps P(y = 1) below 1/2; swap the outcomes with xr.logit.recode(..., flip=True)",
            SignWarning,
            stacklevel=3,
        )
    return panel


def recode(households: Any, *, flip: bool = False, shift: Any = (), reverse: Any = ()) -> Any:
    """Return the households in the model's coding, where a larger x makes y = 1 rarer.

    `flip` swaps the outcomes 0 and 1. Attributes listed in `shift` become x - min x, and those
    in `reverse` become max x - x, over all households. Both may start out negative.

    >>> [(y, x)] = recode([([1, 1], [-2, 1])], flip=True, shift=[0])
    >>> y, x
    ([0, 0], [[Fraction(0, 1)], [Fraction(3, 1)]])
    """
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

    return [([y ^ flip for y in ys], [list(moved(row)) for row in rows]) for ys, rows in read]


def _weight(value: object, name: str) -> int:
    return whole(value, name, 0, 10**30)


def _pair(household: Any, name: str) -> tuple[Any, ...]:
    pair = vector(household, name, lambda part, _: part) if is_sequence(household) else ()
    if len(pair) != 2:
        raise InputError(f"{name} must be a pair (y, x), not {show(household)}")
    return pair


def _read_signed(household: Any, name: str) -> tuple[tuple[int, ...], tuple[tuple[mpq, ...], ...]]:
    y, x = _pair(household, name)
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


# An optimiser passes the same list again and again, and reading it would outweigh the sums.
_read_remembered = lru_cache(maxsize=8192)(_read)


def _frozen(values: Any) -> tuple[Any, ...] | None:
    """Return a short list, or list of lists, of Python's own numbers as tuples; else None."""
    if type(values) not in (list, tuple) or len(values) > _LONGEST_REMEMBERED:
        return None
    types = set(map(type, values))
    if types <= _PLAIN_TYPES:
        return tuple(values)
    if types <= {list, tuple} and _PLAIN_TYPES.issuperset(map(type, chain(*values))):
        return tuple(map(tuple, values))
    return None
