"""Which district each consumer is in, and the least access that each district must have."""

from difflib import get_close_matches

import geopandas as gpd
import numpy as np
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.budget import Budget
from regionplan.errors import InputError


def district_rows(districts: gpd.GeoDataFrame, points: np.ndarray) -> Ints:
    """Each point's row of `districts`, or -1. Where they overlap or touch, the smallest takes it."""
    found = np.full(len(points), -1)
    if len(districts):
        areas = districts.geometry.to_numpy()
        district, point = shapely.STRtree(points).query(areas, "intersects")
        smallest_first = np.lexsort((district, shapely.area(areas)[district]))
        inside, first = np.unique(point[smallest_first], return_index=True)
        found[inside] = district[smallest_first][first]
    return found


def district_floors(budget: Budget, districts: gpd.GeoDataFrame) -> Floats:
    """For each district. Names match whatever their case, and one that matches none is refused."""
    floors = np.full(len(districts), budget.district_floor)
    names = [str(name) for name in districts["name"]] if len(districts) else []
    keys = np.array([name_key(name) for name in names], object)
    for name, floor in budget.district_floors.items():
        if not (is_named := keys == name_key(name)).any():
            near = ", ".join(map(repr, get_close_matches(name, names, cutoff=0.0)))
            remedy = f"The nearest names are {near}" if near else "Give inputs.districts, or take it out"
            raise InputError(
                f"budget.district_floors: no district of this region is named {name!r}. {remedy}."
            )
        floors[is_named] = floor
    return floors


def name_key(name: str) -> str:
    return name.strip().casefold()


def named_districts(budget: Budget, districts: gpd.GeoDataFrame) -> Bools:
    """Those that `district_floors` names, even with a floor of 0."""
    keys = set(map(name_key, budget.district_floors))
    return np.array([name_key(str(name)) in keys for name in districts.get("name", ())], bool)


def floor_of(budget: Budget, name: str) -> float:
    named = {name_key(key): floor for key, floor in budget.district_floors.items()}
    return named.get(name_key(name), budget.district_floor)
