"""The years of a plan that was made in stages, in the form of a roll-out."""

from typing import Any

import numpy as np
import pandas as pd

from regionplan.model.merit.jobs import MODES
from regionplan.model.plan import Plan


def staged_years(plan: Plan) -> dict[str, Any]:
    """The fields of a `Schedule`. A row's year is the stage from which it is supplied as the layers show."""
    assert plan.programme is not None
    year = plan.programme.nodes.set_index("node_id")["year"]
    supply = plan.programme.supply.sort_values("year", kind="stable")
    consumers = plan.consumers["node_id"].map(supply.groupby("node_id")["year"].last()).astype("Int64")
    connected = consumers[plan.consumers["system_id"].notna()]
    by_system = connected.groupby(plan.consumers["system_id"])
    system_id, stages = plan.systems["system_id"], pd.DataFrame(plan.summary["stages"])
    first = supply.drop_duplicates("node_id")
    gained = {
        f"connections_{mode}": _count(first["year"][first["mode"] == mode], stages["year"]) for mode in MODES
    }
    curve = stages[["year", "capex"]].assign(
        cumulative_capex=stages["capex"].cumsum(),
        connections=stages["newly_served"],
        **gained,
        consumers_with_power=stages["consumers_with_power"],
        access=stages["access"],
    )
    return {
        "consumers": consumers,
        "nodes": plan.nodes["node_id"].map(year).astype("int64"),
        "lines": plan.lines["to_node"].map(year).astype("int64"),
        "zones": plan.zones["zone_id"]
        .map(connected.groupby(plan.consumers["zone_id"]).min())
        .astype("Int64"),
        "systems": pd.DataFrame(
            {"year": system_id.map(by_system.min()), "last_year": system_id.map(by_system.max())}
        ).astype("int64"),
        "curve": curve,
        "summary": staged_summary(plan.summary),
    }


def first_years(plan: Plan) -> dict[str, pd.Series]:
    """By layer, when each row first has power or is built."""
    assert plan.programme is not None
    nodes, served = (
        plan.programme.nodes.set_index("node_id"),
        plan.programme.supply.groupby("node_id")["year"].min(),
    )
    return {
        "consumers": plan.consumers["node_id"].map(served).astype("Int64"),
        "nodes": plan.nodes["node_id"].map(nodes["first_year"]).astype("int64"),
        "lines": plan.lines["to_node"].map(nodes["line_year"]).astype("int64"),
    }


def follower_years(plan: Plan) -> dict[str, pd.Series]:
    """By layer, the years of what comes with a line or a plant."""
    assert plan.programme is not None
    lines, plants = plan.programme.nodes.set_index("node_id")["line_year"], plan.programme.plants
    return {
        "mv_poles": plan.mv_poles["to_node"].map(lines).astype("Int64"),
        "plots": plan.plots["system_id"].map(plants.groupby("system_id")["year"].min()).astype("Int64"),
    }


def _count(year: pd.Series, years: pd.Series) -> np.ndarray:
    return year.value_counts().reindex(years, fill_value=0).to_numpy(np.int64)


def staged_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """The yearly budget is the stages' investment, spread evenly from the first to the last."""
    stages = pd.DataFrame(summary["stages"])
    years, target = stages["year"].tolist(), summary["stages"][-1]["access_target"]
    target = 1.0 if target is None else target
    reached, busy = (
        stages["year"][rows].tolist()
        for rows in (stages["access"] >= target - 1e-12, stages["newly_served"] > 0)
    )
    budget = float(stages["capex"].sum()) / (years[-1] - years[0] + 1)
    return {
        "budget_per_year": budget,
        "first_year": years[0],
        "last_year": max(busy, default=years[0]),
        "access_before": summary["consumers"]["existing"] / sum(summary["consumers"].values()),
        "access_target": target,
        "target_year": min(reached, default=None),
        "target_met": bool(reached),
        "budget_for_target": budget if reached else None,
    }
