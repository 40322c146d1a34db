"""Tierney and Kadane's approximation to a ratio of integrals, and the series of its error."""

from collections.abc import Callable
from functools import partial

from gmpy2 import mpq

from ..carlson.integral import Integral
from ..carlson.logarithm import simplex_function
from ..carlson.problem import Problem, indicator, read_problem
from ..carlson.shifts import read_steps, shifted
from ..files.sheets import Sheet, Tabular
from ..formulas.formula import Formula
from ..formulas.parser import call
from ..formulas.tree import Node
from ..number import Certified, InputError
from ..number.arrays import broadcast
from ..number.inputs import positive, whole
from ..number.labels import labelled
from ..number.types import Expression, Matrix, Number, Vector
from ..ranges.function import Function
from ..ranges.reading import Over, read_over
from ..ranges.removable import continued
from .expansion import MOST_TERMS, MOST_VARIABLES, LaplaceExpansion, expansion_of, partial_sum
from .integrand import LaplaceIntegrand, OnBox, OnSimplex, scaled
from .moments import error_series
from .terms import certified_series


class LaplaceRatio(Tabular):
    """A ratio of integrals as T(m) (c_0 + c_1/m + ...), made by `ratio` or `ratio_R`.

    T is Tierney and Kadane's approximation: Laplace's formula above and below, each about its
    own mode. c_0 is 1 and c_1 is 0, so its relative error is about -c_2 / m².
    """

    _below: LaplaceExpansion
    _log_weight: Function
    _above: Callable[[mpq], Certified]  # the numerator at a size
    _tilted: Callable[[mpq], LaplaceIntegrand]  # its integrand, with ln(w) / m in h

    @broadcast("m")
    def value(self, m: Number) -> Certified:
        """Return the ratio itself.

        Parameters
        ----------
        m : number or array
            The size.
        """
        size = positive(m, "m")
        return self._above(size) / self._below.value(size)

    def coefficients(self, count: int) -> list[Certified]:
        """Return c_0, c_1, ...; they have `.fraction()` or `.sympy()` where the mode has.

        Parameters
        ----------
        count : int
            How many.
        """
        count, f = whole(count, "count", 1, MOST_TERMS), self._below._integrand
        series = certified_series(f, error_series, count, "the coefficient", self._log_weight)
        return [Certified(1), Certified(0), *series[2:]][:count]  # Lemma 17.6

    @broadcast("m")
    def approximation(self, m: Number, terms: int = 1) -> Certified:
        """Return T(m) (c_0 + c_1/m + ...), free of rounding.

        Parameters
        ----------
        m : number or array
            The size.
        terms : int
            Where the series is truncated; 1 and 2 give Tierney and Kadane's approximation.
        """
        size = positive(m, "m")
        series = partial_sum(self.coefficients(whole(terms, "terms", 1, MOST_TERMS)), size)
        above = expansion_of(self._tilted(size)).approximation(size)
        return above / self._below.approximation(size) * series

    def _title(self) -> str:
        return f"Tierney and Kadane's ratio under {self._below._integrand.title}"

    def _sheet(self) -> Sheet:
        return Sheet(["power of 1/m", "coefficient"], enumerate(self.coefficients(3)))


def ratio(
    weight: str | Expression | Formula,
    h: str | Expression | Formula,
    over: Over,
    amplitude: Number | Expression | Formula = "1",
    **values: Number,
) -> LaplaceRatio:
    """Approximate the mean of a weight under the density amplitude · e^(m h).

    Parameters
    ----------
    weight : formula
        Positive inside the range.
    h, over, amplitude, **values
        As for `expand`. The amplitude must not be zero at the mode.

    Returns
    -------
    LaplaceRatio

    Raises
    ------
    InputError
        As `expand` does, or if the weight is not positive at the mode.

    References
    ----------
    L. Tierney and J. B. Kadane (1986), Accurate approximations for posterior moments and marginal
    densities.

    Examples
    --------
    >>> mean = ratio("x", "log(x) - x", over={"x": (0, "inf")})
    >>> [str(c.fraction()) for c in mean.coefficients(3)]
    ['1', '0', '-1/12']
    """
    formulas = {"weight": weight, "h": h, "amplitude": amplitude}
    (w, exponent, g), box = read_over(formulas, over, values, MOST_VARIABLES)
    below = OnBox(exponent, g, box)
    above = OnBox(exponent, g * w, box).value
    return _ratio_of(below, call("log", w), above, partial(_with_weight, below, w))


@labelled(cells="b G d", forms="G:1 c e")
def ratio_R(
    b: Vector, G: Matrix, c: Vector, d: Vector | None = None, e: Vector | None = None
) -> LaplaceRatio:
    """Approximate R(m b + d, G, m c + e) / R(m b, G, m c), as `exactR.approx.tierney_kadane` does.

    Parameters
    ----------
    b, G, c
        As for `expand_R`.
    d, e : list, optional
        What is added to each cell's b and to each column's c; zeros by default.

    Returns
    -------
    LaplaceRatio

    Raises
    ------
    InputError, Undecided
        As `expand_R` does.

    Examples
    --------
    >>> linkage = ratio_R([35, 39], [[3], [2]], [125], d=[1, 0])
    >>> (linkage.approximation(10**12) / linkage.value(10**12) - 1).digits(3)
    '6.87e-29'
    """
    problem = read_problem(b, G, c)
    cells, columns = read_steps(problem, d, e)
    factors = [indicator([i], step) for i, step in enumerate(cells)]
    factors += problem.with_exponents(columns).columns
    log_weight = simplex_function(len(cells), factors).tree
    above = partial(_numerator, problem, cells, columns)
    tilted = partial(_with_steps, problem, cells, columns)
    return _ratio_of(OnSimplex(problem), log_weight, above, tilted)


def _ratio_of(
    below: LaplaceIntegrand,
    log_weight: Node,
    above: Callable[[mpq], Certified],
    tilted: Callable[[mpq], LaplaceIntegrand],
) -> LaplaceRatio:
    """Check that the logarithms of the weight and of the amplitude's size exist at the mode."""
    made = LaplaceRatio()
    made._below, made._log_weight = expansion_of(below), continued(log_weight, below.h.names)
    made._above, made._tilted = above, tilted
    if made._below._scales.zeros:
        raise InputError("the amplitude must not be zero at the mode, for this ratio")
    if not below.is_smooth_at_mode(made._log_weight):
        raise InputError("the weight must be positive and smooth at the mode")
    return made


def _with_weight(f: OnBox, weight: Node, m: mpq) -> OnBox:
    return OnBox(f.h.tree + call("log", weight) / m, f.g.tree, f.box)


def _numerator(problem: Problem, d: tuple[mpq, ...], e: tuple[mpq, ...], m: mpq) -> Certified:
    return Integral(shifted(scaled(problem, m), d, e), "auto").certified()


def _with_steps(problem: Problem, d: tuple[mpq, ...], e: tuple[mpq, ...], m: mpq) -> OnSimplex:
    # It is checked at its full size, so that a message shows the user's own numbers.
    return OnSimplex(scaled(shifted(scaled(problem, m), d, e), 1 / m))
