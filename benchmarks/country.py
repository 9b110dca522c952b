"""Plans by tile: `python -m benchmarks.country [CASE...] [--keep DIR]`.

`tiling` holds Lamwo and Awach, cut small, against one piece. `dask` measures the work that a cluster leaves
to the main process. `uganda` plans the unelectrified buildings, and `uganda-all`, only if named, all of them.
"""

import argparse
import heapq
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import regionplan
from benchmarks.common import AWACH_BUILDINGS, AWACH_FILES, DATA, LAMWO_BUILDINGS, LAMWO_FILES, print_table
from benchmarks.scale import measure
from regionplan.country.run import Run
from regionplan.country.steps import Steps
from regionplan.execution.dask_cluster import DaskPool
from regionplan.execution.worker_process import ONE_THREAD
from regionplan.execution.workers import Workers
from regionplan.inputs.region import region_settings
from regionplan.tasks import R, T

UGANDA = DATA / "uganda"
COUNTS = {
    "uganda": UGANDA / "UGA building counts in non-electrified areas.tif",
    "uganda-all": UGANDA / "UGA building counts.tiff",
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


def uganda(case: str, folder: Path) -> None:
    settings = [f"--set={key}={value}" for key, value in UGANDA_SETTINGS.items()]
    run = measure([f"--population={COUNTS[case]}", *settings], folder / case)
    summary, disk_gb = run.summary, sum(path.stat().st_size for path in (folder / case).rglob("*")) / 1e9
    counts = summary["buildings_read"], sum(summary["consumers"].values()), summary["tiles"]["count"]
    print_table(
        ["Buildings", "Consumers", "Tiles", "Parts", "Minutes", "Peak memory, GB", "Plan, GB"],
        [
            [
                *(f"{count:,}" for count in (*counts, len(summary["parts"]))),
                *(f"{figure:.1f}" for figure in (run.total_s / 60, run.peak_gb, disk_gb)),
            ]
        ],
    )
    print_table(["Step", "Time and memory"], [[step, run.cell(step)] for step in run.stage_s])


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


def dask(folder: Path) -> None:
    """The scheduler runs in the main process, so its work counts there too."""
    from distributed import LocalCluster

    from benchmarks.country import TimedPool  # by its own name, which workers can import

    os.environ.update(ONE_THREAD)
    settings = region_settings(population=COUNTS["uganda"], overrides=UGANDA_SETTINGS)
    with LocalCluster(host="127.0.0.1", threads_per_worker=1, dashboard_address=None) as cluster:
        pool, began = TimedPool(cluster.scheduler_address), (time.process_time(), time.perf_counter())
        Run(settings, folder / "dask", Steps(Workers(pool), None), None, keeps_tiles=False).plan()
        main_s, wall_s = time.process_time() - began[0], time.perf_counter() - began[1]
        workers, task_s = pool.processes, [one_s for tasks in pool.rounds_s for one_s in tasks]
        pool.close()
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
    cases = {"tiling": tiling, "dask": dask} | {name: partial(uganda, name) for name in COUNTS}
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
