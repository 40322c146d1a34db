"""Gauss's ₂F₁, Appell's F₁ and Lauricella's F_D: one function of one, two or more variables.

It is reduced to its simplest form by Gauss's sum and the transformations of Euler and Pfaff
(Carlson 1977), or refused where it is not finite and real.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import islice

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio, is_gamma_pole
from ..algebra.gamma_values import closed_value
from ..algebra.rational_functions import Symbolic
from ..algebra.series import taylor_coefficients
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value
from ..number import Account, Certified, Cost, InputError, TooCostly, Undecided, certify, require
from ..number.inputs import rational, show, vector
from ..number.resources import request, size_as_float
from ..number.types import Matrix, Vector
from . import slopes
from .arguments import Argument, special_function
from .enclosure import by_integral, endless_ball, polynomial_ball
from .series import Series, ending, endless_with_symbols, require_no_pole

_real = or_symbol(rational)
_QUICK_SECONDS = 1.0  # tuned: the most to spend on choosing between a zero and a refusal
_HIGHEST_ORDER = 1000  # tuned: the residue at a pole of this order takes a fraction of a second
_POLYNOMIAL = Account("polynomial", "a finite sum, exact or in balls, or Euler's integral")
_ENDLESS = Account(
    "series or quadrature",
    "Arb's bound on the series, or Euler's integral with proved tails (docs/proofs/special.md)",
)


@special_function(slopes.hyp2f1)
def hyp2f1(a: Argument, b: Argument, c: Argument, z: Argument) -> Certified:
    """Return Gauss's ₂F₁(a, b; c; z) = Σ (a)_n (b)_n zⁿ / ((c)_n n!), continued to all z < 1.

    A series that ends is summed to its end, also when c is a negative whole number that it does not
    pass. Where that c equals a or b, SciPy may cancel the two instead. Where the series ends, the
    arguments may be sympy symbols.

    Parameters
    ----------
    a, b, c
        Any real numbers.
    z
        Below 1; or 1 where the series converges; or above 1 where the value is real.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        At a pole, or on the branch cut unless the value is known to be real.

    References
    ----------
    Carlson (1977).

    Examples
    --------
    >>> hyp2f1(1, 1, 2, -1).digits(20)  # ln 2
    '0.69314718055994530942'
    >>> hyp2f1(-3, "1/2", 2, 5).fraction()
    Fraction(-201, 64)
    """
    series = Series(_real(a, "a"), (_real(b, "b"),), _real(c, "c"), (_real(z, "z"),))
    return _Reduction("hyp2f1", ["z"], series.x).value(series)


@special_function(slopes.appell_f1)
def appell_f1(
    a: Argument, b1: Argument, b2: Argument, c: Argument, x: Argument, y: Argument
) -> Certified:
    """Return Appell's F₁ = Σ (a)_(m+n) (b1)_m (b2)_n xᵐ yⁿ / ((c)_(m+n) m! n!).

    It is `lauricella_fd` of two variables, with the arguments in mpmath's order.

    Parameters
    ----------
    a, b1, b2, c
        Any real numbers.
    x, y
        Each below 1; or 1 where the value is finite; or above 1 where it is real.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        At a pole, or on a branch cut unless the value is known to be real.

    References
    ----------
    Carlson (1977).

    Examples
    --------
    >>> appell_f1(1, 1, 1, 4, 1, 1).fraction()
    Fraction(3, 1)
    """
    b, points = (_real(b1, "b1"), _real(b2, "b2")), (_real(x, "x"), _real(y, "y"))
    series = Series(_real(a, "a"), b, _real(c, "c"), points)
    return _Reduction("appell_f1", ["x", "y"], points).value(series)


@special_function(slopes.lauricella_fd, lists=("bs", "xs"))
def lauricella_fd(a: Argument, bs: Vector | Matrix, c: Argument, xs: Vector | Matrix) -> Certified:
    """Return Lauricella's F_D = E Π (1 - x_i t)^(-b_i) for t ~ Beta(a, c - a).

    Parameters
    ----------
    a, c
        Any real numbers: the function is continued beyond c > a > 0.
    bs, xs
        A b and an x for each variable, along the last axis. An x may be 1 where the value is
        finite, and above 1 where it is real.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        At a pole, or on a branch cut unless the value is known to be real.

    References
    ----------
    Carlson (1977).

    Examples
    --------
    >>> lauricella_fd(1, [1, 1, 1], 2, [-1, -1, -1]).digits(5)  # ∫ (1 + t)⁻³ dt
    '0.37500'
    """
    b, points = vector(bs, "bs", _real), vector(xs, "xs", _real)
    if len(b) != len(points):
        raise InputError(f"bs has {len(b)} entries but xs has {len(points)}: they must match")
    series = Series(_real(a, "a"), b, _real(c, "c"), points)
    return _Reduction("lauricella_fd", [f"xs[{i}]" for i in range(len(b))], points).value(series)


class _Reduction:
    """Reduces one call's series, and names the user's own arguments in errors."""

    def __init__(self, name: str, labels: Sequence[str], points: Sequence[mpq]) -> None:
        self.name = name
        self.labels = dict(zip(points, labels, strict=True))

    def value(self, series: Series) -> Certified:
        a, b, c, x = series = _merged(series)
        if not b or a == 0:
            return Certified(1)
        degree = series.degree
        require_no_pole(self.name, "c", c, degree)
        if has_symbols([a, *b, c, *x]):
            return self._in_symbols(series)
        if degree is not None and is_gamma_pole(c):
            return self._polynomial(series, degree)
        at_one = b[x.index(1)] if 1 in x else 0
        if at_one and c - a - at_one > 0 and (max(x) == 1 or degree is None):
            return self._on_boundary(series, at_one)
        if degree is not None:
            return self._polynomial(series, degree)
        return self._endless(series)

    def _in_symbols(self, series: Series) -> Certified:
        """Return F_D if its series ends, also after Pfaff's transformation, or is Gauss's sum."""
        a, b, c, x = series
        if series.degree is not None:
            return symbolic_value(self.name, partial(series.symbolic_sum, GammaProduct()))
        # Lemma 5.5 has both formulas.
        if x == (1,) and (isinstance(slack := c - a - b[0], Symbolic) or slack > 0):
            return closed_value(self.name, gamma_ratio([c, slack], [c - a, c - b[0]]))
        if len(b) == 1 and ending(c - b[0]) is not None:
            a, b, c, x = series = series.swapped()
        if ending(c - a) is not None and all(isinstance(x_i, Symbolic) or x_i < 1 for x_i in x):
            front = GammaProduct(powers={1 - x_i: -b_i for b_i, x_i in zip(b, x, strict=True)})
            return symbolic_value(self.name, partial(series.pfaff().symbolic_sum, front))
        raise endless_with_symbols(self.name, "a, or each b,")

    def _polynomial(self, series: Series, degree: int) -> Certified:
        ball, exact = partial(polynomial_ball, series, degree), partial(series.exact_sum, degree)
        return certify(self.name, _POLYNOMIAL, ball=ball, exact=exact)

    def _on_boundary(self, series: Series, at_one: mpq) -> Certified:
        """Remove the variable that is 1, by Gauss's sum."""
        a, _, c, x = series
        rest = _without(series, x.index(1))._replace(c=c - at_one)
        if is_gamma_pole(c - a):
            return Certified(0)
        if not is_gamma_pole(rest.c):
            # Lemma 5.5: Γ(c) Γ(c - a - b_i) / (Γ(c - a) Γ(c - b_i)) times F_D of the rest.
            front = closed_value(self.name, gamma_ratio([c, rest.c - a], [c - a, rest.c]))
            return front * self.value(rest) if rest.b else front
        if not rest.b:
            return Certified(0)
        if (degree := series.degree) is not None:
            return self._polynomial(series, degree)
        if max(x) > 1:
            return self._multiplied_out(series, x.index(max(x)))
        return certify(self.name, _ENDLESS, ball=partial(by_integral, series))

    def _endless(self, series: Series) -> Certified:
        a, b, c, x = series
        if len(b) == 1 and _is_simpler_swapped(a, b[0], c, x[0]):
            a, b, c, x = series = series.swapped()
        if 1 in x:
            return self._multiplied_out(series, x.index(1))
        if is_gamma_pole(c - a):  # Lemma 5.5: Pfaff's transformation ends the series.
            if series.mass_past_cut.denominator == 1:
                return closed_value(self.name, series.pfaff_factor()) * self.value(series.pfaff())
            if _is_zero(series.pfaff()):
                return Certified(0)
        elif max(x) < 1:
            return certify(self.name, _ENDLESS, ball=partial(endless_ball, series))
        return self._past_the_cut(series)

    def _past_the_cut(self, series: Series) -> Certified:
        """Return the value if it is real, as it is in the cases of Lemma 5.6."""
        a, b, c, x = series
        singular = [i for i in range(len(x)) if not is_gamma_pole(b[i])]
        past = [i for i in singular if x[i] > 1]
        if not past:
            return self._multiplied_out(series, x.index(max(x)))
        if a.denominator == 1 and is_gamma_pole(c - sum(b)) and past == singular:
            # Lemma 5.5: F_D = (1 - s)^-a F_D(a; b, c - Σb; c; (s - x) / (s - 1), s / (s - 1)).
            s = x[past[0]]
            moved = Series(a, (*b, c - sum(b)), c, tuple((s - x_i) / (s - 1) for x_i in (*x, 0)))
            return closed_value(self.name, GammaProduct(powers={1 - s: -a})) * self.value(moved)
        if _residues_cancel(series):
            return certify(self.name, _ENDLESS, ball=partial(by_integral, series))
        raise self._on_the_cut(x[past[0]])

    def _on_the_cut(self, point: mpq) -> InputError:
        label = self.labels.get(point, "an argument")
        return InputError(
            f"{label} = {show(point)} is on the branch cut of {self.name}. The value there is real "
            f"only for special parameters, and these are not known to be such: {label} must be "
            "below 1"
        )

    def _multiplied_out(self, series: Series, i: int) -> Certified:
        """Expand the factor (1 - x_i t)^(-b_i), where x_i >= 1; it must be a polynomial."""
        a, b, c, x = series
        if not is_gamma_pole(b[i]):
            if x[i] > 1:
                raise self._on_the_cut(x[i])
            raise InputError(
                f"{self.name} diverges at {self.labels.get(x[i], 'an argument')} = 1: c - a - b "
                f"must be positive there, but is {show(c - a - b[i])}"
            )
        terms = 1.0
        for b_j, x_j in zip(b, x, strict=True):
            terms *= size_as_float(int(1 - b_j)) if x_j >= 1 and is_gamma_pole(b_j) else 1
        require(Cost(terms * (0.01 + terms * 1e-5)), "multiplying out", "Use a lower degree")
        rest, total, weight = _without(series, i), Certified(0), mpq(1)
        # Lemma 5.5: Σ (a)_m (b_i)_m x_i^m / ((c)_m m!) times F_D(a + m; c + m) of the rest.
        for m in range(int(1 - b[i])):
            total += Certified(weight) * self.value(rest._replace(a=a + m, c=c + m))
            weight *= (a + m) * (b[i] + m) * x[i] / ((c + m) * (m + 1))
        return total


def _is_simpler_swapped(a: mpq, b: mpq, c: mpq, z: mpq) -> bool:
    """₂F₁ is symmetric in a and b: tell whether the rules see more with the two exchanged."""
    if is_gamma_pole(c - a) or is_gamma_pole(c - b):
        return is_gamma_pole(c - b)
    return bool(z > 1 and a.denominator == 1 and (b.denominator != 1 or a < b))


def _is_zero(polynomial: Series) -> bool:
    degree = int(-polynomial.a)
    is_quick = polynomial.exact_cost(degree).seconds < _QUICK_SECONDS
    return is_quick and polynomial.exact_sum(degree) == 0


def _merged(series: Series) -> Series:
    """Join equal variables by adding their b's, and drop those that have no effect."""
    joined: dict[mpq, mpq] = defaultdict(mpq)
    for b, x in zip(series.b, series.x, strict=True):
        joined[x] += b
    kept = {x: b for x, b in joined.items() if x and b}
    return series._replace(b=tuple(kept.values()), x=tuple(kept))


def _without(series: Series, i: int) -> Series:
    return series._replace(b=series.b[:i] + series.b[i + 1 :], x=series.x[:i] + series.x[i + 1 :])


def _residues_cancel(series: Series) -> bool:
    """Tell whether the x_i above 1 are all poles or zeros, with residues proved to cancel."""
    past = [i for i, x in enumerate(series.x) if x > 1]
    if any(series.b[i].denominator != 1 or series.b[i] > _HIGHEST_ORDER for i in past):
        return False
    try:
        with request():
            # Lemma 5.6: the imaginary part is a multiple of the sum of these residues.
            residues = (_residue(series, i) for i in past if not is_gamma_pole(series.b[i]))
            return sum(residues, Certified(0)).sign() == 0
    except (TooCostly, Undecided):
        return False


def _residue(series: Series, i: int) -> Certified:
    """Return the residue of t^(a-1) (1 - t)^(c-a-1) Π (1 - x_j t)^(-b_j) at t = 1/x_i."""
    a, b, c, x = series
    pole, front, factors = 1 / x[i], GammaProduct(powers={-x[i]: -b[i]}), []
    lines = [(mpq(0), mpq(1), a - 1), (mpq(1), mpq(-1), c - a - 1)]
    lines += [(mpq(1), -x[j], -b[j]) for j in range(len(x)) if j != i]
    for constant, slope, exponent in lines:
        front.times_power(constant + slope * pole, exponent)
        factors.append((slope / (constant + slope * pole), exponent))
    coefficient = next(islice(taylor_coefficients(factors, mpq), int(b[i]) - 1, None))
    return closed_value("a residue", front) * coefficient if coefficient else Certified(0)
