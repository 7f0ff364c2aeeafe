"""Carries out a request on the workers of a Dask cluster.

Each task is a range of runs, and a function of the pickled request alone. So Dask can repeat any task of a
worker that died, and no machine code travels: each worker compiles for its own processor.
"""

import concurrent.futures
import contextlib
import dataclasses
import functools
import itertools
import pickle
import sys
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from sbml_ssa._ensemble.harvest import Harvest
from sbml_ssa._ensemble.local import collect, outputs_of
from sbml_ssa._ensemble.request import Request
from sbml_ssa._errors import SimulationError, UsageError, import_extra
from sbml_ssa._version import __version__

_SECONDS_TO_CONNECT = 10
_TASKS_A_THREAD = 16  # and a few smaller ones at the end, so that all threads finish together
_TASKS_AHEAD = 8  # for each thread; this bounds what waits on the workers to be fetched
_BYTES_A_TASK = 2**25
_LANES = 8
_THREADS_EXPECTED = 8  # of a cluster that has no workers yet


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "dask")
    try:
        if not address:  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise UsageError(
            f"No Dask scheduler answers at '{address}' ({error}). Give the address that `dask scheduler` "
            "prints, such as tcp://HOST:8786."
        ) from None
    with client:
        yield client


def _check(client: Any) -> None:
    if not isinstance(client, import_extra("distributed", "dask").Client):
        raise UsageError(f"client must be a dask.distributed.Client, not {client!r}. Give Client(...) of it.")
    if client.status != "running" or client.asynchronous:
        state = "asynchronous" if client.asynchronous else client.status
        raise UsageError(f"The Dask client is {state}. Give a connected, synchronous Client.")


def collect_on(client: Any, request: Request, threads: int, report: Callable[[float], None]) -> Harvest:
    """`threads` is for each task. The parts are joined in order, whichever finishes first."""
    _check(client)
    from distributed import KilledWorker

    varying = request.varying_slots()
    harvest = Harvest.empty(request, range(request.runs), outputs_of(request, varying), varying)
    most = _BYTES_A_TASK * request.runs // sys.getsizeof(harvest)
    try:
        with contextlib.closing(_parts(client, request, threads, most)) as parts:
            for part in parts:
                harvest.take_in(part)
                report(part.runs.stop)
    except KilledWorker:
        raise SimulationError(
            "One worker after another died on the same runs, perhaps for lack of memory. See the workers' "
            "logs, and give them more memory or ask for fewer outputs or points."
        ) from None
    except (concurrent.futures.CancelledError, OSError) as error:
        raise SimulationError(
            f"The cluster gave up the runs ({error}). Check that its scheduler is up, and simulate again."
        ) from None
    except ImportError as error:
        raise UsageError(
            f"A worker cannot run this ({error}). Install sbml-ssa {__version__} on each."
        ) from None
    return harvest


def ranges_of(runs: int, threads: int, most: int) -> Iterator[range]:
    """Ranges that shrink toward the end, and fill the vector lanes where there are runs enough."""
    step = min(_LANES, -(-runs // threads), max(1, most))
    usual, first = runs // (_TASKS_A_THREAD * threads), 0
    while first < runs:
        size = min(usual, most, max((runs - first) // (2 * threads), usual // 8))
        stop = min(runs, first + max(1, size // step) * step)
        yield range(first, stop)
        first = stop


def _parts(client: Any, request: Request, threads: int, most: int) -> Any:
    slots = sum(client.nthreads().values())
    if not slots:
        warnings.warn("The Dask cluster has no workers yet. The runs wait for one.", stacklevel=5)
    slots, name = slots or _THREADS_EXPECTED, uuid.uuid4().hex
    # A task rather than scattered data, which would be lost with the worker that holds it.
    order = client.submit(_Order.of(request), key=f"sbml_ssa_request-{name}")
    tasks = (
        client.submit(
            _work,
            order,
            runs.start,
            runs.stop,
            threads,
            key=f"sbml_ssa-{name}{runs.start}",
            priority=-runs.start,
        )
        for runs in ranges_of(request.runs, slots, most)
    )
    waiting: deque[Any] = deque()
    try:
        waiting.extend(itertools.islice(tasks, _TASKS_AHEAD * slots))
        while waiting:
            part = waiting[0].result()
            waiting.popleft()
            waiting.extend(itertools.islice(tasks, 1))
            yield part
    finally:
        for future in (*waiting, order):  # a traceback would keep them, and so the work, alive
            future.release()


@dataclasses.dataclass(frozen=True)
class _Order:
    """A request in transit. The model is apart, so that a worker knows it again and keeps its code."""

    version: str
    model: bytes
    rest: bytes

    @staticmethod
    def of(request: Request) -> "_Order":
        return _Order(
            __version__, pickle.dumps(request.model), pickle.dumps({**vars(request), "model": None})
        )

    def __call__(self) -> "_Order":
        return self

    def request(self) -> Request:
        if self.version != __version__:
            raise UsageError(f"A worker has sbml-ssa {__version__}. Install {self.version} on every worker.")
        with _unpacking:
            return Request(**pickle.loads(self.rest) | {"model": _known_model(self.model)})


_known_model = functools.lru_cache(maxsize=4)(pickle.loads)
_unpacking = threading.Lock()


def _work(order: _Order, first: int, stop: int, threads: int) -> Harvest:
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def stop_if_unwanted(done: float) -> None:  # Dask does not interrupt a task that has begun
        if task is not None and task.state == "cancelled":
            raise Reschedule  # which a worker drops quietly once the task is cancelled

    return collect(order.request(), range(first, stop), threads, stop_if_unwanted)
