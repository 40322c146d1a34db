"""The sums of many moments over one grid of nodes."""

from collections.abc import Sequence
from typing import TypeAlias

from ...floats import Arithmetic, Array

AxisMonomial: TypeAlias = tuple[int, tuple[int, ...]]  # (n, e) stands for t^e / S^n


def monomial_sums(
    numbers: Arithmetic,
    terms: Array,
    log_total: Array,
    t: Sequence[Array],
    monomials: Sequence[AxisMonomial],
) -> list[Array]:
    """Sum terms · t^e / S^n over the grid's axes, given ln S. t[k] is laid along axis k.

    An axis is taken at a time, so that the monomials share the larger sums.
    """
    partial_sums: dict[tuple[int, ...], Array] = {(0,): terms}
    if degree := max(n for n, _ in monomials):
        share = numbers.exp(-log_total)
        for n in range(degree):
            partial_sums[n + 1,] = numbers.times(partial_sums[n,], share)
    for n, e in monomials:
        for k in range(len(t)):
            key = (n, *e[: k + 1])
            if key not in partial_sums:
                part = partial_sums[key[:-1]]
                if e[k]:
                    part = numbers.times(part, numbers.power(t[k][(0,) * k], e[k]))
                partial_sums[key] = numbers.total(part)
    return [partial_sums[(n, *e)] for n, e in monomials]
