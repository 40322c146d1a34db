"""Integrals of a product of powers over the probabilities that tied reports leave free."""

from collections.abc import Mapping, Set
from functools import cached_property

from gmpy2 import mpq

from ..algebra.polytope import Simplex, triangulate, vertices_of
from ..carlson.integral import Integral
from ..carlson.problem import indicator, on_simplex
from ..number import Certified, InputError
from .survey import Powers, finite

_SECONDS_PER_SIMPLEX = 0.01  # tuned
_ADVICE = "Use fewer reports that overlap"
_IMPROPER = "under non-informative censoring the {} of Λ is improper, or this moment is infinite"


class Block:
    """Variables with their prior exponents, of which those in each category's row sum to 1."""

    def __init__(self, exponents: Mapping[int, mpq], rows: Mapping[int, Set[int]]) -> None:
        self.variables, self._exponents = list(exponents), exponents
        self._integrals: dict[tuple[mpq, ...], Certified] = {}
        sums = [[k for k, v in enumerate(exponents) if v in row] for row in rows.values()]
        self._vertices = vertices_of(sums, len(exponents), _ADVICE)
        if not self._vertices:
            raise InputError(
                f"censoring cannot be non-informative with the zeros of b: no probabilities "
                f"shared by categories {list(rows)[:20]} sum to 1 for each of them"
            )
        columns = zip(exponents, zip(*self._vertices, strict=True), strict=True)
        self.impossible = [v for v, column in columns if not any(column)]

    def integral(self, powers: Powers, law: str = "posterior") -> Certified:
        """Integrate the prior's kernel times these powers, in a fixed unit of volume."""
        exponents = tuple(e + powers.get(v, 0) for v, e in self._exponents.items())
        if exponents not in self._integrals:  # the categories of one report ask for the same
            self._integrals[exponents] = self._sum_over_simplices(exponents, law)
        return self._integrals[exponents]

    def _sum_over_simplices(self, exponents: tuple[mpq, ...], law: str) -> Certified:
        possible = (k for k, v in enumerate(self.variables) if v not in self.impossible)
        columns = [indicator([k], exponents[k]) for k in possible]
        total = Certified(0)
        # Lemma 11.2: a simplex with the vertices V gives its volume times R(1, V, e).
        for vertices, volume in self._simplices:
            problem = on_simplex(columns, vertices)
            total += Integral(finite(problem, _IMPROPER.format(law))).certified() * volume
        return total

    @cached_property
    def _simplices(self) -> list[Simplex]:
        return triangulate(self._vertices, _SECONDS_PER_SIMPLEX, _ADVICE)
