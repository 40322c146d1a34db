"""The posterior density of v = ln τ, and its tails by Gauss panels (docs/proofs/tables.md)."""

import math
from functools import cached_property, partial
from typing import Any, cast

from flint import arb, arb_poly, ctx
from gmpy2 import mpq

from ..integrate.gauss_jacobi import gauss_jacobi, log_gauss_error
from ..number import around, checkpoint, enclose, to_arb
from .counts import row_totals
from .hierarchy import Hierarchy
from .positive_product import BALL_LISTS
from .weights import Weights

_RHO = 4  # tuned: the half-axes of a panel's ellipse add to so many half-widths
_WIDEST = 2.0  # proved: the ellipse then stays inside the strip |Im v| < π of Lemma 16.5
_SPARE_BITS = 10  # tuned: what a tail may lose when it starts from one that is known


class Law:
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

    def _between(self, v: arb, end: arb, size: arb, bits: int) -> arb:
        """Return the integral from v to an end that may be infinite, to `bits` of it or `size`."""
        sign, total = 1 if end.mid() > v.mid() else -1, arb(0)
        width = min(_WIDEST, math.sqrt(bits / float(self._mass)))
        while True:
            checkpoint("the integral over τ")
            is_last = abs(end.mid() - v) < width
            stop = end if is_last else (v + sign * width).mid()
            allowed = size.max(abs(total)).mid() * arb((1, -bits - 4))
            panel = self._panel(v, stop, allowed, 8 + bits // 2)
            if panel is None:
                width /= 2
                continue
            total += panel
            if is_last:
                return total
            if not end.is_finite() and (rest := self._rest(v, stop)) < allowed:
                return total + around(rest)
            v, width = stop, min(1.2 * width, _WIDEST)

    def _panel(self, a: arb, b: arb, allowed: arb, most_nodes: int) -> arb | None:
        """Return the integral from a to b by one Gauss rule, or None if it needs too many nodes."""
        if (b - a).is_zero():
            return arb(0)
        log_size = (self._size_on_ellipse(a, b) * (b - a)).abs_upper().log()
        log_error = partial(cast(Any, log_gauss_error), log_size, arb(_RHO))
        needed = float(log_error(0) - allowed.log()) / math.log(_RHO**2)
        if not needed <= most_nodes:
            return None
        n = math.ceil(max(needed, 1))
        nodes, weights = gauss_jacobi(mpq(1), n, ctx.prec)
        terms = (w * self.density(a + t * (b - a)) for t, w in zip(nodes, weights, strict=True))
        # Lemma 16.5: the rule errs as Lemma 19.1 says.
        return (b - a) * sum(terms) + around(log_error(n).exp())

    def _size_on_ellipse(self, a: arb, b: arb) -> arb:
        """Bound |g| on the ellipse with foci a and b."""
        x, y = ((b - a).abs_upper() * (_RHO + sign / arb(_RHO)) / 4 for sign in (1, -1))
        low, high = (a + b) / 2 - x, (a + b) / 2 + x
        # Lemma 16.5: m = M min(1, 4 n_max / τ_low, 4 τ_high).
        share = (4 * max(self._weights.totals, default=1) / low.exp()).min(4 * high.exp()).min(1)
        # Lemma 16.5: |g| <= max(g(low), g(high)) e^(m x² / 8) cos(y/2)^-m.
        growth = self._mass * share * (x * x / 8 - (y / 2).cos().log())
        return self.density(low).max(self.density(high)) * growth.exp()

    def _rest(self, before: arb, v: arb) -> arb:
        """Bound the integral beyond v, on the side away from `before`."""
        weights = self._weights
        fall = (weights.at(before.exp()) / weights.at(v.exp())).log() / abs(v - before)
        # Lemma 16.5: beyond v, ln g falls at a rate σ or more, which leaves at most g(v) / σ.
        rate = fall - weights.highest if v > before else fall + self._first
        return self.density(v) / rate if rate > 0 else arb("inf")
