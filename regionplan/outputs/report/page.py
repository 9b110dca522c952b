"""Filling in the report's templates."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from regionplan import __version__
from regionplan.inputs.findings import counted
from regionplan.model.schema import IMPROVEMENTS
from regionplan.outputs.curves import access_by_mode, costs_by_component, lookup_curves
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.existing import builds_on_existing, new_equipment
from regionplan.outputs.report import charts, feeders, finance, programme, tables, tender
from regionplan.outputs.report.assumptions import list_assumptions
from regionplan.outputs.report.cautions.ranking import rank_cautions
from regionplan.outputs.report.map.data import base_map, map_data, thinning_step
from regionplan.outputs.report.names import year_name
from regionplan.outputs.report.text_table import Heading, fitting_decimals
from regionplan.outputs.text import has_bound, number, short_number
from regionplan.outputs.title import plan_title

# They share one scope, and each uses those before it.
_SCRIPTS = ("unpack", "data", "tables", "view", "draw", "tiles", "details", "controls", "find")
_STYLES = ("report", "map", "print")


def write_report(path: Path, results: Deliverables) -> None:
    """Write the report. The templates escape every value, so users' names stay text."""
    plan, summary, settings = results.plan, results.summary, results.plan.settings
    money = summary["currency"]
    curves = lookup_curves(plan.lookup)
    access = access_by_mode(results.rollout, summary["rollout"]["access_before"])
    warnings = [*summary["warnings"], *summary["pipeline"]["warnings"], *summary["finance"]["warnings"]]
    cost_titles = {"capex": f"Investment, {money}", "annual_cost": f"Annual cost, {money} a year"}
    page = (
        templates()
        .get_template("page.html.jinja")
        .render(
            version=__version__,
            title=plan_title(plan),
            settings=settings,
            summary=summary,
            money=money,
            cautions=rank_cautions(plan, warnings),
            planned=int(plan.consumers["mode"].isin(summary["by_mode"]).sum()),
            has_bound=has_bound(summary["regional"]),
            savings={IMPROVEMENTS[kind]: saved for kind, saved in summary["improvement"].items() if saved},
            n_violations=len(plan.violations),
            has_own_prices=plan.existing_grid["energy_price_per_kwh"].notna().any(),
            system_counts=plan.systems["mode"][plan.systems["work"] != "densification"]
            .value_counts()
            .to_dict(),
            totals=plan.systems[["mv_km", "lv_km"]].sum().to_dict() | new_equipment(plan),
            works=tables.works_table(summary) if builds_on_existing(plan) else None,
            existing=tables.existing_table(results),
            modes=tables.modes_table(summary),
            reasons=tables.reasons_table(results),
            systems=tables.systems_table(results),
            substations=feeders.substations_table(results),
            unchecked=feeders.unchecked_table(results),
            finance=finance.finance_parts(results),
            districts=tables.districts_table(results),
            census=tables.census_table(summary),
            facilities=tables.facilities_table(results),
            rollout=tables.rollout_table(results.rollout, money),
            cost_charts=[
                charts.cost_bars(title, costs_by_component(plan.costs, measure))
                for measure, title in cost_titles.items()
            ],
            access_chart=charts.access_bars("Access at the end of each year", access),
            decisions=programme.decisions_table(results),
            budget=programme.budget_parts(results),
            stages=programme.stage_parts(results),
            pipeline=tender.pipeline_parts(results),
            hydro=tables.hydro_table(results),
            lookup_chart=charts.lookup_lines(curves, money) if curves else None,
            assumptions=list_assumptions(settings, money),
            map_data=map_data(results),
            base_map=base_map(settings.report),
            thinning_step=thinning_step(len(plan.consumers)),
            css=assets(_STYLES, "css"),
            script=assets(_SCRIPTS, "js"),
        )
    )
    path.write_text(page, encoding="utf-8")


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("regionplan.outputs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "short": short_number, "percent": _percent}
    environment.filters |= {"year": year_name, "counted": counted, "cell_class": _cell_class}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def assets(names: tuple[str, ...], suffix: str) -> Markup:
    folder = files("regionplan.outputs.report") / "assets"
    return Markup("\n".join((folder / f"{name}.{suffix}").read_text(encoding="utf-8") for name in names))


def _number(value: float | None, decimals: int = 0) -> str:
    return number(value, fitting_decimals([value], decimals))


def _percent(fraction: float | None, decimals: int = 1) -> str:
    return number(None) if fraction is None else f"{round(100 * fraction, decimals):g}%"


def _cell_class(heading: Heading) -> Markup:
    classes = " ".join(["text"] * (not heading.is_numeric) + ["more-columns"] * (not heading.is_brief))
    return Markup(f' class="{classes}"' if classes else "")
