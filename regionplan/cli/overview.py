"""`regionplan overview`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The root folder of a plan in parts.")],
) -> None:
    """Bring the totals, report and map of a plan in parts up to date, after parts of it were repriced."""
    from regionplan.inputs.findings import some
    from regionplan.outputs.overview.refreshing import refresh_overview

    summary, changed = refresh_overview(plan)
    print(f"Changed: {some(changed)}." if changed else "No part has changed.")
    print(
        f"The whole plan takes {summary['capex']:,.0f} {summary['currency']}, and costs "
        f"{summary['annual_cost']:,.0f} a year. Wrote {plan / 'report.html'}"
    )
