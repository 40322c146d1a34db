"""The certified gradient and Hessian of the log likelihood (docs/proofs/logit.md)."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ...number import Account, Certified, InputError, around, certify_each, to_arb
from ...number.inputs import choice, show
from ..data.history import History, check_width, support
from ..data.panel import Panel, as_panel
from ..marginal.planner import METHODS, Plan, require_plans
from ..marginal.product_rule import Entry
from ..marginal.quadrature import Quadrature
from ..marginal.rules import Weighting
from ..marginal.weighted_counts import Block, Columns, Counting
from ..priors.gammas import Gamma
from .scores import Feature, Parameters, entry_of, log_derivative, moments, products

Parts = dict[tuple[int, ...], Counter[History]]

_ACCOUNT = Account(
    "derivatives", "the likelihood's relative bound and Cauchy's estimate (docs/proofs/logit.md)"
)


def gradient(households: Any, prior: Gamma, method: str = "auto") -> list[Certified]:
    """Return the log likelihood's derivatives in the scales, then in the shapes.

    >>> gradient([([0], [1])], Gamma(scale=1, shape=1))[0].digits(10)  # π² / (12 ln 2) - 1
    '0.1865691104'
    """
    return first_derivatives(as_panel(households), prior, method)


def hessian(households: Any, prior: Gamma, method: str = "auto") -> list[list[Certified]]:
    """Return the log likelihood's second derivatives, in the order of `gradient`.

    >>> hessian([([0], [1])], Gamma(scale=1, shape=1))[0][0] < 0
    True
    """
    return second_derivatives(as_panel(households), prior, method)


def first_derivatives(panel: Panel, prior: Gamma, method: str) -> list[Certified]:
    """Return the gradient for a panel."""
    found = _derivatives(panel, prior, method, 1)
    return [found[product] for product in products(prior.attributes, 1)]


def second_derivatives(panel: Panel, prior: Gamma, method: str) -> list[list[Certified]]:
    """Return the Hessian for a panel."""
    found = _derivatives(panel, prior, method, 2)
    features = products(prior.attributes, 1)
    return [[found[f + g if f + g in found else g + f] for g in features] for f in features]


def independent_parts(tally: Mapping[History, int]) -> Parts:
    """Split each history into factors on separate attributes, and group those by attributes."""
    parts: Parts = defaultdict(Counter)
    for history, times in tally.items():
        for places in linked(map(support, history.rows)):
            cut = [tuple(row[p] for p in places) for row in history.rows]
            own = [g for g, row in enumerate(cut) if any(row)]
            rows, repeats = tuple(cut[g] for g in own), tuple(history.repeats[g] for g in own)
            parts[places][History(rows, repeats, tuple(history.tilt[p] for p in places), 0)] += (
                times
            )
    return parts


def _derivatives(
    panel: Panel, prior: Gamma, method: str, order: int
) -> dict[tuple[Feature, ...], Certified]:
    if not isinstance(prior, Gamma):
        raise InputError(f"prior must be an xr.logit.Gamma for derivatives, not {show(prior)}")
    check_width(panel.attributes, prior.attributes, "households")
    choice(method, "method", METHODS)
    if order == 2 and prior.attributes > 100:
        raise InputError("prior must have at most 100 attributes for a Hessian")
    parts = independent_parts(panel._tally)
    wanted = {product: Certified(0) for product in products(prior.attributes, order)}
    live = [c for c in wanted if len(c) == order and any({p for p, _ in c} <= {*s} for s in parts)]
    balls = partial(_balls, parts, prior, method, order, live)
    values = certify_each(["derivative of the log likelihood"] * len(live), _ACCOUNT, balls=balls)
    return wanted | dict(zip(live, values, strict=True))


def _balls(
    parts: Parts, prior: Gamma, method: str, order: int, live: list[tuple[Feature, ...]], bits: int
) -> list[arb]:
    totals = dict.fromkeys(live, arb(0))
    priors = {places: _restricted(prior, places) for places in parts}
    plans = {s: _plan(list(parts[s]), priors[s], method, order, bits) for s in parts}
    require_plans(list(plans.values()), "the derivatives of the log likelihood")
    for places, plan in plans.items():
        own = priors[places]
        parameters = list(map(_parameters, own._scale, own._shape))
        for history, route in plan.routes():
            mean = _posterior_means(route, history, own._shape, order)
            for product in products(len(places), order):
                if len(product) == order:
                    value = log_derivative(product, mean, parameters)
                    totals[tuple((places[p], k) for p, k in product)] += (
                        parts[places][history] * value
                    )
    return list(totals.values())


def _restricted(prior: Gamma, places: Sequence[int]) -> Gamma:
    return Gamma(*([row[p] for p in places] for row in (prior._scale, prior._shape, prior._shift)))


def _parameters(scale: mpq, shape: mpq) -> Parameters:
    n = to_arb(shape)
    return Parameters(to_arb(scale), n, n.log() - n.digamma(), arb(2).zeta(n))


def _radius(shape: mpq) -> mpq:
    """Return the radius, in the power of R, of the circle for Cauchy's estimate."""
    return min(shape, mpq(1)) / 2


def _weightings(order: int, shape: mpq) -> tuple[Weighting, ...]:
    """Return the moments, then the two powers whose sum is above every power on the circles."""
    radius = _radius(shape)
    return (*moments(order), Weighting(-radius, 0), Weighting(mpq(order), 0))


def _plan(histories: list[History], prior: Gamma, method: str, order: int, bits: int) -> Plan:
    blocks = [
        Block(range(p, p + 1), partial(_transforms, order, *triple), 2e-5)
        for p, triple in enumerate(zip(prior._scale, prior._shape, prior._shift, strict=True))
    ]
    entries = 3 * len(products(prior.attributes, order))
    return Plan(histories, prior, bits, method, blocks, partial(_weightings, order), entries)


def _transforms(order: int, scale: mpq, shape: mpq, shift: mpq) -> Callable[[Columns], Columns]:
    """Return K -> E[R^s ln(R)^l e^(-Kβ)], from Γ(n + s) / (Γ(n) n^s) (1 + bK)^(-n - s)."""
    b, n, least = to_arb(scale), to_arb(shape), to_arb(shift)
    constants = []
    for power, logs in _weightings(order, shape):
        raised = to_arb(shape + power)
        front = raised.lgamma() - n.lgamma() - to_arb(power) * n.log()
        constants.append((raised, front, raised.digamma() - n.log(), arb(2).zeta(raised), logs))

    def transforms(k: arb) -> list[arb]:
        log, values = (b * k).log1p(), []
        for raised, front, gap, trigamma, logs in constants:
            value, slope = (front - raised * log - least * k).exp(), gap - log
            values.append(value * (1, slope, slope * slope + trigamma)[logs])
        return values

    return lambda columns: list(map(list, zip(*map(transforms, columns[0]), strict=True)))


def _posterior_means(
    route: Counting | Quadrature, history: History, shapes: Sequence[mpq], order: int
) -> Callable[..., arb]:
    axes, low = len(shapes), len(moments(order))

    def corners(product: Sequence[Feature]) -> list[Entry]:
        used = {p for p, _ in product}
        return list(
            itertools.product(*((low, low + 1) if p in used else (0,) for p in range(axes)))
        )

    every = [(), *products(axes, order)]
    entries = list({entry for c in every for entry in (entry_of(c, axes), *corners(c))})
    values, error = route.sums(history, entries)
    sums, margin = dict(zip(entries, values, strict=True)), 1 + around(error)
    whole = sums[(0,) * axes] / margin

    def mean(*product: Feature) -> arb:
        envelope = sum((sums[corner] for corner in corners(product)), arb(0)) / margin
        bound = _cauchy_bound(error * envelope, [shapes[p] for p, kind in product if kind == 2])
        return (sums[entry_of(product, axes)] + around(bound)) / whole

    return mean


def _cauchy_bound(largest: arb, shapes: Sequence[mpq]) -> arb:
    """Bound the error's derivative, once in the power of each of these axes."""
    radii = math.prod(map(_radius, shapes), start=mpq(1))
    return largest * math.factorial(len(shapes)) / to_arb(radii)
