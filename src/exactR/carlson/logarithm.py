"""The logarithm of Π (g_j·u)^(c_j) on the simplex. A power of a cell is a column like any other."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat
from gmpy2 import mpq

from ..formulas.parser import call
from ..formulas.tree import ONE, ZERO, Node, variable
from ..number import InputError, to_arb
from ..number.rationals import log_size
from ..ranges.function import Function
from .mode import float_mode
from .problem import Column, indicator


class Logarithm(NamedTuple):
    """h = Σ_j c_j ln(g_j·u), as a function of all the cells but the last."""

    cells: int
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, powers: Sequence[mpq], columns: Iterable[Column]) -> "Logarithm":
        """Return h but for a constant, with proportional columns joined."""
        joined: dict[tuple[tuple[int, mpq], ...], mpq] = {}
        for entries, c in (*(indicator([i], p) for i, p in enumerate(powers)), *columns):
            if c and not entries:
                raise InputError("R is zero, since G has a column of zeros")
            if c and min(entries.values()) < 0:
                raise InputError("G must not be negative for a mode")
            top = max(entries.values(), default=1)
            key = tuple(sorted((i, g / top) for i, g in entries.items()))
            joined[key] = joined.get(key, 0) + c
        joined.pop(tuple((i, 1) for i in range(len(powers))), None)
        return cls(len(powers), tuple(Column(dict(key), c) for key, c in joined.items() if c))

    @property
    def powers(self) -> list[mpq]:
        """The exponent of each cell alone."""
        alone = {min(entries): c for entries, c in self.columns if len(entries) == 1}
        return [alone.get(i, mpq(0)) for i in range(self.cells)]

    @property
    def sums(self) -> list[Column]:
        """The columns of several cells."""
        return [column for column in self.columns if len(column.entries) > 1]

    @property
    def total(self) -> mpq:
        """The sum of the exponents."""
        return mpq(sum(c for _, c in self.columns))

    @property
    def is_concave(self) -> bool:
        """Lemma 18.6: whether h is concave in u, or else in ln u."""
        if all(c > 0 for _, c in self.columns):
            return True
        return all(c < 0 for _, c in self.sums) and self.total >= 0

    def slopes(self, box: Sequence[arb]) -> arb_mat:
        """Return the gradient of each ln(g_j·u) as a row, which is NaN outside the simplex."""
        u, last, rows = [*box, 1 - sum(box)], self.cells - 1, []
        for entries, _ in self.columns:
            form = sum(to_arb(g) * u[i] for i, g in entries.items())
            form = form if all(u[i] > 0 for i in entries) else arb("nan")
            rows.append(
                [to_arb(entries.get(i, 0) - entries.get(last, 0)) / form for i in range(last)]
            )
        return arb_mat(rows)

    def derivatives(self, box: Sequence[arb]) -> tuple[list[arb], arb_mat]:
        """Return the gradient and the Hessian."""
        rows = self.slopes(box)
        pairs = zip(self.columns, rows.tolist(), strict=True)
        weighted = [[to_arb(c) * slope for slope in row] for (_, c), row in pairs]
        gradient = [sum(column, arb(0)) for column in zip(*weighted, strict=True)]
        return gradient, -arb_mat(weighted).transpose() * rows

    def on(self, face: Sequence[int]) -> "Logarithm":
        """Return h on the face where only these cells are positive."""
        kept = (({k: g[i] for k, i in enumerate(face) if i in g}, c) for g, c in self.columns)
        return Logarithm.of([mpq(0)] * len(face), (Column(*column) for column in kept))

    def rough(self, barrier: float = 0.0) -> list[float] | None:
        """Return ln u near a peak, with this share of the exponents added to each power of 0."""
        scale = max(abs(c) for _, c in self.columns)
        log_G = np.full((self.cells, len(self.sums)), -np.inf)
        for j, (entries, _) in enumerate(self.sums):
            log_G[list(entries), j] = list(map(log_size, entries.values()))
        powers = np.array([float(p / scale or barrier) for p in self.powers])
        found = float_mode(powers, log_G, np.array([float(c / scale) for _, c in self.sums]))
        return None if found is None else found[0].tolist()


def simplex_function(cells: int, columns: Iterable[Column]) -> Function:
    """Return Σ_j c_j ln(g_j·u) as a formula in all the cells but the last."""
    names, tree = [f"u{i}" for i in range(cells - 1)], ZERO
    for entries, c in columns:
        last = entries.get(cells - 1, 0)
        form = sum(((entries.get(i, 0) - last) * variable(x) for i, x in enumerate(names)), ZERO)
        tree += c * call("log", form + last)
    return Function(tree, names)


def on_cube(h: Logarithm) -> Function:
    """Return h in the shares s_i, where u_i = s_i Π_(k<i) (1 - s_k)."""
    names, tree = [f"s{i}" for i in range(h.cells - 1)], ZERO
    shares = [*map(variable, names), ONE]
    for entries, c in h.sums:
        form: Node = ZERO
        for i in reversed(range(min(entries), h.cells)):
            form = entries.get(i, 0) * shares[i] + (1 - shares[i]) * form
        tree += c * call("log", form)
    for i, (share, power) in enumerate(zip(shares[:-1], h.powers, strict=False)):
        later = sum(c for entries, c in h.columns if min(entries) > i)
        tree += power * call("log", share) + later * call("log", 1 - share)
    return Function(tree, names)
