"""The integrals that are kept for each set T of I - 1 forms, and the step that raises a column.

The forms are the I coordinates and then the columns so far. With Φ = Π ℓ_k^α_k e^(-ΣX),

    μ_T = ∫ Φ / Π_(k in T) ℓ_k,    u_T = det(T, 1) μ_T,    x_T = det(T, ℓ_j) μ_T,

where x_T belongs to the exponents after ℓ_j is raised by 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algebra.arithmetic import Objects
from ...algebra.polynomials import Integers64
from .sets import Neighbours, Numbers, Sums, Weights, Wholes, neighbours, wholes
from .ties import TiedSystem, numbered


class State(NamedTuple):
    """The independent sets in rising order of their masks, with det(T, X_i) for each i, and u_T."""

    masks: Wholes
    normals: Wholes
    u: Objects
    forms: Wholes  # a column for each form
    bits: Wholes
    weights: Weights

    @property
    def column_counts(self) -> Integers64:
        """How many of each set's members are columns."""
        return np.asarray(np.bitwise_count(self.masks >> len(self.forms)), dtype=np.int64)

    def dets(self, form: Sequence[int] | Wholes) -> Wholes:
        """Return det(T, form) for each set."""
        entries = wholes(form)  # type: ignore[arg-type]
        return wholes(self.normals, int(abs(entries).max()) * len(entries)) @ entries  # type: ignore[arg-type]

    def only(self, kept: NDArray[np.bool]) -> "State":
        """Return the state of some of the sets."""
        if kept.all():
            return self
        return self._replace(masks=self.masks[kept], normals=self.normals[kept], u=self.u[kept])


def first_state(shapes: Sequence[int], columns: int, numbers: Numbers) -> State:
    """Return the state of the coordinates alone, with room in its masks for this many columns."""
    cells = len(shapes)
    bits = wholes([1 << k for k in range(cells + columns)], 2)[:cells]
    missing = np.arange(cells)[::-1]
    signs = 1 - 2 * (np.arange(cells) & 1)
    identity = np.eye(cells, dtype=np.int64)
    weights = Weights(shapes, numbers)
    # Lemma 9.1: u_T = Σ_m α_m ω_(T,m), and the coordinates have ω = 1.
    u = numbers.array(weights.wholes[missing] * signs)
    return State(
        bits.sum() - bits[missing], identity[missing] * signs[:, None], u, identity, bits, weights
    )


class Raising:
    """Raises one more column, from the exponent 0. It holds x for the sets with det(T, ℓ_j) != 0.

    `u` is for those of them that are not tied, in their order.
    Of the tied sets, those outside `wanted` are left out. That spoils all steps but the first.
    """

    def __init__(
        self, state: State, form: Sequence[int], wanted: NDArray[np.bool] | bool = True
    ) -> None:
        self._state, self._form, self._numbers = state, form, state.weights.numbers
        self._above, below = state.dets(form), state.dets([1] * len(form))
        is_live, is_tied = self._above != 0, below == 0
        self._untied = np.flatnonzero(is_live & ~is_tied)
        self.tied = np.flatnonzero(is_live & is_tied & wanted)
        self._numerators = self._numbers.array(self._above[self._untied])
        self._denominators = self._numbers.array(below[self._untied])
        self._link_sets()
        self._system = self._tied_system(is_tied) if len(self.tied) else None
        self.u = state.u[self._untied]

    def step(self, exponent: int, divisor: int) -> None:
        """Move to the next exponent, and divide all values by `divisor`."""
        exponent, divisor = map(self._numbers.convert, (exponent, divisor))
        # Lemma 9.2: x_T = det(T, ℓ_j) u_T / det(T, 1). Lemma 9.5: the quotient is whole.
        self._x = self._numbers.divide(self.u * self._numerators, self._denominators * divisor)
        y = self._from_untied(self._x)
        if self._system is not None:
            # Lemma 9.3: the right side is what the untied sets add to u_T, with its sign changed.
            r = np.full(len(self.tied), self._numbers.convert(0), dtype=object)
            self.x_tied = self._system.solve(self._to_tied.add_to(r, y), exponent)
            self._from_tied.add_to(y, self.x_tied)
        self.u = self._to_untied.add_to(self._x * (exponent + self._diagonal), y)

    def finish(self, exponent: int, most_columns: int) -> State:
        """Return the state with this column among the forms, for sets of up to so many columns."""
        state, numbers = self._state, self._numbers
        x, above = np.full(len(state.masks), numbers.convert(0), dtype=object), self._above
        x[self._untied] = self._x
        if len(self.tied):
            x[self.tied] = self.x_tied
        kept = state.column_counts <= most_columns + 1
        state, x, above = state.only(kept), x[kept], above[kept]
        masks, cells = state.masks, len(self._form)
        changes = np.where(state.column_counts <= most_columns, masks, masks >> cells << cells)
        # Lemma 9.2: u_T = (Σα) x_T - Σ_k ± y_(T-k) and u_(V,j) = -y_V, for y_V = Σ_m α_m x_(V,m).
        links, weights = neighbours(masks, changes, state.bits), state.weights
        live = links.where(above[links.rows] != 0)
        down = Sums(live.others, live.rows, weights.codes(-live.signs, live.forms), weights)
        new_u, place = down(x), _places(down.rows, len(links.masks))
        links = links.where(place[links.others] >= 0)
        up = Sums(links.rows, place[links.others], weights.codes(links.signs), weights)
        exponents = [*weights.wholes.tolist(), exponent]
        u = up.add_to(x * numbers.convert(sum(exponents)), new_u)
        # det(V, ℓ_j, X_i) = -det(V, X_i, ℓ_j)
        live = live.where(live.forms < cells)
        normals = np.zeros((len(new_u), cells), dtype=above.dtype)
        normals[place[live.others], live.forms] = -live.signs * above[live.rows]
        bits = np.append(state.bits, 2 * state.bits[-1:])
        state = State(
            np.concatenate([masks, links.masks[down.rows] + bits[-1]]),
            np.concatenate([state.normals, normals]),
            np.concatenate([u, new_u]),
            np.column_stack([state.forms, wholes(self._form)]),
            bits,
            Weights(exponents, numbers),
        )
        return state.only(state.column_counts <= most_columns)

    def _link_sets(self) -> None:
        """Lay out u from x: by way of the sets of I - 2 forms or of I, whichever are fewer."""
        state, weights, count = self._state, self._state.weights, len(self._untied)
        masks = state.masks[np.concatenate([self._untied, self.tied])]
        is_down = 2 * (len(self._form) - 1) <= len(state.bits)
        links = neighbours(masks, masks if is_down else ~masks, state.bits)
        self._diagonal = self._numbers.convert(int(weights.wholes.sum()) * is_down)

        def gather(links: Neighbours, first: int) -> Sums:
            codes = weights.codes(links.signs, links.forms if is_down else None)
            return Sums(links.others, links.rows - first, codes, weights)

        def scatter(links: Neighbours, first: int, sign: int) -> Sums:
            codes = (
                weights.codes(-sign * links.signs)
                if is_down
                else weights.codes(sign * links.signs, links.forms)
            )
            return Sums(links.rows - first, links.others, codes, weights)

        is_untied = links.rows < count
        place = _places(np.flatnonzero(np.bincount(links.others[is_untied])), len(links.masks))
        links = links._replace(others=place[links.others])
        untied = links.where(is_untied)
        self._from_untied, self._to_untied = gather(untied, 0), scatter(untied, 0, 1)
        if len(self.tied):
            tied = links.where(~is_untied & (links.others >= 0))
            self._from_tied, self._to_tied = gather(tied, count), scatter(tied, count, -1)

    def _tied_system(self, is_tied: NDArray[np.bool]) -> TiedSystem:
        state = self._state
        bits, masks, normals = state.bits, state.masks[self.tied], state.normals[self.tied]
        is_outside = state._replace(normals=normals).dets(state.forms) != 0
        # With X_i outside the span of T, 1 has no part along k just if T[k→i] is tied or dependent.
        rows, forms = np.nonzero(masks[:, None] & bits)
        swapped = masks[rows] ^ bits[forms] ^ bits[is_outside.argmax(axis=1)][rows]
        untied = state.masks[~is_tied]
        is_needed = untied[np.minimum(np.searchsorted(untied, swapped), len(untied) - 1)] == swapped
        free = masks.copy()
        np.subtract.at(free, rows[is_needed], bits[forms[is_needed]])
        outside = is_outside.astype(np.int64)
        return TiedSystem(
            masks,
            free,
            numbered(outside @ bits),
            outside @ state.weights.wholes,
            bits,
            state.weights,
        )


def _places(chosen: Integers64, count: int) -> Integers64:
    """Return each of `count` numbers' place among the chosen, or -1."""
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places
