"""The rows finished so far, kept beside the output so that a killed run can resume."""

import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...files import atomic_write
from .records import Record


class Journal:
    """One line for the header and one for each record, each behind its checksum.

    A torn or damaged line is dropped, and so is a journal with another header.
    """

    def __init__(self, output: Path, header: Record) -> None:
        self._path = output.with_name(output.name + ".partial")
        entries = list(self._entries()) if self._path.is_file() else []
        kept = entries[1:] if entries[:1] == [header] else []
        self.records = {record["row"]: record for record in kept}
        with atomic_write(self._path) as file:
            file.writelines(map(_line, [header, *self.records.values()]))

    def extend(self, records: Iterable[Record]) -> Iterator[int]:
        """Keep each record as it comes, yielding the number kept."""
        with open(self._path, "ab", buffering=0) as file:
            for record in records:
                file.write(_line(record))
                self.records[record["row"]] = record
                yield len(self.records)

    def discard(self) -> None:
        """Remove the file."""
        self._path.unlink(missing_ok=True)

    def _entries(self) -> Iterator[Record]:
        with open(self._path, "rb") as file:
            for line in file:
                checksum, _, text = line.rstrip(b"\n").partition(b" ")
                if text and checksum == _checksum(text):
                    yield json.loads(text)


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def _line(entry: Record) -> bytes:
    text = json.dumps(entry).encode()
    return b"%s %s\n" % (_checksum(text), text)
