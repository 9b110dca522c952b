"""Plans by tile: `python -m benchmarks.country [CASE...] [--keep DIR]`.

`tiling` holds Lamwo and Awach, cut small, against one piece. `uganda` plans the unelectrified buildings with
the command, which it kills midway and runs again. `dask` plans them on a local cluster, and measures the work
left to the main process. `uganda-all` does the same with every building, those in the electrified areas
marked as having power. It runs only if it is named.
"""

import argparse
import heapq
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import regionplan
from benchmarks.common import AWACH_BUILDINGS, AWACH_FILES, DATA, LAMWO_BUILDINGS, LAMWO_FILES, print_table
from benchmarks.scale import measure, resident_gb
from regionplan.cli.progress import show_progress
from regionplan.country.run import Run
from regionplan.country.steps import Steps
from regionplan.country.work import work_folder
from regionplan.execution.dask_cluster import DaskPool
from regionplan.execution.pace import Pace
from regionplan.execution.worker_process import ONE_THREAD
from regionplan.execution.workers import Workers
from regionplan.inputs.region import region_settings
from regionplan.tasks import R, T

UGANDA = DATA / "uganda"
UNELECTRIFIED = {"inputs.population": UGANDA / "UGA building counts in non-electrified areas.tif"}
ALL = {
    "inputs.population": UGANDA / "UGA building counts.tiff",
    "inputs.electrified": UGANDA / "Estimated electrified areas.gpkg",
}
UGANDA_SETTINGS = {
    "name": "Uganda",
    "inputs.grid": UGANDA / "approximate_mv_lines.gpkg",
    "inputs.districts": UGANDA / "UGA districts 2014 landmass simplified.gpkg",
    "inputs.districts_name_column": "DNAME2014",
    "inputs.exclude": UGANDA / "UGA water bodies.gpkg",
    "population.counts": "buildings",
    "planning.effort": "quick",
}
SMALL_TILE = 8000
CLUSTER_SIZES = (2, 16, 64)


def tiling(folder: Path) -> None:
    rows = []
    for name, buildings, files in (
        ("Lamwo", LAMWO_BUILDINGS, LAMWO_FILES),
        ("Awach", AWACH_BUILDINGS, AWACH_FILES),
    ):
        for effort in ("quick", "standard"):
            settings = {f"inputs.{key}": path for key, path in files.items()} | {"planning.effort": effort}
            whole = regionplan.plan_region(regionplan.load_region(*buildings, overrides=settings)).summary
            settings |= {"tiles.buildings": SMALL_TILE}
            cut = regionplan.plan_country(*buildings, out=folder / f"{name}-{effort}", overrides=settings)
            costs = whole["annual_cost"], cut["annual_cost"]
            counts = cut["tiles"]["count"], len(cut["parts"])
            rows.append(
                [
                    name,
                    effort,
                    *counts,
                    *(f"{cost:,.0f}" for cost in costs),
                    f"{costs[1] / costs[0] - 1:+.2%}",
                ]
            )
    print_table(["Region", "Effort", "Tiles", "Parts", "In one piece", "By tile", "Difference"], rows)


def uganda(folder: Path) -> None:
    inputs = [f"--set={key}={value}" for key, value in (UGANDA_SETTINGS | UNELECTRIFIED).items()]
    with tempfile.TemporaryDirectory() as cache:
        killed = measure(
            inputs, folder / "uganda", cache=Path(cache), kill_at=r"planning: [6-9]\d% of the run"
        )
        resumed = measure(inputs, folder / "uganda", cache=Path(cache))
    runs, tiles = (killed, resumed), resumed.summary["tiles"]
    _print_run(resumed.summary, folder / "uganda", sum(r.total_s for r in runs), max(r.peak_gb for r in runs))
    steps = [[step, killed.cell(step), resumed.cell(step)] for step in resumed.stage_s]
    print_table(["Step", "Until it was killed", "Resumed"], steps)
    print(f"Resuming reused {tiles['reused']} tiles and {tiles['parts_reused']} parts.\n")


def _print_run(summary: dict[str, Any], out: Path, time_s: float, peak_gb: float) -> None:
    disk_gb = sum(path.stat().st_size for one in (out, work_folder(out)) for path in one.rglob("*")) / 1e9
    counts = summary["buildings_read"], sum(summary["consumers"].values()), summary["tiles"]["count"]
    figures = (f"{figure:.1f}" for figure in (time_s / 60, peak_gb, disk_gb))
    print_table(
        ["Buildings", "Consumers", "Tiles", "Parts", "Minutes", "Peak memory, GB", "Disk, GB"],
        [[*(f"{count:,}" for count in (*counts, len(summary["parts"]))), *figures]],
    )


class TimedPool(DaskPool):
    """Keeps the CPU time of each task of each round, in the order in which they were sent."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self.rounds_s: list[list[float]] = []

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        self.rounds_s.append(task_s := [0.0] * len(tasks))
        for position, (spent_s, result) in super().run(partial(_timed, function), tasks):
            task_s[position] = spent_s
            yield position, result


def _timed(function: Callable[[T], R], task: T) -> tuple[float, R]:
    began = time.process_time()
    result = function(task)
    return time.process_time() - began, result


def _finish_s(task_s: list[float], workers: int) -> float:
    free_at = [0.0] * workers
    for one_s in task_s:
        heapq.heapreplace(free_at, free_at[0] + one_s)
    return max(free_at)


def dask(counts: dict[str, Path], name: str, folder: Path) -> None:
    """The scheduler runs in the main process, so its work counts there too."""
    from distributed import LocalCluster

    from benchmarks.country import TimedPool  # by its own name, which workers can import

    os.environ.update(ONE_THREAD)
    settings, ended, sizes_gb = (
        region_settings(overrides=UGANDA_SETTINGS | counts),
        threading.Event(),
        [0.0],
    )

    def sample_memory() -> None:
        while not ended.wait(1.0):
            sizes_gb.append(resident_gb(psutil.Process()))

    threading.Thread(target=sample_memory, daemon=True).start()
    with (
        LocalCluster(host="127.0.0.1", threads_per_worker=1, dashboard_address=None) as cluster,
        show_progress() as progress,
    ):
        pool, began = TimedPool(cluster.scheduler_address), (time.process_time(), time.perf_counter())
        progress.pace = Pace()
        summary = Run(
            settings, folder / name, Steps(Workers(pool), progress), None, tell=progress.tell
        ).plan()
        main_s, wall_s = time.process_time() - began[0], time.perf_counter() - began[1]
        workers, task_s = pool.processes, [one_s for tasks in pool.rounds_s for one_s in tasks]
        pool.close()
    ended.set()
    _print_run(summary, folder / name, wall_s, max(sizes_gb))
    whole_s = main_s + sum(task_s)
    print_table(
        ["Workers", "Minutes", "Main process, CPU s", "Tasks, CPU s", "Main's share", "Longest task, s"],
        [
            [
                workers,
                f"{wall_s / 60:.1f}",
                *map(round, (main_s, sum(task_s))),
                f"{main_s / whole_s:.1%}",
                round(max(task_s)),
            ]
        ],
    )
    print("Estimates, with the main process never working beside the tasks, and disk and network as here:\n")
    ends_s = {n: main_s + sum(_finish_s(tasks, n) for tasks in pool.rounds_s) for n in CLUSTER_SIZES}
    print_table(
        ["Workers", "Minutes", "Times one worker"],
        [[n, f"{end_s / 60:.1f}", f"{whole_s / end_s:.1f}"] for n, end_s in ends_s.items()],
    )


def main() -> None:
    cases = {"tiling": tiling, "uganda": uganda}
    cases |= {
        name: partial(dask, counts, name) for name, counts in (("dask", UNELECTRIFIED), ("uganda-all", ALL))
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(cases))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the plans in this folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"no case is called {', '.join(sorted(unknown))}")
    if not DATA.is_dir():
        print("Skipped: this needs the real data.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases or ("tiling", "uganda", "dask"):
            cases[case](arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()
