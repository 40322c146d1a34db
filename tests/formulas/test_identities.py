"""Exact zeros and fractions: what is proved, what must not be, and each identity by itself."""

import itertools
import random
from fractions import Fraction

import pytest
import sympy
from flint import arb
from gmpy2 import mpq

import exactR as xr
from exactR.formulas import identities, kernels
from exactR.formulas.exact import substitute
from exactR.formulas.field import side_ball
from exactR.formulas.identities import by_identities, expanded, proved_rational
from exactR.formulas.parser import rule
from exactR.formulas.tree import constant, make
from exactR.number import Account, certify

ZEROS = """
sin(x)^2 + cos(x)^2 - 1; sinh(2*x) - 2*sinh(x)*cosh(x); chebyt(5, cos(x)) - cos(5*x)
sqrt(2)*sqrt(3) - sqrt(6); sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2); exp(1/sqrt(2)) - exp(sqrt(2)/2)
cbrt(2 + sqrt(5)) + cbrt(2 - sqrt(5)) - 1; (1 + sqrt(2))^10*(sqrt(2) - 1)^10 - 1
cos(pi/5) - golden/2; cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2; tan(pi/4) - 1
4*atan(1/5) - atan(1/239) - pi/4; asin(1/2) - pi/6; atan2(1, -1) - 3*pi/4; atan(tan(2)) - 2 + pi
log(8)/log(4) - 3/2; log(-1) - I*pi; I^I - exp(-pi/2); log(sin(2)) - log(2*sin(1)*cos(1))
log(1000003*1000033*1000037*998244353) - log(1000003*998244353) - log(1000033*1000037)
exp(0.1234567890123456789)*exp(0.7) - exp(0.8234567890123456789); sqrt(sin(1)^2) - sin(1)
log(exp(x)) - x; logit(expit(x)) - x; log(1 + exp(x)) - x - log(1 + exp(-x)); 2^x*3^x - 6^x
x^a*x^b - x^(a + b); sqrt(x^2) - abs(x); max(x, y) + min(x, y) - x - y; cos(asin(x)) - sqrt(1 - x^2)
im(gamma(1 + I)*gamma(1 - I)); im(sqrt(-2)*sqrt(-3)); im(sqrt(x^2 + y^2)); abs(1 + I) - sqrt(2)
gamma(x + 1) - x*gamma(x); gamma(1/3)*gamma(2/3) - 2*pi/sqrt(3); harmonic(10) - 7381/2520
zeta(4) - pi^4/90; sum(1/k^2, k, 1, 300) + zeta(2, 301) - pi^2/6; polylog(-2, 1/3) - 3/2
ndtr(x) + ndtr(-x) - 1; ndtr(ndtri(2/3)) - 2/3; gammainc(3, x) + gammaincc(3, x) - 1
sincpi(x)*pi*x - sin(pi*x); exprel(x)*x - expm1(x); besselk(1/2, 2) - sqrt(pi/4)*exp(-2)
besselj(0, x) + besselj(2, x) - 2*besselj(1, x)/x; 2*x*hyp1f1(1/2, 3/2, -x^2) - sqrt(pi)*erf(x)
log(pi^2 - 2^-200) - log(pi - 2^-100) - log(pi + 2^-100)
chebyt(1/4, e) - sqrt(2 + sqrt(2 + 2*e))/2; sqrt(pi + 1 + 2*sqrt(pi)) - 1 - sqrt(pi)
3*laguerre(3/2, 2*pi)/exp(pi) - (8*pi^2 - 12*pi + 3)*i0(pi) - (8*pi - 8*pi^2)*i1(pi)
"""
NOT_CONSTANT = """
sqrt(x^2) - x; log(x^2) - 2*log(x); sqrt(x)*sqrt(y) - sqrt(x*y); sqrt(1/x) - 1/sqrt(x)
asin(sin(x)) - x; log(exp(I*x)) - I*x; im(sqrt(x)); im(log(x)); sign(x)^2; x^a*0^0 - 0^a
x*hyp0f1(2, x^2) - besseli(1, 2*abs(x)); spherical_jn(-5/2, 1); ellippi(1/2, pi, 0); airyai(1)
atan(tan(2)) - 2; abs(x - 1) + abs(x) - 2*x + 1; where(0 < x < 1, 1, 0); im(acos(2))
(1 + sqrt(2))^300 - floor((1 + sqrt(2))^300 + 1/2); log(1 + 2^-300*I)
(x + abs(x))^(a + 1)*(x - abs(x)); betainc(pi, pi + 2^-600, 1/2); betainc(x, y, 1/2)
sqrt(pi + 1 - 2*sqrt(pi)) - 1 + sqrt(pi) - sqrt(pi + 2^-300) + sqrt(pi)
im(prod(sqrt(-k), k, 1, x)); im(sum(log(-k), k, 1, where(x > 0, 1, 3)))
"""


def listed(block):
    return [text for line in block.strip().splitlines() for text in line.split("; ")]


def proved(text):
    """The result before the guard, which would hide a fault."""
    by_identities.cache_clear()
    return by_identities(substitute(rule(text), {}))


@pytest.mark.parametrize("text", listed(ZEROS))
def test_a_zero_is_proved(text):
    assert proved(text) == 0


@pytest.mark.parametrize("text", listed(NOT_CONSTANT))
def test_what_is_not_a_rational_is_not_proved_one(text):
    assert proved(text) is None


def test_a_tiny_algebraic_number_is_not_zero():
    # 2 cos(π/4) is √2 only by Liouville's inequality, and p - q √2 is about 2^-400.
    p, q = 1, 0
    for _ in range(320):
        p, q = p + 2 * q, p + q
    assert proved(f"{p} - {q}*sqrt(2)") is None
    assert proved(f"{q}*(2*cos(pi/4) - sqrt(2))") == 0


def test_logarithms_that_nearly_agree_or_differ_by_a_turn_are_kept_apart():
    assert proved("log(1 + sqrt(2)) - log(1 + sqrt(2 + 2^-230))") is None
    assert proved("(log(1 + 2*I) + log(2 + I) + 3*log(1 + I) - log(5) - 3*log(2)/2)/(I*pi)") == 1.25


@pytest.mark.parametrize(
    ("text", "relation"),
    [("log(2) - log(1 + sqrt(2))", [0, -1, 1]), ("2*log(1 + I) - log(2)", [0, -8, 4])],
)
def test_a_relation_among_logarithms_is_only_a_suggestion(monkeypatch, text, relation):
    monkeypatch.setattr(identities, "_integer_relation", lambda x: relation if x[2:] else None)
    assert proved(text) is None
    by_identities.cache_clear()


def test_variables_that_are_said_to_be_positive():
    tree = substitute(rule("log(x^2) - 2*log(x) + sqrt(x*y^2) - sqrt(x)*abs(y)"), {})
    assert proved_rational(tree, frozenset("x")) == 0
    assert proved_rational(rule("abs(x - 1) - x + 1"), frozenset("x")) is None
    assert proved_rational(rule("abs(x - 1) + x - 1"), frozenset("x")) is None


VALUES = "0 1 -1 2 -2 3 -3 4 1/2 -1/2 3/2 -3/2 5/2 2/3 -1/3 7/3 pi -pi 1/3+I -5/2-I/2 2*I -2*I"
LINES = [line for lines in identities.identities().values() for line in lines]


def holds(test, tree):
    if test == "leading":
        return True
    if test in ("whole", "rational"):
        q = proved_rational(tree) if "pi" in repr(tree) else tree.rational
        return q is not None and (test == "rational" or (q >= 0 and q.denominator == 1))
    ball = side_ball(tree, 80)
    return ball.imag.is_zero() and ball.real > 0 if test == ">" else not ball.contains(0)


@pytest.mark.parametrize("line", LINES, ids=lambda line: repr(make(line.name, *line.patterns)))
def test_each_identity_holds_and_loses_no_point(line):
    left = make(line.name, *line.patterns)
    values = [substitute(rule(text), {}) for text in VALUES.split()]
    points = list(itertools.product(values, repeat=len(left.variables)))
    random.Random(0).shuffle(points)
    compared = 0
    for point in points:
        given = dict(zip(sorted(left.variables), point, strict=True))
        for name, value in list(given.items()):
            given[f"whole_{name}"] = constant(
                int(side_ball(value).real.mid().floor().unique_fmpz())
            )
        if not all(holds(test, substitute(part, given)) for test, part in line.conditions):
            continue
        ours = side_ball(make(line.name, *(substitute(p, given) for p in line.patterns)), 80)
        if ours.is_finite():
            theirs = side_ball(substitute(line.value, given), 80)
            assert theirs.is_finite() and abs(theirs - ours) < 1e-9 * (1 + abs(ours)), given
            compared += 1
        if compared == 40:
            break
    assert compared > 0


@pytest.mark.parametrize("line", LINES, ids=lambda line: repr(make(line.name, *line.patterns)))
def test_no_identity_is_used_where_one_argument_misses_its_pattern(line):
    values = ["3/7 + pi/9", "1/e", "sqrt(2)/5", "2/3"]
    given = dict(zip(sorted(make(line.name, *line.patterns).variables), map(rule, values)))  # noqa: B905
    for place in range(len(line.patterns)):
        args = [substitute(pattern, given) for pattern in line.patterns]
        args[place] += rule("euler/7")
        call = substitute(make(line.name, *args), {})
        _, element = identities._worked_out(identities._Proof, call, frozenset(), itertools.count())
        assert side_ball(element.tree(), 80).overlaps(side_ball(call, 80)), call


def test_lowest_terms_keep_functions_real():
    assert expanded(rule("(sin(1)^2 - 1)/(sin(1) + sin(pi/2)) + sqrt(8) - 2*sqrt(2)")) is expanded(
        rule("sin(1) - 1")
    )


def test_lowest_terms_have_no_square_root_below_the_line():
    assert expanded(rule("(1 + sqrt(3))/(2 + sqrt(3))")) is expanded(rule("sqrt(3) - 1"))


def test_a_false_proof_does_not_pass_the_ball(monkeypatch):
    monkeypatch.setattr(identities, "by_identities", lambda *_: mpq(0))
    value = xr.formula("spherical_jn(-5/2, 1)")()
    for each in (value, value * 2):
        with pytest.raises(xr.NoExactForm):
            each.fraction()
    assert value.digits(5) == "0.14401"


def test_a_wrong_fraction_or_closed_form_does_not_pass_the_ball():
    def made(**routes):
        return certify("π", Account("test", "none"), ball=lambda _: arb.pi(), **routes)

    value = made(exact=lambda: mpq(22, 7))
    assert value.digits(5) == "3.1416"
    with pytest.raises(xr.InputError, match="does not lie"):
        value.fraction()
    for form in (sympy.Rational(22, 7), sympy.sqrt(10)):
        for ask in (xr.Certified.fraction, xr.Certified.sympy):
            with pytest.raises(xr.NoExactForm):
                ask(made(symbolic=lambda form=form: form))


def test_a_dear_part_is_enclosed_once_in_the_search_for_a_fraction(monkeypatch):
    calls, original = [], kernels.lauricella_of_balls
    monkeypatch.setattr(kernels, "lauricella_of_balls", lambda *a: calls.append(a) or original(*a))
    with pytest.raises(xr.NoExactForm):
        xr.formula("abs(appellf1(7/3, pi, 1 + I/3, 1/2, -1/9, I/9))")().fraction()
    assert len(calls) <= 5


def test_a_closed_form_is_a_fraction_if_the_value_is_one():
    for scale in ("7/3", "3^-200", "3^200/7"):
        value = xr.formula(f"{scale}*gamma(1/3)*gamma(2/3)*cos(pi/6)/pi")()
        assert value.sympy().is_Rational


def test_no_question_changes_a_later_answer():
    def answers(order):
        root = xr.Certified(2).sqrt()
        one = (root + 1) * (root - 1)
        total = xr.formula("x + pi")(x=one)
        asked = {"a": one.fraction, "b": one.sympy, "c": total.sympy, "d": total.digits}
        return {key: asked[key]() for key in order}

    assert answers("abcd") == answers("dcba") == answers("cadb")


def test_arithmetic_sees_into_formulas_integrals_and_models():
    f = xr.formula
    assert f("sin(1)")() ** 2 + f("cos(1)")() ** 2 == 1
    assert xr.integral("sin(x)", {"x": (0, 1)}) + f("cos(1)")() == 1
    assert f("hyp2f1(1, 1, 2, 1/2)")() == 2 * xr.Certified(2).log()
    assert (xr.psi("1/2", 0, 0) / f("log(2)")()).fraction() == Fraction(1)


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("ellippi(1/2, 2, 0)", None), ("spherical_jn(-5/2, 1)", None), ("airyai(1)", None),
        ("hyp1f1(-2, -2, x)", 2), ("hyp1f1(-50, -50, x)", 2), ("gegenbauer(1, -3/2, x)", 2),
        ("ei(x)", 2), ("ei(x)", -2), ("li(x)", 3), ("polygamma(2, x)", 3), ("polygamma(x, 2)", 1),
        ("ellippi(1/2, x, 0)", 2), ("hyp1f1(-2, -4, -2*pi)", None),
        ("chdtr(3, x)", 2), ("re(exp(I*x)/(1 + I))", 2),
        ("appell_f1(1, 1, 1, 3, x/5, x/5)", 1), ("diff(gamma(x), x)", 2), ("beta(x, 1/3)", 2),
    ],
)  # fmt: skip
def test_closed_forms_are_right_at_degenerate_parameters(text, at):
    f = xr.formula(text)
    value = f() if at is None else f(at)
    form = f.sympy()
    assert not form.has(sympy.nan, sympy.zoo)
    for each in (form.subs(sympy.Symbol("x", real=True), at or 0), value.sympy()):
        assert complex(each.evalf(20)) == pytest.approx(float(value), rel=1e-14)


def test_gegenbauer_has_no_value_where_its_limits_in_the_degree_and_the_parameter_differ():
    with pytest.raises(xr.InputError, match="undefined"):
        xr.formula("gegenbauer(-1, -1/2, 1/2)")().digits()


def test_a_form_that_sympy_would_make_nan_is_refused():
    slope = xr.formula("rgamma(x)").derivative("x")
    assert [slope(x).sympy() for x in (0, -3)] == [1, -6]
    assert slope(-3 + Fraction(1, 10**9)).digits(5) == "-6.0000"
    with pytest.raises(xr.NoExactForm):
        slope.derivative("x")(0).sympy()
