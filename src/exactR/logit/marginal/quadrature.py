"""The likelihood by quadrature in the prior's Gamma variables, sharing rules among households."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from flint import arb

from ...number import Cost, checkpoint, to_arb
from ...number.resources import total_cost
from ..data.history import History, dot
from ..priors.latent import Component, Piece, split
from .product_rule import Entry, ProductRule, Sums, Weightings
from .rules import PLANNABLE

_Batch = tuple[int, tuple[int, ...], int]  # the component, the axes and the class of length

_MOST_AXES = 8


class Quadrature:
    """The product rules for some histories under a prior's components."""

    def __init__(
        self,
        histories: Iterable[History],
        components: Sequence[Component],
        bits: int,
        weightings: Weightings | None = None,
    ) -> None:
        self.components = components
        self.pieces: dict[History, list[list[Piece]]] = {}
        batches: dict[_Batch, dict[Piece, None]] = defaultdict(dict)
        for history in histories:
            checkpoint("planning the quadrature")
            self.pieces[history] = [split(history, component) for component in components]
            for c, pieces in enumerate(self.pieces[history]):
                for piece in pieces:
                    batches[_batch(c, piece)][piece] = None
        self._rules = {
            key: ProductRule(components[key[0]], list(batch), bits, weightings)
            for key, batch in batches.items()
            if _is_plannable(components[key[0]], key[1])
        }

    def rule(self, component: int, piece: Piece) -> ProductRule:
        """Return the rule that serves a piece."""
        return self._rules[_batch(component, piece)]

    def cost(self, history: History) -> Cost:
        """Estimate the cost of one history."""
        costs = [Cost(2e-5 * len(self.components))]
        for c, pieces in enumerate(self.pieces[history]):
            for piece in pieces:
                if _batch(c, piece) in self._rules:
                    costs.append(self.rule(c, piece).cost(piece))
                elif piece.axes:
                    return Cost(math.inf)
        return total_cost(costs)

    def sums(self, history: History, entries: Sequence[Entry]) -> Sums:
        """Return the sums for these weightings; the history must be a single piece."""
        [[piece]], [component] = self.pieces[history], self.components
        values, error = self.rule(0, piece).sums(piece, entries)
        return Sums([value * _front(history, component) for value in values], error)

    def likelihood(self, history: History) -> arb:
        """Return a ball around H, leaving out the rows of zeros."""
        total = arb(0)
        for c, component in enumerate(self.components):
            term = _front(history, component)
            for piece in self.pieces[history][c]:
                term *= self.rule(c, piece).mean(piece) if piece.axes else _constant(piece)
            total += term
        return total


def _batch(component: int, piece: Piece) -> _Batch:
    return component, piece.axes, sum(piece.repeats).bit_length()


def _is_plannable(component: Component, places: tuple[int, ...]) -> bool:
    least, most = PLANNABLE
    axes = [component.axes[i] for i in places]
    return 0 < len(axes) <= _MOST_AXES and all(
        least <= axis.shape <= most and least <= abs(axis.power) <= most for axis in axes
    )


def _constant(piece: Piece) -> arb:
    pairs = zip(piece.offsets, piece.repeats, strict=True)
    return math.prod(((1 + (-to_arb(u)).exp()) ** -m for u, m in pairs), start=arb(1))


def _front(history: History, component: Component) -> arb:
    return to_arb(component.weight) * (-to_arb(dot(history.tilt, component.shift))).exp()
