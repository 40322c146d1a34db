"""Computing records in this process, in several, or on a Dask cluster, in any order."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from ...number import InputError
from ...number.inputs import show, whole
from .records import Record, Recorder, library_versions
from .spec import Case

MAX_JOBS = 256
_MOST_ROWS_A_TASK = 16  # enough to hide the cost of sending them, few enough to lose little
_TRIES = 3
_CONNECT_SECONDS = 10
_KILLS_WORKERS = "too costly: every worker that tried it died, perhaps for lack of memory"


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
        return _on_cluster(recorder, cases, scheduler)
    if processes == 1:
        return (recorder([case])[0] for case in cases)
    return _in_processes(recorder, cases, processes)


def _tasks(cases: list[Case], workers: int) -> list[list[Case]]:
    size = min(max(len(cases) // (16 * workers), 1), _MOST_ROWS_A_TASK)
    return [cases[i : i + size] for i in range(0, len(cases), size)]


def _in_processes(
    recorder: Recorder, cases: list[Case], jobs: int
) -> Generator[Record, None, None]:
    waiting = deque(_tasks(cases, jobs))
    while waiting:
        lost = yield from _until_a_death(recorder, waiting, min(jobs, len(waiting)))
        # A death breaks the whole pool. Run alone, only a row that is to blame dies again.
        suspects = deque([case] for case in lost)
        deaths: dict[int, int] = {}
        while suspects:
            for case in (yield from _until_a_death(recorder, suspects, 1)):
                deaths[case.number] = deaths.get(case.number, 1) + 1
                if deaths[case.number] < _TRIES:
                    suspects.append([case])
                else:
                    yield recorder.refused(case, _KILLS_WORKERS)


def _until_a_death(
    recorder: Recorder, waiting: deque[list[Case]], jobs: int
) -> Generator[Record, None, list[Case]]:
    """Yield the records of waiting tasks; if a worker dies, return the cases then under way."""
    running: dict[Future[list[Record]], list[Case]] = {}
    pool = ProcessPoolExecutor(jobs, initializer=_end_with_parent)
    try:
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


def _end_with_parent() -> None:
    """Keep a worker from outliving a killed run, and from printing a traceback at Ctrl-C."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def _on_cluster(
    recorder: Recorder, cases: list[Case], address: str
) -> Generator[Record, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs the cluster extra: pip install distributed") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach the scheduler at {show(address)}: {error}") from None
    with client:
        try:
            yield from _gathered(dask, client, recorder, cases)
        except (OSError, dask.client.FutureCancelledError) as error:
            raise InputError(f"lost the scheduler at {show(address)}: {error}") from None


def _gathered(dask: Any, client: Any, recorder: Recorder, cases: list[Case]) -> Iterator[Record]:
    versions = library_versions()
    running: dict[Any, list[Case]] = {}
    finished = dask.as_completed(loop=client.loop)

    def submit(task: list[Case]) -> None:
        future = client.submit(_Remote(recorder, task, versions), pure=False)
        running[future] = task
        finished.add(future)

    for task in _tasks(cases, max(len(client.nthreads()), 1)):
        submit(task)
    for future in finished:
        task = running.pop(future)
        try:
            yield from future.result()
        except dask.KilledWorker:  # Dask has already tried it on several workers
            if len(task) == 1:
                yield recorder.refused(task[0], _KILLS_WORKERS)
            else:
                for case in task:
                    submit([case])


class _Remote:
    """A task as one object, since Dask looks inside the lists and tuples that it is given."""

    def __init__(self, recorder: Recorder, cases: list[Case], versions: dict[str, str]) -> None:
        self._recorder, self._cases, self._versions = recorder, cases, versions

    def __call__(self) -> list[Record]:
        if (theirs := library_versions()) != self._versions:
            raise InputError(f"a worker has {theirs}, but the table would record {self._versions}")
        return self._recorder(self._cases)
