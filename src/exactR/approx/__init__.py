"""The papers' fast approximations. Each gives an `Estimate`, never a `Certified`."""

from .estimate import Estimate

__all__ = ["Estimate"]
