"""Each bound of docs/proofs/integrals.md against the truth, where it is strained."""

import math
import random

import pytest
from flint import acb, arb, fmpq
from gmpy2 import mpq

from exactR.formulas.balls import Program, ball_of
from exactR.formulas.calculus import apply_rule
from exactR.formulas.ends.asymptotic import SERIES
from exactR.formulas.ends.coefficients import Unproved, ball
from exactR.formulas.ends.expander import Expander, side_of
from exactR.formulas.ends.majorant import majorant, power_law
from exactR.formulas.ends.monomials import LOG, Scale
from exactR.formulas.ends.tail import Divergent, integrate
from exactR.formulas.exact import substitute
from exactR.formulas.kernels import _stirling
from exactR.formulas.parser import rule
from exactR.formulas.quadrature.box import Box
from exactR.formulas.quadrature.continuation import Bounds, continuation
from exactR.formulas.quadrature.engine import enclose_region
from exactR.formulas.quadrature.line import Line, _End
from exactR.formulas.quadrature.periodic import folded
from exactR.formulas.quadrature.singular import _root
from exactR.formulas.quadrature.taylor_form import taylor_form
from exactR.formulas.quadrature.wide import WIDE, log_erfc
from exactR.formulas.regions import Region
from exactR.formulas.table import FUNCTIONS
from exactR.formulas.tree import ONE, ZERO, constant, variable
from exactR.number import to_arb, working_precision


@pytest.fixture(autouse=True)
def precision():
    with working_precision(200):
        yield


def tree(text):
    return substitute(rule(text), {})


def expander(end, length, epsilon=0.25, direction=1):
    place = float(end) if "inf" in end else constant(int(end))
    return Expander("x", side_of(place, direction), arb(epsilon), length)


def monomial_at(m, t):
    e, p, q = m
    exponent = sum((ball(c) * monomial_at(n, t) for n, c in (e.terms if e else {}).items()), acb(0))
    return exponent.exp() * t ** to_arb(p) * (-t.log()) ** to_arb(q)


def assert_expansion_holds(text, end, length, epsilon=0.25, direction=1):
    """Return the widest relative radius, after checking the values at several t."""
    terms = expander(end, length, epsilon, direction).expand(tree(text)).terms
    widest = 0
    for t in (arb(epsilon) * share for share in (1, 0.5, 0.125)):
        x = (-1 if "-" in end else 1) / t if "inf" in end else int(end) + direction * t
        with working_precision(600):
            x = x.mid()
            truth = Program(tree(text))({"x": x})
        total = sum((ball(c) * monomial_at(m, t) for m, c in terms), acb(0))
        assert truth.rel_accuracy_bits() > 60 and total.overlaps(truth), (text, t)
        widest = max(widest, float(total.rad() / abs(truth)))
    return widest


def tail(text, end, length=4, epsilon=0.25):
    near = expander(end, length, epsilon)
    return integrate(near.expand(tree(text)).scaled(fmpq(1), near.jacobian), arb(0)).value


UNARY = "exp log abs sin cos sinh cosh tanh atan asinh erf erfc log1p expm1 sqrt gamma k0 i1 floor"


def random_tree(generator, depth):
    if depth == 0:
        return generator.choice(["x", "y", "x", "y", "3", "(1/5)", "pi"])
    a, b = (random_tree(generator, generator.randrange(depth)) for _ in range(2))
    name = generator.choice(UNARY.split())
    return generator.choice(
        [f"({a} + {b})", f"({a} - {b})", f"({a}*{b})", f"({a}/{b})", f"{name}({a})",
         f"{name}(-{a})", f"({a})^2", f"({a})^-3", f"({a})^(pi/4)", f"max({a}, {b})",
         f"({a})^({b})"]
    )  # fmt: skip


def test_a_majorant_holds_the_values():
    generator, compared = random.Random(1), 0
    for _ in range(700):
        formula, laws, given = tree(random_tree(generator, 3)), {}, {}
        for name in "xy":
            a, b = sorted(generator.choices([-4, -1, 0, 0.5, 1, 3], k=2))
            p, q = sorted(generator.choices([-1, -0.5, 0, 0.5, 1], k=2))
            law, sign = power_law(a, p, b, q), generator.choice([1, 1, -1])
            laws[name], given[variable(name)] = (law, sign), law if sign > 0 else -law
        if (found := majorant(formula, given)) is None:
            continue
        for rho in map(arb, (1.001, 1.5, 4, 100, 1e6, 1e40)):
            point = {}
            for name, (law, sign) in laws.items():
                size, power = generator.choice([(law.low, law.p), (law.high, law.q)])
                point[name] = sign * size * rho ** to_arb(power)
            if not (value := Program(formula)(point)).is_finite():
                continue
            compared += 1
            assert value.imag.contains(0) and not found.sign * value.real < 0, formula
            assert found.q == math.inf or not abs(value) > found.high * rho ** to_arb(found.q)
            assert found.p == -math.inf or not abs(value) < found.low * rho ** to_arb(found.p)
    assert compared > 1500


@pytest.mark.parametrize("text", ["x^-1.25", "exp(-x)"])
def test_a_majorant_holds_the_integral_over_an_end(text):
    line, truth = Line(tree(text), "x", -8, "a test"), 2 if "^" in text else arb(-16).exp()
    end = _End(line, side_of(math.inf, 1), 4)
    line.raise_scale(arb(100))
    end._truncate(end._majorant(4))
    assert line.run().contains(truth)


@pytest.mark.parametrize(
    ("text", "over", "truth"),
    [
        ("(x + y)^-2.25", (ONE, math.inf), "2^-0.25/(1.25*0.25)"),
        ("(x*y)^(pi - 4)", (ZERO, ONE), "(pi - 3)^-2"),
        ("1/(x + y)", (ZERO, ONE), "2*log(2)"),
    ],
)
def test_the_cones_hold_what_the_cells_leave_out(text, over, truth):
    box = Box(tree(text), dict.fromkeys("xy", over), 20, "a test")
    truth = ball_of(tree(truth)).real
    outside = box._open_up([(axis, int(over[1] == math.inf)) for axis in "xy"])
    box.add(box._truncated(box._depth))
    assert outside > truth - box.run()
    box.add, before = lambda cell: None, box.total.rad()
    box.raise_scale(arb(10) ** 30)
    box._extend()
    box._plans.clear()
    assert box.run().rad() - before > 0.99 * box._outside()


@pytest.mark.parametrize(
    ("text", "continued"),
    [
        ("re(I*x + x/1000)", "x/1000"), ("re(x*(1 + I/1000))", "x"), ("im(x*(I + 1/1000))", "x"),
        ("log(exp(9*x) + 9)", "9*x + log(1 + 9*exp(-9*x))"), ("im(log(-x))", "pi + 0*x"),
        ("1/cosh(9*x)", "1/cosh(9*x)"), ("sin(x/4 + 1)", "sin(x/4 + 1)"), ("cos(x/4)", "cos(x/4)"),
        ("sqrt(x^8)", "x^4"), ("abs(x + 5*I)", "sqrt(x^2 + 25)"),
        ("1/(exp(x) + exp(x)*x/3)^5", "1/(exp(x) + exp(x)*x/3)^5"),
    ],
)  # fmt: skip
def test_a_bound_holds_the_continuation(text, continued):
    bounds = Bounds(continuation(tree(text)), {"x": acb(arb(1, 0.5), arb(0, 0.5))})
    assert bounds.value.is_finite() and bounds.is_real
    for corner in (acb(a, b) for a in (0.5, 1, 1.5) for b in (-0.5, 0, 0.5)):
        assert bounds.value.overlaps(Program(tree(continued))({"x": corner}))


@pytest.mark.parametrize(
    "text",
    ["sqrt(1 + x^2)", "atan(x)", "log(exp(x) + 1/2)", "1/cosh(x)", "asin(x/9 + 2)", "abs(x + I)"],
)
def test_a_box_with_a_singular_point_has_no_bound(text):
    for is_careful in (False, True):
        box = {"x": acb(arb(0, 0.75), arb(0, 3.25))}
        assert not Bounds(continuation(tree(text), is_careful), box).value.is_finite()


def test_a_function_near_zero_is_nearly_its_argument():
    node, x = tree("log1p(x)"), acb(0.4)
    _, logarithm = Bounds(continuation(node), {"x": x})._polar_of_parts(node, 0)
    assert logarithm.overlaps(x.log1p().log())


def test_the_taylor_form_keeps_its_remainder():
    assert taylor_form(tree("x^6"), {"x": acb(arb(0, 1))}).contains(1)


def test_the_largest_value_of_a_monomial():
    scale = Scale(arb(2).log() * 2, 1)
    inverse = (None, -1, 0)
    for m in [
        (None, mpq(1, 4), 3), (None, 1, -2), (None, 3, 1),
        scale.times(scale.exp({inverse: fmpq(-4)}), (None, -6, 0)),
        scale.times(scale.exp({inverse: fmpq(-2)}), (None, -24, 0)),
        scale.times(scale.exp({inverse: fmpq(-7)}), (None, 0, 24)),
        scale.exp({(None, -2, 0): fmpq(-1), inverse: fmpq(3), LOG: fmpq(1)}),
    ]:  # fmt: skip
        values = [abs(monomial_at(m, arb(0.25) * arb(0.9) ** k)) for k in range(150)]
        assert scale.largest(m).is_finite() and not any(v > scale.largest(m) for v in values)
    late = scale.times(scale.exp({inverse: fmpq(-1)}), (None, 0, 24))
    assert not monomial_at(late, arb(0.1)).real > scale.largest(late)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("exp(x)", "0"), ("1 + x + x^2 + x^3 + x^4", "0"), ("(1 + x + x^2)*(1 + 2*x + x^2)", "0"),
        ("log(x + x^2)/sin(x)", "0"), ("exp(-x*(2 + sin(x)))", "inf"), ("x^x", "0"),
        ("1/(3 + cos(x))", "inf"), ("abs(sin(x))/x", "inf"), ("max(sin(x), 1/2)", "inf"),
        ("floor(x + 1/3)/x", "inf"), ("hyp1f1(1 + x/9, 2, x/3)", "0"), ("exp(-cosh(x/9))", "inf"),
        ("1 + sin(x)/x + cos(2*x)/x^2", "inf"), ("atan2(-x, x - 1)", "0"),
        ("sqrt(-1 + I*x)", "0"), ("sqrt(-1 - I*x)", "0"), ("erfc(1 + I*x)", "inf"),
        ("erf(I*x - 1)", "inf"), ("digamma(x)", "-1"), ("im(hyp2f1(I, I, 1 + 2*I, x^2))", "0"),
        ("im(hyp1f1(1 + I, 2 + 2*I, x))", "0"),
    ],
)  # fmt: skip
def test_an_expansion_holds_the_values(text, end):
    for length in (1, 2, 5):
        try:
            assert_expansion_holds(text, end, length)
        except Unproved:
            assert length == 1


PARAMETERS = {
    "a": ("1/3", "2"), "b": ("3/4", "3"), "c": ("7/5", "5"), "v": ("1/3", "1"), "n": ("1/3", "2"),
    "s": ("5/2", "2"),
}  # fmt: skip
RULES = [
    (name, key, choice)
    for name, row in FUNCTIONS.items()
    for key in row.near
    for choice in range(2 if " " in row.arguments else 1)
]


@pytest.mark.parametrize(("name", "key", "choice"), RULES)
def test_each_rule_for_a_limit_gives_the_function(name, key, choice):
    names = FUNCTIONS[name].arguments.split()
    args = [PARAMETERS[each][choice] if each in PARAMETERS else "x" for each in names]
    args = ["x", args[1]] if key == "s inf" or name == "rf" else [*args[:-1], "x"]
    end = {"far": "inf", "s inf": "inf", "pole": "-2"}.get(key, key)
    if (name, key) in {
        ("besselj", "-inf"),
        ("besseli", "-inf"),
        ("polylog", "-inf"),
        ("_zeta", "pole"),
    }:
        args[0] = "2"
    end = "2" if (name, key) == ("erfcinv", "pole") else end
    direction = -1 if end in ("1", "2") and name != "acosh" else 1
    widest = assert_expansion_holds(f"{name}({', '.join(args)})", end, 8, 2**-6, direction)
    if name not in ("erfcinv", "betaincinv"):  # whose rules are only bounds
        assert widest < (0.5 if "_between" in FUNCTIONS[name].near[key] else 1e-3)


@pytest.mark.parametrize(
    "text", ["loggamma(x)", "digamma(x)", "zeta(3/2, x)", "loggamma((I - 1/2)*x/4)"]
)
def test_the_series_of_euler_and_maclaurin_keep_their_remainders(text, monkeypatch):
    for name, make in SERIES.items():
        monkeypatch.setitem(SERIES, name, lambda _, *args, make=make: make(1, *args))
    assert_expansion_holds(text, "inf", 10)


def test_the_rule_for_zeta_keeps_its_later_terms():
    node = tree("zeta(x, 3/4)")
    formula = apply_rule(rule(FUNCTIONS["_zeta"].near["s inf"]), node)
    assert Program(formula)({"x": arb(2)}).contains(acb(2).zeta(0.75))


def test_the_series_of_tricomi_keeps_its_remainder(monkeypatch):
    make = SERIES["hyperu"]
    monkeypatch.setitem(SERIES, "hyperu", lambda _, *args: make(2, *args))
    # On the cut the remainder is larger than the first term left out.
    for text in ("hyperu(1, 1, x)", "hyperu(1, 1, -x)", "hyperu(1/2, 7, x/4)"):
        assert_expansion_holds(text, "inf", 12, 0.125)


@pytest.mark.parametrize(
    ("text", "end", "truth"),
    [
        ("exp(x)/sqrt(x)", "0", "sqrt(pi)*erfi(1/2)"),
        ("x^(pi - 4)*log(x)", "0", "-(1/4)^(pi - 3)*(log(4) + 1/(pi - 3))/(pi - 3)"),
        ("exp(-x)", "inf", "exp(-4)"),
        ("exp(-x^2/2)*x", "inf", "exp(-8)"),
        ("sin(x)/x", "inf", "pi/2 - si(4)"),
        ("cos(x)/(x + 1/2)", "inf", "sin(1/2)*(pi/2 - si(9/2)) - cos(1/2)*ci(9/2)"),
        ("1/(x*log(x)^2)", "inf", "1/log(4)"),
        ("cos(x)/log(x) - sin(x)/(x*log(x)^2)", "inf", "-sin(4)/log(4)"),
        ("sin(exp(x))", "inf", "pi/2 - si(exp(4))"),
        ("cos(x^2 + x + 1/4)", "inf", "sqrt(pi/2)*(1/2 - fresnelc(9/sqrt(2*pi)))"),
    ],
)
def test_a_tail_holds_its_integral(text, end, truth):
    value = tail(text, end)
    assert value.is_finite() and value.overlaps(ball_of(tree(truth)).real)


@pytest.mark.parametrize(
    "text",
    ["sin(x^2 + x)", "(1/2 + sin(x))/(x*log(x)^2)", "sin(x)/sqrt(x + sin(x))", "cos(x^2)/log(x)",
     "exp(-sqrt(log(x)))/x", "cos(x)/log(x)", "1/(x*log(x)^(sin(1)^2 + cos(1)^2 + 1e-70))",
     "x^(-sin(1)^2 - cos(1)^2 - 1e-70)", "sin(x + 1/log(x))/sqrt(x)"],
)  # fmt: skip
def test_a_convergent_tail_is_never_called_divergent(text):
    try:
        tail(text, "inf", 4, 2**-8)
    except Unproved:
        pass
    except Divergent as manner:
        pytest.fail(f"diverges {manner}")


@pytest.mark.parametrize("text", ["sqrt(x)*sin(x)", "log(x)*sin(x)", "exp(x)*cos(exp(x))"])
def test_an_oscillatory_term_that_does_not_fall_has_no_integral(text):
    try:
        value = tail(text, "inf")
    except (Divergent, Unproved):
        value = None
    assert value is None


def test_a_folded_tail_keeps_its_remainder():
    region = Region.of(tree("frac(x)/(x + 1)^2"), {"x": (ONE, math.inf)})
    value = folded(region, 2, lambda part: enclose_region(part, "a test", 100))
    assert value.rad() < 0.1 and value.overlaps(1.5 - arb.const_euler() - arb(2).log())


def test_a_root_is_enclosed_only_where_there_is_one():
    assert _root(tree("x^2 - 2"), "x", arb(1.25), arb(1.5)).overlaps(arb(2).sqrt())
    assert _root(tree("x - 1 - 2^-300"), "x", arb(0.5), arb(1)) is None


def test_the_series_of_stirling_stops_short_of_the_cut():
    with pytest.raises(Unproved):
        expander("inf", 4).expand(tree("loggamma(x*(I/1000 - 1))"))


@pytest.mark.parametrize(
    ("bound", "truth", "centre"),
    [
        (lambda z: _stirling(z, 0), acb.lgamma, 0.5),
        (lambda z: _stirling(z, 1), acb.digamma, 0.5),
        (lambda z: _stirling(z, 3), lambda z: -acb(3).zeta(z) / 3, 9),
        (log_erfc, lambda z: z.erfc().log(), 0.5),
        (lambda z: WIDE["_zeta"](z, acb(1)), acb.zeta, 1.5),
        (lambda z: WIDE["besselk"](acb(-3), z + arb(1, 1)), lambda z: z.bessel_k(3), 0.5),
        (lambda z: WIDE["polylog"](acb(0.25), z), lambda z: z.polylog(0.25), 0.875),
        (WIDE["_ellipe"], acb.elliptic_e, -9),
        (lambda z: WIDE["_1f1"](acb(3), acb(5), z), lambda z: z.hypgeom_1f1(3, 5) / 24, -9),
    ],
)
def test_a_bound_for_wide_balls_holds_the_value(bound, truth, centre):
    for z in (acb(centre), acb(centre, 0.25)):
        assert bound(z).is_finite() and bound(z).overlaps(truth(z))


def test_a_function_is_bounded_by_its_slope():
    node, z = tree("uppergamma(40, x)"), acb(arb(40, 2), arb(0, 2))
    bound = Bounds(continuation(node), {"x": z})._by_slope(
        node, FUNCTIONS[node.name].ball, [acb(40), z]
    )
    assert bound.is_finite() and bound.contains(acb(38, 2).gamma_upper(40))
