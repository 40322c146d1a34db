"""Bayes factors of independence for many small areas that borrow strength from each other."""

from collections.abc import Hashable, Mapping
from itertools import repeat
from numbers import Integral
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..files.sheets import Sheet, Tabular
from ..number import Certified, InputError
from ..number.inputs import choice, counted, positive, show, whole
from ..number.types import Matrix, Number, Vector
from .concentration import Concentration
from .counts import (
    Areas,
    by_area,
    cells,
    checked_areas,
    checked_priors,
    shape,
)
from .hierarchy import Hierarchy, Workspace

GIVEN = ("others", "all", "none")
MAX_NU = 10**18


class _EvidenceFields(NamedTuple):
    association: Certified
    independence: Certified


class Evidence(Tabular, _EvidenceFields):
    """The probability of the counts under each hypothesis."""

    __slots__ = ()

    def _title(self) -> str:
        return "The probability of the counts"

    def _sheet(self) -> Sheet:
        logs = (value.log() for value in self)  # the probabilities are often too small for floats
        return Sheet(["hypothesis", "ln probability"], zip(self._fields, logs, strict=True))


class Pooled(Tabular):
    """Zhou's (2011) hierarchical model for two-way tables of one shape, one from each area.

    Under association an area's cell probabilities are Dirichlet(μτ), where μ ~ Dirichlet(k) and τ
    has a density in proportion to τ^(ν/2 - 1) / (1 + τ)^ν. Under independence the rows and the
    columns each have such a model, with a μ and τ of their own.

    Parameters
    ----------
    tables
        A list, whose areas are 0, 1, ..., or a mapping from areas to tables.
    k, k_rows, k_columns
        The priors on μ, given as for `bayes_factor`.
    nu
        The degrees of freedom ν of the prior on τ.

    Raises
    ------
    InputError
        If the tables differ in shape, or a count or a prior is not valid.

    References
    ----------
    Zhou (2011).

    Examples
    --------
    >>> pooled = Pooled({"north": [[3, 0], [1, 4]], "south": [[5, 1], [0, 2]]})
    >>> pooled.bayes_factor().digits(6), pooled.bayes_factor("south").digits(6)
    ('82.7283', '7.06742')
    """

    def __init__(
        self,
        tables: Areas,
        k: Number | Vector | Matrix = 1,
        nu: Number = 2,
        *,
        k_rows: Number | Vector | None = None,
        k_columns: Number | Vector | None = None,
    ) -> None:
        areas = checked_areas(tables)
        self._places = {area: place for place, area in enumerate(areas)}
        self._is_keyed = isinstance(tables, Mapping)
        self._tables = list(areas.values())
        priors = checked_priors(self._tables[0], k, k_rows, k_columns)
        totals = tuple(sum(cells(table)) for table in self._tables)
        workspace = Workspace(totals, checked_nu(nu, "nu"))
        self._cells, self._rows, self._columns = map(
            Hierarchy, priors._fields, by_area(self._tables), priors, repeat(workspace)
        )
        # With one row or column the two hypotheses can be the same model.
        self._is_one_model = priors.cells in (priors.rows, priors.columns)

    @property
    def areas(self) -> list[Hashable]:
        """The areas, in order."""
        return list(self._places)

    def bayes_factor(self, area: Hashable = None, given: str = "others") -> Certified:
        """Return the Bayes factor of association over independence, for all areas or for one.

        Parameters
        ----------
        area
            One area's place or key; by default all areas together.
        given
            One area's counts are predicted from the posterior of μ and τ given the "others", given
            "all" areas (its own counts are then used twice), or given "none": from the prior.
        """
        association, independence = self._ordered_evidence(self._place(area), given)
        return Certified(1) if self._is_one_model else association / independence

    def evidence(self, area: Hashable = None, given: str = "others") -> Evidence:
        """Return the two probabilities whose ratio is `bayes_factor`, for fixed area sizes.

        Parameters
        ----------
        area, given
            As for `bayes_factor`.
        """
        place = self._place(area)
        association, independence = self._ordered_evidence(place, given)
        ways = orderings(*map(cells, self._tables if place is None else [self._tables[place]]))
        return Evidence(ways * association, ways * independence)

    def mean(self, area: Hashable = None, hypothesis: str = "association") -> list[list[Certified]]:
        """Return the posterior means of μ, or of an area's cell probabilities, as a table.

        Parameters
        ----------
        area
            One area's place or key; by default μ.
        hypothesis
            "association" or "independence".
        """
        place = self._place(area)
        if choice(hypothesis, "hypothesis", Evidence._fields) == "independence":
            columns = self._columns.mean(place)
            return [[row * column for column in columns] for row in self._rows.mean(place)]
        means, (I, J) = self._cells.mean(place), shape(self._tables[0])
        return [means[i * J : (i + 1) * J] for i in range(I)]

    def concentration(self, of: str = "cells") -> Concentration:
        """Return the posterior of τ, given all the areas.

        Parameters
        ----------
        of
            "cells" under association; "rows" or "columns" under independence.
        """
        models = {model.name: model for model in (self._cells, self._rows, self._columns)}
        return Concentration(models[choice(of, "of", models)])

    def _title(self) -> str:
        I, J = shape(self._tables[0])
        return f"Pooled: {counted(len(self._tables), 'table')} of {I} × {J}, each given the others"

    def _sheet(self) -> Sheet:
        rows = (
            [str(area), sum(cells(table)), self.bayes_factor(area).log()]
            for area, table in zip(self._places, self._tables, strict=True)
        )
        return Sheet(["area", "n", "ln B"], rows)

    def _ordered_evidence(self, place: int | None, given: str) -> Evidence:
        choice(given, "given", GIVEN)
        joint, rows, columns = (
            model.evidence if place is None else model.area_evidence(place, given)
            for model in (self._cells, self._rows, self._columns)
        )
        return Evidence(joint, rows * columns)

    def _place(self, area: Any) -> int | None:
        if area is None:
            return None
        if not self._is_keyed:
            return whole(area, "area", 0, len(self._tables) - 1)
        try:
            return self._places[area]
        except (KeyError, TypeError):
            message = f"area must be one of {show(self.areas)}, not {show(area)}"
            if isinstance(area, Integral):
                message += "; areas go by their keys, not their places"
            raise InputError(message) from None


def checked_nu(value: object, name: str) -> mpq:
    """Return the degrees of freedom of the prior on τ."""
    nu = positive(value, name)
    if nu > MAX_NU:
        raise InputError(f"{name} must be at most 1e18, where τ is as good as 1, not {show(nu)}")
    return nu
