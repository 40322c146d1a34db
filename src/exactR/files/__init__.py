"""Reading what users save, and writing files that are never left half-written."""

from .documents import parse_json, read_json, read_toml
from .options import ReadOptions
from .reader import read_table
from .table import Table
from .text import read_text, source_name
from .writing import atomic_write

__all__ = [
    "ReadOptions",
    "Table",
    "atomic_write",
    "parse_json",
    "read_json",
    "read_table",
    "read_text",
    "read_toml",
    "source_name",
]
