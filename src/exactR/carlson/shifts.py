"""The numerator of a ratio of R's: b + d and c + e."""

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import one_for_each, rational, show
from .problem import Problem, checked


def read_steps(problem: Problem, d: object, e: object) -> tuple[tuple[mpq, ...], tuple[mpq, ...]]:
    """Check d and e, where None stands for zeros."""
    return _steps(d, "d", len(problem.b), "cells"), _steps(e, "e", len(problem.c), "columns")


def shifted(problem: Problem, d: object, e: object) -> Problem:
    """Return the problem with b + d and c + e."""
    cells, columns = read_steps(problem, d, e)
    b = tuple(map(mpq.__add__, problem.b, cells))
    for i, shape in enumerate(b):
        if shape <= 0:
            raise InputError(f"b[{i}] + d[{i}] must be positive, not {show(shape)}")
    return checked(Problem(b, problem.with_exponents(map(mpq.__add__, problem.c, columns)).columns))


def _steps(given: object, name: str, count: int, things: str) -> tuple[mpq, ...]:
    return (
        (mpq(0),) * count if given is None else one_for_each(given, name, count, things, rational)
    )
