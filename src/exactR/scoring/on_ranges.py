"""A claimed bound, and the largest error, on a whole interval or rectangle."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..formulas.exact import rewrite
from ..formulas.parser import call
from ..formulas.tree import Node, constant, make, walk
from ..formulas.values import certified
from ..number import Account, Certified, InputError, Undecided, certify
from ..number.inputs import choice
from ..number.rationals import as_fraction
from ..ranges.cells import Cell, Side, bits_for
from ..ranges.enclosure import sample
from ..ranges.function import Function
from ..ranges.largest import largest_size
from ..ranges.reading import read_over
from ..ranges.signs import negative_point

_MOST_VARIABLES = 2
_CLEAR_OF_POLES = mpq(1, 1024)  # proved: any positive number serves
_PROBE_BITS = 512  # tuned
_ACCOUNT = Account("subdivision", "Taylor forms on cells, and leading terms at the ends")


class Claim(NamedTuple):
    """|value - reference| <= bound on a box, or that times |reference|."""

    value: Function
    reference: Function
    bound: Function
    box: Cell
    is_relative: bool

    @classmethod
    def read(
        cls,
        formulas: tuple[object, object, object],
        kind: object,
        over: object,
        values: Mapping[str, object],
    ) -> "Claim":
        """Check a user's value, reference and bound."""
        is_relative = choice(kind, "kind, with over,", ("absolute", "relative")) == "relative"
        named = dict(zip(cls._fields, formulas, strict=False))
        trees, names, box = read_over(named, over, values, _MOST_VARIABLES)
        if len(box) > 1 and not all(side.is_finite for side in box):
            raise InputError("with two variables, each range in over must be finite")
        value, reference, bound = (Function(tree, names) for tree in trees)
        return cls(value, reference, bound, box, is_relative)

    @property
    def error(self) -> Function:
        """The signed error, in the bound's terms."""
        gap = make("-", self.value.tree, self.reference.tree)
        return Function(
            make("/", gap, self.reference.tree) if self.is_relative else gap, self.names
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The variables."""
        return self.value.names

    def largest_error(self) -> Certified:
        """Return the supremum of the error's size."""
        name = "the largest error"
        return certify(name, _ACCOUNT, ball=partial(largest_size, self.error, self.box, name))

    def witness(self) -> list[Node] | None:
        """Return a point where the claim is false, or None if it is proved."""
        gap, limit = make("-", self.value.tree, self.reference.tree), self.bound.tree
        if self.is_relative:
            limit = make("*", limit, call("abs", self.reference.tree))
        margins = (self._with_gammas(make(sign, limit, gap)) for sign in "-+")
        return negative_point([Function(tree, self.names) for tree in margins], self.box)

    def _with_gammas(self, tree: Node) -> Node:
        """Write (x)_n as Γ(x + n) / Γ(x), whose series are far better, if that meets no pole."""
        for node in [node for node in walk(tree) if node.name == "rf" and node.args[1].variables]:
            x, n = node.args
            with suppress(Undecided):
                margin = Function(x + n - _CLEAR_OF_POLES, self.names)
                if not node.data and negative_point([margin], self.box) is None:
                    tree = rewrite(tree, {node: call("gamma", x + n) * call("rgamma", x)})
        return tree

    def at(self, point: list[Node]) -> list[Certified]:
        """Return the value, the reference and the bound at a point."""
        parts = zip(self._fields, (self.value, self.reference, self.bound), strict=False)
        return [certified(part.tree_at(point), name) for name, part in parts]

    def exactly(self, point: list[Node]) -> dict[str, Fraction | Certified]:
        """Return a point as users get it: in fractions, where it is rational."""
        return {
            name: certified(x, name) if x.rational is None else as_fraction(x.rational)
            for name, x in zip(self.names, point, strict=True)
        }

    def error_at(self, point: Mapping[str, Fraction | Certified]) -> arb:
        """Return a rough ball around the error at a point."""
        tree = self.error.tree_at([constant(point[name]) for name in self.names])
        with suppress(InputError):  # a relative error where the reference is zero
            return certified(tree, "the error").arb(24)
        return arb("nan")

    def probes(self, count: int) -> list[tuple[list[mpq], arb, arb]]:
        """Return a grid with so many points to a side, with the error's size and the bound."""
        error, bits = self.error, _PROBE_BITS + bits_for(self.box)
        points = map(list, product(*(grid(side, count) for side in self.box)))
        return [
            (x, abs(sample(error, x, bits, "the error")), sample(self.bound, x, bits, "bound"))
            for x in points
        ]

    def looseness(self) -> float:
        """Estimate the least ratio of the bound to the error, from a grid."""
        probes = self.probes(65 if len(self.box) == 1 else 9)
        return min(
            (float(limit / size) for _, size, limit in probes if size > 0 and limit > 0),
            default=math.inf,
        )


def grid(side: Side, count: int) -> list[mpq]:
    """Return points from end to end, evenly; or thinning out, towards an infinite end."""
    low, high = side.inner(64)
    if side.is_finite:
        return [low + (high - low) * k / (count - 1) for k in range(count)]
    if (low, high) == (-math.inf, math.inf):
        return [mpq(2 * k + 1 - count, 4) * count / ((k + 1) * (count - k)) for k in range(count)]
    steps = [mpq(k, count - k) * max(min(abs(low), abs(high)), 1) for k in range(count)]
    return [low + step for step in steps] if high == math.inf else [high - s for s in steps[::-1]]
