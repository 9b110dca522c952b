"""The order in which to build a plan, and the year of each part at a given budget."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.delivery import Rollout
from regionplan.errors import InputError
from regionplan.inputs.settings.file import override
from regionplan.model.design import SOURCE_KINDS
from regionplan.model.merit.jobs import MODES, list_jobs, order_jobs
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import refuse_if_edited
from regionplan.programme.pace import Pace, years_to_wait
from regionplan.programme.stages import staged_years

_YEARS_LISTED = 100  # past this, the curve has rows only for years in which something is finished


@dataclass(frozen=True, eq=False)
class Schedule:
    """When each part of a plan is finished. Each series shares the index of the plan's table."""

    consumers: pd.Series
    """Year of connection; null for those who already have power, and for the unfunded."""
    nodes: pd.Series
    lines: pd.Series
    zones: pd.Series
    """Null for zones that get kits."""
    systems: pd.DataFrame
    """`year` of its first connections and `last_year` of its last."""
    curve: pd.DataFrame
    """The access curve: a row a year."""
    summary: dict[str, Any]


def schedule_rollout(plan: Plan, **changes: Any) -> Schedule:
    """Order a plan's investments by connections gained for the money, and give each a year.

    Whatever a class of higher `priority` needs comes first. The whole budget is spent each year, and a job
    counts in the year in which it is fully paid for. A system on a committed line is not begun before that
    line's year. A plan in stages keeps its own years, and takes no `changes`.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`.
        **changes: In place of the plan's `[rollout]` settings, to try another pace without planning again:
            `budget_per_year` (in the plan's currency), `access_target` (a fraction), `years` and
            `first_year`.

    Returns:
        A year for each row of `consumers`, `nodes`, `lines`, `zones` and `systems`; the access `curve`; and a
        `summary`.

    References:
        The order of building: Horn (1972), https://doi.org/10.1137/0123021

    Example:
        >>> budget = plan.summary["capex"] / 2.5
        >>> regionplan.schedule_rollout(plan, budget_per_year=budget, first_year=2030).summary["last_year"]
        2032
    """
    refuse_if_edited(plan)
    if plan.programme:
        if changes:
            raise InputError("The years of a plan in stages are settled. Change [stages], and plan again.")
        return Schedule(**staged_years(plan))
    rollout = override(plan.settings.rollout, changes)
    jobs = list_jobs(plan)
    order = order_jobs(plan, jobs)
    wait = pd.Series(
        years_to_wait(plan.existing_grid["year"], rollout.first_year), 1 + np.arange(len(plan.existing_grid))
    )
    wait_years = (
        jobs.system_id.map(plan.systems.set_index("system_id").grid_id.map(wait)).fillna(0).to_numpy(np.int64)
    )
    existing = int((plan.consumers["mode"] == "existing").sum())
    year = np.empty(len(jobs), np.int64)
    year[order], curve, summary = pace_jobs(
        jobs.iloc[order], wait_years[order], rollout, existing, len(plan.consumers)
    )
    return Schedule(**date_rows(plan, jobs, year), curve=curve, summary=summary)


def pace_jobs(
    jobs: pd.DataFrame, wait_years: Ints, rollout: Rollout, existing: int, total: int
) -> tuple[Ints, pd.DataFrame, dict[str, Any]]:
    """For jobs in their order of merit: the year of each, the access curve and the summary.

    Of the `total` consumers, `existing` have power already.
    """
    pace = Pace(jobs.capex.to_numpy(), jobs.connections.to_numpy(), wait_years)
    wanted = math.ceil(rollout.access_target * total - 1e-9) - existing
    needed = pace.least_budget(wanted, rollout.years)
    budget = rollout.budget_per_year or needed
    year = pace.years(budget) + rollout.first_year - 1
    curve = _access_curve(jobs.assign(year=year), pace, budget, rollout.first_year, existing, total)
    return year, curve, _summarise(curve, rollout, budget, needed, wanted, existing / max(total, 1))


def date_rows(plan: Plan, jobs: pd.DataFrame, year: Ints) -> dict[str, Any]:
    """From each job's year, the fields of a `Schedule` that go with the plan's tables."""
    jobs = jobs.assign(year=year)
    # A source is of no use, and so is not finished, until its first zone is.
    fed = jobs[jobs.zone_id.notna()].groupby("system_id").year
    systems = pd.DataFrame(
        {"year": plan.systems.system_id.map(fed.min()), "last_year": plan.systems.system_id.map(fed.max())}
    ).astype("int64")

    system_year = systems.year.set_axis(plan.systems.system_id)
    zone_year = jobs.dropna(subset="zone_id").set_index("zone_id").year

    apart = jobs.dropna(subset="feeds")
    mv_year = np.maximum(apart.year, apart.system_id.map(system_year)).set_axis(apart.feeds.astype("int64"))
    mv_year = mv_year if len(apart) else zone_year
    junction_year = _junction_years(plan, mv_year)
    own_year = plan.lines.zone_id.map(mv_year).astype("Int64").where(plan.lines.level == "mv")

    def year_of(table: pd.DataFrame, node_id: str = "node_id") -> pd.Series:
        years = table.zone_id.map(zone_year).astype("Int64").fillna(table[node_id].map(junction_year))
        return years.fillna(table.system_id.map(system_year))

    is_source = plan.nodes.kind.isin(SOURCE_KINDS)
    consumers = year_of(plan.consumers).where(plan.consumers.system_id.notna())
    consumers[plan.consumers["mode"] == "standalone"] = jobs.year[jobs["mode"] == "standalone"].to_numpy()
    return {
        "consumers": consumers,
        "nodes": year_of(plan.nodes).mask(is_source, plan.nodes.system_id.map(system_year)).astype("int64"),
        "lines": own_year.fillna(year_of(plan.lines, "to_node")).astype("int64"),
        "zones": plan.zones.zone_id.map(zone_year).astype("Int64"),
        "systems": systems,
    }


def _junction_years(plan: Plan, zone_year: pd.Series) -> pd.Series:
    """By `node_id`. An MV junction is in no zone, and is built with the first zone behind it."""
    junctions = plan.nodes.node_id[plan.nodes.kind == "junction"]
    onward = plan.lines[plan.lines.from_node.isin(junctions)]
    known, years = onward.zone_id.map(zone_year).astype("Int64"), pd.Series(dtype="Int64")
    while not years.equals(found := known.fillna(onward.to_node.map(years)).groupby(onward.from_node).min()):
        years = found
    return years


def _access_curve(
    jobs: pd.DataFrame, pace: Pace, budget: float, first: int, existing: int, total: int
) -> pd.DataFrame:
    last = int(jobs.year.max()) if len(jobs) else first
    busy = jobs.year[(jobs.connections > 0) | (jobs.year == last)].unique()
    years = np.union1d(np.arange(first, min(last + 1, first + _YEARS_LISTED)), busy)
    gained = jobs.groupby(["year", "mode"], observed=True).connections.sum().unstack(fill_value=0)
    gained = gained.reindex(index=years, columns=list(MODES), fill_value=0).astype("int64")
    with_power = existing + gained.sum(axis=1).cumsum().to_numpy()
    spent = pace.spent_by(years - first + 1, budget)
    return pd.DataFrame(
        {
            "year": years,
            "capex": np.diff(spent, prepend=0.0),
            "cumulative_capex": spent,
            "connections": gained.sum(axis=1).to_numpy(),
            **{f"connections_{mode}": gained[mode].to_numpy() for mode in MODES},
            "consumers_with_power": with_power,
            "access": with_power / max(total, 1),
        }
    )


def _summarise(
    curve: pd.DataFrame, rollout: Rollout, budget: float, needed: float, wanted: int, before: float
) -> dict[str, Any]:
    reached = curve.year[curve.connections.cumsum() >= wanted]
    target_year = rollout.first_year - 1 if wanted <= 0 else int(reached.iloc[0]) if len(reached) else None
    return {
        "budget_per_year": budget,
        "first_year": rollout.first_year,
        "last_year": int(curve.year.iloc[-1]),
        "access_before": before,
        "access_target": rollout.access_target,
        "target_year": target_year,
        "target_met": target_year is not None and target_year < rollout.first_year + rollout.years,
        "budget_for_target": None if target_year is None else needed if wanted > 0 else 0.0,
    }
