"""What each mini-grid, lot and mode buys and sells, before any terms of finance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from regionplan.arrays import Bools, Floats
from regionplan.model.plan import Plan
from regionplan.programme.finance.assets import Assets

MODES = ("minigrid", "grid", "standalone")
ALL = "All"
"""In place of a lot's name: every mini-grid."""


@dataclass(frozen=True, eq=False)
class Accounts:
    """A row for each mini-grid, then for each lot of them, then for each mode. Sums are of the design
    year."""

    owners: pd.DataFrame
    """`kind` (`site`, `lot` or `mode`), `mode`, `lot`, `system_id` and `n_consumers`."""
    holds: csr_array
    """Which assets are each row's."""
    classes: list[str]
    is_home: Bools
    connections: Floats
    delivered_kwh: Floats
    """These two have a column for each class."""
    capex: Floats
    renewals: Floats
    """With a column for each year, from 0."""
    salvage: Floats
    upkeep: Floats
    operation: Floats
    """Whatever else is paid each year, however much is sold: staff, billing and servicing."""
    fuel: Floats
    other_energy: Floats
    """Energy from the grid, and the price of carbon."""


def open_accounts(plan: Plan, assets: Assets, lots: pd.Series) -> Accounts:
    """`lots` is each mini-grid's lot."""
    owners, demand = _owners(plan, lots), plan.settings.demand.classes
    used = ["mode", "system_id", "demand_class", "n_connections", "demand_kwh", "unserved_kwh"]
    consumers = plan.consumers[used][plan.consumers["mode"].isin(MODES)]
    class_index, found = pd.factorize(consumers["demand_class"], sort=True)
    classes = [name for name in demand if name in found] + [name for name in found if name not in demand]
    is_class = csr_array(
        (np.ones(len(consumers)), (np.arange(len(consumers)), class_index)), (len(consumers), len(found))
    )
    serves, pays, holds = (_members(owners, rows, lots) for rows in (consumers, plan.costs, assets.table))

    def by_class(values: pd.Series) -> Floats:
        sums = (serves @ is_class.multiply(values.to_numpy(float)[:, None])).toarray()
        return np.asarray(sums[:, found.get_indexer(pd.Index(classes))])

    def cost_of(*components: str) -> Floats:
        return np.asarray(
            pays @ (plan.costs["annual_cost"] * plan.costs["component"].isin(components)).to_numpy()
        )

    table, discounting = assets.table, plan.settings.economics.discounting
    capex = table["capex"].to_numpy()
    shares = {life: discounting.annual_share(life) for life in table["life_years"].unique().tolist()}
    upkeep = holds @ (capex * table["upkeep_fraction"].to_numpy())
    owning = holds @ (capex * table["life_years"].map(shares).to_numpy(float))
    fuel, other_energy = cost_of("fuel"), cost_of("carbon", "grid_energy")
    paid = pays @ plan.costs["annual_cost"].to_numpy() - cost_of("unserved")
    operation = paid - owning - upkeep - fuel - other_energy
    return Accounts(
        owners.assign(n_consumers=serves.sum(axis=1).astype(np.int64)),
        holds,
        classes,
        np.array([name in demand and demand[name].is_residential for name in classes], bool),
        by_class(consumers["n_connections"]),
        by_class(delivered_kwh(plan, consumers)),
        holds @ capex,
        holds @ (capex[:, None] * assets.renewed),
        holds @ (capex * table["salvage_share"].to_numpy()),
        upkeep,
        np.where(np.abs(operation) > 1e-10 * paid, operation, 0.0),
        fuel,
        other_energy,
    )


def delivered_kwh(plan: Plan, consumers: pd.DataFrame) -> pd.Series:
    """What reaches each consumer in the design year. A network's consumers all go without alike."""
    systems = plan.systems.set_index("system_id")
    served = consumers["system_id"].map(1 - systems["unserved_kwh"] / systems["demand_kwh"]).astype(float)
    return (consumers["demand_kwh"] * served).fillna(consumers["demand_kwh"] - consumers["unserved_kwh"])


def _owners(plan: Plan, lots: pd.Series) -> pd.DataFrame:
    rows: list[tuple[str, str, str, int | None]] = [
        ("site", "minigrid", lot, k) for k, lot in lots.to_dict().items()
    ]
    rows += [("lot", "minigrid", lot, None) for lot in sorted(set(lots), key=lambda n: (len(n), n))]
    present = set(plan.consumers["mode"].unique())
    rows += [("mode", mode, ALL, None) for mode in MODES if mode in present]
    return pd.DataFrame(rows, columns=["kind", "mode", "lot", "system_id"]).astype({"system_id": "Int64"})


def _members(owners: pd.DataFrame, rows: pd.DataFrame, lots: pd.Series) -> csr_array:
    """A 1 where a row, which has a `system_id` and a `mode`, counts in an owner's account."""
    keys = {"site": ("system_id", rows["system_id"]), "lot": ("lot", rows["system_id"].map(lots))}
    owner, member = [], []
    for kind, (column, key) in (keys | {"mode": ("mode", rows["mode"])}).items():
        own = owners.loc[owners["kind"] == kind, column]
        found = key.map(dict(zip(own, own.index, strict=True))).to_numpy(float, na_value=np.nan)
        member.append(np.flatnonzero(~np.isnan(found)))
        owner.append(found[member[-1]].astype(np.int64))
    pairs = np.concatenate(owner), np.concatenate(member)
    return csr_array((np.ones(len(pairs[0])), pairs), shape=(len(owners), len(rows)))
