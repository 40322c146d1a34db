"""Rational functions in FLINT's polynomials, which stand wherever a rational may in exact work.

A `Symbolic` mixes with int and mpq under + - * / and whole powers, and can be a key. A result that
no longer depends on any symbol is an mpq again.
"""

from functools import lru_cache
from typing import Any, NoReturn, TypeAlias

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq, mpz

from ..number import Cost, InputError, checkpoint, require
from ..number.errors import DivisionByZero
from .products import product

Atoms: TypeAlias = tuple[Any, ...]  # sympy's symbols, and parts such as sqrt(g) that are opaque

_TERMS_WORTH_PRICING = 10_000  # tuned: a smaller product takes less time than its estimate


class Symbolic:
    """top / bottom in lowest terms, with bottom's leading coefficient positive; not constant."""

    __slots__ = ("atoms", "bottom", "top")

    def __init__(self, atoms: Atoms, top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        self.atoms, self.top, self.bottom = atoms, top, bottom

    @classmethod
    def atom(cls, expression: Any) -> "Symbolic":
        """Return a sympy expression as one variable."""
        ring = _ring(1)
        return cls((expression,), ring.gen(0), ring.constant(1))

    def __reduce__(self) -> tuple[Any, ...]:
        terms = (
            [(tuple(map(int, k)), int(c)) for k, c in p.terms()] for p in (self.top, self.bottom)
        )
        return _from_terms, (self.atoms, *terms)

    def __repr__(self) -> str:
        return str(self.expression(self.top) / self.expression(self.bottom))

    def expression(self, polynomial: fmpz_mpoly) -> Any:
        """Return a polynomial in this function's atoms as a sum in sympy."""
        import sympy

        terms = (
            sympy.Mul(int(coefficient), *map(pow, self.atoms, map(int, powers)))
            for powers, coefficient in polynomial.terms()
        )
        return sympy.Add(*terms)

    def __hash__(self) -> int:
        degrees = zip(self.atoms, self.top.degrees(), strict=True)
        return hash((frozenset(pair for pair in degrees if pair[1] > 0), *self.top.coeffs()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Symbolic):
            return False
        _, a, b, c, d = self._beside(other)
        return bool(a == c and b == d)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        atoms, a, b, c, d = self._beside(other)
        if b == d:
            return _lowest(atoms, a + c, b)
        common = b.gcd(d)
        b_only, d_only = b / common, d / common
        return _lowest(atoms, _times(a, d_only) + _times(c, b_only), _times(b_only, d))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        atoms, a, b, c, d = self._beside(other)
        (a, d), (c, b) = _cancelled(a, d), _cancelled(c, b)
        return _simplest(atoms, _times(a, c), _times(b, d))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Symbolic":
        return Symbolic(self.atoms, -self.top, self.bottom)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if other == 0:
            raise DivisionByZero("the divisor is exactly zero")
        return self * (mpq(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        return _simplest(self.atoms, self.bottom, self.top) * other

    def __pow__(self, exponent: Any) -> Any:
        if exponent != int(exponent):
            raise InputError(f"{self} is not a number, so its power must be whole, not {exponent}")
        if exponent <= 1:
            if exponent < 0:
                return (1 / self) ** -exponent
            return self if exponent == 1 else mpq(1)
        root = self ** (int(exponent) // 2)
        return root * root * self if exponent % 2 else root * root

    def _refuse_number(self, *_: object) -> NoReturn:
        raise InputError(f"this needs numbers, but {self} holds a symbol")

    __lt__ = __le__ = __gt__ = __ge__ = __int__ = __float__ = __abs__ = _refuse_number

    def affine_parts(self) -> tuple[mpq, mpq, "Symbolic"]:
        """Return r, s > 0 and v with self = r + s v. Those that share a v differ only so."""
        if not self.bottom.is_constant():
            return mpq(0), mpq(1), self
        constant, divisor = self.top[(0,) * len(self.atoms)], int(self.bottom.leading_coefficient())
        rest: Any = self.top - constant
        content = rest.content()
        v = Symbolic(self.atoms, rest / content, self.bottom / divisor)
        return mpq(int(constant), divisor), mpq(int(content), divisor), v

    def _beside(self, other: Any) -> tuple[Atoms, Any, Any, Any, Any]:
        """Return the tops and bottoms of both in one ring."""
        if not isinstance(other, Symbolic):
            whole = self.top.context().constant
            parts = whole(int(other.numerator)), whole(int(other.denominator))
            return self.atoms, self.top, self.bottom, *parts
        if self.atoms == other.atoms:
            return self.atoms, self.top, self.bottom, other.top, other.bottom
        atoms = _union(self.atoms, other.atoms)
        return atoms, *self._among(atoms), *other._among(atoms)

    def _among(self, atoms: Atoms) -> tuple[Any, Any]:
        if atoms == self.atoms:
            return self.top, self.bottom
        ring = _ring(len(atoms))
        images = [ring.gen(atoms.index(atom)) for atom in self.atoms]
        return self.top.compose(*images, ctx=ring), self.bottom.compose(*images, ctx=ring)


Scalar: TypeAlias = mpq | Symbolic
_OPERANDS = (Symbolic, int, type(mpz(0)), type(mpq(0)))


def factored(polynomial: fmpz_mpoly) -> tuple[fmpz, list[tuple[fmpz_mpoly, int]]]:
    """Return the content, and the irreducible factors with their multiplicities."""
    # Over the integers python-flint overflows on long coefficients. The factors are the same.
    ring = polynomial.context()
    content, parts = fmpq_mpoly(polynomial, fmpq_mpoly_ctx.from_context(ring)).factor()
    assert content.q == 1 and all(c.q == 1 for part, _ in parts for c in part.coeffs())
    return content.p, [(ring.from_dict({k: c.p for k, c in part.terms()}), n) for part, n in parts]


def _ring(size: int) -> Any:
    return fmpz_mpoly_ctx.get(("x", size))


def _from_terms(atoms: Atoms, top: Any, bottom: Any) -> Symbolic:
    return Symbolic(atoms, *(_ring(len(atoms)).from_dict(dict(p)) for p in (top, bottom)))


@lru_cache(maxsize=1024)
def _union(some: Atoms, others: Atoms) -> Atoms:
    import sympy

    return tuple(
        sorted({*some, *others}, key=lambda x: (sympy.default_sort_key(x), sympy.srepr(x)))
    )


def _times(a: Any, b: Any) -> Any:
    if (pairs := len(a) * len(b)) > _TERMS_WORTH_PRICING:
        checkpoint("the algebra of symbols")
        terms = 1
        for one, other in zip(a.degrees(), b.degrees(), strict=True):
            terms = min(terms * int(one + other + 1), pairs)
        bits = sum(max(map(abs, p.coeffs())).bit_length() for p in (a, b))
        seconds = min(pairs * 1e-8, terms * 2e-6) * (1 + bits / 200)
        require(Cost(seconds, terms * (32 + bits / 4)), "this formula", "Use fewer symbols")
    return product(a, b)


def _cancelled(top: Any, bottom: Any) -> tuple[Any, Any]:
    if bottom.is_one() or (common := top.gcd(bottom)).is_one():
        return top, bottom
    return top / common, bottom / common


def _lowest(atoms: Atoms, top: Any, bottom: Any) -> Scalar:
    return _simplest(atoms, *_cancelled(top, bottom))


def _simplest(atoms: Atoms, top: Any, bottom: Any) -> Scalar:
    if top.is_zero():
        return mpq(0)
    if top.is_constant() and bottom.is_constant():
        return mpq(int(top.leading_coefficient()), int(bottom.leading_coefficient()))
    is_negative = bottom.leading_coefficient() < 0
    return Symbolic(atoms, -top, -bottom) if is_negative else Symbolic(atoms, top, bottom)
