"""Computing records in this process or in several, in any order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from ...number import InputError
from ...number.inputs import show, whole
from .blocks import Case
from .cluster import on_cluster
from .records import KILLS_WORKERS, Record, Recorder, in_tasks

MAX_JOBS = 256
_MOST_JOBS_ON_WINDOWS = 61  # the most that a process pool can wait for there
_DEATHS_ALONE = 2  # so the last is in a fresh process, which no other row has touched


def compute(
    recorder: Recorder, cases: list[Case], jobs: object, scheduler: object
) -> Generator[Record, None, None]:
    """Return the cases' records as they are finished. A worker's death costs only a retry."""
    processes = whole(jobs, "jobs", 1, MAX_JOBS)
    if scheduler is not None:
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise InputError(f"scheduler must be an address, not {show(scheduler)}")
        if processes > 1:
            raise InputError("give jobs or a scheduler, not both")
        return on_cluster(recorder, cases, scheduler)
    if sys.platform == "win32":
        processes = min(processes, _MOST_JOBS_ON_WINDOWS)
    if processes == 1:
        return (recorder([case])[0] for case in cases)
    return _in_processes(recorder, cases, processes)


def _in_processes(
    recorder: Recorder, cases: list[Case], jobs: int
) -> Generator[Record, None, None]:
    waiting = deque(in_tasks(cases, jobs))
    while waiting:
        lost = yield from _until_a_death(recorder, waiting, min(jobs, len(waiting)))
        # A death breaks the whole pool. Run alone, only a row that is to blame dies again.
        suspects = deque([case] for case in lost)
        deaths: Counter[int] = Counter()
        while suspects:
            for case in (yield from _until_a_death(recorder, suspects, 1)):
                deaths[case.number] += 1
                if deaths[case.number] < _DEATHS_ALONE:
                    suspects.appendleft([case])
                else:
                    yield recorder.refused(case, KILLS_WORKERS)


def _until_a_death(
    recorder: Recorder, waiting: deque[list[Case]], jobs: int
) -> Generator[Record, None, list[Case]]:
    """Yield the records of waiting tasks; if a worker dies, return the cases then under way."""
    running: dict[Future[list[Record]], list[Case]] = {}
    pool = ProcessPoolExecutor(jobs, initializer=_end_with_parent)
    try:
        _require_a_start(pool)
        while waiting or running:
            while waiting and len(running) < 2 * jobs - 1:  # a single worker has a single suspect
                future = pool.submit(recorder, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield from future.result()
                del running[future]
    except BrokenProcessPool:
        return [case for task in running.values() for case in task]
    finally:
        pool.shutdown(wait=not running, cancel_futures=True)
    return []


def _require_a_start(pool: ProcessPoolExecutor) -> None:
    """A worker that dies before it has a row says nothing about any row."""
    try:
        pool.submit(os.getpid).result()
    except BrokenProcessPool:
        raise InputError(
            "a worker process died as it started, before it was given any row. Unless workers "
            "are forked, each imports the calling script, which must be a file that starts its "
            'work under `if __name__ == "__main__":`. One job needs no worker'
        ) from None


def _end_with_parent() -> None:
    """Keep a worker from outliving a killed run, and from printing a traceback at Ctrl-C."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()
