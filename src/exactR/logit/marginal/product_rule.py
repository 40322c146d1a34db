"""A product of rules, and the mean of a piece of likelihood on it (docs/proofs/logit.md)."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...number import Cost, around, checkpoint, to_arb, working_precision
from ...number.balls import magnitude
from ...number.rationals import log_size
from ...number.resources import size_as_float
from ..data.history import support
from ..priors.latent import Component, Piece, coupling_mean, reach
from .gamma_rule import GammaLayout
from .grid_sums import (
    BALLS,
    FLOATS,
    MOST_FLOAT_OCCASIONS,
    SLAB,
    TINY_EXPONENT,
    Arithmetic,
    Array,
    Factor,
    along,
    grid_sums,
    roundings,
    to_array,
    to_ball,
)
from .plain_rule import PlainLayout, bits_lost
from .rules import LOG2, UNWEIGHTED, AxisRule, Weighting

Entry = tuple[int, ...]  # a weighting for each axis, by its number
Weightings = Callable[[mpq], Sequence[Weighting]]  # those wanted for an axis of this shape

SECONDS_PER_PIECE = 1.5e-4
# A request includes spare bits, so the widest floats are worth a try when a little short of it.
_SHORTFALL = 6


class Sums(NamedTuple):
    """Approximate integrals, each off by at most `error` times that of its integrand's modulus."""

    values: list[arb]
    error: arb


class ProductRule:
    """One set of nodes for all the pieces on the same axes with about as many occasions."""

    def __init__(
        self, component: Component, pieces: list[Piece], bits: int, weightings: Weightings | None
    ) -> None:
        places = pieces[0].axes
        self.axes = [component.axes[i] for i in places]
        self.couplings = [(places.index(i), c) for i, c in component.couplings if i in places]
        self.is_plain = bool(self.couplings) or any(axis.power != 1 for axis in self.axes)
        self.pieces = pieces
        self.layouts = self._lay_out(bits, weightings)
        self.sizes = [layout.size for layout in self.layouts]
        self.rows = len(weightings(mpq(1))) if weightings else 1
        self.arithmetic = self._choose_arithmetic(bits)
        spare = max(layout.spare_bits for layout in self.layouts)
        longest = max(sum(piece.repeats) for piece in pieces)
        self.precision = (128 if self.arithmetic.bits else bits + 24) + spare + longest.bit_length()
        self._decay = cache(self._decay)  # type: ignore[method-assign]
        self._weights = cache(self._weights)  # type: ignore[method-assign]

    def cost(self, piece: Piece) -> Cost:
        """Estimate the time for one piece, with its share of the set-up, and the memory."""
        sizes = [size_as_float(size) for size in self.sizes]
        nodes = math.prod(sizes)
        operations = nodes * (len(sizes) + 3 * self.rows)
        for row, repeats in zip(piece.rows, piece.repeats, strict=True):
            spanned = math.prod(sizes[p] for p in support(row))
            operations += spanned * (1 + 1.5 * repeats.bit_length())
        slowdown = (1 + self.precision / 600) ** 1.6
        each = self.arithmetic.seconds * (1 if self.arithmetic.bits else slowdown)
        slab = max(nodes / sizes[0], min(nodes, SLAB))
        calls = nodes / slab * (len(piece.rows) + 4 * len(sizes)) * 4e-6
        set_up = self._exponentials * 2.5e-6 * slowdown**1.4 / len(self.pieces)
        ball = 100 + self.precision / 8
        memory = 6 * slab * (16 if self.arithmetic.bits else ball) + self._exponentials * ball
        return Cost(SECONDS_PER_PIECE + operations * each + calls + set_up, memory)

    def mean(self, piece: Piece) -> arb:
        """Return a ball around the piece's mean under the prior."""
        (value,), error = self.sums(piece, [(0,) * len(self.axes)])
        if not self.is_plain:
            return value / (1 + around(error))
        value += around(error)
        for place, strength in self.couplings:
            shapes = self.axes[place].shape, self.axes[place + 1].shape
            value /= coupling_mean(*shapes, to_arb(strength))
        return value

    def sums(self, piece: Piece, entries: Sequence[Entry]) -> Sums:
        """Return the rules' sums for these weightings. For plain rules the error is absolute."""
        with working_precision(self.precision), np.errstate(all="ignore"):
            factors = list(map(self._factor, piece.rows, piece.offsets, piece.repeats))
            tilted = [self._weights(place, tilt) for place, tilt in enumerate(piece.tilt)]
            weights, exponents = zip(*tilted, strict=True)
            scale = arb((1, sum(exponents)))
            if not self.arithmetic.bits:
                [sums] = grid_sums(factors, self._extras, [weights])
                return Sums([sums[entry] * scale for entry in entries], self._error)
            sums, moduli = grid_sums(factors, self._extras, [weights, list(map(abs, weights))])
            relative, lost = self._rounding(piece)
            values = [
                (to_ball(sums[entry]) + around(relative * to_ball(moduli[entry]) + lost)) * scale
                for entry in entries
            ]
            return Sums(values, self._error)

    @cached_property
    def rules(self) -> list[AxisRule]:
        """The rule along each axis."""
        with working_precision(self.precision):
            return [layout.build() for layout in self.layouts]

    def _lay_out(self, bits: int, weightings: Weightings | None) -> list[GammaLayout | PlainLayout]:
        reaches = [reach(self.pieces, place) for place in range(len(self.axes))]
        pairs = list(zip(self.axes, reaches, strict=True))
        if not self.is_plain:
            bits += 3 * len(pairs) - 3  # for the gains
            return [
                GammaLayout(a.shape, r, weightings(a.shape) if weightings else UNWEIGHTED, bits)
                for a, r in pairs
            ]
        # An absolute bound must allow for how small the answer may be.
        lost = max(sum(piece.repeats) for piece in self.pieces) + len(pairs)
        lost += sum(math.ceil(bits_lost(a.shape, a.power, r.most_tilt)) for a, r in pairs)
        lost += sum(math.ceil(log_size(1 + strength) / LOG2) for _, strength in self.couplings)
        return [PlainLayout(a.shape, a.power, r.occasions, bits + lost) for a, r in pairs]

    def _choose_arithmetic(self, bits: int) -> Arithmetic:
        too_long = any(sum(piece.repeats) > MOST_FLOAT_OCCASIONS for piece in self.pieces)
        if too_long or len(self.sizes) == len(self.pieces) == 1:
            return BALLS
        needed = bits + max(map(self._roundings, self.pieces)).bit_length()
        enough = (floats for floats in FLOATS if floats.bits >= needed)
        return next(enough, FLOATS[-1] if FLOATS[-1].bits + _SHORTFALL >= needed else BALLS)

    @cached_property
    def _exponentials(self) -> float:
        """About how many exponentials the rules and tables take."""
        count = sum(self.sizes[p] * self.sizes[p + 1] for p, _ in self.couplings)
        for p, layout in enumerate(self.layouts):
            values = {row[p] for piece in self.pieces for row in piece.rows}
            tilts = {piece.tilt[p] for piece in self.pieces}
            count += layout.size * (2 + self.rows + len(values) + len(tilts)) + layout.lumps**2
        return size_as_float(count)

    @cached_property
    def _error(self) -> arb:
        error, gain = arb(0), arb(1)
        for rule in self.rules:
            error, gain = error + gain * rule.error, gain * rule.gain
        return error

    @cached_property
    def _factors(self) -> list[Array]:
        return [
            np.stack([to_array(row, self.arithmetic) for row in rule.factors])
            for rule in self.rules
        ]

    @cached_property
    def _extras(self) -> list[Array]:
        extras = []
        for p, strength in self.couplings:
            rows = []
            for node in self.rules[p].nodes:
                checkpoint("the quadrature")
                rows.append(to_array(self._decays(p + 1, to_arb(strength) * node), self.arithmetic))
            shape = [size if i in (p, p + 1) else 1 for i, size in enumerate(self.sizes)]
            extras.append(np.stack(rows).reshape(shape))
        return extras

    def _decays(self, place: int, rate: arb) -> list[arb]:
        falling = -rate
        return [(falling * node).exp() for node in self.rules[place].nodes]

    def _decay(self, place: int, rate: mpq) -> Array:
        checkpoint("the quadrature")
        values = to_array(self._decays(place, to_arb(rate)), self.arithmetic)
        return along(values, place, len(self.axes))

    def _factor(self, row: tuple[mpq, ...], offset: mpq, repeats: int) -> Factor:
        parts = [self._decay(p, row[p]) for p in support(row)]
        if offset:
            constant = to_array([(-to_arb(offset)).exp()], self.arithmetic)
            parts.insert(0, along(constant, 0, len(row)))
        return Factor(parts, repeats)

    def _weights(self, place: int, tilt: mpq) -> tuple[Array, int]:
        """Return the weights times e^(-tilt B), as a matrix and a power of 2."""
        decays = self._decays(place, to_arb(tilt))
        masses = [m * d for m, d in zip(self.rules[place].masses, decays, strict=True)]
        exponent = 0
        if self.arithmetic.bits:
            exponent = magnitude(max(mass.mid() for mass in masses))
            unit = arb((1, -exponent))
            masses = [mass * unit for mass in masses]
        return self._factors[place] * to_array(masses, self.arithmetic), exponent

    def _roundings(self, piece: Piece) -> int:
        parts = (len(support((*r, o))) for r, o in zip(piece.rows, piece.offsets, strict=True))
        factors = list(zip(parts, piece.repeats, strict=True))
        return roundings(factors, len(self.couplings), self.sizes)

    def _rounding(self, piece: Piece) -> tuple[arb, arb]:
        """Bound the error of a float sum: as a share of the sum of moduli, and from underflow."""
        count = self._roundings(piece)
        return arb((count, -self.arithmetic.bits)) * 1.0625, self._underflow * count

    @cached_property
    def _underflow(self) -> arb:
        lost = arb((math.prod(self.sizes), TINY_EXPONENT + 2))
        return math.prod((1 + to_ball(abs(f).max()) for f in self._factors), start=lost)
