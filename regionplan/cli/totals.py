"""What a command prints of a finished plan."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from regionplan.cli.budget import print_budget, print_budget_gap
from regionplan.cli.finance import print_finance
from regionplan.cli.progress import print_table

if TYPE_CHECKING:
    from regionplan.model.plan import Plan

_MODES = {"grid": "Grid", "minigrid": "Mini-grid", "standalone": "Stand-alone"}


def print_summary(plan: "Plan", out: Path) -> None:
    from regionplan.outputs.existing import builds_on_existing, new_equipment
    from regionplan.outputs.text import has_bound
    from regionplan.outputs.title import plan_title

    summary, systems = plan.summary, plan.systems
    print_totals(summary, plan_title(plan), by_work=builds_on_existing(plan))
    if len(systems):
        print(
            f"New lines: {systems['mv_km'].sum():,.1f} km of MV and {systems['lv_km'].sum():,.1f} km of LV."
        )
    plants = systems[systems["mode"] == "minigrid"]
    if len(plants):
        new, n_old = new_equipment(plan), int((plants["work"] == "densification").sum())
        hydro = f"{new['hydro_kw']:,.0f} kW of hydro, " * bool(new["hydro_kw"])
        print(
            f"Mini-grids: {len(plants):,}{f', of which {n_old:,} existing' * bool(n_old)}, with "
            f"{'a further ' * bool(n_old)}{new['pv_kwp']:,.0f} kWp of PV, {new['wind_kw']:,.0f} kW of wind, "
            f"{hydro}{new['battery_kwh']:,.0f} kWh of batteries and {new['genset_kw']:,.0f} kW of gensets."
        )
    saved = sum(summary["improvement"].values())
    if plan.is_cut_to_budget:
        print_budget_gap(summary["budget"])
    elif has_bound(summary["regional"]):
        zones = "its own" if saved else "these"
        gap = "Gap" if summary["regional"]["proved"] else "Estimated gap"
        print(f"{gap} of the regional model, on {zones} zones and prices: {summary['regional']['gap']:.2%}.")
    else:
        print("No bound is known on how much cheaper another plan could be.")
    if saved:
        kinds = ", ".join(f"{kind} {part:,.0f}" for kind, part in summary["improvement"].items() if part)
        print(f"Improving the plan beyond that model saved {saved:,.0f} a year: {kinds}.")
    if decisions := summary.get("decisions"):
        print(_decisions_text(decisions, summary["consumers"]["unfunded"]))
    print_finance(plan)
    if len(systems):
        print("For a tender, see pipeline.csv, bill_of_quantities.csv and sites/index.html.")
    print(f"Written to {out}. Open report.html in a browser, or plan.qgz in QGIS.")


def print_national_summary(summary: dict[str, Any], out: Path) -> None:
    print_totals(summary, summary["name"], by_work=bool(summary["by_work"]["densification"]["consumers"]))
    print(
        f"Written to {out}, with a folder for each of {len(summary['parts']):,} districts or parts. Open "
        "report.html in a browser, or plan.qgz in QGIS."
    )


def print_totals(summary: dict[str, Any], title: str, *, by_work: bool) -> None:
    from regionplan.outputs.style import WORK_LABELS

    by_mode = summary["by_mode"]
    served = {label: by_mode[mode] for mode, label in _MODES.items() if summary["consumers"].get(mode)}
    everyone = summary | {"consumers": sum(totals["consumers"] for totals in served.values())}
    print_table(
        f"{title}: {summary['buildings_read']:,} buildings, costs in {summary['currency']}",
        ["Supply", "Consumers", "MWh\na year", "Investment", "Per\nconnection", "Annual\ncost", "Per\nkWh"],
        [_row(label, totals) for label, totals in (served | {"Total": everyone}).items() if served],
    )
    if by_work:
        print_table(
            "By kind of work",
            ["Work", "Consumers", "Investment", "Annual\ncost"],
            [
                [WORK_LABELS[work], *(f"{totals[key]:,.0f}" for key in ("consumers", "capex", "annual_cost"))]
                for work, totals in summary["by_work"].items()
            ],
        )
    if "stages" in summary:
        _print_stages(summary)
    if existing := summary["consumers"].get("existing"):
        print(f"Already electrified, and left out above: {existing:,} consumers.")
    if unfunded := summary["consumers"]["unfunded"]:
        print(f"Unfunded, and left out above: {unfunded:,} consumers.")
    print_budget(summary)
    if placed := summary["consumers_placed"]:
        print(f"Placed from counts: {placed:,} consumers. Their LV is an estimate and not a layout.")


def _print_stages(summary: dict[str, Any]) -> None:
    counts = ("consumers_grid", "consumers_minigrid", "consumers_standalone", "consumers_waiting", "capex")
    print_table(
        "In stages. The table above is the last of them, as if built at once",
        ["Year", "Access", "Grid", "Mini-grid", "Kit", "Waiting", "Investment", "Budget"],
        [
            [
                str(stage["year"]),
                f"{stage['access']:.1%}",
                *(f"{stage[key]:,.0f}" for key in counts),
                "" if stage["budget"] is None else f"{stage['budget']:,.0f}",
            ]
            for stage in summary["stages"]
        ],
    )
    first, last = summary["stages"][0]["year"], summary["stages"][-1]["until_year"] - 1
    print(f"Present cost of {first} to {last}: {summary['present_cost']:,.0f} {summary['currency']}.")


def _decisions_text(decisions: dict[str, Any], unfunded: int) -> str:
    text = f"Decisions: {decisions['count']:,}" + f", of which {decisions['broken']:,} broken" * bool(
        decisions["broken"]
    )
    if (added := decisions["added_annual_cost"]) is None:
        return f"{text}."
    if left_out := unfunded - decisions["free_consumers"]["unfunded"]:
        return (
            f"{text}. Within the same limits, the plan without them serves {abs(left_out):,} "
            f"{'more' if left_out > 0 else 'fewer'}, so the two plans' costs are not for the same consumers."
        )
    return (
        f"{text}. Against the plan without them: {added:+,.0f} a year "
        f"({added / (decisions['free_annual_cost'] or 1):+.1%}), {decisions['added_capex']:+,.0f} of "
        f"investment, and another supply for {decisions['consumers_changed']:,} consumers."
    )


def _row(label: str, totals: dict[str, Any]) -> list[str]:
    return [
        label,
        f"{totals['consumers']:,}",
        f"{totals['demand_kwh'] / 1000:,.1f}",
        f"{totals['capex']:,.0f}",
        f"{totals['capex'] / totals['connections']:,.0f}",
        f"{totals['annual_cost']:,.0f}",
        f"{totals['annual_cost'] / totals['demand_kwh']:,.2f}",
    ]
