import csv
import math
import re
import warnings
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from support import EXAMPLES, assert_agrees

import exactR as xr
from exactR import logit
from exactR.logit import Gamma
from exactR.logit.marginal import weighted_counts

FIVE = [1, 0, 0, 1, 0], [1, 2, 3, 1, 2]
FORTY = [t % 4 == 0 for t in range(40)], [1 + t % 3 for t in range(40)]
PAIRS = FIVE[0], [(1, 1), (1, 2), (1, 3), (1, 0), (1, 2)]
BOTH = pytest.mark.parametrize("method", ["counts", "quadrature"])


def wheeze():
    rows = list(csv.DictReader((EXAMPLES / "wheeze.csv").read_text().splitlines()))
    groups = [rows[i : i + 4] for i in range(0, len(rows), 4)]
    households = [([r["wheeze"] for r in g], [[1, r["years_past_7"]] for r in g]) for g in groups]
    return logit.Panel(households, [g[0]["children"] for g in groups])


@BOTH
@pytest.mark.parametrize(
    ("data", "scale", "shape", "digits"),
    [
        (FIVE, "1/20", 14, "0.06059514896230504830254189323883"),
        (FIVE, "1/2", "3/2", "0.04876725923680766035246906125891"),
        (FORTY, "1/20", 14, "7.23379611853777697043372165855e-11"),
        (PAIRS, ["1/10", "1/20"], [9, 18], "0.03676781117186123"),
    ],
)
def test_reference_values(data, scale, shape, digits, method):
    count = len(digits.partition("e")[0].replace(".", "").lstrip("0"))
    assert logit.household(*data, Gamma(scale, shape), method).digits(count) == digits


@BOTH
def test_the_wheeze_data(method):
    value = logit.log_likelihood(wheeze(), Gamma([2, "1/10"], ["3/2", 2]), method)
    assert value.digits(30) == "-836.696921940708960507774232512"


def test_the_fit_of_the_wheeze_data_reaches_the_reference():
    result = logit.fit(wheeze())
    assert result.log_likelihood >= "-811.382705823909"
    assert abs(result.gradient[0] * result.prior.scale[0]) <= result.gradient_bound < 1e-4


def test_prices_and_floats_against_mpmath():
    y, x = [0, 1, 0], ["1.29", 0.1, "0.99"]
    with mpmath.workdps(25):

        def integrand(b):
            z = [mpmath.exp(-mpmath.mpf(value) * b) for value in x]
            return b * mpmath.exp(-b) * z[1] / math.prod(1 + value for value in z)

        direct = mpmath.quad(integrand, [0, 5, 20, mpmath.inf])
    assert_agrees(logit.household(y, x, Gamma(1, 2)), direct, 20)


def test_all_the_outcomes_have_probability_one():
    x = [(1, "1.29", 0), (1, "0.99", 1), (1, "1.15", 1)]
    prior = Gamma([1, "1/2", 3], ["1/5", 2, "1/2"])
    outcomes = [[n >> t & 1 for t in range(3)] for n in range(8)]
    assert sum(logit.household(y, x, prior) for y in outcomes).digits(12) == "1.00000000000"


def test_rows_of_zeros_give_a_half():
    prior = Gamma(1, 1)
    assert logit.household([1, 0], [0, 0], prior).fraction() == Fraction(1, 4)
    assert logit.household([], [], prior).fraction() == 1
    assert_agrees(logit.household([1, 0], [0, 1], prior), math.log(2) / 2, 14)
    assert_agrees(logit.log_likelihood([([1], [0])], prior), -math.log(2), 14)
    assert logit.log_likelihood([], prior).digits(3) == "0"


def test_counts_are_built_once_for_each_design(monkeypatch):
    built, build = [], weighted_counts._build
    monkeypatch.setattr(weighted_counts, "_kept", {})
    monkeypatch.setattr(weighted_counts, "_build", lambda *key: built.append(key) or build(*key))
    panel = logit.Panel([FIVE, ([0] * 5, FIVE[1][::-1]), FIVE])
    for shape in (1, 2, 3):
        logit.log_likelihood(panel, Gamma(1, shape), "counts").digits(10)
    assert (panel.distinct, len(built)) == (2, 1)


def test_the_cheaper_method_is_chosen():
    prices = [0, 1, 0, 0], [(1, "1.29"), (1, "0.97"), (1, "1.13"), (1, "2.51")]
    assert logit.household(*prices, Gamma(1, [1, 2])).method == "quadrature"
    assert logit.household([0], [[1] * 6], Gamma(1, [1] * 6)).method == "counts"


def test_hopeless_work_is_refused():
    x = [[1 + (t * p) % 7 + t / 97 for p in range(7)] for t in range(30)]
    with pytest.raises(xr.TooCostly, match="would take"):
        logit.household([0] * 30, x, Gamma(1, [1] * 7)).digits(10)


def test_the_sign_convention_is_warned_of_and_recoded():
    households = [([1, 1, 1, 0], [-1, 0, 1, 2])] * 10
    with pytest.raises(xr.InputError, match=r"households\[0\].x\[0\] must not be negative"):
        logit.Panel(households)
    with pytest.warns(logit.SignWarning, match="75%"):
        logit.log_likelihood(logit.recode(households, shift=[0]), Gamma(1, 1))
    recoded = logit.recode(households, flip=True, reverse=[0])
    assert recoded[0] == ([0, 0, 0, 1], [[3], [2], [1], [0]])
    with warnings.catch_warnings(action="error"):
        logit.log_likelihood(recoded, Gamma(1, 1))


def test_closed_forms_under_an_exponential_prior():
    assert str(logit.household([0], [1], Gamma(1, 1)).sympy()) == "log(2)"
    assert logit.household([0] * 3, [1] * 3, Gamma(1, 1)).digits(2) == "0.38"  # the tie 3/8
    value = logit.household([1, 0, 1, 0], [2, 2, 2, 0], Gamma("1/6", 1))
    assert_agrees(value, str(value.sympy().evalf(30)), 25)
    with pytest.raises(xr.NoExactForm):
        logit.household(*FIVE, Gamma(1, 1)).fraction()


def test_the_advice_in_a_refusal_is_true():
    y, x = [0, 1, 0, 0], [(1, "1.29", 2), (1, "0.97", 3), (1, "1.13", 1), (1, "2.51", "0.7")]
    prior = Gamma("1/20", [14, 9, 30])
    with xr.budget(seconds=1):
        with pytest.raises(xr.TooCostly, match='Use method="auto"'):
            logit.household(y, x, prior, "counts").digits(15)
        with pytest.raises(xr.TooCostly, match="fewer digits"):
            logit.household(y, x, prior).digits(60)
        assert logit.household(y, x, prior).digits(15)
    with pytest.raises(xr.TooCostly, match="Use fewer attributes"):
        logit.household(
            y * 5, [[t + 1 / p for p in range(1, 13)] for t in range(20)], Gamma(1, [1] * 12)
        ).digits(1)


def test_nothing_rests_on_long_doubles():
    source = Path(xr.__file__).parent
    paths = [*(source / "logit").rglob("*.py"), *(source / "floats").rglob("*.py")]
    assert [p.name for p in paths if re.search("longdouble|float128", p.read_text("utf-8"))] == []


def test_three_attributes_have_the_default_digits_in_floats():
    """Balls would take 20 s for each such household."""
    [(y, x)] = logit.simulate(Gamma("1/9", [1, 2, 3]), 1, 24, ["0.99", "1.29", "2.07", 3], seed=1)
    with xr.budget(seconds=2):
        assert logit.household(y, x, Gamma("1/9", [1, 2, 3])).digits(15)


def test_outcomes_that_are_nearly_certain():
    prior = Gamma(1000, 1000)
    # The geometric series gives 1 - H = 1001^-1000 - 2001^-1000 + ...
    chance = xr.Certified(1001) ** -1000
    assert logit.log_likelihood([([0], [1])], prior).digits(30) == (-chance).digits(30)
    panel = logit.Panel([([0, 0, 0], [1, 1, 2]), ([0], [1])], [2, 1])
    assert logit.log_likelihood(panel, prior).digits(30) == (-5 * chance).digits(30)
    slope = logit.gradient(panel, prior)[0]
    assert slope.digits(20) == (5 * chance * 1000 / 1001).digits(20)
    assert logit.hessian(panel, prior)[0][0].digits(20) == (-slope).digits(20)
    shared = logit.Mixture([prior, Gamma(1000, 2000)], ["1/4", "3/4"], shared=True)
    assert logit.log_likelihood(panel, shared).digits(30) == (-5 * chance / 4).digits(30)


def test_the_complement_agrees_with_the_direct_sum():
    y, x, prior = [0, 0, 0], [(1, 1), (1, 1), (1, 0)], Gamma(1, [35, 2])
    direct = logit.household(y, x, prior).log()
    assert logit.log_likelihood([(y, x)], prior).digits(20) == direct.digits(20)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames(library):
    module = pytest.importorskip(library)
    frame = module.table if library == "pyarrow" else module.DataFrame
    prior, x = Gamma(1, [2, 3]), {"price": [1, 2, 1], "display": [0, 1, 1]}
    pairs = [([1, 0], [(1, 0), (2, 1)]), ([0], [(1, 1)])]
    long = frame({"id": ["a", "a", "b"], "y": [True, False, False], **x})
    assert logit.log_likelihood(long, prior).digits(12) == logit.log_likelihood(
        pairs, prior
    ).digits(12)
    panel = logit.Panel.from_table(long, x="price", intercept=True, reverse=["price"])
    assert (panel.names, panel.households) == (["intercept", "price"], 2)
    by_rows = logit.household([1, 0, 0], [(1, 0), (2, 1), (1, 1)], prior)
    assert logit.household(long["y"], frame(x), prior).digits(12) == by_rows.digits(12)
    with pytest.raises(xr.InputError, match=r"Panel\.from_table"):
        logit.Panel(long)
