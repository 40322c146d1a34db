"""The recurrence over all n <= c, for any G (docs/proofs/carlson.md)."""

from .method import METHOD

__all__ = ["METHOD"]
