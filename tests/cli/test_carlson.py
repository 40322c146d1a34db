import json
import os
import re
import signal
import subprocess
import sys

import pytest
from support import EXAMPLES

from exactR.cli.main import build_app

DENSE, MENINGITIS = EXAMPLES / "smoothing_integral.json", EXAMPLES / "meningitis.csv"
COMMAND = [sys.executable, "-m", "exactR"]


def saved(tmp_path, text, name="input.json"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_r_reads_decimals_exactly(exactr):
    assert exactr("R", DENSE, "--digits", 30).out == "3.14708257590409200947051518286e-20\n"
    shown = json.loads(exactr("R", DENSE, "--json", "--explain").out)
    assert (shown["value"], shown["method"]) == ("3.14708257590409e-20", "contiguity")
    assert "error bound" in shown["explanation"]


def test_a_fraction_past_pythons_limit_on_digits(exactr, tmp_path):
    path = saved(tmp_path, '{"b": [1], "G": [["1/10"]], "c": [5000]}')
    assert json.loads(exactr("R", path, "--exact", "--json").out)["exact"] == "1/1" + "0" * 5000


def test_censored(exactr):
    run = exactr("censored", MENINGITIS, "--json", "--digits", 6, "--interval", "0.9", "--exact")
    first = json.loads(run.out)["cells"][0]
    assert first["cell"] == {"post": "S", "pre": "S"}
    assert (first["mean"], first["sd"]) == ("0.248115", "0.0752440")
    assert first["exact_mean"] == "1129247/4551296"
    assert float(first["lower"]) < 0.248 < float(first["upper"])
    assert "33 observations" in run.err and "post (S, F), pre (S, F)" in run.err


def test_censored_options(exactr, tmp_path):
    path = saved(tmp_path, "id,a,people\n1,y,2\n2,x,1\n", "table.csv")
    options = ["--count", "people", "--variables", "a", "--levels", "a=x|y|z", "--prior", "1,1,1/2"]
    lines = exactr("censored", path, *options, "--exact").out.splitlines()
    assert [(line.split()[0], line.split()[-1]) for line in lines[2:]] == [
        ("x", "4/11"), ("y", "6/11"), ("z", "1/11"),
    ]  # fmt: skip


def test_labels_stay_text(exactr, tmp_path):
    path = saved(tmp_path, "mean\n[bold]x[/]\ny\u202ez\n", "table.csv")
    run = exactr("censored", path)
    assert "[bold]x[/]" in run.out and "\u202e" not in run.out + run.err


def test_plan(exactr, tmp_path):
    assert "method: contiguity" in exactr("plan", DENSE).out
    assert json.loads(exactr("plan", MENINGITIS, "--json").out)["fits"] is True
    huge = saved(tmp_path, '{"b": [1, 1], "G": [[1, 2], [-3, 1]], "c": [1e400, 1e400]}')
    assert json.loads(exactr("plan", huge, "--json").out)["seconds"] is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"b": [1, -1], "G": [[1], [2]], "c": [1]}', "b[1] must be positive"),
        ('{"b": [1, NaN], "G": [[1], [2]], "c": [1]}', "b[1] must be a finite number"),
        ('{"b": [1, 1], "G": [[1], [0]], "c": [-1]}', "diverges"),
        ('{"b": [1, 1], "G": [[1]], "c": [1]}', "G has 1 rows"),
        ('{"b": [1], "G": [["__import__(1)"]], "c": [1]}', "G[0][0]"),
        ('{"b": [1e999999999], "G": [[1]], "c": [1]}', "exponent"),
        ('{"b": [1], "c": [1]}', 'no key "G"'),
        ("[1, 2]", "must hold a JSON object"),
        ("{", "not valid JSON"),
    ],
)
def test_bad_files_get_one_line_and_status_two(exactr, tmp_path, text, message):
    run = exactr("R", saved(tmp_path, text))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


@pytest.mark.parametrize(
    "words",
    [
        ["R"], ["R", "absent.json"], ["R", EXAMPLES], ["nothing"], ["R", DENSE, "--digits", 0],
        ["R", DENSE, "--method", "fast"], ["R", DENSE, "--memory", "lots"], ["R", DENSE, "--what"],
        ["censored", MENINGITIS, "--interval", 95], ["censored", MENINGITIS, "--prior", 0],
        ["censored", MENINGITIS, "--levels", "post"],
    ],
)  # fmt: skip
def test_bad_arguments_get_one_line_and_status_two(exactr, words):
    run = exactr(*words)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)


def test_too_costly_is_status_three(exactr):
    run = exactr("R", DENSE, "--seconds", "0.0001")
    assert run.status == 3 and "--seconds" in run.err


@pytest.mark.parametrize("name", [command.name for command in build_app().registered_commands])
def test_every_help_has_an_example(exactr, name):
    assert re.search(rf"Example.*:\n    exactr {name}\b", exactr(name, "--help").out)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_and_stops_on_interrupt(tmp_path):
    import pty

    arguments = json.loads(DENSE.read_text())
    path = saved(tmp_path, json.dumps({**arguments, "c": [5 * n for n in arguments["c"]]}))
    ours, theirs = pty.openpty()
    words = [
        *COMMAND,
        "R",
        str(path),
        "--digits",
        "40",
        "--seconds",
        "1000",
        "--method",
        "recurrence",
    ]
    with subprocess.Popen(words, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while b"the recurrence" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 130 and b"Traceback" not in shown
