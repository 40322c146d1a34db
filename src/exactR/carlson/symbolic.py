"""R with sympy symbols in b or G: the closed form, or the expansion, factored."""

from functools import partial
from math import prod
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx
from gmpy2 import mpq

from ..algebra.arithmetic import Table, objects
from ..algebra.combinatorics import composition_count
from ..algebra.gamma_product import GammaProduct, rising_runs
from ..number import Account, Certified, Cost, InputError, certify, require
from ..number.closed_forms import sympy_rational
from ..number.inputs import positive, rational, show
from ..number.operations import symbolic_power
from ..number.resources import size_as_float
from .expansion import fewest_terms, sum_over_ways
from .hierarchy import Hierarchy
from .network import Network, build_network
from .problem import Column, Problem, checked, read_entry

_LONGEST_PRODUCT = 30  # a longer rising factorial is written with Gamma functions
_MOST_TERMS_TO_FACTOR = 3_000


def positive_or_symbol(value: Any, name: str) -> Any:
    """Read an entry of b."""
    if not _is_symbolic(value):
        return positive(value, name)
    if value.is_positive is False:
        raise InputError(f"{name} must be positive, not {show(value)}")
    return _with_exact_numbers(value, name)


def rational_or_symbol(value: Any, name: str) -> Any:
    """Read an entry of G."""
    return _with_exact_numbers(value, name) if _is_symbolic(value) else read_entry(value, name)


def has_symbols(problem: Problem) -> bool:
    """Tell whether any entry is a sympy expression."""
    entries = (g for column in problem.columns for g in column.entries.values())
    return not all(isinstance(value, mpq) for value in (*problem.b, *entries))


def symbolic_R(problem: Problem, method: str) -> Certified:
    """Return an R that has only a `.sympy()`, valid wherever the integral is finite."""
    if method not in ("auto", "closed", "expansion"):
        raise InputError(f"method={method!r} needs numbers: symbols take 'closed' or 'expansion'")
    checked(_most_convergent(problem))
    columns = [column for column in problem.columns if column.exponent != 0]
    if not all(column.entries for column in columns):
        return Certified(0)
    problem = Problem(tuple(map(_as_sympy, problem.b)), _joined(columns))
    tree = fewest_terms(problem)
    if tree is None:
        raise InputError(
            "with symbols, the exponents c must be whole numbers >= 0, except on nested sets"
        )
    is_closed = all(len(tree.express(column)) == 1 for column in problem.columns)
    if method == "closed" and not is_closed:
        raise InputError("for method='closed' the columns must be nested sets with equal entries")
    account = Account("closed" if is_closed else "expansion", "an identity; nothing is rounded")
    form = partial(_closed_form, problem, tree)
    return certify("Carlson's R with symbols", account, ball=_refuse_digits, symbolic=form)


class _Polynomials:
    """FLINT's polynomials in the symbols, as an arithmetic for the expansion."""

    def __init__(self, expressions: list[Any]) -> None:
        import sympy

        listed = list(dict.fromkeys([*expressions, sympy.Dummy()]))
        polynomials, options = sympy.parallel_poly_from_expr(listed, domain="QQ")
        self.generators = options.gens
        self._ring = fmpq_mpoly_ctx.get(("x", len(self.generators)))
        self._entries = {
            expression: self._ring.from_dict(
                {powers: fmpq(int(q.p), int(q.q)) for powers, q in polynomial.terms()}
            )
            for expression, polynomial in zip(listed, polynomials, strict=True)
        }
        self.zero, self.one = self._ring.constant(0), self._ring.constant(1)

    def entry(self, expression: Any) -> Any:
        return self._entries[expression]

    def rising(self, x: Any, low: int, high: int, reciprocal: bool) -> Table:
        factors = [self.entry(x) + k for k in range(low, high)]
        if not reciprocal:
            return Table(np.multiply.accumulate(objects([self.one, *factors])), 1)
        falls = np.multiply.accumulate(objects([self.one, *factors[::-1]]))[::-1]
        return Table(falls, prod(1 / _linear_factor(x + k) for k in range(low, high)))

    def factored(self, polynomial: Any) -> Any:
        import sympy

        is_small = len(polynomial) <= _MOST_TERMS_TO_FACTOR
        content, factors = polynomial.factor() if is_small else (fmpq(1), [(polynomial, 1)])
        powers = (self._expression(factor) ** int(power) for factor, power in factors)
        return sympy.Mul(sympy_rational(content), *powers)

    def _expression(self, polynomial: Any) -> Any:
        import sympy

        terms = (
            sympy.Mul(sympy_rational(q), *map(pow, self.generators, map(int, powers)))
            for powers, q in polynomial.terms()
        )
        return sympy.Add(*terms)


def _closed_form(problem: Problem, tree: Hierarchy) -> Any:
    import sympy

    network = build_network(problem, tree)
    if not network.edges:
        return sympy.Mul(*_gamma_factors(network.constant))
    shapes = [*network.inner.values(), *network.outer.values()]
    ring = _Polynomials([*shapes, *(edge.g for edge in network.edges)])
    require(_cost(network), "the symbolic expansion", "Use smaller counts or fewer symbols")
    value, scale = sum_over_ways(network, ring)
    return sympy.Mul(ring.factored(value), scale, *_gamma_factors(network.constant))


def _cost(network: Network) -> Cost:
    """Estimate from the number of W's and the number of terms that their sum can have."""
    total = sum(network.counts.values())
    if total > 10_000:
        return Cost(size_as_float(total**3) * 1e-8)
    edges = [[edge.g for edge in network.edges if edge.column == j] for j in network.counts]
    counts = network.counts.values()
    ways = prod(composition_count(c, len(g)) for c, g in zip(counts, edges, strict=True))
    in_b = len(set().union(*(shape.free_symbols for shape in network.outer.values())))
    in_G = len(set().union(*(edge.g.free_symbols for edge in network.edges)))
    degree = total * (1 + any(len(list(network.tree.ancestry(e.node))) > 2 for e in network.edges))
    each = size_as_float(composition_count(degree, in_b + 1))
    terms = each * size_as_float(min(ways, composition_count(total, in_G + 1)))
    work = size_as_float(ways) * (2e-5 + (each * total + terms) * 2e-8 * (1 + total / 50))
    return Cost(work + terms * 3e-4, terms * 2e3)


def _gamma_factors(constant: GammaProduct) -> list[Any]:
    import sympy

    def split(x: Any) -> tuple[Any, int]:
        whole = int(sympy.floor(x.as_coeff_Add()[0]))
        return x - whole, whole

    factors = [symbolic_power(base, mpq(int(e.p), int(e.q))) for base, e in constant.powers.items()]
    for x, length, power in rising_runs(constant.gammas, split):
        if length is not None and length <= _LONGEST_PRODUCT:
            factors += [_linear_factor(x + k) ** power for k in range(length)]
        else:
            ends = [(x, power)] if length is None else [(x + length, power), (x, -power)]
            factors += [
                sympy.gamma(y, evaluate=not (y.is_number and y > 1000)) ** n for y, n in ends
            ]
    return factors


def _linear_factor(x: Any) -> Any:
    """Take out the content, as FLINT's factors have it, so that equal factors cancel."""
    import sympy

    content, primitive = x.as_content_primitive()
    return x if content == 1 or x.is_number else sympy.Mul(content, primitive, evaluate=False)


def _joined(columns: list[Column]) -> tuple[Column, ...]:
    """Convert to sympy, and join equal columns."""
    exponents: dict[tuple[tuple[int, Any], ...], mpq] = {}
    for entries, exponent in columns:
        key = tuple((i, _as_sympy(g)) for i, g in entries.items())
        exponents[key] = exponents.get(key, 0) + exponent
    return tuple(Column(dict(key), sympy_rational(c)) for key, c in exponents.items() if c != 0)


def _most_convergent(problem: Problem) -> Problem:
    """Put numbers for the symbols such that, if this integral diverges, all of them do."""
    large = 1 + sum(map(abs, problem.c))
    b = tuple(shape if isinstance(shape, mpq) else mpq(large) for shape in problem.b)
    columns = tuple(
        Column({i: g if isinstance(g, mpq) else mpq(1) for i, g in entries.items()}, exponent)
        for entries, exponent in problem.columns
    )
    return Problem(b, columns)


def _as_sympy(value: Any) -> Any:
    return sympy_rational(value) if isinstance(value, mpq) else value


def _is_symbolic(value: Any) -> bool:
    return bool(getattr(value, "free_symbols", False)) and getattr(value, "is_commutative", False)


def _with_exact_numbers(expression: Any, name: str) -> Any:
    import sympy

    if not isinstance(expression, sympy.Expr) or expression.has(sympy.nan, sympy.oo, sympy.zoo):
        raise InputError(f"{name} must be a finite expression, not {show(expression)}")
    floats = expression.atoms(sympy.Float)
    return expression.xreplace({x: sympy_rational(rational(x, name)) for x in floats})


def _refuse_digits(bits: int) -> Any:
    raise InputError("this R holds symbols, so it has no digits: ask for .sympy()")
