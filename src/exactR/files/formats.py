"""What kind of file some bytes are, whatever the file is called."""

import io
import re
from importlib import import_module

from ..number import InputError
from .limits import MAX_FILE_BYTES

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


def kind_of(content: bytes) -> str | None:
    """Return a format's name, or None for what may be text."""
    kinds = (kind for kind, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL))
    return next(kinds, None)


def unpacked(content: bytes, source: str) -> bytes:
    """Return what gzip, bzip2 or xz packed, up to one byte past the limit; else the content."""
    packer = next((name for name, start in _PACKERS.items() if re.match(start, content)), None)
    if packer is None or len(content) > MAX_FILE_BYTES:
        return content
    try:
        with import_module(packer).open(io.BytesIO(content)) as file:
            return bytes(file.read(MAX_FILE_BYTES + 1))
    except Exception as error:  # each packer has errors of its own
        raise InputError(f"{source} is a damaged {packer} archive: {error}") from None
