"""Signed columns beside real exponents: a sum of problems in which G has no negative entry."""

from collections.abc import Sequence
from itertools import product
from math import comb, prod

from flint import arb
from gmpy2 import mpq

from ...number import Cost, TooCostly, checkpoint, require
from ...number.methods import Planner
from ...number.resources import size_as_float
from .request import Job, Request


def with_signs(routes: Planner[Request, list[arb]], request: Request) -> Job | None:
    """Plan a quadrature for each term, pricing them all by the middle one."""
    columns = zip(zip(*request.G, strict=True), request.c, strict=True)
    counts = [int(exponent) for column, exponent in columns if min(column) < 0]
    middle = routes.cheapest(_term(request, [count // 2 for count in counts]))
    if middle is None:
        return None
    terms = size_as_float(prod(count + 1 for count in counts))

    def run() -> list[arb]:
        totals = [arb(0)] * len(request.powers)
        for done, powers in enumerate(product(*(range(count + 1) for count in counts))):
            checkpoint("the signed columns", done / terms)
            if (job := routes.cheapest(_term(request, powers))) is None:
                raise TooCostly("no quadrature reaches a term of this R")
            require(job.cost, "a term of this R", "Ask for fewer digits")
            # Lemma 8.17: (ℓ⁺ - ℓ⁻)^c = Σ_k C(c, k) (-1)^k (ℓ⁺)^(c-k) (ℓ⁻)^k.
            weight = prod(map(comb, counts, powers)) * (-1) ** sum(powers)
            totals = [total + weight * x for total, x in zip(totals, job.run(), strict=True)]
        return totals

    cost = Cost(terms * (middle.cost.seconds + 1e-3), middle.cost.memory)
    return Job(cost, run, f"{terms:,.0f} terms of {middle.detail}")


def _term(request: Request, powers: Sequence[int]) -> Request:
    """Split each signed column, and give its negative part one of these powers."""
    left, factors = iter(powers), []
    for column, exponent in zip(zip(*request.G, strict=True), request.c, strict=True):
        k = mpq(next(left) if min(column) < 0 else 0)
        for sign, power in ((1, exponent - k), (-1, k)):
            if power:
                factors.append((tuple(max(sign * g, mpq(0)) for g in column), power))
    columns, c = zip(*factors, strict=True)
    return request._replace(G=tuple(zip(*columns, strict=True)), c=c)
