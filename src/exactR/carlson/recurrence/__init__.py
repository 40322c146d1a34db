"""The recurrence over all n <= c, for any G (docs/proofs/carlson.md)."""

from .method import prepare

__all__ = ["prepare"]
