"""A file's bytes, the format that they have, and their text in whatever encoding it was saved."""

import codecs
import io
import os
import re
import sys
import unicodedata
from importlib import import_module

from ..number import InputError
from ..number.inputs import show, warn
from .limits import MAX_FILE_BYTES
from .options import checked_encoding

Path = str | os.PathLike[str]

WORKBOOK, PARQUET = "a workbook or a zip archive", "a Parquet file"
STATA, SPSS, SPSS_PORTABLE = "a Stata file", "an SPSS file", "an SPSS portable file"
SAS, SAS_TRANSPORT = "a SAS file", "a SAS transport file"

_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\0"}
_SIGNATURES = {
    WORKBOOK: rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    PARQUET: rb"PAR1\x15",
    STATA: rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    SPSS: rb"\$FL[23]",
    SPSS_PORTABLE: rb".{0,200}SPSS PORT FILE",
    SAS: rb"\0{12}\xc2\xea\x81\x60",
    SAS_TRANSPORT: rb"HEADER RECORD\*{7}LIB",
    "a SAS catalog of formats": rb"\0{12}\xc2\xea\x81\x63",
    "a file of the R language (.rds or .RData)": rb"RD[ABX][23]\n|[BX]\n\0\0\0[\x02\x03]",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1|\xff\xff\xff\xff",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an SQLite database": rb"SQLite format 3\0",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb".{257}ustar[\0 ]",
    "a PDF": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # copied along from a page
_SAMPLE = 2**16


def source_name(path: Path) -> str:
    """Return what messages call the file."""
    return "standard input" if path == "-" else os.fsdecode(path)


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the text of a file, or of standard input for "-", with "\\n" for every line end."""
    return decode(read_bytes(path), source_name(path), encoding)


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, or of standard input for "-", unpacked if it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not as {show(path)}")
    source = source_name(path)
    try:
        if path == "-":
            content = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_FILE_BYTES + 1)
        else:
            with open(os.path.expanduser(path), "rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        if os.path.dirname(source) == "examples" and not os.path.isdir("examples"):
            reason = "there is no such folder yet. `exactr examples` writes it"
        raise InputError(f"cannot read {source[:300]}: {reason}") from None
    content = _unpacked(content.encode() if isinstance(content, str) else content, source)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{source} is too large: the limit is {MAX_FILE_BYTES >> 20} MiB")
    return content


def _unpacked(content: bytes, source: str) -> bytes:
    """Return what gzip, bzip2 or xz packed, up to one byte past the limit; else the content."""
    packer = next((name for name, start in _PACKERS.items() if re.match(start, content)), None)
    if packer is None or len(content) > MAX_FILE_BYTES:
        return content
    try:
        with import_module(packer).open(io.BytesIO(content)) as file:
            return bytes(file.read(MAX_FILE_BYTES + 1))
    except Exception as error:  # each packer has errors of its own
        raise InputError(f"{source} is a damaged {packer} archive: {error}") from None


def kind_of(content: bytes) -> str | None:
    """Return a format's name, or None for what may be text."""
    kinds = (kind for kind, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL))
    return next(kinds, None)


def decode(content: bytes, source: str, encoding: str | None) -> str:
    """Return the text of a file's bytes. An encoding that had to be guessed gives a warning."""
    if kind := kind_of(content):
        raise InputError(f"{source} is {kind}, not text")
    name = _unicode_encoding(content) if encoding is None else checked_encoding(encoding)
    name = name or _code_page(content)
    if encoding is None and name not in _MARKS.values():
        warn(f"{source}: not UTF-8, so read as {name} (--encoding names another)")
    try:
        text = content.decode(name)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].decode(name, "ignore").count("\n") + 1
        raise InputError(
            f"{source}, line {line}: not valid {name}; save it as UTF-8, or give --encoding"
        ) from None
    # Joined files hold marks inside; DOS tools end a file with Ctrl-Z, and some pad it with NULs.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{source} is not text; if it is, name its encoding with --encoding")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 and UTF-32 show in the zero bytes of digits and delimiters.
    sample = content[:_SAMPLE].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if even + odd > len(sample) / 16:
        if even + odd > 0.6 * len(sample):
            return "utf-32-le" if sample[0] else "utf-32-be"
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is reported: a code page would garble all its other letters.
        foreign = re.sub(r"[\0-\x7f]+", "", content[: 64 * _SAMPLE].decode("utf-8", "replace"))
        if 4 * foreign.count("\ufffd") >= len(foreign):
            return None
    return "utf-8"


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A table is mostly digits, which say nothing: judge by its distinct words that are not ASCII.
    words = dict.fromkeys(re.findall(rb"[\x40-\xff]+", content[: 64 * _SAMPLE]))
    sample = b" ".join(word for word in words if not word.isascii())[:_SAMPLE]
    if _reads_as_western(sample):
        return "cp1252"
    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if guess is None else guess.encoding


def _reads_as_western(sample: bytes) -> bool:
    """On a few short labels, statistics do worse than taking the most common code page."""
    text = sample.decode("cp1252", "replace")
    inside_words = re.findall(r"(?<=[A-Za-z])[^\0-\x7f](?=[A-Za-z])", text)
    return (
        "\ufffd" not in text
        and not re.search(r"[^\0-\x7f]{3}", text)
        and all(c in "’´–—\xa0" or unicodedata.category(c) in ("Ll", "Lu") for c in inside_words)
    )
