"""What the pictures share: a figure that needs no screen, one look, plain labels, and saving."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import atomic_write
from ..number import Certified, InputError
from ..number.inputs import printable, show, vector

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# After Okabe and Ito: told apart with any kind of colour vision.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
BITS = 24  # far finer than a pixel
_LONGEST_LABEL, _LEGEND_WIDTH = 40, 66  # in letters


class Chart:
    """A figure that pyplot does not know of, with a size in inches, and its legend's entries."""

    def __init__(self, width: float = 7.5, height: float = 4.5) -> None:
        _require_matplotlib()
        from matplotlib.figure import Figure

        self.figure = Figure(figsize=(width, height), dpi=150, layout="constrained")
        self.entries: list[tuple[Artist, str]] = []

    def add_axes(self, *place: int) -> "Axes":
        """Add axes with a faint grid and no box."""
        axes: Axes = self.figure.add_subplot(*place)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92", linewidth=0.7)
        axes.set_axisbelow(True)
        return axes

    def line(self, name: str, x: Any, y: Any, style: str = "", **look: Any) -> None:
        """Draw a line on the current axes, and give it an entry."""
        [line] = self.figure.gca().plot(x, y, style, **look)
        self.entries.append((line, name))

    def finish(self, title: str = "", columns: int = 3) -> "Figure":
        """Return the figure, with any legend under the axes, where it hides no data."""
        if title:
            self.figure.axes[0].set_title(title, loc="left", **AS_TEXT)
        if self.entries:
            artists, texts = zip(*self.entries, strict=True)
            # The labels go in afterwards: matplotlib may drop one that starts with an underscore.
            legend = self.figure.legend(
                artists,
                ["entry"] * len(texts),
                loc="outside lower center",
                ncols=columns if max(map(len, texts)) * columns <= _LEGEND_WIDTH else 2,
                frameon=False,
            )
            for shown, text in zip(legend.get_texts(), texts, strict=True):
                shown.set(text=text, **AS_TEXT)
        return self.figure


def label(name: object, longest: int = _LONGEST_LABEL) -> str:
    """Return a user's name for something as one short line. A cell's levels are listed."""
    if isinstance(name, Mapping):
        full = ", ".join(f"{key} = {level}" for key, level in name.items())
        name = full if len(full) <= longest else ", ".join(map(str, name.values()))
    text = printable(name if isinstance(name, str) else show(name))
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def labels(names: object, count: int, longest: int = _LONGEST_LABEL) -> tuple[str, ...]:
    """Return `count` labels: these names, or for None the indices."""
    given = range(count) if names is None else names
    found = vector(given, "names", lambda name, _: label(name, longest))
    if len(found) != count:
        raise InputError(f"names has {len(found):,} entries, but needs {count:,}")
    return found


def coordinate(value: Certified) -> float:
    """Return a value closely enough to draw it, without the work of rounding it correctly."""
    return float(value.arb(BITS))


def save(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write a picture. An existing file is replaced whole or not at all.

    Parameters
    ----------
    figure
        A matplotlib figure.
    path
        A name that ends in .png, .svg or .pdf.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     save(Figure(), f"{folder}/empty.svg")
    """
    kind = checked_format(path, "path")
    from matplotlib.figure import Figure

    if not isinstance(figure, Figure):
        raise InputError(f"figure must be a matplotlib Figure, not {show(figure)}")
    with atomic_write(path) as file:
        figure.savefig(file, format=kind)


def checked_format(path: object, name: str) -> str:
    """Return the format that a file's name asks for, if a picture can be written there."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"{name} must end in .png, .svg or .pdf, not {show(text or path)}")
    folder = Path(text).parent
    if "\0" in text or os.path.isdir(text):
        raise InputError(f"{name} {show(text)} cannot be the name of a file")
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
        raise InputError(f"{name}: {show(str(folder))} is not a folder that can be written to")
    _require_matplotlib()
    return text[-3:].lower()


def _require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise InputError("a picture needs the plot extra: pip install matplotlib") from None
