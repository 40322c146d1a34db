"""Non-informative reports, as a constraint on the informative model (docs/proofs/informative.md).

Every category that can give a tied report j gives it with one probability μ_j. The rest of row i
has the sum r_i. The variables μ and r have a product of powers for their density, on the polytope
where each row sums to 1. Only the other reports that several categories give link them to θ.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from functools import cached_property
from math import prod
from operator import add
from typing import Any

from gmpy2 import mpq

from ..algebra.combinatorics import composition_count, compositions, linked, rising
from ..algebra.gamma_product import GammaProduct
from ..algebra.polytope import Simplex, triangulate, vertices_of
from ..algebra.rational_functions import Scalar
from ..algebra.symbols import has_symbols
from ..carlson.integral import Integral
from ..carlson.problem import Problem, indicator, on_simplex
from ..number import Certified, Cost, InputError, checkpoint, require
from ..number.resources import size_as_float
from .category_law import Component
from .model import Model, scaled
from .survey import Pair, Powers, Survey, finite

Totals = tuple[int, ...]  # how many of the split reports' people each category has

_SECONDS_PER_SIMPLEX = 0.01  # tuned: one small R; it only sets where the budget refuses
_SECONDS_PER_TERM = 4e-3  # tuned, likewise: a term's two R's
_FEWER = "Use fewer reports that overlap"
_ADVICE = "Make more of the reports non-informative, or none"
_IMPROPER = "under non-informative censoring the {} of Λ is improper, or this moment is infinite"


class Block:
    """Variables with their prior exponents, of which those in each category's row sum to 1."""

    def __init__(self, exponents: Mapping[int, mpq], rows: Mapping[int, Set[int]]) -> None:
        self.variables, self._exponents = list(exponents), exponents
        self._integrals: dict[tuple[mpq, ...], Certified] = {}
        sums = [[k for k, v in enumerate(exponents) if v in row] for row in rows.values()]
        self._vertices = vertices_of(sums, len(exponents), _FEWER)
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
        return triangulate(self._vertices, _SECONDS_PER_SIMPLEX, _FEWER)


class EqualReporting(Model):
    """The posterior when the `tied` reports are non-informative."""

    def __init__(self, survey: Survey, tied: Set[int]) -> None:
        self._blocks, self._variable = _polytope(survey, tied)
        forced = {v for block in self._blocks for v in block.impossible}
        self.survey = survey = survey.without(p for p, v in self._variable.items() if v in forced)
        survey.check_possible("non-informative censoring")
        place = {i: k for k, i in enumerate(survey.categories)}
        self._cells = [frozenset([place[i]] if a else []) for i, a in enumerate(survey.a)]
        self._split: dict[int, list[int]] = {}
        self._counts: dict[Pair, Any] = {}  # a tied report's count stands at its first source
        columns = []
        for j, count in enumerate(survey.n):
            sources = [i for i in survey.sources_of(j) if i in place]
            if count and len(sources) > 1 and j not in tied:
                self._split[j] = sources
            elif count:
                self._counts[sources[0], j] = count
                columns.append(indicator((place[i] for i in sources), count))
        self._problem = Problem(tuple(filter(None, survey.a)), tuple(columns))
        self._integrals: dict[Totals, Certified] = {}
        self._linking = {self._variable[i, j] for j, own in self._split.items() for i in own}
        self.size = len(place)

    @cached_property
    def likelihood(self) -> Certified:
        """The prior expectation of Π_j w_+j^n_j."""
        shares = GammaProduct()
        for row in self._shapes(self._counts).values():
            shares.times_beta(row.values())
        for row in self._shapes({}).values():
            shares.times_beta(row.values(), -1)
        prior = prod(block.integral({}, "prior") for block in self._blocks)
        return scaled(mpq(1), shares) * self._sum({}, {}, self._blocks) / prior

    @cached_property
    def components(self) -> list[Component]:
        """The posterior of θ, with a component for each way to share out the split reports."""
        if not self._split:
            return [Component(Certified(1), self._problem, self._cells)]
        weights = self._weights({}, self._touched({}))
        masses = {k: weight * self._theta_integral(k) for k, weight in weights.items()}
        whole = sum(masses.values(), Certified(0))
        return [Component(m / whole, self._theta(k), self._cells) for k, m in masses.items()]

    def _moment(self, theta: Powers, lam: Powers) -> Certified:
        blocks = self._touched(lam)
        if not theta and not self._split:  # θ's integral cancels, and may cost far more than Λ's
            [above] = self._weights(lam, blocks).values()
            [below] = self._weights({}, blocks).values()
            return above / below
        return self._sum(theta, lam, blocks) / self._sum({}, {}, blocks)

    def _touched(self, lam: Powers) -> list[Block]:
        """Return the blocks whose integrals do not cancel in this moment."""
        variables = self._linking | {self._variable[pair] for pair in lam}
        return [block for block in self._blocks if not variables.isdisjoint(block.variables)]

    def _sum(self, theta: Powers, lam: Powers, blocks: Sequence[Block]) -> Certified:
        # Lemma 11.3: Σ_k C_k · (θ's integral) · (the polytope's integral).
        weights = self._weights(lam, blocks).items()
        return sum((w * self._theta_integral(k, theta) for k, w in weights), Certified(0))

    def _theta(self, totals: Totals) -> Problem:
        pairs = zip(self._cells, totals, strict=True)
        return self._problem.times(indicator(cells, k) for cells, k in pairs if k)

    def _theta_integral(self, totals: Totals, theta: Powers | None = None) -> Certified:
        if theta:
            columns = (indicator(self._cells[i], power) for i, power in theta.items())
            return Integral(finite(self._theta(totals).times(columns))).certified()
        if totals not in self._integrals:
            self._integrals[totals] = Integral(self._theta(totals)).certified()
        return self._integrals[totals]

    def _shapes(self, powers: Powers) -> dict[int, dict[int, Any]]:
        """Return b + powers for the untied entries, in each row that has two or more of them."""
        rows: dict[int, dict[int, Any]] = defaultdict(dict)
        for i, j in self.possible:
            if self._variable[i, j] != j:
                rows[i][j] = self.survey.b[i][j] + powers.get((i, j), 0)
        return {i: row for i, row in rows.items() if len(row) > 1}

    def _weights(self, lam: Powers, blocks: Sequence[Block]) -> dict[Totals, Certified]:
        """Return the integral over Λ of the terms in which the categories have each total."""
        powers = {p: self._counts.get(p, 0) + lam.get(p, 0) for p in {*self._counts, *lam}}
        shapes, common = self._shapes(powers), GammaProduct()
        for i, row in self._shapes(self._counts).items():
            if any(not has_symbols([x]) and x <= 0 for x in shapes[i].values()):
                raise InputError("this moment is infinite: a negative power outweighs its shape")
            common.times_beta(shapes[i].values())
            common.times_beta(row.values(), -1)
        exponents: dict[int, Any] = defaultdict(mpq)
        for pair, power in powers.items():
            exponents[self._variable[pair]] += power
        weights = {}
        for totals, ways in self._allocations(shapes).items():
            checkpoint("sharing out the reports")
            raised = exponents.copy()
            for i, k in enumerate(totals):
                raised[len(self.survey.n) + i] += k
            rows = prod(rising(sum(row.values()), totals[i]) for i, row in shapes.items())
            integrals = (block.integral(raised) for block in blocks)
            weights[totals] = prod(integrals, start=scaled(ways / rows, common))
        return weights

    def _allocations(self, shapes: Mapping[int, Mapping[int, Any]]) -> dict[Totals, Scalar]:
        """Sum Π_j n_j! Π_i (shape_ij)_z / z! over the counts z_ij that have each total."""
        categories, work = range(len(self.survey.a)), "sharing out the informative reports"
        found: dict[Totals, Scalar] = {(0,) * len(categories): mpq(1)}
        for j, sources in self._split.items():
            n = int(self.survey.n[j])
            count = composition_count(n, len(sources))
            pairs, terms = size_as_float(len(found) * count), size_as_float(max(len(found), count))
            seconds = pairs * 3e-6 * (1 + size_as_float(n) / 100) + terms * _SECONDS_PER_TERM
            require(Cost(seconds, terms * 1e4), work, _ADVICE)
            grown: dict[Totals, Scalar] = defaultdict(mpq)
            for counts in compositions(n, len(sources)):
                checkpoint(work)
                z, ways = dict(zip(sources, counts, strict=True)), rising(mpq(1), n)
                for i, k in z.items():
                    ways *= (rising(shapes[i][j], k) if i in shapes else 1) / rising(mpq(1), k)
                step = [z.get(i, 0) for i in categories]
                for totals, earlier in found.items():
                    grown[tuple(map(add, totals, step))] += earlier * ways
            found = grown
        require(Cost(len(found) * _SECONDS_PER_TERM, len(found) * 1e4), work, _ADVICE)
        return found


def _polytope(survey: Survey, tied: Set[int]) -> tuple[list[Block], dict[Pair, int]]:
    """Return the independent blocks, and each entry's variable: j for μ_j, or J + i for r_i."""
    shared = {j for j in tied if len(survey.sources_of(j)) > 1}
    variable: dict[Pair, int] = {}
    rows: dict[int, set[int]] = defaultdict(set)
    exponents: dict[int, Any] = {}
    # Lemma 11.2: μ_j has the exponent Σ_i (b_ij - 1), and r_i has (Σ_j b_ij) - 1.
    for i, row in enumerate(survey.b):
        for j in survey.reports_of(i):
            v = variable[i, j] = j if j in shared else len(row) + i
            if j in shared:
                exponents[v] = exponents.get(v, 0) + row[j] - 1
            else:
                exponents[v] = exponents.get(v, -1) + row[j]
            rows[i].add(v)
    blocks = [
        Block({v: exponents[v] for v in group}, {i: r for i, r in rows.items() if r <= set(group)})
        for group in linked(rows.values())
    ]
    return blocks, variable
