"""A golden table as a header for C99 and C++17: an array of structures, one row to a line."""

import json
import math
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from ...files import parse_json
from ...number import InputError
from .catalogue import Parameter
from .records import Record, hexadecimal, json_numbers, result_keys, spec_in
from .spec import Spec

_TEXTS = ("label", "method", "status", "reason")
_TAKEN = """I and asm auto bool break case catch char class compl complex const continue default
delete do double else enum errno explicit export extern false float for friend goto if imaginary
inline int linux long mutable namespace new not operator or private protected public register
restrict return short signed sizeof static struct switch template this throw true try typedef
typename union unix unsigned using virtual void volatile while xor INFINITY NAN NULL""".split()  # noqa: SIM905
_NOT_FINITE = {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN", None: "NAN"}
_PLAIN = re.compile(r"[-+.\w]*", re.ASCII)
_TOKEN = re.compile(r'"(?:[^"\\]|\\[0-7]{3})*+"|/\*.*?\*/|[{}]|[^\s{},]+')


def check_rectangular(spec: Spec) -> None:
    """Refuse inputs that no C array can hold, before any row is computed."""
    for parameter in spec.parameters:
        if parameter.rank > 1:
            _dimensions(spec, parameter)


def write_c_header(
    file: BinaryIO, header: Record, spec: Spec, parts: Iterable[list[Record]]
) -> None:
    """Write the table. A list is padded to the longest in its column, beside its true shape."""
    short, name = _names(spec)
    real = "double" if spec.dtype == "float64" else "float"
    members = ["long row", *(f"const char *{key}" for key in _TEXTS)]
    for p in spec.parameters:
        if p.optional:
            members.append(f"int has_{p.name}")
        if p.rank:
            members.append(f"int {p.name}_shape[{p.rank}]")
        members.append(f"{'long long' if p.is_whole else real} {_member(p)}{_dimensions(spec, p)}")
    for output in spec.outputs:
        members += [f"{real} {output}", *(f"const char *{key}" for key in _texts(spec, output))]
    opening = [
        f"/* {_commented(json.dumps(header))} */",
        f"#ifndef {name.upper()}_H\n#define {name.upper()}_H\n\n#include <math.h>\n",
        f"#define {name.upper()}_ROWS {header['rows']}\n",
        "/* A result that was refused is NAN, and `reason` says why. */",
        f"static const struct {name}_row {{",
        *(f"    {member};" for member in members),
        f"}} {name}[{name.upper()}_ROWS] = {{",
    ]
    ending = [
        "};\n",
        "/* The first table to be included under a short name keeps it. */",
        f"#ifndef {short.upper()}_H\n#define {short.upper()}_H",
        *(f"#define {short}{end} {name}{end}" for end in ("", "_row")),
        f"#define {short.upper()}_ROWS {name.upper()}_ROWS\n#endif\n\n#endif\n",
    ]
    file.write("\n".join([*opening, ""]).encode("ascii"))
    for records in parts:
        rows = (", ".join(_values(record, spec, real)) for record in records)
        file.write("".join(f"    {{{row}}},\n" for row in rows).encode("ascii"))
    file.write("\n".join(ending).encode("ascii"))


def read_c_header(path: str, lines: Iterator[str]) -> tuple[Any, Iterator[Record]]:
    """Return the header and records of a file that `write_c_header` wrote."""
    if not (first := next(lines)).startswith("/* {"):
        return None, iter(())
    header = parse_json(first.strip().removeprefix("/*").removesuffix("*/"), path)
    return header, _read_rows(path, lines, spec_in(header, path))


def _read_rows(path: str, lines: Iterator[str], spec: Spec) -> Iterator[Record]:
    for number, line in enumerate(lines, 2):
        if line.lstrip().startswith("{"):
            try:
                yield _record(iter(_nested(iter(_TOKEN.findall(line)))[0]), spec)
            except (
                ValueError,
                TypeError,
                AttributeError,
                LookupError,
                OverflowError,
                StopIteration,
                RecursionError,
            ):
                raise InputError(f"{path}, line {number}: not a row as exactR writes it") from None


def _names(spec: Spec) -> tuple[str, str]:
    """Return the name that the tables of one function share, and this table's own."""
    usual = f"{spec.title if spec.kind == 'function' else spec.kind}_{spec.dtype}"
    short = re.sub(r"\W", "_", f"golden_{spec.content.get('name', usual)}").lower()
    return short, f"{short}_{zlib.crc32(json.dumps(spec.content).encode()):08x}"


def _texts(spec: Spec, output: str) -> list[str]:
    """Return the fields of text that follow the number of an output."""
    return result_keys(spec, output)[2:]


def _dimensions(spec: Spec, parameter: Parameter) -> str:
    """Return those of an array that holds the input of any row, such as "[2][3]"."""
    if not parameter.rank:
        return ""
    shapes = {tuple(_shape(case.inputs.get(parameter.name), parameter)) for case in spec.cases}
    return "".join(f"[{max(*column, 1)}]" for column in zip(*shapes, strict=True))


def _member(parameter: Parameter) -> str:
    """Return a name that neither the language nor its headers have taken, as they have I."""
    name = re.sub(r"[^\0-\x7f]", lambda letter: f"u{ord(letter[0]):04x}", parameter.name)
    return f"{name}_" if name in _TAKEN else name


def _shape(value: Any, parameter: Parameter) -> list[int]:
    shape, level = [], [value or []]
    for _ in range(parameter.rank):
        lengths = {len(item) for item in level}
        if len(lengths) > 1:
            raise InputError(f"a C array cannot hold {parameter.name}, whose rows differ in length")
        shape.append(max(lengths, default=0))
        level = [entry for item in level for entry in item]
    return shape


def _commented(document: str) -> str:
    """Keep a label from ending the comment, opening another, or holding a trigraph."""
    return document.replace("*", "\\u002a").replace("?", "\\u003f")


def _string(text: str | None) -> str:
    if text and _PLAIN.fullmatch(text):
        return f'"{text}"'
    plain = (
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}"
        for b in (text or "").encode()
    )
    return f'"{"".join(plain)}"'


def _number(value: Any, real: str, rank: int = 0) -> str:
    if rank:
        return "{" + ", ".join(_number(item, real, rank - 1) for item in value or [0]) + "}"
    if isinstance(value, float):
        return f"{value.hex()}{'f' if real == 'float' else ''} /* {value!r} */"
    return _NOT_FINITE.get(value, str(value))


def _values(record: Record, spec: Spec, real: str) -> Iterator[str]:
    yield str(record["row"])
    yield from (_string(record[key]) for key in _TEXTS)
    for p in spec.parameters:
        value = record[p.name]
        if p.optional:
            yield str(int(value is not None))
        if p.rank:
            yield _number(_shape(value, p), real, 1)
        yield _number(0 if value is None else value, real, p.rank)
    for output in spec.outputs:
        yield _number(record[output], real)
        yield from (_string(record[key]) for key in _texts(spec, output))


def _nested(tokens: Iterator[str]) -> list[Any]:
    """Return the values up to the closing brace."""
    values: list[Any] = []
    for token in tokens:
        if token == "}":
            break
        if token == "{":
            values.append(_nested(tokens))
        elif token.startswith('"'):
            values.append(token[1:-1].encode().decode("unicode_escape").encode("latin-1").decode())
        elif "0x" in token[:3]:
            values.append(float.fromhex(token.removesuffix("f")))
        elif not token.startswith("/*"):
            values.append(float(token) if token == "NAN" or "INF" in token else int(token))
    return values


def _unpadded(value: Any, shape: list[int]) -> Any:
    return [_unpadded(item, shape[1:]) for item in value[: shape[0]]] if shape else value


def _record(values: Iterator[Any], spec: Spec) -> Record:
    record = {key: next(values) for key in ("row", *_TEXTS)}
    for p in spec.parameters:
        is_given = next(values) if p.optional else True
        shape = next(values) if p.rank else []
        value = _unpadded(next(values), shape)
        record[p.name] = json_numbers(value) if is_given else None
        if not p.is_whole:
            record[f"{p.name}_hex"] = hexadecimal(value) if is_given else None
    for output in spec.outputs:
        nearest = next(values)
        record |= {key: next(values) for key in _texts(spec, output)}
        is_refused = math.isnan(nearest) and record[f"{output}_digits"] != "nan"
        record[output] = None if is_refused else nearest
        record[f"{output}_hex"] = None if is_refused else nearest.hex()
    return record
