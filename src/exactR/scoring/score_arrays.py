"""An array of scores, whose members are arrays."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from ..files.sheets import Sheet, Tabular
from ..number.inputs import counted
from ..number.types import Number
from .score_record import Score, ulp_limit

_MEMBERS = [field.name for field in fields(Score)]


class Scores(Tabular, np.ndarray[Any, Any]):
    """A NumPy array of `Score`, as `score` gives for arrays.

    It has the members of a score as arrays of its own shape, such as `ulps` and `relative`.
    `dtype` alone is NumPy's.
    """

    def passes(self, max_ulps: Number) -> bool:
        """Tell whether there is a score, and every one passes.

        Parameters
        ----------
        max_ulps
            The largest error allowed.
        """
        ulp_limit(max_ulps)
        return self.size > 0 and all(each.passes(max_ulps) for each in self.flat)

    def __getattr__(self, name: str) -> Any:
        if name not in _MEMBERS:
            raise AttributeError(f"an array of scores has no member {name!r}")
        return np.array([getattr(each, name) for each in self.flat]).reshape(self.shape)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What NumPy computes from scores is no array of scores."""
        return array[()] if return_scalar else array.view(np.ndarray)

    def __str__(self) -> str:
        return repr(self)

    def _entries(self) -> Iterator[tuple[tuple[int, ...], Score]]:
        return iter(np.ndenumerate(self))

    def _title(self) -> str:
        worst = max((each.ulps for each in self.flat), default=0)
        return f"Scores of {counted(self.size, 'result')}: at most {worst:.3g} ulps"

    def _sheet(self) -> Sheet:
        rows = ([", ".join(map(str, place)), *astuple(each)] for place, each in self._entries())
        return Sheet(["at", *_MEMBERS], rows)
