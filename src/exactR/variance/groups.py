"""Groups of observations, reduced exactly to their sizes, means and sum of squares."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..files import read_groups, read_table
from ..number import InputError
from ..number.inputs import MAX_ENTRIES, plain_lists, rational, show, vector
from .design import SizeClass


class Groups(NamedTuple):
    """Each group's label, size and mean, and the sum of squares within them all."""

    labels: tuple[str, ...]
    sizes: tuple[int, ...]
    means: tuple[mpq, ...]
    ssw: mpq

    def classes(self) -> tuple[SizeClass, ...]:
        """Return the groups by their size, the smallest first."""
        centre, members = sum(self.means) / len(self.means), defaultdict(list)
        for size, mean in zip(self.sizes, self.means, strict=True):
            members[size].append(mean - centre)
        return tuple(
            SizeClass(size, len(means), sum(means), sum(mean * mean for mean in means))
            for size, means in sorted(members.items())
        )


def read_frame(
    frame: Any, group: str | None, value: str | None, wide: bool | None
) -> dict[Any, Any]:
    """Return a table's groups. A refusal names keyword arguments, not the command's options."""
    try:
        found = read_groups(read_table(frame), group, value, wide)
    except InputError as error:
        message = re.sub(r"--(group|value)\b", r"\1=", str(error)).replace("--wide", "wide=True")
        raise InputError(message) from None
    if wide is None and found.group is None:  # the columns were taken as groups unasked
        for column, numbers in found.observations.items():
            codes = set(numbers)
            if 4 <= 2 * len(codes) <= len(numbers) + 1 and all(q.denominator == 1 for q in codes):
                raise InputError(
                    f"the column {show(column)} repeats whole numbers, so it could name the "
                    "groups. Give group= if it does, or wide=True if each column is a group"
                )
    return found.observations


def summarise(groups: Any) -> Groups:
    """Return the summary of a list of groups, or of a mapping from labels to groups."""
    if not isinstance(groups, Mapping):
        groups = dict(enumerate(vector(plain_lists(groups), "groups", lambda row, _: row)))
    if len(groups) < 2:
        raise InputError(f"groups must hold at least 2 groups, not {len(groups)}")
    sizes, means, ssw, seen = [], [], mpq(0), 0
    for label, row in groups.items():
        name = f"groups[{show(label)}]"
        values = vector(row, name, rational)
        if not values:
            raise InputError(f"{name} is empty")
        if (seen := seen + len(values)) > MAX_ENTRIES:
            raise InputError(f"groups is too large: the limit is {MAX_ENTRIES:,} observations")
        sizes.append(len(values))
        means.append(sum(values) / len(values))
        ssw += sum(value * value for value in values) - len(values) * means[-1] ** 2
    labels = tuple(label if isinstance(label, str) else show(label) for label in groups)
    return Groups(labels, tuple(sizes), tuple(means), ssw)
