"""Each picture holds the right data."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import EXAMPLES

import exactR as xr
from exactR.scoring import golden, study_convergence

TABLES = {"north": [[3, 0], [1, 4]], "south": [[2, 2], [1, 3]]}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves(figure):
    return [np.array(line.get_data(), float) for line in figure.axes[0].lines]


def dirichlet(b):
    return xr.GeneralizedDirichlet(b, [[1]] * len(b), [0])


def test_errors_with_a_claimed_order_and_bound():
    study = study_convergence(lambda n: 1 + 1 / n, 1, [2, 4, 8])
    figure = xr.plots.convergence({"rule": study}, order=2, bound=lambda n: 3 / n)
    errors, order, bound = curves(figure)
    assert errors.tolist() == [[2, 4, 8], [1 / 2, 1 / 4, 1 / 8]]
    assert order[1] == pytest.approx([2, 1 / 2, 1 / 8])
    assert bound[1].tolist() == [3 / 2, 3 / 4, 3 / 8]
    assert legend(figure) == ["rule: order 1.00", "claimed order 2", "claimed bound"]
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")


def test_a_geometric_order_is_digits_for_each_step():
    study = study_convergence(lambda n: 1 + 2.0**-n, 1, [1, 2, 4], "geometric")
    figure = xr.plots.convergence(study, order=1)
    assert curves(figure)[1][1] == pytest.approx([1000 / 16, 100 / 16, 1 / 16])
    assert figure.axes[0].get_xscale() == "linear"


@pytest.mark.filterwarnings("error")
def test_errors_that_a_logarithm_cannot_show_are_counted(tmp_path):
    study = study_convergence({1: 1, 2: math.nan}.get, 1, [1, 2])
    figure = xr.plots.convergence(study, order=1)
    assert legend(figure)[0] == "error (2 off the scale)"
    xr.plots.save(figure, tmp_path / "empty.svg")


def test_densities_are_the_betas():
    figure = xr.plots.densities(xr.GeneralizedDirichlet([2, 3], [[1], [0]], [4]))
    for (x, y), shapes in zip(curves(figure), [(6, 3), (3, 6)], strict=True):
        assert y == pytest.approx(stats.beta.pdf(x, *shapes), rel=1e-6)


@pytest.mark.parametrize(
    "posterior",
    [
        xr.censored(EXAMPLES / "meningitis.csv"),
        xr.informative_censoring([8, 6], [[3, 0, 1], [0, 1, 1]], [14, 17, 28]),
        xr.VarianceComponents(5, 2, 40, 5, lam_alpha=8, c_alpha=1),
        xr.VarianceComponents(1000, 100, 2500, 99000, lam_alpha=8, c_alpha=10),
        dirichlet([10**18, 2 * 10**18]),
    ],
)
def test_a_curve_holds_all_the_mass_around_the_mean(posterior):
    x, y = curves(xr.plots.densities(posterior))[0]
    mean = posterior.shrinkage() if hasattr(posterior, "shrinkage") else posterior.mean()[0]
    assert np.trapezoid(y, x) == pytest.approx(1, abs=0.01)
    assert np.trapezoid(x * y, x) == pytest.approx(float(mean), abs=0.005)


def test_of_many_cells_the_likeliest_are_drawn_and_the_title_says_so():
    figure = xr.plots.densities(dirichlet([5, 1, 6, 7, 2, 8, 9, 10, 11, 12]))
    assert legend(figure) == ["0", "2", "3", "5", "6", "7", "8", "9"]
    assert "8 of the 10" in figure.axes[0].get_title("left")
    assert legend(xr.plots.densities(dirichlet([1, 2, 3]), [2], ["a", "b", "c"])) == ["c"]


def test_long_names_of_cells_keep_their_levels():
    names = [{"a" * 30: "low", "b" * 30: level} for level in ("yes", "no")]
    assert legend(xr.plots.densities(dirichlet([1, 2]), names=names)) == ["low, yes", "low, no"]


def test_an_unbounded_density_does_not_flatten_the_picture():
    figure = xr.plots.densities(dirichlet(["0.1", 2, 3]))
    assert curves(figure)[0][1].max() > 1000 > 30 > figure.axes[0].get_ylim()[1]


def test_a_probability_that_is_certain_is_a_vertical_line():
    posterior = xr.informative_censoring([0, 1, 1], [[1, 1], [1, 0], [0, 1]], [2, 3])
    assert curves(xr.plots.densities(posterior))[0][0].tolist() == [0, 0]


def test_a_histogram_with_no_smoothing_is_the_dirichlet():
    smoothed = xr.smoothed_histogram(1, xr.banded(3, [1]), [1, 0, 3])
    [axes] = xr.plots.histogram(smoothed, ["a", "b", "c"]).axes
    law = stats.dirichlet([2, 1, 4])
    assert [bar.get_height() for bar in axes.patches] == [0.25, 0, 0.75]
    assert axes.lines[0].get_ydata() == pytest.approx(law.mean())
    band = axes.collections[0].get_paths()[0].vertices
    widths = [np.ptp(band[band[:, 0] == j, 1]) for j in range(3)]
    assert widths == pytest.approx(2 * np.sqrt(law.var()))
    assert [text.get_text() for text in axes.get_xticklabels()] == ["a", "b", "c"]


def test_sensitivity_has_a_panel_for_each_area_and_a_line_for_each_model():
    figure = xr.plots.sensitivity(xr.tables.sensitivity(TABLES, [2, 1], [3]))
    assert [axes.get_title("left") for axes in figure.axes] == list(TABLES)
    assert legend(figure) == ["direct", "pooled, ν = 3"]
    direct, pooled = figure.axes[1].lines[:2]
    factors = [xr.tables.bayes_factor(TABLES["south"], k) for k in (1, 2)]
    factors += [xr.tables.Pooled(TABLES, k, 3).bayes_factor("south") for k in (1, 2)]
    assert list(direct.get_xdata()) == [1, 2]
    assert np.exp([*direct.get_ydata(), *pooled.get_ydata()]) == pytest.approx(
        [float(factor) for factor in factors]
    )


def test_titles_that_are_labelled_by_area_must_be_in_the_areas_order():
    settings = xr.tables.sensitivity(TABLES, [1], ())
    titles = pd.Series({area: area.upper() for area in TABLES})
    figure = xr.plots.sensitivity(settings, titles)
    assert [axes.get_title("left") for axes in figure.axes] == list(titles)
    with pytest.raises(xr.InputError, match="names's index have the same labels in another order"):
        xr.plots.sensitivity(settings, titles[::-1])


@pytest.fixture
def table(exactr, tmp_path):
    assert exactr("golden", EXAMPLES / "hyp2f1.toml", "-o", tmp_path / "table.jsonl").status == 0
    return golden.load(tmp_path / "table.jsonl")


def test_the_map_puts_the_worst_row_on_top_and_crosses_the_nans(table):
    def function(a, b, c, z):
        return math.nan if z == 0.9 else special.hyp2f1(a, b, c, z) * (1 + 1e-6 * (a == 100))

    card = golden.score_function(table, function)
    figure = xr.plots.error_map(card, ["c", "z"])
    dots, crosses = figure.axes[0].collections
    assert dots.get_offsets()[-1].tolist() == [300, -0.5]
    assert dots.get_array()[-1] == max(e.score.ulps for e in card.graded if e.score.ulps < math.inf)
    assert len(dots.get_offsets()) == 36
    assert sorted(crosses.get_offsets().tolist()) == [[3.5, 0.9]] * 2 + [[10, 0.9]] * 2
    assert legend(figure) == ["NaN or infinite: 4"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        (lambda i: {"b": [1.0, i], "fixed": 2.0, "x": i % 3}, ["b[1]", "x"]),
        (lambda i: {"x": 5e-324 if i else 1.7e308}, ["log₁₀ x", "error in ulps"]),
        (lambda i: {"x": (-1) ** i * 1.7e308, "y": (-3.0) ** i}, ["asinh x", "y"]),
    ],
)
def test_the_map_chooses_its_axes(table, inputs, names, tmp_path):
    card = golden.score_function(table, special.hyp2f1)
    rows = [e._replace(row=replace(e.row, inputs=inputs(i))) for i, e in enumerate(card.graded)]
    figure = xr.plots.error_map(replace(card, graded=rows))
    assert [figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()] == names
    xr.plots.save(figure, tmp_path / "map.svg")


@pytest.mark.parametrize("name", ["$5 to $\\bad{", "_private", "<b>&"])
@pytest.mark.parametrize(
    "draw",
    [
        lambda name: xr.plots.densities(dirichlet([2, 3]), names=[name, "other"]),
        lambda name: xr.plots.histogram(xr.smoothed_histogram(1, [[1]], [2]), [name]),
        lambda name: xr.plots.sensitivity(
            xr.tables.sensitivity({name: TABLES["north"], "b": TABLES["south"]}, [1], ())
        ),
    ],
)
def test_labels_stay_text(draw, name, tmp_path):
    from xml.etree import ElementTree

    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        xr.plots.save(draw(name), tmp_path / "picture.svg")
    assert name in ElementTree.parse(tmp_path / "picture.svg").getroot().itertext()


JUNK = [None, 0, -1, 10**5000, math.nan, "x", b"x", [], {}, [[]], [None, None], {1: 2}, object()]


def test_junk_gives_only_our_errors(table):
    study = study_convergence(lambda n: 1 + 1 / n, 1, [2, 4])
    calls = {
        xr.plots.convergence: [study, 1, None],
        xr.plots.densities: [dirichlet([1, 2]), [0], None],
        xr.plots.histogram: [xr.smoothed_histogram(1, xr.banded(2), [1, 2]), None],
        xr.plots.sensitivity: [None],
        xr.plots.error_map: [golden.score_function(table, special.hyp2f1), None],
        xr.plots.save: [None, "picture.png"],
    }
    for function, good in calls.items():
        for place in range(len(good)):
            refused = 0
            for junk in JUNK:
                try:
                    function(*good[:place], junk, *good[place + 1 :])
                except xr.InputError:
                    refused += 1
            assert refused >= len(JUNK) - 3, (function, place)


def test_a_level_bound_is_drawn_on_a_linear_scale():
    check = xr.check_bound("x", "sin(x)", "0.2", over={"x": (-1, 1)})
    axes = xr.plots.bound(check).axes[0]
    assert (axes.get_yscale(), axes.get_ylim()[0]) == ("linear", 0)


def test_a_zero_of_the_error_does_not_stretch_the_scale():
    check = xr.check_bound("1", "sin(x)", "exp(5*x)", over={"x": (0, "pi")})
    low, high = xr.plots.bound(check).axes[0].get_ylim()
    assert 1e-6 < low < 1e-2 and 6.6e6 < high < 1e8
