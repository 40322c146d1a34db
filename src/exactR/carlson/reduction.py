"""Reduce R to a constant times independent smaller problems (docs/proofs/carlson.md).

A set of cells is *separable* if each column is either zero outside it or constant on it. The
shares inside such a set are independent of everything else. Single-cell columns, equal rows,
independent blocks and nested families are all cases of this.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gmpy2 import gcd, lcm, mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.rational_functions import Scalar
from ..algebra.symbols import has_symbols
from .problem import Column, Problem


class Split(NamedTuple):
    """How a group's probability is shared among its members: a Dirichlet if it has no columns.

    Members below the number of cells are cells, and the others are groups.
    """

    group: int
    members: tuple[int, ...]
    problem: Problem

    @property
    def changes_sign(self) -> bool:
        """Whether the density is negative somewhere. Its columns vanish on different planes."""
        columns = self.problem.columns
        return any(
            column.is_signed and column.is_whole and column.exponent % 2 for column in columns
        )


@dataclass
class Reduction:
    """R = constant · Π R(split.problem). The first split is that of the whole."""

    constant: GammaProduct
    splits: list[Split] = field(default_factory=list)
    applied: Counter[str] = field(default_factory=Counter)
    part_of: dict[int, int] = field(default_factory=dict)

    @property
    def cores(self) -> list[Problem]:
        """The problems that no reduction resolves."""
        return [split.problem for split in self.splits if split.problem.columns]

    @cached_property
    def top_parts(self) -> list[frozenset[int]]:
        """Each of the parts, as places among the members of the first split."""
        places = defaultdict(set)
        for place, member in enumerate(self.splits[0].members):
            if member in self.part_of:
                places[self.part_of[member]].add(place)
        return [frozenset(places[part]) for part in sorted(places)]


def reduce_problem(problem: Problem, parts: Sequence[Iterable[int]] = ()) -> Reduction:
    """Apply every reduction. No group mixes cells of two `parts`, or a part and other cells."""
    reduction = Reduction(GammaProduct())
    reduction.part_of = {i: k for k, part in enumerate(parts) for i in part}
    columns = _primitive_columns(problem.columns, reduction)
    reduction.constant.times_beta(problem.b, -1)
    groups = [_Group(len(problem.b), dict(enumerate(problem.b)), columns)]
    for group in groups:  # the list grows as sets are separated
        group.separate_sets(reduction, groups)
        group.merge_equal_rows(reduction, groups)
        reduction.splits.append(group.as_split())
        reduction.constant.times_beta(group.shapes.values())
    return reduction


def _primitive_columns(columns: Iterable[Column], reduction: Reduction) -> list[Column]:
    """Scale each column to coprime integers, and join those that are then equal."""
    joined: dict[tuple[tuple[int, mpq], ...], mpq] = {}
    for entries, exponent in columns:
        if exponent == 0:
            reduction.applied["columns with exponent 0 dropped"] += 1
            continue
        if not entries:
            reduction.constant.powers[mpq(0)] = mpq(1)
            reduction.applied["columns of zeros, which make R zero"] += 1
            continue
        scale, entries = _scaled(entries)
        reduction.constant.times_power(scale, exponent)
        key = tuple(sorted(entries.items()))
        if scale != 1:
            reduction.applied["columns rescaled"] += 1
        if key in joined:
            reduction.applied["proportional columns joined"] += 1
        joined[key] = joined.get(key, 0) + exponent
    if 0 in reduction.constant.powers:
        return []
    return [Column(dict(key), exponent) for key, exponent in joined.items() if exponent != 0]


def _scaled(entries: dict[int, Scalar]) -> tuple[Scalar, dict[int, Scalar]]:
    """Take out the factor that leaves coprime integers, the first of them positive."""
    first = entries[min(entries)]
    if has_symbols(entries.values()):
        ratios = {i: g / first for i, g in entries.items()}
        if has_symbols(ratios.values()):
            return mpq(1), entries
        scale, primitive = _scaled(ratios)
        return scale * first, primitive
    values: set[mpq] = set(entries.values())
    scale = mpq(gcd(*(g.numerator for g in values)), lcm(*(g.denominator for g in values)))
    scale = -scale if first < 0 else scale
    return scale, dict(entries) if scale == 1 else {i: g / scale for i, g in entries.items()}


class _Group:
    """A problem under reduction, whose members and columns change in place."""

    def __init__(self, name: int, shapes: dict[int, mpq], columns: list[Column]) -> None:
        self.name, self.shapes = name, shapes
        self.columns = dict(enumerate(columns))
        self.touching: dict[int, set[int]] = {member: set() for member in shapes}
        for j, column in self.columns.items():
            for member in column.entries:
                self.touching[member].add(j)

    def separate_sets(self, reduction: Reduction, groups: list["_Group"]) -> None:
        """Fold each column's smallest separable set into one member, smallest supports first."""
        spanning: set[int] = set()
        for j in sorted(self.columns, key=lambda j: len(self.columns[j].entries)):
            if j not in self.columns:
                continue
            entries = self.columns[j].entries
            if len(entries) == len(self.shapes) and len(set(entries.values())) == 1:
                self._take_column(j)
                if self is groups[0]:
                    reduction.applied["constant columns dropped"] += 1
            elif len(entries) == 1:
                (member,) = entries
                self.shapes[member] += self._take_column(j).exponent
                reduction.applied["single-cell columns added to b"] += 1
            elif members := self._separable_set(j, spanning, reduction.part_of):
                self._fold(members, reduction, groups)
                reduction.applied["nested sets or independent blocks separated"] += 1
            else:
                spanning.add(j)

    def merge_equal_rows(self, reduction: Reduction, groups: list["_Group"]) -> None:
        """Fold members that no column tells apart."""
        alike = defaultdict(set)
        for member in self.shapes:
            row = frozenset((j, self.columns[j].entries[member]) for j in self.touching[member])
            alike[reduction.part_of.get(member), row].add(member)
        for members in alike.values():
            if 1 < len(members) < len(self.shapes):
                self._fold(members, reduction, groups)
                reduction.applied["equal rows merged"] += len(members) - 1

    def as_split(self) -> Split:
        """Return what is left, with the members numbered from 0."""
        place = {member: k for k, member in enumerate(self.shapes)}
        columns = tuple(
            Column({place[member]: g for member, g in entries.items()}, exponent)
            for entries, exponent in self.columns.values()
        )
        return Split(self.name, tuple(place), Problem(tuple(self.shapes.values()), columns))

    def _separable_set(
        self, j: int, spanning: set[int], part_of: dict[int, int]
    ) -> set[int] | None:
        """Return the smallest separable set around column j, unless it is the whole group."""
        members, absorbed = set(self.columns[j].entries), {j}
        new, waiting = set(members), set()
        part = part_of.get(next(iter(members)))
        while new:
            if len(members) == len(self.shapes) or any(part_of.get(m) != part for m in new):
                return None
            waiting |= set().union(*(self.touching[member] for member in new)) - absorbed
            uneven = {k for k in waiting if not self._is_constant(k, members)}
            if not uneven.isdisjoint(spanning):
                return None
            waiting -= uneven
            absorbed |= uneven
            new = set().union(*(self.columns[k].entries for k in uneven)) - members
            members |= new
        return members

    def _is_constant(self, j: int, members: set[int]) -> bool:
        entries = self.columns[j].entries
        return len(entries) >= len(members) and len({entries.get(m) for m in members}) == 1

    def _take_column(self, j: int) -> Column:
        column = self.columns.pop(j)
        for member in column.entries:
            self.touching[member].remove(j)
        return column

    def _fold(self, members: set[int], reduction: Reduction, groups: list["_Group"]) -> None:
        """Put one new member in place of a separable set, and queue the set as a group."""
        # Lemma 8.3: the set becomes one cell of shape f(S), and its own shares are independent.
        name = groups[-1].name + 1
        touching = set().union(*(self.touching[member] for member in members))
        inner = [j for j in sorted(touching) if members.issuperset(self.columns[j].entries)]
        columns = [self._take_column(j) for j in inner]
        shapes = {member: self.shapes.pop(member) for member in sorted(members)}
        self.shapes[name] = sum(shapes.values()) + sum(column.exponent for column in columns)
        self.touching[name] = touching.difference(inner)
        for j in self.touching[name]:
            entries = self.columns[j].entries
            for member in members:
                entries[name] = entries.pop(member)
        for member in members:
            del self.touching[member]
            if member in reduction.part_of:
                reduction.part_of[name] = reduction.part_of[member]
        groups.append(_Group(name, shapes, columns))
