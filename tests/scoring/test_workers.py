import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from exactR import InputError
from exactR.scoring import golden
from exactR.scoring.golden import workers
from exactR.scoring.golden.records import Recorder

SPEC = """
function = "R"
[[sample]]
rows = 200
b = [{ from = 1, to = 9 }, 1]
G = [[1], [0.5]]
c = [5]
"""
STALLING = """
import sys, time
from exactR.scoring import golden
from exactR.scoring.golden.records import Recorder
computed = Recorder._computed
Recorder._computed = lambda self, case: time.sleep(60) if case.number > 99 else computed(self, case)
golden.make(*sys.argv[1:], jobs=2)
"""
needs_fork = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="workers must inherit a patch"
)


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
    computed = Recorder._computed
    monkeypatch.setattr(
        Recorder, "_computed", lambda self, case: action(case) or computed(self, case)
    )


@needs_fork
def test_a_killed_run_resumes_without_losing_or_repeating_a_row(
    spec, expected, tmp_path, monkeypatch
):
    output, journal = tmp_path / "t.jsonl", tmp_path / "t.jsonl.partial"
    output.write_text("the old table")
    run = subprocess.Popen([sys.executable, "-c", STALLING, spec, output], stdout=subprocess.PIPE)
    while run.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 90):
        time.sleep(0.02)
    run.kill()
    run.communicate(timeout=30)  # the pipe closes only once the workers have ended too
    assert output.read_text() == "the old table"
    kept = journal.read_bytes()[:-20]  # tear the last line
    journal.write_bytes(kept)
    again = []
    interfere(monkeypatch, again.append)
    made = golden.make(spec, output)
    assert made.resumed == kept.count(b"\n") - 1 == 200 - len(again)
    assert output.read_bytes() == expected and not journal.exists()


def test_rows_of_another_spec_are_not_resumed(spec, expected, tmp_path, monkeypatch):
    other = tmp_path / "other.toml"
    other.write_text(SPEC.replace("c = [5]", "c = [6]"))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        interfere(patch, lambda case: case.number == 5 and 1 / 0)
        golden.make(other, tmp_path / "t.jsonl")
    assert golden.make(spec, tmp_path / "t.jsonl").resumed == 0
    assert (tmp_path / "t.jsonl").read_bytes() == expected


@needs_fork
def test_a_dead_worker_costs_only_a_retry(spec, expected, tmp_path, monkeypatch):
    def die_once(case):
        if case.number == 50 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    interfere(monkeypatch, die_once)
    golden.make(spec, tmp_path / "t.jsonl", jobs=2)
    assert (tmp_path / "died").exists() and (tmp_path / "t.jsonl").read_bytes() == expected


@needs_fork
def test_a_row_that_kills_every_worker_is_refused_alone(spec, tmp_path, monkeypatch):
    interfere(monkeypatch, lambda case: case.number == 50 and os._exit(1))
    refused = golden.make(spec, tmp_path / "t.jsonl", jobs=2).refused
    assert list(refused) == [50] and "died" in refused[50]


def test_a_cluster_gives_the_same_bytes_though_a_worker_dies(spec, expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "died")

    def arrange_a_death():
        computed = Recorder._computed

        def die_once(self, case):
            if case.number == 50:
                open(marker, "w").close()
                os._exit(1)
            return computed(self, case)

        Recorder._computed = die_once

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(arrange_a_death)
        golden.make(spec, tmp_path / "t.jsonl", scheduler=cluster.scheduler_address)
    assert os.path.exists(marker) and (tmp_path / "t.jsonl").read_bytes() == expected


def test_a_scheduler_that_does_not_answer_is_named(spec, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:  # our own port, bound so that nothing else can be listening
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach the scheduler"):
            golden.make(spec, tmp_path / "t.jsonl", scheduler=address)
    assert list(tmp_path.iterdir()) == []


def test_a_worker_with_other_libraries_is_refused():
    with pytest.raises(InputError, match="the table would record"):
        workers._Remote(None, [], {"exactR": "0.0"})()
