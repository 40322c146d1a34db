"""A prior as a function of its parameters, and a panel's likelihood as a tree of simple parts.

The likelihood is a mixture over populations, of a product over households, of a mixture over
components, of a product over parts. A part is the likelihood of some occasions under a few Gamma
variables, whose shapes, loadings and powers are each a parameter or are held fixed.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ...floats import Array
from ...number import Cost, checkpoint, require
from ..data.history import History, support
from ..priors.base import Prior
from ..priors.latent import Axis, Component


class Slot(NamedTuple):
    """The place of a parameter in a template: a `Component` with slots for some of its numbers."""

    number: int


class Share(NamedTuple):
    """A factor of a mixture's weight: one parameter, or 1 less the sum of several."""

    numbers: tuple[int, ...]
    is_rest: bool

    def at(self, values: Array) -> Array:
        """Return the factor, given the parameters along the first axis."""
        total = values[list(self.numbers)].sum(axis=0, keepdims=True)
        return 1 - total if self.is_rest else total


class Branch(NamedTuple):
    """A component of a mixture, whose weight is the product of its shares."""

    shares: list[Share]
    template: Component


class Population(NamedTuple):
    """A prior that is drawn once for all the households."""

    shares: list[Share]
    branches: list[Branch]


class PriorFamily:
    """All the priors that differ from one only in the values of its parameters."""

    def __init__(self, prior: Prior) -> None:
        self.prior, self.parameters = prior, prior._parameters()
        self.values = [parameter.value for parameter in self.parameters]
        weights = [j for j, parameter in enumerate(self.parameters) if parameter.kind == "weight"]
        entries = prior._component_count() * prior.attributes**2 * (len(weights) + 2)
        require(Cost(entries * 3e-6, entries * 16), "the prior's parameters", "Use fewer classes")
        # Each shape, loading and power is a parameter itself, so moving parameter j by j + 1 shows
        # which. Weights are products of parameters, and show how they move one at a time.
        others = ((j, q) for j, q in enumerate(self.values) if j not in weights)
        marked = self._moved({j: q + j + 1 if q > 0 else q - j - 1 for j, q in others})
        halved = {j: self._moved({j: self.values[j] / 2}) for j in weights}
        self.populations = []
        for i, (chance, components) in enumerate(self._moved({})):
            branches = []
            for c, own in enumerate(components):
                changed = {j: moved[i][1][c].weight for j, moved in halved.items()}
                template = _entrywise(_slot_or_number, own, marked[i][1][c])
                branches.append(Branch(self._shares(own.weight, changed), template))
            changed = {j: moved[i][0] for j, moved in halved.items()}
            self.populations.append(Population(self._shares(chance, changed), branches))

    @property
    def templates(self) -> list[Component]:
        """Each branch's template."""
        return [branch.template for _, branches in self.populations for branch in branches]

    def _moved(self, changes: dict[int, mpq]) -> list[tuple[mpq, list[Component]]]:
        """Return each population's chance and components, with some parameters changed."""
        values = (changes.get(j, q) for j, q in enumerate(self.values))
        populations = self.prior._with(values)._populations()
        return [(weight, prior._components()) for weight, prior in populations]

    def _shares(self, weight: mpq, halved: dict[int, mpq]) -> list[Share]:
        """Return the factors of a weight, from what it becomes when each parameter is halved."""
        rests = defaultdict(list)
        for j in (j for j, other in halved.items() if other > weight):
            rests[self.parameters[j].owner].append(j)
        own = [Share((j,), False) for j, other in halved.items() if other < weight]
        return own + [Share(tuple(numbers), True) for numbers in rests.values()]


class Part(NamedTuple):
    """A template on the attributes at `places`."""

    places: tuple[int, ...]
    template: Component


class Tree:
    """Some histories, split into independent parts under each branch of a family.

    `members[part]` numbers the distinct histories of a part. `uses[template][part]` holds a pair
    for each whole history that has such a part: its own number, and that of the member.
    """

    def __init__(self, family: PriorFamily, histories: Sequence[History]) -> None:
        self.family, self.size = family, len(histories)
        self.members: dict[Part, dict[History, int]] = {}
        self.uses: dict[Component, dict[Part, list[tuple[int, int]]]] = {}
        for template in dict.fromkeys(family.templates):
            uses = self.uses[template] = {}
            parts_for = _splitter(template)
            for h, history in enumerate(histories):
                checkpoint("splitting the households")
                for part in parts_for(frozenset(map(support, history.rows))):
                    members = self.members.setdefault(part, {})
                    number = members.setdefault(_restricted(history, part.places), len(members))
                    uses.setdefault(part, []).append((h, number))


def filled(template: Component, values: Sequence[Any]) -> Component:
    """Return the template with these values in its slots."""
    return _entrywise(lambda x: values[x.number] if isinstance(x, Slot) else x, template)


def slots(template: Component) -> set[int]:
    """Return the numbers of the parameters that a template holds."""
    entries = [*template.shift, *(x for a in template.axes for x in (a.shape, a.power, *a.loading))]
    return {entry.number for entry in entries if isinstance(entry, Slot)}


def _slot_or_number(own: mpq, marked: mpq) -> Any:
    return own if own == marked else Slot(int(abs(marked - own)) - 1)


def _entrywise(function: Callable[..., Any], *components: Component) -> Component:
    """Apply a function to the components' shifts, shapes, loadings and powers, place by place."""
    axes = []
    for alike in zip(*(component.axes for component in components), strict=True):
        shapes, loadings, powers, _ = zip(*alike, strict=True)
        axes.append(Axis(function(*shapes), tuple(map(function, *loadings)), function(*powers)))
    return Component(mpq(1), tuple(map(function, *(c.shift for c in components))), tuple(axes))


def _splitter(template: Component) -> Callable[[frozenset[tuple[int, ...]]], list[Part]]:
    """Return the function from the attributes that each row touches to the independent parts."""
    width, reached = len(template.shift), defaultdict(list)
    for i, axis in enumerate(template.axes):
        for p in support(axis.loading):
            reached[p].append(width + i)  # axes are numbered after the attributes

    @cache
    def parts_for(supports: frozenset[tuple[int, ...]]) -> list[Part]:
        parts = []
        for group in linked([*row, *(i for p in row for i in reached[p])] for row in supports):
            places = tuple(p for p in group if p < width)
            axes = [template.axes[i - width] for i in group if i >= width]
            cut = (axis._replace(loading=tuple(axis.loading[p] for p in places)) for axis in axes)
            shift = tuple(template.shift[p] for p in places)
            parts.append(Part(places, Component(mpq(1), shift, tuple(cut))))
        return parts

    return parts_for


def _restricted(history: History, places: tuple[int, ...]) -> History:
    rows = (tuple(row[p] for p in places) for row in history.rows)
    kept = [pair for pair in zip(rows, history.repeats, strict=True) if any(pair[0])]
    rows_kept, repeats = zip(*kept, strict=True)
    return History(rows_kept, repeats, tuple(history.tilt[p] for p in places), 0)
