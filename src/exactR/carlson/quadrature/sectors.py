"""R's integrand after Duffy's transformation, with its bounds on boxes.

The simplex is cut into sectors, one for each order of the cells. In the sector u_0 >= u_1 >= ...,
axis k is t_k = u_(k+1) / u_k, and x_k = ln t_k. There B(b) R is the integral of
exp(ω·x) Π_j L_j^c_j over x <= 0, where each form L_j is a polynomial in t with a positive constant
term. The last form, S, is the sum of all the cells. See docs/proofs/simplex-quadrature.md.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from flint import arb, ctx
from gmpy2 import mpq

from ...floats import Array
from ...integrate.adaptive_gauss import UNKNOWN, Cell, CellIntegrand, weight_mass
from ...integrate.gauss_jacobi import LARGEST_SHAPE
from ...number import to_arb
from ...number.costs import slowdown
from .box_sums import BoxRule, axis_rule, rough_sum, sums_in_balls, sums_in_words, word_error
from .request import Request

MOST_POINTS = 2**19  # tuned: in one box, which is summed in one piece
_SETUP_SECONDS = 3e-3  # tuned: for each form, about the time to plan the two halves of a box
_WORD_BITS = 78  # about the most that double words give
_ROUGH_NODES = 5  # tuned: along each axis. With fewer, a box's size is misjudged
_balls: Callable[[Array], Array] = np.frompyfunc(to_arb, 1, 1)
_exact_balls: Callable[[Array], Array] = np.frompyfunc(arb, 1, 1)


class Forms(NamedTuple):
    """A sector's coefficients, in balls or in floats."""

    g: Array  # [place, form]
    c: Array  # [form]
    omega: Array  # [axis]
    varies: Array  # [axis, form]: whether the form holds t_axis

    def at(self, t: Array) -> tuple[Array, Array]:
        """Return each form, and its odds βt_k / α where it is α + βt_k, as [axis, form]."""
        terms = self.g.copy()
        terms[1:] *= np.cumprod(np.where(self.varies, t[:, None], 1), axis=0)
        before, after = np.cumsum(terms, axis=0), np.cumsum(terms[:0:-1], axis=0)[::-1]
        odds = np.divide(after, before[:-1], out=0 * after, where=self.varies)
        return before[-1], odds


class Sector:
    """The integrand where the cells are in this order. Each moment is divided by a guess at it."""

    def __init__(self, request: Request, order: Sequence[int], guesses: Array) -> None:
        b, powers = request.b, request.powers
        g = np.array([[*request.G[i], mpq(1)] for i in order])
        exponents = np.array([*request.c, -sum(b) - sum(request.c)])
        varies = np.logical_or.accumulate(g != 0)[:-1]
        # Lemma 10.5: ω_k = Σ b over the cells after k, plus the c_j of the columns inside them.
        self.omega = _later_sums(b, order) + np.where(varies, 0, exponents).sum(axis=1)
        g, c, omega = map(_balls, (g, exponents, self.omega))
        self.balls = Forms(g, c, omega, varies)
        self.floats = Forms(g.astype(float), c.astype(float), omega.astype(float), varies)
        self.is_positive = positive = exponents > 0
        self.convex = g[:, positive], c[positive], varies[:, positive]
        self.bits, self.degree, self.guesses = request.bits, request.degree, guesses
        self.form_seconds = form_seconds(request)
        # Lemma 10.5: u^d = t^e / S^n, for the degree n.
        self.monomials = [(sum(d), tuple(_later_sums(d, order).tolist())) for d in powers]

    def whole(self) -> "Box":
        """Return the sector as one box."""
        top = np.zeros(len(self.omega))
        return Box(self, top, top, edge=np.full(len(top), True))


class Box(CellIntegrand):
    """The integrand h on low <= x <= high in a sector. Its axes are named by their numbers.

    On an `edge` axis x runs from -∞ to high, and the rule is in t, with the weight t^(ω-1) dt.
    There low = high. The other axes have the weight dx.
    """

    # tuned: more ellipses save a few nodes, and each costs a bound
    ellipses = ((2.4, 3.2, 4.4, 6, 12, 40, 1000), (1.8,))

    def __init__(self, sector: Sector, low: Array, high: Array, edge: Array) -> None:
        self._sector, self._low, self._high, self._edge = sector, low, high, edge
        self._bottom, self._top = _exact_balls(low), _exact_balls(high)
        self.cell = {
            str(k): (arb(0), end.exp()) if edge[k] else (start, end)
            for k, (start, end) in enumerate(zip(self._bottom, self._top, strict=True))
        }
        self.shapes = {str(k): (sector.omega[k], mpq(1)) for k in np.flatnonzero(edge)}
        self._plane = self._tangent_plane()
        self._log_bound = self._log_supremum(self._bottom, self._top)
        # Lemma 10.6: a moment is at most t^e at the highest corner, times the integrand.
        exponents = np.array([e for _, e in sector.monomials], dtype=object)
        self._moments = reduce(arb.max, np.exp(exponents @ self._top) / sector.guesses)
        mass = weight_mass(self.cell, self.shapes)
        self.upper = (mass * self._log_bound.exp() * self._moments).upper()

    def halves(self, axis: int) -> list["Box"]:
        """Cut the box across an axis. Towards an edge the parts grow geometrically."""
        low, high, is_edge = self._low[axis], self._high[axis], self._edge[axis]
        cut = math.floor(1.5 * high) - 2 if is_edge else (low + high) / 2
        boxes = []
        for side in ((cut if is_edge else low, cut, is_edge), (cut, high, False)):
            low, high, edge = self._low.copy(), self._high.copy(), self._edge.copy()
            low[axis], high[axis], edge[axis] = side
            boxes.append(Box(self._sector, low, high, edge))
        return boxes

    @cached_property
    def curvature(self) -> Array:
        """For each axis, an estimate of how far ln h departs from a straight line."""
        forms = self._sector.floats
        bottom, top = forms.at(self._t(self._low))[1], forms.at(np.exp(self._high))[1]
        inner = _q(np.clip(1, bottom, top)) @ np.abs(forms.c) * (self._high - self._low) ** 2 / 32
        on_edge = np.where(forms.omega > LARGEST_SHAPE, np.inf, np.log1p(top) @ np.abs(forms.c))
        return np.where(self._edge, on_edge, inner)

    def size(self) -> arb:
        """Estimate the integral."""
        return rough_sum(self._grid(self._sector.floats, [_ROUGH_NODES] * len(self.cell)))

    def bound_on_ellipse(self, cell: Cell, axis: str, rho: float) -> arb:
        """Bound h and its moments when one axis fills an ellipse."""
        k, overshoot = int(axis), (rho + 1 / arb(rho)) / 2 - 1
        if self._edge[k]:
            log_bound, log_reach = self._log_bound, (overshoot / 2).log1p()
            changes = [_on_edge(top, overshoot / 2) for top in self._odds[1][k]]
        else:
            low, high = self._bottom.copy(), self._top.copy()
            radius = (high[k] - low[k]) / 2
            log_reach = radius * overshoot
            low[k] -= log_reach
            high[k] += log_reach
            log_bound, reach = self._log_supremum(low, high), log_reach.exp()
            s = ((radius * (rho - 1 / arb(rho)) / 2).min(arb.pi()) / 2).sin() ** 2
            odds = zip(self._odds[0][k], self._odds[1][k], strict=True)
            changes = [_inside(bottom / reach, top * reach, s) for bottom, top in odds]
        if not all(least.is_finite() for least, _ in changes):  # a form might vanish
            return UNKNOWN
        forms = zip(self._sector.balls.c, changes, strict=True)
        growth = sum((c * (most if c > 0 else least) for c, (least, most) in forms), arb(0))
        # Lemma 10.7: a moment of degree n divides by S^n, and multiplies by t^n at most.
        degree = self._sector.degree
        growth = (growth - degree * changes[-1][0]).max(0) + degree * log_reach
        bound: arb = (log_bound + growth).upper().exp() * self._moments
        return bound

    def axes_to_cut(self, degrees: Mapping[str, float], bits: int) -> list[str]:
        """Return the hardest axis, unless the box is as cheap as its halves would be."""
        nodes = np.clip(list(degrees.values()), 1, 1e9)
        # tuned: no cut gets far below bits / 3 nodes, and a long Jacobi rule is slow to find
        few = max((bits / 3) ** len(nodes), _SETUP_SECONDS / self._sector.form_seconds)
        if nodes.prod() <= min(few, MOST_POINTS) and (nodes[self._edge] < 40 + bits / 2).all():
            return []
        return [str((nodes + self.curvature).argmax())]

    def gauss_sum(self, cell: Cell, degrees: Mapping[str, int], tolerance: arb) -> Array:
        """Return the sum for each moment, in double words if they are accurate enough."""
        sector = self._sector
        grid = self._grid(sector.balls, list(degrees.values()))
        allowed = (tolerance / self.upper).max(arb((1, -sector.bits - 2)))
        sums = sums_in_words if word_error(grid) < allowed else sums_in_balls
        return sums(grid, sector.monomials) / sector.guesses

    def node_seconds(self) -> float:
        """Estimate the time of one value."""
        sector = self._sector
        return (len(sector.is_positive) + 1 + sector.degree) * sector.form_seconds

    def _grid(self, forms: Forms, degrees: Sequence[int]) -> BoxRule:
        lows = [None if edge else low for edge, low in zip(self._edge, self._low, strict=True)]
        sides = zip(self._sector.omega, lows, self._high, degrees, strict=True)
        return BoxRule(forms.g, forms.c, [axis_rule(*side, ctx.prec) for side in sides])

    def _t(self, x: Array) -> Array:
        """Return e^x, but 0 on the edge axes."""
        return np.where(self._edge, 0, np.exp(x))

    @cached_property
    def _odds(self) -> tuple[Array, Array]:
        """The odds at the lowest and the highest corner. They rise along every axis."""
        forms = self._sector.balls
        return forms.at(self._t(self._bottom))[1], forms.at(np.exp(self._top))[1]

    def _tangent_plane(self) -> tuple[arb, Array]:
        """Return a level and a slope above ω·x and the negative powers' logarithms."""
        forms, point = self._sector.balls, _exact_balls(self._highest_point())
        c = np.where(self._sector.is_positive, 0, forms.c)
        # Lemma 10.6: where ln L is subtracted, its tangent plane takes its place.
        values, odds = forms.at(self._t(point))
        slope = odds / (1 + odds) @ c
        return np.log(values) @ c - slope @ point, slope + np.where(self._edge, 0, forms.omega)

    def _highest_point(self) -> Array:
        """Take Newton's steps, in floats, from the centre towards the highest point.

        A tangent plane may touch anywhere, and loses least there. The convex terms shorten the
        step, since their curvature counts against the far corner. The constants are tuned.
        """
        forms, centre = self._sector.floats, (self._low + self._high) / 2
        positive, negative = 3 * np.maximum(forms.c, 0), np.maximum(-forms.c, 0)
        x = centre
        for _ in range(3):
            odds = forms.at(self._t(x))[1]
            second = _q(odds) / 4  # the second derivative of each ln L
            slope = forms.omega + odds / (1 + odds) @ forms.c - second @ positive * (x - centre)
            step = slope / (1.5 * second @ (positive + negative) + 1e-9)
            x = np.clip(x + step, self._low, self._high)
        return x

    def _log_supremum(self, low: Array, high: Array) -> arb:
        """Bound ln h from above between these ends."""
        (g, c, varies), (level, slope) = self._sector.convex, self._plane
        # Lemma 10.6: with the plane, ln h is convex, so it is largest at a corner.
        corners = [(level, g[-1])]
        for k in reversed(range(len(low))):  # Horner's rule
            ends = [high[k]] if self._edge[k] else [low[k], high[k]]
            sides = [(slope[k] * x, np.where(varies[k], x.exp(), 1)) for x in ends]
            corners = [
                (plane + rise, g[k] + t * forms) for plane, forms in corners for rise, t in sides
            ]
        planes, forms = map(np.array, zip(*corners, strict=True))
        highest: arb = reduce(arb.max, planes + np.log(forms) @ c)
        return highest.upper()


def form_seconds(request: Request) -> float:
    """Estimate the time for one form at one node. The constants are fitted to timings."""
    needed = request.bits + max(int(request.mass).bit_length() - 8, 0)
    in_balls = min(max(needed - _WORD_BITS, 0) / 25, 1)  # the boxes far from the peak need less
    return 8e-8 + in_balls * 6e-7 * slowdown(request.bits, doubled_at=240)


def _on_edge(odds: arb, e: arb) -> tuple[arb, arb]:
    """Bound the change in ln |L| from below and above, on an edge axis's ellipse."""
    # Lemma 10.7: |L| keeps 1 - ep / (1 - p) of its size, and grows by 1 + ep at most.
    return (-odds * e).log1p(), (odds / (1 + odds) * e).log1p()


def _inside(bottom: arb, top: arb, s: arb) -> tuple[arb, arb]:
    """Bound the same at the top of an inner axis's ellipse, given the range of the odds."""
    # Lemma 10.7: |L|² keeps 1 - qs of its size, with q = 4p(1 - p) and s = sin²(y/2).
    least_q, most_q = _q(bottom).min(_q(top)), _q(bottom.max(1).min(top))
    return (-most_q * s).log1p() / 2, -least_q * s / 2


def _q(odds: Array) -> Array:
    """Return 4p(1 - p), for the share p with these odds."""
    whole = 1 + odds
    return odds / whole * 4 / whole


def _later_sums(values: Sequence[mpq | int], order: Sequence[int]) -> Array:
    """Return for each axis the sum over the cells that come after it."""
    return np.cumsum([values[i] for i in order[:0:-1]])[::-1]
