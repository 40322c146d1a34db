"""The options that turn a table of occasions into a panel of households."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import exactR as xr

from ..number import InputError
from ..number.inputs import show
from .options import option, switch

if TYPE_CHECKING:
    from ..files import Table
    from ..logit import Panel

Names = list[str] | None


@dataclass(frozen=True)
class PanelColumns:
    """Which columns hold what, and how they are recoded."""

    household: Annotated[str | None, option("COLUMN", "Who chose [default: id or household].")] = (
        None
    )
    y: Annotated[str | None, option("COLUMN", "The outcome, 0 or 1 [default: y].")] = None
    x: Annotated[Names, option("COLUMN", "A covariate; repeat it [default: all but text].")] = None
    count: Annotated[
        str | None, option("COLUMN", "How many households have this one's history.")
    ] = None
    intercept: Annotated[bool, switch("--intercept", "Add a covariate of 1s.")] = False
    flip: Annotated[bool, switch("--flip", "Swap the outcomes 0 and 1.")] = False
    from_least: Annotated[Names, option("COLUMN", "Use this covariate less its least value.")] = (
        None
    )
    reverse: Annotated[Names, option("COLUMN", "Use this covariate's greatest value less it.")] = (
        None
    )

    def panel(self, table: "Table") -> tuple["Panel", list[str]]:
        """Return the households, and the names of their attributes."""
        owner, outcome = self._owner_and_outcome(table)
        weight = table.column(self.count, "--count") if self.count else None
        covariates = self._covariates(table, (owner, outcome, weight))
        names = ["intercept"] * self.intercept + covariates
        shift = self._places(table, covariates, self.from_least, "--from-least")
        reverse = self._places(table, covariates, self.reverse, "--reverse")
        values = [[1] * len(table)] * self.intercept + [table.numbers(c) for c in covariates]
        outcomes = table.numbers(outcome)
        weights = table.counts(weight) if weight else [1] * len(table)
        households: dict[str, tuple[list[Any], list[Any]]] = {}
        times: dict[str, int] = {}
        for i, label in enumerate(table.labels(owner, required=True)):
            row = [column[i] for column in values]
            if outcomes[i] not in (0, 1):
                raise InputError(f"{table.place(i, outcome)}: the outcome must be 0 or 1")
            for p, value in enumerate(row):
                if value < 0 and p not in shift + reverse:
                    raise InputError(
                        f"{table.place(i, names[p])}: a covariate must not be negative; "
                        "--from-least or --reverse recodes the column"
                    )
            if times.setdefault(label, weights[i]) != weights[i]:
                raise InputError(
                    f"{table.place(i, weight)}: a household's rows must share one count"
                )
            y, x = households.setdefault(label, ([], []))
            y.append(outcomes[i])
            x.append(row)
        coded = xr.logit.recode(households.values(), flip=self.flip, shift=shift, reverse=reverse)
        return xr.logit.Panel(coded, list(times.values())), names

    def _owner_and_outcome(self, table: "Table") -> tuple[str, str]:
        owner, outcome = self.household or table.find("id", "household"), self.y or table.find("y")
        if not owner or not outcome:
            needed = ["who chose with --household"] * (not owner)
            needed += ["the outcome with --y"] * (not outcome)
            raise InputError(f"{table.source} has {table.listing()}: name {' and '.join(needed)}")
        return table.column(owner, "--household"), table.column(outcome, "--y")

    def _covariates(self, table: "Table", used: tuple[str | None, ...]) -> list[str]:
        if self.x:
            return [table.column(name, "--x") for name in self.x]
        found = _not_text(table, [name for name in table.columns if name not in used])
        if not found and not self.intercept:
            raise InputError(f"{table.source} has no covariate: add a column, or give --intercept")
        return found

    def _places(self, table: "Table", covariates: list[str], chosen: Names, flag: str) -> list[int]:
        found = [table.column(name, flag) for name in chosen or []]
        if not set(found) <= set(covariates):
            raise InputError(f"{flag} must name one of the covariates: {', '.join(covariates)}")
        return [covariates.index(name) + self.intercept for name in found]


def _not_text(table: "Table", names: list[str]) -> list[str]:
    """Leave out columns of words. One with any digit stays, so that its faults are reported."""
    kept = []
    for name in names:
        cells = {text.lower() for text in table.texts(name)} - {"", "true", "false"}
        if cells and not any(mark.isdigit() for cell in cells for mark in cell):
            table.notes.append(f"left out the text column {show(name)} (--x names the covariates)")
        else:
            kept.append(name)
    return kept
