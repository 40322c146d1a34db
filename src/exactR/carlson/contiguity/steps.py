"""Contiguity relations for R: the step that raises one column's exponent by 1.

The forms are the I coordinates and then the columns so far. With Φ = Π ℓ_k^α_k e^(-ΣX), these
integrals are kept for each set T of I - 1 forms, which is held as a bit mask:

    μ_T = ∫ Φ / Π_(k in T) ℓ_k,    u_T = det(T, 1) μ_T,    x_T = det(T, ℓ_j) μ_T,

where x_T belongs to the exponents after ℓ_j is raised by 1. A set is *tied* if its span holds the
form 1 = ΣX. Then u_T is 0, and x_T comes from a linear system.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import divexact, mpz
from numpy.typing import NDArray

from ...algebra.arithmetic import Objects, objects
from ...algebra.polynomials import Integers64

Wholes: TypeAlias = NDArray[Any]  # int64 where that is certain to hold them, else Python's integers


class Numbers(NamedTuple):
    """The arithmetic of the values: how a whole number becomes one, and how they are divided."""

    convert: Callable[[int], Any]
    divide: Callable[[Any, Any], Objects]

    def array(self, wholes: Wholes) -> Objects:
        """Convert an array of whole numbers."""
        return objects(list(map(self.convert, wholes.tolist())))


INTEGERS = Numbers(mpz, np.frompyfunc(divexact, 2, 1))


def wholes(values: Sequence[Any], growth: int = 1) -> Wholes:
    """Return an array in which these values can be multiplied by `growth` without overflow."""
    array = np.array(values, dtype=object) if not isinstance(values, np.ndarray) else values
    is_short = not array.size or int(abs(array).max()) * growth < 2**63
    return array.astype(np.int64 if is_short else object, copy=False)


class Neighbours(NamedTuple):
    """Link e joins set `rows[e]` to `masks[others[e]]`, which differs from it by `forms[e]`.

    `signs[e]` is -1 to the number of the set's members that come after that form.
    """

    rows: Integers64
    forms: Integers64
    signs: Integers64
    others: Integers64
    masks: Wholes

    def where(self, kept: NDArray[np.bool]) -> "Neighbours":
        """Return some of the links."""
        return Neighbours(*(column[kept] for column in self[:4]), self.masks)  # type: ignore[call-arg]


def neighbours(masks: Wholes, changes: Wholes, bits: Wholes) -> Neighbours:
    """Link each set to those got by adding or removing one of its `changes`."""
    rows, forms = np.nonzero(changes[:, None] & bits)
    own = masks[rows]
    later = np.bitwise_count(own >> (forms + 1).astype(masks.dtype)).astype(np.int64)
    found, others = np.unique(own ^ bits[forms], return_inverse=True)
    return Neighbours(rows, forms, 1 - 2 * (later & 1), others, found)


class Weights:
    """The forms' exponents α, times their common denominator. Equal ones share a code."""

    def __init__(self, exponents: Sequence[int], numbers: Numbers) -> None:
        self.numbers, self.wholes = numbers, wholes(exponents, len(exponents))
        distinct = list(dict.fromkeys([1, *exponents]))
        self._codes = np.array([2 * distinct.index(exponent) for exponent in exponents])
        self.factors = numbers.array(objects([sign * x for x in distinct for sign in (1, -1)]))

    def codes(self, signs: Integers64, forms: Integers64 | None = None) -> Integers64:
        """Return the places in `factors` of the signs, times these forms' exponents if given."""
        plus = 0 if forms is None else self._codes[forms]
        return np.where(signs < 0, plus + 1, plus)


class Sums:
    """The map y[r] = Σ weights.factors[codes[e]] · x[columns[e]], over e with rows[e] = r."""

    def __init__(
        self, rows: Integers64, columns: Integers64, codes: Integers64, weights: Weights
    ) -> None:
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        self._starts = np.flatnonzero(np.diff(rows, prepend=-1))
        self.rows = rows[self._starts]
        # Each distinct product is made once, and those by 1 not at all.
        width = int(columns.max(initial=0)) + 1
        terms, self._terms = np.unique((codes * width + columns)[order], return_inverse=True)
        self._columns, self._plain = terms % width, int(np.searchsorted(terms, width))
        self._factors = weights.factors[terms[self._plain :] // width]

    def __call__(self, x: Objects) -> Objects:
        """Return y at `rows`, the rows that have a term."""
        terms = x[self._columns]
        terms[self._plain :] *= self._factors
        # Freed only after the next ones are made, so the allocator does not give back its pages.
        self._latest = terms
        return np.add.reduceat(terms[self._terms], self._starts)

    def add_to(self, y: Objects, x: Objects) -> Objects:
        """Add the sums to y, in place, and return it."""
        if len(self.rows) == len(y):
            y += self(x)
        elif len(self.rows):
            y[self.rows] += self(x)
        return y


class TiedSystem:
    """Solves (α_j + a_T) z_T + Σ_(k in U_T) Σ_(m in span T) α_m z_T[k→m] = r_T, for any α_j > 0.

    The sets T are `masks`, their members U_T are `free`, and a_T is `outside`. Sets of one span
    have one number in `spans`.
    """

    def __init__(
        self,
        masks: Wholes,
        free: Wholes,
        spans: Integers64,
        outside: Wholes,
        bits: Wholes,
        weights: Weights,
    ) -> None:
        links = neighbours(masks, free, bits)
        keys = spans[links.rows] * len(links.masks) + links.others
        _, faces, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        # A member that nothing in the span can replace only adds its α to the diagonal.
        is_fixed = sizes[faces] == 1
        rows, forms = links.rows[is_fixed], links.forms[is_fixed]
        outside, free = outside.copy(), free.copy()
        np.add.at(outside, rows, weights.wholes[forms])
        np.subtract.at(free, rows, bits[forms])
        self._divide, self._diagonal = weights.numbers.divide, weights.numbers.array(outside)
        self._lower: TiedSystem | None = None
        if is_fixed.all():
            return
        # Lemma 9.4: y_V = Σ_m α_m z_(V,m) solves a system of this kind, on sets of one member less.
        links = links.where(~is_fixed)
        rows, forms = links.rows, links.forms
        _, first, faces = np.unique(faces[~is_fixed], return_index=True, return_inverse=True)
        self._down = Sums(faces, rows, weights.codes(links.signs, forms), weights)
        self._up = Sums(rows, faces, weights.codes(-links.signs), weights)
        parents, removed = rows[first], bits[forms[first]]
        lower_outside, left_span = outside[parents], np.zeros_like(removed)
        np.add.at(lower_outside, faces, weights.wholes[forms])
        np.add.at(left_span, faces, bits[forms])
        lower_spans = numbered(spans[parents] * len(first) + numbered(left_span))
        self._lower = TiedSystem(
            masks[parents] ^ removed,
            free[parents] ^ removed,
            lower_spans,
            lower_outside,
            bits,
            weights,
        )

    def solve(self, r: Objects, exponent: Any) -> Objects:
        """Return z for α_j = `exponent`. This overwrites r."""
        if self._lower is not None:
            self._up.add_to(r, self._lower.solve(self._down(r), exponent))
        return self._divide(r, self._diagonal + exponent)


def numbered(keys: Wholes) -> Integers64:
    """Return a number for each key, less than their count, and equal just where the keys are."""
    return np.unique(keys, return_inverse=True)[1]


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
        self._diagonal = self._numbers.convert(int(weights.wholes.sum()) if is_down else 0)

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
