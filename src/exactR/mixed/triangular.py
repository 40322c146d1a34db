"""Small matrices in batches [i, j, group], of floats or of balls."""

import numpy as np

from ..floats import Array


def inverse_root(hessian: Array) -> Array:
    """Return the upper triangular S with S Sᵀ = H⁻¹, for an H that is at least the identity."""
    root = np.zeros_like(hessian)
    for i in range(len(hessian)):
        for j in range(i, len(hessian)):
            rest = hessian[i, j] - (root[:i, i] * root[:i, j]).sum(axis=0)
            if j > i:
                root[i, j] = rest / root[i, i]
            else:  # a true pivot is at least 1, whatever rounding makes of it
                root[i, i] = np.sqrt(rest if rest.dtype == object else np.maximum(rest, 1))
    return inverse(root)


def inverse(upper: Array) -> Array:
    """Return the inverse of an upper triangular matrix."""
    result = np.zeros_like(upper)
    for j in range(len(upper)):
        result[j, j] = 1 / upper[j, j]
        for i in reversed(range(j)):
            later = slice(i + 1, j + 1)
            result[i, j] = -(upper[i, later] * result[later, j]).sum(axis=0) / upper[i, i]
    return result


def solve(root: Array, vector: Array) -> Array:
    """Return H⁻¹ times vector[i, group], given H's `inverse_root`."""
    return (root * (root * vector[:, None]).sum(axis=0)).sum(axis=1)


def hessian(loadings: Array, weights: Array) -> Array:
    """Return I + Σ_t w_t a_t a_tᵀ, given a[i, row, group] and w[row, group]."""
    identity = np.eye(len(loadings), dtype=int).astype(loadings.dtype)[:, :, None]
    return identity + ((loadings * weights)[:, None] * loadings).sum(axis=2)
