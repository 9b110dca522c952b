"""The tables that every report has."""

from typing import Any

import pandas as pd

from regionplan.model.census import CENSUS
from regionplan.outputs import style
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.report.names import system_columns
from regionplan.outputs.report.text_table import PLAIN, TEXT, TextTable, if_any, make_table

COSTS = ("Connections", "Investment", "Per connection")
"""The columns that a phone shows first."""
_FACILITY = ["facility_name", "facility_id", "facility_grade"]


def modes_table(summary: dict[str, Any]) -> TextTable:
    """The plan by mode, and its total."""
    money = summary["currency"]
    rows = {
        label: summary["by_mode"][mode]
        for mode, label in style.MODE_LABELS.items()
        if mode in summary["by_mode"] and summary["consumers"].get(mode)
    }
    sums = ["connections", "demand_kwh", "unserved_kwh", "capex", "annual_cost"]
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=sums, dtype=float)
    table.loc["Total"] = table.sum()
    return make_table(
        ("Mode", "", table.index, TEXT),
        ("Connections", "", table.connections, 0),
        ("Demand", "MWh a year", table.demand_kwh / 1000, 1),
        ("Not met", "% of demand", 100 * table.unserved_kwh / table.demand_kwh, 1),
        ("Investment", money, table.capex, 0),
        ("Per connection", money, table.capex / table.connections, 0),
        ("Annual cost", f"{money} a year", table.annual_cost, 0),
        ("Per kWh demanded", money, table.annual_cost / table.demand_kwh, 3),
        brief=COSTS,
    )


def reasons_table(results: Deliverables) -> TextTable:
    """How many have each mode for each reason, and the middle of their costs by each supply."""
    consumers, unit = results.layers["consumers"], f"{results.summary['currency']} a year"
    groups = consumers[consumers["mode"] != "existing"].groupby(["mode", "reason"])
    table = groups[["cost_grid", "cost_minigrid", "standalone_cost"]].median().assign(count=groups.size())
    table = table.reset_index().sort_values(["mode", "count"], ascending=[True, False], kind="stable")
    return make_table(
        ("Mode", "", table["mode"].map(style.MODE_LABELS), TEXT),
        ("Reason", "", table.reason, TEXT),
        ("Consumers", "", table["count"], 0),
        *if_any(("By the grid", unit, table.cost_grid, 0)),
        *if_any(("By a mini-grid", unit, table.cost_minigrid, 0)),
        *if_any(("By a kit", unit, table.standalone_cost, 0)),
    )


def works_table(summary: dict[str, Any]) -> TextTable:
    """The plan by kind of work."""
    money, table = summary["currency"], pd.DataFrame(summary["by_work"]).T
    table = table[table.annual_cost > 0].rename(index=style.WORK_LABELS)
    return make_table(
        ("Work", "", table.index, TEXT),
        ("Connections", "", table.connections, 0),
        ("Investment", money, table.capex, 0),
        ("Per connection", money, table.capex / table.connections.where(table.connections > 0), 0),
        ("Annual cost", f"{money} a year", table.annual_cost, 0),
        brief=COSTS,
    )


def existing_table(results: Deliverables) -> TextTable:
    """Every existing transformer and plant, the most loaded first."""
    rows = results.layers["existing_sources"].sort_values("loading_pct", ascending=False, kind="stable")
    gained = rows.system_id.map(results.layers["systems"].set_index("system_id").n_connections)
    return make_table(
        ("Node", "", rows.node_id, PLAIN),
        ("Name", "", rows["name"], TEXT),
        ("Kind", "", rows.kind.map(style.NODE_LABELS), TEXT),
        ("Size today", "kVA or kWp", rows.kva.where(rows.kva > 0, rows.pv_kwp), 1),
        ("Outcome", "", rows.outcome, TEXT),
        ("New connections", "", gained.fillna(0), 0),
        ("Loading without the plan", "%", rows.loading_before_pct, 0),
        ("With it", "%", rows.loading_pct, 0),
        ("Worst drop without", "%", rows.voltage_drop_before_pct, 1),
        ("With it", "%", rows.voltage_drop_pct, 1),
        ("Assumed", "", rows.assumed, TEXT),
        brief=("Name", "Outcome", "New connections"),
        system_ids=rows.system_id,
    )


def systems_table(results: Deliverables) -> TextTable:
    """Every system, largest first."""
    money = results.summary["currency"]
    systems = results.layers["systems"].sort_values("n_consumers", ascending=False, kind="stable")
    plants = systems[["pv_kwp", "wind_kw", "hydro_kw", "battery_kwh", "genset_kw"]].where(
        systems["mode"] == "minigrid"
    )
    return make_table(
        *system_columns(systems),
        ("Connections", "", systems.n_connections, 0),
        *if_any(("PV", "kWp", plants.pv_kwp, 1)),
        *if_any(("Wind", "kW", plants.wind_kw, 1)),
        *if_any(("Hydro", "kW", plants.hydro_kw, 1)),
        *if_any(("Battery", "kWh", plants.battery_kwh, 1)),
        *if_any(("Genset", "kW", plants.genset_kw, 1)),
        ("MV", "km", systems.mv_km, 1),
        ("LV", "km", systems.lv_km, 1),
        ("Investment", money, systems.capex, 0),
        ("Per connection", money, systems.capex / systems.n_connections, 0),
        ("Per kWh", money, systems.annual_cost / systems.demand_kwh, 3),
        ("First year", "", systems.year, PLAIN),
        ("Last year", "", systems.last_year, PLAIN),
        brief=COSTS,
        system_ids=systems.system_id,
    )


def districts_table(results: Deliverables) -> TextTable:
    """The districts that hold any consumers, largest first."""
    money = results.summary["currency"]
    districts = results.layers["districts"].query("n_consumers > 0")
    districts = districts.sort_values("n_consumers", ascending=False, kind="stable")
    counts = [
        (label, "consumers", districts[f"n_{mode}"], 0)
        for mode, label in style.MODE_LABELS.items()
        if districts[f"n_{mode}"].any()
    ]
    return make_table(
        ("District", "", districts["name"], TEXT),
        *counts,
        ("Demand", "MWh a year", districts.demand_kwh / 1000, 1),
        ("Investment", money, districts.capex, 0),
        ("Per connection", money, districts.capex_per_connection, 0),
        ("Annual cost", f"{money} a year", districts.annual_cost, 0),
        ("Per kWh", money, districts.cost_per_kwh, 3),
        brief=("Unfunded", *COSTS),
    )


def census_table(summary: dict[str, Any]) -> TextTable:
    """How each district matched its census, largest first."""
    rows = pd.DataFrame(summary.get("census", []), columns=list(CENSUS))
    rows = rows.sort_values("found", ascending=False, kind="stable")
    decimals = {"district_id": PLAIN, "name": TEXT, "status": TEXT, "coverage": 2, "joined_within_m": 1}
    rows = rows.astype({key: float for key in CENSUS if decimals.get(key, 0) >= 0})
    return make_table(
        *((heading, "", rows[key], decimals.get(key, 0)) for key, (heading, _) in CENSUS.items()),
        brief=[CENSUS[key][0] for key in ("name", "found", "status")],
    )


def facilities_table(results: Deliverables) -> TextTable:
    """The listed facilities, the largest demand first."""
    consumers, money = results.layers["consumers"], results.summary["currency"]
    rows = consumers.reindex(columns=[*consumers.columns.difference(_FACILITY), *_FACILITY])
    rows = rows[rows.facility_id.notna()].sort_values("demand_kwh", ascending=False, kind="stable")
    return make_table(
        ("Facility", "", rows.facility_name, TEXT),
        ("Id", "", rows.facility_id, TEXT),
        ("Class", "", rows.demand_class, TEXT),
        ("Grade", "", rows.facility_grade, TEXT),
        ("Mode", "", rows["mode"].map(style.MODE_LABELS), TEXT),
        ("System", "", rows.system_id, PLAIN),
        ("Year", "", rows.year, PLAIN),
        ("Demand", "kWh a year", rows.demand_kwh, 0),
        ("Investment", money, rows.capex, 0),
        brief=("Mode", "Year", "Investment"),
    )


def hydro_table(results: Deliverables) -> TextTable:
    """The sites on offer: those that are built, then the largest."""
    sites = results.layers["hydro_sites"].sort_values(
        ["hydro_kw", "potential_kw"], ascending=False, kind="stable"
    )
    is_used = sites.system_id.notna()
    return make_table(
        ("Site", "", sites["name"], TEXT),
        ("Powers", "", ("Mini-grid " + sites.system_id.astype(str)).where(is_used, "not used"), TEXT),
        ("Built", "kW", sites.hydro_kw.where(is_used), 1),
        ("At mean flow", "kW", sites.potential_kw, 1),
        ("All year", "kW", sites.firm_kw, 1),
        ("Head", "m", sites.head_m, 0),
        ("Mean flow", "m\N{SUPERSCRIPT THREE}/s", sites.flow_m3s, 2),
        ("Lowest flow", "m\N{SUPERSCRIPT THREE}/s", sites.lowest_flow_m3s, 2),
        ("Seasons", "", sites.season, TEXT),
        brief=("Powers", "Built", "At mean flow"),
        system_ids=sites.system_id,
    )


def rollout_table(curve: pd.DataFrame, money: str) -> TextTable:
    """The access curve."""
    counts = [
        (label, "consumers reached", curve[f"connections_{mode}"], 0)
        for mode, label in style.MODE_LABELS.items()
        if f"connections_{mode}" in curve
    ]
    return make_table(
        ("Year", "", curve.year, PLAIN),
        ("Investment", money, curve.capex, 0),
        *counts,
        ("With power", "consumers", curve.consumers_with_power, 0),
        ("Access", "%", 100 * curve.access, 1),
        brief=("Investment", "With power", "Access"),
    )
