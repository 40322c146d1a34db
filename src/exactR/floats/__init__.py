"""Hardware floats with proved error, behind one interface (docs/proofs/floats.md)."""

from .arithmetic import (
    BALLS,
    DOUBLE_WORDS,
    DOUBLES,
    FLOATS,
    SPLIT_DOUBLES,
    UNDERFLOW_EXPONENT,
    Arithmetic,
    Array,
    narrowest,
)

__all__ = [
    "BALLS",
    "DOUBLES",
    "DOUBLE_WORDS",
    "FLOATS",
    "SPLIT_DOUBLES",
    "UNDERFLOW_EXPONENT",
    "Arithmetic",
    "Array",
    "narrowest",
]
