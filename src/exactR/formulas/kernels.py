"""The functions on balls that are not just one call of Arb's."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence

from flint import acb, acb_series, arb, arb_series, ctx

from ..number import Cost, around, checkpoint, endpoints, require, to_mpq, working_precision
from ..number.costs import multiply_seconds
from ..special.complex_series import is_pole, lauricella_of_balls
from ..special.incomplete_beta import beta_quantile, incomplete_beta_of_balls, is_moderate

NAN = acb(arb("nan"), arb("nan"))
_MOST_TERMS = 100_000  # tuned: more would reach larger arguments, and fail more slowly
_HIGHEST_DEGREE = 2**31 - 2  # Arb's interface takes no more terms
_TAIL_WIDTH = 1.0  # tuned: it leaves out Poisson weights of exp(-bits); less would widen the ball
_LARGE_SHAPE, _HUGE_SHAPE = 64, 10**7  # tuned: between these our series beats Arb
_LARGE_FOR_BESSEL = 16  # tuned: below it K's asymptotic series has too few bits for a second call
_WIDE_BITS = 12  # tuned: on a ball with fewer, Arb's Gamma functions are poor

_Function = Callable[..., acb]
_Start = Callable[[acb], tuple[acb, acb]]


def disc(radius: arb, is_real: bool = False) -> acb:
    """Return a ball around every number, or every real one, that is no larger than `radius`."""
    return acb(around(radius), 0 if is_real else around(radius))


def power(x: acb, y: acb) -> acb:
    """Return the principal power, also on a ball that holds zero."""
    if y.imag.is_zero() and not y.real.is_integer() and x.contains(0) and y.real > 0:
        return disc(x.abs_upper() ** y.real, is_real=x.imag.is_zero() and x.real >= 0)
    return x**y


def asin(x: acb) -> acb:
    """Return the inverse sine. Below -1 Arb's formula cancels, which ruins a wide ball."""
    return -(-x).asin() if x.real < -1 else x.asin()


def acos(x: acb) -> acb:
    """Return the inverse cosine, likewise."""
    return acb.pi() - (-x).acos() if x.real < -1 else x.acos()


def floor(x: acb) -> acb:
    """Return the floor of a real ball."""
    return acb(x.real.floor()) if x.imag.is_zero() else NAN


def where(switch: acb, above: acb, below: acb, tie: acb) -> acb:
    """Choose by the sign of a real ball. What is not chosen may be undefined."""
    if not switch.imag.is_zero() or not switch.is_finite():
        return NAN
    sign = switch.real
    if sign > 0 or sign < 0 or sign.is_zero():
        return above if sign > 0 else below if sign < 0 else tie
    return above.union(below).union(tie)


def zeta(s: acb, a: acb) -> acb:
    """Return Hurwitz's zeta function."""
    return s.zeta() if a == 1 else s.zeta(a)


def zeta_rest(s: acb_series) -> acb_series:
    """Return ζ(s) - 1/(s - 1) - γ, which is entire, and zero at 1."""
    rest = s.zeta(deflate=True) - arb.const_euler()
    return acb_series([0, *rest.coeffs()[1:]]) if s[0] == 1 else rest


def loggamma(x: acb) -> acb:
    """Return the logarithm of Gamma, also on a wide ball."""
    return narrower(x.lgamma(), _stirling(x, 0)) if _is_wide_and_right(x) else x.lgamma()


def loggamma_series(x: acb_series) -> acb_series:
    """Return the same of a series."""
    if not _is_wide_and_right(centre := x[0]):
        return x.lgamma()
    own: acb_series | list[acb]
    if centre.imag.is_zero():  # Lemma 7.10: each coefficient but the first is monotone
        ends = [arb_series([end, 1]).lgamma() for end in endpoints(centre.real)]
        own = [centre.lgamma(), *(acb(ends[0][k].union(ends[1][k])) for k in range(1, ctx.cap))]
    else:
        own = acb_series([centre, 1]).lgamma()
    terms = [narrower(own[k], _stirling(centre, k)) for k in range(ctx.cap)]
    step = acb_series([0, *x.coeffs()[1:]])
    return acb_series(terms)(step) if len(step) else acb_series(terms[:1])


def gamma_series(x: acb_series, sign: int) -> acb_series:
    """Return Gamma of a series, or its reciprocal for the sign -1."""
    if _is_wide_and_right(x[0]):
        return (sign * loggamma_series(x)).exp()
    return x.gamma() if sign > 0 else x.rgamma()


def _is_wide_and_right(x: acb) -> bool:
    return bool(x.real > 0 and x.rel_accuracy_bits() < _WIDE_BITS)


def _stirling(x: acb, k: int) -> acb:
    """Return the k-th Taylor coefficient of the logarithm of Gamma, in the right half-plane."""
    r = x.real.lower()
    # Lemma 7.10: that of Binet's function is at most r^(-k - 1) / 12.
    value, size = acb(0), r ** (-k - 1) / 12
    if k == 0:
        value = (x - 0.5) * x.log() - x + (2 * arb.pi()).log() / 2
    elif k == 1:
        value = x.log() - 1 / (2 * x)
    else:
        size += r ** (1 - k) / (k * (k - 1)) + r**-k / (2 * k)
    return value + disc(size, is_real=x.imag.is_zero())


def narrower(first: acb, second: acb) -> acb:
    """Return the better of two balls around one value."""
    is_better = second.is_finite() and (not first.is_finite() or second.rad() < first.rad())
    return second if is_better else first


def betainc(a: acb, b: acb, x: acb) -> acb:
    """Return the regularised incomplete Beta function, which has no value on its cuts."""
    if meets_cut(a) or meets_cut(b):
        return NAN
    if any(map(meets_cut, cuts := (x, 1 - x))):
        is_outside = any(cut.imag.is_zero() and cut.real < 0 for cut in cuts)
        return NAN if is_outside else x.beta_lower(a, b, regularized=1)
    return incomplete_beta_of_balls(a, b, x)


def incomplete_gamma(a: acb, x: acb, is_upper: bool) -> acb:
    """Return one of the two functions, also where Arb is slow or poor: for x near a large a."""
    own = x.gamma_upper if is_upper else x.gamma_lower
    accuracy = min(a.rel_accuracy_bits(), x.rel_accuracy_bits(), ctx.prec)
    if 2 * accuracy <= _WIDE_BITS or meets_cut(x):
        return own(a)
    if not is_upper and a.real > _LARGE_SHAPE:
        if x.real > a.real + 8 * a.real.sqrt():
            return a.gamma() - incomplete_gamma(a, x, is_upper=True)
        return _lower_gamma(a, x)
    if 2 * (value := own(a)).rel_accuracy_bits() >= accuracy:
        return value
    if not a.real > 0:
        return narrower(value, (-x).exp() * hyperu(1 - a, 1 - a, x)) if is_upper else value
    lower = _lower_gamma(a, x)
    return narrower(value, a.gamma() - lower if is_upper else lower)


def _lower_gamma(a: acb, x: acb) -> acb:
    is_long = a.real > _HUGE_SHAPE and abs(x) > 0.99 * a.real
    series = NAN if is_long else _rising_series(a, x)
    if not series.is_finite():
        series = x.hypgeom_1f1(1, a + 1) / a  # for real arguments Arb integrates it
    return (a * x.log() - x).exp() * series


def _rising_series(a: acb, x: acb) -> acb:
    """Return the sum of x^k / (a (a + 1) ... (a + k)), for Re a > 0. Arb's tail is too wide."""
    total, term, size = acb(0), 1 / a, x.abs_upper()
    for k in range(1, _MOST_TERMS if size < a.real + _MOST_TERMS else 0):
        if k % 16 == 0 and (ratio := size / (a.real + k)) < 1:
            checkpoint("an incomplete Gamma function")
            rest = around(abs(term) / (1 - ratio))  # Lemma 6.4: a geometric series lies above
            if rest.rad() <= total.rad():
                return total + acb(rest, rest)
        total += term
        term *= x / (a + k)
    return NAN


def noncentral_gamma(a: acb, m: acb, x: acb) -> acb:
    """Return the mean of P(a + J, x) for J ~ Poisson(m), for real arguments."""

    def start(s: acb) -> tuple[acb, acb]:
        step = (s * x.log() - x - (s + 1).lgamma()).exp()
        return incomplete_gamma(s, x, is_upper=False) * s.rgamma(), step

    return _poisson_mixture(a, m, x, start, lambda s: s / x, is_concave=True)


def noncentral_beta(a: acb, b: acb, m: acb, x: acb) -> acb:
    """Return the same of I_x(a + J, b)."""

    def start(s: acb) -> tuple[acb, acb]:
        front = (s + b).lgamma() - (s + 1).lgamma() - b.lgamma()
        return betainc(s, b, x), (front + s * x.log() + b * (-x).log1p()).exp()

    if not b.imag.is_zero():
        return NAN
    return _poisson_mixture(a, m, x, start, lambda s: s / (x * (s + b - 1)), b.real >= 1)


def _poisson_mixture(
    a: acb, m: acb, x: acb, start: _Start, ratio: Callable[[acb], acb], is_concave: bool
) -> acb:
    """Sum from above the largest term downward, where the recurrence is stable.

    See Benton and Krishnamoorthy (2003). It is 4 to 40 times as quick as the density's integral.
    `start(s)` is the distribution function F(s) and its step F(s) - F(s + 1). `ratio(s)` is the
    step at s - 1 over that at s. `is_concave` tells that it rises with s.
    """
    is_real = all(arg.imag.is_zero() for arg in (a, m, x))
    if not (is_real and a.real > 0 and x.real >= 0 and 0 <= m.real < _HIGHEST_DEGREE**2):
        return NAN
    if x.is_zero() or m.is_zero():
        return x if x.is_zero() else start(a)[0]
    peak = int(float(m.real.upper()))
    if is_concave:  # in the lower tail the terms peak before the weights do
        peak = bisect(range(peak), False, key=lambda j: (j + 1) * ratio(a + j + 1).real > m.real)
    width = int(_TAIL_WIDTH * (math.sqrt(2 * peak * ctx.prec) + ctx.prec)) + 1
    require(Cost(20 * width * multiply_seconds(ctx.prec)), "a noncentral distribution")
    top = peak + width
    with working_precision(ctx.prec + 2 * top.bit_length()):  # the logarithms cancel
        weight = (top * m.log() - m - acb(top + 1).lgamma()).exp()
        share, step = start(a + top)
    # Lemma 6.6: the terms fall geometrically on both sides.
    fall = m / (top + 1) * (1 - step / share if is_concave else 1)
    total = _geometric_rest(weight * share, fall)
    for j in range(top, -1, -1):
        term = weight * share
        total += term
        step *= ratio(a + j)
        if j % 32 == 0 and j > 0:
            checkpoint("a noncentral distribution")
            if is_concave:
                below = _geometric_rest(term, j / m * (1 + step / share))
            else:
                below = _geometric_rest(weight, j / m)
            if not total.is_finite() or (below.is_finite() and below.rad() <= total.rad()):
                return total + below
        weight, share = weight * j / m, share + step
    return total


def _geometric_rest(term: acb, ratio: acb) -> acb:
    """Bound the terms that follow one, if each is at most `ratio` times the one before."""
    return disc(abs(term * ratio) / (1 - abs(ratio)), is_real=True) if abs(ratio) < 1 else NAN


def expint(n: acb, x: acb) -> acb:
    """Return the exponential integral, also where Arb fails on an n that is near an integer."""
    value = x.expint(n)
    return value if value.is_finite() or n.is_exact() else (-x).exp() * hyperu(acb(1), 2 - n, x)


def bessely(v: acb, x: acb) -> acb:
    """Return Weber's function. For the orders -1/2, -3/2, ... it is ±J, and so 0 at 0."""
    return x if x.is_zero() and is_pole(v + 0.5) else x.bessel_y(v)


def besseli(v: acb, x: acb) -> acb:
    """Return the modified Bessel function, also where Arb's asymptotic series fails: v^2 > x."""
    value = x.bessel_i(v)
    accuracy = min(v.rel_accuracy_bits(), x.rel_accuracy_bits(), ctx.prec)
    if 2 * value.rel_accuracy_bits() >= accuracy or not (v.real > 0 and abs(x) < _MOST_TERMS):
        return value
    series = (x * x / 4).hypgeom([], [v + 1], n=int(float(x.abs_upper())) + ctx.prec)
    return narrower(value, series * (x / 2) ** v * (v + 1).rgamma())


def besselk(v: acb, x: acb) -> acb:
    """Return Macdonald's function, also where Arb fails on an order that is near zero."""
    value = x.bessel_k(v)
    if _LARGE_FOR_BESSEL < x.real < ctx.prec and 2 * value.rel_accuracy_bits() < ctx.prec:
        # The power series has cancelled. With fewer bits Arb takes the asymptotic one.
        with working_precision(min(2 * int(float(x.real)) - 1, ctx.prec)):
            value = narrower(value, x.bessel_k(v))
    if value.is_finite() or v.is_exact() or meets_cut(x):
        return value
    return acb.pi() * (x.bessel_i(-v) - x.bessel_i(v)) / (2 * v.sin_pi())


def hyperu(a: acb, b: acb, x: acb) -> acb:
    """Return Tricomi's function, also where Arb fails on a b that is near an integer."""
    if x.contains(0) and not (is_pole(a) or b.real < 1):
        return NAN  # Arb may take a negative power of 0 for 0
    if x.is_zero() and is_pole(a):
        return acb(-1) ** a * rising(b, -a)  # DLMF 13.2.7
    if x.is_zero():
        return (1 - b).gamma() * (a - b + 1).rgamma()  # DLMF 13.2(iii)
    if (value := x.hypgeom_u(a, b)).is_finite() or x.contains(0):
        return value
    first = x.hypgeom_1f1(a, b, regularized=True) * (a - b + 1).rgamma()
    second = x ** (1 - b) * x.hypgeom_1f1(a - b + 1, 2 - b, regularized=True) * a.rgamma()
    return acb.pi() * (first - second) / b.sin_pi()


def hypergeometric(upper: Sequence[acb], lower: Sequence[acb], x: acb, **hints: bool) -> acb:
    """Return pFq. A series that ends is summed to its end. `hints` are those of Arb's 2F1."""
    ends = (-a.real for a in upper if is_pole(a) and a.real > -_HIGHEST_DEGREE)
    degree = min((int(float(end)) for end in ends), default=None)
    if any(meets_cut(b) and b.contains_integer() for b in lower):
        # Arb would apply Kummer's or Pfaff's transformation, which fail at a pole of Gamma(b).
        return NAN if degree is None else _polynomial(upper, lower, x, degree)
    if len(lower) == 1:
        method: _Function = x.hypgeom_1f1 if len(upper) == 1 else x.hypgeom_2f1
        return method(*upper, *lower, **hints)
    if degree is not None and len(upper) > len(lower) and not abs(x) < 0.5:
        return x.hypgeom([*upper], [*lower], n=degree + 1)  # by itself Arb would stop too soon
    return x.hypgeom([*upper], [*lower])


def _polynomial(upper: Sequence[acb], lower: Sequence[acb], x: acb, degree: int) -> acb:
    if any(b.real > -degree and is_pole(b) for b in lower):
        return NAN
    total = term = acb(1)
    for k in range(degree):
        checkpoint("a hypergeometric polynomial")
        term *= x * math.prod(a + k for a in upper) / ((k + 1) * math.prod(b + k for b in lower))
        total += term
    return total


def appell_f1(a: acb, b1: acb, b2: acb, c: acb, x: acb, y: acb, gap: int | None = None) -> acb:
    """Return Appell's F1. `gap` is c - a, if that is known to be an integer."""
    return lauricella_of_balls(a, (b1, b2), c, (x, y), c - a if gap is None else acb(gap))


def rising(x: acb, n: acb) -> acb:
    """Return the rising factorial. For an integer n it is a rational function of x."""
    value = x.rising(n)
    if value.is_finite() or not (n.imag.is_zero() and n.real.is_integer()):
        return value
    return acb(-1) ** n * (1 - x - n).rising(n)  # by reflection, away from the poles of Gamma


def elliprj(x: acb, y: acb, z: acb, p: acb) -> acb:
    """Return R_J, but not for p < 0, where Arb does not take the principal value."""
    return NAN if meets_cut(p) else acb.elliptic_rj(x, y, z, p)


def erfcinv(x: acb) -> acb:
    """Return the inverse of erfc, continued from the real line."""
    if x.imag.is_zero():
        return acb(x.real.erfcinv())
    guess = x.real.mid().erfcinv()
    steepest = -2 / arb.pi().sqrt()
    return krawczyk(lambda y, x: y.erfc() - x, lambda y, _: steepest * (-y * y).exp(), guess, x)


def betaincinv(a: acb, b: acb, p: acb) -> acb:
    """Return the inverse of the regularised incomplete Beta function, likewise."""
    if p.is_zero() or p == 1:
        return p if all(q.imag.is_zero() and q.real > 0 for q in (a, b)) else NAN
    if not all(q.real > 0 and is_moderate(q) for q in (a, b, p, 1 - p)):
        return NAN

    def density(y: acb, a: acb, b: acb, _: acb) -> acb:
        if meets_cut(y) or meets_cut(1 - y):
            return NAN
        log_beta = a.lgamma() + b.lgamma() - (a + b).lgamma()
        return ((a - 1) * y.log() + (b - 1) * (-y).log1p() - log_beta).exp()

    def from_below(a: acb, b: acb, p: acb) -> acb:
        first, second, level = (to_mpq(q.real.mid()) for q in (a, b, p))
        guess = beta_quantile(first, second, level, 30 + int(first + second).bit_length())
        return krawczyk(lambda y, a, b, p: betainc(a, b, y) - p, density, guess, a, b, p)

    # Near 1 a root is known only by its distance from 1.
    is_near_one = betainc(a.mid(), b.mid(), acb(255 / 256)).real.mid() < p.real.mid()
    return 1 - from_below(b, a, 1 - p) if is_near_one else from_below(a, b, p)


def krawczyk(residual: _Function, slope: _Function, guess: arb, *args: acb) -> acb:
    """Solve residual(y, *args) = 0 near a guess, by Krawczyk's (1969) interval Newton method.

    `slope` is the derivative in y. Both must be real for real arguments. NaN means no proof.
    """

    def image(box: acb, at: list[acb]) -> tuple[acb, acb]:
        centre = box.mid()
        scale = slope(centre, *(arg.mid() for arg in at)).mid()
        contraction = 1 - slope(box, *at) / scale
        return centre - residual(centre, *at) / scale + contraction * (box - centre), contraction

    hulls = [arg.union(arg.conjugate()) for arg in args]
    box = acb(guess.mid())
    box += disc(2 * abs(image(box, hulls)[0] - box) + abs(box) * arb((1, -ctx.prec // 2)))
    # Lemma 6.2: a contraction that maps the box into itself has one fixed point there.
    inner, contraction = image(box, hulls)
    if not (inner.is_finite() and box.contains(inner) and abs(contraction) < 1):
        return NAN
    while (smaller := image(inner, list(args))[0]).rad() < inner.rad() / 2:
        if not box.contains(smaller):
            break
        checkpoint("an inverse function")
        inner = smaller
    return acb(inner.real) if all(arg.imag.is_zero() for arg in args) else inner


def is_off_real_domain(cut: acb) -> bool:
    """Tell whether a cut that does not move may be negative or complex. It may be just zero."""
    return meets_cut(cut) and not cut.is_zero()


def meets_cut(x: acb) -> bool:
    """Tell whether a ball may hold a point of (-∞, 0]."""
    return not x.is_finite() or (not x.real > 0 and x.imag.contains(0))
