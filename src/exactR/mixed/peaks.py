"""The groups' integrands as the lattice rule takes them: bounds and sums (docs/proofs/mixed.md)."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from flint import arb, ctx

from ..floats import BALLS, DOUBLE_WORDS, Arithmetic, Array
from ..floats.double_functions import QUICK_DOUBLES, exp_doubles, log_doubles
from ..floats.double_words import Doubles
from ..floats.word_functions import to_words
from ..integrate import lattice
from ..integrate.lattice import FUNCTION_ERRORS, Indices, floored_exp, log_secant, padded
from ..number import checkpoint, working_precision
from ..number.costs import function_seconds, product_seconds
from . import triangular
from .design import Design, scaled
from .families import LARGEST_LOG_RATE, Family
from .irrational import Irrational
from .modes import GroupIntegrand, centred, float_modes, out_of_range
from .parameters import Predictors, balls, exact_balls

_PAST_UNDERFLOW_BITS = 1200  # a zero in disguise then underflows; a wider ball would give NaN
_ROUNDING = 2.0**-45  # proved: Lemma 15.5
_ROUNDED_UP = 1 + 2.0**-20  # proved: Lemma 4.2
_FARTHEST = 2.0**30  # proved: Lemma 15.6
_NEGLIGIBLE = 400.0  # proved: Lemma 15.6
_CONE_RATE = 8.0  # tuned: in standard deviations of the prior
_MARGIN = 0.5  # tuned: from 1 on, a tangent to e^η is no longer positive across its box
_FEW_TRIALS = 24  # tuned: up to here the first bound of Lemma 15.3 is about the better one
RADIUS_BITS = 200  # proved: Lemmas 15.5 and 15.6 need the integrand's constants this well
_LEAST_SCALE = 16  # proved: Lemma 15.2
_STRIP_CURVATURE = 0.125  # tuned: a row's poles limit the step about as this curvature would
_LARGEST_TILT = 1e3  # tuned: past it the centre is no peak
_ENTRIES = 2**14  # tuned: rows times nodes, to fit the cache
_ROW_SECONDS = {QUICK_DOUBLES: 2.5e-8, DOUBLE_WORDS: 2.5e-7}  # tuned: measured


class Scores:
    """The weights whose posterior means give the gradient and the effects' moments (Lemma 15.2).

    With the residuals e_t = y_t - n_t ψ'(η_t), they are, in this order:
    Σ e_t x_t for each column of x; s = Σ e_t z_t for each column of z; and, for the `pairs` of
    those, s_i s_j - Σ n_t ψ''(η_t) z_ti z_tj. Each column is divided by its entry of `units`,
    which leaves it at most 1 in size.
    """

    def __init__(self, design: Design) -> None:
        columns, self.units = scaled(np.hstack([design.x, design.z]))
        self._columns, self._is_used = columns.T, columns.T != 0
        self.effects = range(design.x.shape[1], len(self.units))
        self.pairs = list(combinations_with_replacement(self.effects, 2))
        self.count = len(self.units) + len(self.pairs)
        self._converted: dict[Arithmetic, Array] = {}

    def sums(
        self,
        numbers: Arithmetic,
        rows: Indices,
        y: Array,
        n: Array,
        mean: Array,
        variance: Array,
        f: Array,
    ) -> list[Array]:
        """Return Σ f · weight over the nodes of each block, given arrays [row, node, block]."""
        if numbers not in self._converted:
            flat = _converted(numbers, self._columns.ravel())
            self._converted[numbers] = flat.reshape(self._columns.shape)
        columns, times, total = self._converted[numbers][:, rows], numbers.times, numbers.total
        residuals = numbers.plus(y, -times(n, mean))
        by_row = total(times(residuals, f), 1)
        spread = times(total(times(variance, f), 1), n[:, 0])
        s = {i: total(times(residuals, columns[i][:, None])) for i in self.effects}
        return [total(times(by_row, column)) for column in columns] + [
            numbers.plus(
                total(times(times(s[i], s[j]), f)),
                -total(times(spread, times(columns[i], columns[j]))),
            )
            for i, j in self.pairs
        ]

    def are_present(self, rows: Indices) -> Array:
        """Tell, as [weight, group], which weights are not zero for want of a covariate."""
        used = self._is_used[:, rows].any(axis=1)
        return np.vstack([used, *(used[i] & used[j] for i, j in self.pairs)])

    def split(self, means: Array) -> tuple[Array, Array, Array]:
        """Part balls [group, weight] into Σ e x, s and the matrix, in the user's own units."""
        units = [*self.units, *(self.units[i] * self.units[j] for i, j in self.pairs)]
        means, first = means * balls(np.array(units)), self.effects.start
        second = np.empty((len(means), len(self.effects), len(self.effects)), dtype=object)
        for k, (i, j) in enumerate(self.pairs, len(self.units)):
            second[:, i - first, j - first] = second[:, j - first, i - first] = means[:, k]
        return means[:, :first], means[:, self.effects], second


def _converted(numbers: Arithmetic, entries: Array) -> Array:
    if not any(isinstance(entry, Irrational) for entry in entries):
        return numbers.from_rationals(entries)
    with working_precision(max(ctx.prec, _PAST_UNDERFLOW_BITS)):
        return numbers.from_balls(balls(entries))  # Lemma 15.6 allows for two roundings of each


class GroupPeaks:
    """Each group's f, scaled to about 1 at its mode; and with `scores`, f times each weight.

    The bounds come from `_f`, the integrand in doubles, and hold for the weighted versions too.
    """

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
        doubles = GroupIntegrand(*(field.astype(float) for field in f))
        radius = sum(field.sum() for field in (f.linear, f.half_square, f.eta, f.loadings)).rad()
        is_capped = not family.is_bounded and doubles.eta.max() > LARGEST_LOG_RATE
        if is_capped or not radius < arb((1, -RADIUS_BITS)):
            raise out_of_range()
        self._forms: dict[Arithmetic, GroupIntegrand] = {BALLS: f, QUICK_DOUBLES: doubles}
        self._family, self._f, self._rows, self._scores = family, doubles, batch.rows, scores
        self.dimension, self.count = doubles.linear.shape
        self.weights = 1 + (scores.count if scores else 0)
        self.plane_seconds = 3e-7 + 6e-8 * len(fixed)  # tuned: measured

        # Lemma 15.2: R is a power of two, at least 16 + Σ y, and 16 + Σ (y + n) for the binomial.
        most = _LEAST_SCALE + (batch.y + batch.n * (1 if family.is_bounded else mean)).sum(axis=0)
        self._scale = np.ldexp(1.0, np.frexp(most)[1]) if scores else None
        # It bounds the norm of S⁻¹.
        self._stretch = padded(np.abs(triangular.inverse(root).astype(float)).sum(axis=(0, 1)))
        with np.errstate(all="ignore"):
            self._measure_centre()
            log_determinant = np.log(np.diagonal(root).prod(axis=1)).astype(float)
            self._log_volumes = self._log_volume_ratio(log_determinant)
        if not self.tilt.max() < _LARGEST_TILT:
            raise out_of_range()

    def _measure_centre(self) -> None:
        """Set the constants of Lemmas 15.2 and 15.3 at v = 0."""
        f, family, stretch, scale = self._f, self._family, self._stretch, self._scale
        self._sizes = np.abs(f.loadings)
        self._largest_loading = self._sizes.sum(axis=0).max(axis=0)
        self._trials = f.n.sum(axis=0)
        # Lemma 15.2: a Poisson weight is at most exp(δ Σ n ψ), with δ = 2 / R.
        self._delta = np.zeros_like(stretch) if scale is None or family.is_bounded else 2 / scale

        self._total, mean, _ = family.terms(QUICK_DOUBLES, [f.eta], f.n, slopes=True)
        self._mean = mean * _ROUNDED_UP
        self._rest = np.ones_like(mean)
        if family.is_bounded:
            self._rest = family.terms(QUICK_DOUBLES, [-f.eta], f.n, slopes=True).mean * _ROUNDED_UP
        slope = f.linear - QUICK_DOUBLES.total(f.loadings * (f.n * mean), 1)
        size = np.abs(f.linear) + (self._sizes * f.n * mean * (1 + np.abs(f.eta))).sum(axis=1)
        # Lemma 15.3: γ bounds the gradient in u at the centre.
        self.tilt = padded(stretch * (np.abs(slope) + _ROUNDING * size).sum(axis=0))

    def _log_volume_ratio(self, log_determinant: Doubles) -> Doubles:
        """Bound ln C of Lemma 15.3, given ln det S."""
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
        n, imaginary_parts = f.n[:, which], f.loadings[:, :, which] * y[:, None]
        rounding = _ROUNDING * np.abs(imaginary_parts).sum(axis=0)
        angles = np.abs(imaginary_parts.sum(axis=0)) + rounding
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
        tangent_at = np.clip(start, eta - slack, eta + slack)
        if not self._family.is_bounded:
            tangent_at = np.minimum(tangent_at, LARGEST_LOG_RATE)
        tangent_level, mean, _ = self._family.terms(QUICK_DOUBLES, [tangent_at], n, slopes=True)
        expected, linear, square = n * mean, f.linear[:, which], f.half_square[:, :, which]
        square_slope = (square * centre).sum(axis=1)
        # Lemma 15.5: ψ(η) >= ψ(η') + ψ'(η') (η - η'), and the quadratic is below its tangent.
        level = f.level[which] + ((linear - square_slope) * centre).sum(axis=0)
        level -= tangent_level + total(expected * (eta - tangent_at))
        slope = linear - 2 * square_slope - total(loadings * expected, 1)
        # Lemma 15.5: the rounding is below 2^-45 of the terms' moduli, anywhere on the box.
        far = np.abs(centre) + radius
        size = np.abs(f.level[which]) + tangent_level + self._trials[which] + 1
        size += ((np.abs(linear) + 2 * (np.abs(square) * far).sum(axis=1)) * far).sum(axis=0)
        spans = np.abs(start) + np.abs(tangent_at) + (sizes * far[:, None]).sum(axis=0)
        return level + _ROUNDING * (size + (expected * spans).sum(axis=0)), slope

    def rounding(self, floats: Arithmetic, which: Indices, reach: Doubles) -> Doubles:
        """Bound the error of a block's sums, as a share of its sum of f."""
        f, rank = self._f, self.dimension
        unit, function = 2.0**-floats.bits, FUNCTION_ERRORS[floats]
        halvings, eta_change = (len(f.n) - 1).bit_length(), self._largest_loading[which] * reach
        outer = np.abs(f.level)[which] + np.abs(f.linear).sum(axis=0)[which] * reach
        outer += np.abs(f.half_square).sum(axis=(0, 1))[which] * reach**2
        # Lemma 15.6: each η errs by Δ = (r + 2) ε (max |η_t| + α V).
        shift = (rank + 2) * unit * (np.abs(f.eta).max(axis=0)[which] + eta_change)
        is_covered = reach < _FARTHEST
        # Lemma 15.6: `means` bounds Σ n ψ', and `total` Σ n ψ, at the nodes that matter.
        if self._family.is_bounded:
            means = self._trials[which]
            total = self._total[which] + means * eta_change
        else:
            most = 2 * (outer + _NEGLIGIBLE)
            means = total = np.fmin(self._total[which] * exp_doubles(eta_change), most)
            is_covered &= most < math.exp(LARGEST_LOG_RATE)
        # Lemma 15.6: x = (M + 1)(Δ + 3λ) + ε ((2r + 4) A + (⌈log₂ T⌉ + 3) Ψ).
        error = (means + 1) * (shift + 3 * function)
        error += unit * ((2 * rank + 4) * outer + (halvings + 3) * total)
        if self._scale is not None:
            # Lemma 15.6: a weight adds 2Δ + 32λ, and is at most max(1, (1 + Σ y + M) / R)².
            largest = (1 + f.y.sum(axis=0)[which] + means) / self._scale[which]
            error = (error + 2 * shift + 32 * function) * np.maximum(largest, 1) ** 2
        return np.where(is_covered, 1.5 * error, np.inf)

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
            self._forms[numbers] = GroupIntegrand(*words, *counts)
        nodes = math.prod(v.size // len(which) for v in axes)
        size = max(_ENTRIES // (nodes * len(self._rows)), 1)
        parts = (slice(start, start + size) for start in range(0, len(which), size))
        return np.hstack([self._sums(numbers, which[p], [v[..., p] for v in axes]) for p in parts])

    def node_seconds(self, numbers: Arithmetic) -> float:
        """Estimate the time for one node."""
        rows = (len(self._rows) + 1) * (2.5 if self._scores else 1)
        if numbers is not BALLS:
            return rows * _ROW_SECONDS[numbers]
        exponentials = len(self._rows) + 2 if self.dimension == 1 else 2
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
        scores, scale = self._scores, self._scale[which]
        return np.repeat([scale, scale * scale], [len(scores.units), len(scores.pairs)], axis=0)
