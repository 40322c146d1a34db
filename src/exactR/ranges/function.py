"""A formula as a function of a point: its values, derivatives and Taylor coefficients."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

from flint import acb, arb, arb_mat

from ..formulas.balls import Program
from ..formulas.calculus import derivative
from ..formulas.exact import substitute
from ..formulas.intervals import Ranges
from ..formulas.series import Taylor
from ..formulas.tree import Node
from ..number import around
from .model_arithmetic import TaylorModels
from .polynomials import Polynomial, taylor_polynomial


class Function:
    """A tree with its variables in order. Every method works at the working precision."""

    def __init__(self, tree: Node, names: Sequence[str]) -> None:
        self.tree, self.names = tree, tuple(names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self.tree, self.names)

    def complex_at(self, point: Sequence[arb]) -> acb:
        """Return the value, which is not finite where it may be undefined."""
        return self._program(dict(zip(self.names, point, strict=True)))

    def at(self, point: Sequence[arb]) -> arb:
        """Return the value, or NaN unless it is known to be real."""
        value = self.complex_at(point)
        return value.real if value.imag.is_zero() else arb("nan")

    def tree_at(self, point: Sequence[Node]) -> Node:
        """Return the formula with trees in place of its variables."""
        return substitute(self.tree, dict(zip(self.names, point, strict=True)))

    def along(self, box: Sequence[arb], direction: Sequence[arb | int], count: int) -> list[arb]:
        """Return Taylor coefficients along a line, for every point and direction in the balls.

        They are NaN unless the function is real and smooth on all of the box.
        """
        lines = {name: [x, d] for name, x, d in zip(self.names, box, direction, strict=True)}
        return self.series(lines, count)

    def series(self, lines: Mapping[str, Sequence[arb | int]], count: int) -> list[arb]:
        """Return Taylor coefficients, given those of each variable."""
        return self._taylor.real(lines, count)

    def germ(self, point: Sequence[Node], degree: int) -> "Function":
        """Return a formula that is defined at a point, with the same terms to this degree."""
        return self

    def is_smooth_on(self, box: Sequence[arb]) -> bool:
        """Tell whether the function is proved real and smooth on all of a box."""
        return all(map(arb.is_finite, self.along(box, [1] * len(box), 2)))

    def polynomial(
        self, point: Sequence[arb], degree: int, scales: Sequence[arb] | None = None
    ) -> Polynomial:
        """Return the Taylor polynomial about a point, with each variable in units of its scale."""

        def along(direction: Sequence[int], count: int) -> list[arb]:
            scaled = list(map(arb.__mul__, scales, direction)) if scales else direction
            return self.along(point, scaled, count)

        return taylor_polynomial(along, len(self.names), degree)

    def taylor_model(self, box: Sequence[arb], degree: int) -> tuple[Polynomial, arb] | None:
        """Return the Taylor polynomial in units of a box's radii, and a bound on its remainder.

        Return None unless the function is proved real and smooth on the box.
        """
        centre, radii = [x.mid() for x in box], [x.rad() for x in box]
        if len(box) == 1 and (model := self._models(centre[0], radii[0], degree)):
            return {(k,): model.polynomial[k] for k in range(degree + 1)}, model.error.upper()
        # Lemma 18.2: Lagrange's remainder, for any point of the cell and any direction across it.
        directions = radii if len(box) == 1 else list(map(around, radii))
        remainder = self.along(box, directions, degree + 2)[-1].abs_upper()
        if not remainder.is_finite():
            return None
        return self.polynomial(centre, degree, radii), remainder

    def derivatives(self, box: Sequence[arb]) -> tuple[list[arb], arb_mat]:
        """Return the gradient and the Hessian, which are NaN unless the function is smooth."""
        count = len(self.names)
        found = [arb("nan")] * (count + count * count)
        if self.is_smooth_on(box):
            values = self._slopes.values(dict(zip(self.names, box, strict=True)))
            found = [values[root].real for root in self._slopes.roots]
        return found[:count], arb_mat(count, count, found[count:])

    @cached_property
    def gradient(self) -> list["Function"]:
        """The derivative in each variable, where the function is smooth."""
        return [Function(derivative(self.tree, name), self.names) for name in self.names]

    @cached_property
    def ranges(self) -> Ranges:
        """The function in the arithmetic of intervals."""
        return Ranges(self.tree)

    @cached_property
    def _program(self) -> Program:
        return Program(self.tree)

    @cached_property
    def _taylor(self) -> Taylor:
        return Taylor(self.tree)

    @cached_property
    def _models(self) -> TaylorModels:
        return TaylorModels(self.tree)

    @cached_property
    def _slopes(self) -> Program:
        first = [slope.tree for slope in self.gradient]
        second = [derivative(tree, name) for tree in first for name in self.names]
        return Program(*first, *second)


function_of = lru_cache(maxsize=512)(Function)
