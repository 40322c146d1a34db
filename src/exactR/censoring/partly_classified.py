"""The posterior of a table's cell probabilities when the censoring is not informative."""

from collections.abc import Mapping, Sequence
from typing import Any

from gmpy2 import mpq

from ..carlson import GeneralizedDirichlet
from ..carlson.planner import METHODS
from ..carlson.problem import Problem, indicator
from ..files import ReadOptions, read_table
from ..number import InputError
from ..number.inputs import choice, is_sequence, one_or_each, positive, show
from .reports import Classification, Report, read_reports


class CensoredPosterior(GeneralizedDirichlet):
    """A `GeneralizedDirichlet` whose cells have names, made by `censored`.

    G has a column for each of `reports`. Wherever cells are asked for, a dict such as
    ``{"pre": "S"}`` may stand for the sum of the cells that match it.
    """

    def __init__(
        self,
        classification: Classification,
        reports: dict[Report, int],
        prior: tuple[mpq, ...],
        method: str,
    ) -> None:
        self._classification, self._reports = classification, list(reports)
        columns = (indicator(classification.cells_of(report), n) for report, n in reports.items())
        self._start(Problem(prior, tuple(columns)), method)

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """Each variable's levels."""
        return dict(self._classification.levels)

    @property
    def cells(self) -> list[dict[str, str]]:
        """Each cell as {variable: level}, in the order of `mean`: the last runs fastest."""
        return self._classification.named_cells()

    @property
    def reports(self) -> list[dict[str, tuple[str, ...]]]:
        """The levels that each different report leaves possible, in the order of `c`."""
        levels = self._classification.levels.items()
        return [
            {
                name: tuple(own[k] for k in places)
                for (name, own), places in zip(levels, report, strict=True)
            }
            for report in self._reports
        ]

    def select(self, levels: Mapping[str, Any]) -> list[int]:
        """Return the indices of the cells that match {variable: level or levels}."""
        if not isinstance(levels, Mapping):
            raise InputError(f"levels must be a dict of variables and levels, not {show(levels)}")
        return self._classification.cells_of(self._classification.report_of(levels, "cells"))

    def _cell_set(self, cells: Any) -> frozenset[int]:
        return super()._cell_set(self.select(cells) if isinstance(cells, Mapping) else cells)


def censored(
    table: Any,
    prior: Any = 1,
    *,
    count: str | None = None,
    variables: Sequence[str] | None = None,
    levels: Mapping[str, Sequence[str]] | None = None,
    method: str = "auto",
    options: ReadOptions | None = None,
) -> CensoredPosterior:
    """Return the posterior of the cell probabilities of a partly classified table.

    `table` is a path, rows or a DataFrame, with a column for each variable. NA or an empty cell
    means "not observed", and ``a|b`` "one of these levels". It has a row for each person, or a
    `count` column, which is found by itself if it has a usual name.

    `prior` is the Dirichlet's shape: one number, a list in the order of `.cells`, or a dict from
    each cell's tuple of levels. `levels` fixes the order of a variable's levels, or adds some
    that do not occur; otherwise they come in order of first appearance.

    >>> rows = [["smoker", "count"], ["no", 12], ["light", 5], ["heavy", 2], ["light|heavy", 4]]
    >>> posterior = censored(rows)
    >>> posterior.cells[2], posterior.mean()[2].fraction()
    ({'smoker': 'heavy'}, Fraction(1, 6))
    """
    method = choice(method, "method", METHODS)
    classification, reports = read_reports(read_table(table, options), count, variables, levels)
    return CensoredPosterior(classification, reports, _read_prior(prior, classification), method)


def _read_prior(prior: Any, classification: Classification) -> tuple[mpq, ...]:
    if not isinstance(prior, Mapping):
        return one_or_each(prior, "prior", classification.cell_count, positive)
    shapes = {}
    for cell, shape in prior.items():
        name = f"prior[{show(cell)}]"
        named = tuple(cell) if is_sequence(cell) else (cell,)
        if len(named) != len(classification.levels):
            raise InputError(
                f"{name} must name a level of each of {show(list(classification.levels))}"
            )
        report = classification.report_of(
            dict(zip(classification.levels, named, strict=True)), name
        )
        shapes.update(dict.fromkeys(classification.cells_of(report), positive(shape, name)))
    for i in range(classification.cell_count):
        if i not in shapes:
            raise InputError(
                f"prior has no entry for the cell {show(classification.named_cells()[i])}"
            )
    return tuple(shapes[i] for i in range(classification.cell_count))
