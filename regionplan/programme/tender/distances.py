"""How far each site is from a road and from the grid, in a straight line."""

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.model.design import Objects
from regionplan.model.plan import Plan


def site_distances(plan: Plan, points: pd.Series) -> dict[str, Floats]:
    """For the result of `site_points`. NaN where the plan holds nothing to measure to."""
    places, grid, lines = points.to_numpy(), plan.existing_grid, plan.lines
    shapes = grid.geometry.to_numpy()
    is_committed = (grid["status"] == "committed").to_numpy(bool, na_value=False)
    on_grid = plan.systems["system_id"][plan.systems["mode"] == "grid"]
    new = lines[(lines["level"] == "mv") & lines["system_id"].isin(on_grid)]
    owner = points.index.get_indexer(pd.Index(new["system_id"]))
    existing = nearest_km(places, shapes[~is_committed])
    planned = np.fmin(
        nearest_km(places, shapes[is_committed]),
        _nearest_of_others_km(places, new.geometry.to_numpy(), owner),
    )
    return {
        "road_km": nearest_km(places, plan.roads.geometry.to_numpy()),
        "existing_grid_km": existing,
        "planned_grid_km": planned,
        "grid_km": np.fmin(existing, planned),
    }


def nearest_km(places: Objects, shapes: Objects) -> Floats:
    away_m = np.full(len(places), np.nan)
    if len(places) and len(shapes):
        (rows, _), found = shapely.STRtree(shapes).query_nearest(
            places, return_distance=True, all_matches=False
        )
        away_m[rows] = found
    return away_m / 1000


def _nearest_of_others_km(places: Objects, shapes: Objects, owner: Ints) -> Floats:
    """Leaving out each place's own shapes. Two different owners differ in some bit of their numbers, so it is
    enough to search, for each bit, among the shapes that have the other value of it."""
    away_km, own = np.full(len(places), np.nan), np.arange(len(places))
    for bit in range(len(places).bit_length()):
        for value in (0, 1):
            rows = (own >> bit & 1) == value
            found = nearest_km(places[rows], shapes[(owner >> bit & 1) != value])
            away_km[rows] = np.fmin(away_km[rows], found)
    return away_km
