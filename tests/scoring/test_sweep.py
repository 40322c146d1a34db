import math
import os
import sys
from itertools import count
from types import SimpleNamespace

import gmpy2
import numpy as np
import pytest
import scipy.special
from flint import arb
from gmpy2 import mpfr
from hypothesis import given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR.formulas.ieee import asymptote
from exactR.formulas.reading import read
from exactR.number import working_precision
from exactR.number.rounding import FORMATS
from exactR.scoring import golden, sweep
from exactR.scoring.sweeps import scanner, sweeping, truth
from exactR.scoring.sweeps.patterns import Patterns

inf, nan = math.inf, math.nan
FLOAT32 = Patterns("float32")
IN_MPFR = {
    "erf(x)": gmpy2.erf,
    "exp(x)": gmpy2.exp,
    "log(x)": gmpy2.log,
    "sin(x)": gmpy2.sin,
    "cbrt(x)": gmpy2.cbrt,
    "ceil(x)": gmpy2.rint_ceil,
    "x + 2": lambda x: x + 2,
    "x/3": lambda x: x / 3,
    "x^3": lambda x: x**3,
}


def pattern(x):
    return int(np.float32(x).view("I"))


def in_doubles(function):
    return lambda x: function(x.astype(float))


def each_alone(results, x, true_function, dtype):
    """Return the errors of the finite results, and the nearest numbers, by MPFR at 600 bits."""
    precision, lowest, highest = FORMATS[dtype]
    narrow = gmpy2.context(precision=precision, emin=lowest + 1, emax=highest, subnormalize=True)
    with gmpy2.context(precision=600):
        true = [true_function(mpfr(float(each))) for each in x]
        nearest = [float(narrow.plus(t)) for t in true]
        errors = [
            float(abs(float(y) - t) / gmpy2.exp2(max(gmpy2.get_exp(t) - precision, lowest)))
            if t
            else abs(float(y)) / 2.0**lowest
            for y, t, best in zip(results, true, nearest, strict=True)
            if math.isfinite(y) and math.isfinite(best)
        ]
    return errors, nearest


def differing(results, nearest):
    return sum(repr(float(a)) != repr(b) for a, b in zip(results, nearest, strict=True))


@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
def test_every_sixteen_bit_input_agrees_with_mpfr(dtype):
    def rough(x):
        return np.log(x) * np.float16(1.002)

    patterns = Patterns(dtype)
    with np.errstate(all="ignore"):
        x = patterns.numbers(range(2**16))
        results = patterns.rounded(rough(x))
    errors, nearest = each_alone(results, x, gmpy2.log, dtype)
    found = sweep(rough, "log(x)", dtype)
    assert (found.inputs, found.unsettled, found.undefined) == (2**16, 0, np.isnan(nearest).sum())
    assert found.misrounded == differing(results, nearest) > 1000
    assert [each.ulps for each in found.largest] == pytest.approx(sorted(errors)[:-11:-1], 1e-14)


def test_a_float16_sweep_agrees_with_scoring_each_input_alone():
    def gelu(x):
        return x * (1 + scipy.special.erf(x / np.float16(2**0.5)).astype("e")) / 2

    formula, x = xr.formula("x*ndtr(x)"), -np.arange(0x4400, 0x4600, dtype="H").view("e")
    scores = xr.score(gelu(x), formula(x=x))
    found = sweep(gelu, formula, "float16", {"x": (x[-1], x[0])})
    assert found.max_ulps == pytest.approx(scores.ulps.max(), 1e-14)
    assert found.worst == x[scores.ulps.argmax()]
    assert (found.inputs, found.misrounded) == (len(x), (~scores.correctly_rounded).sum())


@pytest.mark.hypothesis
@settings(max_examples=settings().max_examples // 2)
@given(
    st.sampled_from(list(IN_MPFR)),
    st.sampled_from([1e-45, 1e-38, 2**-24, 0.5, 1, math.pi, 9, -1, -103.97, -87.3365, 88.72284]),
    st.integers(0, 2**32),
)
def test_any_results_on_a_short_range_agree_with_mpfr(text, centre, seed):
    rng, middle = np.random.default_rng(seed), pattern(centre)
    if text == "erf(x)" and abs(centre) > 10:  # 600 bits cannot tell it from 1
        middle = pattern(centre / 10)
    x = FLOAT32.numbers(range(max(middle - rng.integers(200), 1), middle + rng.integers(1, 200)))
    _, nearest = each_alone(x, x, IN_MPFR[text], "float32")
    results, is_changed = np.float32(nearest), rng.random(len(x)) < rng.choice([0, 0.02, 1])
    results[is_changed] = np.nextafter(results, np.float32(rng.choice([-inf, inf])))[is_changed]
    results[rng.integers(len(x))] *= rng.choice([1, 1, -1, nan, 4])
    errors, _ = each_alone(results, x, IN_MPFR[text], "float32")
    start = pattern(x[0])
    found = sweep(lambda y: results[y.view("I") - start], text, over={"x": (x.min(), x.max())})
    low, high = found.bounds
    assert low * (1 - 1e-15) <= max(errors, default=0) <= high * (1 + 1e-15) + 1e-300
    assert high - low <= 1e-5 * max(low, 1)
    assert (found.misrounded, found.unsettled) == (differing(results, nearest), 0)


def test_one_planted_result_is_found_among_millions(tmp_path):
    planted = np.float32(1.2345678)

    def root(x):
        return np.where(x == planted, np.nextafter(np.sqrt(x), np.float32(2)), np.sqrt(x))

    found = sweep(root, "sqrt(x)", over={"x": (1, 1.5)}, output=tmp_path / "t.csv", keep=2)
    assert (found.inputs, found.misrounded, found.worst) == (2**22 + 1, 1, planted)
    alone = xr.score(root(planted), xr.formula("sqrt(x)")(planted))
    assert found.max_ulps == pytest.approx(alone.ulps, 1e-14)
    assert found.largest[1].ulps < 0.5 and not found.passes(0.5) and found.passes(1.5)
    card = golden.score_function(tmp_path / "t.csv", root)
    assert [entry.row.inputs["x"] for entry in card.failures(0.5)] == [planted]
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


@pytest.mark.parametrize(
    ("x", "result", "kind"),
    [
        (3, nan, "nans"),
        (inf, nan, "nans"),
        (3, inf, "wrong_infinities"),
        (0, inf, "wrong_infinities"),
        (inf, 65504, "wrong_infinities"),
        (-3, 0, "missing_nans"),
        (-3, -inf, "missing_nans"),
    ],
)
def test_nan_and_infinities_are_counted_apart_and_never_pass(x, result, kind):
    over = {"x": {3: (2, 4), -3: (-4, -2), 0: (0, 1e-6), inf: (6e4, inf)}[x]}
    is_planted = lambda y: (y == x) & (np.signbit(y) == (x < 0))  # noqa: E731
    log = in_doubles(np.log)
    found = sweep(lambda y: np.where(is_planted(y), result, log(y)), "log(x)", "float16", over)
    assert found.examples == {kind: [x]} and getattr(found, kind) == found.misrounded == 1
    assert (found.max_ulps <= 0.5 or x < 0) and not found.passes(inf)
    assert sweep(log, "log(x)", "float16", over).passes(0.5)


def test_the_sign_of_a_zero_counts_where_the_truth_has_one():
    tiny, far = {"x": (-1e-44, 1e-44)}, {"x": (-1e30, -0.999e30)}
    assert sweep(lambda x: x + 0, "sin(x)", over=tiny).misrounded == 1
    assert sweep(lambda x: x, "sin(x)", over=tiny).misrounded == 0
    gelu = "x/2*(1 + erf(x/sqrt(2)))"
    right, wrong = (sweep(lambda x, z=z: x * z, gelu, over=far) for z in (0.0, -0.0))
    assert (right.misrounded, wrong.misrounded, wrong.passes(1e-9)) == (0, wrong.inputs, True)
    assert sweep(np.zeros_like, "sin(x)*exp(x)", over=far).unsigned_zeros == wrong.inputs


def test_a_saturated_function_has_the_unit_below_one():
    found = sweep(lambda x: x * 0 + (1 - 2**-24), "tanh(x)", over={"x": (1e9, 1.001e9)})
    assert found.misrounded == found.inputs and found.passes(1) and not found.passes(0.999)


def test_values_that_are_nearly_ties_are_rounded_rightly():
    over = {"x": (1, 1 + 2**-13)}
    for sign, function in [("+", lambda x: x + np.float32(2**-23)), ("-", lambda x: x)]:
        found = sweep(function, f"x + 2^-24 {sign} exp(x)/10^30", over=over)
        assert found.misrounded == 0 and found.passes(0.5)


def test_a_rough_model_gives_the_same_counts(monkeypatch):
    monkeypatch.setattr(truth, "_ACCURACY", 26)
    monkeypatch.setattr(truth, "_NEGLIGIBLE", 0.5)
    monkeypatch.setattr(sweeping, "_SPARE_CANDIDATES", 0)
    found = sweep(np.sqrt, "sqrt(x)", over={"x": (1.5, 1.5005)}, keep=1)
    assert found.misrounded == 0 and found.passes(0.5)


def test_exact_arithmetic_passes_exact_limits():
    over = {"x": (1, 1.01)}
    assert sweep(lambda x: 2 * x, "2*x", over=over).passes(0)
    assert sweep(lambda x: x + 1, "x + 1", over=over).bounds == (0.5, 0.5)
    assert sweep(lambda x: x / 10, "x/10", over=over).passes(0.5)


def test_the_bound_covers_the_errors_that_are_not_kept():
    found = sweep(lambda x: x, "x + 2^-25 - (x - 1.003)^2/10^13", over={"x": (1, 1.01)})
    assert found.bounds[0] < 0.25 <= found.bounds[1] < 0.25 + 1e-6


@pytest.mark.parametrize(
    ("text", "true", "length"),
    [
        ("exp(x)", gmpy2.exp, 2**19),
        ("exp(x)", gmpy2.exp, 2**6),
        ("x^3", lambda x: x**3, 2**19),
        ("x + (x - 3/2)/2^70", lambda x: x + (x - 1.5) / 2**70, 2**10),
    ],
)
def test_a_model_encloses_the_truth(text, true, length):
    block = range(pattern(1.5) - length // 2, pattern(1.5) + length // 2)
    model = truth.Truth(read(text).tree, "x", FLOAT32).on(block)
    places = np.array([*block[:20], *block[-20:]])
    values = model.polynomial((places - model.middle).astype(float))
    with gmpy2.context(precision=300):
        for x, value in zip(FLOAT32.numbers(places).tolist(), values.tolist(), strict=True):
            assert model.low <= true(mpfr(x)) - model.centre - value <= model.high


def test_an_asymptote_is_as_near_as_it_says():
    tree, error = asymptote(read("softplus(x) + log(x)").tree, "x", 8.0)
    gap = xr.formula("softplus(x) + log(x)")(8) - xr.formula(tree)(8)
    assert 0 < gap.arb() <= error < 1e-3
    assert sweep(lambda x: x, "softplus(x)", over={"x": (1e20, 1.1e20)}).passes(1e-6)


def test_sums_and_balls_are_rounded_outwards():
    assert truth.add(1.0, 1e-30, -1) == 1 < truth.add(1.0, 1e-30, 1)
    assert truth.add(1.0, 0.5, -1) == truth.add(1.0, 0.5, 1) == 1.5
    with working_precision(200):
        for ball in (arb(1) / 3, arb(1, 0.25), arb(2) ** -2000, -arb(2).sqrt()):
            low, high, _ = truth._ends(ball)
            assert low <= ball <= high


@pytest.mark.parametrize(
    ("ends", "size"),
    [
        ((0, 0), 2),
        ((1, 2), 1025),
        (("0.9999", "2.0001"), 1025),
        (("1.0001", "1.9999"), 1023),
        ((-2, "-pi/2"), 440),
        (("1e-9", "1e-7"), 1),
        ((65500, "1e9"), 1),
        (("-inf", "-1e9"), 1),
    ],
)
def test_a_range_holds_its_ends_and_nothing_beyond(ends, size):
    seen = []
    found = sweep(lambda x: seen.append(x) or x, "x", "float16", {"x": ends})
    assert found.inputs == size == len(np.unique(np.concatenate(seen).view("H")))


def test_an_input_that_is_not_settled_is_no_pass():
    found = sweep(lambda x: x * np.sin(x), "x*sin(x)", "float16", {"x": (65000, inf)})
    assert (found.unsettled, found.examples) == (1, {"unsettled": [inf]}) and not found.passes(inf)


def test_inputs_beyond_the_budget_are_unsettled(monkeypatch):
    monkeypatch.setattr(scanner, "time", SimpleNamespace(thread_time=count(0, 100).__next__))
    found = sweep(np.sqrt, "sqrt(x)", over={"x": (1, 1.01)})
    assert found.unsettled == found.inputs and not found.passes(inf)


def test_inputs_that_no_polynomial_holds_are_priced_first():
    with pytest.raises(xr.TooCostly, match=r"from 1e\+20 to 1e\+22, the formula turns too fast"):
        sweep(np.sin, "sin(x)", over={"x": (1e20, 1e22)})
    assert sweep(in_doubles(np.sin), "sin(x)", over={"x": (1e20, 1.0001e20)}).passes(0.501)


def test_a_sweep_resumes_and_shares_out_with_the_same_result(tmp_path, monkeypatch):
    def run(function=np.exp, **more):
        return sweep(function, "exp(x)", "float16", {"x": (1, 16)}, output=output, **more)

    def interrupt():
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(scanner.Scanner, "__call__", failing)
            run()

    def failing(self, part, call=scanner.Scanner.__call__):
        if part.start >= 0x4400:
            raise KeyboardInterrupt
        return call(self, part)

    output = tmp_path / "t.jsonl"
    whole, written = run(), output.read_bytes()
    interrupt()
    again = run(jobs=2)
    assert again.resumed == 2048 and again == whole and output.read_bytes() == written
    interrupt()
    assert run(lambda x: np.exp(x) + 1).resumed == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker can have a lambda")
def test_a_python_function_that_kills_its_worker_is_reported_with_the_input():
    def fragile(x):
        return os.abort() if np.float16(1.2) in x and len(x) <= 1024 else x

    with pytest.raises(xr.ExactRError, match=r"signal 6 .* at x = 1.20019531 \(0x1.334p\+0\)"):
        sweep(fragile, "x", "float16", {"x": (1, 2)}, jobs=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dtype": "float64"}, "exactr hunt"),
        ({"formula": "x + y"}, "one variable"),
        ({"over": {"y": (0, 1)}}, "range of x alone"),
        ({"over": {"x": (0, "y")}}, "must be numbers"),
        ({"over": {"x": (2, 1)}}, "no float16 lies"),
        ({"function": math.erf}, "needs np.vectorize"),
        ({"function": np.sum}, "a real number for each input"),
        ({"function": lambda x: x + 1j}, "a real number for each input"),
        ({"function": "numpy:pi"}, "must be callable"),
        ({"output": "absent/t.csv"}, "cannot write"),
        ({"keep": 0}, "keep must be"),
    ],
)
def test_bad_input_is_named(change, message):
    given = {"function": np.abs, "formula": "x", "dtype": "float16", "over": {"x": (1, 2)}}
    with pytest.raises(xr.InputError, match=message):
        sweep(**given | change)


def test_the_picture_has_ulps_against_x():
    pytest.importorskip("matplotlib")
    found = sweep(np.exp, "exp(x)", "float16", {"x": (1, 2)})
    axes = xr.plots.error_map(found).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "error in ulps")
    dots = axes.collections[0].get_offsets()
    assert dots[dots[:, 1].argmax()].tolist() == pytest.approx([found.worst, found.max_ulps])


@pytest.mark.parametrize(
    ("dtype", "kind", "value"),
    [
        ("float32", np.int64, 2**60 + 2**36 + 1),
        ("bfloat16", np.uint64, 2**60 + 2**52 + 1),
        ("float16", np.longdouble, 2**60 + 2**49 + 1),
    ],
)
def test_results_wider_than_a_double_are_rounded_once(dtype, kind, value):
    if kind is np.longdouble and np.finfo(kind).nmant < 60:
        pytest.skip("a long double is a double here")
    scale = 2**60 if kind is np.longdouble else 1
    result = kind(value) / scale if kind is np.longdouble else kind(value)
    found = xr.sweep(lambda x: np.full(len(x), result), f"{value}*x/{scale}", dtype, {"x": (1, 1)})
    assert found.misrounded == 0
