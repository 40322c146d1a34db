"""A golden table as a header for C99 and C++17: an array of structures, one row to a line."""

import json
import math
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from ...files import parse_json
from ...number import InputError
from .records import Record, Recorder, hexadecimal, json_numbers, lines_of, spec_in
from .signature import Parameter, Parameters
from .spec import Spec
from .subjects import read_subject

_TEXTS = ("label", "method", "status", "reason")
_TAKEN = """I and asm auto bool break case catch char class compl complex const continue default
delete do double else enum errno explicit export extern false float for friend goto if imaginary
inline int linux long mutable namespace new not operator or private protected public register
restrict return short signed sizeof static struct switch template this throw true try typedef
typename union unix unsigned using virtual void volatile while xor INFINITY NAN NULL""".split()  # noqa: SIM905
_PLAIN = re.compile(r"[-+.\w]*", re.ASCII)
_TOKEN = re.compile(r'"(?:[^"\\]|\\[0-7]{3})*+"|/\*.*?\*/|[{}]|[^\s{},]+')

# The fields of text that follow the number of each output.
Outputs = dict[str, list[str]]


def check_rectangular(spec: Spec) -> None:
    """Refuse inputs that no C array can hold, before any row is computed."""
    for parameter in spec.subject.function.parameters:
        for case in spec.cases if parameter.rank > 1 else ():
            _shape(case.inputs.get(parameter.name), parameter)


def write_c_header(
    file: BinaryIO, header: Record, recorder: Recorder, parts: Iterable[list[Record]]
) -> None:
    """Write the table. A list is padded to the longest in its column, beside its true shape."""
    short, name = _names(header)
    real = "double" if header["dtype"] == "float64" else "float"
    parameters, outputs = recorder.parameters, _outputs(recorder)
    members = ["long row", *(f"const char *{key}" for key in _TEXTS)]
    for p in parameters:
        shapes = {
            tuple(_shape(c.inputs.get(p.name), p)) for c in (recorder.spec.cases if p.rank else ())
        }
        sizes = "".join(f"[{max(*column, 1)}]" for column in zip(*shapes, strict=True))
        if p.optional:
            members.append(f"int has_{p.name}")
        if p.rank:
            members.append(f"int {p.name}_shape[{p.rank}]")
        members.append(f"{'long long' if p.is_whole else real} {_member(p)}{sizes}")
    for output, keys in outputs.items():
        members += [f"{real} {output}", *(f"const char *{key}" for key in keys)]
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
        rows = (", ".join(_values(record, parameters, outputs, real)) for record in records)
        file.write("".join(f"    {{{row}}},\n" for row in rows).encode("ascii"))
    file.write("\n".join(ending).encode("ascii"))


def read_c_header(path: str) -> tuple[Any, Iterator[Record]]:
    """Return the header and records of a file that `write_c_header` wrote."""
    lines = lines_of(path)
    if not (first := next(lines)).startswith("/* {"):
        return None, iter(())
    header = parse_json(first.strip().removeprefix("/*").removesuffix("*/"), path)
    return header, _read_rows(path, lines, Recorder(spec_in(header, path)))


def _read_rows(path: str, lines: Iterator[str], recorder: Recorder) -> Iterator[Record]:
    outputs = _outputs(recorder)
    for number, line in enumerate(lines, 2):
        if line.lstrip().startswith("{"):
            try:
                values = iter(_nested(iter(_TOKEN.findall(line)))[0])
                yield _record(values, recorder.parameters, outputs)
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


def _names(header: Record) -> tuple[str, str]:
    """Return the name that the tables of one function share, and this table's own."""
    spec = header["spec"]
    subject = read_subject(spec)
    usual = f"{subject.text if subject.kind == 'function' else subject.kind}_{header['dtype']}"
    short = re.sub(r"\W", "_", f"golden_{spec.get('name', usual)}").lower()
    return short, f"{short}_{zlib.crc32(json.dumps(spec).encode()):08x}"


def _outputs(recorder: Recorder) -> Outputs:
    return {output: recorder.keys_of(output)[2:] for output in recorder.spec.outputs}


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
    return str(
        {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN", None: "NAN"}.get(value, value)
    )


def _values(record: Record, parameters: Parameters, outputs: Outputs, real: str) -> Iterator[str]:
    yield str(record["row"])
    yield from (_string(record[key]) for key in _TEXTS)
    for p in parameters:
        value = record[p.name]
        if p.optional:
            yield str(int(value is not None))
        if p.rank:
            yield _number(_shape(value, p), real, 1)
        yield _number(0 if value is None else value, real, p.rank)
    for output, keys in outputs.items():
        yield _number(record[output], real)
        yield from (_string(record[key]) for key in keys)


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


def _record(values: Iterator[Any], parameters: Parameters, outputs: Outputs) -> Record:
    record = {key: next(values) for key in ("row", *_TEXTS)}
    for p in parameters:
        is_given = next(values) if p.optional else True
        shape = next(values) if p.rank else []
        value = _unpadded(next(values), shape)
        record[p.name] = json_numbers(value) if is_given else None
        if not p.is_whole:
            record[f"{p.name}_hex"] = hexadecimal(value) if is_given else None
    for output, keys in outputs.items():
        nearest = next(values)
        record |= {key: next(values) for key in keys}
        is_refused = math.isnan(nearest) and record[f"{output}_digits"] != "nan"
        record[output] = None if is_refused else nearest
        record[f"{output}_hex"] = None if is_refused else nearest.hex()
    return record
