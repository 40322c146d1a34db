"""The posterior of a table's cell probabilities when the censoring is not informative."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, Unpack, overload

from gmpy2 import mpq

from ..algebra.symbols import or_symbol
from ..carlson import GeneralizedDirichlet
from ..carlson.planner import METHODS
from ..carlson.problem import Parameters, Problem, indicator
from ..files import ReadOptions, read_table
from ..files.cells import key
from ..files.sheets import Sheet, Tabular
from ..number import InputError
from ..number.inputs import choice, flag, one_or_each, positive, rational, show
from ..number.labels import Labels, axes_of, check_labels, keep_labels
from ..number.types import Expression, Number, Table
from .reports import Classification, Report, Reports, read_reports


class CensoredPosterior(GeneralizedDirichlet):
    """A `GeneralizedDirichlet` whose cells have names, made by `censored`.

    G has a column for each of `reports`. Wherever cells are asked for, a dict such as
    ``{"pre": "S"}`` may stand for the sum of the cells that match it.

    Parameters
    ----------
    classification, reports, prior, method
        The cells, each report's count, the shapes and R's method, as `censored` reads them.

    Raises
    ------
    InputError
        If a report that was counted leaves no cell possible.

    Examples
    --------
    >>> posterior = censored({"pre": ["S", "F", "S"], "post": ["S", "F", None]})
    >>> posterior.cdf({"pre": "S"}, "1/2").fraction()
    Fraction(11, 32)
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
        named = (tuple(map("|".join, report.values())) for report in self.reports)
        keep_labels(self, cells=classification.labels, forms=Labels(named))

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

    def select(self, levels: Mapping[str, object]) -> list[int]:
        """Return the indices of the cells that match.

        Parameters
        ----------
        levels
            {variable: a level or several}. A variable that is left out may have any level.

        Returns
        -------
        Places in `cells`, from 0.

        Raises
        ------
        InputError
            If the table has no such variable or level.
        """
        if not isinstance(levels, Mapping):
            raise InputError(f"levels must be a dict of variables and levels, not {show(levels)}")
        return self._classification.cells_of(self._classification.report_of(levels, "cells"))

    def _cell_set(self, cells: Any) -> frozenset[int]:
        return super()._cell_set(self.select(cells) if isinstance(cells, Mapping) else cells)

    def _title(self) -> str:
        cells, people = self._classification.cell_count, show(sum(self._problem.c))
        variables = " × ".join(self._classification.levels)
        return f"Posterior of {variables}: {cells:,} cells, {people} observations"

    def _sheet(self) -> Sheet:
        header, rows = super()._sheet()
        named = ([*cell.values(), *row[1:]] for cell, row in zip(self.cells, rows, strict=True))
        return Sheet([*self._classification.levels, *header[1:]], named)


class _Groups(Tabular, dict[str, CensoredPosterior]):
    """Each group's posterior, by the group's label."""

    by: str

    def _title(self) -> str:
        return f"A posterior for each of {len(self):,} levels of {self.by}"

    def _sheet(self) -> Sheet:
        header = [self.by, *next(iter(self.values()))._sheet().header]
        rows = ([label, *row] for label, own in self.items() for row in own._sheet().rows)
        return Sheet(header, rows)


_Cell: TypeAlias = str | tuple[str, ...]
Prior: TypeAlias = Number | Expression | Parameters | Mapping[_Cell, Number | Expression]
Cells: TypeAlias = str | Iterable[Mapping[str, object] | Sequence[str]]


class _Options(TypedDict, total=False):
    count: str | None
    variables: Sequence[str] | None
    levels: Mapping[str, Sequence[str]] | None
    method: str
    options: ReadOptions | None
    impossible: Cells | None
    wide: bool | None


@overload
def censored(
    table: Table, prior: Prior = 1, *, by: None = None, **options: Unpack[_Options]
) -> CensoredPosterior: ...
@overload
def censored(
    table: Table, prior: Prior = 1, *, by: str, **options: Unpack[_Options]
) -> dict[str, CensoredPosterior]: ...
def censored(
    table: Table,
    prior: Prior = 1,
    *,
    count: str | None = None,
    variables: Sequence[str] | None = None,
    levels: Mapping[str, Sequence[str]] | None = None,
    method: str = "auto",
    options: ReadOptions | None = None,
    impossible: Cells | None = None,
    by: str | None = None,
    wide: bool | None = None,
) -> CensoredPosterior | dict[str, CensoredPosterior]:
    """Return the posterior of the cell probabilities of a partly classified table.

    Parameters
    ----------
    table
        A path, rows or a data frame with a column for each variable, and a row for each person or
        a column of counts; or a cross table. NA or an empty cell means "not observed", and ``a|b``
        "one of these levels".
    prior
        The Dirichlet's shape: one number, a list in the order of `.cells`, or a dict or a series
        from each cell's levels. With sympy's symbols among them, the moments have `.sympy()`.
    count
        The column of counts, if it has no usual name.
    variables
        The columns to use; by default all but the counts, their percentages and an id.
    levels
        A variable's levels, to order them or to add some. Otherwise they are a frame's declared
        categories, or come in order of first appearance.
    method
        As for `R`.
    options
        How the table is read.
    impossible
        Cells that cannot occur, each a tuple of levels or {variable: level or levels}; or
        "unlisted" for all that have no row of their own. They are left out of `.cells`.
    by
        A column of groups, each with a posterior of its own on the same cells.
    wide
        Whether this is a cross table, if its labels leave a doubt.

    Returns
    -------
    The posterior; with `by`, a dict of them by the groups' labels, which has `.to_frame()` too.

    Raises
    ------
    InputError
        If the table cannot be read in one way only, or counts people in impossible cells.

    References
    ----------
    Dickey, Jiang and Kadane (1987).

    Examples
    --------
    >>> rows = [["smoker", "count"], ["no", 12], ["light", 5], ["heavy", 2], ["light|heavy", 4]]
    >>> posterior = censored(rows)
    >>> posterior.cells[2], posterior.mean()[2].fraction()
    ({'smoker': 'heavy'}, Fraction(1, 6))
    """
    wide = None if wide is None else flag(wide, "wide")
    read = read_table(table, options)
    reports = read_reports(read, count, variables, levels, impossible, by, wide)
    found = posteriors(reports, prior, method)
    return found if reports.by else found[""]


def posteriors(reports: Reports, prior: Prior, method: str) -> dict[str, CensoredPosterior]:
    """Return each group's posterior."""
    method, shapes = choice(method, "method", METHODS), _read_prior(prior, reports.classification)
    found = _Groups(
        (label, CensoredPosterior(reports.classification, own, shapes, method))
        for label, own in reports.groups.items()
    )
    found.by = reports.by or ""
    return found


def _read_prior(prior: Any, classification: Classification) -> tuple[mpq, ...]:
    axes = axes_of(prior)
    if isinstance(prior, Mapping):
        entries = list(prior.items())
    elif len(axes) == 1 and axes[0] and not axes[0].is_default:
        entries = _series_entries(prior, classification)
    else:
        check_labels("cells", table=classification.labels, prior=prior)
        return one_or_each(prior, "prior", classification.cell_count, or_symbol(_shape))
    shapes: dict[int, mpq] = {}
    for cell, shape in entries:
        name = f"prior[{show(cell)}]"
        cells = classification.cells_of(classification.report_of(cell, name))
        shapes.update(dict.fromkeys(cells, or_symbol(_shape)(shape, name)))
    for i, cell in enumerate(classification.named_cells()):
        if i not in shapes:
            raise InputError(f"prior has no entry for the cell {show(cell)}")
    return tuple(shapes[i] for i in range(classification.cell_count))


def _series_entries(prior: Any, classification: Classification) -> list[tuple[Any, Any]]:
    """Return a series' labels and values. An index named by the variables may be in any order."""
    if prior.index.has_duplicates:
        raise InputError("prior labels two entries alike: it needs one for each cell")
    cells, variables = list(prior.index), list(prior.index.names)
    known = set(map(key, classification.levels))
    if len(variables) > 1 and any(key(name) in known for name in variables):
        cells = [dict(zip(variables, cell, strict=True)) for cell in cells]
    return list(zip(cells, prior.tolist(), strict=True))


def _shape(value: object, name: str) -> mpq:
    if rational(value, name) == 0:
        raise InputError(f"{name} must be positive, not 0. --impossible rules a cell out")
    return positive(value, name)
