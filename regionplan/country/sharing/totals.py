"""A country's `budget` and `stages`, from those of its parts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.config.stages import BY_STAGE
from regionplan.evaluate.years.tables import stage_warnings
from regionplan.model.merit.floors import floor_of
from regionplan.model.merit.spending import FOUND, budget_warnings

_STEPS = 10
_SAME = ("year", "until_year", "demand_year")

Keys = Mapping[str, Any]


def national_keys(settings: Settings, summaries: Sequence[Keys]) -> dict[str, Any]:
    """The parts' gaps are each for its own share, and bound nothing for the country. So none is given unless
    everyone has the least-cost supply."""
    has_total = settings.budget.total is not None
    keys: dict[str, Any] = {"budget": _budget(settings, summaries) if has_total else None}
    if settings.stages.years:
        keys |= {
            "present_cost": sum(one["present_cost"] for one in summaries),
            "stages": [
                _stage(settings, k, [one["stages"][k] for one in summaries])
                for k in range(len(settings.stages.years))
            ],
            "staging": {
                "gap": None,
                "rounds": max(one["staging"]["rounds"] or 0 for one in summaries),
                "written_off": sum(one["staging"]["written_off"] for one in summaries),
            },
        }
    return keys


def national_warnings(keys: Keys) -> list[str]:
    """In place of the parts' warnings of the same kinds, which speak of their shares."""
    return [*budget_warnings(keys["budget"]), *stage_warnings(keys.get("stages", []), bool(keys["budget"]))]


def _stage(settings: Settings, stage: int, rows: list[Keys]) -> dict[str, Any]:
    row = {key: rows[0][key] if key in _SAME else sum(one[key] or 0 for one in rows) for key in rows[0]}
    row |= {name: settings.stages.each(name)[stage] for name in BY_STAGE}
    with_power, target = row["consumers_with_power"], row["access_target"]
    count = with_power + row["consumers_waiting"]
    is_met = None if target is None else with_power >= target * count - 1e-9
    return row | {"access": with_power / count, "target_met": is_met}


def _budget(settings: Settings, summaries: Sequence[Keys]) -> dict[str, Any]:
    parts = [one["budget"] for one in summaries]

    def total(key: str) -> Any:
        return None if any(one[key] is None for one in parts) else sum(one[key] for one in parts)

    levels, districts = defaultdict[int, list[Keys]](list), defaultdict[int, list[Keys]](list)
    for one in parts:
        for row in one["priorities"]:
            levels[row["priority"]].append(row)
        for row in one["floors"]:
            districts[row["district_id"]].append(row)
    count = sum(sum(one["consumers"].values()) for one in summaries)
    found = dict.fromkeys(FOUND) | {key: total(key) for key in ("full_capex", "full_annual_cost")}
    if all(one["gap"] == 0 and one["spent"] == one["full_capex"] for one in parts):
        found = {key: total(key) for key in FOUND}
    return {
        "total": settings.budget.total,
        "spent": total("spent"),
        "objective": settings.budget.objective,
        **{key: total(key) for key in ("achieved", "consumers_served", "consumers_unfunded", "unfunded_kwh")},
        "access": 1 - total("consumers_unfunded") / count,
        "priorities": [
            {
                "priority": level,
                "classes": [k for k in settings.demand.classes if any(k in row["classes"] for row in rows)],
                **{key: sum(row[key] for row in rows) for key in ("consumers", "served")},
            }
            for level, rows in sorted(levels.items(), reverse=True)
        ],
        "floors": [_floor(settings, rows) for _, rows in sorted(districts.items())],
        **found,
        "curve": _curve(settings, parts, count) if all(one["curve"] for one in parts) else [],
    }


def _floor(settings: Settings, rows: list[Keys]) -> dict[str, Any]:
    count = sum(row["consumers"] for row in rows)
    access = sum(round(row["access"] * row["consumers"]) for row in rows) / count
    return {
        **rows[0],
        "consumers": count,
        "floor": floor_of(settings.budget, rows[0]["name"]),
        "access": access,
    }


def _curve(settings: Settings, parts: list[Keys], count: int) -> list[dict[str, Any]]:
    """The stretches of all the parts' curves, the best buy first. A part starts from nothing unless it owes
    so much that its curve lacks a row."""
    names = list(parts[0]["curve"][0])
    money, served, cost = (names.index(name) for name in ("budget", "consumers", "annual_cost"))
    aim = names.index("demand_kwh") if settings.budget.objective == "energy" else served
    start, steps = np.zeros(len(names)), [np.zeros((0, len(names)))]
    for one in parts:
        rows = np.array([[row[name] for name in names] for row in one["curve"]], float)
        rows = np.vstack([np.zeros(len(names)), rows]) if len(rows) == _STEPS else rows
        start += rows[0]
        steps.append(np.diff(_hull(rows, money, aim), axis=0))
    rises = np.vstack(steps)
    spent = np.maximum(rises[:, money], 1e-30)
    points = np.cumsum([start, *rises[np.lexsort((rises[:, cost] / spent, -rises[:, aim] / spent))]], axis=0)
    waiting, curve = sum(one["consumers_served"] + one["consumers_unfunded"] for one in parts), []
    for budget in np.unique(np.linspace(0, points[-1, money], _STEPS + 1)[1:]).tolist():
        if budget >= start[money]:
            row = {
                name: float(np.interp(budget, points[:, money], points[:, k])) for k, name in enumerate(names)
            }
            modes = {name: round(row[name]) for name in names if name.startswith("consumers_")}
            in_all = min(sum(modes.values()), waiting)
            curve.append(row | modes | {"consumers": in_all, "access": 1 - (waiting - in_all) / count})
    return curve


def _hull(rows: Floats, x: int, y: int) -> Floats:
    """Without the rows that lie under a line between two others."""
    kept: list[Floats] = []
    for row in rows:
        while len(kept) > 1:
            a, b = kept[-1] - kept[-2], row - kept[-2]
            if a[y] * b[x] >= b[y] * a[x]:
                break
            kept.pop()
        kept.append(row)
    return np.array(kept)
