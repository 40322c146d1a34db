"""Laplace's expansion of an integral, with its true error and a bound for every size."""

from contextlib import suppress
from functools import partial

from gmpy2 import mpq

from ..carlson.problem import read_problem
from ..files.sheets import Sheet, Tabular
from ..formulas.formula import Formula
from ..formulas.tree import variable
from ..number import Account, Certified, InputError, TooCostly, Undecided, budget, certify
from ..number.arrays import broadcast
from ..number.inputs import flag, positive, whole
from ..number.labels import labelled
from ..number.resources import current_budget, request
from ..number.types import Expression, Matrix, Number, Vector
from ..ranges.function import Function
from ..ranges.reading import Over, read_over
from .bound import Scales, proved_constant, rounded_up
from .integrand import LaplaceIntegrand, OnBox, OnSimplex
from .moments import normalised_terms, plain_terms
from .terms import certified_series, value_at_mode, volume

MOST_TERMS, MOST_VARIABLES = 500, 3
_MOST_ZEROS = 12  # tuned: leading coefficients, where the amplitude vanishes at the mode
_SECONDS_TO_TIGHTEN = 10.0  # tuned: how long a user waits, unasked, for a constant that is sharper
_LOOSE = Account("laplace", "Taylor's remainder alone, which may be far above the best constant")
_TIGHT = Account("laplace", "Taylor's remainder for large m, and interpolation in m below that")


class LaplaceExpansion(Tabular):
    """An integral as L(m) (a_0 + a_1/m + ...), made by `expand` or `expand_R`.

    L is Laplace's formula, the expansion's first term, so a_0 is 1. m is any positive number.
    """

    _integrand: LaplaceIntegrand
    _scales: Scales
    _known: list[Certified]

    def mode(self) -> list[Certified]:
        """Return the highest point of h: a value for each variable, or for each cell of R."""
        f = self._integrand
        axes = (Function(variable(name), f.h.names) for name in f.h.names)
        point = [value_at_mode(f, axis, f"{axis.tree} at the mode") for axis in axes]
        return [*point, 1 - sum(point, Certified(0))] if isinstance(f, OnSimplex) else point

    @broadcast("m")
    def value(self, m: Number) -> Certified:
        """Return the integral itself.

        Parameters
        ----------
        m : number or array
            The size.
        """
        return self._integrand.value(positive(m, "m"))

    def coefficients(self, count: int) -> list[Certified]:
        """Return a_0, a_1, ...; they have `.fraction()` or `.sympy()` where the mode has.

        Parameters
        ----------
        count : int
            How many.
        """
        count, zeros = whole(count, "count", 1, MOST_TERMS), self._scales.zeros
        if count > len(self._known):
            rule = partial(normalised_terms, zeros)
            terms = certified_series(self._integrand, rule, zeros + count, "the coefficient")
            self._known += terms[zeros + len(self._known) :]
        return self._known[:count]

    @broadcast("m")
    def approximation(self, m: Number, terms: int = 1) -> Certified:
        """Return L(m) (a_0 + a_1/m + ...), free of rounding.

        Parameters
        ----------
        m : number or array
            The size.
        terms : int
            Where the series is truncated; 1 gives Laplace's formula.
        """
        size, f = positive(m, "m"), self._integrand
        height, gaussian, leading, zeros = self._scales
        series = partial_sum(self.coefficients(whole(terms, "terms", 1, MOST_TERMS)), size)
        front = leading * gaussian / Certified(size) ** (zeros + mpq(f.dimension, 2))
        formula: Certified = front * (height * size).exp() / f.normaliser(size)
        return formula * series

    def bound(self, terms: int = 1, start: Number = 1, tight: bool | None = None) -> Certified:
        """Return a K with |value(m) - approximation(m, terms)| <= K |L(m)| / m^terms.

        It is proved for every real m >= start, and is a decimal of four digits.

        Parameters
        ----------
        terms : int
            Where the series is truncated.
        start : number
            The least m.
        tight : bool, optional
            Whether to bring K within 1.2 times the best constant, or below 1e-40, which takes
            some dozens of integrals. By default that is done in one dimension, and tried for up to
            ten seconds in two, and for R in three. The result's `explain()` tells which it is.

        Returns
        -------
        Certified

        Raises
        ------
        InputError
            If the integral does not converge absolutely a little below `start`.
        """
        f, terms = self._integrand, whole(terms, "terms", 1, MOST_TERMS)
        constant = partial(proved_constant, f, self._scales, terms, positive(start, "start"))
        is_tight = f.dimension == 1 if tight is None else flag(tight, "tight")
        with request():
            found = constant(is_tight)
            if tight is None and 1 < f.dimension <= (3 if isinstance(f, OnSimplex) else 2):
                seconds = min(current_budget().seconds / 2, _SECONDS_TO_TIGHTEN)
                with suppress(TooCostly, Undecided), budget(seconds=seconds):
                    found, is_tight = constant(True), True
        account = _TIGHT if is_tight else _LOOSE
        return certify("the bound's constant", account, exact=partial(mpq, rounded_up(found)))

    def _title(self) -> str:
        return f"Laplace's expansion of {self._integrand.title}"

    def _sheet(self) -> Sheet:
        count = max(len(self._known), 4 if self._integrand.dimension < 4 else 2)
        return Sheet(["power of 1/m", "coefficient"], enumerate(self.coefficients(count)))


def expand(
    h: str | Expression | Formula,
    over: Over,
    amplitude: Number | Expression | Formula = "1",
    **values: Number,
) -> LaplaceExpansion:
    """Expand the integral of amplitude · e^(m h) for large m, by Laplace's method.

    Parameters
    ----------
    h, amplitude : formula
        Text or sympy expressions, as `exactR.formula` takes them. They do not hold m.
    over : dict
        The two ends of each of up to three variables. With several, they may be infinite only
        if h is a sum, and the amplitude a product, of parts in one variable each.
    **values : number
        The formulas' other variables.

    Returns
    -------
    LaplaceExpansion

    Raises
    ------
    InputError
        Unless one point inside the range is proved highest, with a negative definite second
        derivative. The message tells equal peaks, a flat one, a kink and an edge apart.

    References
    ----------
    F. W. J. Olver (1974), Asymptotics and Special Functions, chapter 3.

    Examples
    --------
    >>> stirling = expand("log(x) - x", over={"x": (0, "inf")})
    >>> [str(a.fraction()) for a in stirling.coefficients(4)]
    ['1', '1/12', '1/288', '-139/51840']
    """
    (exponent, g), box = read_over({"h": h, "amplitude": amplitude}, over, values, MOST_VARIABLES)
    return expansion_of(OnBox(exponent, g, box))


@labelled(cells="b G", forms="G:1 c")
def expand_R(b: Vector, G: Matrix, c: Vector) -> LaplaceExpansion:
    """Expand R(m b, G, m c) for large m. Its first term is `exactR.approx.laplace`.

    Parameters
    ----------
    b, G, c
        The arguments of `exactR.R` at m = 1, with G >= 0 and two cells or more.

    Returns
    -------
    LaplaceExpansion

    Raises
    ------
    InputError
        If G has a negative entry.
    Undecided
        If c has both signs, and no peak is proved highest.

    Examples
    --------
    >>> expand_R([35, 39], [[3], [2]], [125]).coefficients(2)[1].digits(10)
    '0.003716421617'
    """
    return expansion_of(OnSimplex(read_problem(b, G, c)))


def expansion_of(f: LaplaceIntegrand) -> LaplaceExpansion:
    """Find the mode and the first term that is not zero."""
    made = LaplaceExpansion()
    with request():
        if not f.is_smooth_at_mode(f.g):
            raise InputError("the amplitude must be real and smooth at the mode")
        height = value_at_mode(f, f.h, "h at the mode")
        made._scales = Scales(height, volume(f), *_leading_term(f))
    made._integrand, made._known = f, [Certified(1)]
    return made


def partial_sum(coefficients: list[Certified], m: mpq) -> Certified:
    """Return Σ coefficients[k] / m^k."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total / m + coefficient
    return total


def _leading_term(f: LaplaceIntegrand) -> tuple[Certified, int]:
    term = value_at_mode(f, f.g, "the amplitude at the mode")
    for zeros in range(_MOST_ZEROS + 1):
        if zeros:
            term = certified_series(f, plain_terms, zeros + 1, "the term")[-1]
        try:
            if term != 0:
                return term, zeros
        except Undecided:
            raise Undecided(
                "the amplitude seems to vanish at the mode, and no exact form settles which "
                "term of the expansion is the first that is not zero"
            ) from None
    raise InputError(
        f"the amplitude vanishes at the mode, and the first {_MOST_ZEROS + 1} terms of the "
        "expansion are zero, as all are for an odd amplitude on a symmetric peak"
    )
