"""The values of tied sets: those whose span holds the form 1 = ΣX."""

from typing import Any

import numpy as np

from ...algebra.arithmetic import Objects
from ...algebra.polynomials import Integers64
from .sets import Sums, Weights, Wholes, neighbours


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
