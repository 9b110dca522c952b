"""One worker process on this machine, run by joblib's loky.

Loky starts a fresh interpreter that never imports the caller's script, so scripts need no `__main__` guard
and notebooks work. Each worker has an executor to itself, since loky ends them all when one of a pool dies.
"""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

# Work is shared between processes. Threads within each would fight over the same cores.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
RARE_COLLECTIONS = 50_000
"""New objects between one garbage collection and the next."""
_POLL_S = 0.5


def collect_garbage_rarely() -> None:
    """For processes of our own. Scanning the libraries' objects as they load, and at exit, frees nothing."""
    gc.set_threshold(RARE_COLLECTIONS)
    atexit.register(gc.freeze)


class WorkerDied(Exception):
    """The process has ended."""

    def __str__(self) -> str:
        return "it was killed or ran out of memory"


class WorkerProcess:
    """A process that starts at once, by running `first(*arguments)`."""

    def __init__(self, first: Callable[..., object], *arguments: Any) -> None:
        from multiprocessing import Pipe

        from joblib.externals.loky import ProcessPoolExecutor

        self._watched, self._lifeline = Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, initializer=_set_up, initargs=(self._watched,), env=ONE_THREAD
        )
        with _deaf_to_ctrl_c():
            self._first = self._executor.submit(first, *arguments)

    def wait_until_ready(self) -> None:
        """Raises what `first` raised, or `WorkerDied`."""
        with _noticing_death():
            self._result(self._first)
        self.call(_freeze, None)

    def call(self, function: Callable[[Any], Any], task: Any) -> Any:
        """`function(task)` in the worker. Raises what it raised, or `WorkerDied`."""
        with _noticing_death():
            return self._result(self._executor.submit(function, task))

    def close(self) -> None:
        """End the process, even in the middle of a task."""
        self._executor.shutdown(kill_workers=True)
        self._lifeline.close()
        self._watched.close()

    def _result(self, future: Any) -> Any:
        while True:
            with contextlib.suppress(TimeoutError):
                future.exception(_POLL_S)
            if future.done():
                return future.result()
            # Loky waits for ever for the rest of a reply whose sender was killed, because it holds the
            # pipe's other end itself. It has no public way to let go.
            with contextlib.suppress(AttributeError):
                if any(process.exitcode for process in list(self._executor._processes.values())):
                    self._executor._result_queue._writer.close()


@contextlib.contextmanager
def _noticing_death() -> Iterator[None]:
    from joblib.externals.loky.process_executor import BrokenProcessPool, ShutdownExecutorError

    try:
        yield
    except (BrokenProcessPool, ShutdownExecutorError):
        raise WorkerDied from None


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started meanwhile inherits the block, and so prints no traceback before it is set up."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # loky would start it later, and that lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _freeze(_: None) -> None:
    """Loky collects garbage every second. This spares it scanning the libraries each time."""
    gc.freeze()


def _set_up(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller ends its workers
    collect_garbage_rarely()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers chatter

    def end_with_the_caller() -> None:
        # Nothing is ever sent, so this waits for the pipe to close. Loky alone would outlive a killed caller.
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=end_with_the_caller, daemon=True).start()
