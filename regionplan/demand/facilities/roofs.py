"""Which buildings are a facility's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.evidence.facilities import Facilities
from regionplan.demand.classes import UNKNOWN
from regionplan.demand.connections import Classed, Connections
from regionplan.inputs.buildings.footprints import Footprints

_FITTING_M2 = 40.0  # a smaller roof is a hut, and no school or clinic unless nothing better is near
_BLOCK_M2 = 80.0
_MOST_BLOCKS = 12  # in a town every roof is large
_PUMP_HOUSE_M = 5.0
_LONGEST_ROOF_M = 60.0  # from its centre
_ON_IT_M = 2.0


def reach_of(shapes: np.ndarray, settings: Facilities) -> Floats:
    """How far from its place the centre of a building may be that each facility takes."""
    low, high = np.split(np.nan_to_num(shapely.bounds(shapes)).reshape(-1, 4), 2, axis=1)
    return np.hypot(*(high - low).T) + settings.match_m + _LONGEST_ROOF_M + settings.campus_m


@dataclass(frozen=True, eq=False)
class Roofs:
    """The buildings that are customers. A facility takes whole connections, so that no other changes."""

    buildings: Footprints
    classed: Classed
    connections: Connections

    def _near(self, shapes: np.ndarray, reach_m: float) -> tuple[Ints, Ints]:
        """Pairs of a shape and a building whose centre is in reach of the circle round it."""
        from scipy.spatial import KDTree

        is_roof = ~self.buildings.is_listed & ~self.buildings.placed
        free = np.flatnonzero((self.connections.building_consumer >= 0) & is_roof)
        low, high = np.split(shapely.bounds(shapes).reshape(-1, 4), 2, axis=1)
        found = KDTree(self.buildings.xy[free], balanced_tree=False).query_ball_point(
            (low + high) / 2, np.hypot(*(high - low).T) / 2 + reach_m
        )
        roofs = np.concatenate([[], *found]).astype(np.int64)
        return np.repeat(np.arange(len(shapes)), [len(one) for one in found]), free[roofs]

    def candidates(self, listed: pd.DataFrame, match_m: float) -> pd.DataFrame:
        """`row`, `building`, `rank` and `apart_m` of each building that a row could take, the best first."""
        shapes, all_xy = listed["shape"].to_numpy(), self.buildings.xy
        row, building = self._near(shapes, match_m + _LONGEST_ROOF_M)
        outlines, centres = shapely.from_wkb(self.buildings.wkb[building]), shapely.points(all_xy[building])
        has_grounds = shapely.get_dimensions(shapes)[row] == 2
        roofs = np.where(has_grounds | shapely.is_missing(outlines), centres, outlines)
        apart_m, use = shapely.distance(shapes[row], roofs), self.classed.by_use[building]
        kind, area_m2 = listed["kind"].to_numpy()[row], self.buildings.area_m2[building]
        is_small = (area_m2 < _FITTING_M2) & np.isin(kind, ("school", "clinic"))
        is_own, is_on = use == listed["class_index"].to_numpy()[row], apart_m <= _ON_IT_M
        is_open = (use == UNKNOWN) & (apart_m <= np.where(kind == "pump", _PUMP_HOUSE_M, match_m))
        is_home = self.classed.is_home[building] | (use == UNKNOWN)
        rank = np.select(
            [
                is_own,
                (is_open | (is_on & is_home)) & ~is_small,
                is_open & (2 * apart_m <= match_m) | (is_on & is_home),
            ],
            [0, 1, 2],
            -1,
        )
        fits = (rank >= 0) & (apart_m <= np.where(has_grounds, 0, match_m))
        pairs = pd.DataFrame({"row": row, "building": building, "rank": rank, "apart_m": apart_m.round(2)})
        pairs = pairs.assign(
            size=-np.nan_to_num(area_m2).round(2), x=all_xy[building, 0], y=all_xy[building, 1]
        )
        return pairs[fits].sort_values(["rank", "apart_m", "size", "x", "y", "row"])

    def owners(self, listed: pd.DataFrame, candidates: pd.DataFrame, campus_m: float) -> Ints:
        """For each connection, the row that takes it, or -1. `candidates` are of the rows that count."""
        consumer = self.connections.building_consumer
        owner, seat = np.full(len(self.connections.main), -1), np.full(len(listed), -1)
        for row, building in zip(candidates["row"], candidates["building"], strict=True):
            if seat[row] < 0 and owner[consumer[building]] < 0:
                seat[row], owner[consumer[building]] = building, row
        for row, building in zip(*self._campuses(listed, seat, campus_m), strict=True):
            if owner[consumer[building]] < 0:
                owner[consumer[building]] = row
        return owner

    def _campuses(self, listed: pd.DataFrame, seat: Ints, campus_m: float) -> tuple[Ints, Ints]:
        """All that stands in a polygon; and round a point, the nearest blocks and buildings of its use."""
        shapes: np.ndarray = listed["shape"].to_numpy(copy=True)
        area_m2: Floats = shapely.area(shapes)
        is_roof = (seat >= 0) & (area_m2 < 2 * self.buildings.area_m2[seat])
        has_grounds: Bools = (area_m2 > 0) & ~is_roof
        seated = ~has_grounds & (seat >= 0)
        shapes[seated] = shapely.points(self.buildings.xy[seat[seated]])
        rows = np.flatnonzero((has_grounds | seated) & listed["counts"].to_numpy())
        index, building = self._near(shapes[rows], campus_m)
        row = rows[index]
        apart_m = shapely.distance(shapes[row], shapely.points(self.buildings.xy[building]))
        use, kind = self.classed.by_use[building], listed["kind"].to_numpy()[row]
        is_own = (use == listed["class_index"].to_numpy()[row]) & np.isin(kind, ("school", "clinic"))
        is_block = (use == UNKNOWN) & (self.buildings.area_m2[building] >= _BLOCK_M2)
        is_block &= listed["has_campus"].to_numpy()[row]
        joins = np.where(has_grounds[row], apart_m == 0, (is_own | is_block) & (apart_m <= campus_m))
        order = np.flatnonzero(joins)[np.argsort(apart_m[joins], kind="stable")]
        nearer = pd.Series(row[order]).groupby(row[order]).cumcount().to_numpy()
        order = order[has_grounds[row[order]] | is_own[order] | (nearer < _MOST_BLOCKS)]
        return row[order], building[order]
