"""The finance of several plans as one programme. Accounts add up; returns and tax do not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from regionplan.config.settings import Settings
from regionplan.programme.finance.accounts import ALL, MODES, Accounts
from regionplan.programme.finance.model import appraise, gap_table

_BY_CLASS = ("connections", "delivered_kwh")
_SUMS = ("capex", "renewals", "salvage", "upkeep", "operation", "fuel", "other_energy")


def mode_accounts(accounts: Accounts) -> dict[str, dict[str, Any]]:
    """The account of each mode, as plain numbers."""
    owners = accounts.owners
    return {
        owners["mode"][row]: {"n_consumers": int(owners["n_consumers"][row])}
        | {name: getattr(accounts, name)[row].tolist() for name in _SUMS}
        | {
            name: dict(zip(accounts.classes, getattr(accounts, name)[row].tolist(), strict=True))
            for name in _BY_CLASS
        }
        for row in np.flatnonzero(owners["kind"] == "mode")
    }


def appraise_together(
    plans: Sequence[dict[str, dict[str, Any]]], settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From each plan's `mode_accounts`: the figures of each mode, and the table `gap`."""
    rows = {mode: own for mode in MODES if (own := [plan[mode] for plan in plans if mode in plan])}
    classes = list(dict.fromkeys(name for own in rows.values() for row in own for name in row["connections"]))
    kinds = settings.demand.classes
    sums = {
        name: np.array([np.sum([row[name] for row in own], axis=0) for own in rows.values()])
        for name in _SUMS
    }
    sums["renewals"] = sums["renewals"].reshape(len(rows), settings.economics.horizon_years + 1)
    for name in _BY_CLASS:
        by_class = [
            [sum(row[name].get(each, 0.0) for row in own) for each in classes] for own in rows.values()
        ]
        sums[name] = np.array(by_class, float).reshape(len(rows), len(classes))
    n_consumers = np.array([sum(row["n_consumers"] for row in own) for own in rows.values()], np.int64)
    owners = pd.DataFrame(
        {"kind": "mode", "mode": pd.Series(list(rows), dtype=object), "lot": ALL, "n_consumers": n_consumers}
    )
    is_home = np.array([name in kinds and kinds[name].is_residential for name in classes], bool)
    _, _, flows, figures = appraise(
        Accounts(owners, csr_array((len(rows), 0)), classes, is_home, **sums), settings
    )
    return figures, gap_table(owners, flows)


def sum_affordability(rows: pd.DataFrame) -> pd.DataFrame:
    """From the rows of several plans' tables."""
    weights = {"bill_per_month": "n_connections", "can_pay_per_month": "n_assessed"}
    totals = rows.assign(**{mean: rows[mean] * rows[count] for mean, count in weights.items()})
    sums = totals.groupby(["mode", "demand_class"], as_index=False).sum(min_count=1)
    return sums.assign(**{mean: sums[mean] / sums[count] for mean, count in weights.items()})
