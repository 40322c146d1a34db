"""The former home of `read_over`."""

import typer

from .options import read_over

__all__ = ["allow_minus", "read_over"]


def allow_minus(app: typer.Typer) -> None:
    """Do nothing: `command` takes this choice."""
