"""Theorem 1 of Jiang and Dickey (2008): constrain the prior, likelihood or posterior alike."""

from fractions import Fraction

import mpmath
import pytest
import sympy
from support import assert_agrees, assert_sound

import exactR as xr

CARIES_B = [[3, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 3, 0, 1]]
CARIES_N = [14, 17, 20, 28, 18]

t, x, y, z = sympy.symbols("t x y z")


def integrate(polynomial, *limits):
    ring = sympy.QQ[t, x, y, z].ring
    found = ring(polynomial)
    for variable, end in limits:
        k, start = ring.symbols.index(variable), ring(variable)
        primitive = start * ring({powers: c / (powers[k] + 1) for powers, c in found.items()})
        found = primitive.compose(start, ring(end))
    return found.as_expr()


def three_posteriors(prior, likelihood, constraint, everything, free):
    """Impose a constraint in each of the theorem's three places, and return the densities."""

    def normalised(kernel, limits):
        return kernel / integrate(kernel, *limits)

    conditional_prior = normalised(prior.subs(constraint), free)
    return [
        normalised((conditional_prior * likelihood).subs(constraint), free),
        normalised((prior * likelihood.subs(constraint)).subs(constraint), free),
        normalised(normalised(prior * likelihood, everything).subs(constraint), free),
    ]


def three_ways(a, b, n, **constraints):
    return [
        xr.informative_censoring(a, b, [0] * len(n), **constraints).update(n),
        xr.informative_censoring(a, b, n, **constraints),
        xr.informative_censoring(a, b, n).constrained(**constraints),
    ]


def test_equalities_in_the_prior_the_likelihood_or_the_posterior():
    # The reports are {0}, {1} and {0, 1}, and the last has the probabilities x and y.
    ours = three_ways([2, 3], [[2, 0, 3], [0, 1, 2]], [2, 1, 2], noninformative=True)
    prior = t * (1 - t) ** 2 * (1 - x) * x**2 * y
    likelihood = (t * (1 - x)) ** 2 * (1 - t) * (1 - y) * (t * x + (1 - t) * y) ** 2
    free = [(t, 1), (x, 1)]
    densities = three_posteriors(prior, likelihood, {y: x}, [(y, 1), *free], free)
    for density, posterior in zip(densities, ours, strict=True):
        assert posterior.mean()[0].sympy() == integrate(t * density, *free)
        assert posterior.lambda_mean()[1][2].sympy() == integrate(x * density, *free)
        assert posterior.w_mean()[0][0].sympy() == integrate(t * (1 - x) * density, *free)
        moment = posterior.moment([0, 2], [[1, 0, 1], [0, 0, 1]])
        assert moment.sympy() == integrate((1 - t) ** 2 * (1 - x) * x**2 * density, *free)
    above, below = (integrate(f.subs(y, x), *free) for f in (prior * likelihood, prior))
    assert ours[0].evidence().sympy() == 30 * above / below


def test_a_zero_in_the_prior_the_likelihood_or_the_posterior():
    # Category 0 gives its reports with probabilities x, y, 1 - x - y, and category 1 only the last.
    ours = three_ways([2, 3], [[2, 1, 3], [0, 0, 2]], [2, 0, 3], zeros=[(0, 1)])
    prior = t * (1 - t) ** 2 * x * (1 - x - y) ** 2
    likelihood = (t * x) ** 2 * (t * (1 - x - y) + 1 - t) ** 3
    free = [(t, 1), (x, 1)]
    densities = three_posteriors(prior, likelihood, {y: 0}, [(y, 1 - x), *free], free)
    for density, posterior in zip(densities, ours, strict=True):
        assert posterior.mean()[0].sympy() == integrate(t * density, *free)
        assert posterior.lambda_mean()[0][0].sympy() == integrate(x * density, *free)
        assert posterior.lambda_mean()[0][1] == 0


def test_theta_is_as_in_ordinary_censoring():
    ours = xr.informative_censoring([8, 6, 8], CARIES_B, CARIES_N, noninformative=True)
    G = [[int(shape > 0) for shape in row] for row in CARIES_B]
    ordinary = xr.GeneralizedDirichlet([8, 6, 8], G, CARIES_N)
    assert [m.fraction() for m in ours.mean()] == [m.fraction() for m in ordinary.mean()]
    assert ours.quantile({0, 2}, "0.1").digits(20) == ordinary.quantile({0, 2}, "0.1").digits(20)
    assert all(sum(row).fraction() == 1 for row in ours.lambda_mean())
    assert_sound(ours.lambda_sd()[1][1])


def test_a_polytope_that_is_not_a_simplex():
    # Four categories in a row. Neighbours may be confused, with probabilities x, y and z.
    b = [[1, 0, 0, 0, 2, 0, 0], [0, 2, 0, 0, 1, 1, 0], [0, 0, 1, 0, 0, 2, 1], [0, 0, 0, 1, 0, 0, 1]]
    posterior = xr.informative_censoring(1, b, [2, 0, 1, 1, 1, 0, 2], noninformative=True)
    kernel = (1 - x) ** 2 * (1 - x - y) * (1 - y - z) * (1 - z) * x**2 * y * z**2
    limits = (x, 1 - y), (z, 1 - y), (y, 1)
    whole = integrate(kernel, *limits)
    assert posterior.lambda_mean()[1][5].sympy() == integrate(y * kernel, *limits) / whole
    powers = [[0, 0, 0, 0, 2, 0, 0], [0] * 7, [0, 0, 1, 0, 0, 0, 0], [0] * 7]
    expected = integrate(x**2 * (1 - y - z) * kernel, *limits) / whole
    assert posterior.moment(lam=powers).sympy() == expected


def test_fractional_shapes():
    # μ is Beta(2/3 + 4, 5/6 + 3), although its prior, with the shapes 2/3 and -1/6, is improper.
    b = [["1/2", 0, "4/3"], [0, "1/3", "1/3"]]
    posterior = xr.informative_censoring(1, b, [3, 1, 4], noninformative=True)
    assert posterior.lambda_mean()[0][2].fraction() == Fraction(28, 51)
    with pytest.raises(xr.InputError, match="prior of Λ is improper"):
        posterior.evidence()
    with pytest.raises(xr.InputError, match="posterior of Λ is improper"):
        xr.informative_censoring(1, b, [0, 0, 4], noninformative=True).lambda_mean()


def test_fractional_shapes_on_a_triangle():
    b = [[Fraction(shape, 2) for shape in row] for row in CARIES_B]
    posterior = xr.informative_censoring(1, b, [1, 2, 1, 2, 3], noninformative=True)

    def integral(power):
        def kernel(p, s):
            q = (1 - p) * s
            return p ** (1 + power) * q**2 * ((1 - p) ** 2 * (1 - s) * (1 - q)) ** 1.5 * (1 - p)

        return mpmath.fp.quad(kernel, [0, 1], [0, 1])

    assert_agrees(posterior.lambda_mean()[0][3], integral(1) / integral(0), 10)


def test_equalities_can_force_zeros():
    # Category 1 gives only the second report, so category 0 must always give it too.
    b = [[1, 1], [0, 1]]
    posterior = xr.informative_censoring(1, b, [0, 3], noninformative=True)
    assert posterior.lambda_mean() == posterior.b == [[0, 1], [0, 1]]
    with pytest.raises(xr.InputError, match=r"n\[0\] is 1, but under non-informative"):
        xr.informative_censoring(1, b, [1, 3], noninformative=True)
    with pytest.raises(xr.InputError, match="cannot be non-informative"):
        xr.informative_censoring(1, [[1, 0], [0, 1], [1, 1]], [0, 0], noninformative=True)


def test_the_order_of_constraints_does_not_matter():
    start, zeros = xr.informative_censoring(1, CARIES_B, [14, 17, 20, 0, 18]), [(1, 3)]
    for posterior in (
        start.constrained(zeros=zeros, noninformative=True),
        start.constrained(zeros=zeros).constrained(noninformative=True),
        start.constrained(noninformative=True).constrained(zeros=zeros),
    ):
        # The first row is then free of the others: Beta(3 + 14, 1).
        assert posterior.lambda_mean()[0][0].fraction() == Fraction(17, 18)


def test_equalities_on_chosen_reports():
    # Both categories give report 2 with probability x, and report 3 with y and z.
    b, n = [[2, 0, 1, 2], [0, 1, 2, 1]], [1, 1, 1, 2]
    prior = t * (1 - t) ** 2 * (1 - x - y) * y * x
    likelihood = t * (1 - x - y) * (1 - t) * (1 - x - z) * x * (t * y + (1 - t) * z) ** 2
    inner = (y, 1 - x), (z, 1 - x), (x, 1)
    marginal = integrate(prior * likelihood, *inner)
    whole = integrate(marginal, (t, 1))

    def mean(f):
        return integrate(f * prior * likelihood, *inner, (t, 1)) / whole

    for posterior in three_ways([2, 3], b, n, noninformative=[2]):
        assert posterior.mean()[0].sympy() == mean(t)
    assert posterior.cov()[0][1].sympy() == mean(t) ** 2 - mean(t**2)
    assert [m.sympy() for m in posterior.lambda_mean()[1][2:]] == [mean(x), mean(z)]
    assert posterior.w_mean()[0][3].sympy() == mean(t * y)
    assert posterior.moment([0, 1], [[1, 0, 0, 0], [0, 0, 0, 2]]).sympy() == mean(
        (1 - t) * (1 - x - y) * z**2
    )
    assert posterior.evidence().sympy() == 60 * whole / integrate(prior, *inner, (t, 1))
    third = sympy.Rational(1, 3)
    assert posterior.cdf(0, third).sympy() == integrate(marginal, (t, third)) / whole
    assert posterior.density(0, third).sympy() == marginal.subs(t, third) / whole
    for p in (Fraction(1, 40), 1 - Fraction(1, 10**30)):
        low, high = posterior.quantile(0, p).interval(20)
        assert posterior.cdf(0, low).fraction() < p < posterior.cdf(0, high).fraction()


def test_an_equality_on_a_report_of_one_category_changes_nothing():
    free = xr.informative_censoring([8, 6, 8], CARIES_B, [1, 2, 3, 4, 2])
    tied = free.constrained(noninformative={0})
    for ask in (lambda p: p.cov()[0][1], lambda p: p.lambda_mean()[1][3], lambda p: p.evidence()):
        assert ask(tied).fraction() == ask(free).fraction()


@pytest.mark.parametrize(
    ("a", "b", "n", "zeros"),
    [
        ([1, 2], [[1, 0, 0], [2, 3, 0]], [1, 2, 2], []),
        ([1, 2], [[1, 0, 0], [2, 0, 0]], [1, 2, 1], [(0, 2)]),
        ([2, 0], [[1, 0, 0], [1, 2, 1]], [1, 1, 2], []),
        ([2, 0, 0], [[1, 0], [0, 0], [1, 2]], [1, 2], []),
    ],
)
def test_overruled_zeros_are_the_limit_of_small_shapes(a, b, n, zeros):
    tiny = Fraction(1, 10**30)
    near = xr.informative_censoring(
        [x or tiny for x in a], [[x or tiny for x in row] for row in b], n, zeros=zeros
    )
    limit = xr.informative_censoring(a, b, n, zeros=zeros, overrule=True)
    for ask in (
        lambda p: p.mean()[1],
        lambda p: p.cov()[0][1],
        lambda p: p.lambda_mean()[0][1],
        lambda p: p.w_mean()[1][1],
        lambda p: p.predictive([1] * len(n)),
        lambda p: p.cdf(1, "1/3"),
    ):
        assert float(ask(limit)) == pytest.approx(float(ask(near)), abs=1e-14)
    assert limit.evidence() == 0
    with pytest.raises(xr.InputError, match="overrule=True"):
        xr.informative_censoring(a, b, n, zeros=zeros)


def test_quantiles_of_a_category_that_may_still_be_impossible():
    # Each category is as likely to have given report 1. If the second did, its θ is uniform.
    posterior = xr.informative_censoring([1, 0, 0], [[1, 0], [0, 1], [0, 1]], [0, 1], overrule=True)
    quantiles = posterior.quantile(1, ["1/4", "2/3", "5/6"])
    assert [q.fraction() for q in quantiles] == [0, 0, Fraction(1, 2)]
    assert posterior.quantile({0, 1}, "3/4") == 1
    with pytest.raises(xr.InputError, match="no density"):
        posterior.density(1, "1/2")


def test_imposed_zeros_and_equalities_are_never_overruled():
    b, n = [[1, 0, 1], [1, 0, 1]], [1, 1, 1]
    for constraints in ({"zeros": [(0, 1), (1, 1)]}, {"noninformative": True}):
        with pytest.raises(xr.InputError, match="no category can give report 1"):
            xr.informative_censoring(1, b, n, overrule=True, **constraints)


@pytest.mark.parametrize(
    "constraints", [{}, {"noninformative": True}, {"noninformative": [4]}, {"overrule": True}]
)
def test_symbols_give_the_values_of_numbers(constraints):
    a, c = sympy.symbols("a c", positive=True)
    values = {a: sympy.Rational(5, 2), c: 2}

    def posterior(a, c):
        b = [[3, 0, 0, c, 0], [0, int("overrule" not in constraints), 0, 1, 1], CARIES_B[2]]
        return xr.informative_censoring([a, 2, 3], b, [1, 1, 0, 2, 1], **constraints)

    formulas, numbers = posterior(a, c), posterior(*values.values())
    for ask in (
        lambda p: p.mean()[0],
        lambda p: p.sd()[1] ** 2,
        lambda p: p.lambda_sd()[0][3] ** 2,
        lambda p: p.w_mean()[1][3],
        lambda p: p.evidence(),
    ):
        assert ask(formulas).sympy().subs(values) == ask(numbers).sympy()
    assert all(part.is_polynomial() for part in sympy.fraction(formulas.mean()[0].sympy()))


def test_a_symbol_for_a_count():
    n = sympy.Symbol("n", integer=True, positive=True)
    formula = xr.informative_censoring([4, 3, 4], CARIES_B, [n, *CARIES_N[1:]]).mean()[0].sympy()
    assert formula.subs(n, 14) == sympy.Rational(8, 27)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"zeros": [(0, 0)]}, r"n\[0\] is 14, but under the zeros imposed"),
        ({"zeros": [(0, 5)]}, r"zeros\[0\]\[1\] must be a whole number from 0 to 4"),
        ({"zeros": (0, 1)}, r"zeros\[0\] must be a list"),
        ({"zeros": [(0, 1, 2)]}, "must be a pair"),
        ({"noninformative": "no"}, "must be True or False"),
        ({"noninformative": [5]}, "from 0 to 4"),
        ({"noninformative": [False, True]}, "a report's index"),
        ({"noninformative": [0, 0, 0, 1, 1]}, "no report twice"),
    ],
)
def test_bad_constraints_are_named(constraints, message):
    with pytest.raises(xr.InputError, match=message):
        xr.informative_censoring(1, CARIES_B, CARIES_N, **constraints)


def test_unlinked_groups_of_reports_are_independent():
    b, n = [[2, 0, 3], [0, 1, 2]], [2, 1, 2]
    one = xr.informative_censoring(1, b, n, noninformative=True).lambda_mean()[0][2]
    doubled = [row + [0] * 3 for row in b] + [[0] * 3 + row for row in b]
    both = xr.informative_censoring(1, doubled, n * 2, noninformative=True)
    powers = [[0, 0, 1, 0, 0, 0], [0] * 6, [0] * 6, [0, 0, 0, 0, 0, 1]]
    assert both.moment(lam=powers).fraction() == one.fraction() ** 2
