"""The integrand f(v) = e^(bv) Π_j (1 + r_j e^v)^(c_j): its sums over nodes, and bounds on it.

Each bound is proved in docs/proofs/quadrature.md.
"""

import math
from collections.abc import Sequence
from itertools import islice
from operator import mul

from flint import acb, acb_series, arb
from gmpy2 import mpq

from ..algebra.series import series_terms, taylor_coefficients
from ..number import around, checkpoint, to_arb

# A tail starts where e^v is this many times smaller than the radius that its series is bounded on.
TAIL_RATIO = 8  # tuned: a larger one takes fewer terms of the series, and more nodes
HIGHEST_LINE = 2.0  # proved: Lemma 3.6 needs |Im v| + 1 < π


class PowerProduct:
    """The integrand for b > 0 and r_j > 0, with its constants at the working precision."""

    def __init__(self, b: mpq, factors: Sequence[tuple[arb, mpq]]) -> None:
        self._exact_b, self._exact_factors = b, factors
        self.b = to_arb(b)
        self._factors = [(r, to_arb(c)) for r, c in factors]
        self.negative_mass = -sum(c for _, c in factors if c < 0)
        self._signs_differ = len({c > 0 for _, c in factors}) > 1
        alike: dict[mpq, list[arb]] = {}
        for r, c in factors:
            alike.setdefault(c, []).append(r)
        self._powers = [(ratios[0], ratios[1:], to_arb(c)) for c, ratios in alike.items()]
        # Lemma 3.4: |ln g| <= 1 on the disc |x| <= ρ = 1 / (2 Σ (|c_j| + 1) r_j).
        weight = sum(((abs(c) + 1) * r for r, c in self._factors), arb(0))
        self._radius = (1 / (2 * weight)).lower()

    def mirrored(self) -> tuple[arb, "PowerProduct"]:
        """Return ln s and the product g for which f(-v) = s g(v)."""
        decay = -self._exact_b - sum(c for _, c in self._exact_factors)
        log_scale = sum((c * r.log() for r, c in self._factors), arb(0))
        return log_scale, PowerProduct(decay, [(1 / r, c) for r, c in self._exact_factors])

    def log_modulus(self, v: arb, twice_cosine: arb) -> arb:
        """Return ln |f(v + iy)|, given 2 cos y."""
        x, total = v.exp(), arb(0)
        for r, c in self._factors:
            u = r * x
            total += c * (u * (u + twice_cosine)).log1p()
        return self.b * v + total / 2

    def second_derivative(self, v: arb) -> arb:
        """Return (ln f)''(v)."""
        x = v.exp()
        return sum((c / (r * x + 2 + 1 / (r * x)) for r, c in self._factors), arb(0))

    def curvature(self, low: arb, high: arb, y: float, enough: arb) -> arb:
        """Bound |(ln f)''| from low + iy to high + iy, trying harder if it is above `enough`."""
        bound = self._curvature_by_sizes(low, high, y)
        # tuned: the series pays only where it may gain much
        if self._signs_differ and bound > 4 * enough and high - low <= 0.5:
            return bound.min(self._curvature_by_series(low, high, y, enough)).upper()
        return bound

    def node_sum(self, nodes: range, step: arb) -> arb:
        """Return the sum of f(k step) over the nodes k."""
        v = nodes.start * step
        x, x_ratio = v.exp(), step.exp()
        lead, lead_ratio = (self.b * v).exp(), (self.b * step).exp()
        total, one, count = arb(0), arb(1), nodes.stop - nodes.start
        for done in range(count):
            term = lead
            for first, others, c in self._powers:
                base = first * x + one
                for r in others:
                    base *= r * x + one
                term *= base**c
            total += term
            x *= x_ratio
            lead *= lead_ratio
            if done % 128 == 127:
                checkpoint("the quadrature", done / count)
        return total

    def tail_edge(self) -> arb:
        """Return an exact point left of which `tail_sum` and `log_tail_integral` hold."""
        return (self._radius / TAIL_RATIO).log().lower().floor()

    def log_tail_integral(self) -> arb:
        """Bound ln ∫ |f(v + iy)| dv left of the edge, for any y."""
        # Lemma 3.4: it is at most e x^b / b.
        return 1 + self.b * self.tail_edge() - self.b.log()

    def tail_sum(self, v: arb, step: arb, terms: int) -> arb:
        """Return f(v) + f(v - step) + ... for v left of the edge, from `terms` Taylor terms."""
        return self.tail_sums(v, step, terms, range(1))[0]

    def tail_sums(self, v: arb, step: arb, terms: int, raised: range) -> list[arb]:
        """Return `tail_sum` for e^(kv) f(v), for each k >= 0 in `raised`, from one series."""
        x = v.exp()
        # Lemma 3.4: the remainder is e (x/ρ)^N / ((1 - x/ρ)(1 - e^(-(b + N) h))), and falls with b.
        ratio, last = x / self._radius, (-(self.b + terms) * step).expm1()
        remainder = around(arb.const_e() * ratio**terms / (ratio - 1) / last)
        factors = [(r * x, c) for r, c in self._exact_factors]
        series = list(islice(taylor_coefficients(factors, to_arb), terms))
        # Lemma 3.4: the nodes sum to x^b Σ g_n x^n / (1 - e^(-(b + n) h)).
        powers = range(raised.start, raised.stop + terms)
        geometric = [-1 / (-(self.b + n) * step).expm1() for n in powers]
        return [
            sum(map(mul, series, geometric[k - raised.start :]), remainder)
            * ((self.b + k) * v).exp()
            for k in raised
        ]

    def _curvature_by_sizes(self, low: arb, high: arb, y: float) -> arb:
        """Bound |(ln f)''| over a rectangle of half-height y, one factor at a time."""
        # Lemma 3.6: |(ln f)''| <= Σ |c_j| min(1/4, |u_j|, 1/|u_j|) / cos²(y/2).
        left, right = low.exp(), (-high).exp()
        total, quarter = arb(0), arb(0.25)
        for r, c in self._factors:
            total += abs(c) * quarter.min(r / right).min(1 / (r * left))
        return (total / (arb(y) / 2).cos() ** 2 if y else total).upper()

    def _curvature_by_series(self, low: arb, high: arb, y: float, enough: arb) -> arb:
        """Bound |(ln f)''| by its Taylor series, in which nearly equal factors cancel."""
        centre, radius = (low + high) / 2, (high - low) / 2
        on_disc = self._curvature_by_sizes(centre - 1, centre + 1, math.nextafter(y + 1, 4))
        terms = max(math.ceil(float((enough / on_disc / 4).log() / radius.log())), 1)
        with series_terms(terms + 2):
            x = acb_series([acb(centre, y), 1]).exp()
            logarithm = acb_series([])
            for r, c in self._factors:
                logarithm += (x * acb(r) + 1).log() * acb(c)
            coefficients = logarithm.coeffs()[2:]
        # Lemma 3.6: |(ln f)''| <= Σ_(n<N) |a_n| δ^n + S δ^N / (1 - δ).
        total = on_disc * radius**terms / (1 - radius)
        for n, coefficient in enumerate(coefficients):
            total += coefficient.abs_upper() * (n + 1) * (n + 2) * radius**n
        return total
