"""One plan from those of its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from regionplan.config.settings import Settings
from regionplan.evaluate.decisions import decision_summary
from regionplan.model.merit.spending import budget_summary
from regionplan.model.plan import Plan
from regionplan.model.programme import Programme
from regionplan.model.saved.checksums import checksums_of
from regionplan.model.schema import TABLES
from regionplan.model.tables import table, with_types
from regionplan.outputs.joining import surroundings
from regionplan.outputs.joining.ids import id_ranges, shifted, shifts_of
from regionplan.outputs.joining.summary import sum_summaries, with_dropped, with_limit_warnings, with_limits
from regionplan.outputs.joining.surroundings import Tables, stacked

_OWN = ("consumers", "nodes", "lines", "systems", "zones", "violations", "mv_poles", "plots", "buildings")
# The kits are in no system, and have one row for each of these.
_KITS_BY = {
    "materials": ["item", "unit"],
    "costs": ["mode", "component"],
    "spending": ["year", "mode", "component"],
}
_OTHER_WEATHER = (
    "The parts were planned with different years of weather, and this plan holds only that of {}. "
    "Repricing it, or running a plant's year, gives other figures for the rest."
)


@dataclass(frozen=True, eq=False)
class Whole:
    """What belongs to no one part."""

    settings: Settings
    districts: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    warnings: Sequence[str] = ()
    dropped: Mapping[str, int] = field(default_factory=dict)
    """Buildings that are in no part, by the reason."""


def join_plans(plans: Sequence[Plan], names: Sequence[str], whole: Whole) -> Plan:
    """The plans share a CRS and their prices. Their identifiers are shifted by `shifts_of`."""
    shifts = shifts_of(map(id_ranges, plans))
    parts: list[Tables] = [
        {name: shifted(getattr(plan, name), shift) for name in (*TABLES, "priced_for")}
        | {"hourly": plan.hourly}
        for plan, shift in zip(plans, shifts, strict=True)
    ]
    tables = surroundings.join_feeders(parts) | surroundings.join_existing(parts)
    tables["existing_grid"] = surroundings.join_grid(parts, whole.grid)
    tables["hydro_sites"] = surroundings.join_hydro_sites(parts)
    tables["decisions"] = surroundings.join_decisions(parts)
    for name in (*_OWN, "priced_for", "materials", "costs", "roofs", "roads"):
        rows = _joined(name, [part.pop(name) for part in parts])
        tables[name] = surroundings.distinct(rows) if name in ("roofs", "roads") else rows
    tables["buildings"] = stacked([tables["buildings"], _unplaced(whole.dropped)])

    largest = int(np.argmax([len(plan.consumers) for plan in plans]))
    hourly, is_alike = _hourly([part["hourly"] for part in parts], largest)
    warnings = [*whole.warnings, *[_OTHER_WEATHER.format(names[largest])] * (not is_alike)]
    summary = sum_summaries([plan.summary for plan in plans], names, shifts, warnings)
    summary = with_dropped(summary, sum(whole.dropped.values())) | {"name": whole.settings.name}
    summary = with_limits(summary, whole.settings)
    if summary["decisions"]:
        summary["decisions"] = (decision_summary(tables["decisions"]) or {}) | summary["decisions"]
    programme = None
    if first := plans[0].programme:
        staged = {
            name: _joined(
                name, [shifted(vars(p.programme)[name], s) for p, s in zip(plans, shifts, strict=True)]
            )
            for name in vars(first)
        }
        programme = Programme(**staged)
    plan = Plan(
        **tables,
        districts=whole.districts,
        lookup=plans[largest].lookup,
        hourly=hourly,
        settings=whole.settings,
        summary=summary,
        programme=programme,
    )
    if summary["budget"] and (own := budget_summary(plan, {})):
        summary["budget"]["floors"] = own["floors"]
    return replace(plan, summary=with_limit_warnings(summary), checksums=checksums_of(vars(plan)))


def _joined(name: str, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = stacked(tables)
    if name not in _KITS_BY:
        return rows
    is_kit = rows["system_id"].isna()
    kits = rows[is_kit].drop(columns="system_id").groupby(_KITS_BY[name], sort=False, as_index=False).sum()
    return with_types(stacked([rows[~is_kit], kits.reindex(columns=rows.columns)]), rows.dtypes.to_dict())


def _unplaced(dropped: Mapping[str, int]) -> pd.DataFrame:
    """Rows of `buildings` for those of which only the number was kept, under ids made up for them."""
    why = np.repeat(np.array(list(dropped), object), np.array(list(dropped.values()), np.int64))
    columns = {
        "source_id": np.char.add("dropped ", np.arange(1, len(why) + 1).astype(str)),
        "node_id": np.full(len(why), np.nan),
        "dropped": why,
    }
    return table("buildings", columns)


def _hourly(years: Sequence[pd.DataFrame], largest: int) -> tuple[pd.DataFrame, bool]:
    """Every part's columns, and whether the parts agree on those that they share."""
    columns, is_alike = dict(years[largest].items()), True
    for year in years:
        for name, values in year.items():
            is_alike &= np.allclose(columns.setdefault(name, values), values, equal_nan=True)
    return pd.DataFrame(columns), is_alike
