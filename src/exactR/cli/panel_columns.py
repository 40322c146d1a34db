"""The options that turn a table of occasions into a panel of households."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import exactR as xr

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
    y: Annotated[str | None, option("COLUMN", "The outcome, of two levels [default: y].")] = None
    success: Annotated[
        str | None, option("LEVEL", "The outcome that is y = 1, unless it is 1, TRUE or Yes.")
    ] = None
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

    def panel(self, table: "Table") -> "Panel":
        """Return the households."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return xr.logit.Panel.from_table(table, **given)
