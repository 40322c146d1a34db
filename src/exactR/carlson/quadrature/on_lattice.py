"""R over three to eight cells, by the lattice rule about the integrand's peak.

With u_i = z_i e^(v_i), and v = 0 for the last cell, it is f(v) = e^(b·v) Π_j L_j^(c_j). A form is
L_j = Σ_i p_ji e^(v_i), where the shares p_ji add to 1. The last form, S, has the shares z.
See docs/proofs/simplex-quadrature.md.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce
from itertools import product

import numpy as np
from flint import arb, ctx
from gmpy2 import mpq

from ...floats import BALLS, DOUBLE_WORDS, Arithmetic, Array
from ...floats.double_functions import QUICK_DOUBLES, exp_doubles, log_doubles
from ...floats.double_words import Doubles
from ...integrate import lattice
from ...integrate.lattice import FUNCTION_ERRORS, Indices, floored_exp, log_secant, padded
from ...number import Cost, fits, to_arb, working_precision
from ...number.costs import function_seconds
from ..job import hopeless
from ..mode import float_mode
from .monomials import monomial_sums
from .request import Job, Matrix, Powers, Request, Vector

# Lemmas 10.3 and 10.4 hold inside these limits.
_MOST_FORMS = 1000  # proved
_LEAST_SHARE = mpq(1, 10**100)  # proved
_LARGEST_LOG_WEIGHT = 95  # proved
_REACH = 200.0  # proved: floats hold e^v times the least share
_PLANE_ROUNDING = 2.0**-40  # proved

MOST_CELLS = lattice.MOST_DIMENSIONS + 1
_LARGEST_MASS = 10**12  # tuned: past it the rounding of a plane passes 1
_PLANNING_SECONDS = 0.01  # tuned: times 2^cells, about the time of a slow estimate
_LEAST_OVERHEAD = 4  # tuned: of whole blocks and their bounds, over the nodes that matter
_REMOTE = 100  # tuned: work this many times over the budget gets no closer estimate
_LOG_SECONDS = {QUICK_DOUBLES: 1.2e-8, DOUBLE_WORDS: 8e-8}  # tuned: with the sum around it


class PeakIntegrand:
    """The integrand f, and its versions f · Π (u_i / z_i)^(d_i) for each d in `powers`."""

    count = 1

    def __init__(self, b: Vector, shares: Matrix, c: Vector, powers: Powers) -> None:
        self.dimension, self.weights = len(b) - 1, len(powers)
        self._exact_b, self._exact_shares, self._exact_c = b, shares, c
        self._monomials = [(sum(d), tuple(d[:-1])) for d in powers]
        self._degree = max(map(sum, powers))
        self._b, self._c = (QUICK_DOUBLES.from_rationals(values) for values in (b[:-1], c))
        self._shares = np.array([QUICK_DOUBLES.from_rationals(form) for form in shares])
        self._holds = self._shares > 0  # [form, cell]
        self._cells = [np.flatnonzero(form).tolist() for form in self._holds]
        self._mass = np.abs(self._b).sum() + np.abs(self._c).sum() + 3 * self._degree + 8
        self._log_rarest = -log_doubles(np.where(self._holds, self._shares, 1).min(axis=1))
        self._constants: dict[Arithmetic, tuple[Array, Array, list[Array]]] = {}
        passes = len(c) + 4 * int((self._c > 0).sum())
        self.plane_seconds = 6e-7 + 3e-9 * passes * len(b)  # measured

    def log_growth(self, which: Indices, y: Doubles) -> Doubles:
        """Bound the growth of every version off the real line."""
        y = np.vstack([y, np.zeros(len(which))])
        spread = np.array([np.ptp(y[cells], axis=0) for cells in self._cells])
        negative = np.maximum(-self._c, 0)
        negative[-1] += self._degree
        # Lemma 10.1: K = Π cos(s_j / 2)^(min(c_j, 0)), where each spread s_j must be below π.
        return padded((negative[:, None] * log_secant(spread / 2)).sum(axis=0))

    def cone(self) -> tuple[Doubles, Doubles]:
        """Return the lower of two cones: in the second a power of S bounds the positive powers."""
        c = np.array(self._exact_c, dtype=object)
        cones = [self._cone(c, arb(0))]
        if (positive := np.maximum(c, 0))[:-1].any():
            total, shares = positive.sum(), np.array(self._exact_shares, dtype=object)
            c = c - positive
            c[-1] += total
            # Lemma 10.2: Π_(c_j > 0) L_j^c_j <= (m S)^C, with m = max_i Σ_j c_j p_ji / (C z_i).
            largest = (positive @ shares / shares[-1]).max() / total
            with working_precision(80):
                cones.append(self._cone(c, to_arb(total) * to_arb(largest).log()))
        height, rate = min(cones, key=lambda cone: (cone[0] + 50) / cone[1] if cone[1] else np.inf)
        return padded(np.array([height])), np.array([rate])

    def plane(self, which: Indices, centre: Doubles, radius: Doubles) -> tuple[Doubles, Doubles]:
        """Return the tangent plane, raised by as much as the convex parts can rise above it."""
        v = np.vstack([centre, np.zeros(len(which))])
        reach, radii = np.abs(v).max(axis=0), np.append(radius.max(axis=1), 0)
        if reach.max() <= _REACH:
            top, terms = np.zeros((1, 1)), exp_doubles(v) * self._shares[:, :, None]
        else:
            top = np.where(self._holds[:, :, None], v, -np.inf).max(axis=1)
            terms = exp_doubles(np.minimum(v - top[:, None], 0)) * self._shares[:, :, None]
        forms = terms.sum(axis=1)
        logs = log_doubles(forms) + top
        level = np.einsum("i,in->n", self._b, centre) + np.einsum("j,jn->n", self._c, logs)
        slope = np.einsum("jin,jn->in", terms[:, :-1], self._c[:, None] / forms) + self._b[:, None]
        if (positive := self._c > 0).any():
            spreads = np.sort(self._holds[positive] * radii, axis=1)[:, -2:].sum(axis=1)
            excesses = _excess(terms[positive] / forms[positive, None], spreads[:, None])
            level += np.einsum("j,jn->n", self._c[positive], excesses)
        if self._degree:
            # Lemma 10.3: ln(u_i / z_i) <= min(max v_i - ln S + 2 max r_i, -ln min z_i).
            highest = v.max(axis=0) - logs[-1] + 2 * radii.max()
            level += self._degree * np.minimum(highest, self._log_rarest[-1])
        # Lemma 10.3: the rounding is below 2^-40 M (1 + max |v_i| + Σ r_i).
        return level + _PLANE_ROUNDING * self._mass * (1 + reach + radii.sum()), slope

    def rounding(self, floats: Arithmetic, which: Indices, reach: Doubles) -> Doubles:
        """Bound the relative error of `block_sums`."""
        cells, forms = self.dimension + 1, len(self._c)
        # Lemma 10.4: ρ = 5/4 M (2λ + (I + 1 + (I + J + 5) V) ε).
        roundings = cells + 1 + (cells + forms + 5) * reach
        error = 1.25 * self._mass * (2 * FUNCTION_ERRORS[floats] + roundings * 2.0**-floats.bits)
        return np.where(reach * max(self._degree, 1) <= _REACH, error, np.inf)

    def block_sums(self, numbers: Arithmetic, which: Indices, axes: Sequence[Array]) -> Array:
        """Sum over each block. A form is evaluated only along the axes of its own cells."""
        if numbers not in self._constants:
            b, c, *shares = map(
                numbers.from_rationals, (self._exact_b, self._exact_c, *self._exact_shares)
            )
            self._constants[numbers] = b, c, shares
        b, c, shares = self._constants[numbers]
        t = [numbers.exp(v) for v in axes]
        # Terms are added in the order of their last axis, so that most of the sums are small.
        by_axis = [[numbers.times(v, b[i : i + 1])] for i, v in enumerate(axes)]
        for j, cells in enumerate(self._cells):
            free = [i for i in cells if i < self.dimension]
            parts = [shares[j][-1:]] if self._holds[j, -1] else []
            parts += [numbers.times(t[i], shares[j][i : i + 1]) for i in free]
            if j + 1 < len(c) or self._exact_c[j] or self._degree:
                logarithm = numbers.log(reduce(numbers.plus, parts))
                by_axis[free[-1]].append(numbers.times(logarithm, c[j : j + 1]))
        groups = (reduce(numbers.plus, sorted(terms, key=np.size)) for terms in by_axis)
        terms = floored_exp(numbers, reduce(numbers.plus, groups))
        return np.array(monomial_sums(numbers, terms, logarithm, t, self._monomials))

    def node_seconds(self, numbers: Arithmetic) -> float:
        """Estimate the time for one node."""
        side = min(128 ** (1 / self.dimension), 16)
        spans = self._holds[:, :-1].sum(axis=1)
        logs = 1.5 + (side ** (spans - self.dimension)).sum() + len(spans) / 20 + self._degree
        each = function_seconds(ctx.prec) / 2 if numbers is BALLS else _LOG_SECONDS[numbers]
        return float(logs * each)

    def _cone(self, c: Array, log_factor: arb) -> tuple[float, float]:
        """Return a height and a rate for these exponents; the rate is 0 if there is none."""
        sets = np.array(list(product((False, True), repeat=self.dimension + 1)))[1:-1]
        is_inside = ~(self._holds & ~sets[:, None]).any(axis=2)
        # Lemma 10.2: ln f <= Σ_(c_j < 0) c_j ln min p_j - ω max |v_i|, where ω is the least, over
        # the sets A of some cells, of Σ_(i in A) b_i + Σ_(forms inside A) c_j.
        rate = (np.where(sets, self._exact_b, 0).sum(1) + np.where(is_inside, c, 0).sum(1)).min()
        negative = np.maximum(-QUICK_DOUBLES.from_rationals(c), 0)
        negative[-1] += self._degree
        height = (negative * self._log_rarest).sum() + float(log_factor.abs_upper())
        return height, max(float(rate) * (1 - 2.0**-50), 0)


def _excess(shares: Doubles, spread: Doubles) -> Doubles:
    """Bound how far ln L rises above its tangent plane, given its shares [form, cell, box]."""
    # Lemma 10.3: by at most ln(1 + q (e^s - 1 - s)), with q = min(1/4, 1 - the largest share).
    q = np.minimum(np.where(shares > 0.6, 0, shares).sum(axis=1) + 1e-200, 0.25)
    capped = np.minimum(spread, 400)
    return log_doubles(1 + q * (exp_doubles(capped) - 1 - capped)) + (spread - capped)


def prepare(request: Request) -> Job | None:
    """Plan the lattice rule, if there are three to eight cells and it may beat the incumbent."""
    cells = len(request.b)
    if not 3 <= cells <= MOST_CELLS or request.incumbent < _PLANNING_SECONDS * 2**cells:
        return None
    z = _centre(request) if request.mass <= _LARGEST_MASS else None
    if z is None or (peak := _peak_at(z, request)) is None:
        return hopeless(f"{cells} cells, with no peak that floats can find")
    cost = Cost(_least_seconds(peak, request.bits))
    if request.incumbent < cost.seconds:
        return None
    if fits(Cost(cost.seconds / _REMOTE)):
        with working_precision(_precision(request)):
            cost = lattice.estimate(peak, request.bits)
    return Job(cost, partial(_moments, request, z, peak), f"the lattice rule on {cells} cells")


def _least_seconds(peak: PeakIntegrand, bits: int) -> float:
    """Price a normal peak, the easiest. Its nodes fill a ball of ln(2^bits) / π steps in radius."""
    d, radius = peak.dimension, bits * math.log(2) / math.pi
    nodes = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * radius**d
    return float(_LEAST_OVERHEAD * nodes * peak.node_seconds(QUICK_DOUBLES))


def _centre(request: Request) -> Vector | None:
    """Return a point of the simplex near the peak."""
    b, c = (np.array(values, dtype=float) for values in (request.b, request.c))
    with working_precision(53), np.errstate(all="ignore"):
        log_G = [[float(to_arb(g).log()) if g else -np.inf for g in row] for row in request.G]
        mode = float_mode(b, np.array(log_G), c)
    if mode is None or not mode[0].min() > math.log(_LEAST_SHARE):
        return None
    u = [mpq(x) for x in np.exp(mode[0]).tolist()]
    return tuple(x / sum(u) for x in u)


def _peak_at(z: Vector, request: Request) -> PeakIntegrand | None:
    """Return the integrand about z, with its largest cell last, unless floats cannot hold it."""
    order = sorted(range(len(z)), key=z.__getitem__)
    b, total = [request.b[i] for i in order], tuple(z[i] for i in order)
    exponents: dict[Vector, mpq] = defaultdict(mpq)
    for column, exponent in zip(zip(*request.G, strict=True), request.c, strict=True):
        terms = [column[i] * z[i] for i in order]
        size = sum(terms)
        if size in terms:  # a form of one cell is a power of that cell
            b[terms.index(size)] += exponent
        elif exponent:
            exponents[tuple(term / size for term in terms)] += exponent
    exponents[total] = exponents.pop(total, 0) - sum(request.b) - sum(request.c)
    least = min(share for shares in exponents for share in shares if share)
    if len(exponents) > _MOST_FORMS or least < _LEAST_SHARE:
        return None
    if request.degree * -math.log(min(z)) > _LARGEST_LOG_WEIGHT:
        return None
    powers = [[d[i] for i in order] for d in request.powers]
    return PeakIntegrand(tuple(b), tuple(exponents), tuple(exponents.values()), powers)


def _moments(request: Request, z: Vector, peak: PeakIntegrand) -> list[arb]:
    # Lemma 10.1: R = Π z_i^b_i Π (g_j · z)^c_j ∫ f / B(b).
    forms = (sum(map(mpq.__mul__, z, column)) for column in zip(*request.G, strict=True))
    front = request.front((*z, *forms), request.b + request.c)
    with working_precision(_precision(request)):
        scale, found = front.ball(), lattice.integrals(peak, request.bits)[0]
        return [
            scale * to_arb(math.prod(map(pow, z, d))) * integral
            for d, integral in zip(request.powers, found, strict=True)
        ]


def _precision(request: Request) -> int:
    return request.bits + int(request.mass).bit_length() + 24
