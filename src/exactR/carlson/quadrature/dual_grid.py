"""The sum over the dual's grid of nodes, pruned by branch and bound (docs/proofs/carlson.md).

At a node s, with y_i = 1 / (1 + Σ_j g_ij s_j), the term is Π_j W_j Π_i y_i^b_i times the mean of
the whole powers. That mean is a coefficient T_n of Π_i (1 - y_i g_i·z)^-b_i, and Newton's
identities give it from power sums over the cells, in positive terms alone.

The boxes of nodes are bounded many at a time in NumPy, which `BranchAndBound` does not do.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...algebra.combinatorics import multinomial
from ...floats import BALLS, DOUBLE_WORDS, Arithmetic, Array
from ...floats.double_functions import QUICK_DOUBLES, exp_doubles, log_doubles
from ...floats.double_words import Doubles
from ...floats.word_functions import LOWEST_EXPONENT
from ...integrate.lattice import FUNCTION_ERRORS, Indices, floored_exp
from ...number import Cost, around, checkpoint, require, to_arb
from ...number.costs import function_seconds, number_bytes, product_seconds
from ..job import Monomial
from .request import Vector

# Lemmas 8.23 and 8.24 hold inside these limits.
LARGEST_LOG_NODE = 200  # proved
LEAST_ENTRY = mpq(1, 10**30)  # proved
LARGEST_MASS = 2**31  # proved
_BOUND_ROUNDING = 2.0**-44  # proved
MOST_PRODUCTS = 10**7  # proved
GREATEST_HEIGHT = 900  # proved
_UNDERFLOW = 1e-200  # proved

_BEAM = 12  # tuned: boxes followed to find the peak; with fewer it is missed, and less is pruned
_SAMPLE = 150  # tuned: boxes followed for an estimate; more would steady it, and slow the plan
_ENTRIES_AT_A_TIME = 2**15  # tuned: fits the cache
_MOST_ENTRIES = 2**22  # tuned: of a series at once; more take memory, and fewer take more calls
# Measured: the time of an operation for each entry and for each call, and of a logarithm.
_SECONDS = {QUICK_DOUBLES: (2e-9, 3e-6, 1.2e-8), DOUBLE_WORDS: (2.2e-8, 2e-5, 8e-8)}


class Dual(NamedTuple):
    """E Π (g·X)^-a Π (g·X)^n over the `real` and `whole` columns, for X_i ~ Gamma(b_i).

    Each column's largest entry is 1. With a moment's monomial, Σb plus the degree in X is `shape`.
    """

    b: Vector
    real: tuple[tuple[Vector, mpq], ...]
    whole: tuple[tuple[Vector, int], ...]
    shape: mpq

    @property
    def whole_degree(self) -> int:
        """The degree N of the whole powers."""
        return sum(n for _, n in self.whole)

    @property
    def sides(self) -> tuple[int, ...]:
        """The length of the series in each z_j."""
        return tuple(n + 1 for _, n in self.whole)

    @property
    def products(self) -> int:
        """The terms of all the coefficients of a product of two such series."""
        return math.prod(math.comb(side + 1, 2) for side in self.sides)

    @property
    def height(self) -> int:
        """Lemma 8.24: the scaled coefficients are at most 2 to this power."""
        total = float(sum(self.b) + 2)
        return math.ceil(total * math.log1p(self.whole_degree / total) / math.log(2)) + 1


class _Boxes(NamedTuple):
    """Boxes of nodes low <= k <= high, as [axis, box], each with ln of a bound on its sum."""

    low: Indices
    high: Indices
    log_average: Doubles  # at the lowest corner, where it is largest
    log_sum: Doubles
    weight: Doubles  # in a sample, how many boxes each stands for

    def take(self, places: Array) -> "_Boxes":
        fields: list[Array] = [field[..., places] for field in self]
        return _Boxes(*fields)


class _Tables:
    """The dual in one kind of number. A column is [cell, 1], to broadcast over nodes."""

    def __init__(self, numbers: Arithmetic, dual: Dual, s: Array, log_weights: Array) -> None:
        vector = numbers.from_rationals
        self.b = vector(dual.b)[:, None]
        self.real = [vector(column)[:, None] for column, _ in dual.real]
        self.whole = [vector(column)[:, None] for column, _ in dual.whole]
        self.counts = vector(mpq(n) for _, n in dual.whole)
        multinomials = vector(mpq(multinomial(k)) for k in np.ndindex(dual.sides))
        self.multinomials = multinomials.reshape(*dual.sides, 1, 1)
        self.zero, self.one = vector([mpq(0), mpq(1)])
        self.inverses = vector(mpq(1, n + 1) for n in range(dual.whole_degree))
        self.shrink = vector([mpq(1, 2**dual.height)])
        self.s = list(map(numbers.from_balls, s))
        self.log_weights = list(map(numbers.from_balls, log_weights))


class Grid:
    """The nodes, given for each axis as balls of ln s and of ln (W / s^a)."""

    def __init__(self, dual: Dual, axes: Sequence[tuple[Array, Array]], bits: int) -> None:
        self._dual, self._bits, self._total = dual, bits, sum(dual.b)
        self._a = np.array([float(a) for _, a in dual.real])
        self._v = [v.astype(float) for v, _ in axes]
        self._ratios = [np.maximum.accumulate(r[::-1].astype(float))[::-1] for _, r in axes]
        s = [np.exp(v) for v, _ in axes]
        pairs = zip(axes, dual.real, strict=True)
        log_weights = [ratio + v * to_arb(a) for (v, ratio), (_, a) in pairs]
        self._mass = float(self._total + 2 * dual.whole_degree + 4)
        self._tables = cache(lambda numbers: _Tables(numbers, dual, s, log_weights))

    def estimate(self, monomials: Sequence[Monomial]) -> tuple[float, Cost]:
        """Estimate the nodes and the cost of `sums`, from a sample of the boxes (Knuth 1975)."""
        leaves, _, bounded = self._search(self._guess_averages, len(monomials[0]), _SAMPLE)
        seconds = bounded * (
            self._node_seconds(QUICK_DOUBLES, [()]) + 3e-8 * (len(self._dual.b) + 20)
        )
        for numbers, share in self._by_precision(leaves):
            seconds += share.weight.sum() * self._node_seconds(numbers, monomials)
        entries = len(self._dual.b) * math.prod(self._dual.sides) * self._nodes_at_a_time
        memory = 1e7 + 200 * bounded + 4 * entries * number_bytes(self._bits)
        return float(leaves.weight.sum()), Cost(0.01 * len(self._a) + float(seconds), memory)

    def sums(self, monomials: Sequence[Monomial]) -> list[arb]:
        """Enclose the sum over the whole grid, for each of these monomials of one degree."""
        leaves, left_out, _ = self._search(self._log_averages, len(monomials[0]), None)
        totals, size = np.full(len(monomials), arb(0)), self._nodes_at_a_time
        for numbers, share in self._by_precision(leaves):
            nodes = len(share.weight)
            require(Cost(nodes * self._node_seconds(numbers, monomials)), "the dual")
            for start in range(0, nodes, size):
                checkpoint("the dual", start / nodes)
                totals += self._sums_at(numbers, share.low[:, start : start + size], monomials)
        b, count = self._dual.b, self._dual.whole_degree
        # Lemma 8.23: a moment's terms are at most Π (b_i + N) times those of R.
        return [
            total + around(left_out * to_arb(math.prod(b[i] + count for i in monomial)))
            for total, monomial in zip(totals, monomials, strict=True)
        ]

    def _search(
        self, log_averages: Callable[[Doubles], Doubles], degree: int, sample: int | None
    ) -> tuple[_Boxes, arb, float]:
        """Return the nodes that matter, a bound on the others' sum, and the boxes bounded."""
        high = np.array([len(v) - 1 for v in self._v], dtype=np.intp)[:, None]
        whole = self._bounded(0 * high, high, np.full(1, np.nan), np.ones(1), log_averages)
        best = whole
        while (best.low < best.high).any():
            best = self._halves(best, log_averages)
            best = best.take(np.argsort(-best.log_sum)[:_BEAM])
        # Many boxes are pruned, and a moment's share of them is larger than R's. The spare bits are
        # tuned: fewer risk a second pass, and more add nodes.
        per_degree = 1 + int(self._dual.whole_degree / min(self._dual.b)).bit_length()
        spare_bits = 2 * len(high) + degree * per_degree
        threshold = best.log_sum.max() - (self._bits + spare_bits) * math.log(2)
        boxes, left_out, bounded, random = whole, arb(0), 0.0, np.random.default_rng(0)
        while (boxes.low < boxes.high).any():
            if sample and len(boxes.weight) > sample:
                chance = boxes.weight / boxes.weight.sum()
                kept = boxes.take(random.choice(len(chance), sample, p=chance))
                boxes = kept._replace(weight=np.full(sample, boxes.weight.sum() / sample))
            bounded += float(boxes.weight @ (boxes.low < boxes.high).any(axis=0))
            require(Cost(0, 400.0 * len(boxes.weight)), "the dual")
            boxes = self._halves(boxes, log_averages)
            is_small = boxes.log_sum < threshold
            # Lemma 8.23: each pruned box adds its bound to the error.
            pruned = exp_doubles(np.maximum(boxes.log_sum[is_small] - threshold, -600)).sum()
            left_out += arb(pruned) * arb(threshold).exp()
            boxes = boxes.take(~is_small)
        return boxes, left_out, bounded

    def _halves(self, boxes: _Boxes, log_averages: Callable[[Doubles], Doubles]) -> _Boxes:
        """Halve each box of several nodes across its longest side."""
        is_single = (boxes.low == boxes.high).all(axis=0)
        low, high, log_average, _, weight = boxes.take(~is_single)
        is_cut = np.arange(len(low))[:, None] == (high - low).argmax(axis=0)
        middle = (low + high) // 2
        halves = self._bounded(
            np.hstack([low, np.where(is_cut, middle + 1, low)]),
            np.hstack([np.where(is_cut, middle, high), high]),
            np.append(log_average, np.full(len(weight), np.nan)),
            np.tile(weight, 2),
            log_averages,
        )
        pairs = zip(boxes.take(is_single), halves, strict=True)
        return _Boxes(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def _bounded(
        self,
        low: Indices,
        high: Indices,
        log_average: Doubles,
        weight: Doubles,
        log_averages: Callable[[Doubles], Doubles],
    ) -> _Boxes:
        """Bound each box's sum. `log_average` is NaN where it is still to be found."""
        tables, size = self._tables(QUICK_DOUBLES), self._nodes_at_a_time
        for places in _slices(np.flatnonzero(np.isnan(log_average)), size):
            s = _at(tables.s, low[:, places])
            log_average[places] = log_averages(1 / self._forms(QUICK_DOUBLES, s))
        log_sum = log_average + _BOUND_ROUNDING * self._mass * (len(tables.b) + 2**14)
        g, b = np.reshape(tables.real, (len(low), len(tables.b))), tables.b[:, 0]
        for places in _slices(np.arange(len(weight)), max(_ENTRIES_AT_A_TIME // len(b), 1)):
            first, last = _at(self._v, low[:, places]), _at(self._v, high[:, places])
            centre = (first + last) / 2
            s = exp_doubles(centre)
            forms = 1 + g.T @ s
            # Lemma 8.23: Σ b_i ln y_i lies below its tangent plane in ln s.
            slopes = self._a[:, None] - s * ((g * b) @ (1 / forms))
            nodes = log_doubles((high[:, places] - low[:, places] + 1).astype(float))
            rise = np.abs(slopes) * (last - first) / 2 + nodes + _at(self._ratios, low[:, places])
            log_sum[places] += self._a @ centre - b @ log_doubles(forms) + rise.sum(axis=0)
        return _Boxes(low, high, log_average, log_sum, weight)

    def _log_averages(self, y: Doubles) -> Doubles:
        _, T, log_scale = self._series(QUICK_DOUBLES, y)
        last = T.reshape(-1, y.shape[1])[-1] * self._tables(QUICK_DOUBLES).shrink
        return np.asarray(log_doubles(last + _UNDERFLOW) + log_scale)

    def _guess_averages(self, y: Doubles) -> Doubles:
        """Put each form's mean for the form."""
        tables = self._tables(QUICK_DOUBLES)
        means = np.reshape(tables.whole, (-1, len(y))) @ (tables.b * y)
        return np.asarray(tables.counts @ np.log(means))

    def _by_precision(self, leaves: _Boxes) -> Iterator[tuple[Arithmetic, _Boxes]]:
        """Give each kind of float the smallest terms, until their rounding would show."""
        leaves = leaves.take(np.argsort(leaves.log_sum))
        shares = np.cumsum(np.exp(leaves.log_sum - leaves.log_sum[-1]) * leaves.weight)
        done = 0
        for floats in _SECONDS:
            allowed = (
                shares[-1] * 2.0 ** -min(self._bits, 2000) / self._rounding(floats, leaves.low)
            )
            end = max(int(np.searchsorted(shares, allowed)), done)
            yield floats, leaves.take(slice(done, end))
            done = end
        yield BALLS, leaves.take(slice(done, None))

    def _rounding(self, floats: Arithmetic, nodes: Indices) -> float:
        """Bound the relative error of `_sums_at` in these floats."""
        dual, tables = self._dual, self._tables(QUICK_DOUBLES)
        least = min((g[g > 0].min() for g in tables.whole), default=1)
        s, log_weights = _at(tables.s, nodes), _at(tables.log_weights, nodes)
        # Lemma 8.24: ρ = 2 (M (2λ + C V ε) + C Z ε).
        V = 2 + math.log((1 + s.sum(axis=0).max()) * self._mass / least)
        C = len(dual.real) + (len(dual.b) * math.prod(dual.sides)).bit_length() + 26
        roundings = C * (self._mass * V + np.abs(log_weights).sum(axis=0).max())
        return float(4 * self._mass * FUNCTION_ERRORS[floats] + 2 * roundings * 2.0**-floats.bits)

    def _sums_at(self, numbers: Arithmetic, nodes: Indices, monomials: Sequence[Monomial]) -> Array:
        tables = self._tables(numbers)
        forms = self._forms(numbers, _at(tables.s, nodes))
        y = numbers.reciprocal(forms)
        powers, T, log_scale = self._series(numbers, y)
        log_product = -numbers.total(numbers.times(numbers.log(forms), tables.b))
        exponent = reduce(numbers.plus, [log_product, log_scale, *_at(tables.log_weights, nodes)])
        shift = 0.0 if numbers is BALLS else float(exponent.real.max())
        lowered = numbers.plus(exponent, np.array([-shift], dtype=numbers.dtype))
        T = numbers.times(numbers.times(T, tables.shrink), floored_exp(numbers, lowered))
        if monomials[0]:
            raising = numbers.times(numbers.times(powers, tables.multinomials), y)
            totals = _raised_sums(numbers, raising, T, monomials)
        else:
            totals = numbers.total(T.reshape(-1, 1, y.shape[1])[-1], 1)
        if numbers is BALLS:
            return totals
        # Lemma 8.24: the floats err by a relative ρ, and by e^-350 for each node.
        factor = 1 + around(arb(self._rounding(numbers, nodes)))
        underflow = around(arb(LOWEST_EXPONENT + 50).exp() * nodes.shape[1])
        balls = np.array([arb(total.real) + total.imag for total in totals.tolist()])
        return (balls * factor + underflow) * arb(shift).exp()

    def _forms(self, numbers: Arithmetic, s: Array) -> Array:
        """Return 1 + Σ_j g_ij s_j, as [cell, node]."""
        tables = self._tables(numbers)
        ones = np.broadcast_to(tables.one, (len(tables.b), s.shape[1]))
        return reduce(numbers.plus, map(numbers.times, tables.real, s), ones)

    def _series(self, numbers: Arithmetic, y: Array) -> tuple[Array, Array, Array]:
        """Return b_i γ_i^k as [k, cell, node], T_k as [k, 1, node], and ln Π z^-n for each node."""
        dual, tables, times = self._dual, self._tables(numbers), numbers.times
        entries, log_scale = [], np.full(y.shape[1], tables.zero)
        for j, (_, n) in enumerate(dual.whole):
            product = times(tables.whole[j], y)
            largest = numbers.to_doubles(product).max(axis=0)
            # Lemma 8.24: with each z_j at this size, no coefficient overflows.
            z = n / float(self._total + 2 + dual.whole_degree) / largest
            z = np.frompyfunc(arb, 1, 1)(z) if numbers is BALLS else z.astype(y.dtype)
            entries.append(times(product, z))
            log_scale = numbers.plus(log_scale, -times(numbers.log(z), tables.counts[j : j + 1]))

        # Lemma 8.22: |k| T_k = Σ_m P_m T_(k-m), where P_m sums b_i γ_i^m |m|! / m! over the cells.
        powers = np.empty((*dual.sides, *y.shape), dtype=y.dtype)
        P, T = (np.full((*dual.sides, 1, y.shape[1]), tables.zero) for _ in range(2))
        origin, *indices = np.ndindex(dual.sides)
        powers[origin], T[origin] = tables.b, tables.one
        for k in indices:
            j = next(j for j, n in enumerate(k) if n)
            powers[k] = times(powers[(*k[:j], k[j] - 1, *k[j + 1 :])], entries[j])
            P[k] = times(numbers.total(powers[k]), tables.multinomials[k])
            T[k] = times(_coefficient(numbers, P, T, k), tables.inverses[[sum(k) - 1]])
        return powers, T, log_scale

    @property
    def _nodes_at_a_time(self) -> int:
        most = _MOST_ENTRIES // (len(self._dual.b) * math.prod(self._dual.sides))
        return max(min(_ENTRIES_AT_A_TIME // len(self._dual.b), most), 1)

    def _node_seconds(self, numbers: Arithmetic, monomials: Sequence[Monomial]) -> float:
        dual, precision = self._dual, self._bits + 64
        in_balls = 2 * product_seconds(precision), 2e-6, function_seconds(precision) / 2
        entry, call, log = _SECONDS.get(numbers, in_balls)
        cells, terms, degree = len(dual.b), math.prod(dual.sides), len(monomials[0])
        operations = 2 * cells * (len(dual.real) + len(dual.whole) + terms + 1)
        operations += 2 * dual.products * (1 + cells if degree == 2 else 1)
        operations += 2 * terms * (len(monomials) + cells) if degree else 0
        calls = (terms + 2) * (6 + cells.bit_length() + terms.bit_length())
        return cells * log + operations * entry + calls * call / self._nodes_at_a_time


def _raised_sums(
    numbers: Arithmetic, raising: Array, T: Array, monomials: Sequence[Monomial]
) -> Array:
    """Sum over the nodes the last coefficient of T, times each monomial's cells' raising series."""
    sides, cells = raising.shape[:-2], np.transpose(monomials)
    if len(cells) == 2:
        once = [_coefficient(numbers, raising, T, k) for k in np.ndindex(sides)]
        T = np.reshape(once, raising.shape)
    # With a row for each cell, and one series reversed, each sum is an inner product of two rows.
    first, second = (
        np.moveaxis(series, -2, 0).reshape(series.shape[-2], -1)
        for series in (T, np.flip(raising, tuple(range(len(sides)))))
    )
    rows = cells[0] if len(cells) == 2 else np.zeros_like(cells[0])
    blocks = _slices(np.arange(len(rows)), max(_ENTRIES_AT_A_TIME // first.shape[1], 1))
    products = (numbers.times(first[rows[k]], second[cells[-1][k]]) for k in blocks)
    return np.concatenate([numbers.total(block, 1) for block in products])


def _coefficient(numbers: Arithmetic, first: Array, second: Array, k: tuple[int, ...]) -> Array:
    """Return the coefficient of z^k in the product of two series, whose first axes are z's."""
    up, down = tuple(slice(n + 1) for n in k), tuple(slice(n, None, -1) for n in k)
    terms = numbers.times(first[up], second[down])
    return numbers.total(terms.reshape(-1, *terms.shape[-2:]))


def _at(tables: Sequence[Array], nodes: Indices) -> Array:
    """Look up each axis's table at the nodes, as [axis, node]."""
    return np.reshape([table[k] for table, k in zip(tables, nodes, strict=True)], nodes.shape)


def _slices(places: Indices, size: int) -> Iterator[Indices]:
    for start in range(0, len(places), size):
        checkpoint("the dual")
        yield places[start : start + size]
