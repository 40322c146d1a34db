"""Computing records on a Dask cluster."""

import logging
import pickle
import queue
from collections.abc import Callable, Generator, Iterator
from typing import Any

from ...number import InputError
from ...number.inputs import show
from .blocks import Case
from .records import KILLS_WORKERS, Record, Recorder, in_tasks, library_versions

_CONNECT_SECONDS = 10
_QUIET_SECONDS = 5


def on_cluster(
    recorder: Recorder, cases: list[Case], address: str
) -> Generator[Record, None, None]:
    """Yield the cases' records as the cluster at `address` finishes them."""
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
        place = "the scheduler"
        try:
            client.run_on_scheduler(pickle.loads, _pickled_call(library_versions))
            place = "a worker of the scheduler"
            yield from _gathered(dask, client, recorder, cases)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"{place} at {show(address)} cannot load this version of exactR ({error}): "
                "install it there"
            ) from None
        except (OSError, dask.client.FutureCancelledError) as error:
            raise InputError(f"lost the scheduler at {show(address)}: {error}") from None


def _gathered(dask: Any, client: Any, recorder: Recorder, cases: list[Case]) -> Iterator[Record]:
    versions = library_versions()

    def submit(task: list[Case]) -> Any:
        call = _pickled_call(_remote_records, recorder, task, versions)
        return client.submit(pickle.loads, call, pure=False)

    tasks = in_tasks(cases, max(len(client.nthreads()), 1))
    suspects = []
    for future, task in _as_finished(client, {submit(task): task for task in tasks}):
        try:
            yield from future.result()
        except dask.KilledWorker:
            suspects += task
    # Dask blames every task that a dead worker held. Only a row that kills alone is to blame.
    for case in suspects:
        [(future, _)] = _as_finished(client, {submit([case]): [case]})
        try:
            yield from future.result()
        except dask.KilledWorker:
            yield recorder.refused(case, KILLS_WORKERS)


def _as_finished(client: Any, running: dict[Any, list[Case]]) -> Iterator[tuple[Any, list[Case]]]:
    """Yield each future with its task, and say so if the wait is for a worker to join."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in running:
        future.add_done_callback(finished.put)
    has_said = False
    while running:
        try:
            future = finished.get(timeout=_QUIET_SECONDS)
        except queue.Empty:
            if not has_said and not client.nthreads():
                logging.getLogger("exactR").warning("The scheduler has no worker; waiting for one.")
                has_said = True
        else:
            yield future, running.pop(future)


def _pickled_call(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Return bytes that make the call when they are unpickled.

    Dask then sees only bytes and `pickle.loads`. So a worker without exactR fails the task in the
    ordinary way, where it would otherwise die on reading the message.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())


def _remote_records(recorder: Recorder, cases: list[Case], ours: dict[str, str]) -> list[Record]:
    if (theirs := library_versions()) != ours:
        raise InputError(f"a worker has {theirs}, but the table would record {ours}")
    return recorder(cases)
