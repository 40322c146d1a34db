"""Sequences of rows that are too many to hold as objects."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from ...number import InputError

T = TypeVar("T")

MOST_IN_MEMORY = 100_000  # tuned: longer tables take less memory on disk, and twice the time
_BLOCK = 1024  # tuned: longer blocks pickle more tightly, and make a single look-up dearer


class LazySequence(Sequence[T]):
    """Items that are made when they are asked for. It compares and pickles as their list."""

    def __init__(self, length: int, item_at: Callable[[int], T]) -> None:
        self._indices, self._item_at = range(length), item_at

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(map(self._item_at, self._indices[index]))
        return self._item_at(self._indices[index])

    def __iter__(self) -> Iterator[T]:
        return map(self._item_at, self._indices)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def kept(items: Iterator[T], expected: int) -> Sequence[T]:
    """Return a list, or if many items are expected, a sequence that holds them on disk."""
    if expected <= MOST_IN_MEMORY:
        return list(items)
    # A buffer would move the file's position when a forked worker drops its copy.
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    offsets, length = [0], 0

    @lru_cache(maxsize=1)
    def block_at(k: int) -> Any:
        file.seek(offsets[k])
        return pickle.loads(file.read(offsets[k + 1] - offsets[k]))

    weakref.finalize(block_at, file.close)
    while block := list(islice(items, _BLOCK)):
        packed = pickle.dumps(block)
        if file.write(packed) != len(packed):
            raise InputError(f"{tempfile.gettempdir()} has no room for the table's rows")
        offsets.append(file.tell())
        length += len(block)
    return LazySequence(length, lambda i: block_at(i // _BLOCK)[i % _BLOCK])
