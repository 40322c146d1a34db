"""The likelihood by a product of trapezoid rules in the prior's Gamma variables.

A household's likelihood is split into factors on separate variables, and like factors of all the
households share one set of nodes. See docs/proofs/logit.md.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import chain
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ...floats import BALLS, FLOATS, Arithmetic, Array, narrowest
from ...number import Cost, checkpoint, to_arb, working_precision
from ...number.balls import magnitude
from ...number.costs import function_seconds, number_bytes, slowdown
from ...number.rationals import log_size
from ...number.resources import size_as_float, total_cost
from ..data.history import History, Row, dot, support
from ..priors.latent import Component, coupling_mean
from .axis_rules import (
    LOG2,
    PLANNABLE,
    AbsoluteLayout,
    AxisRule,
    Extremes,
    RelativeLayout,
    biased_peak,
    bits_lost,
)
from .grid_sums import (
    MOST_FLOAT_OCCASIONS,
    Factor,
    Weights,
    along,
    axis_weights,
    grid_sums,
    roundings,
)
from .weightings import ONE, Entry, Wanted

SECONDS_PER_PIECE = 1.5e-4  # tuned, as are all the constants of `cost`
_TABLE_BITS = 64  # tuned: tables in balls are this much finer than the floats that they become

_RuleKey = tuple[int, tuple[int, ...], int]  # the component, the axes and the class of length

_MOST_AXES = 8  # tuned: more are beyond any budget


class Piece(NamedTuple):
    """The factor e^(-tilt·B) Π_g (1 + e^(-offsets[g] - rows[g]·B))^(-repeats[g]) of a likelihood.

    B holds Y^(1/power) for the listed axes, which no other piece uses.
    """

    axes: tuple[int, ...]
    rows: tuple[Row, ...]
    offsets: Row
    repeats: tuple[int, ...]
    tilt: Row


def split(history: History, component: Component) -> list[Piece]:
    """Return the independent pieces; the rows that no axis reaches make a piece with no axes."""
    loadings = [axis.loading for axis in component.axes]
    rows = [tuple(dot(row, loading) for loading in loadings) for row in history.rows]
    supports = [support(row) for row in rows]
    coupled = [(c.first, c.first + 1) for c in component.couplings]
    pieces = []
    for axes in [(), *linked([*supports, *coupled])]:
        own = [g for g, used in enumerate(supports) if (used[0] in axes if used else not axes)]
        if own:
            own_rows = tuple(tuple(rows[g][i] for i in axes) for g in own)
            offsets = tuple(dot(history.rows[g], component.shift) for g in own)
            repeats = tuple(history.repeats[g] for g in own)
            tilt = tuple(dot(history.tilt, loadings[i]) for i in axes)
            pieces.append(Piece(axes, own_rows, offsets, repeats, tilt))
    return pieces


def extremes(pieces: list[Piece], place: int) -> Extremes:
    """Return the extremes of the pieces along their axis at this place."""
    columns = [[row[place] for row in piece.rows] for piece in pieces]
    paired = list(zip(columns, (piece.repeats for piece in pieces), strict=True))
    tilts = [piece.tilt[place] for piece in pieces]
    return Extremes(
        max(sum(repeats[g] for g in support(column)) for column, repeats in paired),
        max(dot(column, repeats) for column, repeats in paired),
        max(map(max, columns)),
        min(tilts),
        max(tilts),
    )


def combined_error(rules: Sequence[AxisRule]) -> arb:
    """Bound the error of a product of rules, in the terms of each one's own."""
    # Lemma 14.7: Σ_i ε_i Π_(j<i) Λ_j.
    error, gain = arb(0), arb(1)
    for rule in rules:
        error, gain = error + gain * rule.error, gain * rule.gain
    # Lemma 14.8: an absolute bound carries each axis's largest moment μ.
    return math.prod((rule.largest_moment for rule in rules), start=error)


class ProductRule:
    """One set of nodes for all the pieces on the same axes with about as many occasions."""

    def __init__(
        self, component: Component, pieces: list[Piece], bits: int, entries: Sequence[Entry]
    ) -> None:
        places = pieces[0].axes
        self.axes = [component.axes[i] for i in places]
        self.couplings = [(places.index(i), c) for i, c in component.couplings if i in places]
        self.is_absolute = bool(self.couplings) or any(axis.power != 1 for axis in self.axes)
        self.pieces, self._occasions = pieces, max(sum(piece.repeats) for piece in pieces)
        self._entries = [tuple(entry[i] for i in places) for entry in entries]
        self.wanted = Wanted([axis.shape for axis in self.axes], self._entries)
        self.layouts = self._lay_out(bits)
        self.sizes = [layout.size for layout in self.layouts]
        self.arithmetic = self._choose_arithmetic(bits)
        spare = max(layout.spare_bits for layout in self.layouts) + self._occasions.bit_length()
        table_bits = self.arithmetic.bits + _TABLE_BITS if self.arithmetic.bits else bits + 24
        self.precision = table_bits + spare
        self._decay = cache(self._decay)  # type: ignore[method-assign]
        self._weights = cache(self._weights)  # type: ignore[method-assign]

    def cost(self, piece: Piece) -> Cost:
        """Estimate the time for one piece, with its share of the set-up, and the memory."""
        sizes, form = [size_as_float(size) for size in self.sizes], self.arithmetic
        nodes = math.prod(sizes)
        slab = max(nodes / sizes[0], min(nodes, form.block))
        calls = len(sizes) + 2 * len(self.wanted.rows[-1]) + 1.0
        products = nodes * calls
        for row, repeats in zip(piece.rows, piece.repeats, strict=True):
            steps = 1 + 1.5 * repeats.bit_length()
            products += math.prod(sizes[p] for p in support(row)) * steps
            calls += steps
        each = form.seconds * (1 if form.bits else slowdown(self.precision, 450))
        seconds = products * each + (nodes / slab + 1) * calls * form.call_seconds
        seconds += self._exponentials * function_seconds(self.precision) * 1.5 / len(self.pieces)
        ball = number_bytes(self.precision)
        memory = (6 + len(sizes)) * slab * (form.entry_bytes if form.bits else ball)
        return Cost(SECONDS_PER_PIECE + seconds, memory + self._exponentials * ball)

    def means(self, piece: Piece) -> list[arb]:
        """Enclose the piece's mean under the prior, times each entry's weightings."""
        with working_precision(self.precision), np.errstate(all="ignore"):
            factors = list(map(self._factor, piece.rows, piece.offsets, piece.repeats))
            tilted = [self._weights(place, tilt) for place, tilt in enumerate(piece.tilt)]
            weights, exponents = zip(*tilted, strict=True)
            sums = grid_sums(self.arithmetic, factors, self._extras, weights, self.wanted.places)
            scale = arb((1, sum(exponents)))
            sums = {place: value * scale for place, value in sums.items()}
            if self.is_absolute:
                pairs = zip(self.axes, piece.tilt, strict=True)
                peaks = (biased_peak(axis.bias, to_arb(tilt)) for axis, tilt in pairs)
                means = self.wanted.from_absolute(sums, math.prod(peaks, start=self._error))
            else:
                means = self.wanted.from_relative(sums, self._error)
            found = dict(zip(self.wanted.entries, means, strict=True))
            return [found[entry] / self._normaliser for entry in self._entries]

    @cached_property
    def rules(self) -> list[AxisRule]:
        """The rule along each axis."""
        with working_precision(self.precision):
            return [layout.build() for layout in self.layouts]

    def _lay_out(self, bits: int) -> list[RelativeLayout | AbsoluteLayout]:
        spans = [extremes(self.pieces, place) for place in range(len(self.axes))]
        triples = list(zip(self.axes, spans, self.wanted.rows, strict=True))
        if not self.is_absolute:
            bits += 3 * len(triples) - 3  # tuned: for the gains
            return [RelativeLayout(axis.shape, span, rows, bits) for axis, span, rows in triples]
        # An absolute bound must allow for how small the answer may be.
        bits += self._occasions + len(triples)
        bits += sum(math.ceil(bits_lost(a.shape, a.power, s.most_tilt)) for a, s, _ in triples)
        bits += sum(math.ceil(log_size(1 + strength) / LOG2) for _, strength in self.couplings)
        return [AbsoluteLayout(axis, span.occasions, rows, bits) for axis, span, rows in triples]

    def _choose_arithmetic(self, bits: int) -> Arithmetic:
        if self._occasions > MOST_FLOAT_OCCASIONS or len(self.sizes) == len(self.pieces) == 1:
            return BALLS
        count = roundings([(len(self.axes) + 1, self._occasions)], len(self.couplings), self.sizes)
        # On one short axis, the many calls of double words cost more than balls do.
        return narrowest(bits, count, FLOATS if len(self.sizes) > 1 else FLOATS[:-1])

    @cached_property
    def _exponentials(self) -> float:
        """About how many exponentials the rules and tables take."""
        count = sum(self.sizes[p] * self.sizes[p + 1] for p, _ in self.couplings)
        for p, (layout, rows) in enumerate(zip(self.layouts, self.wanted.rows, strict=True)):
            values = {row[p] for piece in self.pieces for row in piece.rows}
            tilts = {piece.tilt[p] for piece in self.pieces}
            count += layout.size * (2 + len(rows) + len(values) + len(tilts)) + layout.points**2
        return size_as_float(count)

    @cached_property
    def _error(self) -> arb:
        return combined_error(self.rules)

    @cached_property
    def _normaliser(self) -> arb:
        """The mass of the density, with the factors that couple its axes."""
        pairs = ((self.axes[p].shape, self.axes[p + 1].shape, to_arb(c)) for p, c in self.couplings)
        return math.prod((coupling_mean(*pair) for pair in pairs), start=arb(1))

    @cached_property
    def _factors(self) -> list[Array]:
        flat = (self.arithmetic.from_balls(chain(*rule.factors)) for rule in self.rules)
        return [values.reshape((-1, size)) for values, size in zip(flat, self.sizes, strict=True)]

    @cached_property
    def _extras(self) -> list[Array]:
        extras = []
        for p, strength in self.couplings:
            rows = (self._decays(p + 1, to_arb(strength) * node) for node in self.rules[p].nodes)
            values = self.arithmetic.concatenate(list(map(self.arithmetic.from_balls, rows)))
            shape = [n if i in (p, p + 1) else 1 for i, n in enumerate(self.sizes)]
            extras.append(values.reshape(shape))
        return extras

    def _decays(self, place: int, rate: arb) -> list[arb]:
        checkpoint("the quadrature")
        falling = -rate
        return [(falling * node).exp() for node in self.rules[place].nodes]

    def _decay(self, place: int, rate: mpq) -> Array:
        values = self.arithmetic.from_balls(self._decays(place, to_arb(rate)))
        return along(values, place, len(self.axes))

    def _factor(self, row: tuple[mpq, ...], offset: mpq, repeats: int) -> Factor:
        parts = [self._decay(p, row[p]) for p in support(row)]
        if offset:
            constant = self.arithmetic.from_balls([(-to_arb(offset)).exp()])
            parts.insert(0, along(constant, 0, len(row)))
        return Factor(parts, repeats)

    def _weights(self, place: int, tilt: mpq) -> tuple[Weights, int]:
        """Return the weights times e^(-tilt B), over a power of 2 that is returned too."""
        decays = self._decays(place, to_arb(tilt))
        masses = [m * d for m, d in zip(self.rules[place].masses, decays, strict=True)]
        exponent = 0
        if self.arithmetic.bits:
            exponent = magnitude(max(mass.mid() for mass in masses))
            unit = arb((1, -exponent))
            masses = [mass * unit for mass in masses]
        vector = self.arithmetic.from_balls(masses)
        return axis_weights(self.arithmetic, self._factors[place], vector), exponent


class Quadrature:
    """The product rules for some histories under a prior's components.

    With `entries` there must be one component, and every history must touch each of its axes.
    """

    def __init__(
        self,
        histories: Iterable[History],
        components: Sequence[Component],
        bits: int,
        entries: Sequence[Entry] = (),
    ) -> None:
        self._components, self._count = components, len(entries) or 1
        self._pieces: dict[History, list[list[Piece]]] = {}
        batches: dict[_RuleKey, dict[Piece, None]] = defaultdict(dict)
        for history in histories:
            checkpoint("planning the quadrature")
            self._pieces[history] = [split(history, component) for component in components]
            for c, pieces in enumerate(self._pieces[history]):
                for piece in pieces:
                    batches[_rule_key(c, piece)][piece] = None
        self._rules = {
            key: ProductRule(own, list(batch), bits, entries or [(ONE,) * len(own.axes)])
            for key, batch in batches.items()
            if _is_plannable(own := components[key[0]], key[1])
        }

    def cost(self) -> Cost:
        """Estimate the cost of all the histories."""
        # tuned: fitted to measured times
        costs = [Cost(2e-5 * len(self._components) * len(self._pieces))]
        for by_component in self._pieces.values():
            for c, pieces in enumerate(by_component):
                for piece in pieces:
                    if rule := self._rules.get(_rule_key(c, piece)):
                        costs.append(rule.cost(piece))
                    elif piece.axes:
                        return Cost(math.inf)
        return total_cost(costs)

    def means(self, history: History) -> list[arb]:
        """Enclose H, or E[w L] for each entry w, leaving out the rows of zeros."""
        terms = []
        for c, component in enumerate(self._components):
            decay = (-to_arb(dot(history.tilt, component.shift))).exp()
            values = [to_arb(component.weight) * decay] * self._count
            for piece in self._pieces[history][c]:
                if piece.axes:
                    values = list(map(mul, values, self._rules[_rule_key(c, piece)].means(piece)))
                else:
                    values = [value * _constant(piece) for value in values]
            terms.append(values)
        return [sum(column, arb(0)) for column in zip(*terms, strict=True)]


def _rule_key(component: int, piece: Piece) -> _RuleKey:
    return component, piece.axes, sum(piece.repeats).bit_length()


def _is_plannable(component: Component, places: tuple[int, ...]) -> bool:
    least, most = PLANNABLE
    axes = [component.axes[i] for i in places]
    return 0 < len(axes) <= _MOST_AXES and all(
        least <= axis.shape <= most and least <= abs(axis.power) <= most for axis in axes
    )


def _constant(piece: Piece) -> arb:
    pairs = zip(piece.offsets, piece.repeats, strict=True)
    return math.prod(((1 + (-to_arb(u)).exp()) ** -m for u, m in pairs), start=arb(1))
