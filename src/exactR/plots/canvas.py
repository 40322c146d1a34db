"""What the pictures share: a figure that needs no screen, one look, and labels that stay text."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..number import Certified, InputError
from ..number.inputs import show, vector

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# After Okabe and Ito: told apart with any kind of colour vision.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
BITS = 24  # far finer than a pixel
_LONGEST_LABEL = 40


def require_matplotlib() -> None:
    """Refuse in one line if the extra is missing."""
    try:
        import_module("matplotlib")
    except ImportError:
        raise InputError("a picture needs the plot extra: pip install matplotlib") from None


def new_figure(width: float = 7.5, height: float = 4.5) -> "Figure":
    """Return a figure of this size in inches, which pyplot does not know of."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=150, layout="constrained")


def add_axes(figure: "Figure", *place: int) -> "Axes":
    """Add axes with a faint grid and no box."""
    axes: Axes = figure.add_subplot(*place)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.7)
    axes.set_axisbelow(True)
    return axes


def add_legend(figure: "Figure", entries: list[tuple["Artist", str]], columns: int = 3) -> None:
    """Put a legend under the axes, where it hides no data."""
    # The labels go in afterwards, since matplotlib may drop one that starts with an underscore.
    legend = figure.legend(
        [artist for artist, _ in entries],
        ["entry"] * len(entries),
        loc="outside lower center",
        ncols=columns if max(len(text) for _, text in entries) * columns <= 66 else 2,
        frameon=False,
    )
    for shown, (_, text) in zip(legend.get_texts(), entries, strict=True):
        shown.set(text=text, **AS_TEXT)


def label(name: object, longest: int = _LONGEST_LABEL) -> str:
    """Return a user's name for something as one short line. A cell's levels are listed."""
    if isinstance(name, Mapping):
        full = ", ".join(f"{key} = {level}" for key, level in name.items())
        name = full if len(full) <= longest else ", ".join(map(str, name.values()))
    text = name if isinstance(name, str) else show(name)
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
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
