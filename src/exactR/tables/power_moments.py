"""The integrals J_K = ∫ τ^K w dv over v = ln τ, for K from S to N (docs/proofs/tables.md).

Each power has a peak and a width of its own. So the powers are cut into runs, and each run has its
own trapezoid sum. A rough pass encloses every run with a few nodes; only those that matter to a
polynomial are then summed in full. The cells, the rows and the columns share all of this.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..integrate.power_product import TAIL_RATIO, PowerProduct
from ..integrate.trapezoid import Rule, geometric_tail, outward_sum, power_product_rule
from ..number import around, checkpoint, to_arb, to_mpq, working_precision
from .scaled_floats import Integers, ball_exponents

_ROUGH_BITS = 2  # tuned: enough to tell which runs matter, with the fewest nodes
_RUN_WIDTH = 6  # tuned: a run spans this many standard deviations of the power, given τ
_LOG_TAUS = np.arange(-80, 161) / 4  # tuned: where a peak is looked for

Node = tuple[arb, arb]  # τ, and its weight in a sum


class Weights:
    """w = τ^(ν/2) / ((1 + τ)^ν Π_s (τ)_(n_s)) for areas of sizes n_s, at one precision.

    It keeps its values. Given the weights of nearly the same areas, it starts from theirs, since
    leaving an area out or adding one changes a single factor.
    """

    def __init__(self, totals: Sequence[int], nu: mpq, near: "Weights | None" = None) -> None:
        self.totals = Counter(n for n in totals if n)
        self.nu = nu
        self.lowest, self.highest = self.totals.total(), sum(totals)  # S and N
        self._near = near
        self._changes = self.totals.copy()
        self._changes.subtract(near.totals if near else {})
        self._known: dict[object, tuple[arb, arb]] = {}

    def at_node(self, v: arb) -> tuple[arb, arb]:
        """Return τ = e^v and w there, for an exact v."""
        key = v.man_exp()
        if key not in self._known:
            with working_precision(_precision_at(v)):
                tau, weight = self._near.at_node(v) if self._near else (v.exp(), self._prior(v))
                self._known[key] = tau, weight / _rising_product(tau, self._changes)
        return self._known[key]

    def at(self, tau: arb) -> arb:
        """Return w at any ball."""
        v = tau.log()
        with working_precision(_precision_at(v)):
            return self._prior(v) / _rising_product(tau, self.totals)

    def prior_constant(self) -> arb:
        """Return 1 / B(ν/2, ν/2)."""
        constant = GammaProduct()
        constant.times_beta([self.nu / 2] * 2, -1)
        return constant.ball()

    def _prior(self, v: arb) -> arb:
        return (2 * (v / 2).cosh()) ** -to_arb(self.nu)


def _precision_at(v: arb) -> int:
    """Add the bits of τ, which a long rising factorial loses as a ratio of Gamma functions."""
    return int(ctx.prec + 1.5 * max(float(v), 0))


def _rising_product(tau: arb, powers: Mapping[int, int]) -> arb:
    """Return Π (τ)_n^powers[n]."""
    product, rising, length = arb(1), arb(1), 0
    for n in sorted(filter(powers.get, powers)):
        rising *= (tau + length).rising(n - length)
        product *= rising if powers[n] == 1 else rising ** powers[n]
        length = n
    return product


class PowerMoments:
    """The J_K at one precision, each with a further factor τ^shift, for |shift| < ν/2."""

    def __init__(self, weights: Weights, shift: mpq | int = 0) -> None:
        self.weights = weights
        self._shift = mpq(shift)
        self._held: dict[tuple[Any, range, int], Any] = {}
        self._rules: dict[tuple[int, int], Rule] = {}
        sizes = np.bincount(list(weights.totals.elements()), minlength=2)
        self._longer = weights.lowest - np.cumsum(sizes)  # Q = Π_j (τ + j)^longer[j]
        self.runs = list(self._runs())

    def mean(self, form: Any, first: int, coefficients: Any, bits: int) -> arb:
        """Return the prior mean of P(τ) / Π_s (τ)_(n_s), where P starts at the power `first`.

        P's coefficients are held in a `Form`.
        """
        rough = self._rough_exponents[first - self.weights.lowest :][: len(coefficients)]
        sizes = form.exponents(coefficients) + rough
        matter = np.flatnonzero(sizes >= sizes.max() - bits - len(sizes).bit_length() - 8)
        low, high = int(matter[0]), int(matter[-1]) + 1
        runs = [run for run in self.runs if run.stop > first + low and run.start < first + high]
        asked = form.bits_of_balls(bits)
        for done, run in enumerate(runs):
            if (form, run, asked) not in self._held:
                checkpoint("the integral over τ", done / len(runs))
                self._held[form, run, asked] = form.of_balls(self.of(run, asked))
        moments = form.joined([self._held[form, run, asked] for run in runs])
        total: arb = form.inner(
            coefficients[low:high], moments[first + low - runs[0].start :][: high - low]
        )
        # Lemma 16.1: the mean is Σ p_K J_K / B(ν/2, ν/2), and each term is below 2^size.
        for rest in filter(len, (sizes[:low], sizes[high:])):
            total += around(arb((len(rest), int(rest.max()))))
        return total * self.weights.prior_constant()

    def of(self, run: range, bits: int) -> list[arb]:
        """Return J_K for each K of a run."""
        rule = self._rule(run, bits)
        peak = np.interp((run.start + run[-1]) / 2, self._peak_powers, _LOG_TAUS)
        low, high = (int(to_mpq(tail.tail_edge()) // to_mpq(rule.step)) for tail in self._tails)
        centre = min(max(round(peak / float(rule.step)), low + 2), -high - 2)
        left, left_tails = self._walk(run, rule.step, range(centre, low, -1), bits)
        right, right_tails = self._walk(run, rule.step, range(centre + 1, -high), bits)
        sums, factor = _power_sums(left + right, run), rule.integral(arb(1))
        for tails in filter(None, (left_tails, right_tails)):
            sums = [middle + tail for middle, tail in zip(sums, tails, strict=True)]
        return [total * factor for total in sums]

    def _runs(self) -> Iterator[range]:
        low, lowest, highest = self.weights.lowest, self.weights.lowest, self.weights.highest
        while low <= highest:
            length = 1 + int(_RUN_WIDTH * math.sqrt(min(low - lowest, highest - low)))
            yield range(low, min(low + length, highest + 1))
            low += length

    def _rule(self, run: range, bits: int) -> Rule:
        # Lemma 16.2: K = cos(a)^-M, with M = min(N - K₀, K₁ - S) + ν/2 + |shift| or more.
        room = min(self.weights.highest - run.start, run[-1] - self.weights.lowest)
        least = room + self.weights.nu / 2 + abs(self._shift)
        mass = 1 << max(int(least), bits // 4).bit_length()  # rounded up, so that runs share nodes
        if (mass, bits) not in self._rules:
            step, error = power_product_rule(mass, bits)  # its strip is twice as wide as ours
            self._rules[mass, bits] = Rule(step / 2, error)
        return self._rules[mass, bits]

    def _walk(self, run: range, step: arb, nodes: range, bits: int) -> tuple[list[Node], list[arb]]:
        """Return the nodes that matter on one side, and the closed tails if they reach the edge."""
        power = run[-1] if nodes.step > 0 else run.start  # its terms fall the most slowly
        kept: list[Node] = []
        tolerance, last = arb((1, -bits - 2)), arb(0)

        def term(k: int) -> arb:
            nonlocal last
            tau, weight = self._node(k * step)
            kept.append((tau, weight))
            last = tau**power * weight
            return last

        def relative_tail(_: int, total: arb) -> arb | None:
            if len(kept) < 2 or last > total * tolerance:
                return None
            # Lemma 16.3: ln w is concave, so beyond here it falls faster than it just did.
            fall = (kept[-2][1] / kept[-1][1]).log() / step
            rest = geometric_tail(arb(1), fall - nodes.step * power, step)
            return None if rest is None or rest * last > total * tolerance else rest

        _, rest = outward_sum(nodes, term, relative_tail, "the integral over τ")
        if rest is None:
            return kept, self._closed_tails(run, step, nodes, bits)
        tau, weight = kept.pop()
        return [*kept, (tau, weight * (1 + around(rest)))], []

    def _node(self, v: arb) -> Node:
        tau, weight = self.weights.at_node(v)
        return tau, weight * tau ** to_arb(self._shift) if self._shift else weight

    def _closed_tails(self, run: range, step: arb, nodes: range, bits: int) -> list[arb]:
        """Sum the nodes from the edge outwards, for each power."""
        terms = 3 + int(bits / math.log2(TAIL_RATIO))
        lowest, highest = self.weights.lowest, self.weights.highest
        # Lemma 16.3: τ^K w is a product of powers in τ, and in 1/τ.
        if nodes.step > 0:
            raised = range(highest - run[-1], highest - run.start + 1)
            return self._tails[1].tail_sums(-nodes.stop * step, step, terms, raised)[::-1]
        raised = range(run.start - lowest, run.stop - lowest)
        scale = math.prod(arb(n).gamma() ** areas for n, areas in self.weights.totals.items())
        sums = self._tails[0].tail_sums(nodes.stop * step, step, terms, raised)
        return [total / scale for total in sums]

    @cached_property
    def _rough_exponents(self) -> Integers:
        """For each K, an e with J_K < 2^e."""
        return np.concatenate([ball_exponents(self.of(run, _ROUGH_BITS)) for run in self.runs])

    @cached_property
    def _tails(self) -> tuple[PowerProduct, PowerProduct]:
        """The integrand of J_S in τ, short of a constant, and that of J_N in 1/τ."""
        nu = self.weights.nu
        roots = [(arb(1), -nu), *((arb(j), -mpq(int(m))) for j, m in enumerate(self._longer) if j)]
        return (
            PowerProduct(nu / 2 + self._shift, [(1 / j, c) for j, c in roots if c]),
            PowerProduct(nu / 2 - self._shift, [(j, c) for j, c in roots if c]),
        )

    @cached_property
    def _peak_powers(self) -> list[float]:
        """For each of `_LOG_TAUS`, the power of τ whose integrand has its peak there."""
        roots, half = np.arange(len(self._longer)), float(self.weights.nu) / 2
        return [
            (self._longer / (1 + roots * math.exp(-v))).sum()
            + half * math.tanh(v / 2)
            - float(self._shift)
            for v in _LOG_TAUS
        ]


def _power_sums(nodes: list[Node], run: range) -> list[arb]:
    """Return Σ weight τ^K for each K, as one product of matrices, with K = start + a·width + b."""
    width = math.isqrt(len(run) - 1) + 1
    height = -(-len(run) // width)
    short = [list(accumulate(repeat(tau, width), mul, initial=arb(1))) for tau, _ in nodes]
    long = [
        list(accumulate(repeat(powers.pop(), height - 1), mul, initial=weight * tau**run.start))
        for (tau, weight), powers in zip(nodes, short, strict=True)
    ]
    sums: list[arb] = (arb_mat(long).transpose() * arb_mat(short)).entries()
    return sums[: len(run)]
