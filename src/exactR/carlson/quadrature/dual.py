"""R by its dual: an integral with one variable for each column of real exponent.

This extends lemma 3.8 of Jiang, Kadane and Dickey (1991) to any exponents. Each is a whole number
less a positive a. The powers -a become sums of exponentials, whose means under Gamma variables are
products over the cells. So the work is linear in the cells. See docs/proofs/carlson.md.
"""

import math
from collections import defaultdict
from itertools import chain, combinations

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import GammaProduct, gamma_ratio
from ...number import around, to_arb, working_precision
from ...number.rationals import is_whole, log_size
from ...number.resources import total_cost
from ..job import Monomial, hopeless, raised_shapes, show_count
from . import dual_grid
from .dual_grid import Dual, Grid
from .exponential_sum import ExponentialSum
from .request import Job, Request, Vector

MOST_AXES = 6  # tuned: each takes about ten times the nodes, and slows the planning
_LEAST_SECONDS = 0.002  # tuned: times 4 for each axis, a job too quick to be worth this planning
_LEAST_POWER = mpq(1, 2**60)  # tuned: a smaller a is raised by 1, or floats could not hold a node
_MOST_NODES_ON_AXIS = 10**5  # tuned: more would fit no budget, and slow the planning


def prepare(request: Request) -> Job | None:
    """Plan a sum for each degree of the moments, if few exponents are not whole."""
    real = sum(not is_whole(c) for c in request.c)
    if real > MOST_AXES or request.incumbent < _LEAST_SECONDS * 4**real:
        return None
    if request.mass > dual_grid.LARGEST_MASS:
        return hopeless("parameters too large for its floats")
    by_degree: dict[int, list[Monomial]] = defaultdict(list)
    monomials = [tuple(i for i, n in enumerate(d) for _ in range(n)) for d in request.powers]
    for monomial in monomials:
        by_degree[len(monomial)].append(monomial)
    jobs = [job for alike in by_degree.values() if (job := _job(request, alike))]
    if len(jobs) < len(by_degree):
        return None

    def run() -> list[arb]:
        values = chain.from_iterable(job.run() for job in jobs)
        found = dict(zip(chain(*by_degree.values()), values, strict=True))
        return [found[monomial] for monomial in monomials]

    costliest = max(jobs, key=lambda job: job.cost)
    return Job(total_cost(job.cost for job in jobs), run, costliest.detail)


def _job(request: Request, monomials: list[Monomial]) -> Job | None:
    degree = len(monomials[0])
    dual, pivot, front = _reduced(request, degree)
    columns = [dual.b, *(column for column, _ in (*dual.real, *dual.whole))]
    if any(0 < g < dual_grid.LEAST_ENTRY for column in columns for g in column):
        return None
    cells = f"{len(dual.real) + 1} cells"
    if dual.products > dual_grid.MOST_PRODUCTS or dual.height > dual_grid.GREATEST_HEIGHT:
        return hopeless(f"{cells}, and whole powers too high to multiply out")
    bits = request.bits + 2
    with working_precision(96 + int(request.mass).bit_length()):
        sums = [ExponentialSum.of(a, dual.shape, bits + 3) for _, a in dual.real]
        ends, beyond = _truncation(dual, sums, bits + 3)
        # Lemma 8.20: the relative errors of the axes add.
        error = sum((each.error for each in sums), arb(0)).expm1() + beyond
        for each, end in zip(sums, ends, strict=True):
            longest = min(_MOST_NODES_ON_AXIS * float(each.step), dual_grid.LARGEST_LOG_NODE - 1)
            if max(end, 0) - float(each.start) > longest:
                return hopeless(f"{cells}, with too long a tail")
    with working_precision(max(bits, 128) + int(request.mass).bit_length() + 32):
        grid = Grid(dual, [each.nodes(end) for each, end in zip(sums, ends, strict=True)], bits)
    nodes, cost = grid.estimate(monomials)

    def run() -> list[arb]:
        with working_precision(bits + int(request.mass).bit_length() + 32):
            scale = front.ball() * arb((1, dual.height)) / (1 + around(error))
            for each in sums:
                scale *= each.step / to_arb(each.a).gamma()
            return [
                scale * to_arb(_moment_factor(dual.b, pivot, monomial)) * total
                for monomial, total in zip(monomials, grid.sums(monomials), strict=True)
            ]

    return Job(cost, run, f"{cells}, about {show_count(nodes)} nodes")


def _reduced(request: Request, degree: int) -> tuple[Dual, Vector, GammaProduct]:
    """Return the dual for moments of this degree, its pivot, and the factor in front of it."""
    b, G, c = request[:3]
    ones = (mpq(1),) * len(b), -sum(b) - sum(c) - degree
    columns = [ones, *zip(zip(*G, strict=True), c, strict=True)]
    # The pivot takes no axis, and the integrand's tails fall at the rate of its exponent.
    place = min(
        (j for j, (column, _) in enumerate(columns) if min(column) > 0),
        key=lambda j: (is_whole(columns[j][1]), columns[j][1]),
    )
    pivot, pivot_exponent = columns.pop(place)
    front, real, whole = GammaProduct(), [], []
    for column, exponent in columns:
        ratios = [g / p for g, p in zip(column, pivot, strict=True)]
        largest = max(ratios)
        front.times_power(largest, exponent)
        scaled = tuple(ratio / largest for ratio in ratios)
        n = int(exponent if is_whole(exponent) else max(math.ceil(exponent + _LEAST_POWER), 0))
        if n:
            whole.append((scaled, n))
        if n != exponent:
            real.append((scaled, n - exponent))
    # A whole power of the pivot costs more at each node, but shortens the tails on every axis.
    least_shape = degree + max(3 * len(real) - 3, 1)  # tuned: near the least work, for 1 to 4 axes
    if n := max(math.ceil(least_shape + pivot_exponent), 0):
        whole.append((ones[0], n))
    dual = Dual(b, tuple(real), tuple(whole), n - pivot_exponent)
    # Lemma 8.19: R = Γ(B) / Γ(A) Π p_i^-b_i E Π L_j^c_j. The grid leaves out Π n_j!.
    front.times(gamma_ratio([sum(b), *map(mpq, dual.sides)], [dual.shape]))
    for p, shape in zip(pivot, b, strict=True):
        front.times_power(p, -shape)
    return dual, pivot, front


def _moment_factor(b: Vector, pivot: Vector, monomial: Monomial) -> mpq:
    """Return Π (b_i)_(d_i) / (b_i p_i)^d_i."""
    return raised_shapes(b, monomial) / math.prod(b[i] * pivot[i] for i in monomial)


def _truncation(dual: Dual, sums: list[ExponentialSum], bits: int) -> tuple[list[float], arb]:
    """Return an end for ln s on each axis, and the relative size of the sum past them."""
    if not sums:
        return [], arb(0)
    rate, least = to_arb(_decay(dual)), [min(filter(None, column)) for column, _ in dual.real]
    # Lemma 8.21: it is at most e^(-7ωV/8) Γ(A + Σa) / Γ(A) Π (2h + 1/a + 8J/ω) / (m^a Γ(a)).
    log_factor = to_arb(dual.shape + sum(a for _, a in dual.real)).lgamma()
    log_factor -= to_arb(dual.shape).lgamma()
    for each, entry in zip(sums, least, strict=True):
        a = to_arb(each.a)
        log_factor += (2 * each.step + 1 / a + 8 * len(sums) / rate).log()
        log_factor -= a * to_arb(entry).log() + a.lgamma()
    end = max(float((log_factor + bits * arb.const_log2()) / rate) * 8 / 7, 0)
    return [end - log_size(entry) for entry in least], (log_factor - 7 * rate * end / 8).exp()


def _decay(dual: Dual) -> mpq:
    """Return the least rate at which the integrand falls as some of the ln s rise together."""
    b, rates = np.array(dual.b), []
    axes = [(np.array(column) > 0, a) for column, a in dual.real]
    powers = [(np.array(column) > 0, n) for column, n in dual.whole]
    for size in range(1, len(axes) + 1):
        for chosen in combinations(axes, size):
            touched = np.any([support for support, _ in chosen], axis=0)
            inside = sum(n for support, n in powers if touched[support].all())
            rates.append(b[touched].sum() + inside - sum(a for _, a in chosen))
    return mpq(min(rates))
