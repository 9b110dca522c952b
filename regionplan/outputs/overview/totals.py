"""The whole plan's summary and tables, from the digests."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.inputs.geography import crs_text
from regionplan.model.merit.floors import district_floors
from regionplan.outputs.futures import plan_futures_table
from regionplan.outputs.joining.remarks import merge_warnings
from regionplan.outputs.joining.summary import sum_summaries, with_dropped, with_limit_warnings, with_limits
from regionplan.outputs.overview import areas, sites
from regionplan.outputs.overview.digest import Digests
from regionplan.outputs.overview.kept import stamp_of
from regionplan.outputs.overview.parts import National
from regionplan.programme.finance.accounts import ALL
from regionplan.programme.finance.model import finance_summary
from regionplan.programme.finance.together import appraise_together, sum_affordability
from regionplan.programme.queue import pace_queues
from regionplan.programme.stages import staged_summary
from regionplan.programme.tender.bill import sum_bill

MOST_COPIED = 1_500_000
"""Up to this many buildings, the root's plan.gpkg also has every consumer, node and line."""
_MOST_KIT_JOBS = 200_000


@dataclass(frozen=True, eq=False)
class Totals:
    """What the root's files show."""

    national: National
    digests: Digests
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """By the names of their CSV files. Those with a `geometry` are layers too."""
    mv: gpd.GeoDataFrame
    years: list[Ints] | None
    """For each part, the year of each of its turns, and last 0 for none. None with stages, or past the size
    at which layers are copied."""

    @property
    def is_copied(self) -> bool:
        return bool(self.summary["buildings_read"] <= MOST_COPIED)


def work_out_totals(digests: Digests, national: National) -> Totals:
    districts, parts = areas.area_tables(digests, national)
    summary = _summary(digests, national, districts, parts)
    tables = {"districts": districts, "parts": parts} | _budget_tables(digests, summary)
    mv = gpd.GeoDataFrame(digests.named(digests.table("mv")), crs=national.crs)
    tables["rollout"], pace, years, site_years = _rollout(digests, national, summary)
    tables |= sites.site_tables(digests, national, mv, site_years)
    bill = digests.named(digests.table("bill_by_lot"))
    tables |= {"bill_by_lot": bill, "bill_total": sum_bill(bill, "total")}
    for name, source in (("bill_of_materials", "materials"), ("lots", "lots")):
        tables[name] = digests.named(digests.table(source))
    largest = int(parts["n_consumers"].argmax())
    tables["lookup_table"] = digests.of_part(largest, "lookup").to_pandas()
    of_finance, finance = _finance(digests, national)
    own = [part["pipeline"] for part in digests.summaries]
    counts = ("minigrids", "grid_projects", "lots", "poles", "added_capex")
    summary |= {
        "pipeline": {key: sum(each[key] for each in own) for key in counts} | _warnings(digests, "pipeline"),
        "rollout": pace,
        "finance": finance | _warnings(digests, "finance"),
    }
    return Totals(national, digests, summary, tables | of_finance, mv, years)


def _summary(
    digests: Digests, national: National, districts: pd.DataFrame, parts: pd.DataFrame
) -> dict[str, Any]:
    settings, labels = national.settings, [part.label for part in digests.parts]
    summary = sum_summaries(digests.summaries, labels, digests.shifts, national.warnings)
    summary = with_limits(with_dropped(summary, sum(national.dropped.values())), settings)
    summary |= {"name": settings.name, "crs": crs_text(national.crs), "timings_s": dict(national.timings_s)}
    summary["census"] = list(national.census) or summary["census"]
    if summary["decisions"]:
        met: dict[str, bool] = {}
        for name, is_met in (pair for facts in digests.facts for pair in facts["decisions"].items()):
            met[name] = is_met and met.get(name, True)
        summary["decisions"] = {"count": len(met), "broken": len(met) - sum(met.values())} | summary[
            "decisions"
        ]
    if summary["budget"]:
        floors = zip(
            district_floors(settings.budget, national.districts), districts.itertuples(), strict=False
        )
        summary["budget"]["floors"] = [
            {"district_id": row.district_id, "name": row.name, "consumers": row.n_consumers}
            | {"floor": float(floor), "access": row.access}
            for floor, row in floors
            if floor * row.n_consumers
        ]
    for key, value in national.extra.items():
        is_partial = isinstance(value, dict) and isinstance(summary.get(key), dict)
        summary[key] = summary[key] | value if is_partial else value
    summary["parts"] = [
        vars(part)
        | {key: row[key] for key in ("n_consumers", "capex", "annual_cost")}
        | {
            "buildings_read": own["buildings_read"],
            "id_shift": shift,
            "stamp": stamp_of(digests.root / part.path),
        }
        for part, row, own, shift in zip(
            digests.parts, parts.to_dict("records"), digests.summaries, digests.shifts, strict=True
        )
    ]
    return with_limit_warnings(summary)


def _warnings(digests: Digests, section: str) -> dict[str, list[str]]:
    by_part = [own[section]["warnings"] for own in digests.summaries]
    sizes = [sum(own["consumers"].values()) for own in digests.summaries]
    return {"warnings": merge_warnings(by_part, [part.label for part in digests.parts], sizes)}


def _budget_tables(digests: Digests, summary: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Those that only some plans have."""
    tables = {}
    if curve := (summary["budget"] or {}).get("curve"):
        tables["budget_curve"] = pd.DataFrame(curve)
    if "stages" in summary:
        tables |= {
            "stages": pd.DataFrame(summary["stages"]),
            "spending": digests.named(digests.table("spending")),
        }
    if summary["futures"]:
        own = [plan_futures_table(each["futures"] or {"plants": []}) for each in digests.summaries]
        rows = [table.assign(row=row) for row, table in enumerate(own) if len(table)]
        tables["futures"] = digests.named(pd.concat(rows, ignore_index=True)) if rows else own[0]
    return tables


def _rollout(
    digests: Digests, national: National, summary: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any], list[Ints] | None, pd.Series | None]:
    """The access curve and its summary; `Totals.years`; and each system's first year, by `system_id`."""
    total = sum(summary["consumers"].values())
    if "stages" in summary:
        curve = digests.table("rollout").drop(columns="row").groupby("year", as_index=False).sum()
        return curve.assign(access=curve["consumers_with_power"] / total), staged_summary(summary), None, None
    queues, is_copied = digests.table("queue"), summary["buildings_read"] <= MOST_COPIED
    most_kits = total if is_copied else _MOST_KIT_JOBS
    year, n_jobs, curve, pace = pace_queues(
        queues, national.settings.rollout, national.grid["year"], summary["consumers"], most_kits
    )
    # A system's turn is never a kit's, so it is the first and only job of its row of the queue.
    first_turn, first_job = (np.cumsum(n) - n for n in (queues["count"].to_numpy(), n_jobs))
    before = np.r_[0, np.cumsum(np.bincount(queues["row"], queues["count"], len(digests.parts)))].astype(
        np.int64
    )
    systems = digests.table("turns_systems")
    rows = first_turn.searchsorted(before[systems["row"]] + systems["year"])
    site_years = pd.Series(year[first_job[rows]], digests.named(systems)["system_id"])
    years = [np.append(own, 0) for own in np.split(year, before[1:-1])] if is_copied else None
    return curve, pace, years, site_years


def _finance(digests: Digests, national: National) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    figures, gap = appraise_together([facts["accounts"] for facts in digests.facts], national.settings)
    affordability = sum_affordability(digests.table("affordability").drop(columns="row"))
    figures["n_cannot_afford"] = figures["mode"].map(
        affordability.groupby("mode")["n_cannot_afford"].sum(min_count=1)
    )
    minigrids, lots = digests.named(digests.table("finance")), digests.table("lot_finance")
    lots, whole = digests.named(lots[lots["lot"] != ALL]), figures[figures["mode"] == "minigrid"]
    lots = pd.concat([lots, whole.assign(part="")[lots.columns]], ignore_index=True) if len(whole) else lots
    summary = finance_summary(figures, affordability, national.settings)
    tables = {"finance": minigrids, "lot_finance": lots, "gap": gap, "affordability": affordability}
    return tables, summary | {"subsidy": float(minigrids["subsidy"].sum())}
