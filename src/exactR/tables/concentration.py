"""The mean of P(τ) / Π_s (τ)_(n_s) under the symmetric F prior (docs/proofs/tables.md).

In v = ln τ each power of τ gives a log-concave integrand, with a peak and a width of its own.
So P is cut into runs of neighbouring powers, and each run has its own trapezoid sum. A rough
pass encloses every run with a few nodes; only those that matter are then summed in full.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, ctx
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..integrate.trapezoid import Rule, geometric_tail, power_product_rule, sum_outward
from ..number import checkpoint, to_arb, working_precision
from .numerator import Polynomial

_ROUGH_BITS = 2
_RUN_WIDTH = 6  # a run spans this many standard deviations of the power, given τ
_HEAVY_NU = 2  # up to this ν, the prior's own tails are too long to walk
_LOG_TAUS = np.arange(-80, 161) / 4


class _Run(NamedTuple):
    """τ^lowest times a polynomial, whose last term is in τ^highest."""

    lowest: int
    highest: int
    polynomial: arb_poly


class Weights:
    """The weight w = τ^(ν/2) / ((1 + τ)^ν Π_s (τ)_(n_s)) of all the areas, at one precision.

    It keeps its values, since leaving an area out or adding one changes a single factor.
    """

    def __init__(self, totals: Sequence[int], nu: mpq) -> None:
        self.totals = Counter(n for n in totals if n)
        self.nu = nu
        self._known: dict[object, tuple[arb, arb]] = {}

    def at(self, v: arb) -> tuple[arb, arb]:
        """Return τ = e^v and w there, for an exact v."""
        key = v.man_exp()
        if key not in self._known:
            with _precision_for(v):
                tau, prior = v.exp(), (2 * (v / 2).cosh()) ** to_arb(self.nu)
                self._known[key] = tau, 1 / (prior * _rising_product(tau, self.totals))
        return self._known[key]


class _Grid:
    """The nodes v = kh of one rule. `changes` counts the areas, by size, that `weights` lacks."""

    def __init__(self, rule: Rule, weights: Weights, changes: dict[int, int]) -> None:
        self.rule = rule
        self._weights = weights
        self._changes = changes
        self._nodes: dict[int, tuple[arb, arb]] = {}

    def node(self, k: int) -> tuple[arb, arb]:
        """Return τ and the weight."""
        if k not in self._nodes:
            v = self.rule.step * k
            tau, weight = self._weights.at(v)
            with _precision_for(v):
                self._nodes[k] = tau, weight / _rising_product(tau, self._changes)
        return self._nodes[k]

    def term(self, run: _Run, k: int) -> arb:
        """Return the run's integrand at a node."""
        tau, weight = self.node(k)
        return run.polynomial(tau) * tau**run.lowest * weight

    def tail(self, run: _Run, k: int, direction: int, term: arb) -> arb | None:
        """Bound the terms beyond node k: ln w is concave, so it falls faster than it just did."""
        step = self.rule.step
        fall = (self.node(k - direction)[1] / self.node(k)[1]).log() / step
        return geometric_tail(term, fall - (run.highest if direction > 0 else -run.lowest), step)


class Concentration:
    """Integrates polynomials against the prior on τ, over the rising factorials of `totals`.

    It starts from the `weights` of nearly the same areas. Some total must be above 1.
    """

    def __init__(self, totals: Sequence[int], weights: Weights) -> None:
        self._totals = Counter(n for n in totals if n)
        self._weights = weights
        self._changes = {
            n: change
            for n in self._totals | weights.totals
            if (change := self._totals[n] - weights.totals[n])
        }
        self._nu = nu = weights.nu
        self._lowest, self._highest = sum(n > 0 for n in totals), sum(totals)
        self._grids: dict[tuple[int, int], _Grid] = {}
        self._peak_powers = _peak_powers(totals, float(nu))
        self._constant = GammaProduct()
        self._constant.times_beta([nu / 2, nu / 2], -1)

    def mean(self, numerator: Polynomial, bits: int) -> arb:
        """Return a ball around the prior mean of P(τ) / Π_s (τ)_(n_s)."""
        runs = list(self._runs(numerator))
        parts = [self._integral(run, _ROUGH_BITS) for run in runs]
        negligible = sum(parts, arb(0)).mid() * arb((1, -bits - 2)) / len(runs)
        wanted = [i for i, part in enumerate(parts) if not part.rad() < negligible]
        for done, i in enumerate(wanted):
            checkpoint("the integral over τ", done / len(wanted))
            parts[i] = self._integral(runs[i], bits)
        return sum(parts, arb(0)) * self._constant.ball()

    def _runs(self, numerator: Polynomial) -> Iterator[_Run]:
        first, coefficients = numerator
        low, last = first, first + len(coefficients) - 1
        while low <= last:
            room = min(low - self._lowest, self._highest - low)
            high = min(low + int(_RUN_WIDTH * math.sqrt(room)), last)
            if low < high == self._highest:  # the two end powers have tails of their own
                high -= 1
            yield _Run(low, high, arb_poly(coefficients[low - first : high - first + 1]))
            low = high + 1

    def _integral(self, run: _Run, bits: int) -> arb:
        grid = self._grid(run, bits)
        end = (run.lowest == self._highest) - (run.highest == self._lowest)
        if end and self._nu <= _HEAVY_NU:
            return grid.rule.integral(self._sum_by_parts(grid, run, end, bits))
        centre = self._peak(grid, (run.lowest + run.highest) / 2)
        total = sum_outward(
            lambda k: grid.term(run, centre + k),
            lambda k, direction, term: grid.tail(run, centre + k, direction, term),
            bits,
        )
        return grid.rule.integral(total)

    def _sum_by_parts(self, grid: _Grid, run: _Run, end: int, bits: int) -> arb:
        """Sum an end power, whose terms approach a geometric sequence, through its differences."""
        term = partial(grid.term, run)
        decay = to_arb(self._nu) / 2 * grid.rule.step
        ratio, limit = (-decay).exp(), run.polynomial[0]
        if end < 0:
            limit /= math.prod(arb(n).gamma() ** areas for n, areas in self._totals.items())
        centre = self._peak(grid, run.lowest - end / 2)

        def tail(k: int, direction: int, _: arb) -> arb | None:
            node = centre + k
            if direction == end:
                return _gap_to_limit(term(node), limit * (-decay * end * node).exp())
            return grid.tail(run, node, direction, term(node))

        total = sum_outward(lambda k: term(centre + k) - ratio * term(centre + k - end), tail, bits)
        return total / -(-decay).expm1()

    def _grid(self, run: _Run, bits: int) -> _Grid:
        room = min(run.highest - self._lowest, self._highest - run.lowest)
        mass = 1 << int(room + self._nu / 2).bit_length()  # rounded up, so that runs share nodes
        if (mass, bits) not in self._grids:
            # Here K = cos(a)^-mass: the kernel's bound, in a strip of half the width.
            step, error = power_product_rule(mass, bits)
            self._grids[mass, bits] = _Grid(Rule(step / 2, error), self._weights, self._changes)
        return self._grids[mass, bits]

    def _peak(self, grid: _Grid, power: float) -> int:
        """Return a node near the peak of τ^power w."""
        return round(float(np.interp(power, self._peak_powers, _LOG_TAUS)) / float(grid.rule.step))


def _precision_for(v: arb) -> AbstractContextManager[None]:
    """Add the bits of τ, which a long rising factorial loses as a ratio of Gamma functions."""
    return working_precision(ctx.prec + int(1.5 * max(float(v), 0)))


def _rising_product(tau: arb, powers: dict[int, int]) -> arb:
    """Return Π (τ)_n^powers[n]."""
    product, rising, length = arb(1), arb(1), 0
    for n, power in sorted(powers.items()):
        rising *= (tau + length).rising(n - length)
        product *= rising if power == 1 else rising**power
        length = n
    return product


def _gap_to_limit(term: arb, limit: arb) -> arb:
    """Bound the differences that remain: they add up to the rise that is left."""
    return limit - term


def _peak_powers(totals: Sequence[int], nu: float) -> list[float]:
    """Return, for each of `_LOG_TAUS`, the power of τ whose integrand has its peak there."""
    longer = len(totals) - np.cumsum(np.bincount(totals))
    roots = np.arange(len(longer))
    return [
        float((longer / (1 + roots * math.exp(-v))).sum()) + nu / 2 * math.tanh(v / 2)
        for v in _LOG_TAUS
    ]
