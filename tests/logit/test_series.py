import itertools
import math
import runpy
from collections import Counter
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, assert_agrees

import exactR as xr
from exactR import logit
from exactR.logit import Gamma

FIVE = [1, 0, 0, 1, 0], [1, 2, 3, 1, 2]
SAMPLE = Path(__file__).parent / "counts_version_1.json"
designs = st.integers(1, 3).flatmap(
    lambda width: st.lists(
        st.tuples(*[st.integers(0, 3)] * width).filter(any), min_size=1, max_size=4
    )
)


def listed(x, order, cut):
    """Yield the parity and r of every k, by brute force."""
    for k in itertools.product(range(order + 1), repeat=len(x)):
        r = tuple(sum(map(math.prod, zip(k, c, strict=True))) for c in zip(*x, strict=True))
        if {"index": 0, "total": sum(k), "sums": max(r)}[cut] <= order:
            yield sum(k) % 2, r


@pytest.mark.parametrize("cut", ["total", "index", "sums"])
@given(x=designs, order=st.integers(0, 5))
def test_counts_and_sums_against_brute_force(cut, x, order):
    tally = Counter(listed(x, order, cut))
    table = logit.CountTable(x, order, cut)
    assert dict(table) == {r: (tally[0, r], tally[1, r]) for _, r in tally}
    if cut == "sums":
        assert all(logit.counts(x, r) == pair for r, pair in table.items())
    exact = sum(
        Fraction(
            8 ** len(r) * (-1) ** odd * n,
            math.prod((2 + s + t) ** 3 for s, t in zip(r, x[0], strict=True)),
        )
        for (odd, r), n in tally.items()
    )
    y, prior = [1] + [0] * (len(x) - 1), Gamma("1/2", [3] * len(x[0]))
    assert logit.series(y, x, prior, order, cut).value.fraction() == exact
    assert logit.series(y, x, prior, table=table).value.fraction() == exact


def test_counts_far_out_and_off_the_lattice():
    assert logit.counts([1, 1, 1], 10**18) == (math.comb(10**18 + 2, 2), 0)
    assert logit.counts(["0.5", "1.5"], 3) == (3, 0)
    assert logit.counts([2, 4], 3) == logit.counts([(1, 0)], (1, 1)) == (0, 0)
    with pytest.raises(xr.InputError, match="row of zeros"):
        logit.counts([1, 0], 1)


def test_saved_counts_come_back_and_version_1_still_loads(tmp_path):
    tables = [logit.CountTable(FIVE[1], 4, "total"), logit.CountTable([(1, "0.5"), (1, 0)], 2)]
    logit.save_counts(tables, tmp_path / "counts.json")
    assert logit.load_counts(tmp_path / "counts.json") == logit.load_counts(SAMPLE) == tables


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "has version 2"),
        ('["0", "1", "0"]', '["0", "2", "0"]', "checksum"),
        ('"total"', "7", "damaged: cut"),
        ("logit counts", "other", "not a file of logit counts"),
    ],
)
def test_damaged_counts_are_refused(tmp_path, old, new, message):
    (tmp_path / "counts.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(xr.InputError, match=message):
        logit.load_counts(tmp_path / "counts.json")


def test_wrong_counts_under_a_right_checksum_never_reach_a_value(tmp_path):
    table = logit.CountTable(FIVE[1], 4, "total")
    logit.save_counts(table, tmp_path / "true.json")
    table._table = {**table._table, (0,): (2, 0)}
    logit.save_counts(table, tmp_path / "false.json")
    (true,), (false,) = (logit.load_counts(tmp_path / f"{name}.json") for name in ("true", "false"))
    assert (
        logit.series(*FIVE, Gamma(1, 2), table=true).value
        == logit.series(*FIVE, Gamma(1, 2), 4).value
    )
    with pytest.raises(xr.InputError, match="not those of its x"):
        logit.series(*FIVE, Gamma(1, 2), table=false).value.digits()


def test_divergence_is_shown_and_said():
    even, odd = (logit.series(*FIVE, Gamma("1/2", "3/2"), order) for order in (100, 101))
    assert (even.value.digits(5), odd.value.digits(5)) == ("2788.6", "-2856.5")
    assert even.converges is False
    assert logit.series(*FIVE, Gamma("1/2", "3/2"), 9, "sums").converges is None
    for settled in (
        logit.series(*FIVE, Gamma("1/2", "3/2"), 100, "index"),
        logit.series(*FIVE, Gamma("1/20", 14), 200),
    ):
        assert settled.converges
        assert abs(settled.error) < 2e-3


def test_the_moment_series_holds_only_while_the_scale_is_small():
    def gap(scale):
        prior = Gamma(scale, [2, 1])
        arguments = [1, 0], [(1, 1), (1, 0)], prior, 2
        return abs(logit.moment_series(*arguments, 14).value - logit.series(*arguments).value)

    assert gap("1/100") < 1e-15
    assert gap(1) > 1000


def test_the_papers_table_of_term_counts():  # Miller, Bradlow and Dayaratna (2005), Remark C.5
    sizes = [math.log10(logit.term_counts(n, r).last) for n in (20, 30, 40) for r in (5, 7, 9)]
    assert [round(size, 1) for size in sizes] == [4.6, 5.8, 6.8, 5.4, 6.9, 8.2, 6.0, 7.7, 9.2]
    assert logit.term_counts(3, 2) == (6, 10, 27)


@pytest.mark.parametrize(("shift", "holding"), [(0, 0), ("1/10000", 3), (1, 5), (2, 6)])
def test_tail_bounds_hold_where_their_conditions_do(shift, holding):
    bounds = [b for b in logit.tail_bounds(*FIVE, Gamma(1, 2, shift), 6) if b.bound is not None]
    assert len(bounds) == holding
    assert all(abs(b.error) < bounds[0].bound <= b.bound for b in bounds)


def test_tail_bounds_against_their_definitions():
    e, choose, two = mpmath.exp, math.comb, math.log(2)
    starts = [6 * 2**m for m in range(8)]
    expected = [
        sum(choose(r + 4, 4) * e(-2 * r) for r in range(7, 60)),
        sum(2 ** (r + 4) * e(-2 * r) for r in range(7, 60)),
        16 * e(-(2 - two) * 6) / (2 - two),
        2 * e(-((2 - 2 * two) * 6 - 5 * two)),
        sum((choose(2 * a + 5, 5) - choose(a + 4, 5)) * e(-2 * a) for a in starts),
        sum((4 * a) ** 5 / 120 * e(-2 * a) for a in starts),
    ]
    for ours, value in zip(logit.tail_bounds(*FIVE, Gamma(1, 2, 2), 6), expected, strict=True):
        assert_agrees(ours.bound, value, 12)


def test_the_script_for_the_papers_designs(capsys):
    script = runpy.run_path(str(EXAMPLES / "logit_simulations.py"))
    design = script["DESIGNS"][0]
    script["report"](design, Gamma(*design.truths[0]), 2)
    *_, scale, shape = capsys.readouterr().out.splitlines()
    for line, half_width in ((scale, 0.2), (shape, 0.3)):
        truth, cut, _, true = line.split()[1:5]
        assert cut == true and abs(float(cut) - float(truth)) < half_width + 1e-9
