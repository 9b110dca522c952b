"""The user's villages, which give consumers, and so sites, their names."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, tallied
from regionplan.inputs.surroundings.nearby import Surroundings
from regionplan.inputs.vector.attributes import as_text
from regionplan.inputs.vector.request import VILLAGES, Request
from regionplan.model.schema import VILLAGE

_NAMES = (
    *("village", "village_name", "vil_name", "vname", "addr_vname", "name", "names", "name_en"),
    *("settlement", "settlement_name", "set_name", "community", "locality", "place_name", "featureNam"),
    *("shapeName", "nom", "localite", "localité", "nom_village", "nombre", "nome"),
    *("NAME_5", "NAME_4", "ADM4_EN", "ADM4_FR", "NAME_3", "ADM3_EN", "ADM3_FR"),
)


def read_villages(around: Surroundings, findings: Findings) -> gpd.GeoDataFrame:
    """Points and polygons, each with a `name`."""
    inputs, path, column = around.inputs, around.inputs.villages, around.inputs.villages_name_column
    none = gpd.GeoDataFrame({"name": pd.Series(dtype=object)}, geometry=[], crs=around.crs)
    if path is None:
        return none
    named = {column: "inputs.villages_name_column"} if column else {}
    request = Request(path, VILLAGES, inputs, columns=() if column else _NAMES, named=named)
    found = around.read(request, max(inputs.margin_km, inputs.villages_reach_m / 1000), findings)
    if not len(found.shapes):
        return none
    cells = {
        name: as_text(found.columns[name])
        for name in ([column] if column else _NAMES)
        if name in found.columns
    }
    # A file of villages may also name the district that they lie in.
    column = max(cells, key=lambda name: cells[name][cells[name] != ""].nunique(), default=None)
    if column is None or not (is_named := (cells[column] != "").to_numpy()).any():
        raise InputError(
            f"{path}: no column is plainly the villages' name, or it is empty. Set "
            "inputs.villages_name_column to the column that has it."
        )
    findings.notes.append(f"{path.name}: sites are named after its column {column!r}.")
    if nameless := found.columns["feature"][~is_named].nunique():
        findings.warnings.append(
            f"{path.name}: {counted(nameless, 'feature')} with no name cannot name a site."
        )
    names = cells[column].to_numpy(object)[is_named]
    return gpd.GeoDataFrame({"name": names}, geometry=found.shapes[is_named], crs=around.crs)


@tallied
def describe_villages(findings: Findings, reach_m: float, *, named: int, count: int) -> None:
    findings.notes.append(f"{named:,} of {counted(count, 'consumer')} are in or near a village.")
    if not named:
        findings.warnings.append(
            f"No village of inputs.villages is within inputs.villages_reach_m = {reach_m:g} of a consumer, "
            "so no site is named after one."
        )


def with_villages(
    kept: pd.DataFrame, xy: Floats, villages: gpd.GeoDataFrame, reach_m: float, findings: Findings
) -> pd.DataFrame:
    """The consumers' own columns with `village`: the smallest that holds each, or else the nearest in reach.

    A village that the buildings' own file gives comes first.
    """
    if villages.empty:
        return kept
    shapes, points, row = villages.geometry.to_numpy(), shapely.points(xy), np.full(len(xy), -1)
    area, inside = shapely.STRtree(points).query(shapes, "intersects")
    smallest_first = np.lexsort((area, shapely.area(shapes)[area]))
    inside, first = np.unique(inside[smallest_first], return_index=True)
    row[inside] = area[smallest_first][first]
    outside = np.flatnonzero(row < 0)
    near, nearest = shapely.STRtree(shapes).query_nearest(points[outside], reach_m, all_matches=False)
    row[outside[near]] = nearest
    describe_villages(findings, reach_m, named=int((row >= 0).sum()), count=len(xy))
    names = pd.Series(np.array([*villages["name"], None], object)[row], kept.index, "string")
    column = next((name for name in kept if str(name).lower() == VILLAGE), VILLAGE)
    if column in kept:
        names = kept[column].astype("string").replace("", pd.NA).fillna(names)
    return kept.assign(**{column: names})
