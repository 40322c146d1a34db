"""The terms of Laplace's expansion from Taylor polynomials, by Gaussian moments (Lemma 17.1).

The coefficients may be balls, rationals or the members of any other field. For so many terms, h is
needed to twice that degree, and the other polynomials to two less.
"""

import math
from typing import Any

from ..number import Cost, checkpoint
from ..number.costs import multiply_seconds, number_bytes
from ..number.resources import size_as_float
from ..ranges.polynomials import Polynomial, unit

_Packed = dict[int, Any]  # a polynomial whose exponents are the digits of the keys


def plain_terms(count: int, h: Polynomial, g: Polynomial) -> list[Any]:
    """Return b_0, b_1, ... for the integrand g e^(mh)."""
    return [term[0] for term in _tilted_terms(count, h, g, {})]


def normalised_terms(zeros: int, count: int, h: Polynomial, g: Polynomial) -> list[Any]:
    """Return those over the first that is not 0, which comes after so many `zeros`."""
    terms = plain_terms(count, h, g)
    return [term / terms[zeros] for term in terms]


def error_series(count: int, h: Polynomial, g: Polynomial, w: Polynomial) -> list[Any]:
    """Return the series in 1/m of the mean of e^w, over Tierney and Kadane's approximation."""
    terms = _tilted_terms(count, h, g, w)
    first = terms[0][0]
    slopes: list[_Packed] = [{}]  # n L_n, where ln Σ b_n / m^n = Σ L_n / m^n
    for n in range(1, count):
        known = _product_term([*slopes, {}], terms, n)
        slopes.append({a: (n * b - known.get(a, 0)) / first for a, b in terms[n].items()})
    # Lemma 17.6: the approximation has the powers s^n and s^(n+1) of L_n, and s^0 cancels.
    errors = [{0: sum(slope[a] for a in range(1, n))} for n, slope in enumerate(slopes)]
    return [term[0] for term in _exponential(errors, first**0, 1)]


def decoupled(h: Polynomial, *others: Polynomial) -> tuple[list[Any], list[Polynomial]]:
    """Complete the squares in h, by shears. Return each variance, and all the polynomials.

    Afterwards the terms of degree 2 in h are -Σ y_i² / (2 variance_i).
    """
    polynomials, count = [h, *others], len(next(iter(h)))
    variances = []
    for i in range(count):
        square = polynomials[0][unit(count, i, i)]
        variances.append(-(square**-1) / 2)
        for j in range(i + 1, count):
            checkpoint("the coefficients")
            slope = polynomials[0][unit(count, i, j)] * variances[i]
            polynomials = [_sheared(polynomial, i, j, slope) for polynomial in polynomials]
    return variances, polynomials


def terms_cost(variables: int, count: int, bits: int) -> Cost:
    """Estimate the work for so many terms."""

    def monomials(degree: int) -> float:
        return size_as_float(math.comb(degree + variables - 1, degree))

    last = 2 * count - 2
    sizes = [1.0] + [sum(map(monomials, range(n + 2, 3 * n + 1, 2))) for n in range(1, last + 1)]
    factors = [monomials(k + 2) + monomials(k) for k in range(last + 1)]
    products = sum(size * sum(factors[1 : last - n + 1]) for n, size in enumerate(sizes))
    products += sum(factors) * variables * (variables + last) * (last + 2) / 2
    return Cost(products * 3 * multiply_seconds(bits), sum(sizes) * 2 * number_bytes(bits))


def _tilted_terms(count: int, h: Polynomial, g: Polynomial, w: Polynomial) -> list[_Packed]:
    """Return each b_n for g exp(m h + s (w - w(0))), as a polynomial in s, cut short."""
    variances, (h, g, w) = decoupled(h, g, w)
    last, base = 2 * count - 2, 6 * count
    s = base ** len(variances)  # its exponent is the highest digit
    one = variances[0] ** 0
    zero = one - one

    def part(polynomial: Polynomial, degree: int, times: int = 1, shift: int = 0) -> _Packed:
        return {
            shift + sum(power * base**axis for axis, power in enumerate(powers)): value * times
            for powers, value in polynomial.items()
            if sum(powers) == degree and value not in (zero,)  # for balls, != means certainly
        }

    degrees = range(last + 1)
    exponential = _exponential([part(h, k + 2, k) for k in degrees], one, s)
    weight = _exponential([part(w, k, k, s) for k in degrees], one, s * (count - 1))
    plain = [part(g, k) for k in degrees]
    amplitude = [_product_term(plain, weight, k) for k in degrees]

    # Lemma 17.1: b_j = E Σ g_i E_(2j-i), and E y^k = (k - 1)!! variance^(k/2) for even k.
    moments = [[one, zero] for _ in variances]
    for row, variance in zip(moments, variances, strict=True):
        row.extend(row[-2] * variance * (k - 1) for k in range(2, base))
    terms = [dict.fromkeys(range(count), zero) for _ in range(count)]
    for j, term in enumerate(terms):
        for key, value in _product_term(amplitude, exponential, 2 * j).items():
            term[key // s] += _mean(key, value, base, moments)
    return terms


def _exponential(slopes: list[_Packed], one: Any, stop: int) -> list[_Packed]:
    """Return each E_n of exp(Σ ε^k ψ_k) = Σ ε^n E_n, given each k ψ_k, with keys below `stop`."""
    terms = [{0: one}]
    for n in range(1, len(slopes)):
        # Lemma 17.1: n E_n = Σ k ψ_k E_(n-k).
        total = _product_term(slopes, [*terms, {}], n)
        terms.append({key: value / n for key, value in total.items() if key < stop})
    return terms


def _product_term(left: list[_Packed], right: list[_Packed], n: int) -> _Packed:
    """Return the n-th coefficient of the product of two series."""
    total: _Packed = {}
    for k in range(n + 1):
        for shift, factor in left[k].items():
            checkpoint("the coefficients", n / len(left))
            for key, value in right[n - k].items():
                total[shift + key] = factor * value + total.get(shift + key, 0)
    return total


def _mean(key: int, value: Any, base: int, moments: list[list[Any]]) -> Any:
    for row in moments:
        key, power = divmod(key, base)
        if power % 2:
            return row[1]
        value = value * row[power]
    return value


def _sheared(polynomial: Polynomial, target: int, source: int, slope: Any) -> Polynomial:
    """Return the polynomial with x_target + slope x_source in place of x_target."""
    result = dict(polynomial)
    for powers, value in polynomial.items():
        moved, count = list(powers), powers[target]
        for k in range(1, count + 1):
            moved[target] -= 1
            moved[source] += 1
            value = value * slope
            result[tuple(moved)] = result[tuple(moved)] + value * math.comb(count, k)
    return result
