"""One roll-out over several plans: their jobs, each in its own order of merit, are merged by price."""

import math
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.delivery import Rollout
from regionplan.model.merit.jobs import MODES, list_jobs, merit_of_jobs
from regionplan.model.plan import Plan
from regionplan.programme.pace import years_to_wait
from regionplan.programme.rollout import date_rows, pace_jobs

_KIT = MODES.index("standalone")


def queue_of(plan: Plan) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The jobs in their order, with a `count` for kits that are alike; and the turn of each row of the plan.

    A turn is the position of a job in that order, or -1 for none. The tables of them are by layer, with a
    column for each of its years.
    """
    jobs = list_jobs(plan)
    order, priority, price = merit_of_jobs(plan, jobs)
    grid_year = plan.systems.set_index("system_id")["grid_year"]
    queue = pd.DataFrame(
        {
            "priority": priority,
            "price": price,
            "capex": jobs["capex"].astype(float),
            "connections": jobs["connections"].astype(np.int32),
            "mode": jobs["mode"].cat.codes,
            "grid_year": jobs["system_id"].map(grid_year).to_numpy(float, na_value=np.nan),
        }
    ).iloc[order]
    alike = queue[["priority", "price", "capex", "mode"]]
    starts = np.flatnonzero((queue["mode"] != _KIT) | (alike != alike.shift()).any(axis=1))
    turns = {
        name: pd.DataFrame({"year": dated} if isinstance(dated, pd.Series) else dated)
        .fillna(-1)
        .astype(np.int32)
        for name, dated in date_rows(plan, jobs, np.argsort(order)).items()
    }
    turns["systems"]["system_id"] = plan.systems["system_id"]
    return queue.iloc[starts].assign(count=np.diff(starts, append=len(queue))), turns


def pace_queues(
    queues: pd.DataFrame, rollout: Rollout, grid_years: pd.Series, counts: dict[str, int], most_kits: int
) -> tuple[Ints, Ints, pd.DataFrame, dict[str, Any]]:
    """`pace_jobs` for queues that stand one after another, and the consumers' `counts` by mode.

    After the years comes the number of jobs in each row of `queues`. That is its `count`, except that past
    `most_kits` several kits make one job.
    """
    count = queues["count"].to_numpy()
    together = max(1, math.ceil(count[queues["mode"] == _KIT].sum() / most_kits))
    n_jobs = -(-count // together)
    row = np.repeat(np.arange(len(queues)), n_jobs)
    size = np.full(len(row), together)
    size[np.cumsum(n_jobs) - 1] = count - together * (n_jobs - 1)
    place = np.argsort(np.lexsort((queues["price"], -queues["priority"])))
    order = np.argsort(place[row], kind="stable")
    row, size = row[order], size[order]
    jobs = pd.DataFrame(
        {name: queues[name].to_numpy()[row] * size for name in ("capex", "connections")}
        | {"mode": pd.Categorical.from_codes(queues["mode"].to_numpy()[row], MODES)}
    )
    years = pd.Series(np.r_[queues["grid_year"], grid_years.to_numpy(float, na_value=np.nan)])
    year, wait = np.empty(len(row), np.int64), years_to_wait(years, rollout.first_year)[row]
    year[order], curve, summary = pace_jobs(jobs, wait, rollout, counts["existing"], sum(counts.values()))
    return year, n_jobs, curve, summary
