"""The former home of these."""

from .reading import note_sizes, open_arguments

__all__ = ["note_sizes", "open_arguments"]
