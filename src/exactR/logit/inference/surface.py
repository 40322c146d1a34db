"""The log likelihood and its derivatives in floats, to steer the search. Nothing is proved here.

It has the nodes of the certified quadrature, but sums for many households at once. With hundreds
of distinct rows that is about 40 times as quick.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from operator import imul
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...floats import Array
from ...number import Cost, checkpoint, require, working_precision
from ...number.resources import size_as_float, total_cost
from ..data.history import History, Row
from ..marginal.axis_rules import AbsoluteLayout, Extremes, RelativeLayout, bits_lost
from ..marginal.weightings import Weighting
from ..priors.latent import Axis, Component
from . import jets
from .family import Part, PriorFamily, Slot, Tree, filled
from .jets import Mean

_LARGEST = 1e100  # tuned: a larger coefficient does the same, and its square could overflow
_ENTRIES_AT_A_TIME = 2**14  # tuned: NumPy's calls, against the cache
_WIDEST_GROUP = 16  # tuned: wider groups save few logarithms, and need more rows of zeros
_PRODUCT_SECONDS, _LOG_SECONDS = 2.5e-9, 1e-8  # tuned: measured


class PanelSurface:
    """A panel's log likelihood, with each attribute measured in `units` of its largest value."""

    def __init__(self, family: PriorFamily, tally: Mapping[History, int]) -> None:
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
            self._batches[part] = [HistoryBatch(own, units) for own in by_length.values()]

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
        scores, size = (
            jets.ScorePolynomials(part.template, values, 2),
            len(self._tree.members[part]),
        )
        component = filled(in_units(part.template, [self.units[p] for p in part.places]), values)
        logs, means = np.empty(size), {mean: np.empty(size) for mean in scores.wanted}
        for batch in self._batches[part]:
            logs[batch.numbers], found = batch.means(component, scores.wanted, bits, report)
            for mean in scores.wanted:
                means[mean][batch.numbers] = found[mean]
        jet = scores.jet(means)
        return jet | {(): jet[()] + logs}


def in_units(template: Component, units: Sequence[mpq]) -> Component:
    """Return the template with its fixed shifts and loadings as floats, in these units."""

    def scaled(row: Row) -> Row:
        pairs = zip(row, units, strict=True)
        return tuple(x if isinstance(x, Slot) else float(min(x * u, _LARGEST)) for x, u in pairs)

    axes = tuple(axis._replace(loading=scaled(axis.loading)) for axis in template.axes)
    return template._replace(shift=scaled(template.shift), axes=axes)


class _FloatRule(NamedTuple):
    nodes: Array
    log_masses: Array
    factors: Array  # a row for each node, and a column for each entry


class HistoryBatch:
    """Histories of about one length, with each attribute in `units`.

    A logarithm costs as much as several products. So rows that few histories share are multiplied
    in groups first, which halves the time; short groups are filled up with rows of zeros.
    """

    def __init__(self, members: dict[History, int], units: Row) -> None:
        from scipy.sparse import csr_array, hstack

        self.numbers = list(members.values())
        self._width = _best_width(list(members))
        groups: dict[tuple[Row, ...], int] = {}
        zeros, entries = (mpq(0),) * len(units), []
        for h, history in enumerate(members):
            for repeats, rows in _by_repeats(history):
                rows += [zeros] * (-len(rows) % self._width)
                for group in zip(*[iter(rows)] * self._width, strict=True):
                    entries.append((float(repeats), h, groups.setdefault(group, len(groups))))
        times, *places = zip(*entries, strict=True)
        self._by_group = csr_array((times, places))
        self._by_row = hstack([self._by_group] * self._width, "csr")
        listed = [row for slot in zip(*groups, strict=True) for row in slot]
        self._rows = (np.array(listed, object) / units).astype(float)
        self._tilts = (np.array([h.tilt for h in members], object) / units).astype(float)
        self._filling = math.log(2) * (self._by_row @ [row == zeros for row in listed])

    def cost(self, bits: int, axes: int, nodes: int | None = None) -> Cost:
        """Estimate `means`, with a guess at the nodes if they are not known."""
        each = 1e-7 + _PRODUCT_SECONDS * len(self._rows) + 1e-9 * self._by_group.nnz
        each += _LOG_SECONDS * (len(self._rows) / self._width + 1.5 * len(self._tilts))
        seconds = 3e-3 + size_as_float(nodes or (10 + bits) ** axes) * each
        return Cost(seconds, 2**20 + 1e3 * axes * len(self._rows))

    def means(
        self, component: Component, wanted: list[Mean], bits: int, report: Callable[[float], None]
    ) -> tuple[Array, dict[Mean, Array]]:
        """Return a log scale for each history, and E[w D L] over that scale for each (w, D).

        `report` is told how many of the estimated seconds each piece of the work stands for.
        """
        entries = list(dict.fromkeys(entry for entry, _ in wanted))
        columns = zip(component.axes, zip(*entries, strict=True), strict=True)
        rules = [self._rule(axis, column, bits) for axis, column in columns]
        sizes = [len(rule.nodes) for rule in rules]
        count, planned = math.prod(sizes), self.cost(bits, len(sizes)).seconds
        require(self.cost(bits, len(sizes), count), "the search", "Use fewer attributes")
        shift = np.array([component.shift], float)
        shares = [np.outer(r.nodes, a.loading) for r, a in zip(rules, component.axes, strict=True)]
        shares = [shares[0] + shift, *shares[1:]] if shares else [shift]
        tables = [np.exp(-share @ self._rows.T) for share in shares]

        sums = {places: np.zeros((len(self._tilts), len(entries))) for _, places in wanted}
        top = np.full((len(self._tilts), 1), -np.inf)
        step = max(_ENTRIES_AT_A_TIME // max(*self._by_group.shape, len(entries)), 32)
        for start in range(0, count, step):
            nodes = np.unravel_index(np.arange(start, min(start + step, count)), sizes or [1])
            own = list(zip(rules, nodes, strict=False))
            weights = math.prod((r.factors[k] for r, k in own), start=np.ones((1, len(entries))))
            beta = sum(share[k] for share, k in zip(shares, nodes, strict=True))
            logs = sum(rule.log_masses[k] for rule, k in own) - self._tilts @ np.transpose(beta)
            logs -= self._by_group @ np.concatenate(list(self._log_products(tables, nodes))).T
            # The scale follows the largest term so far, so that no length of history underflows.
            last, top = top, np.maximum(top, logs.max(axis=1, keepdims=True))
            logs -= top
            terms = np.exp(logs, out=logs)
            slopes: dict[tuple[int, ...], Array] = {}
            for places, total in sums.items():
                total *= np.exp(last - top)
                total += (terms * self._slope(places, beta, slopes) if places else terms) @ weights
            report(planned * len(nodes[0]) / count)
        found = {(w, places): sums[places][:, entries.index(w)] for w, places in wanted}
        return top[:, 0] + self._filling, found

    def _log_products(self, tables: Sequence[Array], nodes: Sequence[Array]) -> Iterator[Array]:
        """Yield ln Π (1 + e^(-x·β)) over each group, for a few nodes at a time."""
        step = max(_ENTRIES_AT_A_TIME // len(self._rows), 1)
        for start in range(0, len(nodes[0]), step):
            pairs = zip(tables, nodes, strict=True)
            factors = reduce(imul, (table.take(k[start : start + step], 0) for table, k in pairs))
            factors += 1
            yield np.log(factors.reshape(len(factors), self._width, -1).prod(axis=1))

    def _slope(
        self, places: tuple[int, ...], beta: Array, known: dict[tuple[int, ...], Array]
    ) -> Array:
        """Return the likelihood's first or second derivative in these β_p, over the likelihood."""
        if not known:
            known[()] = 1 / (1 + np.exp(self._rows @ beta.T))
        if places not in known:
            chance, x = known[()], self._rows[:, places].prod(axis=1, keepdims=True)
            if len(places) == 1:
                known[places] = self._by_row @ (x * chance) - self._tilts[:, places]
            else:
                first, second = (self._slope((p,), beta, known) for p in places)
                known[places] = first * second - self._by_row @ (x * chance * (1 - chance))
        return known[places]

    def _rule(self, axis: Axis, column: Sequence[Weighting], bits: int) -> _FloatRule:
        x, tilts = self._rows @ axis.loading, self._tilts @ axis.loading
        lengths = (self._by_row @ x).max(), x.max(), tilts.min(), tilts.max()
        total, largest, *tilt = (mpq(min(length, _LARGEST)) for length in lengths)
        occasions, weightings = int((self._by_row @ (x > 0)).max()), sorted(set(column))
        shape, power = mpq(axis.shape), mpq(axis.power)
        layout: RelativeLayout | AbsoluteLayout
        if power == 1:
            extremes = Extremes(occasions, total, largest or mpq(1), *tilt)
            layout = RelativeLayout(shape, extremes, weightings, bits)
        else:
            lost = min(math.ceil(bits_lost(shape, power, tilt[1])), 100)
            layout = AbsoluteLayout(Axis(shape, (), power), occasions, weightings, bits + lost)
        size = size_as_float(layout.size)
        require(Cost(size * 2e-5, size * 8 * len(self._rows)), "the search")
        with working_precision(64 + layout.spare_bits):
            rule = layout.build()
            log_masses = np.array([mass.log() for mass in rule.masses], float)
        factors = np.array(rule.factors, float)[list(map(weightings.index, column))]
        most = _LARGEST / max(*axis.loading, 1 / _LARGEST)
        return _FloatRule(
            np.minimum(np.array(rule.nodes, float), most), log_masses, factors.T.copy()
        )


def _by_repeats(history: History) -> list[tuple[int, list[Row]]]:
    rows = defaultdict(list)
    for row, repeats in zip(history.rows, history.repeats, strict=True):
        rows[repeats].append(row)
    return list(rows.items())


def _best_width(histories: Sequence[History]) -> int:
    """Return the size of group that makes the work least; in groups of one, rows are shared."""
    lengths = np.array([len(rows) for history in histories for _, rows in _by_repeats(history)])
    groups = {width: np.ceil(lengths / width).sum() for width in range(2, _WIDEST_GROUP + 1)}
    groups[1] = len({row for history in histories for row in history.rows})
    return min(groups, key=lambda w: groups[w] * (w * _PRODUCT_SECONDS + _LOG_SECONDS))
