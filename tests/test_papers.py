"""docs/papers.md is what examples/papers.py prints, and its verdicts can be trusted."""

import json
import runpy
import subprocess
import sys

import mpmath as mp
import pytest
from support import EXAMPLES

import exactR as xr

SCRIPT = EXAMPLES / "papers.py"
PAGE = (EXAMPLES.parent / "docs/papers.md").read_text(encoding="utf-8")


def test_the_page_is_the_scripts_output(tmp_path):
    printed = subprocess.check_output([sys.executable, SCRIPT], cwd=tmp_path, encoding="utf-8")
    assert printed == PAGE, "run: python examples/papers.py > docs/papers.md"


@pytest.mark.parametrize(
    ("printed", "ours", "is_simulated", "expected"),
    [
        ("0.90", "0.9049", False, "yes"),
        ("0.90", "0.9051", False, "no, by one in the last place"),
        ("0.90", "0.92", False, "**no**"),
        ("-1.2e-20", "-1.24e-20", False, "yes"),
        ("-1.2e-20", "1.2e-20", False, "**no**"),
        ("58", 59, False, "**no**"),
        ("0.90", "0.92", True, "simulated: off by 0.020"),
    ],
)
def test_verdicts(printed, ours, is_simulated, expected):
    script = runpy.run_path(SCRIPT)
    line = script["Line"]("place", "quantity", printed, xr.Certified(ours), is_simulated)
    assert script["verdict"](line) == expected


def laplace(b, G, c):
    """Laplace's method in v = ln(u_i / u_I), at mpmath's precision: the mode by EM."""
    b, G, cells = [mp.mpf(x) for x in b], mp.matrix(G), range(len(b))
    u = mp.matrix([1] * len(b))
    for _ in range(400):
        forms = G.T * u
        shares = G * mp.matrix([count / form for count, form in zip(c, forms, strict=True)])
        u = mp.matrix([(b[i] + u[i] * shares[i]) / (sum(b) + sum(c)) for i in cells])

    def log_integrand(*v):
        weights = mp.matrix([*map(mp.exp, v), 1])
        u = weights / sum(weights)
        return mp.fdot(b, map(mp.log, u)) + mp.fdot(c, map(mp.log, G.T * u))

    free = cells[:-1]
    mode = [mp.log(u[i] / u[len(b) - 1]) for i in free]
    orders = [[[(k == i) + (k == j) for k in free] for j in free] for i in free]
    hessian = mp.matrix([[mp.diff(log_integrand, mode, order) for order in row] for row in orders])
    beta = mp.fprod(map(mp.gamma, b)) / mp.gamma(sum(b))
    return mp.exp(log_integrand(*mode)) / mp.sqrt(mp.det(-hessian / (2 * mp.pi))) / beta


def test_the_laplace_values_that_differ_from_the_print_are_not_rounding_errors_of_ours():
    G, c = [[1, 0, 1], [0, 1, 1], [1, 0, 0], [0, 1, 0]], [2, 4, 2]
    dense = json.loads((EXAMPLES / "smoothing_integral.json").read_text())
    with mp.workdps(30):
        ratio = laplace([8, 9, 4, 9], G, c) / laplace([7, 9, 4, 9], G, c)
        assert f"| 1.0291576 | {mp.nstr(ratio, 8)} † |" in PAGE
        assert f"| 2.2601394e-20 | {mp.nstr(laplace(**dense), 8)} † |" in PAGE
