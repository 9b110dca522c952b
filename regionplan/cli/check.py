"""`regionplan check`."""

import json
from typing import Annotated

import typer

from regionplan.cli.common import Overrides
from regionplan.cli.progress import print_warnings
from regionplan.cli.region_flags import Files, Inputs, with_file_flags
from regionplan.cli.running import BudgetTotal, WorkerCount, flag_overrides


@with_file_flags
def command(
    inputs: Inputs = None,
    *,
    files: Files,
    overrides: Overrides = None,
    budget: BudgetTotal = None,
    workers: WorkerCount = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
) -> None:
    """Say what is read and assumed, without planning."""
    from regionplan.inputs.country import load_up_to, region_settings
    from regionplan.planning.check import check_region

    overrides = [*(overrides or ()), *flag_overrides(None, budget)]
    settings = region_settings(*inputs or (), **files, overrides=overrides)
    if (region := load_up_to(settings, settings.tiles.above_buildings)) is not None:
        check = check_region(region)
    else:
        from regionplan.country.check import check_country
        from regionplan.execution.workers import open_workers

        with open_workers(workers) as running:
            check = check_country(settings, running)
    print(json.dumps(check.summary, indent=2) if as_json else check)
    print_warnings(check.summary["warnings"])
