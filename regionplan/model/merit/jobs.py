"""A plan as jobs: a system's source, one zone's network with the MV line that feeds it, or one kit."""

from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Floats, Ints
from regionplan.model.merit.order import order_by_merit
from regionplan.model.plan import Plan

MODES = ("grid", "minigrid", "standalone")


def list_jobs(plan: Plan) -> pd.DataFrame:
    """Sources, in the order of `plan.systems`; then networked zones; then kits.

    Where priorities differ, a line must not wait for the LV of the zones that it passes. The MV to each zone
    is then a further job, which names the zone in `feeds`.
    """
    systems = plan.systems.set_index("system_id")
    zones = plan.zones[plan.zones.system_id.notna()]
    own_capex = systems.capex - zones.groupby("system_id").capex.sum().reindex(systems.index, fill_value=0)
    source = systems.index.get_indexer(zones.system_id)
    feeder = pd.Index(zones.zone_id).get_indexer(zones.parent_zone_id.fillna(-1).astype("int64"))
    kit_capex = plan.consumers.capex[plan.consumers["mode"] == "standalone"].to_numpy()
    n_systems, n_kits = len(systems), len(kit_capex)
    mode = pd.Index(MODES).get_indexer(systems["mode"])

    def column(of_sources: Any, of_zones: Any, of_kits: Any) -> np.ndarray:
        parts = ((of_sources, n_systems), (of_zones, len(zones)), (of_kits, n_kits))
        return np.concatenate([np.broadcast_to(values, n) for values, n in parts])

    jobs = pd.DataFrame(
        {
            "system_id": pd.array(column(systems.index, zones.system_id.astype(float), np.nan), "Int64"),
            "zone_id": pd.array(column(np.nan, zones.zone_id, np.nan), "Int64"),
            "mode": pd.Categorical.from_codes(column(mode, mode[source], MODES.index("standalone")), MODES),
            "parent": column(-1, np.where(feeder >= 0, n_systems + feeder, source), -1),
            "connections": column(0, zones.n_connected, 1),
            "capex": column(own_capex.clip(lower=0), zones.capex, kit_capex),
        }
    ).assign(feeds=np.nan)
    if _priorities(plan)[plan.consumers["mode"].isin(MODES)].nunique() < 2:
        return jobs
    rows, mv_capex = n_systems + np.arange(len(zones)), _mv_capex(plan, zones)
    lines = jobs.iloc[rows].assign(
        feeds=zones.zone_id.to_numpy(float),
        zone_id=pd.array([pd.NA] * len(rows), "Int64"),
        parent=np.where(feeder >= 0, len(jobs) + feeder, source),
        connections=0,
        capex=mv_capex,
    )
    jobs.loc[rows, "parent"] = len(jobs) + np.arange(len(rows))
    jobs.loc[rows, "capex"] = np.maximum(zones.capex.to_numpy() - mv_capex, 0.0)
    return pd.concat([jobs, lines], ignore_index=True)


def _priorities(plan: Plan) -> pd.Series:
    classes = plan.settings.demand.classes
    return plan.consumers.demand_class.map({name: kind.priority for name, kind in classes.items()})


def _mv_capex(plan: Plan, zones: pd.DataFrame) -> Floats:
    """The MV in each zone's `capex`: its own line, and those to the junctions that the zone before it does
    not need."""
    mv = plan.lines[plan.lines.level == "mv"]
    above, capex = (dict(zip(mv.to_node, mv[name], strict=True)) for name in ("from_node", "capex"))
    own = mv.dropna(subset="zone_id")
    root, junctions = dict(zip(own.zone_id, own.to_node, strict=True)), set(mv.to_node) - set(own.to_node)

    def path(zone_id: Any) -> set[int]:
        nodes = [root[zone_id]] if pd.notna(zone_id) and zone_id in root else []
        while nodes and above[nodes[-1]] in junctions:
            nodes.append(above[nodes[-1]])
        return set(nodes)

    pairs = zip(zones.zone_id, zones.parent_zone_id, strict=True)
    return np.array(
        [sum(capex[node] for node in sorted(path(zone) - path(before))) for zone, before in pairs], float
    )


def job_of_consumers(plan: Plan, jobs: pd.DataFrame) -> Ints:
    """The job that brings each consumer power; -1 for none."""
    consumers, job = plan.consumers, np.full(len(plan.consumers), -1)
    zones, is_wired = jobs.zone_id.dropna(), consumers.system_id.notna().to_numpy()
    job[is_wired] = zones.index[pd.Index(zones).get_indexer(consumers.zone_id[is_wired])]
    job[(consumers["mode"] == "standalone").to_numpy()] = np.flatnonzero(jobs["mode"] == "standalone")
    return job


def order_jobs(plan: Plan, jobs: pd.DataFrame) -> Ints:
    """By consumers reached for the money, those of each `priority` before any of a lower one."""
    return merit_of_jobs(plan, jobs)[0]


def merit_of_jobs(plan: Plan, jobs: pd.DataFrame) -> tuple[Ints, Floats, Floats]:
    """`order_jobs`; and for each job, the priority that it is built for and its price within that."""
    job, priority = job_of_consumers(plan, jobs), _priorities(plan)
    job, priority = job[job >= 0], priority.to_numpy(float)[job >= 0]
    levels = np.unique(priority)[::-1]
    gains = (np.bincount(job, priority == level, len(jobs)).astype(float) for level in levels)
    order, turn, price = order_by_merit(jobs.parent.to_numpy(np.int64), jobs.capex.to_numpy(float), gains)
    return order, np.append(levels, -np.inf)[turn], price
