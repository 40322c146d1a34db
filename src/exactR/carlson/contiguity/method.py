"""R by contiguity relations: each column is raised to its count, and the last state is read.

It gives the moments, or a mixture of Betas. The estimates are fitted to `make bench`.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, combinations, product
from operator import mul, truediv
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import gcd, lcm, mpq, mpz

from ...algebra.arithmetic import Objects, objects
from ...algebra.gamma_product import gamma_ratio
from ...number import Cost, checkpoint, require, to_arb, working_precision
from ...number.costs import product_seconds
from ...number.methods import rank
from ...number.resources import size_as_float, total_cost
from ..job import (
    WHOLE,
    Job,
    Method,
    MomentTask,
    Monomial,
    ScaledJob,
    bits_per_count,
    common_denominator,
    hopeless,
    show_count,
)
from ..problem import Problem, indicator
from .steps import INTEGERS, Numbers, Raising, State, first_state

_BALLS = Numbers(arb, np.divide)
_USUAL_LOSS = 5  # tuned: the bits that a step in balls loses to cancellation
_TRIAL_LOSS = 16  # tuned: the loss that is allowed for until one is measured
_TRIAL_DIVISOR = 8  # tuned: a trial run has this share of the counts
_MOST_SETS = 1e12  # tuned: past this, no share of dependent sets would help
_SAMPLES = 48  # tuned: more would steady the estimate, and slow the plan
_TIE_WORK = 5  # measured: the work of a tied set, in ordinary ones


def prepare(task: MomentTask) -> Job | None:
    """Plan the steps, the largest counts first, since later columns meet more sets."""
    if not task.problem.is_polynomial:
        return None
    problem = task.problem.by_falling_counts()
    if (work := _likely_sets(problem)) is None:
        return hopeless()
    costs, steps = _column_costs(problem, work, None), size_as_float(sum(problem.c))
    cost, name = total_cost(costs), "integers"
    run = partial(_values, problem, task, costs, INTEGERS)
    if task.bits is not None:
        rounded = total_cost(_column_costs(problem, work, task.bits + steps * _USUAL_LOSS))
        rounded = rounded._replace(seconds=1.3 * rounded.seconds)
        if rank(rounded) < rank(cost):
            cost, name, run = rounded, "balls", partial(_in_balls, problem, task, costs, task.bits)
    if task.degree == 2:
        cost = cost._replace(seconds=cost.seconds + len(problem.b) * (5e-4 + work[-1] * 3e-6))
    total = sum(problem.b)
    detail = f"{show_count(steps)} steps on up to {show_count(_set_counts(problem)[-1])} {name}"
    return ScaledJob(cost, run, detail, constant=gamma_ratio([total], [total + sum(problem.c)]))


METHOD = Method(
    "contiguity",
    prepare,
    "a finite recurrence, in integers or Arb's balls (docs/proofs/contiguity.md)",
    needs=WHOLE,
    skip_below=0.001,
)


def _in_balls(problem: Problem, task: MomentTask, costs: Sequence[Cost], bits: int) -> list[Any]:
    """Allow for the bits that each step loses, as measured on a share of the counts."""

    def attempt(problem: Problem, loss: float) -> tuple[list[arb], int]:
        precision = bits + 64 + math.ceil(loss * int(sum(problem.c)))
        with working_precision(precision):
            balls = _values(problem, task, costs, _BALLS)
        return balls, precision - min(precision, *(ball.rel_accuracy_bits() for ball in balls))

    loss = float(_TRIAL_LOSS)
    if sum(problem.c) > 50 * _TRIAL_DIVISOR:
        trial = problem.with_exponents(mpq(-(-c // _TRIAL_DIVISOR)) for c in problem.c)
        loss = min(1.2 * attempt(trial, loss)[1] / int(sum(trial.c)) + 0.3, 2 * loss)
    for allowed in (loss, 2 * loss):
        balls, _ = attempt(problem, allowed)
        if all(ball.rel_accuracy_bits() >= bits for ball in balls):
            return balls
    require(total_cost(costs), "this R, whose terms cancel,", "Use fewer counts")
    return _values(problem, task, costs, INTEGERS)


def _values(
    problem: Problem, task: MomentTask, costs: Sequence[Cost], numbers: Numbers
) -> list[Any]:
    """Return E[monomial · Π columns] · (b₊)_N for each of the task's monomials."""
    q, steps = common_denominator(problem), int(sum(problem.c))
    most_columns = 0 if task.degree < 2 else 1 + _most_equal_entries(problem)
    state, taken_out = _raise_all(problem, numbers, costs, most_columns)
    moments: dict[Monomial, Any] = {(i,): mean for i, mean in enumerate(_means(state))}
    if task.degree == 2:
        moments |= _second_moments(state, q)
    # Lemma 9.6: (b₊)_(N+d) E[monomial(u) Π ℓ(u)^c] = E[monomial(X) Π ℓ(X)^c], for degree d.
    shape = sum(problem.b) + steps
    factors = {1: taken_out / (mpz(q) ** (steps + 1) * shape)}
    factors[2] = factors[1] / (q * (shape + 1))
    parts = task.parts or [frozenset([i]) for i in range(len(problem.b))]

    def value(monomial: Monomial) -> Any:
        # R itself is the sum of the first moments.
        chosen = [parts[k] for k in monomial] or [frozenset(range(len(problem.b)))]
        total = sum(moments[tuple(sorted(cells))] for cells in product(*chosen))
        factor = factors[len(chosen)]
        if task.bits is None:
            return total * factor
        return (total if numbers is _BALLS else to_arb(mpq(total))) * to_arb(factor)

    return list(map(value, task.monomials))


def prepare_mixture(task: MomentTask) -> Job | None:
    """Plan the mixture for a single part; see mixtures.py."""
    if len(task.parts) > 1 or not task.problem.is_polynomial:
        return None
    problem, (part,) = task.problem.by_falling_counts(), task.parts
    degree = int(sum(count for entries, count in problem.columns if not part.isdisjoint(entries)))
    longer = problem.times([indicator(part, max(degree, 1))])
    if (work := _likely_sets(longer)) is None:
        return hopeless()
    costs = _column_costs(longer, work, None)

    def run() -> list[Any]:
        first, total = sum(problem.b[i] for i in part), sum(problem.b) + sum(problem.c)
        weights = _weights(_powers_of_sum(problem, part, degree, costs), first)
        number = mpq if task.bits is None else to_arb
        return [((first + k, total - first - k), number(w)) for k, w in enumerate(weights) if w]

    bits = float(sum(longer.c)) * bits_per_count(problem)
    seconds = degree * (degree * (2e-7 + bits * 3e-11) + 30 * product_seconds(bits))
    cost = total_cost([*costs, Cost(seconds, degree * bits)])
    return Job(cost, run, f"{show_count(float(sum(longer.c)))} steps")


def _weights(moments: Sequence[mpq], shape: mpq) -> list[mpq]:
    """Return w, short of a common factor, given Σ_k w_k (shape + k)_n for each n."""
    count = len(moments) - 1
    risings = accumulate((shape + n for n in range(count)), mul, initial=mpq(1))
    binomials = accumulate(((shape + n) / (n + 1) for n in range(count)), mul, initial=mpq(1))
    # Lemma 9.7: Σ_k w_k z^k = Σ_m (α)_m / m! · Δ^m h(0) (z - 1)^m, with h(n) = moment n / (α)_n.
    row, coefficients = _whole(list(map(truediv, moments, risings))), []
    for binomial in binomials:
        checkpoint("the mixture's weights")
        coefficients.append(binomial * row[0])
        row = np.diff(row) if len(row) > 1 else row[:0]
    for coefficient in _whole(coefficients)[::-1]:
        checkpoint("the mixture's weights")
        row = np.append(objects([coefficient]), row) - np.append(row, objects([0]))
    return list(map(mpq, row))


def _whole(values: Sequence[mpq]) -> Objects:
    """Clear the denominators, so that the sums need no gcd."""
    scale = lcm(*(value.denominator for value in values))
    return objects([value.numerator * (scale // value.denominator) for value in values])


def _powers_of_sum(
    problem: Problem, cells: frozenset[int], count: int, costs: Sequence[Cost]
) -> list[mpq]:
    """Return E[(Σ X_i over the cells)^n Π columns] for n <= count, short of a common factor.

    The sum is raised as one more column, whose cost is the last of the `costs`.
    """
    q, size = common_denominator(problem), len(problem.b)
    state, _ = _raise_all(problem, INTEGERS, costs, size)
    values = [sum(_means(state)) / (sum(problem.b) + sum(problem.c))]
    raising, scale = Raising(state, [int(i in cells) for i in range(size)]), mpq(1)
    signs = [(-1) ** k for k in range(size) if size - 1 - k in cells]
    share = costs[-1].seconds / total_cost(costs).seconds
    for n in range(count):
        checkpoint("contiguity", 1 - share * (1 - n / count))
        # Lemma 9.6: E[ℓ^(n+1) P] is the sum over ℓ's cells of E[X_i ℓ^n P].
        values.append(scale * sum(map(mul, signs, raising.u)))
        scale *= mpq(_step(raising, n, q), q)
    return values


def _raise_all(
    problem: Problem, numbers: Numbers, costs: Sequence[Cost], most_columns: int
) -> tuple[State, mpz]:
    """Return the last state, for sets of up to so many columns, and the factor taken out of it."""
    q, cells = common_denominator(problem), len(problem.b)
    state = first_state([int(shape * q) for shape in problem.b], len(problem.c), numbers)
    taken_out, done, seconds = mpz(1), 0.0, total_cost(costs).seconds
    for j, form in enumerate(zip(*problem.G, strict=True)):
        share = costs[j].seconds / seconds
        checkpoint("contiguity", done)
        raising, count = Raising(state, list(map(int, form))), int(problem.c[j])
        for n in range(count):
            checkpoint("contiguity", done + share * n / count)
            taken_out *= _step(raising, n, q)
        done += share
        state = raising.finish(count * q, cells if j < len(problem.columns) - 1 else most_columns)
    return state, taken_out


def _step(raising: Raising, n: int, q: int) -> int:
    """Go from the exponent n to the next, and return the divisor that is taken out."""
    # Lemma 9.5: the part of n that is prime to q divides every value.
    divisor = n // int(gcd(n, pow(q, n.bit_length(), n))) if n else 1
    raising.step((n + 1) * q, divisor)
    return divisor


def _means(state: State) -> list[Any]:
    """Read the first sets, which are the coordinates without X_i, from the last i to the first."""
    return [(-1) ** k * state.u[k] for k in range(len(state.forms))][::-1]


def _second_moments(state: State, q: int) -> dict[Monomial, Any]:
    G, means = state.forms[:, len(state.forms) :].tolist(), _means(state)
    cells, numbers = len(G), state.weights.numbers
    exponents = state.weights.wholes.tolist()
    mu = _single_column_integrals(state, cells, q)
    everything = (1 << cells) - 1
    moments: dict[Monomial, Any] = {}
    for i, l in combinations(range(cells), 2):
        # Lemma 9.6: E[X_i X_l P] = b_i E[X_l P] + Σ_m c_m g_im E[X_i X_l P / ℓ_m].
        others = everything - (1 << i) - (1 << l)
        moments[i, l] = means[l] * numbers.convert(exponents[i]) + sum(
            mu[others + (1 << m)] * numbers.convert(exponents[m] * g)
            for m, g in enumerate(G[i], cells)
            if g
        )
    for i in range(cells):
        # Lemma 9.6: Σ_l E[X_i X_l P] = (b₊ + N + 1) E[X_i P].
        mixed = sum(moments[min(i, l), max(i, l)] for l in range(cells) if l != i)
        moments[i, i] = means[i] * numbers.convert(sum(exponents) + q) - mixed
    return moments


def _single_column_integrals(state: State, cells: int, q: int) -> dict[int, Any]:
    """Return μ_T for each set that holds one column, by its mask."""
    numbers, below = state.weights.numbers, state.dets([1] * cells)
    is_single = state.column_counts == 1
    untied = np.flatnonzero(is_single & (below != 0))
    values = numbers.divide(state.u[untied], numbers.array(below[untied]))
    mu = dict(zip(state.masks[untied].tolist(), values, strict=True))
    # A tied one lacks two coordinates. Its μ comes from one step that raises the first of them.
    is_lacking = state.normals != 0
    is_pair, first = is_lacking.sum(axis=1) == 2, is_lacking.argmax(axis=1)
    for i in np.unique(first[is_single & (below == 0)]).tolist():
        checkpoint("contiguity")
        raising = Raising(state, [int(l == i) for l in range(cells)], is_pair & (first == i))
        raising.step(q, 1)
        values = numbers.divide(raising.x_tied, numbers.array(state.normals[raising.tied, i]))
        mu.update(zip(state.masks[raising.tied].tolist(), values, strict=True))
    return mu


def _most_equal_entries(problem: Problem) -> int:
    """Return the most columns in which two rows agree."""
    rows = np.array([list(map(int, row)) for row in problem.G], dtype=object)
    return max(int((rows[:i] == rows[i]).sum(axis=1).max()) for i in range(1, len(rows)))


def _set_counts(problem: Problem) -> list[float]:
    """Return the number of sets of I - 1 forms that each column meets."""
    cells, counts = len(problem.b), [1.0]
    for k in range(1, len(problem.columns) + 1):
        counts.append(counts[-1] * (cells - 1 + k) / k)
    return counts[1:]


def _likely_sets(problem: Problem) -> list[float] | None:
    """Return each column's work, in sets of the usual kind; None if it is beyond any budget."""
    sets, cells = _set_counts(problem), len(problem.b)
    if sets[-1] > _MOST_SETS or sum(problem.c) > _MOST_SETS:
        return None
    is_sparse = any(len(column.entries) < cells for column in problem.columns)
    seconds = total_cost(_column_costs(problem, sets, None)).seconds
    if is_sparse and cells <= 24 and 0.01 < seconds < 1e4:
        return list(map(mul, sets, _sampled_work(problem)))
    return sets


def _sampled_work(problem: Problem) -> list[float]:
    """Estimate each column's work for one of those sets: a dependent set has none, a tie more."""
    cells = len(problem.b)
    G = [[float(max(min(g, 2**30), -(2**30))) for g in row] for row in problem.G]
    forms = np.vstack([np.eye(cells), np.array(G).T, np.ones(cells)])
    random, shares = np.random.default_rng(0), []
    for j in range(cells, len(forms) - 1):
        chosen = random.random((_SAMPLES, j)).argsort(axis=1)[:, :cells]
        chosen = np.stack([chosen, chosen])
        chosen[..., -1] = [[j], [-1]]
        is_live, is_untied = np.linalg.slogdet(forms[chosen])[1] > -1
        work = is_live.sum() + _TIE_WORK * (is_live & ~is_untied).sum()
        shares.append((int(work) + 0.5) / _SAMPLES)
    return shares


def _bits_per_step(problem: Problem) -> list[float]:
    """Estimate how many bits each step of each column adds to the integers."""
    front = math.log2(int(sum(problem.b) + sum(problem.c)) + 1)
    front += 1.2 * math.log2(common_denominator(problem))
    return [
        front - math.log2(int(count)) + math.log2(int(max(map(abs, entries.values()))))
        for entries, count in problem.columns
    ]


def _column_costs(problem: Problem, sets: Sequence[float], precision: float | None) -> list[Cost]:
    """Estimate each column's work on this many sets, in balls of some precision or exactly."""
    cells, costs, bits, minor_bits = len(problem.b), [], 0.0, 0.0
    weight_limbs = 1 + common_denominator(problem).bit_length() / 64
    columns = zip(problem.columns, sets, _bits_per_step(problem), strict=True)
    for k, ((entries, exponent), size, growth) in enumerate(columns, 1):
        count = size_as_float(exponent)
        if k < cells:
            minor_bits += int(max(map(abs, entries.values()))).bit_length()
        bits += count * growth
        limbs = (precision or bits - count * growth / 2) / 64
        call = 1.8e-7 if precision else 9e-8
        addition, product = call + limbs * 1.1e-9, call + limbs * 1.1e-9 * weight_limbs
        quotient = 3 * call + limbs * 3e-9 * (1 + minor_bits / 64)
        links = min(cells - 1, k)
        step = 2e-5 + size * (quotient + 2 * addition + links * (2 * addition + product / 2))
        is_long = minor_bits > 56 or cells + len(sets) > 62
        layout = 8e-4 + size * (cells + k) * (5e-7 if is_long else 1.2e-7)
        finish = size * cells * 3 * addition if k < len(sets) else 0
        entry = 100 + (precision or bits) / 8
        held = 4 + links + (cells if k < len(sets) else links)
        memory = size * (held * entry + (cells + k) * (150 if is_long else 50))
        costs.append(Cost(count * step + layout + finish, memory + 2**20))
    return costs
