"""The log likelihood and its derivatives in floats, to steer the search. Nothing is proved here."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...floats import Array
from ...number import Cost, checkpoint, require, working_precision
from ...number.resources import size_as_float, total_cost
from ..data.history import History, Row
from ..marginal.gamma_rule import GammaLayout
from ..marginal.pieces import Extremes
from ..marginal.plain_rule import PlainLayout, bits_lost
from ..marginal.weightings import Entry, Weighting
from ..priors.latent import Axis, Component
from . import jets
from .family import Family, Part, Slot, Tree, filled
from .scores import Monomial, meaning, operators

_ENTRIES_AT_A_TIME = 2**16  # tuned: fits the cache
_LARGEST = 1e100  # tuned: a larger coefficient does the same, and its square overflows


class _Rule(NamedTuple):
    nodes: Array
    log_masses: Array
    factors: dict[Weighting, Array]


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
            self._batches[part] = [_Batch(own, units) for own in by_length.values()]

    def cost(self, bits: int) -> Cost:
        """Estimate one evaluation."""
        return total_cost(
            batch.cost(size_as_float((12 + bits) ** len(part.template.axes)))  # tuned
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
        return tuple(x if isinstance(x, Slot) else float(min(x * u, _LARGEST)) for x, u in pairs)

    axes = tuple(axis._replace(loading=scaled(axis.loading)) for axis in template.axes)
    return template._replace(shift=scaled(template.shift), axes=axes)


class _Batch:
    """Histories of about one length: their distinct rows, and how often each has each."""

    def __init__(self, members: dict[History, int], units: Row) -> None:
        from scipy.sparse import csr_array

        self.numbers = list(members.values())
        rows: dict[Row, int] = {}
        columns = [rows.setdefault(row, len(rows)) for history in members for row in history.rows]
        starts = np.cumsum([0, *(len(history.rows) for history in members)])
        repeats = [float(m) for history in members for m in history.repeats]
        self._repeats = csr_array((repeats, columns, starts))
        self._rows = (np.array(list(rows), object) / units).astype(float)
        self._tilts = (np.array([history.tilt for history in members], object) / units).astype(
            float
        )

    def cost(self, nodes: float) -> Cost:
        """Estimate `means` on so many nodes. The constants are tuned."""
        each = 1e-7 + 1e-8 * (len(self._rows) + len(self._tilts)) + 1e-9 * self._repeats.nnz
        return Cost(3e-3 + nodes * each, 100 * (_ENTRIES_AT_A_TIME + self._repeats.nnz))

    def means(
        self,
        component: Component,
        wanted: Sequence[tuple[Entry, tuple[int, ...]]],
        bits: int,
        report: Callable[[float], None],
    ) -> tuple[Array, dict[tuple[Entry, tuple[int, ...]], Array]]:
        """Return a log scale for each history, and E[w D L] over that scale for each (w, D)."""
        entries = list(dict.fromkeys(entry for entry, _ in wanted))
        columns = list(zip(*entries, strict=True))
        rules = [self._rule(a, {*c}, bits) for a, c in zip(component.axes, columns, strict=True)]
        factors = [
            np.stack([r.factors[w] for w in c], 1) for r, c in zip(rules, columns, strict=True)
        ]
        sizes = [len(rule.nodes) for rule in rules]
        count, planned = math.prod(sizes), self.cost((12 + bits) ** len(sizes)).seconds
        require(self.cost(size_as_float(count)), "the search", "Use fewer attributes")
        sums = {places: np.zeros((len(self._tilts), len(entries))) for _, places in wanted}
        top = np.full((len(self._tilts), 1), -np.inf)
        step = max(_ENTRIES_AT_A_TIME // max(len(self._rows), len(self._tilts), len(entries)), 16)
        for start in range(0, count, step):
            flat = np.arange(start, min(start + step, count))
            beta = np.tile(np.array(component.shift, float), (len(flat), 1))
            log_masses, weights = np.zeros(len(flat)), np.ones((len(flat), len(entries)))
            places = np.unravel_index(flat, sizes) if sizes else ()
            for axis, rule, table, k in zip(component.axes, rules, factors, places, strict=True):
                beta += np.outer(rule.nodes[k], axis.loading)
                log_masses += rule.log_masses[k]
                weights *= table[k]
            odds = np.exp(self._rows @ -beta.T)
            logs = log_masses - self._tilts @ beta.T - self._repeats @ np.log(1 + odds)
            # The scale follows the largest term so far, so that no length of history underflows.
            last, top = top, np.maximum(top, logs.max(axis=1, keepdims=True))
            terms, slopes = np.exp(logs - top), {(): 1.0}
            for key, total in sums.items():
                total *= np.exp(last - top)
                total += (terms * self._slope(key, odds, slopes) if key else terms) @ weights
            report(planned * len(flat) / count)
        return top[:, 0], {(w, key): sums[key][:, entries.index(w)] for w, key in wanted}

    def _slope(self, places: tuple[int, ...], odds: Array, known: dict[Row, Array]) -> Array:
        """Return the likelihood's first or second derivative in these β_p, over the likelihood."""
        if places not in known:
            chance = odds / (1 + odds)
            x = self._rows[:, places].prod(axis=1, keepdims=True)
            if len(places) == 1:
                known[places] = self._repeats @ (x * chance) - self._tilts[:, places]
            else:
                first, second = (self._slope((p,), odds, known) for p in places)
                known[places] = first * second - self._repeats @ (x * chance * (1 - chance))
        return known[places]

    def _rule(self, axis: Axis, weightings: set[Weighting], bits: int) -> _Rule:
        x, tilts, rows = self._rows @ axis.loading, self._tilts @ axis.loading, list(weightings)
        lengths = (self._repeats @ x).max(), x.max(), tilts.min(), tilts.max()
        total, largest, *tilt = (mpq(min(length, _LARGEST)) for length in lengths)
        occasions = int((self._repeats @ (x > 0)).max())
        shape, power = mpq(axis.shape), mpq(axis.power)
        layout: GammaLayout | PlainLayout
        if power == 1:
            extremes = Extremes(occasions, total, largest or mpq(1), *tilt)
            layout = GammaLayout(shape, extremes, rows, bits)
        else:
            lost = min(math.ceil(bits_lost(shape, power, tilt[1])), 100)
            layout = PlainLayout(Axis(shape, (), power), occasions, rows, bits + lost)
        require(Cost(size_as_float(layout.size) * 2e-5), "the search", "Give another start")
        with working_precision(64 + layout.spare_bits):
            rule = layout.build()
            log_masses = np.array([mass.log() for mass in rule.masses], float)
        factors = dict(zip(rows, np.array(rule.factors, float), strict=True))
        most = _LARGEST / max(*axis.loading, 1 / _LARGEST)
        return _Rule(np.minimum(np.array(rule.nodes, float), most), log_masses, factors)


def _special(n: float) -> tuple[float, float, float]:
    from scipy.special import digamma, zeta

    return math.log(n), digamma(n), zeta(2, n)
