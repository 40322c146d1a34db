"""The log likelihood, its gradient and the effects' posterior moments, in balls.

Also the value of the adaptive Gauss-Hermite formula, which with one point is Laplace's.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from flint import arb

from ..floats import BALLS, DOUBLE_WORDS, Array
from ..integrate import lattice
from ..integrate.gauss_hermite import gauss_hermite, rule_seconds
from ..number import Cost, checkpoint, require, working_precision
from ..number.costs import function_seconds, number_bytes, product_seconds
from ..number.resources import current_budget
from .design import Design
from .families import Family
from .modes import GroupIntegrand, centred, certified_modes
from .parameters import Parameters, Predictors, balls
from .peaks import RADIUS_BITS, GroupPeaks, Scores

_GUARD_BITS = 120  # tuned: for the size of the counts and of the predictors
_SAMPLED_BATCHES = 3  # tuned: the estimate's time, against its error
_QUICK_SHARE = 0.1  # tuned: of the budget; work this short by a rough count is not estimated again
_SETUP_SECONDS = 8e-6  # tuned: for each row
_ENTRIES = 2**14  # tuned: rows times nodes at a time
_FORMULA_GUARD_BITS = 32  # tuned: more bits slow each node, and fewer risk a second pass
_LEAST_PRECISION = 64  # tuned: fewer bits are no quicker, and may lose a far mode


def log_likelihood(parameters: Parameters, bits: int) -> arb:
    """Return a ball around the log likelihood."""
    # tuned: the request has bits to spare, and without these three plain doubles give 10 digits
    return arb(_totals(parameters.design, _by_group(parameters, bits - 3, None))[0])


def derivatives(parameters: Parameters, bits: int) -> tuple[arb, Array, Array]:
    """Return the log likelihood, and its gradients in beta and in the covariance."""
    scores = Scores(parameters.design)
    value, *means = _totals(parameters.design, _by_group(parameters, bits, scores))
    slopes, _, second = scores.split(np.array([means]))
    # Lemma 15.2: the gradients are Σ E[Σ e x] and Σ E[s sᵀ - Σ n ψ'' z zᵀ] / 2, over the groups.
    return value, slopes[0], second[0] / 2


def gradient(parameters: Parameters, bits: int) -> list[arb]:
    """Return the gradient in beta, and then in the covariance by rows."""
    _, in_beta, in_cov = derivatives(parameters, bits)
    return [*in_beta, *in_cov.ravel()]


def moments(parameters: Parameters, bits: int) -> list[arb]:
    """Return each distinct group's posterior means, and then its standard deviations."""
    scores, cov = Scores(parameters.design), balls(np.array(parameters.cov))
    size = np.abs(cov * np.outer(*[balls(scores.units[scores.effects])] * 2)).sum()
    # tuned: about the bits that the variances lose
    cancelled = int(2 * math.log2(1 + min(float(size), 1e100)))
    _, s, second = scores.split(_by_group(parameters, bits + cancelled, scores)[:, 1:])
    # Lemma 15.2: E b = Σ E s, and Cov b = Σ + Σ (E[s sᵀ - Σ n ψ'' z zᵀ] - E s E sᵀ) Σ.
    spread = cov + cov @ (second - s[:, :, None] * s[:, None]) @ cov
    means = s @ cov
    means[parameters.even_groups()] = arb(0)  # no ball could show that
    sds = np.frompyfunc(_root, 1, 1)(np.diagonal(spread, 0, 1, 2))
    return list(np.hstack([means, sds]).ravel())


def _root(variance: arb) -> arb:
    """Return the root of a variance, whose ball may reach below zero after cancellation."""
    return (variance.nonnegative_part() if variance.contains(0) else variance).sqrt()


def _totals(design: Design, values: Array) -> Array:
    """Add values[group, k] over all the groups, with the likelihood's constants for k = 0."""
    copies = np.concatenate([batch.copies for batch in design.batches]).astype(object)
    sums = copies @ values
    sums[0] += design.log_constant()
    return sums


def _by_group(parameters: Parameters, bits: int, scores: Scores | None) -> Array:
    """Return balls [group, k]: the log likelihood less its constants, and each weight's mean."""
    design, precision = parameters.design, max(bits, RADIUS_BITS) + _GUARD_BITS
    require(Cost(design.entries * (_SETUP_SECONDS + function_seconds(precision))), "the likelihood")
    with working_precision(precision):
        batches = list(parameters.predictors())
        if not parameters.rank:
            return np.vstack([_without_effects(design, batch, scores) for batch in batches])
        peaks = [GroupPeaks(design.family, batch, scores) for batch in batches]
    sizes = [batch.fixed.size for batch in batches]
    # The terms n ψ(η) are far larger than their sum with the rest of ln f.
    with working_precision(max(p.lattice_bits(bits) for p in peaks) + design.count_bits + 40):
        _require_lattice(peaks, sizes, bits)
        found = []
        for k, batch in enumerate(peaks):
            checkpoint("the likelihood", sum(sizes[:k]) / design.entries)
            found.append(batch.integrals(bits))
    return np.vstack(found)


def _require_lattice(peaks: Sequence[GroupPeaks], sizes: Sequence[int], bits: int) -> None:
    """Refuse all the batches together, from the cost of a few."""
    numbers = BALLS if bits > 75 else DOUBLE_WORDS
    rough = sum(p.count * p.node_seconds(numbers) * (2 * bits) ** p.dimension for p in peaks)
    if len(peaks) == 1 == peaks[0].dimension or rough < _QUICK_SHARE * current_budget().seconds:
        return  # the rule prices each batch itself, once it has chosen the nodes
    sample = range(len(peaks))[:: -math.ceil(len(peaks) / _SAMPLED_BATCHES)]
    costs = [lattice.estimate(peaks[k], peaks[k].lattice_bits(bits)) for k in sample]
    seconds = sum(cost.seconds for cost in costs) * sum(sizes) / sum(sizes[k] for k in sample)
    memory = max(cost.memory for cost in costs)
    require(Cost(seconds, memory), "the likelihood", "Ask for fewer digits")


def _without_effects(design: Design, predictors: Predictors, scores: Scores | None) -> Array:
    batch, eta, _ = predictors
    checkpoint("the likelihood")
    y, n = batch.whole_counts()
    total, mean, variance = design.family.terms(BALLS, [eta], n, slopes=True)
    columns = [(y * eta).sum(axis=0) - total]
    if scores:
        y, n, mean, variance = (field[:, None] for field in (y, n, mean, variance))  # one node
        columns += scores.sums(BALLS, batch.rows, y, n, mean, variance, np.ones((1, 1), object))
    return np.array(columns).T


def log_formula(parameters: Parameters, points: int, bits: int) -> arb:
    """Return a ball around the formula's log likelihood."""
    design, rank = parameters.design, parameters.rank
    if not rank:
        return log_likelihood(parameters, bits)
    precision = max(bits + 2 * design.count_bits + _FORMULA_GUARD_BITS, _LEAST_PRECISION)
    require(
        _formula_cost(parameters, points, precision),
        "the Gauss-Hermite formula",
        "Use fewer points",
    )
    with working_precision(precision):
        nodes, weights = map(np.array, gauss_hermite(points, precision))
        # The rule is for the Normal density, so f is divided by that.
        weights = weights * np.exp(nodes * nodes / 2)
        found = []
        for k, predictors in enumerate(parameters.predictors()):
            f = centred(predictors, *certified_modes(design.family, predictors))
            size = max(_ENTRIES // (len(f.n) * points**rank), 1)
            for start in range(0, len(f.level), size):
                done = (k + start / len(f.level)) / len(design.batches)
                checkpoint("the Gauss-Hermite formula", done)
                groups = f.placed(slice(start, start + size))
                found.append(np.log(_formula_sums(design.family, groups, nodes, weights)))
        return arb(_totals(design, np.concatenate(found)[:, None])[0])


def _formula_sums(family: Family, groups: GroupIntegrand, nodes: Array, weights: Array) -> Array:
    """Sum over the product rule, a few nodes of the first axis at a time."""
    rank = len(groups.linear)
    size = max(_ENTRIES // (groups.n.size * len(nodes) ** (rank - 1)), 1)
    total = 0
    for start in range(0, len(nodes), size):
        checkpoint("the Gauss-Hermite formula")
        grid = np.ix_(range(len(nodes))[start : start + size], *[range(len(nodes))] * (rank - 1))
        log, _ = groups.log_at(family, BALLS, [nodes[k][..., None] for k in grid])
        shares = reduce(np.multiply, (weights[k][..., None] for k in grid))
        total += (np.exp(log) * shares).sum(axis=tuple(range(rank)))
    return total


def _formula_cost(parameters: Parameters, points: int, precision: int) -> Cost:
    batches, rank = parameters.design.batches, parameters.rank
    rows, groups = parameters.design.entries, len(parameters.design.groups)
    product, function = product_seconds(precision), function_seconds(precision)
    nodes, steps = float(points) ** rank, math.log2(precision / 40) + 3
    # tuned: fitted to measured times
    modes = rows * steps * (function + (15 + 5 * rank**2) * product)
    sums = nodes * (7 * rows * product + groups * (function + 12 * rank * product))
    seconds = modes + sums + rows * rank * points * function / 2 + rule_seconds(points, precision)
    tallest = max(len(b.rows) for b in batches)
    return Cost(seconds, 4 * (rows + tallest * nodes / points) * number_bytes(precision))
