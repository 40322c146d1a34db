import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import exactR as xr
from exactR.pytest_plugin import assert_ulps

USERS_TEST = """
import pytest

@pytest.mark.golden("version1.csv")
def test_mine(row, assert_ulps):
    assert_ulps(row.value.nearest * (1 + 1e-12 * (row.number == 6)), row.value, 0.5)
"""


def test_a_failure_shows_the_ulps_and_the_true_digits():
    with pytest.raises(
        AssertionError, match=r"(?s)6.11e\+10 ulps.*1.414213562373095048801688724209698078570"
    ):
        assert_ulps(1.4142, xr.Certified(2).sqrt())
    with pytest.raises(AssertionError, match="inf ulps"):
        assert_ulps(float("nan"), 1, float("inf"))


def test_a_marked_test_runs_on_each_row(tmp_path):
    shutil.copy(Path(__file__).parent / "samples" / "version1.csv", tmp_path)
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "exactR.pytest_plugin", "--strict-markers"],
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "1 failed, 5 passed, 1 skipped" in run.stdout and "test_mine[row-6]" in run.stdout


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
