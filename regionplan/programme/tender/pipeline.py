"""The pipeline: a plan's mini-grids and grid projects, described, ranked and summed by lot."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.config.tender.pipeline import MORE_IS_BETTER, Pipeline
from regionplan.inputs.findings import counted
from regionplan.inputs.settings.file import override
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import refuse_if_edited
from regionplan.model.tables import with_types
from regionplan.programme.districts import locate_consumers, main_districts
from regionplan.programme.finance import minigrid_finance
from regionplan.programme.rollout import schedule_rollout
from regionplan.programme.tender.columns import BY_CLASS, GRID_PROJECTS, LOTS, PIPELINE
from regionplan.programme.tender.distances import site_distances
from regionplan.programme.tender.lots import KITS, assign_lots, site_points
from regionplan.programme.tender.names import listed, name_systems, villages_served
from regionplan.programme.tender.robustness import site_robustness

_RANKED_BY = {"minigrids": "rank_by", "grid_projects": "rank_grid_by"}
_NEEDS = {
    "robustness": "only `regionplan scenarios` works it out",
    "road_km": "the plan has no roads",
    "grid_km": "the plan has no grid",
    "project_irr": "no mini-grid has one",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sites:
    """A plan's pipeline. Get one from `site_pipeline`."""

    minigrids: gpd.GeoDataFrame
    grid_projects: gpd.GeoDataFrame
    """Both have the best first."""
    lots: pd.DataFrame
    settings: Pipeline
    n_temporary: int = 0
    """Mini-grids of a plan in stages that a later stage joins to another system."""

    @property
    def warnings(self) -> list[str]:
        left_out = (
            "The pipeline and the bills are of the last stage's design. They leave out "
            f"{counted(self.n_temporary, 'mini-grid')} that a later stage joins to another system: see the "
            "layer stage_minigrids, and spending.csv."
        )
        return [*self._idle_measures(), *[left_out] * bool(self.n_temporary)]

    def with_robustness(self, consumers: pd.DataFrame) -> "Sites":
        """Ranked again, given the consumers' `system_id` and `kept_share`."""
        shares, tables = site_robustness(consumers), {}
        for name, key in _RANKED_BY.items():
            table = getattr(self, name)
            tables[name] = ranked(
                table.assign(robustness=table["system_id"].map(shares)), self.settings.weights(key)
            )
        return replace(self, **tables)

    def _idle_measures(self) -> Iterator[str]:
        for name, key in _RANKED_BY.items():
            table = getattr(self, name)
            for measure in self.settings.weights(key):
                if len(table) and table[measure].isna().all():
                    why = _NEEDS.get(measure, "it is not known")
                    yield f"In pipeline.{key}, {measure} has no effect on the ranking: {why}."

    def __repr__(self) -> str:
        shown = ["rank", "name", "lot", "n_consumers", "capex", "capex_per_connection"]
        parts = {"Mini-grids": self.minigrids, "Grid projects": self.grid_projects}
        tables = (
            f"{title}\n{table[shown].to_string(index=False, max_rows=20, float_format='{:,.0f}'.format)}"
            for title, table in parts.items()
            if len(table)
        )
        return "\n".join([*tables, *self.warnings]) or "The plan has no mini-grids and no grid projects."


def site_pipeline(plan: Plan, **changes: Any) -> Sites:
    """Rank a plan's mini-grids, and its grid projects, and group neighbours into lots.

    With several measures, sites are ranked by the weighted mean of their places on each.
    Ties go to the lower cost per kWh.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`.
        **changes: In place of the plan's `[pipeline]` settings, such as `rank_by` and `lot_size`.

    Returns:
        `minigrids` and `grid_projects`, as points with the best first; `lots`; and `warnings`. Money is in
        the plan's currency.

    Example:
        >>> sites = regionplan.site_pipeline(plan, rank_by="capex_per_connection")
        >>> sites.minigrids[["rank", "name", "lot", "n_consumers"]].values.tolist()
        [[1, 'Mini-grid 1', 'M1', 60]]
    """
    refuse_if_edited(plan)
    settings = plan.settings.model_copy(update={"pipeline": override(plan.settings.pipeline, changes)})
    plan = replace(plan, checksums=None, settings=settings)
    district_id, ids = locate_consumers(plan), plan.systems["system_id"]
    systems = plan.systems.assign(
        year=schedule_rollout(plan).systems["year"],
        district=main_districts(plan, district_id),
        name=ids.map(name_systems(plan, district_id)),
        lot=ids.map(assign_lots(plan)),
    )
    return make_sites(plan, systems, minigrid_finance(plan))


def make_sites(plan: Plan, systems: pd.DataFrame, finance: pd.DataFrame) -> Sites:
    """`systems` has the columns that saving adds, and `finance` is `minigrid_finance`."""
    settings, points = plan.settings.pipeline, site_points(plan)
    table = pd.DataFrame(systems).drop(columns="geometry").set_index("system_id").loc[points.index]
    places = gpd.GeoSeries(points.to_numpy(), points.index, plan.consumers.crs)
    lon, lat = shapely.get_coordinates(places.to_crs(4326).to_numpy()).T.round(6)
    by_class, nodes = _count_classes(plan, table.index), plan.nodes[plan.nodes["transformer_kva"] > 0]
    transformers = nodes[nodes["status"] == "new"].groupby("system_id")["transformer_kva"]
    money = finance.set_index("system_id").reindex(table.index)
    table = table.assign(
        lon=lon,
        lat=lat,
        villages=villages_served(plan).map(listed).reindex(table.index, fill_value=""),
        **_anchors(plan, table.index),
        **site_distances(plan, points),
        n_transformers=transformers.size().reindex(table.index, fill_value=0),
        transformer_kva=transformers.sum().reindex(table.index, fill_value=0.0),
        capex_per_connection=table["capex"] / table["n_connections"],
        cost_per_kwh=table["annual_cost"] / table["demand_kwh"],
        robustness=site_robustness(plan.consumers),
        rank=0,
        **{name: money.get(name, np.nan) for name in ("subsidy", "subsidy_per_connection")},
        **{name: money.get(name, np.nan) for name in ("covering_tariff_per_kwh", "project_irr")},
    )
    staged = plan.programme.minigrids.set_index("system_id") if plan.programme else None
    table["risk_year"] = np.nan if staged is None else staged["risk_year"]
    table = table.drop(columns=by_class.columns, errors="ignore").join(by_class).reset_index()

    def of_mode(mode: str, columns: Mapping[str, tuple[str, str]], key: str) -> gpd.GeoDataFrame:
        rows = (table["mode"] == mode).to_numpy()
        names = [name for column in columns for name in (by_class if column == BY_CLASS else [column])]
        types = {name: dtype for name, (dtype, _) in columns.items() if name != BY_CLASS}
        layer = gpd.GeoDataFrame(with_types(table.loc[rows, names], types), geometry=places.array[rows])
        return ranked(layer, settings.weights(key))

    minigrids = of_mode("minigrid", PIPELINE, "rank_by")
    projects = of_mode("grid", GRID_PROJECTS, "rank_grid_by")
    lots = _lots(plan, {"minigrid": minigrids, "grid": projects})
    return Sites(
        minigrids,
        projects,
        lots,
        settings,
        0 if staged is None else len(staged.index.difference(table["system_id"])),
    )


def ranked(table: gpd.GeoDataFrame, weights: Mapping[str, float]) -> gpd.GeoDataFrame:
    """The best first, with its `rank`. A site that lacks a measure is last by it."""
    score = np.zeros(len(table))
    for name, weight in weights.items():
        place = table[name].astype(float).rank(ascending=name not in MORE_IS_BETTER, na_option="bottom")
        score += weight / sum(weights.values()) * place.to_numpy()
    order = np.lexsort((table["system_id"], table["cost_per_kwh"], score.round(9)))
    return table.iloc[order].reset_index(drop=True).assign(rank=np.arange(1, len(table) + 1))


def class_columns(plan: Plan) -> dict[str, str]:
    """Each class's column. A GeoPackage cannot hold two whose names differ only in case."""
    taken, columns = {*PIPELINE, *GRID_PROJECTS}, {}
    for name in dict.fromkeys([*plan.settings.demand.classes, *plan.consumers["demand_class"].unique()]):
        column = f"n_{name}"
        while column.lower() in taken:
            column += "_class"
        taken.add(column.lower())
        columns[name] = column
    return columns


def anchor_loads(plan: Plan) -> gpd.GeoDataFrame:
    """The consumers on networks that are anchors, the largest first, each with a `label`."""
    consumers, classes = plan.consumers, plan.settings.demand.classes
    is_home = consumers["demand_class"].isin([name for name, kind in classes.items() if kind.is_residential])
    names = (
        consumers.get("facility_name", pd.Series(pd.NA, consumers.index)).astype("string").replace("", pd.NA)
    )
    is_large = consumers["demand_kwh"] >= plan.settings.pipeline.anchor_kwh * consumers["n_connections"]
    rows = consumers["system_id"].notna() & ((is_large & ~is_home) | names.notna())
    anchors = consumers.loc[rows, ["node_id", "system_id", "demand_class", "demand_kwh", "geometry"]]
    anchors = anchors.assign(label=names[rows].fillna(anchors["demand_class"]).astype(object))
    return anchors.sort_values(["demand_kwh", "node_id"], ascending=[False, True])


def _anchors(plan: Plan, ids: pd.Index) -> dict[str, pd.Series]:
    anchors, texts = anchor_loads(plan), dict[int, list[str]]()
    for (system_id, label), count in anchors.groupby(["system_id", "label"], sort=False).size().items():
        texts.setdefault(system_id, []).append(label if count == 1 else f"{count} x {label}")
    kwh = anchors.groupby("system_id")["demand_kwh"]
    return {
        "n_anchors": kwh.size().reindex(ids, fill_value=0),
        "anchor_kwh": kwh.sum().reindex(ids, fill_value=0.0),
        "anchors": pd.Series([listed(texts.get(system_id, [])) for system_id in ids], ids, object),
    }


def _count_classes(plan: Plan, ids: pd.Index) -> pd.DataFrame:
    columns, consumers = (
        class_columns(plan),
        plan.consumers[["system_id", "demand_class"]].dropna(subset="system_id"),
    )
    counts = np.zeros((len(ids), len(columns)), np.int64)
    row = ids.get_indexer(pd.Index(consumers["system_id"].to_numpy(np.int64)))
    np.add.at(counts, (row, pd.Index(list(columns)).get_indexer(consumers["demand_class"])), 1)
    return pd.DataFrame(counts, ids, list(columns.values()))


def _lots(plan: Plan, by_mode: Mapping[str, gpd.GeoDataFrame]) -> pd.DataFrame:
    rows = []
    for mode, table in by_mode.items():
        for lot, sites in sorted(table.groupby("lot"), key=lambda pair: (len(pair[0]), pair[0])):
            xy = shapely.get_coordinates(shapely.multipoints(sites.geometry.to_numpy()).convex_hull)
            rows.append(
                {
                    "lot": lot,
                    "mode": mode,
                    "n_sites": len(sites),
                    **{name: sites[name].sum() for name in ("n_consumers", "n_connections", "capex")},
                    "subsidy": sites["subsidy"].sum() if "subsidy" in sites else np.nan,
                    "span_km": np.linalg.norm(xy[:, None] - xy, axis=2).max() / 1000,
                    "sites": "; ".join(sites["name"]),
                }
            )
    if len(kits := plan.consumers.loc[plan.consumers["mode"] == "standalone", ["n_connections", "capex"]]):
        totals = {"n_consumers": len(kits), **kits.sum()}
        rows.append({"lot": KITS, "mode": "standalone", "n_sites": 0, "sites": ""} | totals)
    return with_types(
        pd.DataFrame(rows, columns=list(LOTS)), {name: dtype for name, (dtype, _) in LOTS.items()}
    )
