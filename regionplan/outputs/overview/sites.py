"""The parts' mini-grids and grid projects, ranked all together."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.outputs.folder.schema import SHEETS, sheet_name
from regionplan.outputs.overview.digest import Digests
from regionplan.outputs.overview.parts import National
from regionplan.programme.tender.columns import GRID_PROJECTS, PIPELINE
from regionplan.programme.tender.distances import nearest_km
from regionplan.programme.tender.pipeline import ranked


def site_tables(
    digests: Digests, national: National, mv: gpd.GeoDataFrame, years: pd.Series | None
) -> dict[str, gpd.GeoDataFrame]:
    """`years` are those of the whole plan's roll-out, by `system_id`. Stages have their own already."""
    tables = {}
    for name, key in (("pipeline", "rank_by"), ("grid_projects", "rank_grid_by")):
        table = digests.named(digests.table(name))
        # A part has no column for a class that only others have.
        by_class = [c for c in table if c.startswith("n_") and c not in PIPELINE | GRID_PROJECTS]
        table[by_class] = table[by_class].fillna(0).astype(np.int64)
        if years is not None:
            table["year"] = table["system_id"].map(years).astype("Int64")
        if name == "pipeline":
            sheets = [
                f"{p}/{SHEETS}/{sheet_name(k)}"
                for p, k in zip(table["part"], table["part_system_id"], strict=True)
            ]
            table["sheet"] = pd.Series(sheets, dtype="str").where(table.pop("has_sheet").astype(bool), "")
            table = table.assign(**_distances(table, national.grid, mv))
        layer = gpd.GeoDataFrame(table, crs=national.crs)
        tables[name] = ranked(layer, national.settings.pipeline.weights(key))
    return tables


def _distances(sites: pd.DataFrame, grid: gpd.GeoDataFrame, mv: gpd.GeoDataFrame) -> dict[str, np.ndarray]:
    """The nearest line may be another part's."""
    places, shapes = sites["geometry"].to_numpy(object), grid.geometry.to_numpy()
    is_committed = (grid["status"] == "committed").to_numpy(bool, na_value=False)
    existing = np.fmin(sites["existing_grid_km"].to_numpy(), nearest_km(places, shapes[~is_committed]))
    planned = np.fmin(sites["planned_grid_km"].to_numpy(), nearest_km(places, shapes[is_committed]))
    new = mv[mv["mode"] == "grid"]
    lines, owner = shapely.get_parts(new.geometry.to_numpy(), return_index=True)
    if len(places) and len(lines):
        (site, line), away_m = shapely.STRtree(lines).query_nearest(
            places, return_distance=True, all_matches=False
        )
        # To its own part's lines it was measured before they were simplified.
        is_other = new["part"].to_numpy(object)[owner[line]] != sites["part"].to_numpy(object)[site]
        planned[site[is_other]] = np.fmin(planned[site[is_other]], away_m[is_other] / 1000)
    return {"existing_grid_km": existing, "planned_grid_km": planned, "grid_km": np.fmin(existing, planned)}
