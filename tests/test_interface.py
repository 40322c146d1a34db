"""The public interface as a whole."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from support import public_names

ROOT = Path(__file__).parent.parent


def test_every_public_name_is_in_the_manual_and_has_a_docstring():
    manual = " ".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    for name, value in public_names().items():
        assert re.search(rf"\b{name.rpartition('.')[2]}\b", manual), name
        assert inspect.getdoc(value), name


@pytest.mark.hypothesis
@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.parametrize(("part", "share"), [("functions", 1), ("commands", 0.4)])
def test_junk_gets_one_of_our_errors_and_never_aborts(part, share, tmp_path):
    rounds = int(settings().max_examples * share)
    run = subprocess.run(
        [sys.executable, ROOT / "tests" / "junk.py", part, "0", str(rounds)],
        cwd=tmp_path,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr[-1000:]
    assert run.stdout == ""
    assert run.stderr.count("\n") > 10 * rounds
