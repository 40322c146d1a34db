import math
from fractions import Fraction

import mpmath
import pytest
import sympy
from support import assert_agrees, assert_sound, fresh

import exactR as xr
from exactR.laplace import expand, expand_R, ratio, ratio_R

LINE, HALF_LINE = {"x": ("-inf", "inf")}, {"x": (0, "inf")}
SQUARE = {"x": (-2, 2), "y": (-2, 2)}
LINKAGE = [35, 39], [[3], [2]], [125]
EXAMPLE_3 = (
    ["1.46"] * 6,
    [
        ["0.252636", "0.346373", "0.186692", "0.165444", "0.048276", "0.000580"],
        ["0.249421", "0.303337", "0.157317", "0.144730", "0.084169", "0.061026"],
        ["0.236832", "0.291551", "0.143567", "0.117765", "0.091937", "0.118348"],
        ["0.230493", "0.295390", "0.142317", "0.128301", "0.093455", "0.110044"],
        ["0.236654", "0.327355", "0.162942", "0.141962", "0.076223", "0.054865"],
        ["0.261564", "0.331194", "0.183567", "0.164998", "0.052740", "0.005937"],
    ],
    [5, 15, 3, 5, 1, 1],
)


def fractions(series, count):
    return [a.fraction() for a in series.coefficients(count)]


def stirling_series(count, weights=((1, 1),)):
    """Return the series of Π Γ(m b)^sign over Stirling's formula, from Bernoulli's numbers."""
    logs = [Fraction(0)] * count
    for k in range(1, count, 2):
        scale = sum(sign / Fraction(b) ** k for b, sign in weights)
        logs[k] = Fraction(*mpmath.bernfrac(k + 1)) / (k * (k + 1)) * scale
    series = [Fraction(1)]
    for n in range(1, count):
        series.append(sum(k * logs[k] * series[n - k] for k in range(1, n + 1)) / n)
    return series


def test_stirlings_series_is_exact_to_22_terms():
    series = expand("log(x) - x", HALF_LINE)
    assert fractions(series, 22) == stirling_series(22)
    assert_agrees(fresh(series.coefficients(22)[-1]), stirling_series(22)[-1], 30)
    assert series.approximation(3).sympy() == sympy.sqrt(6 * sympy.pi) / 3 * sympy.exp(-3)


def test_the_value_is_the_integral():
    with mpmath.workdps(40):
        true = mpmath.gamma(8.5) / mpmath.mpf(7.5) ** 8.5
    assert_agrees(expand("log(x) - x", HALF_LINE).value("7.5"), true, 25)


def test_sizes_may_be_an_array():
    series = expand("-x^2", LINE, "1 + x^2")
    for values in (series.value([1, 4]), series.approximation([1, 4], terms=2)):
        assert list(map(float, values)) == pytest.approx(
            [1.5 * math.pi**0.5, 9 / 16 * math.pi**0.5]
        )


def test_a_dirichlet_integral_in_three_dimensions_has_stirlings_series():
    # R is B(1, 2) B(5, 3, 2) over B(b), and L has B(b) too.
    series = expand_R([1, 2, 3, 2], [[1], [1], [0], [0]], [2])
    gammas = [(1, 1), (2, 1), (3, -1), (5, 1), (3, 1), (2, 1), (10, -1)]
    assert fractions(series, 4) == stirling_series(4, gammas)
    assert [u.fraction() * 30 for u in series.mode()] == [5, 10, 9, 6]


def test_a_shear_leaves_the_series_as_it_is():
    sheared = expand("x + 2*y - exp(x + 2*y) + 3*(y - exp(y))", SQUARE)
    assert fractions(sheared, 4) == stirling_series(4, [(1, 1), (3, 1)])


@pytest.mark.parametrize(
    ("problem", "printed"),
    [(LINKAGE, ["0.0037164216170752", "1.33120089854e-5"]), (EXAMPLE_3, ["0.3361344197318"])],
)
def test_the_coefficients_of_R_explain_its_true_error(problem, printed):
    series = expand_R(*problem)
    for a, text in zip(series.coefficients(len(printed) + 1)[1:], printed, strict=True):
        assert abs(a / xr.Certified(text) - 1) < 1e-11
    assert float(series.approximation(1)) == pytest.approx(xr.approx.laplace(*problem).value)
    a1, a2 = series.coefficients(3)[1:]
    assert abs(series.value(1) / series.approximation(1) - 1 - a1 - a2) < a2 / 50


@pytest.mark.parametrize(
    ("h", "over", "amplitude"),
    [
        ("x - x^2/2 + sin(x)", LINE, "exp(x)"),  # no closed form
        ("-x^2/2", LINE, "x^2*cos(x)"),  # the amplitude vanishes at the mode
        ("log(x) - x", HALF_LINE, "1 - x"),
        ("-(x^2 - 1)^2 + x", LINE, "-1"),  # a lower peak
        ("sin(x)", {"x": (0, "pi")}, "abs(x - 1)"),
        ("-log(cosh(a*x))", LINE, "1"),
    ],
)
def test_the_error_after_two_terms_is_the_third(h, over, amplitude):
    series, m = expand(h, over, amplitude, **({"a": "1/3"} if "a*" in h else {})), 1000
    error = (series.value(m) - series.approximation(m, 2)) / series.approximation(m) * m**2
    assert abs(error / series.coefficients(3)[2] - 1) < 0.02
    assert_sound(series.coefficients(3)[2])


def test_a_removable_singularity_may_be_anywhere():
    series = xr.laplace.expand("log(sin(x - pi)/(x - pi))", {"x": (1, 5)})
    assert series.coefficients(2)[1].fraction() == Fraction(-3, 20)


def test_a_weight_must_be_positive_at_the_mode():
    with pytest.raises(xr.InputError, match="weight must be positive"):
        xr.laplace.ratio("x", "-(x + 2)^2", {"x": ("-inf", "inf")})
    with pytest.raises(xr.InputError, match="weight must be positive"):
        xr.laplace.ratio_R([1, 1], [[3, -1], [2, 2]], [5, 0], e=[0, 1])


def test_a_ratio_of_R_is_checked_at_its_full_size():
    G = [[3, -1], [2, 9]]
    ratio = xr.laplace.ratio_R([1, 1], G, [5, 0], e=[0, 1])
    assert ratio.value(20) == xr.R([20, 20], G, [100, 1]) / xr.R([20, 20], G, [100, 0])
    with pytest.raises(xr.InputError, match="G must not be negative"):
        ratio.approximation(20)
    with pytest.raises(xr.InputError, match="must be positive, not -1$"):
        xr.laplace.ratio_R([1, 1], G, [5, 0], d=[-21, 0]).approximation(20)


def test_a_removable_singularity_may_be_the_mode():
    series = expand("log(sin(x)/x)", {"x": ("-pi", "pi")})
    assert fractions(series, 3) == [1, Fraction(-3, 20), Fraction(-13, 1120)]
    error = abs(series.value(100) / series.approximation(100) - 1) * 100
    assert error < series.bound(1, 100) < 1.2 * error
    # With sin(x)/x as the amplitude, a_k is its coefficient times a moment of the Gaussian.
    assert fractions(expand("-x^2/2", LINE, "sin(x)/x"), 3) == [1, Fraction(-1, 6), Fraction(1, 40)]


def test_a_sum_of_parts_in_each_variable_may_have_infinite_ranges():
    series = expand("log(x) - x + 3*(y - exp(y))", {"x": (0, "inf"), "y": ("-inf", "inf")})
    assert fractions(series, 3) == stirling_series(3, [(1, 1), (3, 1)])
    error = series.value(10) / series.approximation(10) - 1
    assert 0 < error * 10 < series.bound(1, 10, tight=False)


def test_logarithms_on_the_edges_of_a_square_are_integrated():
    series = expand("log(x) + log(y) - 2*x - 2*y - x*y", {"x": (0, 3), "y": (0, 3)})
    for m in (10, "10.5"):
        assert abs(series.value(m).arb(12) / series.approximation(m, 3).arb(20) - 1) < 1e-3


@pytest.mark.parametrize(
    ("h", "over", "mode"),
    [
        ("sin(x)", {"x": (0, "pi")}, "pi/2"),
        ("2*x - x^3/3", HALF_LINE, "sqrt(2)"),
        ("2*x - exp(x)", LINE, "log(2)"),
        ("log(x) - 10^30*x", HALF_LINE, "10^-30"),
    ],
)
def test_a_short_mode_gives_closed_forms(h, over, mode):
    series = expand(h, over)
    assert series.mode()[0].sympy() == sympy.S(mode)
    a2 = series.coefficients(3)[2]
    assert_agrees(fresh(a2), str(a2.sympy().evalf(30)), 20)


def test_a_mode_that_only_looks_short_is_not_taken_as_exact():
    series = expand("log(x) - x + exp(-1000)*x^2", {"x": (0, 5)})
    with pytest.raises(xr.NoExactForm):
        series.mode()[0].fraction()


def test_an_amplitude_that_leaves_no_term_is_refused():
    with pytest.raises(xr.InputError, match="amplitude vanishes at the mode"):
        expand("-x^2", LINE, "x")
    with pytest.raises(xr.InputError, match="amplitude must be real and smooth"):
        expand("-x^2", LINE, "abs(x)")


def test_tierney_and_kadanes_error_starts_at_the_square():
    # The true ratio is 1 + ε, and Laplace's formulas give (1 + ε)^(1/ε + 3/2) / e.
    e = sympy.Symbol("e")
    true = sympy.exp(sympy.series(1 - (1 / e + sympy.S.Half) * sympy.log(1 + e), e, 0, 5).removeO())
    mean = ratio("x", "log(x) - x", HALF_LINE)
    terms = [true.diff(e, k).subs(e, 0) / sympy.factorial(k) for k in range(5)]
    assert fractions(mean, 5) == terms
    assert abs(mean.value(100) / mean.approximation(100, 4) - 1) < 1e-9


def test_the_error_of_a_ratio_with_an_amplitude_is_the_next_term():
    series, m = ratio("2 + sin(x)", "x - x^2/2 + sin(x)", LINE, "1 + x^2"), 2000
    error = (series.value(m) - series.approximation(m, 4)) / series.approximation(m) * m**4
    assert abs(error / series.coefficients(5)[4] - 1) < 0.02


def test_the_ratio_of_Rs_is_the_one_in_floats_and_has_its_series():
    problem, d, e = ([2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]), [1, 0, 2], [0, 1]
    series, m = ratio_R(*problem, d, e), 40
    in_floats = xr.approx.tierney_kadane(*problem, d, e).value
    assert float(series.approximation(1)) == pytest.approx(in_floats)
    error = (series.value(m) - series.approximation(m, 3)) / series.approximation(m) * m**3
    assert abs(error / series.coefficients(4)[3] - 1) < 0.05


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: expand("-m*x^2", LINE), "needs a value for m"),
        (lambda: expand("-x^2", {"x": (1, 0)}), "must rise"),
        (lambda: expand("-x^2", SQUARE), "over names y"),
        (lambda: expand("x*y - x^2 - y^2", LINE | {"y": (-1, 1)}), "give finite ranges"),
        (lambda: expand("log(x) - x", LINE), "h is not real at x = -1"),
        (lambda: expand("-x^2", LINE).approximation(0), "m must be positive"),
        (lambda: expand_R([1], [[2]], [3]), "at least two cells"),
        (lambda: expand_R([1, 1], [[-1], [2]], [2]), "must not be negative"),
        (lambda: ratio("x", "-x^2", LINE), "weight must be positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(xr.InputError, match=message):
        call()


def test_work_too_large_is_refused_before_it_starts():
    with pytest.raises(xr.TooCostly, match="would take"):
        expand_R(*EXAMPLE_3).coefficients(20)[-1].digits()


def test_an_expansion_shows_its_coefficients():
    assert "0.0833333" in repr(expand("log(x) - x", HALF_LINE))
    assert "-0.0833333" in ratio("x", "log(x) - x", HALF_LINE)._repr_html_()
