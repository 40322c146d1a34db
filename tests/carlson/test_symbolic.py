from fractions import Fraction

import pytest
import sympy
from carlson_cases import DENSE, MENINGITIS, multiplied_out, problems
from hypothesis import given
from hypothesis import strategies as st
from support import fresh

import exactR as xr

a, b, c, g, h = sympy.symbols("a b c g h", positive=True)


def test_a_nested_family_gives_a_product():
    value = xr.R([a, b, c], [[1, g], [1, 0], [0, 0]], [1, 2], "closed")
    s = a + b + c
    expected = g**2 * a * (a + 1) * (a + b + 2) / (s * (s + 1) * (s + 2))
    assert value.sympy() == fresh(value).sympy() == expected
    assert value.method == "closed"


def test_an_expansion_comes_factored():
    form = xr.R([a, a], [[g], [h]], [3]).sympy()
    assert form.is_Mul and g + h in form.args
    assert sympy.simplify(form - sympy.factor(form)) == 0
    assert sympy.count_ops(form) <= sympy.count_ops(sympy.factor(form)) + 2
    assert r"\frac" in sympy.latex(form)


def test_large_or_real_exponents_give_gamma_functions():
    gamma, half = sympy.gamma, sympy.Rational(1, 2)
    for power in (half, 500):
        expected = gamma(a + power) * gamma(a + b) / gamma(a) / gamma(a + b + power)
        assert xr.R([a, b], [[1], [0]], [power]).sympy() == expected


def test_meningitis_with_a_symbolic_prior():
    shapes, G, counts = MENINGITIS
    form = xr.R([shape - 1 + a for shape in shapes], G, counts).sympy()
    assert form.subs(a, 1) == sympy.Rational(496, 81345)


def test_entries_may_be_any_expressions():
    G = [[1 - g, 1 / h], [sympy.sqrt(g), 0.5 * g]]
    form = xr.R(sympy.Matrix([a / 2, 1]), sympy.Matrix(G), [2, 1]).sympy()
    assert form.subs({a: 3, g: 4, h: 5}) == xr.R([1.5, 1], [[-3, "1/5"], [2, 2]], [2, 1]).sympy()


@given(problems(cells=4, columns=3, count=2), st.randoms(use_true_random=True))
def test_substituting_numbers_gives_the_numerical_value(problem, random):
    values = {}

    def disguise(number, chance):
        if random.random() > chance:
            return number
        symbol = sympy.Symbol(f"s{len(values)}")
        values[symbol] = sympy.Rational(number.numerator, number.denominator)
        return symbol

    shapes = [disguise(shape, 0.6) for shape in problem[0]]
    G = [[disguise(entry, 0.2) for entry in row] for row in problem[1]]
    assert xr.R(shapes, G, problem[2]).sympy().subs(values) == multiplied_out(*problem)


def test_what_symbols_cannot_do():
    value = xr.R([a, 1], [[1], [2]], [2])
    assert repr(value) == "<Certified Carlson's R with symbols>"
    with pytest.raises(xr.InputError, match="holds symbols"):
        value.digits(5)
    with pytest.raises(xr.NoExactForm):
        value.fraction()
    with pytest.raises(xr.InputError, match="nested"):
        xr.R([a, 1], [[1], [2]], [2], "closed")
    with pytest.raises(xr.InputError, match=r"b\[0\] must be positive"):
        xr.R([-a, 1], [[1], [2]], [2])
    with pytest.raises(xr.InputError, match="diverges"):
        xr.R([1, a], [[g], [0]], [-1])
    with pytest.raises(xr.TooCostly):
        xr.R([a, b, c], [[1, g], [2, h], [3, 1]], [400, 400]).sympy()


def fraction_at(value, **numbers):
    form = value.sympy()
    return form.subs({x: sympy.Rational(numbers[x.name]) for x in form.free_symbols})


def test_example_3_with_one_symbol_is_a_ratio_of_polynomials():
    _, G, counts = DENSE
    value = xr.R([a] * 6, G, counts)
    assert fraction_at(value, a="1.46") == xr.R(*DENSE).sympy()
    assert value.method == "interpolation"
    assert [sympy.degree(side, a) for side in sympy.fraction(value.sympy())] == [25, 25]


def test_a_standard_deviation_with_long_coefficients():
    _, G, counts = DENSE
    ours, theirs = (xr.GeneralizedDirichlet([x] * 3, G[:3], counts).sd()[0] for x in (a, 2))
    assert str(ours.sympy().subs(a, 2).evalf(30))[:22] == theirs.digits(30)[:22]


def test_interpolation_in_shapes_and_entries_that_share_a_symbol():
    def arguments(a, g):
        G = [[1, g / 2 - 3, 4], [2, 1, 1], [5, 3, 2], [3, g, 7], [1, 1, 9]]
        return [a - 2, g, 1, a / 3, 2], G, [3, 2, 3]

    ours = xr.GeneralizedDirichlet(*arguments(a, g))
    theirs = xr.GeneralizedDirichlet(*arguments(Fraction(7, 3), Fraction(1, 5)))
    for ask in (lambda p: p.normaliser(), lambda p: p.mean()[1], lambda p: p.cov()[0][3]):
        assert fraction_at(ask(ours), a="7/3", g="1/5") == ask(theirs).sympy()
    assert ours.normaliser().method == "interpolation"


def test_a_posterior_with_a_symbolic_prior():
    shapes, G, counts = MENINGITIS
    ours = xr.GeneralizedDirichlet([a, b, a + 2, 9], G, counts)
    theirs = xr.GeneralizedDirichlet([7, 9, 9, shapes[3]], G, counts)
    for ask in (
        lambda p: p.mean()[0],
        lambda p: p.sd()[3],
        lambda p: p.moment([1, 2, 0, 0]),
        lambda p: p.predictive([1, 0, 1]),
        lambda p: p.update([1, 0, 1]).mean()[2],
    ):
        assert fraction_at(fresh(ask(ours)), a=7, b=9) == ask(theirs).sympy()
    assert ours.b == [a, b, a + 2, 9]
    with pytest.raises(xr.InputError, match="needs numbers"):
        ours.cdf(0, "1/2")


def test_counts_may_be_symbols_on_nested_sets():
    m, n = sympy.symbols("m n", integer=True, nonnegative=True)
    G = [[2, 1, 1], [2, 0, 0], [0, 0, 3]]
    ours, theirs = (xr.GeneralizedDirichlet([a, 2, 3], G, [*k, 2]) for k in ([m, n], [4, 5]))
    for ask in (lambda p: p.normaliser(), lambda p: p.mean()[1]):
        assert fraction_at(ask(ours), a=3, m=4, n=5) == fraction_at(ask(theirs), a=3)
    assert xr.GeneralizedDirichlet([a, b], [[1], [0]], [n]).mean()[0].sympy() == (a + n) / (
        a + b + n
    )
    with pytest.raises(xr.InputError, match="except on nested sets"):
        xr.R([1, 1], [[1], [2]], [n])
    with pytest.raises(xr.InputError, match="is zero"):  # R is 1 for n = 0, and else 0
        xr.R([1, 1], [[0], [0]], [n])


def test_the_terms_of_an_expansion_hold_symbols():
    terms = list(xr.Expansion([a, b], [[g], [2]], [2]))
    assert [term.coefficient for term in terms] == [4, 4 * g, g**2]
    total = sum(term.value for term in terms)
    assert fraction_at(total, a=2, b=3, g=5) == multiplied_out([2, 3], [[5], [2]], [2])
