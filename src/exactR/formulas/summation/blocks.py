"""The sum over a finite block of indices: term by term, by its range, or by a Taylor polynomial.

The polynomial comes from values on a circle (Lyness and Moler 1967), with Cauchy's estimate for its
error, and is summed exactly by the Euler–Maclaurin or Euler–Boole formula.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice, repeat

from flint import acb, acb_poly, arb, ctx, fmpq

from ...number import checkpoint, working_precision
from ..balls import Program, ball_of, program_of
from ..exact import substitute
from ..intervals import Interval, as_ball, ranges_of
from ..kernels import NAN, disc, meets_cut
from ..quadrature.continuation import Bounds, continuation
from ..quadrature.taylor_form import with_merged_exponents
from ..table import STEPS
from ..tree import ZERO, Node, constant, make, variable, walk
from .forms import for_wide_blocks, fourier_modes, linear, smooth_form, without_periodic_parts
from .tail import boole_coefficients, reduced_phase

_ROUGH_BITS = 96  # tuned: for a bound, beside twice the bits of the index
_RADII = (3, 8, 64)  # tuned: of the discs that are tried, in half-lengths of the block


def terms_at(term: Node, index: str, indices: range, point: Mapping[str, acb]) -> list[acb]:
    """Return the terms themselves. One that may be undefined is not finite."""
    program, farthest = program_of(term), max(-indices[0], indices[-1])
    with working_precision(ctx.prec + 64 * (farthest.bit_length() // 16)):
        held = program.constants() | {variable(name): ball for name, ball in point.items()}
        columns = {variable(index): list(map(acb, indices))}
        for node, function in program.steps:
            if index not in node.variables:
                held[node] = function(*[held[arg] for arg in node.args])
                continue
            args = [columns.get(arg) or repeat(held[arg]) for arg in node.args]
            if shifts := _gamma_shifts(node, index):
                columns[node] = list(_by_recurrence(function, zip(*args, strict=False), shifts))
            else:
                columns[node] = list(map(function, *args))
        values = columns.get(term) or [held[term]] * len(indices)
        has_steps = any(node.name in STEPS for node in program.nodes)
        for i, value in enumerate(values):
            # Only exact arithmetic can place k/10 on a jump, or on a zero that hides a pole.
            if not value.is_finite() or (has_steps and value.rel_accuracy_bits() < ctx.prec // 2):
                values[i] = Program(substitute(term, {index: constant(indices[i])}))(point)
    return values


@lru_cache(maxsize=1024)
def _gamma_shifts(node: Node, index: str) -> list[tuple[int, int, int]]:
    """Describe a product of Gamma functions whose arguments move by whole steps with the index.

    Each has as its argument the sum of so many of the node's, then its step, and its power.
    """
    powers = {"gamma": [(1, 1)], "rgamma": [(1, -1)], "rf": [(2, 1), (1, -1)]}.get(node.name, [])
    shifts = []
    for count, power in powers:
        line = linear(sum(node.args[:count], ZERO), index)
        if node.data or line is None or line[0].rational not in range(-8, 9):
            return []
        shifts.append((count, int(line[0].data), power))
    return shifts


def _by_recurrence(
    function: Callable[..., acb],
    rows: Iterable[tuple[acb, ...]],
    shifts: list[tuple[int, int, int]],
) -> Iterator[acb]:
    """Yield each value from the one before, by Γ(x + m) = (x)_m Γ(x): 3 to 4 times as quick."""
    value = NAN
    for row in rows:
        if not value.is_finite() or value.contains(0) or not value.imag.is_zero():
            value = function(*row)
        yield value
        for count, step, power in shifts:
            if step:
                x = row[0] if count == 1 else row[0] + row[1]
                factor = x if step == 1 else x.rising(step)
                value = value * factor if power > 0 else value / factor


class Block:
    """A term with no variable but the index, on start <= k < stop."""

    has_one_sign: bool  # whether the terms are proved real, and none positive or none negative

    def __init__(self, term: Node, index: str, start: int, stop: int) -> None:
        self.start, self.stop, self._index = start, stop, index
        self._rough = _ROUGH_BITS + 64 * (stop.bit_length() // 32)
        with working_precision(self._rough):
            form = smooth_form(term, index, (start + stop) // 2)
            form = without_periodic_parts(form, index)
            if not any(node.name == "I" for node in walk(form)):  # its switches must be real
                form = for_wide_blocks(form)
            self._box = {index: acb(arb(start).union(stop - 1))}
            if (ready := continuation(form)).has_steps:
                form = Bounds(ready, self._box).branch()
            self._form = form
            self.values, self._is_real = self._range()

    @property
    def crude(self) -> acb:
        """The number of terms times their range."""
        return self.values * (self.stop - self.start)  # Lemma 22.6 (1)

    def by_polynomial(self, tolerance: arb, most_nodes: int) -> acb | None:
        """Return the sum to a tolerance, or None if that needs a shorter block."""
        if any(node.name == "_between" for node in walk(self._form)):
            return None  # a bound in place of a part is not holomorphic
        half, plans = (self.stop - self.start) / 2, []
        parts = fourier_modes(self._form, self._index)
        for angle, g in parts.items():
            phase = reduced_phase(angle)
            if not abs(rate := ball_of(phase)) * half > most_nodes or not rate.real.contains(0):
                # The mode is slow, or grows: the polynomial must follow it.
                rate = acb(0)
                if angle is not ZERO:
                    g *= make("exp", phase * variable(self._index))
            if (plan := self._plan(g, rate, tolerance / len(parts), most_nodes)) is None:
                return None
            plans.append(plan)
        with working_precision(ctx.prec + 2 * self.stop.bit_length()):
            total = sum((self._polynomial_sum(*plan) for plan in plans), acb(0))
        return acb(total.real) if self._is_real else total

    def _range(self) -> tuple[acb, bool]:
        ends = arb(self.start), arb(self.stop - 1)
        found = ranges_of(self._form).values({self._index: ends})[self._form]
        plain, is_real = as_ball(found), isinstance(found, Interval)
        self.has_one_sign = isinstance(found, Interval) and (found.low >= 0 or found.high <= 0)
        merged = Bounds(continuation(with_merged_exponents(self._form), True), self._box).value
        if merged.is_finite() and not plain.rad() < merged.rad():
            is_real = is_real or merged.imag.is_zero()
            return acb(merged.real) if is_real else merged, is_real
        return plain, is_real

    def _plan(
        self, g: Node, rate: acb, tolerance: arb, most_nodes: int
    ) -> tuple[Node, acb, int, arb] | None:
        """Return a form of g, the rate, a number of nodes and the error that they leave."""
        count, best = self.stop - self.start, None
        form = with_merged_exponents(g)
        with working_precision(self._rough):
            centre = arb(self.start + self.stop) / 2
            growth = (rate.real * arb(self.start).union(self.stop)).exp()
            for ratio in _RADII:
                largest = self._largest(form, centre + disc(ratio * arb(count) / 2))
                # Lemma 22.6 (2): with n nodes, a term errs by 2 M ratio^(1 - n)/(ratio - 1).
                factor = 2 * count * largest * growth.upper() * ratio / (ratio - 1)
                needed = float((factor / tolerance).upper().max(2).log()) / math.log(ratio)
                if not (factor.is_finite() and needed <= (best[2] if best else most_nodes)):
                    break
                nodes = 4 * math.ceil(needed / 4)
                best = form, rate, nodes, factor / arb(ratio) ** nodes
        return best

    def _largest(self, form: Node, box: acb) -> arb:
        """Bound a form on a box, if its principal branches are holomorphic there."""
        ready = continuation(form, True)
        bounds = Bounds(ready, {self._index: box})
        cuts = (cut for cuts in ready.cuts.values() for cut in cuts if cut.variables)
        if ready.has_steps or any(meets_cut(bounds.values[cut]) for cut in cuts):
            return NAN.real
        return bounds.value.abs_upper() if bounds.value.is_finite() else NAN.real

    def _polynomial_sum(self, g: Node, rate: acb, nodes: int, error: arb) -> acb:
        """Sum exp(rate k) g(k), with g a polynomial in u = (k - centre)/half."""
        checkpoint("a block of the series")
        centre, half = arb(self.start + self.stop) / 2, arb(self.stop - self.start) / 2
        circle = [centre + half * acb(fmpq(2 * j, nodes)).exp_pi_i() for j in range(nodes)]
        samples = program_of(g).along(self._index, circle, {})
        p = acb_poly([c / nodes for c in acb.dft(samples)])
        total = half * (p.integral()(1) - p.integral()(-1)) if rate.is_zero() else acb(0)
        first, last = (rate * self.start).exp(), (rate * self.stop).exp()
        for j, coefficient in enumerate(islice(boole_coefficients(rate), nodes)):
            total += coefficient * (first * p(-1) - last * p(1)) / half**j  # Lemma 22.4
            p = p.derivative()
        return total + disc(error)
