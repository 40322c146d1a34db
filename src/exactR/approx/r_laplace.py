"""Laplace's approximation to R, and Tierney and Kadane's to a ratio of two."""

import math
from typing import Any

import numpy as np
from flint import arb

from ..carlson.problem import Problem, read_problem
from ..number import Cost, InputError, require, to_arb, working_precision
from ..number.inputs import choice
from .estimate import Estimate
from .floats import Floats, log_sum
from .r_integrand import PRECISION, Integrand, in_floats, log_normaliser, shifted

COORDINATES = ("logistic", "simplex")

_MOST_STEPS = 500
_FLAT = 1e-150  # a curvature this small means that u has run to an edge
_SETTLED = 1e-7  # a Newton step this short leaves about its square


def laplace(b: Any, G: Any, c: Any, coordinates: str = "logistic") -> Estimate:
    """Approximate ``R(b, G, c)`` by a Gaussian at the integrand's mode, for G >= 0.

    The relative error is of order 1/m for m observations. The "logistic" coordinates are
    ln(u_i / u_I), in which the mode exists for every b. In the "simplex" it must be off the edge.

    >>> round(laplace([35, 39], [[3], [2]], [125]).log_value, 3)
    117.046
    """
    return Estimate.from_log(_log_laplace(read_problem(b, G, c), coordinates))


def tierney_kadane(
    b: Any, G: Any, c: Any, d: Any = None, e: Any = None, coordinates: str = "logistic"
) -> Estimate:
    """Approximate ``R(b + d, G, c + e) / R(b, G, c)`` by `laplace` above and below.

    The errors nearly cancel, leaving order 1/m². The posterior mean of Π u_i^d_i is this ratio
    times B(b + d) / B(b).

    >>> round(tierney_kadane([35, 39], [[3], [2]], [125], d=[1, 0]).value * 35 / 74, 4)
    0.6228
    """
    problem = read_problem(b, G, c)
    above, below = (_log_laplace(p, coordinates) for p in (shifted(problem, d, e), problem))
    if below == -math.inf:
        raise InputError("R(b, G, c) is zero, since G has a column of zeros")
    return Estimate.from_log(above - below)


def _log_laplace(problem: Problem, coordinates: str) -> float:
    in_simplex = choice(coordinates, "coordinates", COORDINATES) == "simplex"
    I, J = map(len, problem)
    require(
        Cost(I * J * 5e-6 + I * I * (I + J / 10) * 5e-9, 80.0 * I * (I + J)), "Laplace's method"
    )
    f = in_floats(problem)
    if (f.G < 0).any():
        raise InputError("G must not be negative for Laplace's method; monte_carlo allows it")
    if not f.G.any(axis=0).all():
        return -math.inf
    # The logistic Jacobian Π u_i raises each power by 1. At a mode it also links the Hessians.
    powers = f.b - in_simplex
    log_u, log_determinant = _mode(f, powers, coordinates)
    log_volume = ((I - 1) * math.log(2 * math.pi) - log_determinant) / 2
    return float(_log_prior(problem, log_u) + f.at(log_u[None])[0][0] + log_volume)


def _log_prior(problem: Problem, log_u: Floats) -> float:
    """Return ln(Π u_i^b_i / B(b)), at a u that sums to 1 more exactly than doubles can."""
    with working_precision(PRECISION):
        logs = list(map(arb, log_u))
        excess = sum((log.exp() for log in logs), arb(0)).log()
        terms = (to_arb(shape) * (log - excess) for shape, log in zip(problem.b, logs, strict=True))
        return float(sum(terms, -log_normaliser(problem)))


def _height(f: Integrand, powers: Floats, log_u: Floats) -> float:
    return float(powers @ log_u + f.at(log_u[None])[0][0])


def _mode(f: Integrand, powers: Floats, coordinates: str) -> tuple[Floats, float]:
    """Return ln u at the mode and ln det of minus the logistic Hessian, by Newton's method."""
    log_u = np.log(f.b + (f.G / f.G.sum(axis=0)) @ np.maximum(f.c, 0))
    log_u, is_settled = log_u - log_sum(log_u), False
    for _ in range(_MOST_STEPS):
        free = np.arange(len(log_u)) != log_u.argmax()
        slope, curvature = _derivatives(f, powers, log_u)
        slope, curvature = slope[free], curvature[np.ix_(free, free)]
        scale = np.sqrt(np.maximum(np.abs(np.diag(curvature)), _FLAT))
        values, vectors = np.linalg.eigh(curvature / scale / scale[:, None])
        if is_settled:
            if (values > 1e-13).all() and (np.diag(curvature) > _FLAT).all():
                return log_u, float(np.log(values).sum() + 2 * np.log(scale).sum())
            break
        step = np.zeros_like(log_u)  # sizes of eigenvalues, so that it climbs even off the peak
        step[free] = (
            vectors @ (vectors.T @ (slope / scale) / np.maximum(abs(values), 1e-13)) / scale
        )
        is_settled = np.abs(step).max() < _SETTLED
        log_u = _climb(f, powers, log_u, step / max(np.abs(step).max() / 4, 1))
    advice = "; the logistic ones have a mode for every b" * (coordinates == "simplex")
    raise InputError(
        f"Laplace's method finds no inner mode in the {coordinates} coordinates{advice}"
    )


def _derivatives(f: Integrand, powers: Floats, log_u: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and minus the Hessian of the height in v, where u = softmax(v)."""
    terms = f.log_G + log_u[:, None]
    shares, u = np.exp(terms - log_sum(terms, axis=0)), np.exp(log_u)
    total = powers.sum() + f.c.sum()
    curvature = (shares * f.c) @ shares.T - total * np.outer(u, u)
    # Each row sums to zero. Taking the diagonal from that avoids a cancellation.
    np.fill_diagonal(curvature, 0)
    np.fill_diagonal(curvature, -curvature.sum(axis=1))
    return powers + shares @ f.c - total * u, curvature


def _climb(f: Integrand, powers: Floats, log_u: Floats, step: Floats) -> Floats:
    """Take the step, halved until the height does not fall by more than its rounding."""
    height = _height(f, powers, log_u)
    floor = height - 1e-13 * (abs(height) + np.abs(powers).sum() + np.abs(f.c).sum())
    for halvings in range(40):
        moved: Floats = log_u + step / 2**halvings
        moved -= log_sum(moved)
        if _height(f, powers, moved) >= floor:
            break
    return moved
