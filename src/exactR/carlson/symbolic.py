"""The two methods for a problem that holds symbols: interpolation, and the expansion."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from math import lcm, prod
from typing import Any

from gmpy2 import mpq

from ..algebra.arithmetic import RationalFunctions
from ..algebra.combinatorics import composition_count, rising
from ..algebra.gamma_product import gamma_ratio
from ..algebra.interpolation import Point, interpolate, point_count
from ..algebra.rational_functions import Scalar, Symbolic
from ..algebra.symbols import has_symbols
from ..number import Cost
from ..number.methods import Planner
from ..number.resources import size_as_float
from .expansion import expanded_moments, fewest_terms
from .job import PROOFS, WHOLE_OR_NESTED, Job, Method, MomentTask, ScaledJob, constant_of, hopeless
from .network import Network, build_network
from .problem import Column, Problem

_HIGHEST_DEGREE = 10_000  # tuned: past this no budget would do


def methods_for_symbols(numeric: Planner[MomentTask, list[Any]]) -> tuple[Method, Method]:
    """Return both methods. The interpolation takes its values from the methods for numbers."""
    bound = f"exact values at as many points as the polynomial can have terms {PROOFS}"
    return (
        Method("expansion", _expansion, "an identity; nothing is rounded", WHOLE_OR_NESTED),
        Method("interpolation", partial(_interpolation, numeric), bound, skip_below=0.02),
    )


class _InterpolationGrid:
    """Writes each entry as r + s v, and gives each v whole values at which all are positive."""

    def __init__(self, task: MomentTask) -> None:
        self._problem = problem = task.problem
        self._starts: dict[Symbolic, int] = {}
        degrees: Counter[Symbolic] = Counter()
        # Lemma 8.18: (b₊)_(N+d) times a moment of degree d has degree N + d in b, c_j in column j.
        groups = [(problem.b, sum(problem.c) + task.degree)]
        groups += [(tuple(entries.values()), count) for entries, count in problem.columns]
        self._parts = {
            x: x.affine_parts() for xs, _ in groups for x in xs if isinstance(x, Symbolic)
        }
        for r, s, v in self._parts.values():
            self._starts[v] = max(self._starts.get(v, 1), int(-r // s) + 1)
        for entries, degree in groups:
            degrees.update({self._parts[x][2]: int(degree) for x in entries if x in self._parts})
        self.total = sum(int(degree) for entries, degree in groups if has_symbols(entries))
        self.degrees = [degrees[v] for v in self._starts]
        self.variables = [v - start for v, start in self._starts.items()]

    def at(self, point: Point) -> tuple[Problem, mpq]:
        """Return the problem at a point with whole G, and the factor that this takes out."""
        values = {v: start + k for (v, start), k in zip(self._starts.items(), point, strict=True)}
        numbers = {x: r + s * values[v] for x, (r, s, v) in self._parts.items()}
        columns, factor = [], mpq(1)
        for entries, count in self._problem.columns:
            column = {i: numbers.get(g, g) for i, g in entries.items()}
            scale = lcm(*(int(g.denominator) for g in column.values()))
            columns.append(Column({i: g * scale for i, g in column.items()}, count))
            factor /= mpq(scale) ** int(count)
        return Problem(tuple(numbers.get(x, x) for x in self._problem.b), tuple(columns)), factor


def _interpolation(numeric: Planner[MomentTask, list[Any]], task: MomentTask) -> Job | None:
    if not task.problem.is_polynomial:
        return None
    grid = _InterpolationGrid(task)
    if grid.total > _HIGHEST_DEGREE:
        return hopeless()
    sample = numeric.cheapest(task._replace(problem=grid.at(tuple(grid.degrees))[0], bits=None))
    if sample is None:
        return None
    points = size_as_float(point_count(grid.degrees, grid.total))
    entries = points * len(task.monomials)
    algebra = entries * (sum(grid.degrees) * 1e-6 * (1 + grid.total / 100) + 3e-4)
    seconds = points * (1.2 * sample.cost.seconds + 5e-4) + algebra
    cost = Cost(seconds, sample.cost.memory + entries * (2e3 + 10 * grid.total))
    total = sum(task.problem.b)
    return ScaledJob(
        cost,
        partial(_interpolated, numeric, sample.method, task, grid),
        f"{points:,.0f} values by {sample.method}",
        constant=gamma_ratio([total], [total + sum(task.problem.c)]),
    )


def _interpolated(
    numeric: Planner[MomentTask, list[Any]], method: str, task: MomentTask, grid: _InterpolationGrid
) -> list[Scalar]:
    steps = int(sum(task.problem.c))

    def polynomials(point: Point) -> Sequence[mpq]:
        problem, factor = grid.at(point)
        job = numeric.choose(task._replace(problem=problem, bits=None), method)
        factor *= constant_of(job).exact()
        pairs = zip(job.run(), task.monomials, strict=True)
        return [value * factor * rising(sum(problem.b), steps + len(m)) for value, m in pairs]

    found = interpolate(polynomials, grid.variables, grid.degrees, grid.total)
    total = sum(task.problem.b) + steps
    return [x / rising(total, len(m)) for x, m in zip(found, task.monomials, strict=True)]


def _expansion(task: MomentTask) -> Job | None:
    tree = fewest_terms(task.problem, task.planning_seconds, parts=task.parts)
    if tree is None:
        return None
    network = build_network(task.problem, tree)
    seconds, memory = _expansion_cost(network)
    cost = Cost(seconds * len(task.monomials), memory * len(task.monomials))
    run = partial(expanded_moments, network, task, RationalFunctions())
    return ScaledJob(cost, run, "a sum of polynomials", constant=network.constant)


def _expansion_cost(network: Network) -> Cost:
    """Estimate from the number of W's and the number of terms that their sum can have."""

    def atom_count(values: Any) -> int:
        return len({atom for x in values if isinstance(x, Symbolic) for atom in x.atoms})

    total = sum(network.counts.values())
    if total > _HIGHEST_DEGREE:
        return Cost(size_as_float(total**3) * 1e-8)
    ways = prod(network.ways)
    in_b, in_G = atom_count(network.outer.values()), atom_count(edge.g for edge in network.edges)
    is_nested = any(len(list(network.tree.ancestry(edge.node))) > 2 for edge in network.edges)
    degree = 2 * total if is_nested else total
    each = size_as_float(composition_count(degree, in_b + 1))
    terms = each * size_as_float(min(ways, composition_count(total, in_G + 1)))
    steps = len(network.outer) * 1e-5
    work = size_as_float(ways) * (steps + (each * total + terms) * 2e-8 * (1 + total / 50))
    return Cost(work + terms * 2e-5, terms * 2e3)
