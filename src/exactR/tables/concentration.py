"""The posterior of the concentration τ in the pooled model, with its tails by Gauss's rule."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np
from flint import acb, arb, arb_poly
from gmpy2 import mpq

from ..files.sheets import Sheet, Tabular
from ..integrate.adaptive_gauss import UNKNOWN, AdaptiveGauss, Balls, CellIntegrand
from ..integrate.inversion import tail_quantile
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    around,
    certify,
    checkpoint,
    enclose,
    to_arb,
)
from ..number.arrays import broadcast
from ..number.costs import slowdown
from ..number.inputs import non_negative, positive, probability, rational, show
from ..number.rationals import log_size
from ..number.resources import size_as_float
from ..number.types import Number
from .counts import row_totals
from .hierarchy import Hierarchy, node_products, numerator_cost
from .positive_product import BALL_LISTS
from .power_moments import Weights

_ACCOUNT = Account("quadrature", "Gauss rules and tails in ln τ (docs/proofs/tables.md)")
_TAILS_PER_QUANTILE = 3  # tuned: about what a search takes, for the estimate of its cost
_WIDEST = 2.0  # tuned: a wider panel has no good ellipse in the strip |Im v| < π of Lemma 16.5
_SPARE_BITS = 10  # tuned: what a tail may lose when it starts from one that is known


class Concentration(Tabular):
    """The posterior of τ, from `Pooled.concentration`. A large τ makes the areas alike."""

    def __init__(self, model: Hierarchy) -> None:
        self._model = model

    def moment(self, k: Number) -> Certified:
        """Return the mean of τ^k.

        Parameters
        ----------
        k
            Any number. Data never rule out a huge τ, so the mean is infinite from k = ν/2 on;
            k must also be above -ν/2.
        """
        power, limit = rational(k, "k"), self._model.workspace.nu / 2
        if not abs(power) < limit:
            raise InputError(
                f"k must lie strictly between ±ν/2 = ±{show(limit)}, since the mean of τ^k is "
                f"infinite from ν/2 on; it is {show(power)}. Ask for a quantile."
            )
        return self._model.concentration_moment(power) if power else Certified(1)

    @broadcast("x")
    def density(self, x: Number) -> Certified:
        """Return the density of τ.

        Parameters
        ----------
        x
            A positive number, or an array of them.
        """
        ball = partial(_density, self._model, positive(x, "x"))
        return certify("the density of τ", _ACCOUNT, ball=ball, within=(0, None))

    @broadcast("x")
    def cdf(self, x: Number) -> Certified:
        """Return P(τ <= x).

        Parameters
        ----------
        x
            A number that is not negative, or an array of them.
        """
        end = non_negative(x, "x")
        ball = partial(_cdf, self._model, end)
        return certify("the cdf of τ", _ACCOUNT, ball=ball, within=(0, 1)) if end else Certified(0)

    @broadcast("p")
    def quantile(self, p: Number) -> Certified:
        """Return the x with P(τ <= x) = p.

        Parameters
        ----------
        p
            A probability below 1, or an array of them.
        """
        level = probability(p, "p")
        if level == 1:
            raise InputError("p must be below 1, since τ has no upper limit")
        ball = partial(_quantile, self._model, level)
        return certify("the quantile of τ", _ACCOUNT, ball=ball) if level else Certified(0)

    def _title(self) -> str:
        return f"The posterior of τ for the {self._model.name}"

    def _sheet(self) -> Sheet:
        levels = ("0.025", "0.5", "0.975")
        return Sheet(["p", "quantile"], [[float(p), self.quantile(p)] for p in levels])


class LogConcentration(CellIntegrand):
    """The density g of v = ln τ and its tails, at the working precision."""

    def __init__(self, model: Hierarchy, bits: int) -> None:
        numerators = model.workspace.numerators(BALL_LISTS)
        self._first, coefficients = numerators.polynomial(model.counts, model.k, model.counts)
        self._polynomial = arb_poly(coefficients)
        self._weights = Weights(row_totals(model.counts), model.workspace.nu)
        self._constant = self._weights.prior_constant() / enclose(model.evidence, bits)
        self._mass = to_arb(self._weights.highest + self._weights.nu)
        self._known: dict[bool, list[tuple[arb, arb]]] = {False: [], True: []}

    def density(self, v: arb) -> arb:
        """Return g(v)."""
        tau = v.exp()
        return self._polynomial(tau) * tau**self._first * self._weights.at(tau) * self._constant

    @cached_property
    def peak(self) -> arb:
        """A point near the highest of g. No proof rests on it."""

        def highest(*points: float) -> float:
            return max(points, key=lambda v: self.density(arb(v)).mid())

        v = highest(*range(-12, 25, 2))
        for step in (0.5**n for n in range(6)):
            v = highest(v - step, v, v + step)
        return arb(v)

    def tail(self, v: arb, is_upper: bool, bits: int) -> arb:
        """Return the integral of g above or below v, from a tail nearby if one is known."""
        known, sign = self._known[is_upper], 1 if is_upper else -1
        # g changes at a rate below M, so a tail holds at least 1/M of any value of g in it.
        least = self.density(self.peak if sign * (self.peak - v) > 0 else v) / self._mass
        tail = arb(0, 1)
        if known:
            near, start = min(known, key=lambda pair: abs(pair[0] - v).mid())
            tail = start + sign * self._between(v, near, least.max(start), bits)
        if tail.rel_accuracy_bits() < bits - _SPARE_BITS:
            tail = sign * self._between(v, sign * arb("inf"), least, bits)
        known.append((v, tail))
        return tail

    def bound(self, box: Mapping[str, acb]) -> arb:
        """Bound |g| on a rectangle."""
        low, high, y = box["v"].real.lower(), box["v"].real.upper(), box["v"].imag.abs_upper()
        if not y < arb.pi():
            return UNKNOWN
        x = (high - low) / 2
        # Lemma 16.5: m = M min(1, 4 n_max / τ_low, 4 τ_high).
        share = (4 * max(self._weights.totals, default=1) / low.exp()).min(4 * high.exp()).min(1)
        # Lemma 16.5: |g| <= max(g(low), g(high)) e^(m x² / 8) cos(y/2)^-m.
        growth = self._mass * share * (x * x / 8 - (y / 2).cos().log())
        return self.density(low).max(self.density(high)) * growth.exp()

    def values(self, grid: Mapping[str, Balls]) -> Balls:
        """Return g at some nodes."""
        return np.array([self.density(v) for v in grid["v"]])

    def _between(self, v: arb, end: arb, size: arb, bits: int) -> arb:
        """Return the integral from v to an end that may be infinite, to `bits` of it or `size`."""
        if (end - v).is_zero():
            return arb(0)
        sign = 1 if end.mid() > v.mid() else -1
        panels = AdaptiveGauss(bits, "the integral over τ")
        width, is_last = min(_WIDEST, math.sqrt(bits / float(self._mass))), False
        while not is_last:
            checkpoint(panels.name)
            is_last = bool(abs(end.mid() - v) < width)
            stop = end if is_last else (v + sign * width).mid()
            if sign * (self.peak - v) > 0:  # past the peak no panel is larger than the last
                size = size.max(self.density(v) * abs(stop - v))
            if panels.plan(self, {"v": (v, stop) if sign > 0 else (stop, v)}, size.mid()):
                width, is_last = width / 2, False
            elif not end.is_finite() and (rest := self._rest(v, stop)) < panels.tolerance:
                return sign * panels.run() + around(rest)
            else:
                v, width = stop, min(1.2 * width, _WIDEST)
        return sign * panels.run()

    def _rest(self, before: arb, v: arb) -> arb:
        """Bound the integral beyond v, on the side away from `before`."""
        weights = self._weights
        fall = (weights.at(before.exp()) / weights.at(v.exp())).log() / abs(v - before)
        # Lemma 16.5: beyond v, ln g falls at a rate σ or more, which leaves at most g(v) / σ.
        rate = fall - weights.highest if v > before else fall + self._first
        return self.density(v) / rate if rate > 0 else arb("inf")


def _reach(model: Hierarchy, bits: int) -> float:
    """Estimate how far the tails of ln τ extend, where they fall only as the prior's do."""
    return bits * size_as_float(2 / model.workspace.nu) + 40


def _enclosed(
    model: Hierarchy, bits: int, length: float, ask: Callable[[LogConcentration], arb]
) -> arb:
    """Ask the law for something that takes integrals over about this length of ln τ."""
    totals = row_totals(model.counts)
    size = min(size_as_float(sum(totals)), 1e150)
    nodes = length * (2 + bits / 8) + 2 * math.sqrt(size * bits) if length else 0
    products = nodes * (node_products(totals, bits) + size / 4)
    seconds, memory = numerator_cost(totals, bits)
    cost = Cost(seconds + products * 2e-7 * slowdown(bits, 700), memory)
    with model.workspace.precision(totals, bits + 32, cost):
        return ask(LogConcentration(model, bits + 16))


def _density(model: Hierarchy, x: mpq, bits: int) -> arb:
    return _enclosed(model, bits, 0, lambda law: law.density(to_arb(x).log()) / to_arb(x))


def _cdf(model: Hierarchy, x: mpq, bits: int) -> arb:
    reach = _reach(model, bits)
    is_upper = log_size(x) > reach  # the shorter way

    def lower_tail(law: LogConcentration) -> arb:
        tail = law.tail(to_arb(x).log(), is_upper, bits)
        return 1 - tail if is_upper else tail

    return _enclosed(model, bits, reach, lower_tail)


def _quantile(model: Hierarchy, p: mpq, bits: int) -> arb:
    nu = model.workspace.nu

    def search(law: LogConcentration) -> arb:
        spread = to_arb(2 / nu) + to_arb(nu).rsqrt()  # about that of ln τ under the prior

        def place(share: arb) -> arb:
            return law.peak + spread * (share / (1 - share)).log()

        def tail(share: arb, is_upper: bool, asked: int) -> arb:
            return law.tail(place(share), is_upper, asked)

        return place(tail_quantile(tail, p, bits + int(2 / nu).bit_length())).exp()

    return _enclosed(model, bits, _TAILS_PER_QUANTILE * _reach(model, bits), search)
