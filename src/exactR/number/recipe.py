"""What a model tells `Certified`: how to enclose a value, and its exact forms if any."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from flint import arb
from gmpy2 import mpq

T = TypeVar("T")


class Account(NamedTuple):
    """How a value is computed, for `explain`: the method's name, its bound and its cost."""

    method: str
    bound: str
    cost: str = ""


@dataclass(frozen=True)
class Recipe:
    """The routes to one value; see `certify`."""

    name: str
    account: Account | Callable[[], Account]
    ball: Callable[[int], arb] | None = None
    exact: Callable[[], mpq] | None = None
    symbolic: Callable[[], Any] | None = None


class Shared(Generic[T]):
    """A computation whose latest result serves several values. The result is never pickled."""

    def __init__(self, compute: Callable[..., Sequence[T]]) -> None:
        self._compute = compute
        self._latest: tuple[tuple[int, ...], Sequence[T]] | None = None

    def entry(self, index: int, *bits: int) -> T:
        """Return one entry of the result, computing again only for more bits than before."""
        if self._latest is None or self._latest[0] < bits:
            self._latest = (bits, self._compute(*bits))
        return self._latest[1][index]

    def __reduce__(self) -> tuple[Any, ...]:
        return Shared, (self._compute,)
