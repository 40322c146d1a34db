"""Balanced groups of observations, reduced exactly to their means and sums of squares."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import MAX_ENTRIES, is_sequence, rational, show, vector


class Summary(NamedTuple):
    """The groups' means, their common size, and the sums of squares between and within them."""

    means: tuple[mpq, ...]
    size: int
    ssb: mpq
    ssw: mpq


def summarise(groups: Any) -> Summary:
    """Return the summary of a list of groups, or of a mapping from labels to groups."""
    if isinstance(groups, Mapping):
        names, rows = [f"groups[{show(label)}]" for label in groups], list(groups.values())
    else:
        if is_sequence(groups) and hasattr(groups, "tolist"):  # a sympy matrix iterates flat
            groups = groups.tolist()
        rows = list(vector(groups, "groups", lambda row, _: row))
        names = [f"groups[{i}]" for i in range(len(rows))]
    if len(rows) < 2:
        raise InputError(f"groups must hold at least 2 groups, not {len(rows)}")
    size, means, squares = 0, [], mpq(0)
    for name, row in zip(names, rows, strict=True):
        values = vector(row, name, rational)
        size = size or len(values)
        if not values:
            raise InputError(f"{name} is empty")
        if len(values) != size:
            raise InputError(
                f"the groups are unbalanced: {name} has {len(values)} observations but {names[0]} "
                f"has {size}, and Hill's posterior holds only for groups of one size"
            )
        if size * len(rows) > MAX_ENTRIES:
            raise InputError(f"groups is too large: the limit is {MAX_ENTRIES:,} observations")
        means.append(sum(values) / size)
        squares += sum(value * value for value in values)
    between = size * sum(mean * mean for mean in means)
    ssb = between - size * sum(means) ** 2 / len(means)
    return Summary(tuple(means), size, ssb, squares - between)
