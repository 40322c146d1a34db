"""The simplex cut into sectors, one for each order of the cells, and boxes inside them.

In the sector u_0 >= u_1 >= ..., axis k is t_k = u_(k+1) / u_k, and x_k = ln t_k. There
B(b) R is the integral of exp(ω·x) Π_j L_j^c_j over x <= 0, where each form L_j is a polynomial in
t with a positive constant term. See docs/proofs/simplex-quadrature.md.
"""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq
from numpy.typing import NDArray

from ...number import to_arb, working_precision

Vector = tuple[mpq, ...]
Matrix = tuple[Vector, ...]
Powers = Sequence[Sequence[int]]
Array = NDArray[Any]  # of floats while planning, of balls while proving


class Boxes(NamedTuple):
    """Box n is low[n] <= x <= high[n] in sector[n]. On an `edge` axis x runs from -∞ to high."""

    sector: NDArray[np.intp]
    low: Array
    high: Array
    edge: NDArray[np.bool]

    def take(self, which: Any) -> "Boxes":
        """Return the boxes at these places."""
        return Boxes(*(field[which] for field in self))

    def in_balls(self) -> "Boxes":
        """Return the same boxes with their ends as exact balls."""
        return self._replace(low=_each(arb, self.low), high=_each(arb, self.high))

    def halves(self, axes: NDArray[np.intp]) -> "Boxes":
        """Cut each box across its entry of `axes`; return all lower parts, then all upper ones."""
        chosen = axes[:, None] == np.arange(self.edge.shape[1])
        cut = np.where(self.edge, np.floor(1.5 * self.high) - 2, (self.low + self.high) / 2)
        lower = self._replace(
            low=np.where(chosen & self.edge, cut, self.low), high=np.where(chosen, cut, self.high)
        )
        upper = self._replace(low=np.where(chosen, cut, self.low), edge=self.edge & ~chosen)
        return joined([lower, upper])


def joined(parts: Sequence[Boxes]) -> Boxes:
    """Return several lists of boxes as one."""
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


class Sectors(NamedTuple):
    """The integrand in every sector. The last form is the sum of all the cells."""

    order: NDArray[np.intp]  # [sector, place]: the cell in that place
    varies: NDArray[np.bool]  # [sector, axis, form]: whether the form holds t_axis
    rising: NDArray[np.bool]  # [form]: whether its exponent is positive
    g: Array  # [sector, place, form]
    c: Array  # [form]
    omega: Array  # [sector, axis]
    log_omega: Array
    pi: Any

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return int(self.omega.shape[1])

    def whole(self) -> Boxes:
        """Return each sector as one box."""
        top = np.zeros(self.omega.shape)
        return Boxes(np.arange(len(top)), top, top, np.ones(top.shape, dtype=bool))

    def monomials(self, powers: Powers) -> NDArray[np.intp]:
        """Return e[sector, moment, axis], for which u^d = t^e / (the last form)^Σd."""
        placed = np.array(powers, dtype=np.intp)[:, self.order].swapaxes(0, 1)
        return np.cumsum(placed[:, :, :0:-1], axis=2)[:, :, ::-1]

    def in_floats(self) -> "Sectors":
        """Return the exact sectors in floats, for planning."""
        with working_precision(53):
            balls = self.in_balls()
        return balls.converted(lambda values: values.astype(float))._replace(
            log_omega=balls.log_omega.astype(float), pi=np.pi
        )

    def in_balls(self) -> "Sectors":
        """Return the exact sectors in balls at the working precision."""
        balls = self.converted(lambda values: _each(to_arb, values))
        return balls._replace(log_omega=np.log(balls.omega), pi=np.array(arb.pi(), dtype=object))

    def converted(self, convert: Callable[[Array], Array]) -> "Sectors":
        """Return the sectors with g, c and ω in another kind of number."""
        return self._replace(g=convert(self.g), c=convert(self.c), omega=convert(self.omega))


def exact_sectors(b: Vector, G: Matrix, c: Vector) -> Sectors:
    """Return the sectors of a convergent R, in rationals."""
    order = np.array(list(permutations(range(len(b)))), dtype=np.intp)
    g = np.array([[*row, mpq(1)] for row in G], dtype=object)[order]
    exponents = np.array([*c, -sum(b) - sum(c)], dtype=object)
    varies = np.logical_or.accumulate(g != 0, axis=1)[:, :-1]
    later_shapes = np.cumsum(np.array(b, dtype=object)[order][:, :0:-1], axis=1)[:, ::-1]
    omega = later_shapes + np.where(varies, 0, exponents).sum(axis=2)
    return Sectors(order, varies, exponents > 0, g, exponents, omega, np.empty(0), None)


def _each(function: Callable[[Any], Any], values: Array) -> Array:
    return np.frompyfunc(function, 1, 1)(values.astype(object))  # type: ignore[no-any-return]
