"""Running tasks on a Dask cluster."""

import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from regionplan.errors import InputError
from regionplan.fingerprint import code_version
from regionplan.tasks import R, T

_CONNECT_S = 15.0
# Long enough for a batch queue to start workers, or for a dead one to be replaced.
_NO_WORKERS_S = 300.0
_POLL_S = 2.0
# Tasks sent ahead for each of the cluster's threads. The rest stay here, which spares the scheduler's memory.
_QUEUED_PER_THREAD = 4
# The solver hangs if two threads of one process use it at once.
_ONE_AT_A_TIME = threading.Lock()


class DaskPool:
    """Sends each task, with only its own data, to the cluster of a running `dask scheduler`.

    The data travel inside the task and are not scattered, so the scheduler can rerun a dead worker's tasks.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f"A scheduler ({address}) needs Dask, which is not installed. "
                'In the project\'s folder, run: pip install ".[dask]"'
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). "
                "Start one with `dask scheduler` and give the address it prints, such as tcp://127.0.0.1:8786."
            ) from None

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        running: dict[Any, int] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        sent = 0
        try:
            while running or sent < len(tasks):
                room = _QUEUED_PER_THREAD * self.processes - len(running)
                for position in range(sent, min(sent + room, len(tasks))):
                    # As bytes, since Dask would take apart the lists and dataclasses in a task.
                    request = pickle.dumps((function, tasks[position]), pickle.HIGHEST_PROTOCOL)
                    future = self._client.submit(run_task, request, code_version(), pure=False)
                    future.add_done_callback(finished.put)
                    running[future] = position
                    sent += 1
                try:
                    future = finished.get(timeout=_POLL_S)
                except queue.Empty:
                    continue
                if future.cancelled():
                    raise ConnectionError(f"Lost the Dask scheduler at {self._address}. Run again to resume.")
                yield running.pop(future), pickle.loads(future.result())
        finally:
            for future in running:
                future.release()

    def close(self) -> None:
        self._client.close()

    @property
    def processes(self) -> int:
        """The cluster's threads, once it has any."""
        deadline = time.monotonic() + _NO_WORKERS_S
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise InputError(
                    f"The Dask scheduler at {self._address} has had no workers for {_NO_WORKERS_S:.0f} s. "
                    f"Start some with `dask worker {self._address} --nthreads 1` and run again."
                )
            time.sleep(_POLL_S)
        return threads


def run_task(request: bytes, caller_version: str) -> bytes:
    """What a Dask worker runs. Other code could give another plan, so it refuses a caller that differs."""
    if caller_version != code_version():
        raise InputError(
            "A Dask worker has a different version of regionplan from this machine. "
            "Install the same one everywhere and restart the workers."
        )
    function, task = pickle.loads(request)
    with _ONE_AT_A_TIME:
        return pickle.dumps(function(task), pickle.HIGHEST_PROTOCOL)
