"""A plan's programme: the tables and the summary of its stages."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regionplan.evaluate.plan import violation_texts
from regionplan.evaluate.tables import Table, system_ids, violation_table
from regionplan.evaluate.years.account import StagedAccount
from regionplan.evaluate.years.ledger import INVESTMENT, KINDS, KITS
from regionplan.evaluate.years.risk import live_from, minigrid_rows
from regionplan.model.plan import Plan
from regionplan.model.programme import PLANT_SIZES, PROGRAMME, Programme
from regionplan.model.saved.checksums import checksums_of
from regionplan.model.tables import layer, table

STAGE_WARNING = "Stages: "
_LIMITS = {"budget": "capex", "max_connections": "connections", "max_grid_kw": "grid_kw"}


def with_programme(plan: Plan, account: StagedAccount, search: Mapping[str, Any]) -> Plan:
    """`plan` is that of the last stage's design, and `search` has the `gap` and `rounds` that found it."""
    crs, years = plan.consumers.crs, account.calendar.stages.years
    plants = _from_rows("stage_plants", list(_plant_rows(account)))
    programme = Programme(
        layer("stage_supply", _supply(account), crs),
        layer("stage_plants", plants, crs),
        layer("stage_minigrids", _from_rows("stage_minigrids", minigrid_rows(account)), crs),
        table("stage_spending", _spending(account)),
        table("stage_nodes", _nodes(account)),
    )
    stages, violations, texts = _stage_rows(account, programme), [plan.violations], []
    for year, design, result in zip(years[:-1], account.designs, account.results, strict=False):
        if len(result.violations):
            found = layer("violations", violation_table(design, result), crs)
            violations.append(found.assign(text=f"In {year}: " + found["text"]))
            texts += [f"In {year}: {text}" for text in violation_texts(design, result)]
    for stage, row in enumerate(stages):
        overruns = list(_overruns(account, stage, row))
        row["violations"], texts = row["violations"] + len(overruns), texts + overruns
    total = plan.settings.budget.total
    if total is not None and account.capex.sum() > total * (1 + 1e-9):
        texts.append(
            f"The stages invest {account.capex.sum():,.0f} together, over budget.total = {total:,.0f}."
        )
    warnings = [text for text in plan.summary["warnings"] if not text.startswith(STAGE_WARNING)]
    summary = plan.summary | {
        "present_cost": account.present_cost,
        "stages": stages,
        "staging": {**search, "written_off": float(account.ledger.written_off)},
        "violations": plan.summary["violations"] + texts,
        "warnings": warnings + list(stage_warnings(stages, total is not None)),
    }
    violations = pd.concat(violations, ignore_index=True) if len(violations) > 1 else plan.violations
    plan = replace(plan, programme=programme, summary=summary, violations=violations)
    return replace(plan, checksums=checksums_of(vars(plan)))


def _from_rows(name: str, rows: list[dict[str, Any]]) -> Table:
    return {column: [row[column] for row in rows] for column in (*PROGRAMME[name], "geometry")}


def _supplies(account: StagedAccount) -> tuple[np.ndarray, np.ndarray]:
    """[stage, consumer]: the mode, empty for none, and the `system_id`, 0 for none."""
    modes, ids = [], []
    for design in account.designs:
        system = np.append(design.nodes.system, -1)[design.node_of_consumers()]
        modes.append(np.array([*(source.mode for source in design.sources), ""], object)[system])
        ids.append(np.nan_to_num(system_ids(design, system)))
    return np.where(account.timing.kit != "", "standalone", np.array(modes, object)), np.array(ids)


def _supply(account: StagedAccount) -> Table:
    (mode, system_id), kit = _supplies(account), account.timing.kit
    consumers, years = account.periods[-1].consumers, np.array(account.calendar.stages.years)
    is_new = mode != ""
    is_new[1:] &= (kit[1:] != kit[:-1]) | (system_id[1:] != system_id[:-1])
    row, stage = np.nonzero(is_new.T)
    until = np.where(np.append(row[1:] == row[:-1], False)[: len(row)], years[np.roll(stage, -1)], np.nan)
    return {
        "node_id": consumers.node_id[row],
        "year": years[stage],
        "until_year": until,
        "mode": mode[stage, row],
        "kit": kit[stage, row],
        "system_id": np.where(system_id > 0, system_id, np.nan)[stage, row],
        "geometry": shapely.points(consumers.xy[row]),
    }


def _plant_rows(account: StagedAccount) -> Iterator[dict[str, Any]]:
    calendar = account.calendar
    for stage, (design, result) in enumerate(zip(account.designs, account.results, strict=True)):
        nodes = design.nodes
        counts = np.bincount(nodes.system, nodes.consumer >= 0, len(design.sources))
        for row in np.flatnonzero(nodes.kind == "plant").tolist():
            k, node_id = nodes.system[row], int(nodes.node_id[row])
            source = result.sources[k]
            yield {
                "system_id": design.sources[k].system_id,
                "node_id": node_id,
                "year": calendar.stages.years[stage],
                "until_year": (*calendar.stages.years, np.nan)[stage + 1],
                "n_consumers": counts[k],
                "demand_kwh": source.load.demand_kwh,
                **{name: getattr(source.plant, name) for name in (*PLANT_SIZES, "turbine")},
                "wind_speed_ms": source.site.wind_ms,
                "solar_scale": source.site.solar_scale,
                "capex": account.ledger.total(account.plant_keys[node_id])[
                    INVESTMENT, calendar.starts[stage]
                ],
                "geometry": shapely.Point(nodes.xy[row]),
            }


def _spending(account: StagedAccount) -> Table:
    """A mini-grid's network passes to the system that it joins."""
    calendar, flows = account.calendar, dict(account.ledger.flows)
    for (system_id, component), own in account.ledger.flows.items():
        if system_id in account.joins:
            stage, heir = account.joins[system_id]
            is_later = np.arange(calendar.horizon) >= calendar.starts[stage]
            flows[system_id, component] = own * ~is_later
            flows[heir, component] = flows.get((heir, component), 0.0) + own * is_later
    modes = {KITS: "standalone"} | {s.system_id: s.mode for design in account.designs for s in design.sources}
    keys = sorted(flows, key=lambda key: (key[0] == KITS, key))
    values = np.array([flows[key] for key in keys]).reshape(len(keys), len(KINDS), calendar.horizon)
    key, year = np.nonzero(values.any(axis=1))
    return {
        "year": calendar.stages.years[0] + year,
        "system_id": np.array([system_id or np.nan for system_id, _ in keys], float)[key],
        "mode": np.array([modes[system_id] for system_id, _ in keys], object)[key],
        "component": np.array([component for _, component in keys], object)[key],
        **dict(zip(KINDS, values[key, :, year].T, strict=True)),
    }


def _nodes(account: StagedAccount) -> Table:
    last, years = account.designs[-1], account.calendar.stages.years
    index, owner = pd.Index(last.nodes.node_id), system_ids(last, last.nodes.system)
    columns = {name: np.full(len(index), years[-1]) for name in ("first_year", "line_year", "year")}
    for year, design in reversed(list(zip(years, account.designs, strict=True))):
        rows = index.get_indexer(design.nodes.node_id)
        columns["first_year"][rows] = year
        columns["line_year"][rows[(design.nodes.parent >= 0) | (last.nodes.parent[rows] < 0)]] = year
        columns["year"][rows[system_ids(design, design.nodes.system) == owner[rows]]] = year
    order = np.argsort(last.nodes.node_id)
    return {name: values[order] for name, values in {"node_id": last.nodes.node_id, **columns}.items()}


def _stage_rows(account: StagedAccount, programme: Programme) -> list[dict[str, Any]]:
    calendar, stages, kit = account.calendar, account.calendar.stages, account.timing.kit
    mode, existing, served = _supplies(account)[0], account.periods[-1].consumers.existing, account.is_served
    figures = {name: getattr(account, name) for name in ("capex", "connections", "grid_kw", "present_costs")}
    rows = []
    for stage, (design, result) in enumerate(zip(account.designs, account.results, strict=True)):
        year, target, nodes = stages.years[stage], stages.each("access_target")[stage], design.nodes
        with_power, plants = (
            int(existing.sum() + served[stage].sum()),
            programme.plants.query(f"year == {year}"),
        )
        row: dict[str, Any] = {
            "year": year,
            "until_year": stages.years[0] + int(calendar.starts[stage + 1]),
            "demand_year": year - stages.counted(year) + calendar.design_years[stage],
        }
        for limit, name in _LIMITS.items():
            row |= {limit: stages.each(limit)[stage], name: figures[name][stage].item()}
        row |= {
            "access_target": target,
            "access": with_power / len(existing),
            "target_met": None if target is None else with_power >= target * len(existing) - 1e-9,
            "consumers_with_power": with_power,
            **{
                f"consumers_{each}": int((mode[stage] == each).sum())
                for each in ("grid", "minigrid", "standalone")
            },
            "consumers_waiting": len(existing) - with_power,
            "newly_served": int(served[stage].sum() - (served[stage - 1].sum() if stage else 0)),
            "demand_kwh": float(account.periods[stage].consumers.demand_kwh[served[stage]].sum()),
            "kits_retired": int(((kit[stage - 1] != "") & (kit[stage - 1] != kit[stage])).sum())
            if stage
            else 0,
            "minigrids": sum(source.mode == "minigrid" for source in design.sources),
            "minigrids_joined": sum(joined == stage for joined, _ in account.joins.values()),
            "mv_km": float(result.flows.length_m[result.flows.is_mv].sum() / 1000),
            "lv_km": float(result.flows.length_m[(nodes.level == "lv") & ~nodes.has_old_line].sum() / 1000),
            "pv_kwp": float(plants["pv_kwp"].sum()),
            "battery_kwh": float(plants["battery_kwh"].sum()),
            "present_cost": float(figures["present_costs"][stage]),
            "violations": len(result.violations),
        }
        rows.append(row)
    return rows


def _overruns(account: StagedAccount, stage: int, row: dict[str, Any]) -> Iterator[str]:
    for limit, name in _LIMITS.items():
        if row[limit] is not None and row[name] > row[limit] * (1 + 1e-9) + 1e-9:
            yield f"In {row['year']}: {name} is {row[name]:,.0f}, over stages.{limit} = {row[limit]:,.0f}."
    design = account.designs[stage]
    waits = (
        np.append(live_from(design, account.calendar.stages.years), 0)[account.results[stage].grid.feature]
        > stage
    )
    for k in np.flatnonzero(waits).tolist():
        yield f"In {row['year']}: system {design.sources[k].system_id} hangs on a line that has no power yet."


def stage_warnings(stages: list[dict[str, Any]], has_total: bool) -> Iterator[str]:
    for k, row in enumerate(stages):
        if row["target_met"] is False:
            limits = [
                f"stages.{name}"
                for name in _LIMITS
                if any(each[name] is not None for each in stages[: k + 1])
            ]
            limits += ["budget.total"] * has_total
            remedy = (
                f"Raise {' or '.join(limits)}"
                if limits
                else 'Allow "standalone" in supply.modes, so that kits can serve until then'
            )
            yield (
                f"{STAGE_WARNING}{row['year']} reaches an access of {row['access']:.1%}, short of its "
                f"target of {row['access_target']:.1%}. {remedy}."
            )
