"""The numbers in an expansion, as balls and in closed form (docs/proofs/laplace.md)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from flint import arb, ctx

from ..formulas.identities import expanded
from ..formulas.parser import call
from ..formulas.tree import ZERO, Node, constant
from ..formulas.values import certified_by
from ..number import Account, Certified, Cost, require
from ..number.recipe import Shared
from ..ranges.exact_series import exact_polynomial
from ..ranges.function import Function
from ..ranges.polynomials import unit
from .integrand import LaplaceIntegrand
from .moments import decoupled, terms_cost

_ACCOUNT = Account(
    "laplace", "the mode by the interval Newton method; Taylor series in Arb's balls"
)
_SYMBOLIC_SLOWDOWN = 20  # tuned: of arithmetic on irrational forms, beside balls

# A function of moments.py: it takes a count and Taylor polynomials, and gives so many numbers.
Rule = Callable[..., Sequence[Any]]


def series_balls(
    f: LaplaceIntegrand, rule: Rule, count: int, others: Sequence[Function] = (), _bits: int = 0
) -> Sequence[arb]:
    """Return a rule's numbers for h, g and any `others`, at the working precision."""
    _require(f, count, 1)
    point = f.peak.point()
    return rule(count, *(part.polynomial(point, 2 * count) for part in (f.h, f.g, *others)))


def certified_series(
    f: LaplaceIntegrand, rule: Rule, count: int, name: str, *others: Function
) -> list[Certified]:
    """Return the same as certified values, which are computed together."""
    balls = Shared(partial(series_balls, f, rule, count, others))
    forms = Shared(partial(_series_forms, f, rule, count, others))
    return [
        certified_by(
            f"{name} {k}", _ACCOUNT, ball=partial(balls.entry, k), form=partial(forms.entry, k)
        )
        for k in range(count)
    ]


def value_at_mode(f: LaplaceIntegrand, function: Function, name: str) -> Certified:
    """Return a function's value at the mode."""
    ball, form = partial(_ball_at_mode, f, function), partial(_form_at_mode, f, function)
    return certified_by(name, _ACCOUNT, ball=ball, form=form)


def volume(f: LaplaceIntegrand) -> Certified:
    """Return (2π)^(d/2) / √det(-h''), the integral of the Gaussian that fits e^h at the mode."""
    ball, form = partial(_volume_ball, f), partial(_volume_form, f)
    return certified_by("the Gaussian's volume", _ACCOUNT, ball=ball, form=form)


def _require(f: LaplaceIntegrand, count: int, slowdown: int) -> None:
    seconds, memory = terms_cost(f.dimension, count, ctx.prec)
    require(Cost(seconds * slowdown, memory), "the expansion's coefficients", "Ask for fewer terms")


def _series_forms(
    f: LaplaceIntegrand, rule: Rule, count: int, others: Sequence[Function]
) -> list[Node]:
    point = f.peak.exact(f.h)
    _require(f, count, 1 if all(x.rational is not None for x in point) else _SYMBOLIC_SLOWDOWN)
    h, g, *rest = (exact_polynomial(part, point, 2 * count) for part in (f.h, f.g, *others))
    for exponent in (h, *rest):  # no rule reads their values, which are often irrational
        exponent[unit(f.dimension)] = ZERO
    polynomials = [{powers: expanded(c) for powers, c in each.items()} for each in (h, g, *rest)]
    if all(c.rational is not None for each in polynomials for c in each.values()):
        polynomials = [{powers: c.data for powers, c in each.items()} for each in polynomials]
    return [expanded(constant(term)) for term in rule(count, *polynomials)]


def _ball_at_mode(f: LaplaceIntegrand, function: Function, _bits: int) -> arb:
    return function.at(f.peak.point())


def _form_at_mode(f: LaplaceIntegrand, function: Function) -> Node:
    if not function.tree.variables:
        return function.tree
    point = f.peak.exact(f.h)
    return function.germ(point, 0).tree_at(point)


def _volume_ball(f: LaplaceIntegrand, _bits: int) -> arb:
    hessian = f.peak.derivatives(f.peak.point())[1]
    return ((2 * arb.pi()) ** f.dimension / (-hessian).det()).sqrt()


def _volume_form(f: LaplaceIntegrand) -> Node:
    variances, _ = decoupled(exact_polynomial(f.h, f.peak.exact(f.h), 2))
    return call("sqrt", (2 * call("pi")) ** f.dimension * expanded(math.prod(variances)))
