"""LattE's `integrate` as a peer: the fastest exact program for R with b = 1 that installs.

    pip install --no-deps passagemath-latte-4ti2 passagemath-cddlib

It is under the GPL, and is only ever run as a separate program.
"""

import math
import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from fractions import Fraction
from pathlib import Path

from flint import fmpz_mat

INSTALL = "pip install --no-deps passagemath-latte-4ti2 passagemath-cddlib"


def find_program() -> str | None:
    """Look in $LATTE_INTEGRATE, then among this environment's packages, then on the PATH."""
    packaged = Path(sysconfig.get_path("platlib"), "sage_wheels", "bin", "integrate")
    candidates = (os.environ.get("LATTE_INTEGRATE"), str(packaged), "integrate")
    return next(filter(None, (name and shutil.which(name) for name in candidates)), None)


def uniform_R(program: str, G: list[list[Fraction]], c: list[int]) -> Fraction:
    """Return R(1, G, c) for a square G, as a monomial's integral over the cone on G's rows."""
    size, total = len(G), sum(c)
    scale = math.lcm(*(g.denominator for row in G for g in row))
    rows = [[int(g * scale) for g in row] for row in G]
    vertices = [
        f"{size + 1} {size + 1}",
        *("1 " + " ".join(map(str, row)) for row in [[0] * size, *rows]),
    ]
    with tempfile.TemporaryDirectory() as folder:  # it leaves files where it runs
        Path(folder, "G.vrep").write_text("\n".join(vertices) + "\n")
        Path(folder, "c.txt").write_text(f"[[1,[{','.join(map(str, c))}]]]\n")
        options = [
            "--valuation=integrate",
            "--triangulate",
            "--monomials=c.txt",
            "--vrep",
            "G.vrep",
        ]
        done = subprocess.run(
            [program, *options], cwd=folder, capture_output=True, text=True, check=True
        )
    answer = Fraction(re.search(r"Answer:\s*(\S+)", done.stdout + done.stderr)[1])
    volume = abs(int(fmpz_mat(rows).det()))
    return answer * math.factorial(size - 1) * (total + size) / volume / scale**total
