"""The exact test of whether R's integral is finite (Lemma 8.2)."""

from collections.abc import Sequence

from gmpy2 import mpq

from ..number import TooCostly

_MOST_STEPS = 3_000_000  # tuned


def divergent_cells(
    b: Sequence[mpq], factors: Sequence[tuple[frozenset[int], mpq]]
) -> tuple[frozenset[int], mpq] | None:
    """Find a proper set S of cells with Σ_(i in S) b_i + Σ_(support_j in S) c_j <= 0, and that sum.

    `factors` holds each column's support and exponent. If there is such a set, there is one that
    is a union of overlapping supports with negative exponents, so only those are tried.
    """
    if all(c >= 0 for _, c in factors):
        return None
    exponents: dict[frozenset[int], mpq] = {}
    for support, c in factors:
        if 0 < len(support) < len(b):
            exponents[support] = exponents.get(support, 0) + c
    poles = [support for support, c in exponents.items() if c < 0]
    if _poles_are_absorbed(b, exponents, poles):
        return None
    waiting, seen = list(poles), set(poles)
    for steps, cells in enumerate(waiting):
        if steps * (len(exponents) + len(poles)) > _MOST_STEPS:
            raise TooCostly(
                f"cannot decide whether the integral is finite: the {len(poles)} columns with "
                "negative exponents overlap in too many ways. Use fewer such columns."
            )
        total = sum(b[i] for i in cells) + sum(c for s, c in exponents.items() if s <= cells)
        if total <= 0:
            return cells, total
        for pole in poles:
            union = cells | pole if not cells.isdisjoint(pole) else cells
            if len(union) < len(b) and union not in seen:
                seen.add(union)
                waiting.append(union)
    return None


def _poles_are_absorbed(
    b: Sequence[mpq], exponents: dict[frozenset[int], mpq], poles: list[frozenset[int]]
) -> bool:
    """Try the quick proof: charge each negative exponent to one of its cells, and stay positive."""
    left = [shape + exponents.get(frozenset([i]), 0) for i, shape in enumerate(b)]
    for pole in poles:
        if len(pole) > 1:
            cell = max(pole, key=left.__getitem__)
            left[cell] += exponents[pole]
    return bool(min(left) > 0)
