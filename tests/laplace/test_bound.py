"""Each bound against true errors, and each of its error terms against the truth."""

import mpmath
import pytest
from flint import arb, arb_mat
from gmpy2 import mpq

import exactR as xr
from exactR.laplace import expand, expand_R
from exactR.laplace.bound import Ball, LargeSizeBound, Residual, balls_about, largest_between
from exactR.number import to_arb, working_precision

LINE, HALF_LINE = {"x": ("-inf", "inf")}, {"x": (0, "inf")}
SIZES = [1, "1.3", 2, "3.7", 10, 100, 10**4]


def worst(series, terms, start, sizes=SIZES):
    """Return the largest true error that the constant must cover, at these multiples of start."""

    def scaled_error(m):
        error = (series.value(m) - series.approximation(m, terms)) / series.approximation(m)
        return abs(float((error * m**terms).arb(12)))

    return max(scaled_error(start * xr.Certified(size).fraction()) for size in sizes)


def test_stirlings_bound():
    assert 0.0836535913 < expand("log(x) - x", HALF_LINE).bound(terms=1, start=10) < 0.1


@pytest.mark.parametrize(
    ("make", "terms", "start"),
    [
        (lambda: expand("cos(x)", {"x": ("-pi", "pi")}), 4, 1),
        (lambda: expand("-(x^2/2 + x^4/4)", LINE, "x^2"), 1, 200),
        (lambda: expand("cos(2*x) + x/30", {"x": (-1, 4)}), 1, 8),  # a second peak, nearly as high
        (lambda: expand_R([35, 39], [[3], [2]], [125]), 1, 1),
        (lambda: expand_R([1, "1/2"], [[1, 5], [4, 1]], [2, "-1/2"]), 2, 20),
    ],
)
def test_a_bound_in_one_dimension_is_true_and_tight(make, terms, start):
    series = make()
    seen = worst(series, terms, start)
    assert seen <= series.bound(terms, start) <= 1.3 * seen


def test_a_bound_is_tight_where_every_coefficient_is_zero():
    series = expand("-x^2/2", {"x": (-1, 1)})
    best = 30 * mpmath.erfc(mpmath.sqrt(15))
    assert best <= series.bound(1, 30) <= 1.2 * best


def test_an_exact_formula_gets_a_negligible_bound():
    assert expand("-x^2/2", LINE).bound(1, 10) < 2e-40


@pytest.mark.parametrize(
    ("make", "sizes"),
    [
        (
            lambda: expand("-(x^2 + x*y + y^2)/2 - x^4/4", {"x": (-2, 2), "y": (-2, 2)}, "1 + y"),
            [1],
        ),
        (lambda: expand_R([2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]), [1, 2, 5]),
        (lambda: expand_R([1, 2, 3, 2], [[1], [1], [0], [0]], [2]), SIZES),
    ],
)
def test_a_bound_in_more_dimensions_is_true(make, sizes):
    series = make()
    assert worst(series, 1, 10, sizes) <= series.bound(1, 10, tight=False) < 1e6


@pytest.mark.parametrize(
    "problem",
    [([2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]), ([1, 2, 3, 2], [[1], [1], [0], [0]], [2])],
)
def test_a_bound_for_R_on_three_and_four_cells_is_tight(problem):
    series = expand_R(*problem)
    seen, bound = worst(series, 1, 100, [1, "1.3", 2, "3.7", 10]), series.bound(1, 100)
    assert seen <= bound <= 1.2 * seen and "interpolation" in bound.explain()


def test_a_start_at_which_the_integral_diverges_is_refused():
    with pytest.raises(xr.InputError, match="converge absolutely"):
        expand("-log(1 + x^2)", LINE).bound(1, "1/2")


def test_far_out_the_bound_is_the_next_coefficient():
    assert 1 / 12 < expand("log(x) - x", HALF_LINE).bound(1, 10**6, tight=False) < 0.0834


def test_the_far_bound_covers_a_second_peak():
    series = expand("cos(2*x) + x/10^7", {"x": (-1, 4)})
    # The other peak adds e^(-mπ/10^7) L, and m times that reaches 10^7 / (eπ).
    assert series.bound(1, 10**4, tight=False) > 1e7 / (mpmath.e * mpmath.pi)


def test_the_far_bound_holds_with_no_term_to_spare():
    f = expand("log(x) - x", HALF_LINE)._integrand
    with working_precision(128):
        balls, one = balls_about(f, 1, 1, mpq(10**6)), arb(1)
        assert (
            LargeSizeBound(balls, [one], 1, 1, mpq(1), 2 * one, 10**9 * one).bound(mpq(10**9))
            > 1 / 12
        )


def test_the_majorants_see_what_the_taylor_polynomials_miss():
    f = expand("-x^2/2 + x^12", {"x": ("-0.8", "0.8")}, "1 + x^12")._integrand
    with working_precision(128):
        for ball in balls_about(f, 1, 1, mpq(1)):
            assert ball.drop < ball.radius**2 / 2 - ball.radius**12
            assert ball.g > 1 + ball.radius**12


@pytest.mark.parametrize(("amplitude", "top"), [("1 + x*y", 1 / 2), ("1 + (x + y)^2", 2)])
def test_the_majorants_hold_the_taylor_polynomials(amplitude, top):
    f = expand(
        "-(x^2 + y^2)/2 + x*y^2", {"x": (-1, "1/2"), "y": ("-1/2", "1/2")}, amplitude
    )._integrand
    with working_precision(128):
        for ball in balls_about(f, 1, 1, mpq(1)):
            assert ball.q > ball.radius * 0.384  # x y² reaches 2 / √27 on the unit circle
            assert ball.g > 1 + ball.radius**2 * top * 0.999


@pytest.mark.parametrize("problem", [([1, 9], [[], []], []), ([9, 9], [[3], [1]], [-12])])
def test_the_remainders_for_R_hold_out_to_the_edge(problem):
    f = expand_R(*problem)._integrand
    with working_precision(128):
        (mode,) = point = f.peak.point()
        step = -0.9 * mode
        bounds = f.remainders(point, arb_mat([[1]]), -step, 4)
        for part, bound in zip((f.h, f.g), bounds, strict=True):
            left = part.at([mode + step]) - sum(part.along(point, [step], 4))
            assert abs(left) < bound * step**4


@pytest.mark.parametrize(
    "make", [lambda: expand_R([1, 9], [[], []], []), lambda: expand("-x^2", {"x": ("-0.1", 1)})]
)
def test_no_ball_leaves_the_region(make):
    f = make()._integrand
    with working_precision(128):
        assert not f.remainders(f.peak.point(), arb_mat([[1]]), arb(0.11), 4)[0].is_finite()


def test_the_remainder_is_the_tilted_gaussian_moment():
    moment = mpmath.quad(
        lambda r: r**6 * mpmath.exp(0.3 * r * r) * r * mpmath.exp(-r * r / 2), [0, 9, 40]
    )
    with working_precision(64):
        assert float(Ball(arb(1), arb(0.3), arb(1)).remainder(2, 3)) == pytest.approx(moment)


def point_mass(weight, depth, term):
    """Return the residual for I(m) = weight e^(-m depth), less term / √m."""

    def integral(m, _radius):
        return weight * (-to_arb(m) * depth).exp()

    return Residual(
        integral, lambda _bits: [arb(term)], 1, 1, mpq(1, 2), weight * arb(-depth / 2).exp()
    )


@pytest.mark.parametrize(("weight", "term"), [(1, 0), (0, 1)])
def test_the_derivatives_are_bounded(weight, term):
    true = mpmath.taylor(lambda m: weight * mpmath.exp(-8 * m) - term / mpmath.sqrt(m), 1, 4)[4]
    with working_precision(64):
        assert point_mass(weight, 8, term).coefficient_bound(mpq(1), 4) > abs(float(true)) * 0.999


def test_a_crude_interpolant_is_made_up_for():
    with working_precision(64):
        seen, most = largest_between(point_mass(1, 12, 0), mpq(9, 8), mpq(2), arb(100))
        assert seen < arb(1.125) ** 1.5 * arb(-13.5).exp() < most


def test_the_largest_value_may_lie_between_the_samples():
    with working_precision(64):
        seen, most = largest_between(point_mass(0, 0, 1), mpq(1), mpq(2), arb(1e-12))
        assert 1.99 < seen < 2 < most < 2.1
