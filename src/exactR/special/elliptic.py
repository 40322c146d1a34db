"""Carlson's symmetric elliptic integrals, by the duplication algorithm (Carlson 1995) in Arb."""

from functools import partial

from flint import acb, arb
from gmpy2 import mpq

from ..number import Account, Certified, Cost, InputError, certify, require, to_arb
from ..number.costs import product_seconds
from ..number.inputs import non_negative, positive, rational
from . import slopes
from .arguments import Argument, special_function

_ACCOUNT = Account("duplication", "Arb's bound on the series that ends Carlson's algorithm")
_FAR = 1024  # tuned: a p this many times z is moved


@special_function(slopes.elliptic)
def elliprf(x: Argument, y: Argument, z: Argument) -> Certified:
    """Return R_F = ½ ∫₀^∞ dt / √((t + x)(t + y)(t + z)).

    Parameters
    ----------
    x, y, z
        Not negative. One of them may be zero.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range, where the integral diverges or is complex.

    References
    ----------
    Carlson (1995).

    Examples
    --------
    >>> (2 * elliprf(0, 1, 1)).digits(15)  # π
    '3.14159265358979'
    """
    points = _arguments(x, y, z)
    if points[0] == points[2]:
        return 1 / Certified(points[0]).sqrt()
    return certify("elliprf", _ACCOUNT, ball=partial(_by_arb, "f", points))


@special_function(slopes.elliptic)
def elliprd(x: Argument, y: Argument, z: Argument) -> Certified:
    """Return R_D(x, y, z) = R_J(x, y, z, z).

    Parameters
    ----------
    x, y, z
        Not negative. One of x and y may be zero.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range, where the integral diverges or is complex.

    References
    ----------
    Carlson (1995).

    Examples
    --------
    >>> elliprd(4, 4, 4).fraction()
    Fraction(1, 8)
    """
    return _third_kind_value("elliprd", _arguments(x, y, z), positive(z, "z"))


@special_function(slopes.elliprj)
def elliprj(x: Argument, y: Argument, z: Argument, p: Argument) -> Certified:
    """Return R_J = (3/2) ∫₀^∞ dt / ((t + p) √((t + x)(t + y)(t + z))).

    Parameters
    ----------
    x, y, z
        Not negative. One of them may be zero.
    p
        Not zero. For p < 0 the integral is Cauchy's principal value.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range, where the integral diverges or is complex.

    References
    ----------
    Carlson (1995).

    Examples
    --------
    >>> elliprj(2, 3, 4, "-1/2").digits(14)
    '0.24723819703052'
    """
    points, pole = _arguments(x, y, z), rational(p, "p")
    if pole == 0:
        raise InputError("p must not be zero: the integral diverges there")
    return _third_kind_value("elliprj", points, pole)


@special_function(slopes.elliprc)
def elliprc(x: Argument, y: Argument) -> Certified:
    """Return R_C(x, y) = ½ ∫₀^∞ dt / ((t + y) √(t + x)).

    Parameters
    ----------
    x
        Not negative.
    y
        Not zero. For y < 0 the integral is Cauchy's principal value.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range, where the integral diverges or is complex.

    References
    ----------
    Carlson (1995).

    Examples
    --------
    >>> elliprc("1/4", -2).digits(14)  # ln(2) / 3
    '0.23104906018665'
    """
    first, second = non_negative(x, "x"), rational(y, "y")
    if second == 0:
        raise InputError("y must not be zero: the integral diverges there")
    if second > 0:
        return elliprf(first, second, second)
    if first == 0:
        return Certified(0)
    # Lemma 5.9: R_C(x, y) = √(x / (x - y)) R_C(x - y, -y), for y < 0.
    return Certified(first / (first - second)).sqrt() * elliprf(first - second, -second, -second)


@special_function(slopes.elliptic)
def elliprg(x: Argument, y: Argument, z: Argument) -> Certified:
    """Return R_G, the mean of √(x u² + y v² + z w²) over the unit sphere.

    Parameters
    ----------
    x, y, z
        Not negative.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is negative.

    References
    ----------
    Carlson (1995).

    Examples
    --------
    >>> (8 * elliprg(0, 1, 4)).digits(15)  # the perimeter of the ellipse with half-axes 1 and 2
    '9.68844822054768'
    """
    low, middle, high = sorted([non_negative(x, "x"), non_negative(y, "y"), non_negative(z, "z")])
    if low == high or middle == 0:
        return Certified(high).sqrt() / (1 if low else 2)
    # Lemma 5.9: with the middle argument last, no term of Arb's formula is negative.
    return certify("elliprg", _ACCOUNT, ball=partial(_by_arb, "g", (low, high, middle)))


def _arguments(x: object, y: object, z: object) -> tuple[mpq, mpq, mpq]:
    points = sorted([non_negative(x, "x"), non_negative(y, "y"), non_negative(z, "z")])
    if points[1] == 0:
        raise InputError("at most one of x, y and z may be zero: with two the integral diverges")
    return points[0], points[1], points[2]


def _third_kind_value(name: str, points: tuple[mpq, mpq, mpq], p: mpq) -> Certified:
    if points[0] == points[2] == p:
        return 1 / Certified(p**3).sqrt()
    return certify(name, _ACCOUNT, ball=partial(_third_kind, *points, p))


def _by_arb(kind: str, points: tuple[mpq, ...], bits: int) -> arb:
    """Enclose R_F, R_G or R_J, by the letter in lower case, where no argument is negative."""
    require(Cost(bits * product_seconds(bits)), "the elliptic integral", "Ask for fewer digits")
    value: acb = getattr(acb, f"elliptic_r{kind}")(*(acb(to_arb(q)) for q in points))
    return value.real


def _third_kind(x: mpq, y: mpq, z: mpq, p: mpq, bits: int) -> arb:
    """Enclose R_J for x <= y <= z; a negative or far p is first moved in among them."""
    if 0 < p <= _FAR * z:
        return _by_arb("j", (x, y, z, p), bits)
    first = _by_arb("f", (x, y, z), bits)
    # Lemma 5.9 gives both changes of parameter.
    if p > 0:  # duplication would take a step for each factor of 4 in p / z
        q = x + (y - x) * (z - x) / (p - x)
        elementary = to_arb(x).sqrt() * _by_arb("f", (y * z, p * q, p * q), bits)
        moved = to_arb(x - q) * _third_kind(x, y, z, q, bits)
        return (moved + 3 * (first - elementary)) / to_arb(p - x)
    q = y + (z - y) * (y - x) / (y - p)
    s = x * z - p * q
    elementary = to_arb(x * y * z / s).sqrt() * _by_arb("f", (s, -p * q, -p * q), bits)
    moved = to_arb(q - y) * _third_kind(x, y, z, q, bits)
    return (moved - 3 * (first - elementary)) / to_arb(y - p)
