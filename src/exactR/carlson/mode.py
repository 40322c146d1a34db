"""EM and Newton's method in floats, for a peak of Π u_i^(p_i) Π_j (g_j·u)^(c_j) with G >= 0."""

import numpy as np

from ..floats.double_words import Doubles

COORDINATES = ("logistic", "simplex")

_MOST_STEPS = 500  # tuned: a search that runs to an edge takes them all
_FLAT = 1e-150  # tuned: a curvature this small means that u has run to an edge
_SETTLED = 1e-7  # tuned: a Newton step this short leaves about its square


def rough_mode(powers: Doubles, G: Doubles, c: Doubles, steps: int = 40) -> Doubles:
    """Return a u near the mode for positive powers, by EM steps. Nothing about it is proved.

    G has a row for each cell, and may be a stack of matrices. Negative exponents take the
    minorise-maximise step of Hunter (2004), which is the same step where there are none.

    >>> rough_mode(np.array([34.0, 38.0]), np.array([[3.0], [2.0]]), np.array([125.0])).round(4)
    array([0.6268, 0.3732])
    """
    total = powers.sum() + c.sum()
    rising, falling = np.maximum(c, 0), np.maximum(-c, 0)
    has_falling = falling.any()
    u = np.full(G.shape[:-1], 1 / len(powers))
    for _ in range(steps):
        forms = (u[..., None, :] @ G)[..., 0, :]
        grown = powers + u * (G @ (rising / forms)[..., None])[..., 0]
        if has_falling:
            rate = max(total, 0) + (G @ (falling / forms)[..., None])[..., 0]
            grown = (grown - min(total, 0) * u) / np.maximum(rate, _FLAT)
            u = np.maximum(grown / grown.sum(axis=-1, keepdims=True), _FLAT)
        else:
            u = grown / total
    return u


def float_mode(powers: Doubles, log_G: Doubles, c: Doubles) -> tuple[Doubles, float] | None:
    """Return ln u at a peak, and ln det of minus the Hessian in ln(u_i / u_I), by Newton's method.

    Return None if the search runs to an edge, or ends on a ridge.
    """
    shares = np.exp(log_G - np.logaddexp.reduce(log_G))
    log_u = np.log(np.where(powers > 0, powers, 1) + shares @ np.maximum(c, 0))
    log_u, is_settled = log_u - np.logaddexp.reduce(log_u), False
    for _ in range(_MOST_STEPS):
        free = np.arange(len(log_u)) != log_u.argmax()
        slope, curvature = _float_derivatives(powers, log_G, c, log_u)
        slope, curvature = slope[free], curvature[np.ix_(free, free)]
        scale = np.sqrt(np.maximum(np.abs(np.diag(curvature)), _FLAT))
        values, vectors = np.linalg.eigh(curvature / scale / scale[:, None])
        if is_settled:
            if (values > 1e-13).all() and (np.diag(curvature) > _FLAT).all():
                return log_u, float(np.log(values).sum() + 2 * np.log(scale).sum())
            break
        # With the eigenvalues' moduli, the step is one of ascent far from the peak too.
        step, moduli = np.zeros_like(log_u), np.maximum(abs(values), 1e-13)
        step[free] = vectors @ (vectors.T @ (slope / scale) / moduli) / scale
        is_settled = np.abs(step).max() < _SETTLED
        log_u = _line_search(powers, log_G, c, log_u, step / max(np.abs(step).max() / 4, 1))
    return None


def _float_derivatives(
    powers: Doubles, log_G: Doubles, c: Doubles, log_u: Doubles
) -> tuple[Doubles, Doubles]:
    """Return the gradient and minus the Hessian of the logarithm in v, where u = softmax(v)."""
    terms = log_G + log_u[:, None]
    shares, u = np.exp(terms - np.logaddexp.reduce(terms)), np.exp(log_u)
    total = powers.sum() + c.sum()
    curvature = (shares * c) @ shares.T - total * np.outer(u, u)
    # Each row sums to zero. Taking the diagonal from that avoids a cancellation.
    np.fill_diagonal(curvature, 0)
    np.fill_diagonal(curvature, -curvature.sum(axis=1))
    return powers + shares @ c - total * u, curvature


def _line_search(
    powers: Doubles, log_G: Doubles, c: Doubles, log_u: Doubles, step: Doubles
) -> Doubles:
    """Take the step, halved until the height does not fall by more than its rounding."""

    def height(point: Doubles) -> float:
        return float(powers @ point + c @ np.logaddexp.reduce(log_G + point[:, None]))

    before = height(log_u)
    floor = before - 1e-13 * (abs(before) + np.abs(powers).sum() + np.abs(c).sum())
    for halvings in range(40):
        moved: Doubles = log_u + step / 2**halvings
        moved -= np.logaddexp.reduce(moved)
        if height(moved) >= floor:
            break
    return moved
