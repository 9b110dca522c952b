"""A country's `budget` and `stages`, from those of its parts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.model.merit.floors import floor_of
from regionplan.model.merit.spending import FOUND
from regionplan.outputs.joining.summary import add_up, sum_limited, with_limits

_STEPS = 10

Keys = dict[str, Any]


def national_keys(settings: Settings, summaries: Sequence[Keys]) -> dict[str, Any]:
    """The parts' gaps are each for its own share, and bound nothing for the country. So none is given unless
    everyone has the least-cost supply."""
    keys = with_limits(sum_limited(summaries), settings)
    if keys["budget"] is None:
        return keys
    parts, districts = [one["budget"] for one in summaries], defaultdict[int, list[Keys]](list)
    for row in (row for one in parts for row in one["floors"]):
        districts[row["district_id"]].append(row)
    count = sum(sum(one["consumers"].values()) for one in summaries)
    if all(one["gap"] == 0 and one["spent"] == one["full_capex"] for one in parts):
        keys["budget"] |= {key: add_up([one[key] for one in parts]) for key in FOUND}
    keys["budget"] |= {
        "floors": [_floor(settings, rows) for _, rows in sorted(districts.items())],
        "curve": _curve(settings, parts, count) if all(one["curve"] for one in parts) else [],
    }
    return keys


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
