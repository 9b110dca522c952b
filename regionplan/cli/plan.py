"""`regionplan plan`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regionplan.cli.common import Out, Overrides
from regionplan.cli.progress import Display, print_warnings, show_progress
from regionplan.cli.region_flags import Files, Inputs, with_file_flags
from regionplan.cli.running import (
    BudgetTotal,
    Cache,
    EffortLevel,
    NoCache,
    Quiet,
    Scheduler,
    WorkerCount,
    flag_overrides,
    interruptibly,
    open_store,
)
from regionplan.cli.totals import print_national_summary, print_summary
from regionplan.execution.pace import Pace

if TYPE_CHECKING:
    from regionplan.config.settings import Settings
    from regionplan.execution.workers import Workers


@with_file_flags
def command(
    out: Out,
    inputs: Inputs = None,
    *,
    files: Files,
    overrides: Overrides = None,
    budget: BudgetTotal = None,
    effort: EffortLevel = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    cache: Cache = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """Plan a region and write the plan to a folder."""
    import regionplan
    from regionplan.execution.workers import open_workers
    from regionplan.planning.warm_up import warm_up

    # The workers start first, and load their libraries while this process loads its own.
    with show_progress(quiet) as progress:
        with open_workers(workers, scheduler, warm_up) as running:
            progress("reading", 0, 1)
            from regionplan.inputs.country import load_up_to
            from regionplan.inputs.region import read_region, region_settings
            from regionplan.outputs.folder.plan import check_plan_folder

            check_plan_folder(out)
            overrides = [*(overrides or ()), *flag_overrides(effort, budget)]
            settings = region_settings(*inputs or (), **files, overrides=overrides)
            region, store = load_up_to(settings, settings.tiles.above_buildings), open_store(cache, no_cache)
            summary = None if region else _by_tile(settings, out, running, store.folder, progress)
            if summary is None:
                whole = region or read_region(settings, {})
                plan = interruptibly(
                    lambda: regionplan.plan_region(whole, workers=running, cache=store, progress=progress)
                )
        if summary is None:
            progress("writing", 0, 1)
            regionplan.save_plan(plan, out)
    if summary is not None:
        print_warnings(summary["warnings"])
        print_national_summary(summary, out)
        return
    if store.reused and store.folder and not quiet:
        print(f"Reused from {store.folder}: {', '.join(dict.fromkeys(store.reused))}.", file=sys.stderr)
    print_warnings(plan.summary["warnings"])
    print_summary(plan, out)


def _by_tile(
    settings: "Settings", out: Path, workers: "Workers", cache: Path | None, progress: Display
) -> dict[str, Any] | None:
    """The summary, or None on a cluster that can only take the tasks of one piece."""
    from regionplan.country.run import Run
    from regionplan.country.steps import Steps
    from regionplan.country.work import NoSharedDiskError

    progress.pace = Pace()
    run = Run(settings, out, Steps(workers, progress), cache, cache is not None, progress.tell)
    try:
        return interruptibly(run.plan)
    except NoSharedDiskError as error:
        progress.pace = None
        print_warnings([f"{error} It is planned in one piece instead, which takes far more memory here."])
        return None
