"""Who runs a stage's tasks: this process, with others on this machine or with a Dask cluster."""

import gc
import logging
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

from regionplan.errors import InputError
from regionplan.execution.worker_process import RARE_COLLECTIONS, WorkerDied, WorkerProcess
from regionplan.tasks import R, T

_log = logging.getLogger(__name__)

# Each process holds its own copy of the libraries, so more than this are started only when asked for.
_MOST_BY_DEFAULT = 8
# How long the threads that feed workers may wait for the interpreter while the caller runs a task.
_SWITCH_INTERVAL_S = 0.0005
_NO_START = "A worker could not start (%s). Going on without it."

WarmUp = Callable[[int], object]


class Pool(Protocol):
    """Somewhere to run tasks."""

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        """Each task's position and result, in the order they finish."""

    @property
    def processes(self) -> int: ...

    def close(self) -> None: ...


class Workers:
    """The `Mapper` that `open_workers` gives. It calls `on_progress(done, total)` in the calling thread."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.on_progress: Callable[[int, int], None] | None = None

    def __call__(self, function: Callable[[T], R], tasks: Sequence[T], /) -> list[R]:
        results: dict[int, R] = {}
        self._report(0, len(tasks))
        for position, result in self._pool.run(function, tasks):
            results[position] = result
            self._report(len(results), len(tasks))
        return [results[position] for position in range(len(tasks))]

    @property
    def processes(self) -> int:
        return self._pool.processes

    def as_they_finish(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        """Each task's position and result, for a caller that reports its own progress."""
        return self._pool.run(function, tasks)

    def _report(self, done: int, total: int) -> None:
        if self.on_progress and total:
            self.on_progress(done, total)


@contextmanager
def open_workers(
    workers: int | Workers | None = None, scheduler: str | None = None, warm_up: WarmUp | None = None
) -> Iterator[Workers]:
    """Start workers, and stop them when the block ends, however it ends.

    `workers` counts processes, this one included; None is one for each core. With `scheduler`, the address
    of a Dask scheduler, tasks run on its cluster instead. Workers that are already open are handed back and
    left open, so that a caller can start them early or keep them for several plans.

    Each local worker runs `warm_up(its number)` before it takes a task, to load what the tasks will need.
    """
    if isinstance(workers, Workers):
        yield workers
        return
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use every core.")
    with ExitStack() as stack:
        pool: Pool
        if scheduler:
            from regionplan.execution.dask_cluster import DaskPool

            pool = DaskPool(scheduler)
        else:
            pool = LocalPool(workers or _default_processes(), warm_up or _nothing)
        stack.enter_context(closing(pool))
        stack.enter_context(_one_thread())
        stack.enter_context(_rare_collections())
        yield Workers(pool)


def _nothing(_: int) -> None:
    pass


def _default_processes() -> int:
    from joblib import cpu_count  # heeds a container's quota and the process's affinity

    return min(cpu_count(), _MOST_BY_DEFAULT)


def _one_thread() -> Any:
    """Hold this process's BLAS to one thread like a worker's, so that sums round alike wherever they run."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """At Python's own threshold, a tenth of a plan's time goes on scanning the libraries' objects."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < RARE_COLLECTIONS:
        yield
        return
    gc.set_threshold(RARE_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@dataclass
class _Batch:
    """The tasks of one call, shared between the caller and the threads that feed workers."""

    function: Callable[[Any], Any]
    tasks: Sequence[Any]
    waiting: deque[int]
    replies: queue.SimpleQueue[tuple[int, Any, Exception | None]] = field(default_factory=queue.SimpleQueue)

    def take(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None


class LocalPool:
    """The calling process and `processes - 1` others, which all draw on one queue.

    A worker takes no task until it has loaded its libraries and kernels. Meanwhile the caller works alone,
    so it never waits for one to start. The caller also reruns any task that a worker fails, so an error
    comes with its own traceback, and a worker that dies costs only time.
    """

    def __init__(self, processes: int, warm_up: WarmUp) -> None:
        self._workers: list[WorkerProcess] = []
        try:
            for number in range(processes - 1):
                self._workers.append(WorkerProcess(warm_up, number))
        except (OSError, NotImplementedError, AssertionError) as failure:
            # The system has no shared semaphores, or this is a daemon process, which may have no children.
            _log.warning(_NO_START, failure)
        self._inboxes: list[queue.SimpleQueue[_Batch | None]] = [queue.SimpleQueue() for _ in self._workers]
        self._switch_interval_s = sys.getswitchinterval()
        if self._workers:
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
        for number in range(len(self._workers)):
            threading.Thread(target=self._feed, args=(number,), daemon=True).start()

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        batch = _Batch(function, tasks, deque(range(len(tasks))))
        if len(tasks) > 1:
            for inbox in self._inboxes:
                inbox.put(batch)
        try:
            for _ in tasks:
                position = batch.take() if batch.replies.empty() else None
                yield self._collect(batch) if position is None else (position, function(tasks[position]))
        finally:
            batch.waiting.clear()
            batch.tasks = ()  # the inbox of a worker that is starting, or dead, must not keep them in memory

    @property
    def processes(self) -> int:
        return 1 + len(self._workers)

    def close(self) -> None:
        sys.setswitchinterval(self._switch_interval_s)
        for worker, inbox in zip(self._workers, self._inboxes, strict=True):
            worker.close()
            inbox.put(None)

    @staticmethod
    def _collect(batch: _Batch) -> tuple[int, Any]:
        while True:
            try:
                position, result, failure = batch.replies.get(timeout=0.2)
                break
            except queue.Empty:  # an endless wait would be deaf to Ctrl-C on Windows
                continue
        if failure:
            result = batch.function(batch.tasks[position])
            _log.warning("A worker did not finish a task (%s). The main process did it instead.", failure)
        return position, result

    def _feed(self, number: int) -> None:
        worker = self._workers[number]
        try:
            worker.wait_until_ready()
        except WorkerDied:
            return
        except Exception as failure:
            _log.warning(_NO_START, failure)
            return
        while batch := self._inboxes[number].get():
            while (position := batch.take()) is not None:
                try:
                    batch.replies.put((position, worker.call(batch.function, batch.tasks[position]), None))
                except Exception as failure:
                    batch.replies.put((position, None, failure))
                    if isinstance(failure, WorkerDied):
                        return
