"""Lauricella's series Σ_m (a)_m / (c)_m T_m, with T_m the coefficients of Π (1 - x_i t)^(-b_i).

It is summed term by term in balls, or from some hundreds of digits on by a recurrence with no
division. For rational x that takes binary splitting (Haible and Papanikolaou 1998). For balls it
goes step by step, which is 4 times as quick as the plain sum at 3,000 digits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from flint import acb, arb, arb_mat, ctx, fmpz, fmpz_mat, fmpz_poly
from gmpy2 import lcm, mpq, mpz

from ..algebra.gamma_product import GammaProduct, is_gamma_pole
from ..algebra.rational_functions import Scalar, Symbolic
from ..algebra.series import taylor_coefficients
from ..algebra.symbols import to_sympy
from ..number import Cost, InputError, around, checkpoint, require, to_arb, working_precision
from ..number.balls import magnitude
from ..number.costs import product_seconds
from ..number.inputs import show
from ..number.methods import Job
from ..number.rationals import rational_bits
from ..number.resources import size_as_float

_LEAF = 16  # tuned: steps that one matrix of polynomials takes; Lemma 5.3 needs an even number
_BLOCK = 256  # tuned: steps in balls at one precision; even too


def as_ball(x: mpq | arb) -> arb:
    """Return a ball as it is, and a rational as a ball."""
    return x if isinstance(x, arb) else to_arb(x)


def as_scalar(x: Any) -> Scalar:
    """Take a number into exact work with symbols: a `Convert` that leaves a `Symbolic` alone."""
    return x if isinstance(x, Symbolic) else mpq(x)


def ending(parameter: Any) -> int | None:
    """Return n if a parameter is -n for a whole n: (parameter)_m is then zero past m = n."""
    return int(-parameter) if isinstance(parameter, mpq) and is_gamma_pole(parameter) else None


def require_no_pole(function: str, name: str, lower: Any, degree: int | None) -> None:
    """Refuse a series that reaches a zero of (lower)_m before its last term, if it has one."""
    last = ending(lower)
    if last is not None and (degree is None or degree > last):
        raise InputError(
            f"{name} = {show(lower)} is a pole of {function}: {name} may be zero or a negative "
            "whole number only if the series ends before it would divide by zero"
        )


def endless_with_symbols(name: str, parameter: str) -> InputError:
    """Return the refusal of symbols in a series that does not end."""
    return InputError(
        f"{name} takes symbols only where it is a finite sum, as when {parameter} is 0, -1, -2, ..."
    )


def weighted_sum(a: Scalar, c: Scalar, coefficients: Iterable[Scalar], degree: Any) -> Any:
    """Return Σ (a)_m / (c)_m T_m up to this degree in sympy, by Horner's rule."""
    terms = size_as_float(degree)
    seconds = terms * 3e-4 + terms * terms * terms * 1e-9
    require(Cost(seconds), "the polynomial", "Use a lower degree")
    *lower, total = islice(coefficients, degree + 1)
    for m in reversed(range(degree)):
        checkpoint("the polynomial")
        total = lower[m] + total * ((a + m) / (c + m))
    return to_sympy(total)


def term_seconds(factors: int, bits: float) -> float:
    """Estimate the time for one of the T_m, in balls."""
    return 4e-6 + (2 * factors + 1) * product_seconds(bits)


def majorant_ratio(n: int, a: arb | acb, c: arb | acb, reach: arb, mass: arb) -> arb:
    """Bound the ratios of the majorant's terms from the n-th on, for n > -Re c."""
    # Lemma 5.2: q = X max(1, |a + n| / (Re c + n)) max(1, (B + n) / (n + 1)).
    return reach * (abs(a + n) / (c.real + n)).max(arb(1)) * ((mass + n) / (n + 1)).max(arb(1))


class Series(NamedTuple):
    """The parameters of F_D(a; b; c; x). For the sums in balls, an x may be a ball."""

    a: mpq
    b: tuple[mpq, ...]
    c: mpq
    x: tuple[Any, ...]

    @property
    def degree(self) -> int | None:
        """The index of the last term, or None if the series does not end."""
        each = [n for b in self.b if (n := ending(b)) is not None]
        ends = ending(self.a), sum(each) if len(each) == len(self.b) else None
        return min((n for n in ends if n is not None), default=None)

    @property
    def size(self) -> mpq:
        """The total size of the parameters."""
        return abs(self.a) + sum(map(abs, self.b)) + abs(self.c)

    @property
    def reach(self) -> mpq:
        """The largest |x|; the series converges if it is below 1."""
        return max(map(abs, self.x))

    def exact_cost(self, degree: int) -> Cost:
        """Estimate `exact_sum`."""
        parts = [self.a, self.c, self.b[0], self.x[0]]
        step = sum(q.numerator.bit_length() for q in parts) + 3 * degree.bit_length()
        step += sum(common_denominator(q).bit_length() for q in (self.b, self.x, (self.a, self.c)))
        if len(self.b) == 1:
            return ratio_sum_cost(degree, step)
        terms = size_as_float(degree)
        work = terms * terms * step * (1 + step / 200) * 2e-11 + terms * 1e-6
        return Cost(work * (len(self.b) + 2), terms * step * (len(self.b) + 4) / 4)

    def exact_sum(self, degree: int) -> mpq:
        """Sum the terms up to this index."""
        require(self.exact_cost(degree), "the exact polynomial", "Ask for digits")
        if len(self.b) > 1:
            return Recurrence(self).exact_sum(degree)
        a, (b,), c, (z,) = self
        return ratio_sum(lambda m: (a + m) * (b + m) * z / ((c + m) * (m + 1)), degree)

    def symbolic_sum(self, front: GammaProduct) -> Any:
        """Return a factor times a series that ends, in sympy."""
        factors = [(-x, -b) for b, x in zip(self.b, self.x, strict=True)]
        coefficients = taylor_coefficients(factors, as_scalar)
        return front.sympy() * weighted_sum(self.a, self.c, coefficients, self.degree)

    def ball_sum(self, degree: int, spacing: int = 1) -> arb:
        """Sum the terms up to this index in balls; with a `spacing` of 2, the even ones."""
        require(self._ball_cost(degree, ctx.prec), "the series")
        total, weight = arb(0), arb(1)
        unit = common_denominator((self.a, self.c))
        a, c = int(self.a * unit), int(self.c * unit)
        factors = [(-as_ball(x), -b) for b, x in zip(self.b, self.x, strict=True)]
        for m, coefficient in enumerate(islice(taylor_coefficients(factors, to_arb), degree + 1)):
            if m % spacing == 0:
                total += weight * coefficient
            if m < degree:
                weight = weight * (a + m * unit) / (c + m * unit)
        return total

    def endless_sum(self, bits: int, spacing: int = 1) -> arb:
        """Sum a convergent series until the rest is below 2^-bits; see `ball_sum` for `spacing`."""
        terms, rest = self._truncation(bits)
        job = self.cheapest_sum(terms, ctx.prec, spacing)
        require(job.cost, "the series")
        return job.run() + around(rest)

    def cheapest_sum(self, terms: int, bits: float, spacing: int = 1) -> Job[arb]:
        """Plan the sum in balls of this many terms, or of a few more."""
        recurrence, memory = Recurrence(self, spacing), bits * (len(self.b) + 3.0) ** 2
        jobs = [Job(self._ball_cost(terms, bits), partial(self.ball_sum, terms - 1, spacing))]
        for run, each in (
            (recurrence.by_steps, recurrence.step_seconds(bits)),
            (recurrence.by_splitting, recurrence.splitting_seconds(terms, bits)),
        ):
            cost = Cost(size_as_float(terms + _BLOCK) * each, memory)
            jobs.append(Job(cost, partial(run, terms - 1)))
        return min(jobs, key=lambda job: job.cost)

    def swapped(self) -> "Series":
        """Return the same ₂F₁, with a and b exchanged."""
        return self._replace(a=self.b[0], b=(self.a,))

    def pfaff(self) -> "Series":
        """Return the series that, times `pfaff_factor`, equals this one."""
        return self._replace(a=self.c - self.a, x=tuple(x / (x - 1) for x in self.x))

    def pfaff_factor(self) -> GammaProduct:
        """Return Π (1 - x_i)^(-b_i). The b_i of the x_i above 1 must add up to an integer."""
        factor = GammaProduct()
        for b, x in zip(self.b, self.x, strict=True):
            factor.times_power(abs(1 - x), -b)
        factor.times_power(mpq(-1), self.mass_past_cut % 2)
        return factor

    @property
    def mass_past_cut(self) -> mpq:
        """The sum of the b_i whose x_i is above 1."""
        return sum((b for b, x in zip(self.b, self.x, strict=True) if x > 1), mpq(0))

    def _ball_cost(self, terms: int, bits: float) -> Cost:
        return Cost(size_as_float(terms) * term_seconds(len(self.b) + 1, bits))

    def _truncation(self, bits: int) -> tuple[int, arb]:
        """Return a number of terms, and a bound of about 2^-bits on the sizes of all the rest."""
        spare = rational_bits(self.a) + rational_bits(self.c) + int(self.size).bit_length()
        with working_precision(64 + spare):
            sizes = [as_ball(x).abs_upper() for x in self.x]
            a, c, reach = to_arb(self.a), to_arb(self.c), max(sizes)
            if not 0 < reach < 1:
                return 1, arb(0 if reach == 0 else "nan")
            # Lemma 5.2: |T_m| <= (B)_m X^m / m!, with X = max |x_i| and B = Σ |b_i x_i| / X.
            mass = sum(to_arb(abs(b)) * x for b, x in zip(self.b, sizes, strict=True)) / reach
            n = max(int(-self.c) + 2, math.ceil(bits * math.log(2) / -float(reach.log())), 1)
            while True:
                checkpoint("the series")
                if (q := majorant_ratio(n, a, c, reach, mass)) < 1:
                    weight = abs(a.rising(n) / c.rising(n))
                    first = weight * mass.rising(n) * reach**n / arb(n + 1).gamma()
                    if not first > arb((1, -bits)):
                        return n, first / (1 - q)
                n += 2 + n // 16


class Recurrence:
    """The terms of Lauricella's series F_D(a; b; c; x), with no division. An x may be a ball.

    A state is [A_1, ..., A_k, term, sum, denominator], and all its entries are over the last.
    With a `spacing` of 2 the sum takes the even terms only.
    """

    def __init__(self, series: Series, spacing: int = 1) -> None:
        a, b, c, x = series
        self._unit, self._b_unit, self._x_unit = map(common_denominator, ((a, c), b, x))
        self._a, self._c = int(a * self._unit), int(c * self._unit)
        self._b = [int(q * self._b_unit) for q in b]
        self._x = [q * self._x_unit if isinstance(q, arb) else int(q * self._x_unit) for q in x]
        self._spacing = spacing

    def exact_sum(self, last: int) -> mpq:
        """Sum the terms up to this index, for rational x."""
        *_, total, denominator = self._advance(self._start(mpz), 0, last)
        return mpq(total, denominator)

    def by_steps(self, last: int) -> arb:
        """Sum to this index or a little past it in balls, with fewer bits as the terms fall."""
        terms = self._start(arb)[:-2]
        total, denominator, full = arb(1), arb(1), ctx.prec
        for start in range(0, last, _BLOCK):
            fallen = magnitude(denominator.mid()) - max(magnitude(t.abs_upper()) for t in terms)
            with working_precision(min(full, max(full - fallen, 0) + 64)):
                *terms, part, down = self._advance([*terms, arb(0), fmpz(1)], start, _BLOCK)
            total, denominator = total * down + part, denominator * down
            checkpoint("the series", start / last)
        return total / denominator

    def by_splitting(self, last: int) -> arb:
        """Do the same by exact products of the steps' matrices, each as long as a ball."""
        size = len(self._b) + 3
        # Each product has a factor of at most three terms, so it needs no algebra/products.py.
        units = ([fmpz_poly([int(i == j)]) for i in range(size)] for j in range(size))
        columns = [self._advance(unit, fmpz_poly([0, 1]), _LEAF) for unit in units]
        entries = [column[i] for i in range(size) for column in columns]

        def product(first: int, stop: int) -> fmpz_mat:
            if stop - first == 1:
                return fmpz_mat(size, size, [entry(first * _LEAF) for entry in entries])
            middle = (first + stop) // 2
            return product(middle, stop) * product(first, middle)

        leaves, run = last // _LEAF + 1, ctx.prec // (4 * _LEAF * self._step_bits(last)) + 1
        state = arb_mat(size, 1, self._start(arb))
        for first in range(0, leaves, run):
            state = arb_mat(product(first, min(first + run, leaves))) * state
            checkpoint("the series", first / leaves)
        sums: list[arb] = state.entries()
        *_, total, denominator = sums
        return total / denominator

    def step_seconds(self, bits: float) -> float:
        """Estimate one term of `by_steps`."""
        balls = sum(isinstance(x, arb) for x in self._x)
        length = max(self._x_unit, self._unit, self._b_unit).bit_length()
        short = min(bits * (1 + length / 64) * 6e-12, product_seconds(bits))  # tuned, as is below
        return (6 * len(self._b) + 6) * (3e-7 + short) + 0.45 * balls * product_seconds(bits)

    def splitting_seconds(self, last: int, bits: float) -> float:
        """Estimate one term of `by_splitting`."""
        if any(isinstance(x, arb) for x in self._x):
            return math.inf
        size, step = len(self._b) + 3, self._step_bits(last)
        leaves = size * size * (1.5e-7 + 4e-4 / size_as_float(last + 1))  # tuned, as is below
        return leaves + 0.3 * size**3 * step * product_seconds(bits) / bits

    def _start(self, number: Callable[[int], Any]) -> list[Any]:
        return [number(0)] * len(self._b) + [number(1)] * 3

    def _advance(self, state: list[Any], start: Any, steps: int) -> list[Any]:
        """Take steps from the index `start`, an even number or a polynomial that stands for one."""
        *quotients, term, total, denominator = state
        for done in range(steps):
            checkpoint("the series")
            m = start + done
            # Lemma 5.2: A_i[m + 1] = x_i (T_m + A_i[m]), and (m + 1) T_(m+1) = Σ b_i A_i[m + 1].
            up, spread = self._a + m * self._unit, (m + 1) * self._b_unit
            down = (self._c + m * self._unit) * spread * self._x_unit
            quotients = [(s + term) * (up * x) for s, x in zip(quotients, self._x, strict=True)]
            term = sum(s * b for s, b in zip(quotients, self._b, strict=True))
            quotients = [s * spread for s in quotients]
            total, denominator = total * down, denominator * down
            if (done + 1) % self._spacing == 0:
                total += term
        return [*quotients, term, total, denominator]

    def _step_bits(self, last: int) -> int:
        """Return about how much longer a step makes the integers."""
        top = abs(self._a) + abs(self._c) + (last + 1) * self._unit
        return (top * (last + 1) * self._b_unit * self._x_unit).bit_length()


def ratio_sum(ratio: Callable[[int], mpq], last: int) -> mpq:
    """Return t_0 + ... + t_last, where t_0 = 1 and t_(m+1) = t_m ratio(m)."""
    if last == 0:
        return mpq(1)
    _, denominator, total = _split(ratio, 0, last)
    return 1 + mpq(total, denominator)


def ratio_sum_cost(last: int, ratio_bits: int) -> Cost:
    """Estimate `ratio_sum`, given the length of a ratio."""
    terms = size_as_float(last)
    size = terms * ratio_bits
    return Cost(terms * 3e-6 + size * 2e-9 * max(math.log2(size + 1) - 12, 1) ** 1.7, size)


def _split(ratio: Callable[[int], mpq], start: int, stop: int) -> tuple[mpz, mpz, mpz]:
    """Return (p, q, s): in units of t_start, t_stop is p/q and the terms up to it add s/q."""
    if stop - start == 1:
        step = ratio(start)
        return step.numerator, step.denominator, step.numerator
    if stop - start > 1000:
        checkpoint("the exact polynomial")
    middle = (start + stop) // 2
    (p1, q1, s1), (p2, q2, s2) = _split(ratio, start, middle), _split(ratio, middle, stop)
    return p1 * p2, q1 * q2, s1 * q2 + p1 * s2


def common_denominator(values: Sequence[mpq | arb]) -> int:
    """Return that of the values that are rationals."""
    return int(lcm(1, *(q.denominator for q in values if not isinstance(q, arb))))
