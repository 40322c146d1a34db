"""Writing a picture to a file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..files import atomic_write
from ..number import InputError
from ..number.inputs import show
from .canvas import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    require_matplotlib()
    return text[-3:].lower()
