"""The `--plot` option."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from .display import note
from .options import option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """Where the picture goes, if one is wanted. A bad name is refused before any work."""

    plot: Annotated[str | None, option("FILE", "Draw a picture: .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            from ..plots.saving import checked_format

            checked_format(self.plot, "--plot")

    def __bool__(self) -> bool:
        return self.plot is not None

    def save(self, figure: "Figure") -> None:
        """Write the file, and say so."""
        from ..plots import save

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # between matplotlib and its parts
            save(figure, self.plot or "")
        if caught:  # such as a letter that the font lacks, which comes once for each
            note(f"{self.plot}: {caught[0].message}")
        note(f"Drew {self.plot}.")
