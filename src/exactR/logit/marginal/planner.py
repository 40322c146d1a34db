"""The choice, for each household, between weighted counts and quadrature."""

import math
from collections.abc import Iterator, Sequence

from ...number import Account, Cost, InputError, checkpoint, fits, require
from ...number.resources import total_cost
from ..data.history import History
from ..priors.base import Prior
from .product_rule import SECONDS_PER_PIECE, Weightings
from .quadrature import Quadrature
from .weighted_counts import Block, Counting

METHODS = ("auto", "counts", "quadrature")

_BOUNDS = {
    "counts": "Chebyshev polynomials for (1 + z)^-m with a relative bound",
    "quadrature": "the trapezoid rule's strip bound, with proved tails and rounding",
}
# Counts serve later priors too, so they win even when somewhat slower the first time.
_FAVOUR_COUNTS = 2.0
_SECONDS_PER_RULE = 1e-3


class Plan:
    """A route for each history, and the estimated cost of them all."""

    def __init__(
        self,
        histories: Sequence[History],
        prior: Prior,
        bits: int,
        method: str,
        blocks: Sequence[Block] | None = None,
        weightings: Weightings | None = None,
        entries: int = 1,
    ) -> None:
        blocks = blocks or value_blocks(prior)
        costs = dict.fromkeys(histories, Cost(math.inf, math.inf))
        self._routes: dict[History, Counting | Quadrature] = {}
        if method != "quadrature":
            counting = Counting(histories, blocks, bits)
            costs = {history: counting.cost(history, entries) for history in histories}
            self._routes = dict.fromkeys(histories, counting)

        components = prior._component_count()
        floor = components * (SECONDS_PER_PIECE + _SECONDS_PER_RULE / len(histories))
        dear = [h for h, cost in costs.items() if _rank(cost, _FAVOUR_COUNTS) > (False, floor)]
        if method != "counts" and components and dear and fits(Cost(floor * len(dear))):
            quadrature = Quadrature(dear, prior._components(), bits, weightings)
            for history in dear:
                cost = quadrature.cost(history)
                if _rank(cost) <= _rank(costs[history], _FAVOUR_COUNTS):
                    costs[history], self._routes[history] = cost, quadrature
            counted = [h for h, route in self._routes.items() if route is not quadrature]
            if counted:  # on their own they need less precision
                self._routes |= dict.fromkeys(counted, Counting(counted, blocks, bits))
        self.cost = total_cost(costs.values())

    @property
    def methods(self) -> set[str]:
        """The names of the methods in use."""
        routes = self._routes.values()
        return {"counts" if isinstance(r, Counting) else "quadrature" for r in routes}

    def routes(self) -> Iterator[tuple[History, Counting | Quadrature]]:
        """Yield each history with its route, reporting progress."""
        for done, pair in enumerate(self._routes.items()):
            if done % 4 == 3:
                checkpoint("the likelihood", done / len(self._routes))
            yield pair


def require_plans(plans: Sequence[Plan], work: str) -> None:
    """Refuse the work unless all its plans together fit the budget."""
    advice = "Ask for fewer digits, use fewer attributes or round the covariates"
    require(total_cost(plan.cost for plan in plans), work, advice)


def describe(plans: Sequence[Plan]) -> Account:
    """Return the account of a value, given its plans for 15 digits."""
    methods = sorted(set().union(*(plan.methods for plan in plans)))
    if not methods:
        return Account("exact", "none needed")
    bound = "; ".join(_BOUNDS[method] for method in methods) + " (docs/proofs/logit.md)"
    return Account(
        "+".join(methods), bound, f"about {total_cost(plan.cost for plan in plans)} for 15 digits"
    )


def check_method(method: str, prior: Prior) -> None:
    """Refuse quadrature for a prior that has no density."""
    if method == "quadrature" and not prior._component_count():
        raise InputError("method 'quadrature' needs a density, which a Custom prior does not give")


def value_blocks(prior: Prior) -> list[Block]:
    """Return the prior's independent blocks, for the likelihood itself."""
    return [
        Block(places, part._transform_columns, part._transform_seconds())
        for places, part in prior._blocks()
    ]


def _rank(cost: Cost, favour: float = 1.0) -> tuple[bool, float]:
    return not fits(cost), cost.seconds / favour
