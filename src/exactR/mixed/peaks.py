"""A batch of groups as the lattice rule takes it, and their integrals."""

import math
from collections.abc import Sequence

import numpy as np
from flint import arb, ctx

from ..floats import BALLS, DOUBLE_WORDS, Arithmetic, Array
from ..floats.double_functions import QUICK_DOUBLES
from ..floats.word_functions import to_words
from ..integrate import lattice
from ..integrate.lattice import Indices, floored_exp, padded
from ..number import checkpoint
from ..number.costs import function_seconds, product_seconds
from . import triangular
from .bounds import Bounds
from .families import LARGEST_LOG_RATE, Family
from .integrand import Integrand, centred
from .modes import float_modes, out_of_range
from .parameters import Predictors, exact_balls
from .scores import Scores

RADIUS_BITS = 200  # proved: Lemmas 15.5 and 15.6 need the integrand's constants this well
_LEAST_SCALE = 16  # proved: Lemma 15.2
_STRIP_CURVATURE = 0.125  # tuned: a row's poles limit the step about as this curvature would
_LARGEST_TILT = 1e3  # tuned: past it the centre is no peak
_ENTRIES = 2**14  # tuned: rows times nodes, to fit the cache
_ROW_SECONDS = {QUICK_DOUBLES: 2.5e-8, DOUBLE_WORDS: 2.5e-7}  # tuned


class GroupPeaks(Bounds):
    """Each group's f, scaled to about 1 at its mode; and with `scores`, f times each weight."""

    def __init__(self, family: Family, predictors: Predictors, scores: Scores | None) -> None:
        batch = predictors.batch
        fixed, loadings = predictors.fixed.astype(float), predictors.loadings.astype(float)
        modes = float_modes(family, batch, fixed, loadings)
        with np.errstate(all="ignore"):
            psi, mean, variance = family.estimates(fixed + (loadings * modes[:, None]).sum(axis=0))
            curvature = triangular.hessian(loadings, batch.n * variance + _STRIP_CURVATURE)
            root, level = triangular.inverse_root(curvature), (batch.n * psi).sum(axis=0)
        if not (np.isfinite(root).all() and np.isfinite(level).all()):
            raise out_of_range()

        root = exact_balls(root)
        f = centred(predictors, exact_balls(modes), root)
        self._log_front = f.level - level - len(root) * (2 * arb.pi()).log() / 2
        f = f._replace(level=exact_balls(level))
        doubles = Integrand(*(field.astype(float) for field in f))
        radius = sum(field.sum() for field in (f.linear, f.half_square, f.eta, f.loadings)).rad()
        is_capped = not family.is_bounded and doubles.eta.max() > LARGEST_LOG_RATE
        if is_capped or not radius < arb((1, -RADIUS_BITS)):
            raise out_of_range()
        self._forms: dict[Arithmetic, Integrand] = {BALLS: f, QUICK_DOUBLES: doubles}
        self._rows, self._scores = batch.rows, scores
        self.weights = 1 + (scores.count if scores else 0)
        self.plane_seconds = 3e-7 + 6e-8 * len(fixed)  # tuned

        # Lemma 15.2: R is a power of two, at least 16 + Σ y, and 16 + Σ (y + n) for the binomial.
        most = _LEAST_SCALE + (batch.y + batch.n * (1 if family.is_bounded else mean)).sum(axis=0)
        scale = np.ldexp(1.0, np.frexp(most)[1]) if scores else None
        log_determinant = np.log(np.diagonal(root).prod(axis=1)).astype(float)
        stretch = padded(np.abs(triangular.inverse(root).astype(float)).sum(axis=(0, 1)))
        with np.errstate(all="ignore"):
            super().__init__(family, doubles, log_determinant, stretch, scale)
        if not self.tilt.max() < _LARGEST_TILT:
            raise out_of_range()

    def lattice_bits(self, bits: int) -> int:
        """Return the bits that leave so many after the weights are multiplied by R²."""
        return bits if self._scale is None else bits + int(2 * math.log2(self._scale.max()))

    def integrals(self, bits: int) -> Array:
        """Return balls [group, k]: the log likelihood, and then each weight's posterior mean."""
        found = lattice.integrals(self, self.lattice_bits(bits), signed=True)
        if self._scores:
            factors = self._divisors(np.arange(self.count)) * self._scores.are_present(self._rows)
            found[:, 1:] *= exact_balls(factors.T) / found[:, :1]
        found[:, 0] = np.log(found[:, 0]) + self._log_front
        return found

    def block_sums(self, numbers: Arithmetic, which: Indices, axes: Sequence[Array]) -> Array:
        """Sum over the blocks, a few at a time."""
        if numbers not in self._forms:
            *real, _, _ = self._forms[BALLS]
            words = (to_words(field.ravel()).reshape(field.shape) for field in real)
            counts = (field.astype(complex) for field in (self._f.y, self._f.n))
            self._forms[numbers] = Integrand(*words, *counts)
        nodes = math.prod(v.size // len(which) for v in axes)
        size = max(_ENTRIES // (nodes * len(self._rows)), 1)
        parts = (slice(start, start + size) for start in range(0, len(which), size))
        return np.hstack([self._sums(numbers, which[p], [v[..., p] for v in axes]) for p in parts])

    def node_seconds(self, numbers: Arithmetic) -> float:
        """Estimate the time for one node."""
        rows = (len(self._rows) + 1) * (2.5 if self._scores else 1)
        if numbers is not BALLS:
            return rows * _ROW_SECONDS[numbers]
        exponentials: int = len(self._rows) * (self.dimension == 1) + 2
        return rows * 8 * product_seconds(ctx.prec) + exponentials * function_seconds(ctx.prec) / 2

    def _sums(self, numbers: Arithmetic, which: Indices, axes: Sequence[Array]) -> Array:
        checkpoint("the lattice rule")
        form = self._forms[numbers].placed(which)
        log, terms = form.log_at(self._family, numbers, axes, slopes=self._scores is not None)
        f = floored_exp(numbers, log).reshape(-1, len(which))
        if self._scores is None:
            return numbers.total(f)[None]
        y, n, mean, variance = (
            field.reshape(len(field), -1, len(which)) for field in (form.y, form.n, *terms[1:])
        )
        sums = self._scores.sums(numbers, self._rows[:, which], y, n, mean, variance, f)
        return np.vstack([numbers.total(f), np.array(sums) * (1 / self._divisors(which))])

    def _divisors(self, which: Indices) -> Array:
        """Return R or R² for each weight: powers of two, by which floats divide exactly."""
        assert self._scores and self._scale is not None
        scale = self._scale[which]
        return np.array(
            [scale] * len(self._scores.units) + [scale * scale] * len(self._scores.pairs)
        )
