"""Weighted means of many households' likelihoods at once, in floats. Nothing is proved here."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import imul
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...floats import Array
from ...number import Cost, require, working_precision
from ...number.resources import size_as_float
from ..data.history import History, Row
from ..marginal.gamma_rule import GammaLayout
from ..marginal.pieces import Extremes
from ..marginal.plain_rule import PlainLayout, bits_lost
from ..marginal.weightings import Entry, Weighting
from ..priors.latent import Axis, Component

Meaning = tuple[Entry, tuple[int, ...]]  # weightings w, and the attributes of a derivative D

# Every constant here is tuned.
LARGEST = 1e100  # a larger coefficient does the same, and its square could overflow
_ENTRIES_AT_A_TIME = 2**14
_WIDEST_GROUP = 16
_PRODUCT_SECONDS, _LOG_SECONDS = 2.5e-9, 1e-8


class _Rule(NamedTuple):
    nodes: Array
    log_masses: Array
    factors: Array  # a row for each node, and a column for each entry


class Batch:
    """Histories of about one length, with each attribute in `units`.

    A logarithm costs as much as several products. So rows that few histories share are multiplied
    in groups first; short groups are filled up with rows of zeros.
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
        self,
        component: Component,
        wanted: Sequence[Meaning],
        bits: int,
        report: Callable[[float], None],
    ) -> tuple[Array, dict[Meaning, Array]]:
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
            terms, slopes = np.exp(logs, out=logs), dict[tuple[int, ...], Array]()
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

    def _rule(self, axis: Axis, column: Sequence[Weighting], bits: int) -> _Rule:
        x, tilts = self._rows @ axis.loading, self._tilts @ axis.loading
        lengths = (self._by_row @ x).max(), x.max(), tilts.min(), tilts.max()
        total, largest, *tilt = (mpq(min(length, LARGEST)) for length in lengths)
        occasions, weightings = int((self._by_row @ (x > 0)).max()), sorted(set(column))
        shape, power = mpq(axis.shape), mpq(axis.power)
        layout: GammaLayout | PlainLayout
        if power == 1:
            extremes = Extremes(occasions, total, largest or mpq(1), *tilt)
            layout = GammaLayout(shape, extremes, weightings, bits)
        else:
            lost = min(math.ceil(bits_lost(shape, power, tilt[1])), 100)
            layout = PlainLayout(Axis(shape, (), power), occasions, weightings, bits + lost)
        size = size_as_float(layout.size)
        require(Cost(size * 2e-5, size * 8 * len(self._rows)), "the search")
        with working_precision(64 + layout.spare_bits):
            rule = layout.build()
            log_masses = np.array([mass.log() for mass in rule.masses], float)
        factors = np.array(rule.factors, float)[list(map(weightings.index, column))]
        most = LARGEST / max(*axis.loading, 1 / LARGEST)
        return _Rule(np.minimum(np.array(rule.nodes, float), most), log_masses, factors.T.copy())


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
