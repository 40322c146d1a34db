"""Computing records on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

from ...number import InputError
from ...number.inputs import show
from .blocks import Case
from .records import KILLS_WORKERS, Record, Recorder, in_tasks, library_versions

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2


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

    running = {submit(task): task for task in in_tasks(cases, _wait_for_workers(client))}
    suspects = []
    for future in dask.as_completed(running, loop=client.loop):
        try:
            yield from future.result()
        except dask.KilledWorker:
            suspects += running[future]
        del running[future]
    # Dask blames every task that a dead worker held. Only a row that kills alone is to blame.
    for case in suspects:
        try:
            yield from submit([case]).result()
        except dask.KilledWorker:
            yield recorder.refused(case, KILLS_WORKERS)


def _wait_for_workers(client: Any) -> int:
    if not client.nthreads():
        logging.getLogger("exactR").warning("The scheduler has no worker yet; waiting for one.")
    while not (workers := client.nthreads()):
        time.sleep(_POLL_SECONDS)
    return len(workers)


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
