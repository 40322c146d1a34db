"""The log likelihood and the adaptive Gauss-Hermite formula in floats, as objectives for a fit."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..floats import Array
from ..floats.double_words import Doubles
from ..floats.maximiser import Objective, Point
from ..integrate.gauss_hermite import rough_rule
from ..number import Cost, InputError, checkpoint, require, working_precision
from ..number.inputs import show
from ..number.resources import observed_by
from . import likelihood, triangular
from .design import Batch, Design, scaled
from .families import Family
from .modes import float_modes
from .parameters import Parameters, balls

_DEPENDENT = 1e-9  # tuned: the share of a column that the columns before it may leave
_INFINITE = 100.0  # tuned: an effect's standard deviation on η; larger ones cost more to reach
_BITS = 24  # tuned: for the true gradient, whose error is far below its bound
_ENTRY_SECONDS = 5e-8  # measured, for each row and node
_ENTRIES = 2**15  # tuned: rows times nodes, to fit the cache
_LARGEST_LOG_RATE = 500.0  # e^η stays finite, and a node this far out has no weight

exact = np.frompyfunc(mpq, 1, 1)


class Surface:
    """A place lists the coefficients of orthonormal columns that span x, and then the entries of U.

    U is upper triangular, and U Uᵀ is the covariance for like columns that span z. So a unit step
    moves the linear predictors by about 1, and a singular covariance is an ordinary place.
    """

    def __init__(self, design: Design, names: Sequence[str], random_names: Sequence[str]) -> None:
        self._design = design
        self._x, self.to_beta = _orthonormal(design.x, names, "x")
        self._z, self.to_factor = _orthonormal(design.z, random_names, "z")
        self.width, self.dimension = len(names), len(random_names)
        self._upper = np.triu_indices(self.dimension)
        with working_precision(128):
            self._offset = (balls(design.offset) + np.log(balls(design.exposure))).astype(float)
            self._constant = float(design.log_constant())
        counts = sum(float(b.copies @ (b.y + b.n).sum(axis=0)) for b in design.batches)
        self.noise = 1e-9 * design.group_count + 1e-13 * counts  # tuned: about a value's error

    def start(self) -> Doubles:
        """Return the least-squares fit to each distinct row's own η, with unit variances."""
        y, n = np.zeros((2, len(self._x)))
        for batch in self._design.batches:
            np.add.at(y, batch.rows, batch.y * batch.copies)
            np.add.at(n, batch.rows, batch.n * batch.copies)
        beta = self._x.T @ (self._design.family.guess(y, n) - self._offset) / (len(y) - 1)
        return np.append(beta, np.eye(self.dimension)[self._upper])

    def split(self, place: Doubles) -> tuple[Doubles, Doubles]:
        """Return the coefficients, and U."""
        factor = np.zeros((self.dimension, self.dimension))
        factor[self._upper] = place[self.width :]
        return place[: self.width], factor

    def is_unbounded(self, point: Point) -> bool:
        """Tell whether a variance is as good as infinite."""
        return bool(np.linalg.norm(self.split(point.place)[1], 2) > _INFINITE)

    def formula(self, points: int) -> Objective:
        """Return what estimates the Gauss-Hermite formula and its gradient."""
        size = float(points) ** self.dimension
        # tuned: fitted to measured times
        seconds = size * self._design.entries * _ENTRY_SECONDS + 1e-10 * points**3
        require(Cost(seconds, 200 * size + 16 * points**2), "a step of the fit", "Use fewer points")
        nodes, log_weights = rough_rule(points)
        places = np.array(list(product(range(points), repeat=self.dimension))).T
        rule = _HermiteRule(nodes[places], (log_weights + nodes**2 / 2)[places].sum(axis=0))
        return partial(self._formula, rule)

    def _formula(self, rule: "_HermiteRule", place: Doubles) -> Point:
        beta, factor = self.split(place)
        fixed, loadings = self._offset + self._x @ beta, (self._z @ factor).T
        value, in_beta, in_factor = self._constant, np.zeros_like(beta), np.zeros_like(factor)
        for batch in self._design.batches:
            rows, copies = batch.rows, batch.copies
            values, in_fixed, in_loadings = _log_formula(
                self._design.family, batch, fixed[rows], loadings[:, rows], rule
            )
            value += float(values @ copies)
            in_beta += np.tensordot(in_fixed * copies, self._x[rows])
            in_factor += np.tensordot(in_loadings * copies, self._z[rows]).T
        return Point(place, value, np.append(in_beta, in_factor[self._upper]))

    def truth(self, place: Doubles) -> Point:
        """Return the middles of balls around the log likelihood and its gradient."""
        beta, factor = self.split(place)
        root = self.to_factor @ exact(factor)
        at = Parameters(self._design, self.to_beta @ exact(beta), root @ root.T)
        with working_precision(128), observed_by(lambda *_: None):  # the search reports for itself
            value, in_beta, in_cov = likelihood.derivatives(at, _BITS)
            in_factor = 2 * balls(self.to_factor.T) @ in_cov @ balls(root)
            gradient = np.append(in_beta @ balls(self.to_beta), in_factor[self._upper])
        return Point(place, float(value), gradient.astype(float))


def _orthonormal(columns: Array, names: Sequence[str], letter: str) -> tuple[Doubles, Array]:
    """Return columns with a mean square of 1, and the exact triangular map that makes them."""
    shrunk, units = scaled(columns)
    floats = shrunk.astype(float)
    upper: Array = np.linalg.qr(floats, mode="r")
    for k, name in enumerate(names):
        if k >= len(upper) or not abs(upper[k, k]) > _DEPENDENT * np.linalg.norm(upper[:, k]):
            raise InputError(
                f"the column {show(name)} of {letter} is zero, or (nearly) a combination of those "
                "before it, so no fit can tell them apart. Leave it out"
            )
    inverse = np.triu(np.linalg.inv(upper)) * (len(floats) - 1) ** 0.5
    return floats @ inverse, exact(inverse) / units[:, None]


class _HermiteRule(NamedTuple):
    """The nodes [axis, node], and ln of their weights over the Normal density's shape."""

    nodes: Doubles
    log_weights: Doubles


def _log_formula(
    family: Family, batch: Batch, fixed: Doubles, loadings: Doubles, rule: _HermiteRule
) -> tuple[Doubles, Doubles, Doubles]:
    """Return each group's value less its constants, and the derivatives in `fixed` and `loadings`.

    The nodes move with the mode and the curvature, and the chain rule follows them backwards.
    """
    mode = float_modes(family, batch, fixed, loadings)
    eta = fixed + (loadings * mode[:, None]).sum(axis=0)
    psi, mean, variance = family.estimates(eta)
    weights = batch.n * variance
    root = triangular.inverse_root(triangular.hessian(loadings, weights))
    total, in_fixed, residual_nodes, first, second = _moments(
        family, batch, eta, loadings, mode, root, rule
    )
    value = (batch.y * eta - batch.n * psi).sum(axis=0) - (mode * mode).sum(axis=0) / 2
    value += np.log(total * np.diagonal(root).prod(axis=1))

    in_loadings = in_fixed * mode[:, None] + np.einsum("ijg,jtg->itg", root, residual_nodes)
    in_mode = (loadings * in_fixed).sum(axis=1) - mode - (root * first).sum(axis=1)
    in_root = np.einsum("itg,jtg->ijg", loadings, residual_nodes) - mode[:, None] * first
    in_root -= np.einsum("ikg,kjg->ijg", root, second)
    # Sᵀ H S = I, so S⁻¹ dS is minus the upper half of Sᵀ dH S.
    identity = np.eye(len(mode))[:, :, None]
    upper = np.triu(np.einsum("kig,kjg->gij", root, in_root)).transpose(1, 2, 0) + identity
    half = (upper + upper.swapaxes(0, 1) - identity * upper) / 2
    in_hessian = -np.einsum("ikg,klg,jlg->ijg", root, half, root)
    weighted_loadings = np.einsum("ijg,jtg->itg", in_hessian, loadings)
    in_eta = weights * family.skew(mean) * (weighted_loadings * loadings).sum(axis=0)
    # The gradient in u stays zero at the mode.
    shift = triangular.solve(root, in_mode + (loadings * in_eta).sum(axis=1))
    in_eta -= weights * (loadings * shift[:, None]).sum(axis=0)
    in_loadings += 2 * weights * weighted_loadings + in_eta * mode[:, None]
    in_loadings += (batch.y - batch.n * mean) * shift[:, None]
    return value, in_fixed + in_eta, in_loadings


def _moments(
    family: Family,
    batch: Batch,
    eta: Doubles,
    loadings: Doubles,
    mode: Doubles,
    root: Doubles,
    rule: _HermiteRule,
) -> list[Doubles]:
    """Return the rule's sum over f at the mode, and its means of e, e ζ, ζ and ζ ζᵀ.

    ζ is a node, and e a row's residual there.
    """
    top = family.estimates(eta)[0]
    size, sums = max(_ENTRIES // eta.size, 1), [np.zeros(1)] * 5
    for start in range(0, len(rule.log_weights), size):
        checkpoint("the fit")
        nodes = rule.nodes[:, start : start + size]
        moves = np.einsum("ijg,jk->ikg", root, nodes)
        rises = np.einsum("itg,ikg->ktg", loadings, moves)
        if not family.is_bounded:
            rises = np.minimum(rises, _LARGEST_LOG_RATE - eta)
        psi, mean, _ = family.estimates(eta + rises)
        log = (batch.y * rises - batch.n * (psi - top)).sum(axis=1)
        log -= (moves * (mode[:, None] + moves / 2)).sum(axis=0)
        shares = np.exp(log + rule.log_weights[start : start + size, None])
        residuals = (batch.y - batch.n * mean) * shares[:, None]
        parts = shares.sum(axis=0), residuals.sum(axis=0), np.tensordot(nodes, residuals, 1)
        more = nodes @ shares, (nodes[:, None] * nodes) @ shares
        sums = [old + new for old, new in zip(sums, (*parts, *more), strict=True)]
    return [sums[0], *(weighted / sums[0] for weighted in sums[1:])]
