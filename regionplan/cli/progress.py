"""What commands show: progress and warnings on standard error, results on standard output."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from regionplan.execution.pace import Pace, duration

if TYPE_CHECKING:
    import rich.progress

_LOG_EVERY_S = 30.0
_UNLIMITED_WIDTH = 1000


class Display:
    """A `Progress`. This one shows nothing."""

    def __init__(self) -> None:
        self.pace: Pace | None = None
        """Set it once `done / total` is the share of the whole run, to show the time left."""

    def __call__(self, stage: str, done: int, total: int) -> None:
        pass

    def tell(self, text: str) -> None:
        """A line for the user, among the progress."""

    def _left(self, stage: str, done: int, total: int) -> str:
        left_s = self.pace.left_s(stage, done / total, time.monotonic()) if self.pace else None
        return "" if left_s is None or done == total else f"about {duration(left_s)} left"


@contextmanager
def show_progress(quiet: bool = False) -> Iterator[Display]:
    """Give a `progress(stage, done, total)` that draws a bar for each stage, or logs if not on a terminal."""
    if quiet:
        yield Display()
    elif sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        with _bars() as progress:
            yield progress
    else:
        yield _Log()


class _Log(Display):
    """A line when a stage starts, and now and then while it lasts."""

    def __init__(self) -> None:
        super().__init__()
        self._started = self._printed = time.monotonic()
        self._stage, self._every_s = "", _LOG_EVERY_S
        with suppress(KeyError, ValueError):  # the QGIS plugin asks for more, to move its bar
            self._every_s = float(os.environ["REGIONPLAN_PROGRESS_S"])

    def __call__(self, stage: str, done: int, total: int) -> None:
        now, is_new, left = time.monotonic(), stage != self._stage, self._left(stage, done, total)
        if is_new or now - self._printed > self._every_s:
            count = "" if is_new else f": {done:,} of {total:,}"
            if self.pace:
                count = f": {done / total:.0%} of the run" + f", {left}" * bool(left)
            self.tell(f"[{now - self._started:6.1f} s] {stage}{count}")
            self._stage, self._printed = stage, now

    def tell(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class _Bars(Display):
    def __init__(self, bars: "rich.progress.Progress") -> None:
        super().__init__()
        self._bars = bars

    def __call__(self, stage: str, done: int, total: int) -> None:
        bars = self._bars
        if not bars.tasks or bars.tasks[-1].description != stage:
            self.finish()
            bars.add_task(stage, total=None, left="")
        if total > 1:
            # A stage may hand out work in several rounds: its clock runs until the next stage starts.
            left = self._left(stage, done, total)
            bars.update(bars.tasks[-1].id, completed=min(done / total, 0.99), total=1, left=left)

    def tell(self, text: str) -> None:
        self._bars.console.print(text, markup=False, emoji=False, highlight=False)

    def finish(self) -> None:
        for task in self._bars.tasks[-1:]:
            self._bars.update(task.id, completed=1, total=1, left="")


@contextmanager
def _bars() -> Iterator[Display]:
    from rich import progress as bars
    from rich.console import Console

    # Pyomo takes over standard error while it solves, so the bars draw on a copy of it.
    with (
        os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="replace") as copy,
        bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.fields[left]}", markup=False),
            console=Console(stderr=True) if Console().legacy_windows else Console(file=copy),
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as drawn,
    ):
        display = _Bars(drawn)
        yield display
        display.finish()


def print_warnings(warnings: Iterable[str]) -> None:
    """Print warnings on standard error."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table, its first column to the left and the rest to the right. No cell is cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(header):
        table.add_column(heading, justify="right" if position else "left")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False, width=_UNLIMITED_WIDTH)
    console.print(f"\n{title}\n", style="bold")
    console.print(table)
    console.print()
