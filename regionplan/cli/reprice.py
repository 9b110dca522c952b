"""`regionplan reprice`."""

from pathlib import Path
from typing import Annotated

import typer

from regionplan.cli.common import Out, Overrides
from regionplan.cli.progress import print_warnings
from regionplan.cli.totals import print_summary

_MOST_SHOWN = 10


def command(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan folder, whose plan.gpkg may have been edited.")
    ],
    out: Out,
    overrides: Overrides = None,
    mend: Annotated[
        bool,
        typer.Option("--mend", help="Mend broken limits: add poles and enlarge equipment, moving nothing."),
    ] = False,
) -> None:
    """Price a plan again, after edits or at other prices or demand."""
    import regionplan
    from regionplan.outputs.folder.plan import check_plan_folder

    check_plan_folder(out)
    repriced = regionplan.reprice_plan(plan, overrides or (), mend=mend)
    regionplan.save_plan(repriced, out)
    summary = repriced.summary
    print_warnings(summary["warnings"])
    print(*summary["edits"] or ["Nothing in plan.gpkg was found edited."], sep="\n")
    print_summary(repriced, out)
    if root := next((above for above in out.resolve().parents[:3] if (above / "parts.csv").is_file()), None):
        print(f'To bring the totals of the whole plan up to date: regionplan overview "{root}"')
    if texts := summary["violations"]:
        remedy = (
            "Added poles and larger equipment cannot mend them." if mend else "--mend tries to mend them."
        )
        if count := len(repriced.violations):
            print(f"\nBroken limits: {count:,}, in the layer `violations` and in the report. {remedy}")
        else:
            print("\nLimits of the stages are broken. Put some work off, raise them, or plan again.")
        print(
            *(f"  {text}" for text in texts[:_MOST_SHOWN]), *["  ..."] * (len(texts) > _MOST_SHOWN), sep="\n"
        )
