"""What the lattice rule must know of a group's integrand (docs/proofs/mixed.md)."""

import math

import numpy as np

from ..floats import Arithmetic
from ..floats.double_functions import QUICK_DOUBLES, exp_doubles, log_doubles
from ..floats.double_words import Doubles
from ..integrate.lattice import FUNCTION_ERRORS, Indices, log_secant, padded
from .families import LARGEST_LOG_RATE, Family
from .integrand import Integrand

_ROUNDING = 2.0**-45  # proved: Lemma 15.5
_ROUNDED_UP = 1 + 2.0**-20  # proved: Lemma 4.2
_FARTHEST = 2.0**30  # proved: Lemma 15.6
_NEGLIGIBLE = 400.0  # proved: Lemma 15.6
_CONE_RATE = 8.0  # tuned: in standard deviations of the prior
_MARGIN = 0.5  # tuned: from 1 on, a tangent to e^η is no longer positive across its box
_FEW_TRIALS = 24  # tuned: up to here the first bound of Lemma 15.3 is about the better one


class Bounds:
    """The bounds of `Peaks`, from the integrand in doubles.

    `log_determinant` is ln det S, and `stretch` bounds the norm of S⁻¹. With weights, `scale` is
    the R of Lemma 15.2, and all the bounds are for the weighted versions too.
    """

    def __init__(
        self,
        family: Family,
        f: Integrand,
        log_determinant: Doubles,
        stretch: Doubles,
        scale: Doubles | None,
    ) -> None:
        self._family, self._f, self._stretch, self._scale = family, f, stretch, scale
        self.dimension, self.count = f.linear.shape
        self._sizes = np.abs(f.loadings)
        self._largest_loading = self._sizes.sum(axis=0).max(axis=0)
        self._trials = f.n.sum(axis=0)
        # Lemma 15.2: a Poisson weight is at most exp(δ Σ n ψ), with δ = 2 / R.
        self._delta = 0 * stretch if scale is None or family.is_bounded else 2 / scale

        self._total, mean, _ = family.terms(QUICK_DOUBLES, [f.eta], f.n, slopes=True)
        self._mean = mean * _ROUNDED_UP
        self._rest = np.ones_like(mean)
        if family.is_bounded:
            self._rest = family.terms(QUICK_DOUBLES, [-f.eta], f.n, slopes=True).mean * _ROUNDED_UP
        slope = f.linear - QUICK_DOUBLES.total(f.loadings * (f.n * mean), 1)
        size = np.abs(f.linear) + (self._sizes * f.n * mean * (1 + np.abs(f.eta))).sum(axis=1)
        # Lemma 15.3: γ bounds the gradient in u at the centre.
        self.tilt = padded(stretch * (np.abs(slope) + _ROUNDING * size).sum(axis=0))
        self._log_volumes = self._log_volume_ratio(log_determinant)

    def _log_volume_ratio(self, log_determinant: Doubles) -> Doubles:
        """Bound ln C of Lemma 15.3."""
        f, side = self._f, 1 / padded(np.maximum(self._largest_loading, 1))
        trace = (f.loadings**2 * (f.n * self._mean * self._rest)).sum(axis=(0, 1))
        trace += 2 * np.trace(f.half_square)
        # Lemma 15.3: C = (2π)^(r/2) e^(γ²/2) / det S, over (2b)^r exp(-b² tr H / 4).
        terms = [self.tilt**2 / 2, -log_determinant, side**2 * trace / 4]
        terms.append(self.dimension * log_doubles(math.sqrt(math.pi / 2) / side))
        return padded(np.sum(terms, axis=0), np.abs(terms).sum(axis=0))

    def log_growth(self, which: Indices, y: Doubles) -> Doubles:
        """Bound the growth off the real line."""
        f, family = self._f, self._family
        n, turns = f.n[:, which], f.loadings[:, :, which] * y[:, None]
        angles = np.abs(turns.sum(axis=0)) + _ROUNDING * np.abs(turns).sum(axis=0)
        squares = f.half_square[:, :, which] * y * y[:, None]
        # Lemma 15.3: the Normal density grows by exp(|S y|² / 2).
        growth = padded(squares.sum(axis=(0, 1)), np.abs(squares).sum(axis=(0, 1)))
        rows = np.full(len(which), np.inf)
        if family.is_bounded:
            secants = log_secant(angles / 2)
            # Lemma 15.3: K <= Π sec(θ_t / 2)^n_t.
            rows = (n * secants).sum(axis=0)
            if self._scale is not None:
                # Lemma 15.2: a binomial weight is at most max sec²(θ_t / 2).
                growth += 2 * secants.max(axis=0)
        if not family.is_bounded or self._trials.max() > _FEW_TRIALS:
            mean, rest, delta = self._mean[:, which], self._rest[:, which], self._delta[which]
            # Lemma 15.3: K <= C exp(Σ n_t X_t), where X_t is the row's excess.
            excess = (n * family.excess(mean, rest, angles, delta)).sum(axis=0)
            rows = np.fmin(rows, excess + self._log_volumes[which])
        return padded(growth + rows, 2 * np.abs(self._log_volumes[which]))

    def cone(self) -> tuple[Doubles, Doubles]:
        """Return a cone above the Normal density about the centre."""
        origin = np.zeros((self.dimension, self.count))
        top = self.plane(np.arange(self.count), origin, origin)[0]
        # Lemma 15.4: ln f <= ln f(0) + 2 δ Σ n μ + (γ + k)² / 2 - k max |v_i| / |S⁻¹|.
        rise = 2 * self._delta * self._total + (self.tilt + _CONE_RATE) ** 2 / 2
        return padded(top + rise, 2 * rise), _CONE_RATE / padded(self._stretch)

    def plane(self, which: Indices, centre: Doubles, radius: Doubles) -> tuple[Doubles, Doubles]:
        """Return the plane that comes of a tangent to ψ for each row."""
        f, total = self._f, QUICK_DOUBLES.total
        start, loadings, sizes = f.eta[:, which], f.loadings[:, :, which], self._sizes[:, :, which]
        n = f.n[:, which] * (1 - self._delta[which])
        eta = start + (loadings * centre[:, None]).sum(axis=0)
        # Across a wide box the tangent at the centre says little. One nearer the mode says more.
        slack = np.maximum((sizes * radius[:, None]).sum(axis=0) - _MARGIN, 0)
        touch = np.clip(start, eta - slack, eta + slack)
        if not self._family.is_bounded:
            touch = np.minimum(touch, LARGEST_LOG_RATE)
        touched, mean, _ = self._family.terms(QUICK_DOUBLES, [touch], n, slopes=True)
        pull, linear, square = n * mean, f.linear[:, which], f.half_square[:, :, which]
        bend = (square * centre).sum(axis=1)
        # Lemma 15.5: ψ(η) >= ψ(η') + ψ'(η') (η - η'), and the quadratic is below its tangent.
        level = f.level[which] + ((linear - bend) * centre).sum(axis=0)
        level -= touched + total(pull * (eta - touch))
        slope = linear - 2 * bend - total(loadings * pull, 1)
        # Lemma 15.5: the rounding is below 2^-45 of the terms' moduli, anywhere on the box.
        far = np.abs(centre) + radius
        size = np.abs(f.level[which]) + touched + self._trials[which] + 1
        size += ((np.abs(linear) + 2 * (np.abs(square) * far).sum(axis=1)) * far).sum(axis=0)
        spans = np.abs(start) + np.abs(touch) + (sizes * far[:, None]).sum(axis=0)
        return level + _ROUNDING * (size + (pull * spans).sum(axis=0)), slope

    def rounding(self, floats: Arithmetic, which: Indices, reach: Doubles) -> Doubles:
        """Bound the error of a block's sums, as a share of its sum of f."""
        f, rank = self._f, self.dimension
        unit, function = 2.0**-floats.bits, FUNCTION_ERRORS[floats]
        halvings, swing = (len(f.n) - 1).bit_length(), self._largest_loading[which] * reach
        outer = np.abs(f.level)[which] + np.abs(f.linear).sum(axis=0)[which] * reach
        outer += np.abs(f.half_square).sum(axis=(0, 1))[which] * reach**2
        # Lemma 15.6: each η errs by Δ = (r + 2) ε (max |η_t| + α V).
        shift = (rank + 2) * unit * (np.abs(f.eta).max(axis=0)[which] + swing)
        is_covered = reach < _FARTHEST
        # Lemma 15.6: `means` bounds Σ n ψ', and `total` Σ n ψ, at the nodes that matter.
        if self._family.is_bounded:
            means = self._trials[which]
            total = self._total[which] + means * swing
        else:
            most = 2 * (outer + _NEGLIGIBLE)
            means = total = np.fmin(self._total[which] * exp_doubles(swing), most)
            is_covered &= most < math.exp(LARGEST_LOG_RATE)
        # Lemma 15.6: x = (M + 1)(Δ + 3λ) + ε ((2r + 4) A + (⌈log₂ T⌉ + 3) Ψ).
        error = (means + 1) * (shift + 3 * function)
        error += unit * ((2 * rank + 4) * outer + (halvings + 3) * total)
        if self._scale is not None:
            # Lemma 15.6: a weight adds 2Δ + 32λ, and is at most max(1, (1 + Σ y + M) / R)².
            largest = (1 + f.y.sum(axis=0)[which] + means) / self._scale[which]
            error = (error + 2 * shift + 32 * function) * np.maximum(largest, 1) ** 2
        return np.where(is_covered, 1.5 * error, np.inf)
