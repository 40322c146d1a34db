"""Reading what users save, and writing files that are never left half-written."""

from .documents import parse_json, read_json, read_toml
from .frames import is_frame
from .groups import read_groups
from .options import ReadOptions
from .reader import read_table
from .roles import check_roles, read_outcomes
from .table import Table
from .text import read_text, source_name
from .writing import atomic_write

__all__ = [
    "ReadOptions",
    "Table",
    "atomic_write",
    "check_roles",
    "is_frame",
    "parse_json",
    "read_groups",
    "read_json",
    "read_outcomes",
    "read_table",
    "read_text",
    "read_toml",
    "source_name",
]
