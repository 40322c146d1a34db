"""Exact sums: term by term, or by telescoping (Gosper 1978), which sympy suggests and we prove."""

from contextlib import suppress

from flint import fmpz_poly
from gmpy2 import mpq

from ...algebra.combinatorics import balanced_sum
from ...number import NoExactForm, checkpoint, rational_value, working_precision
from ..ends.coefficients import Unproved
from ..exact import substitute
from ..identities import proved_rational
from ..symbolic import to_sympy
from ..tree import ZERO, Node, constant, variable, walk
from ..values import certified
from .tail import Tail

_MOST_FRACTIONS, _MOST_WRITTEN = 100_000, 100  # tuned: terms of an exact sum, and of a closed form
_MOST_NODES, _LARGEST_NUMBER = 40, 50  # tuned: sympy cannot be interrupted
_FAR = 2**64  # proved: any start serves to show a limit


def term_by_term(term: Node, index: str, low: int | float, high: int | float, name: str) -> mpq:
    """Return a finite sum whose terms are all fractions."""
    if not high - low < _MOST_FRACTIONS:
        raise NoExactForm(f"{name} has no known value as a fraction")
    values = []
    for k in range(int(low), int(high) + 1):
        checkpoint(name)
        tree = substitute(term, {index: constant(k)})
        values.append(rational_value(certified(tree, f"the term of {name} at {index} = {k}")))
    return balanced_sum(values)


def telescoped(term: Node, start: int, stop: int | None, index: str, name: str) -> Node:
    """Return a closed form of the sum over start <= k < stop, whose terms must be defined."""

    def at(tree: Node, k: int) -> Node:
        return substitute(tree, {index: constant(k)})

    if stop is not None and stop - start <= _MOST_WRITTEN:
        return sum((at(term, k) for k in range(start, stop)), ZERO)
    if polynomials := _gosper(term, index):
        k = variable(index)
        above, below = (sum((int(c) * k**j for j, c in enumerate(p)), ZERO) for p in polynomials)
        primitive = above / below * term
        first = max([start, *(int(root) + 1 for root, _ in polynomials[1].roots())])
        # Lemma 22.12: past the poles of its factor, the primitive's differences are the terms.
        step = substitute(primitive, {index: k + 1}) - primitive
        if first - start < _MOST_WRITTEN and proved_rational(step - term) == 0:
            head = sum((at(term, k) for k in range(start, first)), -at(primitive, first))
            if stop is not None:
                return head + at(primitive, stop - 1) + at(term, stop - 1)
            with working_precision(256), suppress(Unproved):
                if Tail(primitive, index, max(first, _FAR), 4).vanishes:
                    return head
    raise NoExactForm(f"{name} has no known exact form")


def _gosper(term: Node, index: str) -> list[fmpz_poly] | None:
    """Suggest the two polynomials whose quotient, times the term, is its sum up to an index."""
    nodes = list(walk(term))
    shifts = (a.data for n in nodes if n.name in ("+", "-", "rf") for a in n.args if a.rational)
    powers = (n.args[1].data for n in nodes if n.name == "^" and n.args[1].rational)
    names = {node.name for node in nodes if index in node.variables}
    if len(nodes) > _MOST_NODES or any(abs(q) > _LARGEST_NUMBER for q in (*shifts, *powers)):
        return None
    if not names <= {"variable", "gamma", "rgamma", "rf", "exp", *"+-*/^"}:
        return None
    import sympy
    from sympy.concrete.gosper import gosper_term

    k = sympy.Symbol(index, real=True)
    with suppress(Exception):  # a suggestion may fail in any way
        factor = sympy.cancel(gosper_term(to_sympy(term), k)).as_numer_denom()
        return [
            fmpz_poly([c.p for c in sympy.Poly(p, k, domain="ZZ").all_coeffs()[::-1]])
            for p in factor
        ]
    return None
