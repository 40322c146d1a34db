"""Problems for Carlson's R from the papers, strategies for random ones, and a naive evaluator."""

import json
from collections import defaultdict
from fractions import Fraction
from functools import cache
from math import prod
from operator import getitem

from gmpy2 import mpq
from hypothesis import strategies as st
from support import EXAMPLES

EXACT_METHODS = ["expansion", "contiguity", "recurrence", "contraction"]


def sets_matrix(cells, sets):
    return [[int(i in chosen) for chosen in sets] for i in range(cells)]


# Jiang, Kadane and Dickey (1991), Examples 1 to 3
SURVEYS = (
    [1] * 8,
    sets_matrix(8, [range(4), range(4, 8), (0, 1), (2, 3), (4, 5), (6, 7), *zip(range(8))]),
    [3, 2, 1, 5, 2, 1, 2, 1, 5, 8, 4, 3, 1, 0],
)
MENINGITIS = ([7, 9, 4, 9], sets_matrix(4, [(0, 2), (1, 3), (0, 1)]), [2, 4, 2])
_dense = json.loads((EXAMPLES / "smoothing_integral.json").read_text(), parse_float=Fraction)
DENSE = (_dense["b"], _dense["G"], _dense["c"])


def crimes(times=1):
    """The victimisation counts of Kadane (1985)."""
    sets = [(0,), (1,), (2,), (3,), (0, 1), (2, 3), (0, 2), (1, 3)]
    return [1] * 4, sets_matrix(4, sets), [times * n for n in (392, 55, 76, 38, 33, 9, 31, 7)]


def band(bins):
    weights = {0: Fraction(1, 2), 1: Fraction(1, 4)}
    G = [[weights.get(abs(i - j), 0) for j in range(bins)] for i in range(bins)]
    return [Fraction(1, 2)] * bins, G, [5 + 7 * j % 11 for j in range(bins)]


@cache
def rising(x, n):
    return prod((x + k for k in range(n)), start=Fraction(1))


def multiplied_out(b, G, c, d=None):
    """R, times the monomial u^d, by multiplying the forms out one factor at a time."""
    terms = {tuple(d or [0] * len(b)): mpq(1)}
    for column, count in zip(zip(*G, strict=True), c, strict=True):
        entries = [(i, mpq(g)) for i, g in enumerate(column) if g]
        for _ in range(count):
            longer = defaultdict(mpq)
            for powers, value in terms.items():
                for i, g in entries:
                    longer[(*powers[:i], powers[i] + 1, *powers[i + 1 :])] += value * g
            terms = longer
    degree = sum(c) + sum(d or [])
    tables = [[mpq(rising(shape, k)) for k in range(degree + 1)] for shape in b]
    total = sum(prod(map(getitem, tables, powers), start=value) for powers, value in terms.items())
    return Fraction(int(total.numerator), int(total.denominator)) / rising(sum(b), degree)


def fractions_up_to(most, denominator):
    """Positive fractions, simplest first, from a list: `st.fractions` is slow to draw."""
    every = (Fraction(p, q) for q in range(1, denominator + 1) for p in range(1, most * q + 1))
    return st.sampled_from(list(dict.fromkeys(every)))


SHAPES = fractions_up_to(12, 10)
INDICATORS = st.sampled_from([0, 1])
SPARSE = st.sampled_from([0, 0, 0, 1, 1, 2, Fraction(1, 3)])
POSITIVE = fractions_up_to(5, 8)
SIGNED = st.sampled_from([0, 1, 1, -1, 2, Fraction(-3, 2)])


@st.composite
def problems(draw, entries=(INDICATORS, SPARSE, POSITIVE, SIGNED), cells=6, columns=5, count=3):
    """Small problems in which no column is zero; seeded so that few of them are trivial."""
    random = draw(st.randoms(use_true_random=True))
    kind = draw(st.sampled_from(entries))
    size, width = random.randint(2, cells), random.randint(1, columns)
    pool = draw(st.lists(kind, min_size=6, max_size=6)) + [1, 0][: 1 + (kind is not POSITIVE)] * 2
    G = [[random.choice(pool) for _ in range(width)] for _ in range(size)]
    for j in range(width):
        if not any(row[j] for row in G):
            random.choice(G)[j] = 1
    b = draw(st.lists(SHAPES, min_size=size, max_size=size))
    return b, G, [random.randint(0, count) for _ in range(width)]


def densities(**sizes):
    return problems(entries=(INDICATORS, SPARSE, POSITIVE), **sizes)
