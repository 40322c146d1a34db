"""The posterior for groups of any sizes, by the trapezoid rule over the ratio t = σα² / σ².

The integrand is L(t) = t^(k - λα/2) (Π w / Σ w)^(1/2) Q^-e, against dt / t. The proofs are in
docs/proofs/variance.md.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count
from operator import mul
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..integrate.trapezoid import Rule, outward_sum, strip_rule
from ..number import (
    Account,
    Certified,
    Cost,
    around,
    certify,
    certify_each,
    enclose,
    to_arb,
    working_precision,
)
from ..number.costs import function_seconds, multiply_seconds
from ..number.rationals import log_size
from ..number.resources import size_as_float
from ..special.cancellation import require_at
from .design import Design, Groups
from .ratio_law import RatioLaw

_ZERO = mpq(0)
_ACCOUNT = Account(
    "quadrature", "the trapezoid rule's strip bound, with geometric tails (docs/proofs/variance.md)"
)

_WIDEST_STRIP = 1.45  # proved: Lemmas 13.4 and 13.6 need less than π/2
_NODES_PER_LOOK = 8  # tuned: the time to bound a tail, against that of nodes not needed


class Unbalanced(RatioLaw):
    """The law of the ratio t, and what follows from it. `Balanced` has the same members."""

    def __init__(self, design: Design, groups: Groups) -> None:
        self._design = design
        self.scale, self.spare_bits = typical_ratio(design), _spare_bits(design, _ZERO)
        self.normalizer = self._integral(_ZERO, design.nu / 2)
        centre = sum(groups.means) / len(groups.means)
        spread = max(abs(mean - centre) for mean in groups.means)
        sizes = [each.size for each in design.classes]
        names = [f"the {part} of a group of {n}" for part in ("weight", "offset") for n in sizes]
        means = certify_each(names, _ACCOUNT, balls=partial(weights_and_offsets, design, spread))
        if any(each.total for each in design.classes):
            self.offsets = dict(zip(sizes, means[len(sizes) :], strict=True))
        self.weights = {
            size: certify(name, _ACCOUNT, ball=partial(enclose, mean), within=(0, 1))
            for size, name, mean in zip(sizes, names, means, strict=False)
        }

    def ratio_moment(self, k: mpq) -> Certified:
        """Return E t^k."""
        return self._integral(k, self._design.nu / 2) / self.normalizer if k else Certified(1)

    def variance(self, k: int) -> Certified:
        """Return E σ² t^k, for k = 0 or 1."""
        # Lemma 13.3: E(σ² | t) = Q / (ν - 2).
        nu = self._design.nu
        return self._integral(mpq(k), nu / 2 - 1) / self.normalizer / Certified(nu - 2)

    def odds_tail(self, odds: arb, is_upper: bool, bits: int) -> arb:
        """Enclose P(t / scale > odds) if `is_upper`, and else P(t / scale <= odds)."""
        design, x = self._design, odds * to_arb(self.scale)
        part = Part(x) if is_upper else Part(1 / x, -1)
        return integral(design, _ZERO, design.nu / 2, bits, part) / enclose(self.normalizer, bits)

    def _integral(self, k: mpq, e: mpq) -> Certified:
        ball = partial(integral, self._design, k, e)
        return certify("an integral over the ratio", _ACCOUNT, ball=ball, within=(0, None))


class Node(NamedTuple):
    """At one t: each size's w = n / (1 + n t), the weighted mean of the groups' means, Q and L."""

    t: arb
    w: list[arb]
    mean: arb
    Q: arb
    value: arb


class Part(NamedTuple):
    """The range t > edge, or for a `sign` of -1 the range 1/t > edge."""

    edge: arb
    sign: int = 1


class Kernel:
    """L, with its constants at the working precision. Its integral must be finite."""

    def __init__(self, design: Design, k: mpq, e: mpq) -> None:
        sizes, self._counts, totals, squares = zip(*design.classes, strict=True)
        self.inverse_sizes = [1 / arb(size) for size in sizes]
        self._totals, self._squares = list(map(to_arb, totals)), list(map(to_arb, squares))
        self._c, self._c_alpha = to_arb(design.c), to_arb(design.priors.c_alpha)
        self._power, self._e = to_arb(k - design.priors.lam_alpha / 2), to_arb(e)
        self._half_contrasts = arb(design.I - 1) / 2

    def at(self, t: arb) -> Node:
        """Return L(t), with its parts."""
        w = [1 / (inverse + t) for inverse in self.inverse_sizes]
        weight, first, second = (
            sum(map(mul, w, row)) for row in (self._counts, self._totals, self._squares)
        )
        mean = first / weight
        Q = self._c + self._c_alpha / t + (second - first * mean)
        determinant = math.prod(map(pow, w, self._counts)) / weight
        return Node(t, w, mean, Q, t**self._power * determinant.sqrt() * Q**-self._e)

    def slopes(self, node: Node, direction: int) -> arb:
        """Enclose d ln L / d ln t for all t above the node, or for a direction of -1 below it."""
        # Lemma 13.5: the slope is k - λα/2 - (I - 1)/2 θ + e E, for a θ and an E in these ranges.
        if direction > 0:
            theta, E = (node.t * node.w[0]).union(arb(1)), (1 - self._c / node.Q).union(arb(0))
        else:
            theta = (node.t * node.w[-1]).union(arb(0))
            E = (self._c_alpha / (node.t * node.Q)).union(arb(1))
        return self._power - self._half_contrasts * theta + self._e * E


def typical_ratio(design: Design) -> mpq:
    """Return a t near which the posterior usually lies."""
    between = (design.priors.c_alpha + sum(each.squares for each in design.classes)) / design.decay
    return between * (design.rise - mpq(design.I - 2, 2)) / design.c


def integral(design: Design, k: mpq, e: mpq, bits: int, part: Part | None = None) -> arb:
    """Enclose ∫ L dt / t over all t, or over a part."""
    rule = _rule(design, k, bits, part is not None)
    with working_precision(bits + _spare_bits(design, k)):
        kernel = Kernel(design, k, e)
        start = part.edge if part else to_arb(typical_ratio(design))
        nodes, tails = _sum(kernel, part or Part(arb(0)), start.mid(), rule.step, bits)
        return rule.integral(nodes + tails)


def weights_and_offsets(design: Design, spread: mpq, bits: int) -> list[arb]:
    """Return E θ for each size, then each offset E (1 - θ) μ̂; `spread` bounds the |means|."""
    rule = _rule(design, _ZERO, bits, is_part=False)
    with working_precision(bits + _spare_bits(design, _ZERO)):
        kernel, sizes = Kernel(design, _ZERO, design.nu / 2), len(design.classes)
        sums = [arb(0)] * (2 * sizes)

        def add(node: Node) -> None:
            own, pooled = node.value * node.t, node.value * node.mean
            for j, w in enumerate(node.w):
                sums[j] += own * w
                sums[sizes + j] += pooled * w * kernel.inverse_sizes[j]

        start = to_arb(typical_ratio(design)).mid()
        nodes, tails = _sum(kernel, Part(arb(0)), start, rule.step, bits, add)
        # Lemma 13.6: in the strip |θ| <= 1 and |(1 - θ) μ̂| <= √2 max |ȳ|.
        bounds = [arb(1)] * sizes + [arb(2).sqrt() * to_arb(spread)] * sizes
        return list(map(partial(_bounded_mean, rule, nodes, tails), sums, bounds))


def _spare_bits(design: Design, k: mpq) -> int:
    """Return the bits that large exponents use up, and that cancel in Q."""
    guard = 40  # tuned: fewer risk a second pass, and more slow every node
    return guard + int(design.nu + abs(k)).bit_length() + design.classes[-1].size.bit_length()


def _bounded_mean(rule: Rule, nodes: arb, tails: arb, weighted: arb, bound: arb) -> arb:
    # Lemma 13.6: E φ = h Σ L φ / Z + B ε, and the nodes left out add at most B times their sum.
    total = rule.step * (weighted + around(bound * tails))
    return total / rule.integral(nodes + tails) + around(bound * rule.error)


def _rule(design: Design, k: mpq, bits: int, is_part: bool) -> Rule:
    """Return the step and its error, if the sum fits the budget."""
    mass = max(design.decay - k, mpq(1))
    require_at(bits, partial(_cost, design, k, mass, is_part), "the quadrature over the ratio")
    half_width = _half_width(mass, bits)
    # Lemma 13.4: K = cos(a)^-max(d - k, 1).
    log_growth = -to_arb(mass) * (-2 * (arb(half_width) / 2).sin() ** 2).log1p()
    return strip_rule(half_width, log_growth, bits)


def _half_width(mass: mpq, bits: int) -> float:
    return min(math.sqrt(bits / size_as_float(mass)), _WIDEST_STRIP)


def _cost(design: Design, k: mpq, mass: mpq, is_part: bool, bits: int) -> Cost:
    """Estimate a sum: its range is at least that between the scales of Q, and two tails."""
    nats, precision = bits * math.log(2), bits + _spare_bits(design, k)
    span = 8 + abs(log_size(design.priors.c_alpha * design.nu / design.c / mass))
    span += nats / size_as_float(mass) + (nats / 2 if is_part else 0)
    nodes = span * nats / (math.pi * max(_half_width(mass, bits), 1e-300)) / 1.5
    each = 10 * len(design.classes) * multiply_seconds(precision) + 3 * function_seconds(precision)
    return Cost(nodes * each, 20.0 * precision * len(design.classes))


def _sum(
    kernel: Kernel,
    part: Part,
    start: arb,
    step: arb,
    bits: int,
    visit: Callable[[Node], None] | None = None,
) -> tuple[arb, arb]:
    """Sum F = s L, at t^sign = edge + x and s = x / (edge + x), over x = start e^(j step).

    Return the sum over the nodes that were taken, and a ball around that over all the others. If
    there is a `visit` for each node, those are negligible; if not, only the ball's radius is.
    """
    nodes, tails, tolerance = arb(0), arb(0), arb((1, -bits - 3))

    @lru_cache(maxsize=1)
    def at(j: int) -> tuple[Node, arb]:
        x = start * (j * step).exp()
        share = arb(1) if part.edge == 0 else x / (part.edge + x)
        return kernel.at((part.edge + x) ** part.sign), share

    def term(j: int) -> arb:
        node, share = at(j)
        if visit:
            visit(node)
        return share * node.value

    def negligible_tail(j: int, total: arb) -> arb | None:
        if j % _NODES_PER_LOOK:
            return None
        rest = _rest(kernel, part, *at(j), 1 if j >= 0 else -1, step)
        error = rest.abs_upper() if visit else rest.rad()
        return rest if rest.is_finite() and error <= (nodes + total).mid() * tolerance else None

    for side in (count(0), count(-1, -1)):
        total, tail = outward_sum(side, term, negligible_tail, "the quadrature over the ratio")
        assert tail is not None  # the nodes never run out
        nodes, tails = nodes + total, tails + tail
        if not nodes.is_finite():
            break
    return nodes, tails


def _rest(kernel: Kernel, part: Part, node: Node, share: arb, direction: int, step: arb) -> arb:
    """Enclose the sum of F over the nodes beyond this one; NaN unless F is proved to fall there."""
    shares = share if part.edge == 0 else share.union(arb(int(direction > 0)))
    # Lemma 13.5: d ln F / d ln x = 1 - s ± s σ, so the rest lies between two geometric series.
    slopes = 1 + shares * (part.sign * kernel.slopes(node, direction * part.sign) - 1)
    rates = -direction * slopes
    if not rates > 0:
        return arb("nan")
    most, least = (
        share * node.value / (rate * step).expm1() for rate in (rates.lower(), rates.upper())
    )
    return most.union(least)
