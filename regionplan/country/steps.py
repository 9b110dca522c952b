"""Running the steps of a country's plan: their tasks, their times, and how much of the whole is done."""

import ctypes
import gc
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, overload

import numpy as np

from regionplan.execution.workers import Workers
from regionplan.planning.pipeline import Progress
from regionplan.tasks import R, T

WHOLE = 1000
"""The `total` of every report of progress. `done` is the share of the whole run, and not of the step."""
_SHARES = {"reading": 30, "consumers": 30, "clustering": 230, "regional": 20, "planning": 670, "overview": 20}


class Steps:
    def __init__(self, workers: Workers, progress: Progress | None) -> None:
        self.workers, self._progress = workers, progress or (lambda stage, done, total: None)
        self.timings_s: dict[str, float] = {}
        self._name, self._done = "", 0.0

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        started, self._name = time.perf_counter(), name
        self._report(0.0)
        self.workers.on_progress = lambda done, total: self._report(done / total)
        try:
            yield
        finally:
            self.workers.on_progress = None
        self._report(1.0)
        self.timings_s[name] = round(self.timings_s.get(name, 0.0) + time.perf_counter() - started, 3)

    def run(
        self,
        function: Callable[[T], R],
        task_of: Callable[[int], T],
        sizes: Sequence[int],
        span: tuple[float, float] = (0, 1),
    ) -> list[R]:
        """The largest tasks go first, so that the workers finish together. Each is made when its turn
        comes. `span` is the stretch of the step's progress that they stand for."""
        order, results, done = np.argsort(-np.asarray(sizes), kind="stable").tolist(), {}, 0
        tasks = _Made(task_of, order)
        for position, result in self.workers.as_they_finish(partial(_tidily, function), tasks):
            results[order[position]], done = result, done + sizes[order[position]]
            self._report(span[0] + (span[1] - span[0]) * done / max(sum(sizes), 1))
        return [results[number] for number in range(len(order))]

    def _report(self, share: float) -> None:
        names = list(_SHARES)
        before = sum(_SHARES[name] for name in names[: names.index(self._name)])
        self._done = max(self._done, before + share * _SHARES[self._name])
        self._progress(self._name, round(self._done), WHOLE)


class _Made(Sequence[T]):
    """The threads that feed workers ask for tasks at the same time."""

    def __init__(self, task_of: Callable[[int], T], order: list[int]) -> None:
        self._task_of, self._order, self._lock = task_of, order, threading.Lock()

    def __len__(self) -> int:
        return len(self._order)

    @overload
    def __getitem__(self, position: int) -> T: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[T]: ...
    def __getitem__(self, position: Any) -> Any:
        with self._lock:
            return self._task_of(self._order[position])


def _tidily(function: Callable[[T], R], task: T) -> R:
    """Give a task's memory back, or a process would keep the most that any of them took."""
    was_frozen = gc.get_freeze_count()
    gc.freeze()  # so that only what the task made is searched for garbage
    try:
        result = function(task)
        gc.collect()
    finally:
        if not was_frozen:
            gc.unfreeze()
    with suppress(OSError, AttributeError, TypeError):  # only glibc has it, or needs it
        ctypes.CDLL(None).malloc_trim(0)
    return result
