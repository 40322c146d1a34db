"""The numbers of Zhou (2011), and reference values that separate code computed."""

from fractions import Fraction

import pytest
from support import EXAMPLES, assert_agrees

import exactR as xr

# County: Table 2's p-value and percentage of expected counts under 5; Table 4's direct ln B.
PRINTED = {
    "1": ("0.001", 50, 2.5690),
    "3": ("0.0549", 75, -1.1268),
    "7": ("0.3959", 58, -2.5090),
    "13": ("0.1782", 50, -2.3849),
    "17": ("0.1916", 58, -0.2420),
    "19": ("0.0343", 50, -1.9546),
    "25": ("0.0800", 50, -2.9406),
    "29": ("0.3873", 42, -6.3505),
    "31": ("0.0218", 33, -2.9234),
    "33": ("0.3335", 42, -3.8737),
    "35": ("0.0788", 58, -2.5214),
    "37": ("0.0326", 33, -5.9712),
    "45": ("0.0020", 58, 0.1258),
    "47": ("0.2392", 67, -7.1817),
    "59": ("0.0017", 33, 1.9651),
    "61": ("0.0022", 42, -1.1488),
    "71": ("0.1912", 67, -2.4630),
    "73": ("0.2164", 50, -6.4556),
    "81": ("0.0798", 42, 1.0612),
    "85": ("0.2870", 50, -2.6694),
    "99": ("0.0061", 67, 1.1938),
    "101": ("0.0008", 67, 4.6406),
    "111": ("0.0133", 42, 0.4421),
    "113": ("0.0302", 75, 0.4487),
    "119": ("0.7059", 67, -3.8931),
    "125": ("0.2077", 50, -2.7833),
    "141": ("0.3245", 50, -4.8186),
    "163": ("0.0919", 58, -4.5220),
    "189": ("0.2570", 58, -2.3887),
    "201": ("0.1310", 75, -6.7982),
    "439": ("0.0009", 67, -1.6210),
}
NHANES = xr.tables.read_tables(EXAMPLES / "nhanes.csv", by="county").tables


@pytest.mark.parametrize("county", PRINTED)
def test_chi_squared_tests(county):
    p_value, percentage, _ = PRINTED[county]
    test = xr.tables.pearson(NHANES[county])
    assert format(test.p_value, f".{len(p_value) - 2}f") == p_value
    assert round(100 * test.share_under_5) == percentage


def test_the_direct_column_has_k_three_halves_but_for_two_counties():
    misses = [
        county
        for county, (*_, printed) in PRINTED.items()
        if abs(xr.tables.bayes_factor(NHANES[county], "3/2").log() - printed) > 1e-4
    ]
    assert misses == ["85", "99"]


def test_the_first_county():
    table = NHANES["1"]
    factor = xr.tables.bayes_factor(table)
    assert factor.fraction() == Fraction(4529897328552280, 64047362932553)
    assert factor.log().digits(25) == "4.258831697959554981679455"
    # R's BayesFactor, which works in doubles.
    assert_agrees(xr.tables.gunel_dickey_factor(table, 2).log(), "3.085488919067", 12)
    assert_agrees(xr.tables.gunel_dickey_factor(table, 1, "rows").log(), "5.874004284992", 12)


def test_the_pooled_counties():
    pooled = xr.tables.Pooled(NHANES)
    assert pooled.bayes_factor().log().digits(22) == "83.52445638659120384826"
    logs = [pooled.bayes_factor("1", given).log().digits(21) for given in ("none", "others", "all")]
    assert logs == ["6.10442362036216688559", "6.10317409618227110200", "6.37421446550831984032"]


@pytest.mark.parametrize(
    ("name", "direct", "p_values"),
    [("experts", "18.7", {"3": "0.959"}), ("owners", "-11.6", {"5": "0.797"})],
)
def test_the_kauffman_tables(name, direct, p_values):
    tables = xr.tables.read_tables(EXAMPLES / f"kauffman_{name}.csv", by="location").tables
    assert xr.tables.bayes_factor(tables["1"]).log().digits(3) == direct
    assert {s: xr.tables.pearson(tables[s]).p_value.digits(3) for s in p_values} == p_values
    pooled = xr.tables.Pooled(tables)
    rest = xr.tables.Pooled({s: table for s, table in tables.items() if s != "5"})
    assert (
        pooled.bayes_factor("5").digits() == (pooled.bayes_factor() / rest.bayes_factor()).digits()
    )
