"""The names that public signatures use for what users pass in (docs/certified.md)."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from typing import Any, Protocol, SupportsFloat, TypeAlias


class Expression(Protocol):
    """A sympy expression."""

    @property
    def free_symbols(self) -> Any: ...


class Frame(Protocol):
    """A data frame of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any: ...


# An exact number: text means its decimal value, and a float of any library its binary value.
Number: TypeAlias = int | float | str | Fraction | Decimal | SupportsFloat
Vector: TypeAlias = Iterable[Number]
Matrix: TypeAlias = Iterable[Vector] | Frame
Path: TypeAlias = str | PathLike[str]
# Rows under a header, in a file or in memory.
Table: TypeAlias = Path | Frame | Iterable[Any]
