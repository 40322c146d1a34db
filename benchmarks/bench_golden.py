"""Golden tables: what a second process gains, in wall time. Run it on an idle machine."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import best_time, report

SPEC = """
function = "special.appell_f1"

[[sample]]
rows = 2000
a = { from = 0.5, to = 5 }
b1 = { from = 0.5, to = 10 }
b2 = { from = 0.5, to = 10 }
c = { from = 6, to = 20 }
x = { from = -5, to = 0.9 }
y = { from = -5, to = 0.9 }
"""
COMMAND = [sys.executable, "-c", "from exactR.cli.main import main; raise SystemExit(main())"]


def whole_command(folder: Path, jobs: int) -> float:
    words = ["golden", "spec.toml", "-o", f"{jobs}.jsonl", "--jobs", str(jobs)]
    return best_time(
        lambda: subprocess.run([*COMMAND, *words], cwd=folder, check=True, capture_output=True),
        seconds=10,
        clock=time.perf_counter,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "spec.toml").write_text(SPEC)
        one, two = whole_command(folder, 1), whole_command(folder, 2)
        assert (folder / "1.jsonl").read_bytes() == (folder / "2.jsonl").read_bytes()
    report("2,000 rows of Appell's F1: two processes against one", two, one, 1.6, "start included")
