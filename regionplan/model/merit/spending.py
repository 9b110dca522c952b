"""What a plan achieves with its budget: `summary["budget"]`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Floats, Ints
from regionplan.config.settings import Settings
from regionplan.model.merit.floors import district_floors, district_rows, named_districts
from regionplan.model.plan import Plan

FOUND = ("full_capex", "full_annual_cost", "rollout_consumers", "model_achieved", "upper_bound", "gap")
"""With `curve`, the keys that only a search can fill."""
BUDGET_WARNING = "Budget: "
"""Opens the warnings that follow from the plan's tables alone."""


def consumer_gains(
    settings: Settings, class_index: Ints, n_connections: Floats, demand_kwh: Floats
) -> Floats:
    """What serving each consumer adds to `budget.objective`."""
    benefit = np.array([kind.benefit for kind in settings.demand.classes.values()])
    return {
        "consumers": np.ones(len(class_index)),
        "energy": demand_kwh,
        "benefit": benefit[class_index] * n_connections,
    }[settings.budget.objective]


def budget_summary(plan: Plan, found: Mapping[str, Any]) -> dict[str, Any] | None:
    """`found` has what the search knew, if that still holds. None without a budget."""
    settings, consumers, budget = plan.settings, plan.consumers, plan.settings.budget
    if budget.total is None:
        return None
    names, kwh = list(settings.demand.classes), consumers["demand_kwh"].to_numpy()
    class_index = consumers["demand_class"].map({name: k for k, name in enumerate(names)}).to_numpy(np.int64)
    gain = consumer_gains(settings, class_index, consumers["n_connections"].to_numpy(), kwh)
    is_dark, has_power = ((consumers["mode"] == mode).to_numpy() for mode in ("unfunded", "existing"))
    is_served = ~is_dark & ~has_power
    priority = np.array([kind.priority for kind in settings.demand.classes.values()])[class_index]
    priorities = [
        {
            "priority": level,
            "classes": [names[k] for k in np.unique(class_index[rows])],
            "consumers": int(rows.sum()),
            "served": int(is_served[rows].sum()),
        }
        for level in np.unique(priority[~has_power])[::-1].tolist()
        for rows in [(priority == level) & ~has_power]
    ]
    floors, listed = district_floors(budget, plan.districts), []
    if (is_listed := (floors > 0) | named_districts(budget, plan.districts)).any():
        row = 1 + district_rows(plan.districts, consumers.geometry.to_numpy())
        count, lit = (np.bincount(row, weights, len(floors) + 1)[1:] for weights in (None, ~is_dark))
        listed = [
            {
                "district_id": int(plan.districts["district_id"].iloc[k]),
                "name": str(plan.districts["name"].iloc[k]),
                "consumers": int(count[k]),
                "floor": float(floors[k]),
                "access": float(lit[k] / count[k]),
            }
            for k in np.flatnonzero(is_listed * count)
        ]
    return {
        "total": budget.total,
        "spent": plan.summary["capex"],
        "objective": budget.objective,
        "achieved": float(gain[is_served].sum()),
        "consumers_served": int(is_served.sum()),
        "consumers_unfunded": int(is_dark.sum()),
        "unfunded_kwh": float(kwh[is_dark].sum()),
        "access": float(1 - is_dark.mean()),
        "priorities": priorities,
        "floors": listed,
        **{key: found.get(key) for key in FOUND},
        "curve": list(found.get("curve", ())),
    }


def curve_table(plan: Plan) -> pd.DataFrame:
    """Access against budget. Empty without a budget, and once the plan is changed."""
    return pd.DataFrame((plan.summary.get("budget") or {}).get("curve", []))


def budget_warnings(summary: Mapping[str, Any] | None) -> list[str]:
    """Only an edited or repriced plan can be over its budget, or under a floor."""
    if summary is None:
        return []
    total, spent, texts = summary["total"], summary["spent"], []
    if spent > total:
        texts.append(
            "the investment is over budget.total. Plan again to stay within "
            "it, or set more consumers' mode to unfunded."
        )
    if low := [row["name"] for row in summary["floors"] if row["access"] < row["floor"] - 1e-9]:
        texts.append(f"access is under its floor in {len(low):,} of the districts: {', '.join(low[:5])}.")
    if summary["consumers_unfunded"] and not summary["consumers_served"]:
        doubt = " It is a sum of money in economics.currency, not a share." if total else ""
        texts.append(f"budget.total pays for nobody.{doubt}")
    else:
        texts += [
            f"{row['consumers'] - row['served']:,} of the {row['consumers']:,} consumers of priority "
            f"{row['priority']} ({', '.join(row['classes'])}) are unfunded."
            for row in summary["priorities"]
            if row["priority"] > 0 and row["served"] < row["consumers"]
        ]
    return [BUDGET_WARNING + text for text in texts]
