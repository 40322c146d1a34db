"""Each group's most likely effect, and its integrand in the coordinates of that peak.

The modes are found by Newton's method, in floats and then in balls.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ..floats import BALLS, Arithmetic, Array
from ..floats.double_words import Doubles
from ..integrate.lattice import Indices
from ..number import TooCostly, around, checkpoint
from . import triangular
from .design import Batch
from .families import Family, Terms
from .parameters import Predictors, exact_balls

_EASY_DISTANCE = 10.0  # tuned: Newton's method is quick from this far off, in η
_LARGEST_PREDICTOR = 1e100  # tuned: its square stays inside the range of floats
_MOST_STEPS, _MOST_HALVINGS = 100, 60  # tuned: far more than any mode in range takes


def out_of_range() -> TooCostly:
    """Return the refusal for a peak that floats cannot place."""
    return TooCostly(
        "a group's effect has a peak too sharp or too far out for floats to place: its variance, "
        "its counts or its linear predictors are too large"
    )


def float_modes(family: Family, batch: Batch, fixed: Doubles, loadings: Doubles) -> Doubles:
    """Estimate the modes u[i, group]."""
    if not max(np.abs(fixed).max(), np.abs(loadings).max()) < _LARGEST_PREDICTOR:
        raise out_of_range()
    guess = family.guess(batch.y, batch.n)
    distance = max(np.abs(fixed - guess).max() / _EASY_DISTANCE, 1)
    modes = np.zeros((len(loadings), fixed.shape[1]))
    with np.errstate(all="ignore"):
        # Far-off predictors are brought in by doublings, so that e^η never overflows.
        for stage in range(math.ceil(math.log2(distance)), 0, -1):
            nearer = guess + (fixed - guess) * 2.0**-stage
            modes = 2 * _damped_newton(family, batch, nearer, loadings, modes, 1e-2)
        return _damped_newton(family, batch, fixed, loadings, modes, 1e-14)


def _damped_newton(
    family: Family, batch: Batch, fixed: Doubles, loadings: Doubles, u: Doubles, tolerance: float
) -> Doubles:
    """Take Newton's steps with a backtracking line search, until the decrement is small."""

    def at(u: Doubles) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        eta = fixed + (loadings * u[:, None]).sum(axis=0)
        psi, mean, variance = family.estimates(eta)
        gained, lost = batch.y * eta, (batch.n * psi).sum(axis=0) + (u * u).sum(axis=0) / 2
        noise = 1e-13 * (lost + (batch.y * (1 + np.abs(fixed) + np.abs(eta))).sum(axis=0))
        return gained.sum(axis=0) - lost, noise, mean, variance

    value, noise, mean, variance = at(u)
    for _ in range(_MOST_STEPS):
        checkpoint("finding the groups' modes")
        slope = (loadings * (batch.y - batch.n * mean)).sum(axis=1) - u
        root = triangular.inverse_root(triangular.hessian(loadings, batch.n * variance))
        step = triangular.solve(root, slope)
        if not ((slope * step).sum(axis=0) > tolerance).any():
            return np.asarray(u + step)
        for _ in range(_MOST_HALVINGS):
            trial = at(u + step)
            if (gains := trial[0] >= value - noise).all():
                break
            step = np.where(gains, step, step / 2)
        u, (value, noise, mean, variance) = u + step, trial
    return u


def certified_modes(family: Family, predictors: Predictors) -> tuple[Array, Array]:
    """Return balls around the modes, and around the inverse root of the curvature there."""
    batch, fixed, loadings = predictors
    y, n = batch.whole_counts()

    def derivatives(u: Array) -> tuple[Array, Array]:
        checkpoint("proving the groups' modes")
        eta = fixed + (loadings * u[:, None]).sum(axis=0)
        _, mean, variance = family.terms(BALLS, [eta], n, slopes=True)
        slope = (loadings * (y - n * mean)).sum(axis=1) - u
        return slope, triangular.inverse_root(triangular.hessian(loadings, n * variance))

    start = float_modes(family, batch, fixed.astype(float), loadings.astype(float))
    if not np.isfinite(start).all():
        raise out_of_range()
    u = exact_balls(start)
    slope, root = derivatives(u)
    for _ in range(math.ceil(math.log2(ctx.prec / 40))):  # tuned: each step doubles the bits
        u = np.frompyfunc(arb.mid, 1, 1)(u + triangular.solve(root, slope))
        slope, root = derivatives(u)
    # Lemma 15.7: the mode is within |∇h(u)| of any u.
    u = u + np.frompyfunc(around, 1, 1)(np.abs(slope).sum(axis=0))
    return u, derivatives(u)[1]


class GroupIntegrand(NamedTuple):
    """ln f = level + linear · v - vᵀ half_square v - Σ_t n_t ψ(η_t + loadings_t · v).

    Here u = centre + S v. An array's axes are those of v, then the row, and last the group.
    """

    level: Array
    linear: Array
    half_square: Array
    eta: Array
    loadings: Array
    y: Array
    n: Array

    def placed(self, which: Indices | slice) -> "GroupIntegrand":
        """Return these groups, with room for each axis of a block of nodes before the last axis."""
        room = (..., *[None] * len(self.linear), slice(None))
        return GroupIntegrand(*(field[..., which][room] for field in self))

    def log_at(
        self, family: Family, numbers: Arithmetic, axes: Sequence[Array], slopes: bool = False
    ) -> tuple[Array, Terms]:
        """Return ln f of `placed` groups on the product of the axes, and the rows' terms."""
        parts = [self.eta, *map(numbers.times, self.loadings, axes)]
        terms, log = family.terms(numbers, parts, self.n, slopes), self.level
        for linear, row, v in zip(self.linear, self.half_square, axes, strict=True):
            factor = reduce(numbers.plus, map(numbers.times, -row, axes), linear)
            log = numbers.plus(log, numbers.times(factor, v))
        return numbers.plus(log, -terms.total), terms


def centred(predictors: Predictors, centre: Array, root: Array) -> GroupIntegrand:
    """Return, in balls, the f whose integral over v is (2π)^(r/2) times the group's likelihood."""
    batch, fixed, loadings = predictors
    y, n = batch.whole_counts()
    eta = fixed + (loadings * centre[:, None]).sum(axis=0)
    turned = (root[:, :, None] * loadings[:, None]).sum(axis=0)
    # Lemma 15.1: expand Σ y η - |u|²/2 in v; the change of variables gives det S.
    level = (y * eta).sum(axis=0) - (centre * centre).sum(axis=0) / 2
    level += np.log(np.diagonal(root).prod(axis=1))
    linear = (turned * y).sum(axis=1) - (root * centre[:, None]).sum(axis=0)
    half_square = (root[:, :, None] * root[:, None]).sum(axis=0) / 2
    return GroupIntegrand(level, linear, half_square, eta, turned, y, n)
