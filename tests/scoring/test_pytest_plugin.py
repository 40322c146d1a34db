import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import exactR as xr
from exactR.pytest_plugin import assert_ulps

USERS_TESTS = """
import pytest

@pytest.mark.golden("version1.csv")
def test_mine(row, assert_ulps):
    assert_ulps(row.value.nearest * (1 + 1e-12 * (row.number == 6)), row.value, 0.5)

@pytest.mark.golden(path="version1.parquet", argument="case")
def test_by_keyword(case):
    assert case.value

@pytest.mark.golden("version1.csv")
@pytest.mark.golden("version1.parquet")
def test_two_tables(row):
    pass

@pytest.mark.golden("refused.jsonl")
def test_all_refused(row):
    pass

@pytest.mark.golden("absent.jsonl")
@pytest.mark.golden("version1.csv")
def test_no_file(row):
    pass

@pytest.mark.golden("version1.csv")
def test_no_argument():
    pass

@pytest.mark.golden("version1.csv", agrument="case")
def test_misspelt(row):
    pass
"""
OTHERS_PLUGIN = """
import pytest

@pytest.fixture(scope="session")
def assert_ulps():
    return "theirs"

def pytest_generate_tests(metafunc):
    if "generated" in metafunc.function.__name__:
        metafunc.parametrize("row", [1, 2])
"""
OTHERS_TESTS = """
import sys
import pytest

@pytest.mark.golden("x.txt", update=False)
def test_other_keywords():
    pass

@pytest.mark.golden("x.csv")
def test_generated(row):
    assert row in (1, 2)

@pytest.mark.golden("absent.jsonl", 1, 2)
@pytest.mark.parametrize("row", [1])
def test_parametrized(row):
    assert row == 1

@pytest.mark.golden
@pytest.mark.golden(path=None)
def test_bare(assert_ulps):
    assert assert_ulps == "theirs"

class TestFixture:
    @pytest.fixture
    def row(self):
        return 3

    @pytest.mark.golden("x.csv")
    def test_it(self, row):
        assert row == 3

def test_nothing_heavy():
    assert not {"flint", "gmpy2", "numpy", "exactR.number"} & set(sys.modules)
"""


def run_pytest(folder, *plugins):
    options = [word for name in (*plugins, "exactR.pytest_plugin") for word in ("-p", name)]
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *options, "--strict-markers", "-W", "error"],
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "COLUMNS": "200"},
        cwd=folder,
        capture_output=True,
        text=True,
    ).stdout


def test_a_failure_shows_the_ulps_and_the_true_digits():
    with pytest.raises(
        AssertionError, match=r"(?s)6.11e\+10 ulps.*1.414213562373095048801688724209698078570"
    ):
        assert_ulps(1.4142, xr.Certified(2).sqrt())
    with pytest.raises(AssertionError, match="inf ulps"):
        assert_ulps(float("nan"), 1, float("inf"))


def test_a_marked_test_runs_on_each_row_and_fails_if_there_is_none(tmp_path):
    for ending in ("csv", "parquet"):
        shutil.copy(Path(__file__).parent / "samples" / f"version1.{ending}", tmp_path)
    spec = {"function": "betainc", "case": {"a": -1, "b": 1, "x": 0}}
    xr.scoring.golden.make(spec, tmp_path / "refused.jsonl")
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    shown = run_pytest(tmp_path)
    assert "1 failed, 23 passed, 4 skipped, 4 errors" in shown and "test_mine[row-6]" in shown
    for cause in ("every row of the table was refused", "cannot read", "no argument", "takes only"):
        assert cause in shown


def test_another_projects_marker_and_fixture_are_untouched(tmp_path):
    (tmp_path / "theirs.py").write_text(OTHERS_PLUGIN)
    (tmp_path / "test_theirs.py").write_text(OTHERS_TESTS)
    (tmp_path / "x.csv").write_text("a,b\n1,2\n")
    assert run_pytest(tmp_path, "theirs").splitlines()[-1].startswith("7 passed in")


def test_the_plugin_needs_nothing_that_an_old_pytest_lacks():
    code = (
        "import pytest\n"
        "for name in ('Config', 'Metafunc', 'Parser', 'Session', 'Item'): delattr(pytest, name)\n"
        "import exactR.pytest_plugin"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("exactR.pytest_plugin", {"flint", "gmpy2", "numpy"}),
        ("exactR.scoring", {"scipy", "sympy", "pyarrow", "distributed", "exactR.carlson"}),
    ],
)
def test_imports_stay_light(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
