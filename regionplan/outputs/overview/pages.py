"""The root's report.html, and a small page for each district of several parts."""

from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import pandas as pd
from markupsafe import Markup

from regionplan import __version__
from regionplan.config.settings import Settings
from regionplan.inputs.geography import place
from regionplan.outputs import style
from regionplan.outputs.curves import access_by_mode, costs_by_component
from regionplan.outputs.joining.summary import add_up
from regionplan.outputs.overview.areas import district_folders
from regionplan.outputs.overview.map_data import national_map
from regionplan.outputs.overview.totals import Totals
from regionplan.outputs.report import charts, tables
from regionplan.outputs.report.assumptions import list_assumptions
from regionplan.outputs.report.cautions.ranking import Caution, rank_by_stake, topic_of
from regionplan.outputs.report.cautions.topics import TOPICS, Topic
from regionplan.outputs.report.page import assets, templates
from regionplan.outputs.report.text_table import PLAIN, TEXT, TextTable, if_any, make_table
from regionplan.outputs.text import has_bound

_MOST_SITES = 100


def national_title(totals: Totals) -> str:
    name, parts = totals.national.settings.name, totals.tables["parts"]
    if name != Settings.model_fields["name"].default:
        return name
    west, south, east, north = parts.total_bounds
    (middle,) = gpd.GeoSeries.from_xy([(west + east) / 2], [(south + north) / 2], crs=parts.crs).to_crs(4326)
    return f"{name} near {place(middle.x, middle.y)}"


def write_pages(out: Path, totals: Totals) -> None:
    summary, settings, facts = totals.summary, totals.national.settings, totals.digests.facts
    money, districts, parts = summary["currency"], totals.tables["districts"], totals.tables["parts"]
    areas = districts.query("n_consumers > 0") if len(districts) else parts.assign(folder=parts["part"])
    costs, rollout, budget = totals.digests.table("costs"), totals.tables["rollout"], summary["budget"]
    cost_titles = {"capex": f"Investment, {money}", "annual_cost": f"Annual cost, {money} a year"}
    stages, by_work = summary.get("stages"), summary["by_work"]
    common = {"version": __version__, "title": national_title(totals), "money": money}
    page = (
        templates()
        .get_template("national.html.jinja")
        .render(
            **common,
            settings=settings,
            summary=summary,
            cautions=_cautions(totals),
            planned=sum(each["consumers"] for each in summary["by_mode"].values()),
            has_bound=has_bound(summary["regional"]),
            n_violations=sum(own["n_violations"] for own in facts),
            has_own_prices=totals.national.grid["energy_price_per_kwh"].notna().any(),
            system_counts=add_up([own["new_systems"] for own in facts]),
            totals=add_up([own["built"] for own in facts]),
            modes=tables.modes_table(summary),
            works=tables.works_table(summary)
            if by_work["densification"]["capex"] or by_work["reinforcement"]["capex"]
            else None,
            census=tables.census_table(summary),
            areas=_areas_table(areas, "District" if len(districts) else "Part", money),
            n_elsewhere=int(districts["n_elsewhere"].sum()),
            has_districts=bool(len(districts)),
            sites=_sites_table(totals.tables["pipeline"][:_MOST_SITES], money),
            cost_charts=[
                charts.cost_bars(title, costs_by_component(costs, key)) for key, title in cost_titles.items()
            ],
            rollout=tables.rollout_table(rollout, money),
            access_chart=charts.access_bars(
                "Access at the end of each year", access_by_mode(rollout, summary["rollout"]["access_before"])
            ),
            budget_chart=charts.budget_line(budget["curve"], budget["spent"], budget["access"], money)
            if budget and budget["curve"]
            else None,
            stages=stages and {"capex": sum(stage["capex"] for stage in stages), "count": len(stages)},
            assumptions=list_assumptions(settings, money),
            map_data=national_map(totals, areas.assign(link=areas["folder"].map(_report_in))),
            css=assets(("report", "map", "print"), "css"),
            script=assets(("unpack", "tables", "national"), "js"),
        )
    )
    (out / "report.html").write_text(page, encoding="utf-8")
    names = dict(zip(districts["district_id"], districts["name"], strict=True))
    for key, folder in district_folders(totals.digests.parts).items():
        if len(districts) and len(own := parts[parts["district_id"] == key]) > 1:
            own = own.assign(folder=[PurePosixPath(path).name for path in own["part"]])
            page = (
                templates()
                .get_template("district.html.jinja")
                .render(
                    **common,
                    name=names.get(key, folder),
                    root="../" * len(PurePosixPath(folder).parts),
                    sums=own[["n_consumers", "capex", "annual_cost"]].sum(),
                    areas=_areas_table(own, "Part", money),
                    css=assets(("report", "print"), "css"),
                    script=assets(("unpack", "tables"), "js"),
                )
            )
            (out / folder).mkdir(parents=True, exist_ok=True)
            (out / folder / "report.html").write_text(page, encoding="utf-8")


def _cautions(totals: Totals) -> list[Caution]:
    """A matter's stake is that of the parts that raise it, or of all if it was raised for the whole."""
    summary, facts, national = totals.summary, totals.digests.facts, totals.national
    of_whole = {topic_of(text) for text in national.warnings}

    def stake_of(topic: Topic, _: list[str]) -> float | None:
        k = TOPICS.index(topic)
        known = [own["stakes"][k] for own in facts if topic in of_whole or k in own["topics"]]
        return sum(filter(None, known)) if any(stake is not None for stake in known) else None

    seen = add_up([own["seen"] for own in facts])
    seen["lacks_grid"] = seen["lacks_grid"] == len(facts) and national.grid.empty
    seen["dropped"] = add_up([seen["dropped"], dict(national.dropped)])
    warnings = [*summary["warnings"], *summary["pipeline"]["warnings"], *summary["finance"]["warnings"]]
    return rank_by_stake(summary, warnings, seen, stake_of)


def _report_in(folder: str) -> str:
    return quote(f"{folder}/report.html")


def _links(texts: pd.Series, addresses: Any) -> list[str]:
    return [
        Markup('<a href="./{}">{}</a>').format(to, text) for text, to in zip(texts, addresses, strict=True)
    ]


def _areas_table(areas: pd.DataFrame, title: str, money: str) -> TextTable:
    areas = areas.sort_values("n_consumers", ascending=False, kind="stable")
    counts = [
        column
        for mode, label in style.MODE_LABELS.items()
        for column in if_any((label, "consumers", areas[f"n_{mode}"], 0))
    ]
    return make_table(
        (title, "", _links(areas["name"], areas["folder"].map(_report_in)), TEXT),
        *counts,
        *if_any(("Access", "%", 100 * areas["access"] * areas["n_unfunded"].any(), 1)),
        ("Demand", "MWh a year", areas["demand_kwh"] / 1000, 0),
        ("Investment", money, areas["capex"], 0),
        ("Per connection", money, areas["capex_per_connection"], 0),
        ("Annual cost", f"{money} a year", areas["annual_cost"], 0),
        ("Per kWh", money, areas["cost_per_kwh"], 3),
        *if_any(("In a neighbour's folder", "consumers", areas.get("n_elsewhere", ()), 0)),
        brief=("Unfunded", *tables.COSTS),
    )


def _sites_table(sites: pd.DataFrame, money: str) -> TextTable:
    pairs = zip(sites["sheet"], sites["part"], strict=True)
    return make_table(
        (
            "Mini-grid",
            "",
            _links(sites["name"], [quote(sheet) or _report_in(part) for sheet, part in pairs]),
            TEXT,
        ),
        ("Rank", "", sites["rank"], PLAIN),
        ("Lot", "", sites["lot"], TEXT),
        ("Connections", "", sites["n_connections"], 0),
        ("PV", "kWp", sites["pv_kwp"], 1),
        ("Investment", money, sites["capex"], 0),
        ("Per connection", money, sites["capex_per_connection"], 0),
        ("Subsidy per connection", money, sites["subsidy_per_connection"], 0),
        *if_any(("To the grid", "km", sites["grid_km"], 1)),
        brief=("Rank", "Connections", "Investment"),
    )
