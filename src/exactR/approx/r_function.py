"""Carlson's R and ratios of R: by Laplace's method, and by Monte Carlo over the Dirichlet."""

import math
from operator import sub
from typing import NamedTuple

import numpy as np
from flint import arb

from ..algebra.gamma_product import GammaProduct
from ..carlson.mode import COORDINATES, float_mode
from ..carlson.problem import Problem, read_problem
from ..carlson.shifts import shifted
from ..number import Cost, InputError, TooCostly, require, to_arb, working_precision
from ..number.inputs import choice, positive, whole
from ..number.labels import labelled
from ..number.rationals import log_size
from ..number.seeds import seeded
from ..number.types import Matrix, Number, Vector
from .estimate import Estimate
from .sampling import Floats, batches, log_dirichlet, log_sum, to_floats

_PRECISION = 160  # tuned: ln B(b) cancels in use, by up to the size of b
_UNDERFLOW = 1e-280  # a smaller linear form is summed in logarithms


@labelled(cells="b G", forms="G:1 c")
def laplace(b: Vector, G: Matrix, c: Vector, coordinates: str = "logistic") -> Estimate:
    """Approximate ``R(b, G, c)`` by a Gaussian at the integrand's mode, for G >= 0.

    The relative error is of order 1/m for m observations. `exactR.laplace.expand_R` has the same
    formula free of rounding, with its further terms.

    Parameters
    ----------
    b, G, c
        As for `exactR.R`.
    coordinates : str
        "logistic" for ln(u_i / u_I), in which the mode exists for every b; or "simplex", where it
        must be off the edge.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If G has a negative entry, or no inner mode is found.

    References
    ----------
    T. J. Jiang, J. B. Kadane and J. M. Dickey (1991), section 4.

    Examples
    --------
    >>> round(laplace([35, 39], [[3], [2]], [125]).log_value, 3)
    117.046
    """
    return Estimate.from_log(_log_laplace(read_problem(b, G, c), coordinates))


@labelled(cells="b G d", forms="G:1 c e")
def tierney_kadane(
    b: Vector,
    G: Matrix,
    c: Vector,
    d: Vector | None = None,
    e: Vector | None = None,
    coordinates: str = "logistic",
) -> Estimate:
    """Approximate ``R(b + d, G, c + e) / R(b, G, c)`` by `laplace` above and below.

    The errors nearly cancel, leaving order 1/m². The posterior mean of Π u_i^d_i is this ratio
    times B(b + d) / B(b).

    Parameters
    ----------
    b, G, c
        As for `exactR.R`.
    d, e : list, optional
        What is added to each cell's b and to each column's c; zeros by default.
    coordinates : str
        As for `laplace`.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        As `laplace` does, or if the denominator is zero.

    References
    ----------
    L. Tierney and J. B. Kadane (1986), Accurate approximations for posterior moments and marginal
    densities.

    Examples
    --------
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
    seconds = I * J * 5e-6 + I * I * (I + J / 10) * 5e-9  # tuned: fitted to measured times
    require(Cost(seconds, 80.0 * I * (I + J)), "Laplace's method")
    f = _in_floats(problem)
    if (f.G < 0).any():
        raise InputError("G must not be negative for Laplace's method; monte_carlo allows it")
    if not f.G.any(axis=0).all():
        return -math.inf
    # The logistic Jacobian Π u_i raises each power by 1. At a mode it also links the Hessians.
    found = float_mode(f.b - 1 if in_simplex else f.b, f.log_G, f.c)
    if found is None:
        advice = "; the logistic ones have a mode for every b" if in_simplex else ""
        raise InputError(
            f"Laplace's method finds no inner mode in the {coordinates} coordinates{advice}"
        )
    log_u, log_determinant = found
    log_volume = ((I - 1) * math.log(2 * math.pi) - log_determinant) / 2
    return float(_log_prior(problem, log_u) + f.at(log_u[None])[0][0] + log_volume)


def _log_prior(problem: Problem, log_u: Floats) -> float:
    """Return ln(Π u_i^b_i / B(b)), at a u that sums to 1 more exactly than doubles can."""
    with working_precision(_PRECISION):
        logs = list(map(arb, log_u))
        excess = sum((log.exp() for log in logs), arb(0)).log()
        terms = (to_arb(shape) * (log - excess) for shape, log in zip(problem.b, logs, strict=True))
        return float(sum(terms, -_log_normaliser(problem)))


@labelled(cells="b G", forms="G:1 c")
def monte_carlo(
    b: Vector, G: Matrix, c: Vector, n: int = 10_000, seed: int = 0, *, se: Number | None = None
) -> Estimate:
    """Estimate ``R(b, G, c)`` without bias, from `n` draws of u.

    When the data are far from the prior, a few draws carry all the weight and `.se` is too small.

    Parameters
    ----------
    b, G, c
        As for `exactR.R`.
    n : int
        The number of draws.
    seed : int
        One seed gives one result.
    se : number, optional
        A standard error to reach: more draws follow the first n, to make up the `sample_size`.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If an argument is bad, or too large for floats.

    References
    ----------
    T. J. Jiang, J. B. Kadane and J. M. Dickey (1991), section 4.

    Examples
    --------
    >>> estimate = monte_carlo([1, 1], [[1], [2]], [-1])  # ln 2
    >>> round(estimate.value, 2), round(estimate.se, 4)
    (0.69, 0.0014)
    """
    problem, draws, generator = read_problem(b, G, c), whole(n, "n", 2), seeded(seed)
    log_target = None if se is None else log_size(positive(se, "se"))
    values = _sample([problem], draws, generator)
    if log_target is not None and (more := _draws_needed(values[0], log_target) - draws) > 0:
        values = np.concatenate([values, _sample([problem], more, generator)], axis=-1)
    log_scale, scaled = _scaled(values[0])
    error = scaled.std(ddof=1) / math.sqrt(len(scaled))
    return Estimate.from_scaled(log_scale, scaled.mean(), error)


@labelled(cells="b G", forms="G:1 c")
def sample_size(b: Vector, G: Matrix, c: Vector, se: Number, n: int = 1_000, seed: int = 0) -> int:
    """Return (s / se)², the draws that give `monte_carlo` this standard error.

    s is the standard deviation in a first sample of `n` draws.

    Parameters
    ----------
    b, G, c
        As for `exactR.R`.
    se : number
        The standard error that is wanted.
    n, seed : int
        The size and the seed of the first sample.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If an argument is bad, or too large for floats.

    Examples
    --------
    >>> round(sample_size([1, 1], [[1], [2]], [-1], se="0.001"), -4)
    20000
    """
    problem, log_target = read_problem(b, G, c), log_size(positive(se, "se"))
    return _draws_needed(_sample([problem], whole(n, "n", 2), seeded(seed))[0], log_target)


@labelled(cells="b G d", forms="G:1 c e")
def monte_carlo_ratio(
    b: Vector,
    G: Matrix,
    c: Vector,
    d: Vector | None = None,
    e: Vector | None = None,
    n: int = 10_000,
    seed: int = 0,
) -> Estimate:
    """Estimate ``R(b + d, G, c + e) / R(b, G, c)``, with the same `n` draws above and below.

    For averages f and h with ratio r, the squared error is Var(f - r h) / (n h²).

    Parameters
    ----------
    b, G, c
        As for `exactR.R`.
    d, e : list, optional
        What is added to each cell's b and to each column's c; zeros by default.
    n, seed : int
        As for `monte_carlo`.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        As `monte_carlo` does, or if the estimate of the denominator is zero.

    References
    ----------
    T. J. Jiang, J. B. Kadane and J. M. Dickey (1991), section 4.

    Examples
    --------
    >>> round(monte_carlo_ratio([1, 1], [[1], [2]], [1], e=[1]).value, 2)  # 14/9
    1.55
    """
    problem = read_problem(b, G, c)
    values = _sample([problem, shifted(problem, d, e)], whole(n, "n", 2), seeded(seed))
    (log_below, h), (log_above, f) = map(_scaled, values)
    if h.mean() == 0:
        raise InputError("the estimate of R(b, G, c) is zero, so there is no ratio")
    ratio = f.mean() / h.mean()
    error = (f - ratio * h).std(ddof=1) / math.sqrt(len(h)) / abs(h.mean())
    return Estimate.from_scaled(log_above - log_below, ratio, error)


def _sample(problems: list[Problem], n: int, generator: np.random.Generator) -> Floats:
    """Return each integrand's log sizes and signs at n draws from the first one's Dirichlet."""
    b = to_floats(problems[0].b, "b")
    integrands = [_in_floats(problem) for problem in problems]
    steps = [to_floats(map(sub, problem.b, problems[0].b), "d") for problem in problems]
    with working_precision(_PRECISION):
        constants = [_log_normaliser(problem) for problem in problems]
        offsets = [float(constants[0] - constant) for constant in constants]
    entries, parts = sum(len(b) + len(f.c) + f.G.size // 100 for f in integrands), []
    for size in batches(n, entries, len(integrands), "Monte Carlo"):
        log_u = log_dirichlet(generator, b, (size, len(b)))
        values = np.array([f.at(log_u) for f in integrands])
        for logs, d, offset in zip(values[:, 0], steps, offsets, strict=True):
            logs += log_u @ d + offset  # the ratio of the two Dirichlet densities
        parts.append(values)
    return np.concatenate(parts, axis=-1)


def _scaled(values: Floats) -> tuple[float, Floats]:
    """Return ln of the largest size, and the values in units of it."""
    logs, signs = values
    top = float(logs.max())
    if not top < math.inf:
        raise InputError("the integrand is beyond floats at some draws, even in logarithms")
    return (top, signs * np.exp(logs - top)) if top > -math.inf else (0.0, np.zeros_like(logs))


def _draws_needed(values: Floats, log_target: float) -> int:
    log_scale, scaled = _scaled(values)
    spread = scaled.std(ddof=1)
    log_draws = 2 * (log_scale + math.log(spread) - log_target) if spread else 0.0
    if log_draws > 700:
        raise TooCostly("this standard error needs over 1e300 draws. Ask for a larger se")
    return max(math.ceil(math.exp(log_draws)), 2)


class _FloatIntegrand(NamedTuple):
    """e^log_scale Π_j (Σ_i G[i][j] u_i)^c[j], under Dirichlet(b).

    Each column of G is scaled to a largest size of 1, and `log_G` is ln |G|.
    """

    b: Floats
    G: Floats
    log_G: Floats
    c: Floats
    log_scale: float

    def at(self, log_u: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of its size, and its sign, for each row of `log_u`."""
        forms = np.exp(log_u) @ self.G
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(forms))
        for j in np.flatnonzero((np.abs(forms) < _UNDERFLOW).any(axis=0)):
            if (self.G[:, j] >= 0).all():
                logs[:, j] = log_sum(log_u + self.log_G[:, j])
        flips = (forms[:, self.c % 2 == 1] < 0).sum(axis=1)
        return logs @ self.c + self.log_scale, np.where(flips % 2, -1.0, 1.0)


def _in_floats(problem: Problem) -> _FloatIntegrand:
    """Return a checked problem's integrand, without the columns whose exponent is 0."""
    columns = [column for column in problem.columns if column.exponent]
    c = to_floats((column.exponent for column in columns), "c")
    G = np.zeros((len(problem.b), len(columns)))
    log_G, log_scales = np.full_like(G, -np.inf), np.zeros_like(c)
    for j, (entries, _) in enumerate(columns):
        scale = max(map(abs, entries.values()), default=1)
        log_scales[j] = log_size(scale)
        for i, g in entries.items():
            G[i, j], log_G[i, j] = float(g / scale), log_size(g / scale)
    return _FloatIntegrand(to_floats(problem.b, "b", most=20), G, log_G, c, float(log_scales @ c))


def _log_normaliser(problem: Problem) -> arb:
    """Return ln B(b) in a ball. Work at `_PRECISION`."""
    product = GammaProduct()
    product.times_beta(problem.b)
    return product.ball().log()
