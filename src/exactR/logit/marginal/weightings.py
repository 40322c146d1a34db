"""Weights R^power ln(R)^logs on the Gamma variables, and the error of a sum that carries them.

R = Y / shape is a Gamma variable over its mean. The derivatives of a likelihood are posterior means
of such weights.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...number import around, to_arb


class Weighting(NamedTuple):
    """The function R^power ln(R)^logs."""

    power: int | mpq
    logs: int


ONE = Weighting(0, 0)

Entry = tuple[Weighting, ...]  # one for each axis
Place = tuple[int, ...]  # the same, by its row on each axis


class Wanted:
    """The entries w whose means E[w L] are wanted, and the further ones that bound their errors.

    `rows` lists each axis's weightings, and `places` every sum that a method must take.
    """

    def __init__(self, shapes: Sequence[mpq], entries: Iterable[Entry]) -> None:
        self.entries = list(dict.fromkeys(entries))
        radii = [min(shape, mpq(1)) / 2 for shape in shapes]  # η
        by_axis = zip(*self.entries, strict=True)
        highest = [max(w.power + 1 if w.logs else w.power for w in axis) for axis in by_axis]
        # Lemma 14.10: R^σ <= R^-η + R^highest, for every σ within η of a weighting's power.
        ends = [(Weighting(-r, 0), Weighting(k, 0)) for r, k in zip(radii, highest, strict=True)]
        numbers: list[dict[Weighting, int]] = [{} for _ in shapes]

        def place(entry: Entry) -> Place:
            return tuple(n.setdefault(w, len(n)) for n, w in zip(numbers, entry, strict=True))

        self._bounds = []
        for entry in self.entries:
            choices = (pair if w.logs else (w,) for w, pair in zip(entry, ends, strict=True))
            corners = list(map(place, itertools.product(*choices)))
            # Lemma 14.10: Cauchy's estimate multiplies the error by logs! / η^logs on each axis.
            pairs = zip(entry, radii, strict=True)
            factor = math.prod((math.factorial(w.logs) / r**w.logs for w, r in pairs), start=mpq(1))
            self._bounds.append((place(entry), corners, factor))
        self.rows = [list(known) for known in numbers]
        self.places = list({p: None for own, corners, _ in self._bounds for p in (own, *corners)})

    def from_relative(self, sums: Mapping[Place, arb], error: arb) -> list[arb]:
        """Enclose each mean, if a sum with powers R^s errs by `error` times E[|R^s| L] at most."""
        spread = around(error)
        margin, means = 1 + spread, []
        for own, corners, factor in self._bounds:
            if corners == [own]:
                means.append(sums[own] / margin)  # Lemmas 14.1 and 14.7
            else:
                envelope = sum(sums[corner] for corner in corners) / margin
                means.append(sums[own] + spread * envelope * to_arb(factor))
        return means

    def from_absolute(self, sums: Mapping[Place, arb], error: arb) -> list[arb]:
        """Enclose each mean, if a sum with powers R^s errs by `error` at most."""
        return [sums[own] + around(error) * to_arb(factor) for own, _, factor in self._bounds]
