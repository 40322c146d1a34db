"""The Diophantine counts: how many k >= 0, of even and of odd sum, have Σ_t k_t x_t = r.

Tables of them are saved as versioned JSON with a checksum.
"""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpz_mpoly_ctx, fmpz_poly
from gmpy2 import mpq, mpz

from ...algebra.products import product
from ...files import atomic_write, read_json, source_name
from ...files.sheets import Sheet, Tabular
from ...floats import Array
from ...number import Certified, Cost, InputError, checkpoint, require
from ...number.inputs import choice, matrix, non_negative, one_or_each, show, vector, whole
from ...number.labels import labelled
from ...number.rationals import as_fraction
from ...number.resources import request, size_as_float
from ...number.types import Number, Path
from ..data.history import Covariates, PerAttribute, Row, WholeRows, in_units, read_rows, whole_rows

Pair = tuple[mpz, mpz]
Table = dict[tuple[int, ...], Pair]

_FORMAT, _VERSION = "exactR logit counts", 1


@labelled(attributes="x:1 r")
def counts(x: Covariates, r: PerAttribute) -> Pair:
    """Count the whole k_t >= 0 with Σ_t k_t x_t = r, by the parity of Σ_t k_t.

    The counts come from the coefficients of z^r in Π_t 1 / (1 ∓ z^x_t).

    Parameters
    ----------
    x
        A row for each occasion, or a flat list for one attribute.
    r
        The sum wanted, with an entry for each attribute.

    Returns
    -------
    The number of solutions with an even sum, and the number with an odd one.

    Raises
    ------
    InputError
        If a row is all zero, which gives endless solutions.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005), their K(x, r, ±).

    Examples
    --------
    >>> counts([1, 2, 3], 6)
    (mpz(4), mpz(3))
    """
    rows = read_rows(x, "x")
    if not rows or not all(map(any, rows)):
        raise InputError("x must have a row, and no row of zeros: that has endless solutions")
    reduced, units = whole_rows(rows)
    target = _place(one_or_each(r, "r", len(units), non_negative), units)
    if target is None:
        return mpz(0), mpz(0)
    with request():
        if len(target) == 1 and max(reduced)[0] * len(rows) < 30 * target[0]:
            return _pair(*(_coefficient(reduced, target[0], sign) for sign in (1, -1)))
        return _pair(*(_box(reduced, target, sign)[target] for sign in (1, -1)))


class CountTable(Tabular, Mapping[tuple[Fraction, ...], Pair]):
    """The counts (even, odd) for every r that a cut-off series reaches; they serve every prior.

    Parameters
    ----------
    x
        A row for each occasion. Rows of zeros are left out.
    order, cut
        "total" takes the k with Σ k_t <= order, "index" those with each k_t <= order, and "sums"
        all those with each r_p <= order.

    Raises
    ------
    InputError
        If every row is zero.

    Examples
    --------
    >>> table = CountTable([1, 2, 3], order=6, cut="sums")
    >>> table[6], len(table)
    ((mpz(4), mpz(3)), 7)
    """

    def __init__(self, x: Covariates, order: Number, cut: str = "sums") -> None:
        self._set_design(read_rows(x, "x"), order, cut)
        with request():
            self._table = table_of(self._rows, self.order, self.cut)
        self._is_proved = True

    def _proved(self) -> Table:
        """Return the counts for a certified sum, first checking loaded ones against new ones."""
        if not self._is_proved and self._table != table_of(self._rows, self.order, self.cut):
            raise InputError("table was loaded with counts that are not those of its x")
        self._is_proved = True
        return self._table

    def _set_design(self, rows: tuple[Row, ...], order: Any, cut: Any) -> None:
        self.order, self.cut = checked_cut(order, cut)
        self._rows = tuple(sorted(filter(any, rows)))
        if not self._rows:
            raise InputError("x must have a row that is not all zero")
        self._units = whole_rows(self._rows)[1]

    def __getitem__(self, r: Any) -> Pair:
        place = _place(one_or_each(r, "r", len(self._units), non_negative), self._units)
        if place not in self._table:
            raise KeyError(r)
        return self._table[place]

    def __iter__(self) -> Iterator[tuple[Fraction, ...]]:
        for place in sorted(self._table):
            yield tuple(as_fraction(k * unit) for k, unit in zip(place, self._units, strict=True))

    def __len__(self) -> int:
        return len(self._table)

    def _title(self) -> str:
        return f"CountTable of {len(self):,} values of r, order {self.order}, cut {self.cut!r}"

    def _sheet(self) -> Sheet:
        # The counts outgrow every integer type of a frame, and r need not be whole.
        rows = ([*map(Certified, (*r, *pair))] for r, pair in self.items())
        return Sheet([*(f"r[{p}]" for p in range(len(self._units))), "even", "odd"], rows)


def checked_cut(order: object, cut: object) -> tuple[int, str]:
    """Return the order of a series, and the way in which it is cut."""
    return whole(order, "order", 0, 10**18), choice(cut, "cut", ("total", "index", "sums"))


@lru_cache(maxsize=32)
def table_of(rows: tuple[Row, ...], order: int, cut: str) -> Table:
    """Return the counts, keyed by r in the rows' own units."""
    reduced, units = whole_rows(rows)
    if cut == "sums":
        corner = tuple(int(order // unit) if unit else 0 for unit in units)
        every, signed = (_box(reduced, corner, sign) for sign in (1, -1))
        places = map(tuple, np.argwhere(every).tolist())
        return {place: _pair(every[place], signed[place]) for place in places}
    _require_polynomials(reduced, order, cut)
    build = _by_total if cut == "total" else _by_index
    every, signed = (polynomial.to_dict() for polynomial in build(reduced, order))
    return {tuple(map(int, r)): _pair(count, signed.get(r, 0)) for r, count in every.items()}


def _place(r: Row, units: Row) -> tuple[int, ...] | None:
    """Return r in the units, or None if it is off their lattice."""
    pairs = zip(r, units, strict=True)
    on_lattice = all(not q or (unit and mpq(q / unit).denominator == 1) for q, unit in pairs)
    return in_units(r, units) if on_lattice else None


def _pair(every: Any, signed: Any) -> Pair:
    return mpz(int(every + signed) // 2), mpz(int(every - signed) // 2)


def _coefficient(rows: WholeRows, r: int, sign: int) -> Any:
    """Return the coefficient of z^r in Π 1 / (1 - sign z^x), by the Bostan-Mori algorithm."""
    degree, steps = size_as_float(sum(x for (x,) in rows)), r.bit_length()
    bits = degree * (64 + len(rows) * steps)
    require(Cost(bits * (steps + len(rows) / 20) * 1e-8, 2 * bits), "the count", "Lower r")
    top = bottom = fmpz_poly([1])
    for (x,) in rows:
        bottom = bottom - sign * bottom.left_shift(x)
    while r:
        checkpoint("the count")
        mirrored = fmpz_poly([-c if i % 2 else c for i, c in enumerate(bottom.coeffs())])
        top = fmpz_poly(product(top, mirrored).coeffs()[r % 2 :: 2])
        bottom, r = fmpz_poly(product(bottom, mirrored).coeffs()[::2]), r // 2
    return top[0]


def _box(rows: WholeRows, corner: tuple[int, ...], sign: int) -> Array:
    """Return the coefficients up to `corner`, by 1 / (1 - u) = (1 + u)(1 + u²)(1 + u⁴)..."""
    cells, steps = size_as_float(math.prod(top + 1 for top in corner)), max(corner).bit_length()
    size = 300 + len(rows) * steps / 4
    cost = Cost(cells * (len(rows) * steps * 4e-10 * size + 1e-6), cells * size)
    require(cost if len(corner) <= 32 else Cost(math.inf), "the counts", "Lower r or the order")
    box = np.zeros([top + 1 for top in corner], dtype=object)
    box.flat[0] = 1
    for row in rows:
        step, factor = row, sign
        while all(x <= top for x, top in zip(step, corner, strict=True)):
            checkpoint("the counts")
            source = tuple(slice(top + 1 - x) for x, top in zip(step, corner, strict=True))
            box[tuple(slice(x, None) for x in step)] += factor * box[source]
            step, factor = tuple(2 * x for x in step), 1
    return box


def _require_polynomials(rows: WholeRows, order: int, cut: str) -> None:
    distinct = set(rows)
    if cut == "total":
        choices = math.prod([order + 1.0] * len(distinct)) / math.factorial(min(len(distinct), 4))
    else:
        choices = math.prod(order * rows.count(row) + 1.0 for row in distinct)
    spread = max if cut == "total" else sum
    box = math.prod(size_as_float(order * spread(c) + 1) for c in zip(*rows, strict=True))
    terms = min(box, choices)
    size = 400 + len(rows) * order.bit_length() / 2 + max(map(max, rows)).bit_length()
    seconds = len(rows) * (order + 1) * (3e-6 + terms * size * 3e-11) + terms * 5e-6
    require(Cost(seconds, terms * size), "the counts", "Lower the order")


def _by_total(rows: WholeRows, order: int) -> tuple[Any, Any]:
    """Sum the complete symmetric polynomials h_j(z^x_1, ..., z^x_T), without and with (-1)^j."""
    ring = fmpz_mpoly_ctx.get(("z", len(rows[0])))
    monomials = [ring.from_dict({row: 1}) for row in rows]
    every = signed = ring.constant(1)
    level = [every] * len(rows)  # h_j of the first 1, 2, ... rows
    for j in range(1, order + 1):
        checkpoint("the counts", j / order)
        running = ring.constant(0)
        for t, monomial in enumerate(monomials):
            level[t] = running = running + monomial * level[t]
        every, signed = every + running, signed + (-1) ** j * running
    return every, signed


def _by_index(rows: WholeRows, order: int) -> tuple[Any, Any]:
    ring = fmpz_mpoly_ctx.get(("z", len(rows[0])))
    every = signed = ring.constant(1)
    for row in rows:
        checkpoint("the counts")
        powers = [tuple(k * x for x in row) for k in range(order + 1)]
        every *= ring.from_dict(dict.fromkeys(powers, 1))
        signed = product(signed, ring.from_dict({z: (-1) ** k for k, z in enumerate(powers)}))
    return every, signed


def save_counts(tables: CountTable | Iterable[CountTable], path: Path) -> None:
    """Write a `CountTable`, or a list of them, to a file that `load_counts` reads.

    Parameters
    ----------
    tables
        One table, or several.
    path
        The file, which is replaced whole or not at all.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_counts(CountTable([1, 2], order=4), path := os.path.join(folder, "counts.json"))
    ...     load_counts(path)[0][4]
    (mpz(2), mpz(1))
    """
    listed = vector([tables] if isinstance(tables, CountTable) else tables, "tables", _check_table)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {show(path)}")
    written = [_written(table) for table in listed]
    header = {"format": _FORMAT, "version": _VERSION, "sha256": _digest(written)}
    with atomic_write(path) as file:
        file.write(json.dumps(header | {"tables": written}).encode() + b"\n")


def load_counts(path: Path) -> list[CountTable]:
    """Read a file that `save_counts` wrote.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Its tables, as a list.

    Raises
    ------
    InputError
        If the file is damaged, or of a later version.

    Examples
    --------
    >>> [table] = load_counts("counts.json")  # doctest: +SKIP
    """
    content, source = read_json(path), source_name(path)
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f"{source} is not a file of logit counts")
    if content.get("version") != _VERSION:
        raise InputError(
            f"{source} has version {show(content.get('version'))}; this exactR reads {_VERSION}"
        )
    try:
        tables = list(vector(content.get("tables"), "tables", _read))
    except InputError as error:
        raise InputError(f"{source} is damaged: {error}") from None
    if _digest([_written(table) for table in tables]) != content.get("sha256"):
        raise InputError(
            f"{source} is damaged: its checksum does not match; build the counts again"
        )
    return tables


def _check_table(table: object, name: str) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"{name} must be an xr.logit.CountTable, not {show(table)}")
    return table


def _written(table: CountTable) -> dict[str, Any]:
    """Each line of "counts" is r in the columns' own units, then the even and the odd count."""
    lines = [[str(mpz(n)) for n in (*r, *pair)] for r, pair in sorted(table._table.items())]
    rows = [[str(x) for x in row] for row in table._rows]
    return {"x": rows, "order": table.order, "cut": table.cut, "counts": lines}


def _read(written: Any, name: str) -> CountTable:
    if not isinstance(written, dict):
        raise InputError(f"{name} must be an object")
    table = object.__new__(CountTable)
    table._set_design(read_rows(written.get("x"), "x"), written.get("order"), written.get("cut"))
    lines = matrix(written.get("counts"), f"{name}.counts", whole)
    if not lines or len(lines[0]) != len(table._units) + 2:
        raise InputError(f"{name}.counts must have lines of r and two counts")
    table._table = {line[:-2]: (mpz(line[-2]), mpz(line[-1])) for line in lines}
    table._is_proved = False
    return table


def _digest(written: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(written).encode()).hexdigest()
