"""The options that turn a table of reports, or JSON, into an informative-censoring posterior."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import exactR as xr

from ..number import InputError
from ..number.inputs import non_negative, show, vector
from .display import note
from .json_arguments import is_json, open_arguments
from .options import Count, one_or_several, option
from .reading import Reading, open_table

if TYPE_CHECKING:
    from ..censoring import InformativePosterior
    from ..files import Table


class NamedPosterior(NamedTuple):
    """A posterior with the names of its categories and reports."""

    posterior: "InformativePosterior"
    categories: list[str]
    reports: list[str]


@dataclass(frozen=True)
class Reporting:
    """How a table of reports becomes a posterior."""

    prior: Annotated[str, option("A[,A...]", "Theta's prior shape: one, or one a category.")] = "1"
    report_prior: Annotated[
        str | None, option("B", "The shape of each truthful report [default: 1].")
    ] = None
    count: Count = None

    def read(self, path: str, reading: Reading, overrule: bool) -> NamedPosterior:
        """Return the posterior, with the names of its categories and reports."""
        if is_json(path):
            if self != Reporting():
                raise InputError("--prior, --report-prior and --count are for tables")
            return _read_json(path, reading, overrule)
        from ..files.roles import check_roles, without_extras

        with open_table(path, reading) as table:
            count_column = table.count_column(self.count)
            others = [column for column in table.columns if column != count_column]
            others = without_extras(table, others, None)
            reported = table.find("report") or next(iter(others), None)
            if count_column is None or reported is None or reported == count_column:
                raise InputError(f"{table.source} needs a column of reports and one of counts")
            labels, n = table.labels(reported), table.counts(count_column)
            reports = [label or "NA" for label in labels]
            _check_distinct(reports, f"{table.source}: the reports")
            categories = _shape_columns(table, [c for c in others if c != reported])
            if not categories:
                categories, b = _truthful(table, labels, self.report_prior or "1")
            elif len(categories) == 1 or self.report_prior is not None:
                raise InputError(
                    f"{table.source}: further columns, such as {show(categories[0])}, must be "
                    "the categories' prior shapes: two or more, and with no --report-prior"
                )
            else:
                check_roles(table, (count_column, reported), categories, "", None, is_counted=True)
                b = [table.numbers(category) for category in categories]
        prior = one_or_several(self.prior)
        posterior = xr.informative_censoring(prior, b, n, overrule=overrule)
        return NamedPosterior(posterior, categories, reports)


def _read_json(path: str, reading: Reading, overrule: bool) -> NamedPosterior:
    optional = ("categories", "reports", "zeros", "noninformative", "overrule")
    with open_arguments(path, ("a", "b", "n"), optional, reading.encoding) as arguments:
        categories, reports = arguments.pop("categories", None), arguments.pop("reports", None)
        posterior = xr.informative_censoring(**arguments | ({"overrule": True} if overrule else {}))
        return NamedPosterior(
            posterior,
            _names(categories, "categories", len(posterior.a)),
            _names(reports, "reports", len(posterior.n)),
        )


def _names(given: Any, key: str, size: int) -> list[str]:
    listed = range(size) if given is None else given
    names = list(vector(listed, key, lambda name, _: name if isinstance(name, str) else show(name)))
    if len(names) != size:
        raise InputError(f"{key} has {len(names)} names, but b has {size} {key}")
    _check_distinct(names, key)
    return names


def _check_distinct(names: list[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} must all differ, but {show(name)} is there twice")
        seen.add(name)


def _shape_columns(table: "Table", columns: list[str]) -> list[str]:
    """Leave out columns with no number at all, such as remarks."""
    kept = [column for column in columns if table.has_numbers(column)]
    if ignored := [column for column in columns if column not in kept]:
        note(f"{table.source}: ignored the columns {show(ignored)}, which hold no numbers")
    return kept


def _truthful(table: "Table", labels: list[str | None], shape: str) -> tuple[list[str], list[Any]]:
    """Return the categories that the reports name, and b for reports that are never false."""
    from ..files.cells import key

    pieces = [[piece.strip() for piece in (label or "").split("|")] for label in labels]
    categories: dict[str, str] = {}
    for piece in (piece for own in pieces for piece in own if piece):
        categories.setdefault(key(piece), piece)
    if not 0 < len(categories) * len(labels) <= 1_000_000:
        raise InputError(
            f"{table.source} must name categories, with at most 1,000,000 entries in b"
        )
    named = [set(map(key, filter(None, own))) or set(categories) for own in pieces]
    value = non_negative(shape, "--report-prior")
    return list(categories.values()), [[value * (k in own) for own in named] for k in categories]
