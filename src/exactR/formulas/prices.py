"""What one call into Arb costs, from its arguments and the working precision.

Arb cannot be interrupted, and aborts the process when memory runs out. Each model here counts the
terms of the algorithm that Arb picks (Johansson 2017).
All constants are tuned, on FLINT 3.6, to be right within a factor of 5: too low lets a call outrun
the budget, and too high refuses one that would fit. benchmarks/bench_prices.py checks them.
"""

import math
from collections.abc import Callable, Sequence

from flint import acb, ctx

from ..number import Cost
from ..number.costs import product_seconds
from ..number.resources import total_cost

Price = Callable[..., Cost]

_UNPRICED = Cost(math.inf)
_MOST_TERMS_PER_BIT = 10  # Arb gives up there
_LONGEST_WORD = 2.0**60  # Arb aborts where it converts a larger order to a machine integer


def products(count: float) -> Price:
    """Return the price of a function that takes this many multiplications at any argument."""
    return lambda *_: _products(count)


elementary = products(200)


def gamma(x: acb, *_: acb) -> Cost:
    """Price Stirling's series, or binary splitting at a short binary fraction."""
    if _is_short(x) and x.imag.is_zero() and _size(x) < ctx.prec:
        return _products(1200)
    return _stirling(3 * ctx.prec**0.72 * (1 if x.imag.is_zero() else 2))


def digamma(x: acb) -> Cost:
    """Price Stirling's series, or a harmonic number."""
    return _products(1400) if _is_integer(x) and _size(x) < ctx.prec else _stirling(1.3 * ctx.prec)


def rising(x: acb, n: acb) -> Cost:
    """Price a product, or two Gamma functions."""
    if _is_integer(n) and _size(n) < ctx.prec:
        return _sum(_size(n), [], x)
    return total_cost([gamma(x), gamma(x + n)])


def confluent(factor: float) -> Price:
    """Return the price of a function that takes the work of `factor` entire series."""

    def price(*args: acb) -> Cost:
        *parameters, x = args
        # Past the precision, the asymptotic series takes over.
        peak = sum(map(_size, parameters)) + min(_size(x), ctx.prec)
        terms = peak + ctx.prec / max(math.log2(ctx.prec / (peak + 1) + 1) - 2, 1)
        terms = min(terms, _MOST_TERMS_PER_BIT * ctx.prec)
        if (fall := abs(_fall(x)) - 2 * math.log2(sum(map(_size, parameters)) + 2)) > 16:
            terms = min(terms, ctx.prec / fall)  # x is tiny, or huge
        series = _sum(factor * terms, parameters, x)
        return total_cost([series, *(gamma(2 * q) for q in parameters[-1:]), elementary()])

    return price


def gauss(*args: acb) -> Cost:
    """Price a series with radius 1, and the connection formulas that continue it."""
    *parameters, x = args
    peak, length = sum(map(_size, parameters)), _length(parameters)
    is_summed = len(parameters) > 3 and _size(x) >= 0.5  # kernels.hypergeometric asks for that
    if length < (math.inf if is_summed else ctx.prec):
        return _sum(length, parameters, x)
    most = _MOST_TERMS_PER_BIT * ctx.prec
    if _size(x) < 0.75:
        return _sum(min(peak + ctx.prec / _fall(x), most), parameters, x)
    return _stirling(4 * min(peak + ctx.prec, most))


def zeta(s: acb, a: acb | None = None) -> Cost:
    """Price the formula of Euler and Maclaurin, or that of Riemann and Siegel."""
    bits, height = ctx.prec, _size(acb(s.imag))
    is_riemann = a is None or a == 1
    if a is not None and is_riemann and _is_integer(s):
        return total_cost([_products(300), gamma(s)])
    terms = bits / 4 + height / 4
    if a is None or not is_riemann:  # there is no reflection formula
        terms += sum(_size(acb(q.real)) for q in (s, a) if q is not None and not q.real > 0)
    if height < 1024:
        terms = min(terms, 100 * bits)
    elif a == 1 and height > 24 * bits**1.5 and _size(acb(s.real)) < 10 + bits / 10:
        terms = math.sqrt(height / (2 * math.pi)) + bits**2 / 50
    power = 5 if _is_integer(s) else 10 if is_riemann else 40
    each = power * product_seconds(bits) + (1e-6 if is_riemann else 2e-6)
    power_sum = Cost(terms * each, terms * (64 + bits / 8) if is_riemann else 0)
    return total_cost([power_sum, _stirling(min(terms, bits) * 2)])


def polylog(s: acb, x: acb) -> Cost:
    """Price the defining series, or Jonquière's formula by two zeta functions."""
    if s == 2:
        return _products(2500)
    if _size(s) > _LONGEST_WORD:
        return _UNPRICED
    if _size(x) >= 0.5:
        return total_cost([zeta(1 - s, acb(0.5, 1))] * 8)
    growth = 0 if s.real > 0 else 20 * _size(s)
    terms = min((ctx.prec + growth) / _fall(x), 100 * ctx.prec)
    return _products(terms * (2 + 2 * math.log2(_size(s) + 1) if _is_integer(s) else 100))


def duplication(*_: acb) -> Cost:
    """Price Carlson's algorithm for the first and second kinds."""
    return _products(30 * math.sqrt(ctx.prec))


def third_kind(*args: acb) -> Cost:
    """Price R_J, which Arb integrates numerically outside the right half-plane."""
    is_plain = all(arg.real >= 0 for arg in args) or all(arg.imag.is_zero() for arg in args)
    return _products(2 * ctx.prec) if is_plain else total_cost([quadrature()] * 10)


def quadrature(*_: acb) -> Cost:
    """Price Arb's numerical integration."""
    return Cost(2 * (ctx.prec / 2000) ** 2.7, ctx.prec**2 / 4)


def _sum(terms: float, parameters: Sequence[acb], x: acb) -> Cost:
    """Price a hypergeometric sum: term by term, or by rectangular or binary splitting."""
    if not all(map(_is_short, parameters)):
        return _products((len(parameters) + 1) * terms)
    if not _is_short(x):
        return Cost(terms * (3e-7 + 2e-10 * ctx.prec), math.sqrt(terms) * ctx.prec / 4)
    length = terms * math.log2(terms + 2) * (len(parameters) + 1)
    return Cost(terms * 5e-7 + 8 * product_seconds(length + ctx.prec), ctx.prec * 16)


def _length(parameters: Sequence[acb]) -> float:
    """Return the number of terms of a series with one more upper parameter than lower ones."""
    upper = parameters[: len(parameters) // 2 + 1]
    return min((_size(a) + 1 for a in upper if _is_integer(a) and a.real <= 0), default=math.inf)


def _products(count: float) -> Cost:
    return Cost(count * product_seconds(ctx.prec), 16.0 * ctx.prec)


def _stirling(count: float) -> Cost:
    """Price this many products, with a table of Bernoulli numbers."""
    return Cost(_products(count).seconds, ctx.prec**2 / 300)


def _size(x: acb) -> float:
    return min(float(x.abs_upper()), 1e150)


def _fall(x: acb) -> float:
    """Return the bits that a geometric series of this ratio gains with each term."""
    return -math.log2(max(_size(x), 1e-300))


def _is_integer(x: acb) -> bool:
    return bool(x.imag.is_zero() and x.real.is_integer())


def _is_short(x: acb) -> bool:
    return bool(x.is_exact() and x.bits() <= 64)
