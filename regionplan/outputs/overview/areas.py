"""Totals by district, where consumers stand, and by part, where their systems were planned."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.outputs.folder.schema import ADDED_TABLES
from regionplan.outputs.overview.digest import Digests
from regionplan.outputs.overview.parts import National, Part
from regionplan.outputs.overview.schema import TOTALS
from regionplan.outputs.overview.squares import COUNTS
from regionplan.programme.districts import OUTSIDE


def area_tables(digests: Digests, national: National) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """`districts`, which is empty if none were given, and `parts`."""
    rows, parts = digests.table("districts"), digests.parts
    own_id = np.array([part.district_id for part in parts], np.int64)
    by_part = _totals(rows.drop(columns="district_id").groupby("row").sum())
    named = pd.DataFrame(
        {"part": digests.paths, "name": [part.name for part in parts], "district_id": own_id}
    )
    outlines = shapely.from_wkb([facts["outline"] for facts in digests.facts])
    by_part = gpd.GeoDataFrame(named.join(by_part), geometry=outlines, crs=national.crs)

    given = national.districts
    ids = pd.Index(
        [*given["district_id"], *[0] * bool(len(given) and (rows["district_id"] == 0).any())], dtype="int64"
    )
    rows["n_consumers"] = rows[COUNTS].sum(axis=1)
    rows["n_elsewhere"] = rows["n_consumers"].where(own_id[rows["row"]] != rows["district_id"], 0)
    sums = rows.drop(columns="row").groupby("district_id").sum().reindex(ids, fill_value=0)
    holder = rows.sort_values("n_consumers", kind="stable").groupby("district_id")["row"].last()
    folders = {key: parts[row].path for key, row in holder.items()} | district_folders(parts)
    away = rows[rows["n_elsewhere"] > 0].sort_values("n_elsewhere", ascending=False, kind="stable")
    table = _totals(sums).reset_index(drop=True)
    table = table.assign(
        district_id=ids,
        name=[*given["name"], OUTSIDE][: len(ids)],
        source_id=[*given["source_id"], ""][: len(ids)],
    )[list(ADDED_TABLES["districts"])].assign(
        folder=[folders.get(key, "") for key in ids],
        n_elsewhere=sums["n_elsewhere"].to_numpy(np.int64),
        other_folders=["; ".join(digests.paths[away["row"][away["district_id"] == key]]) for key in ids],
    )
    return gpd.GeoDataFrame(table, geometry=[*given.geometry, None][: len(ids)], crs=national.crs), by_part


def district_folders(parts: Sequence[Part]) -> dict[int, str]:
    """By `district_id`: its one part, or the folder that holds its several."""
    paths: dict[int, list[str]] = {}
    for part in parts:
        paths.setdefault(part.district_id, []).append(part.path)
    return {key: own[0] if len(own) == 1 else str(PurePosixPath(own[0]).parent) for key, own in paths.items()}


def _totals(sums: pd.DataFrame) -> pd.DataFrame:
    counts = sums[COUNTS].astype(np.int64)
    total = counts.sum(axis=1)
    has_planned = total > counts["n_existing"] + counts["n_unfunded"]
    main = np.array([name.removeprefix("n_") for name in COUNTS], object)[counts.to_numpy().argmax(axis=1)]
    return sums.assign(
        **counts,
        main_mode=np.where(total > 0, main, ""),
        n_consumers=total,
        capex_per_connection=sums["capex"] / sums["n_connections"].where(has_planned),
        cost_per_kwh=sums["annual_cost"] / sums["demand_kwh"].where(has_planned),
        access=(total - counts["n_unfunded"]) / total.where(total > 0),
    )[list(TOTALS)]
