"""The functions that Arb does not have on complex balls: two inverses, and Appell's F1."""

from collections.abc import Callable

from flint import acb, arb, ctx

from ..number import around, checkpoint, to_mpq
from ..special.incomplete_beta import beta_quantile
from .kernels import NAN, betainc, meets_cut

_MOST_TERMS_PER_BIT = 200  # tuned

# Takes y and the function's arguments; gives the equation's residual, or its slope in y.
_Equation = Callable[..., acb]


def erfcinv(x: acb) -> acb:
    """Return the inverse of erfc, continued from the real line."""
    if x.imag.is_zero():
        return acb(x.real.erfcinv())
    guess = x.real.mid().erfcinv()
    steepest = -2 / arb.pi().sqrt()
    return _root(lambda y, x: y.erfc() - x, lambda y, _: steepest * (-y * y).exp(), guess, x)


def betaincinv(a: acb, b: acb, p: acb) -> acb:
    """Return the inverse of the regularised incomplete Beta function, likewise."""
    if p.is_zero() or p == 1:
        return p if all(q.imag.is_zero() and q.real > 0 for q in (a, b)) else NAN
    if not all(q.real > 0 for q in (a, b, p, 1 - p)):
        return NAN

    def density(y: acb, a: acb, b: acb, _: acb) -> acb:
        if meets_cut(y) or meets_cut(1 - y):
            return NAN
        log_beta = a.lgamma() + b.lgamma() - (a + b).lgamma()
        return ((a - 1) * y.log() + (b - 1) * (-y).log1p() - log_beta).exp()

    guess = beta_quantile(to_mpq(a.real.mid()), to_mpq(b.real.mid()), to_mpq(p.real.mid()), 30)
    return _root(lambda y, a, b, p: betainc(a, b, y) - p, density, guess, a, b, p)


def _root(residual: _Equation, slope: _Equation, guess: arb, *args: acb) -> acb:
    """Return the solution near a guess that is real for real arguments, if one is proved."""

    def image(box: acb, at: list[acb]) -> tuple[acb, acb]:
        centre = box.mid()
        scale = slope(centre, *(arg.mid() for arg in at)).mid()
        contraction = 1 - slope(box, *at) / scale
        return centre - residual(centre, *at) / scale + contraction * (box - centre), contraction

    hulls = [arg.union(arg.conjugate()) for arg in args]
    box = acb(guess.mid())
    reach = around(2 * abs(image(box, hulls)[0] - box) + abs(box) * arb((1, -ctx.prec // 2)))
    box += acb(reach, reach)
    # Lemma 6.2: a contraction that maps the box into itself has one fixed point there.
    inner, contraction = image(box, hulls)
    if not (inner.is_finite() and box.contains(inner) and abs(contraction) < 1):
        return NAN
    while (narrower := image(inner, list(args))[0]).rad() < inner.rad() / 2:
        if not box.contains(narrower):
            break
        checkpoint("an inverse function")
        inner = narrower
    return acb(inner.real) if all(arg.imag.is_zero() for arg in args) else inner


def appell_f1(a: acb, b1: acb, b2: acb, c: acb, x: acb, y: acb) -> acb:
    """Return F1 where its series converges, or that of Pfaff's transformation does."""
    moved, front = [x / (x - 1), y / (y - 1)], acb(1)
    if abs(moved[0]).max(abs(moved[1])) < abs(x).max(abs(y)).min(1):
        a, front, (x, y) = c - a, (1 - x) ** -b1 * (1 - y) ** -b2, moved
    r, size = max(x.abs_upper(), y.abs_upper()), abs(b1) + abs(b2)
    total, rising, term, first, second, majorant = acb(0), acb(1), acb(1), acb(0), acb(0), arb(1)
    for n in range(_MOST_TERMS_PER_BIT * ctx.prec if r < 1 else 0):
        # Lemma 6.3: from the n-th on, the terms lie under a geometric series of this ratio.
        ratio = r * (1 + abs(a - c) / (n - abs(c))) * ((size + n) / (n + 1)).max(1)
        if n > abs(c) and ratio < 1:
            rest = around(abs(rising) * majorant / (1 - ratio))
            if rest.rad() <= total.rad() + abs(total).mid() * arb((1, -ctx.prec)):
                return front * (total + acb(rest, rest))
        checkpoint("Appell's series")
        total += rising * term
        if not total.is_finite():
            break
        first, second = x * (term + first), y * (term + second)
        term, rising = (b1 * first + b2 * second) / (n + 1), rising * (a + n) / (c + n)
        majorant *= r * (size + n) / (n + 1)
    return NAN
