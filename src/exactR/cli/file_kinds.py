"""Tell a JSON document from a table, for the commands that take either."""

import os
import sys
from contextlib import suppress

_PADDING = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"  # spaces, and what UTF-8 and UTF-16 put before a "{"


def is_json(path: str) -> bool:
    """Go by the file's name, or else by its first mark. Nothing is taken from a pipe."""
    if path.lower().endswith(".json"):
        return True
    start = b""
    with suppress(OSError, ValueError):  # the reader will say what is wrong
        if path == "-":
            stream = getattr(sys.stdin, "buffer", None)
            start = stream.peek(256) if stream and hasattr(stream, "peek") else b"{"
        elif os.path.isfile(path):
            with open(path, "rb") as file:
                start = file.read(256)
    return start.lstrip(_PADDING).startswith(b"{")
