"""The parts of a long run that are finished, kept beside its output so that it can resume."""

import io
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any, BinaryIO

from ..number import InputError, checkpoint
from ..number.types import Path


@cache
def library_versions() -> dict[str, str]:
    """Return the versions of the libraries that values come from."""
    return {name: version(name) for name in ("exactR", "python-flint", "gmpy2", "numpy")}


class Journal:
    """One line for the header and one for each part, each behind its checksum.

    A torn or damaged line is dropped, and so is a journal with another header.
    """

    def __init__(self, file: BinaryIO, header: Any) -> None:
        self._file, self._offsets = file, dict[range, int]()
        first = _line(0, 0, header)
        file.seek(0)
        if file.readline() != first:
            file.truncate(0)
            file.write(first)
        end = len(first)
        for line in file:
            checksum, _, text = line.partition(b" ")
            if checksum == _checksum(text):
                self._offsets[range(*map(int, text.split(b" ", 2)[:2]))] = end
            if line.endswith(b"\n"):
                end += len(line)
        file.truncate(end)
        self.resumed = self.done = sum(map(len, self._offsets))

    def missing(self, spans: Iterable[range]) -> Iterator[range]:
        """Yield the pieces of the spans that are not done."""
        for span in spans:
            start = span.start
            for part in self._in_order():
                if part.start in span:
                    yield range(start, part.start)
                    start = part.stop
            yield range(start, span.stop)

    def keep(self, part: range, result: Any, work: str, size: int) -> None:
        """Keep a finished part, and report the progress of `work`."""
        self._offsets[part] = self._file.seek(0, os.SEEK_END)
        self._file.write(_line(part.start, part.stop, result))
        self._file.flush()
        self.done += len(part)
        checkpoint(work, self.done / size)

    def __iter__(self) -> Iterator[Any]:
        """Yield the results in the order of their numbers."""
        for part in self._in_order():
            self._file.seek(self._offsets[part])
            checksum, _, text = self._file.readline().partition(b" ")
            if checksum != _checksum(text) or not text.startswith(b"%d " % part.start):
                raise InputError(f"{self._file.name} has changed: another run may be writing it")
            yield json.loads(text.split(b" ", 2)[2])

    def _in_order(self) -> list[range]:
        return sorted(self._offsets, key=lambda part: part.start)


@contextmanager
def journal_for(output: Path | None, header: Any) -> Iterator[Journal]:
    """Give the journal of an output, or one in memory. It stays only for a run that can resume."""
    if output is None:
        yield Journal(io.BytesIO(), header)
        return
    path, journal = f"{os.fspath(output)}.partial", None
    try:
        file = open(path, "a+b")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            journal = Journal(file, header)
            yield journal
    except BaseException:
        if journal is None or not journal.done:
            os.unlink(path)
        raise
    os.unlink(path)


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def _line(start: int, stop: int, entry: Any) -> bytes:
    text = b"%d %d %s\n" % (start, stop, json.dumps(entry).encode())
    return b"%s %s" % (_checksum(text), text)
