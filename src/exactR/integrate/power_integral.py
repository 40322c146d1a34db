"""The integral over the real line of e^(bv) Π_j (α_j + β_j e^v)^(c_j), by the trapezoid rule.

The line is cut into two tails, summed in closed form, and cells, on each of which the integrand
is either summed or proved negligible. It may have several peaks, and tails too slow to walk, so
`outward_sum` would not do. See docs/proofs/quadrature.md.
"""

import heapq
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..number import (
    Cost,
    InputError,
    around,
    checkpoint,
    require,
    to_arb,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude
from ..number.costs import function_seconds, multiply_seconds, power_seconds
from ..number.resources import size_as_float
from .power_product import HIGHEST_LINE, TAIL_RATIO, PowerProduct
from .trapezoid import Rule, power_product_rule, strip_rule

Factor = tuple[mpq | arb, mpq | arb, mpq]
Ends = tuple[arb, arb]  # where the two tails begin

BOUND = (
    "the trapezoid rule's strip bound, with tails summed in closed form or bounded "
    "(docs/proofs/quadrature.md)"
)

_LARGEST_EXPONENT_BITS = 1900  # tuned: past it a peak is narrower than the floats for the strip


def power_integral(b: mpq, factors: Sequence[Factor], bits: int) -> arb:
    """Return a ball around ∫ e^(bv) Π (α + β e^v)^c dv, for `factors` of (α, β, c).

    α and β are rationals or balls, and not negative. A ball's relative error is multiplied by
    about |c|; the result is NaN if that leaves nothing, or if a ball is neither zero nor positive.
    A divergent integral is an `InputError`, and work beyond the budget is `TooCostly`.

    >>> half = mpq(1, 2)
    >>> power_integral(half, [(mpq(1), mpq(1), mpq(-1))], 60).str(15, radius=False)  # π
    '3.14159265358979'
    """
    factors = [factor for factor in factors if factor[2] != 0]
    if any(alpha == 0 and beta == 0 and c > 0 for alpha, beta, c in factors):
        return arb(0)
    exponents = sum(abs(c) for _, _, c in factors)
    if any(_is_vague(x, _length(exponents)) for factor in factors for x in factor[:2]):
        return arb("nan")
    mass_bits = _length(abs(b) + exponents)
    spare = _spare_bits(mass_bits, factors)
    seconds = (30 + spare) * (len(factors) + 3) * 1.5 * function_seconds(spare + 32)
    cost = Cost(seconds if mass_bits <= _LARGEST_EXPONENT_BITS else math.inf)
    require(cost, "planning the quadrature", "Use smaller exponents")
    with working_precision(spare + 32):
        plan = _plan(_normal_form(b, factors)[1], bits)
    require(_summing_cost(plan, factors, bits + spare), "the quadrature", "Ask for fewer digits")
    with working_precision(bits + spare + _length(plan.node_count)):
        scale, product = _normal_form(b, factors)
        return scale * _integral(product, plan)


class _Cell(NamedTuple):
    """An interval with exact ends, on which ln |f| is at most `ceiling`."""

    low: arb
    high: arb
    ceiling: arb


class _Envelope(NamedTuple):
    """Cells that tile the line between the tails, and an estimate of ln ∫ |f|."""

    significant: list[_Cell]
    negligible: list[_Cell]
    log_size: arb


class _Plan(NamedTuple):
    """Where the nodes lie. The infinite sum errs by at most `step_error`, or else by the rule's."""

    rule: Rule
    step_error: arb | None
    runs: list[range]
    skipped: list[_Cell]
    ends: Ends
    tail_terms: list[int]

    @property
    def node_count(self) -> int:
        return sum(run.stop - run.start for run in self.runs)


def _normal_form(b: mpq, factors: Sequence[Factor]) -> tuple[arb, PowerProduct]:
    """Return s and f with the integrand s f(v), after merging factors of equal rational ratio."""
    scale = arb(1)
    rational: dict[mpq, mpq] = {}
    inexact: list[tuple[arb, mpq]] = []
    for alpha, beta, c in factors:
        if alpha == 0 and beta == 0:
            raise InputError("the integral diverges: a zero factor has a negative exponent")
        scale *= _ball(beta if alpha == 0 else alpha) ** to_arb(c)
        if alpha == 0:
            b += c
        elif beta == 0:
            continue
        elif isinstance(alpha, arb) or isinstance(beta, arb):
            inexact.append((_ball(beta) / _ball(alpha), c))
        else:
            ratio = mpq(beta) / alpha
            rational[ratio] = rational.get(ratio, mpq(0)) + c
    merged = inexact + [(to_arb(r), c) for r, c in rational.items() if c != 0]
    if b <= 0 or b + sum(c for _, c in merged) >= 0:
        raise InputError(f"the integral diverges as v tends to {'-' if b <= 0 else '+'}infinity")
    return scale, PowerProduct(b, merged)


def _plan(product: PowerProduct, bits: int) -> _Plan:
    log_scale, mirror = product.mirrored()
    ends = (product.tail_edge(), -mirror.tail_edge())
    log_tails = [product.log_tail_integral(), log_scale + mirror.log_tail_integral()]
    depth = (bits + 8) * math.log(2)  # tuned: 8 spare bits, since many cells may be left out
    log_size = log_tails[0].max(log_tails[1]).mid() - 1
    line = _envelope(product, ends, 0.0, log_size, depth, max(depth / 6, 8))

    rule = power_product_rule(product.negative_mass, bits)
    step_error = None
    span = sum((cell.high - cell.low for cell in line.significant), arb(0))
    if span > rule.step * max(3 * bits, 400):  # tuned: enough nodes to pay for a second search
        wider = _wider_rule(product, ends, log_tails, line, rule, bits)
        if wider is not None:
            rule, step_error = wider, wider.error * line.log_size.exp()

    excess = [(log_tail - line.log_size + depth).max(arb(0)) for log_tail in log_tails]
    tail_terms = [math.ceil(float(nats) / math.log(TAIL_RATIO)) for nats in excess]
    runs = _runs(line.significant, rule.step)
    return _Plan(rule, step_error, runs, line.negligible, ends, tail_terms)


def _envelope(
    product: PowerProduct, ends: Ends, y: float, log_size: arb, depth: float, resolution: float
) -> _Envelope:
    """Bound F = ln |f| along Im v = y, by branch and bound: it finds every peak, however sharp.

    A cell is negligible if its share of ∫ e^F is below e^-depth, where `log_size` is a first
    estimate from below of that integral's logarithm. On the others F varies by about `resolution`.
    """
    function = partial(product.log_modulus, twice_cosine=2 * arb(y).cos())
    significant, negligible = [], []
    waiting: list[tuple[arb, arb, arb, arb, arb]] = []

    def add(low: arb, high: arb, at_low: arb, at_high: arb) -> None:
        spread, top = (high - low) ** 2 / 8, at_low.max(at_high)
        room = (log_size - depth - top).max(arb(resolution)).mid()
        # Lemma 3.5: F <= max(F at the two ends) + κ w² / 8.
        ceiling = (top + spread * product.curvature(low, high, y, room / spread / 2)).upper()
        heapq.heappush(waiting, (-ceiling, low, high, at_low, at_high))

    add(*ends, *(function(end).upper() for end in ends))
    while waiting:
        height, low, high, at_low, at_high = heapq.heappop(waiting)
        cell, log_width = _Cell(low, high, -height), (high - low).log()
        if cell.ceiling + log_width < log_size - depth:
            negligible.append(cell)
        elif (variation := cell.ceiling - at_low.min(at_high)) < resolution:
            significant.append(cell)
            log_size = log_size.max(at_low.max(at_high) + log_width - variation.log1p()).mid()
        else:
            checkpoint("the quadrature")
            middle = ((low + high) / 2).mid()
            at_middle = function(middle).upper()
            add(low, middle, at_low, at_middle)
            add(middle, high, at_middle, at_high)
    return _Envelope(sorted(significant), negligible, log_size)


def _wider_rule(
    product: PowerProduct, ends: Ends, log_tails: list[arb], line: _Envelope, rule: Rule, bits: int
) -> Rule | None:
    """Look for a longer step than `rule` has, by bounding ∫ |f| along the edge of a strip.

    The rule from the exponents' sizes is far too fine where factors nearly cancel, or where a
    large one is nearly constant over the peak. The new rule's error is relative to `line`'s size.
    """
    target = (bits + 2) * math.log(2)
    curvatures = (abs(product.second_derivative(cell.low)).mid() for cell in line.significant)
    half_width = min(float((2 * target / max(curvatures).max(arb(1))).sqrt()), HIGHEST_LINE)
    while math.pi * half_width / target > rule.step:
        edge = _envelope(product, ends, half_width, line.log_size, 0, max(target / 4, 8))
        # Lemmas 3.4 and 3.5: L <= the two tails + Σ w e^U.
        total = sum((log_tail.exp() for log_tail in log_tails), arb(0))
        for cell in edge.significant + edge.negligible:
            total += (cell.high - cell.low) * cell.ceiling.exp()
        log_growth = (total.log() - line.log_size).upper()
        if log_growth < 3 * target + 16:  # tuned: more growth cancels the gain of a wider strip
            wider = strip_rule(half_width, log_growth, bits)
            return wider if wider.step > rule.step else None
        half_width *= 0.6  # tuned: fewer tries, against a step near the longest
    return None


def _runs(cells: list[_Cell], step: arb) -> list[range]:
    """Return the nodes of the cells, each taken without its right end, joining neighbours."""
    spans: list[list[arb]] = []
    for cell in cells:
        if spans and spans[-1][1] == cell.low:
            spans[-1][1] = cell.high
        else:
            spans.append([cell.low, cell.high])
    return [range(_first_node(low, step), _first_node(high, step)) for low, high in spans]


def _first_node(point: arb, step: arb) -> int:
    return -int(-to_mpq(point) // to_mpq(step))


def _integral(product: PowerProduct, plan: _Plan) -> arb:
    step = plan.rule.step
    first, beyond = (_first_node(end, step) for end in plan.ends)
    log_scale, mirror = product.mirrored()
    total = product.tail_sum((first - 1) * step, step, plan.tail_terms[0])
    total += mirror.tail_sum(-beyond * step, step, plan.tail_terms[1]) * log_scale.exp()
    for low, high, ceiling in plan.skipped:
        # Lemma 3.5: a cell of width w adds at most (w/h + 1) e^U.
        total += around(((high - low) / step + 1) * ceiling.exp())
    for run in plan.runs:
        total += product.node_sum(run, step)
    if plan.step_error is None:
        return plan.rule.integral(total)
    # Lemma 3.1: |h Σ f - ∫ f| <= 2L / (e^(2πa/h) - 1).
    return total * step + around(plan.step_error)


def _spare_bits(mass_bits: int, factors: Sequence[Factor]) -> int:
    """Return the bits that the size of ln f takes from the working precision."""
    reach = max((abs(_log2(x)) for factor in factors for x in factor[:2]), default=0)
    return mass_bits + _length(reach + mass_bits) + 16  # tuned: 16 more save a second pass


def _summing_cost(plan: _Plan, factors: Sequence[Factor], precision: int) -> Cost:
    multiply = multiply_seconds(precision)
    exponents = {c for _, _, c in factors}
    node = (3 * len(factors) + 3) * multiply + sum(power_seconds(c, precision) for c in exponents)
    terms = sum(plan.tail_terms)
    tails = terms * ((len(factors) + 20) * 3 * multiply + function_seconds(precision))
    return Cost(size_as_float(plan.node_count) * node + tails, terms * (precision + 500.0) * 2)


def _is_vague(x: mpq | arb, mass_bits: int) -> bool:
    if not isinstance(x, arb) or x == 0:
        return False
    return not (x > 0 and x.is_finite() and x.rel_accuracy_bits() > mass_bits + 8)


def _ball(x: mpq | arb) -> arb:
    return x if isinstance(x, arb) else to_arb(x)


def _log2(x: mpq | arb) -> int:
    if isinstance(x, arb):
        return magnitude(x.mid()) if x.is_finite() else 0
    return int(x.numerator.bit_length() - x.denominator.bit_length())


def _length(size: mpq | int) -> int:
    return int(size).bit_length()
