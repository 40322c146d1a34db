"""Sharing out a long run: in this process, in several, or on a Dask cluster.

The work is numbered, by rows or by inputs, and is handed out in ranges. If a worker dies, its range
is cut up and tried again, until the one number that kills alone is found.
"""

import faulthandler
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..number import Cost, InputError, budget
from ..number.inputs import show, whole
from ..number.resources import current_budget, observed_by

MAX_JOBS = 256
_MOST_JOBS_ON_WINDOWS = 61  # the most that one process can wait for there
_PIECES = 256  # tuned: more find the fatal number in fewer deaths, with more messages
_GRACE_SECONDS = 3.0  # tuned: room for imports under a tiny budget, against the wait for a hang

_is_worker = False

Finished = Generator[tuple[range, Any], None, None]


class Death(NamedTuple):
    """How a process ended before its work did."""

    cause: str
    is_overrun: bool = False

    @classmethod
    def of(cls, status: int | None) -> "Death":
        """Return the death that an exit status tells of."""
        if status is None or status >= 0:
            return cls(f"ended with status {status}")
        if -status == getattr(signal, "SIGPROF", None):
            return cls("ran far past the budget and was stopped", is_overrun=True)
        return cls(f"was killed by signal {-status} ({signal.strsignal(-status)})")


class Work(Protocol):
    """Numbered work. Unless workers are forked, it must pickle."""

    def __call__(self, part: range) -> tuple[range, Any]:
        """Do a part, or the start of it, and return what was done with its result."""

    def lost(self, number: int, death: Death) -> Any:
        """Return the result for a number that kills its worker."""


class Pool(Protocol):
    """Workers that each take one part at a time."""

    capacity: int

    def submit(self, part: range) -> None:
        """Start a part."""

    def finished(self) -> tuple[range, tuple[range, Any] | Death]:
        """Wait for any part to end, and return it with its outcome."""

    def renew(self) -> None:
        """Drop the workers, all idle, if fresh ones can be had."""

    def close(self) -> None:
        """Stop all work."""


def compute(
    work: Work, parts: Iterable[range], jobs: object, scheduler: object, *, isolated: bool
) -> AbstractContextManager[Finished]:
    """Give the parts, or pieces of them, with their results as they are finished.

    If `isolated`, even one job has a process of its own, so that an abort ends only that.
    """
    processes = whole(jobs, "jobs", 1, MAX_JOBS)
    if scheduler is not None:
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise InputError(f"scheduler must be an address, not {show(scheduler)}")
        if processes > 1:
            raise InputError("give jobs or a scheduler, not both")
        from .cluster import Cluster

        return closing(_shared_out(work, iter(parts), partial(Cluster, work, scheduler)))
    if sys.platform == "win32":
        processes = min(processes, _MOST_JOBS_ON_WINDOWS)
    if processes == 1 and not (isolated and _can_start_a_worker()):
        return closing(_here(work, parts))
    return closing(_shared_out(work, iter(parts), partial(_Processes, work, processes)))


def cut(spans: Iterable[range], size: int) -> Iterator[range]:
    """Yield the spans in parts that end at the multiples of `size`."""
    for span in spans:
        for start in range(span.start - span.start % size, span.stop, size) if span else ():
            yield range(max(start, span.start), min(start + size, span.stop))


@contextmanager
def quiet_budget(limits: Cost) -> Iterator[None]:
    """Do a piece of a long run under these limits. Only the whole run reports its progress."""
    with budget(*limits), observed_by(lambda work, done: None):
        yield


def overrun_seconds() -> float:
    """Return the time after which a call that should have kept to the budget counts as hung."""
    return min(2 * current_budget().seconds + _GRACE_SECONDS, 1e8)


def restart_watchdog() -> None:
    """Have the system end this worker if it overruns: nothing else can stop a call into C."""
    if _is_worker and hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, overrun_seconds())
    elif _is_worker:  # Windows, which has only the wall's clock for this
        faulthandler.dump_traceback_later(min(4 * overrun_seconds(), 1e6), exit=True)


def _here(work: Work, parts: Iterable[range]) -> Finished:
    for part in parts:
        while part:
            done, result = work(part)
            yield done, result
            part = part[len(done) :]


def _shared_out(work: Work, parts: Iterator[range], new_pool: Callable[[], Pool]) -> Finished:
    again: deque[range] = deque()
    suspects: deque[range] = deque()
    running = 0
    with closing(new_pool()) as pool:
        while True:
            while running < pool.capacity and not suspects:
                if (part := again.popleft() if again else next(parts, None)) is None:
                    break
                pool.submit(part)
                running += 1
            is_alone = not running
            if is_alone and not suspects:
                return
            if is_alone:  # the death may have been another part's doing, so try once more
                pool.renew()
                pool.submit(suspects.popleft())
                running += 1
            part, outcome = pool.finished()
            running -= 1
            if not isinstance(outcome, Death):
                yield outcome
                if rest := part[len(outcome[0]) :]:
                    again.appendleft(rest)
            elif len(part) > 1:
                again.extendleft(reversed(list(cut([part], -(-len(part) // _PIECES)))))
            elif is_alone or outcome.is_overrun:
                yield part, work.lost(part.start, outcome)
            else:
                suspects.append(part)


def _can_start_a_worker() -> bool:
    """A worker that is not forked imports the user's script, which one job must not depend on."""
    if multiprocessing.current_process().daemon:
        return False
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    is_safe = script is None or Path(script).stem in ("exactr", "__main__")
    return is_safe or _context().get_start_method() == "fork"


def _context() -> Any:
    """Forked workers start at once, and can have a function that does not pickle."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or ("fork" if sys.platform == "linux" else "spawn"))


class _Processes:
    """A pipe to each process, so that a death is laid to the one part that caused it."""

    def __init__(self, work: Work, jobs: int) -> None:
        self._work, self.capacity = work, jobs
        self._processes: dict[Any, Any] = {}
        self._busy: dict[Any, range] = {}
        self._starting: set[Any] = set()

    def submit(self, part: range) -> None:
        idle = (pipe for pipe in self._processes if pipe not in self._busy)
        pipe = next(idle, None) or self._start()
        self._busy[pipe] = part
        with suppress(OSError):  # `finished` finds that it has died
            pipe.send(part)

    def finished(self) -> tuple[range, tuple[range, Any] | Death]:
        pipe: Any
        while (pipe := wait(list(self._busy))[0]) in self._starting:
            self._require_a_start(pipe)
        part = self._busy.pop(pipe)
        try:
            outcome = pipe.recv()
        except (EOFError, OSError):
            self._processes[pipe].join(1)
            return part, Death.of(self._end(pipe))
        if isinstance(outcome, Exception):
            raise outcome
        return part, outcome

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)

    renew = close

    def _start(self) -> Any:
        pipe, theirs = _context().Pipe()
        process = _context().Process(target=_serve, args=(self._work, theirs))
        try:
            process.start()
        except (pickle.PicklingError, AttributeError) as error:
            raise InputError(f"the work cannot be sent to another process: {error}") from None
        self._processes[pipe] = process
        self._starting.add(pipe)
        theirs.close()
        return pipe

    def _require_a_start(self, pipe: Any) -> None:
        self._starting.remove(pipe)
        try:
            pipe.recv()
        except (EOFError, OSError):
            raise InputError(
                "a worker process died as it started, before it was given any work. Unless workers "
                "are forked, each imports the calling script, which must be a file that starts its "
                'work under `if __name__ == "__main__":`. One job needs no worker'
            ) from None

    def _end(self, pipe: Any) -> int | None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode  # type: ignore[no-any-return]


def _serve(work: Work, pipe: Any) -> None:
    """Run as a worker, which must not outlive a killed run or print a traceback at Ctrl-C."""
    global _is_worker
    _is_worker = True

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGPROF"):
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
    faulthandler.disable()
    os.dup2(2, 1)  # FLINT prints as it aborts
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()
    with suppress(EOFError, OSError):
        pipe.send("ready")
        while True:
            part = pipe.recv()
            try:
                outcome = work(part)
            except Exception as error:
                pipe.send(error)
            else:
                pipe.send(outcome)
