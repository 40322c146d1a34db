"""The log likelihood and its derivatives in floats, to steer the search. Nothing is proved here."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from gmpy2 import mpq

from ...floats import Array
from ...number import Cost, checkpoint
from ...number.resources import total_cost
from ..data.history import History, Row
from ..priors.latent import Component
from . import jets
from .batches import LARGEST, Batch
from .family import Family, Part, Slot, Tree, filled
from .scores import Monomial, meaning, operators


class Surface:
    """A panel's log likelihood, with each attribute measured in `units` of its largest value."""

    def __init__(self, family: Family, tally: Mapping[History, int]) -> None:
        rows = [row for history in tally for row in history.rows]
        self.units = [max(column) or mpq(1) for column in zip(*rows, strict=True)]
        self._tree = Tree(family, list(tally))
        self._times = np.array([list(tally.values())], float)
        self._blanks = -math.log(2) * sum(history.blanks * n for history, n in tally.items())
        self._batches = {}
        for part, members in self._tree.members.items():
            by_length: dict[int, dict[History, int]] = defaultdict(dict)
            for history, number in members.items():
                by_length[history.occasions.bit_length()][history] = number
            units = tuple(self.units[p] for p in part.places)
            self._batches[part] = [Batch(own, units) for own in by_length.values()]

    def cost(self, bits: int) -> Cost:
        """Estimate one evaluation."""
        return total_cost(
            batch.cost(bits, len(part.template.axes))
            for part, batches in self._batches.items()
            for batch in batches
        )

    def at(self, values: Array, bits: int, work: str) -> tuple[float, Array, Array]:
        """Return the value, gradient and Hessian, usually to many more than `bits` bits."""
        whole, done = self.cost(bits).seconds, 0.0

        def report(seconds: float) -> None:
            nonlocal done
            done += seconds
            checkpoint(work, min(done / whole, 1.0))

        with np.errstate(all="ignore"):
            parts = {part: self._part_jet(part, values, bits, report) for part in self._batches}
            jet = jets.panel_jet(self._tree, parts, values, self._total, 2)
        gradient, hessian = np.zeros(len(values)), np.zeros((len(values), len(values)))
        for key, (value,) in jet.items():
            if len(key) == 1:
                gradient[key] = value
            elif key:
                hessian[key] = hessian[key[::-1]] = value
        return float(jet[()][0]) + self._blanks, gradient, hessian

    def _total(self, jet: jets.Jet) -> jets.Jet:
        return {key: (self._times * x).sum(axis=1) for key, x in jet.items()}

    def _part_jet(
        self, part: Part, values: Array, bits: int, report: Callable[[float], None]
    ) -> jets.Jet:
        polynomials = operators(part.template, values, _special, 2)
        axes, size = len(part.template.axes), len(self._tree.members[part])
        meanings = {m: meaning(m, axes) for p in polynomials.values() for m in p.terms}
        component = filled(in_units(part.template, [self.units[p] for p in part.places]), values)
        means: dict[Monomial, Array] = {monomial: np.empty(size) for monomial in meanings}
        logs = np.empty(size)
        for batch in self._batches[part]:
            logs[batch.numbers], found = batch.means(component, [*meanings.values()], bits, report)
            for monomial, key in meanings.items():
                means[monomial][batch.numbers] = found[key]
        jet = jets.part_jet(polynomials, means, 2)
        return jet | {(): jet[()] + logs}


def in_units(template: Component, units: Sequence[mpq]) -> Component:
    """Return the template with its fixed shifts and loadings as floats, in these units."""

    def scaled(row: Row) -> Row:
        pairs = zip(row, units, strict=True)
        return tuple(x if isinstance(x, Slot) else float(min(x * u, LARGEST)) for x, u in pairs)

    axes = tuple(axis._replace(loading=scaled(axis.loading)) for axis in template.axes)
    return template._replace(shift=scaled(template.shift), axes=axes)


def _special(n: float) -> tuple[float, float, float]:
    from scipy.special import digamma, zeta

    return math.log(n), digamma(n), zeta(2, n)
