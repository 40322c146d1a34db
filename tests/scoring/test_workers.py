"""Workers are spawned here, as on Windows and macOS: they inherit nothing from the test."""

import itertools
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from exactR import InputError, special
from exactR.scoring import cluster, golden, sweep, workers
from exactR.scoring.golden import making
from exactR.scoring.golden.making import Recorder

SPEC = """
function = "R"
[[sample]]
rows = 200
b = [{ from = 1, to = 9 }, 1]
G = [[1], [0.5]]
c = [5]
"""
# Each worker imports the script, and so gets the fault.
SCRIPT = """
import json, multiprocessing, os, sys, time
from exactR.scoring import golden
from exactR.scoring.golden import making
from exactR.scoring.golden.making import Recorder

def faulty(self, case, computed=Recorder._computed):
    {fault}
    return computed(self, case)
Recorder._computed = faulty

if {guard}:
    multiprocessing.set_start_method("spawn", force=True)
    print(json.dumps(golden.make(*sys.argv[1:], jobs=2).refused))
"""
DIES_ONCE = "case.number == 50 and not os.path.exists('died') and (os.mkdir('died') or os._exit(1))"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def expected(spec):
    golden.make(spec, spec.with_suffix(".jsonl"))
    return spec.with_suffix(".jsonl").read_bytes()


def interfere(monkeypatch, action):
    monkeypatch.setattr(workers, "_can_start_a_worker", lambda: False)
    computed = Recorder._computed
    monkeypatch.setattr(
        Recorder, "_computed", lambda self, case: action(case) or computed(self, case)
    )


def spawned(spec, folder, fault="pass", guard='__name__ == "__main__"'):
    (folder / "script.py").write_text(SCRIPT.format(fault=fault, guard=guard))
    command = [sys.executable, "script.py", spec, "t.jsonl"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, text=True, **pipes)


def test_a_killed_run_resumes_without_losing_or_repeating_a_row(
    spec, expected, tmp_path, monkeypatch
):
    output, journal = tmp_path / "t.jsonl", tmp_path / "t.jsonl.partial"
    output.write_text("the old table")
    run = spawned(spec, tmp_path, "case.number > 99 and time.sleep(60)")
    while run.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 7):
        time.sleep(0.02)
    run.kill()
    run.communicate(timeout=30)  # the pipe closes only once the workers have ended too
    assert output.read_text() == "the old table"
    kept = journal.read_bytes()[:-20]  # tear the last line
    journal.write_bytes(kept)
    again = []
    interfere(monkeypatch, again.append)
    made = golden.make(spec, output)
    assert 0 < made.resumed == kept[: kept.rindex(b"\n")].count(b'"ok"') == 200 - len(again)
    assert output.read_bytes() == expected and not journal.exists()


def test_rows_of_another_spec_are_not_resumed(spec, expected, tmp_path, monkeypatch):
    other = tmp_path / "other.toml"
    other.write_text(SPEC.replace("c = [5]", "c = [6]"))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        interfere(patch, lambda case: case.number == 50 and 1 / 0)
        golden.make(other, tmp_path / "t.jsonl")
    assert golden.make(spec, tmp_path / "t.jsonl").resumed == 0
    assert (tmp_path / "t.jsonl").read_bytes() == expected


def test_a_dead_worker_costs_only_a_retry(spec, expected, tmp_path):
    assert spawned(spec, tmp_path, DIES_ONCE).communicate(timeout=120)[0] == "{}\n"
    assert (tmp_path / "died").exists() and (tmp_path / "t.jsonl").read_bytes() == expected


def test_a_row_that_kills_every_worker_is_refused_alone(spec, tmp_path):
    run = spawned(spec, tmp_path, "case.number == 50 and os._exit(1)")
    refused = json.loads(run.communicate(timeout=120)[0])
    assert list(refused) == ["50"] and "ended with status 1" in refused["50"]


@pytest.mark.skipif(sys.platform != "linux", reason="the fault reaches a worker by a fork")
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (os.abort, "killed by signal 6"),
        (lambda: sum(itertools.repeat(1)), "ran far past the budget"),  # a loop in C
        (lambda: [].pop(), "IndexError"),
    ],
)
def test_with_one_job_a_fatal_row_costs_that_row_alone(fault, reason, tmp_path, monkeypatch):
    value_at = making.value_at
    monkeypatch.setattr(workers, "overrun_seconds", lambda: 0.3)
    monkeypatch.setattr(
        making, "value_at", lambda *args: fault() if args[1]["x"] == 0.5 else value_at(*args)
    )
    spec = {"function": "betainc", "grid": {"a": 1, "b": 1, "x": [k / 32 for k in range(1, 32)]}}
    assert special.betainc(1, 1, 0.25) == 0.25  # so that a worker has nothing to import
    made = golden.make(spec, tmp_path / "t.csv")
    assert list(made.refused) == [15] and reason in made.refused[15]
    rows = golden.load(tmp_path / "t.csv").rows
    assert [row.value.nearest for row in rows if row.value] == [
        k / 32 for k in range(1, 32) if k != 16
    ]


def test_a_script_without_a_guard_gets_an_error_and_no_table(spec, tmp_path):
    run = spawned(spec, tmp_path, guard="True")
    error = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and "InputError: a worker process died as it started" in error
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(workers, "_shared_out", lambda work, parts, new_pool: new_pool().capacity)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        jobs = workers.compute(None, [], 62, None, isolated=False)
    assert jobs.thing == 61


@contextmanager
def local_cluster(folder, **options):
    distributed = pytest.importorskip("distributed")
    with (
        # A local cluster would give up a worker that it finds starting again, and we would wait.
        pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",
                "allowed_failures": 0,
            },
            local_directory=folder,
            **options,
        ) as started,
        distributed.Client(started) as client,
    ):
        yield client, started.scheduler_address


def test_a_cluster_blames_only_the_row_that_kills_alone(
    spec, expected, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0.05)
    preload = tmp_path / "preload.py"
    preload.write_text(SCRIPT.format(fault="case.number == 50 and os._exit(1)", guard="False"))
    with local_cluster(tmp_path, threads_per_worker=4, preload=[str(preload)]) as (client, address):
        assert list(golden.make(spec, tmp_path / "t.jsonl", scheduler=address).refused) == [50]
        ours, theirs = (tmp_path / "t.jsonl").read_bytes().splitlines(), expected.splitlines()
        assert ours[:51] + ours[52:] == theirs[:51] + theirs[52:]
        assert "waiting for one" in caplog.text  # while the dead worker was started again

        client.wait_for_workers(1)
        arguments = lambda x: x * x, "x^2", "float16", {"x": (1, 16)}
        assert sweep(*arguments, scheduler=address) == sweep(*arguments)

        client.run(exec, "import sys; sys.modules['exactR.scoring.cluster'] = None", {})
        with pytest.raises(InputError, match="a worker of .* cannot load this version of exactR"):
            golden.make(spec, tmp_path / "u.jsonl", scheduler=address)
    assert not list(tmp_path.glob("u.jsonl*"))


def test_a_scheduler_without_exactr_is_named_at_once(spec, tmp_path):
    pytest.importorskip("distributed")
    script = (
        "import sys, time, distributed; sys.modules['exactR'] = None\n"
        "cluster = distributed.LocalCluster(n_workers=0, host='127.0.0.1', scheduler_port=0,\n"
        "    dashboard_address=None, scheduler_kwargs={'dashboard_address': '127.0.0.1:0'})\n"
        "print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, text=True, **pipes) as run:
        address = run.stdout.readline().strip()
        with pytest.raises(InputError, match="^the scheduler at .* cannot load"):
            golden.make(spec, tmp_path / "t.jsonl", scheduler=address)


def test_a_scheduler_that_does_not_answer_is_named(spec, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:  # our own port, bound so that nothing else can be listening
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach the scheduler"):
            golden.make(spec, tmp_path / "t.jsonl", scheduler=address)
    assert list(tmp_path.iterdir()) == []


def test_a_worker_with_other_libraries_is_refused():
    with pytest.raises(InputError, match="the table would record"):
        cluster._remote(None, [], {"exactR": "0.0"})
