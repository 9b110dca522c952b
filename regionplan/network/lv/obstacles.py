"""What an LV network must mind: roofs, roads and excluded areas, and where its source may stand."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.settings import Settings
from regionplan.network.lv.boxes import (
    COLUMNS,
    BoxIndex,
    along_lines,
    mark_ways_out,
    measure_gaps,
    round_footprints,
)

# Excluded areas are kept this far round a part's consumers: further than LV reaches a plant.
_KEEP_M = 5000.0
# A line goes at most this far outside the box round its consumers to get round an excluded area.
_DETOUR_M = 400.0
_MOST_CORNERS = 400
# Roofs and roads are kept this far round a part's consumers: past a detour, and past a local plant site.
_NEAR_M = 600.0
# Turning poles stand this far off an excluded area, on an outline simplified by half as much.
_STAND_OFF_M = 3.0
_NEAREST_ROADS = 12
_ROOF_CELL_M, _ROAD_CELL_M = 25.0, 100.0

ROAD_HALF_WIDTH_M = 4.0
"""Nothing stands nearer than this to a road's centre line."""
OFF_ROAD, HEMMED_IN, NEAR_ROOF, BARRED = 1, 2, 4, 8
"""What can be wrong with the site of a transformer or plant, the least grave first."""


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Roofs, roads and excluded areas, as arrays that the kernels can read. The default holds none."""

    boxes: Floats = field(default_factory=lambda: np.empty((0, COLUMNS)))
    """A rectangle round each footprint, as in `boxes.py`. Sorted by x."""
    excluded: Any = None
    """The excluded areas as one shapely geometry, or None."""
    borders: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """Their straight pieces of border: x and y of both ends."""
    corners: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Places just outside them where a line can turn."""
    roads: Floats = field(default_factory=lambda: np.empty((0, COLUMNS)))
    """A box of no width on each piece of road. Sorted by x."""
    clearance_m: float = 0.0
    """Of a transformer or plant from roofs."""
    road_reach_m: float = np.inf
    """How far from a road one may stand. Infinite if no roads are given."""
    needs_road: bool = False
    """Whether that is a rule, and not only a preference."""
    has_roofs: bool = False
    """Whether the region has any. An estimate is given no `boxes`, but allows for them."""

    @classmethod
    def build(
        cls,
        footprints: Any = None,
        exclusions: Any = None,
        *,
        roads: Any = (),
        consumers_xy: Floats | None = None,
        settings: Settings | None = None,
    ) -> "Obstacles":
        """From arrays of footprints and roads and one geometry of excluded areas, in the plan's CRS.

        A roof belongs to the nearest of `consumers_xy`. Without `settings` a source may stand anywhere.
        """
        boxes = round_footprints(np.asarray([] if footprints is None else footprints, object), consumers_xy)
        built = cls(boxes, has_roofs=len(boxes) > 0)
        if exclusions is not None and not exclusions.is_empty:
            built = built.excluding(exclusions)
        if settings is None:
            return built
        network = settings.network
        if len(roads) and network.road_rule != "ignore":
            built = replace(
                built,
                roads=along_lines(roads),
                road_reach_m=network.road_reach_m,
                needs_road=network.road_rule == "strict",
            )
        return replace(built, clearance_m=settings.mv.clearance_m)

    def excluding(self, area: Any) -> "Obstacles":
        """With one more excluded area."""
        return replace(
            self,
            excluded=area if self.excluded is None else shapely.union(self.excluded, area),
            borders=np.vstack([self.borders, _borders(area)]),
            corners=np.vstack([self.corners, _corners(area)]),
        )

    def near(self, xy: Floats) -> "Obstacles":
        """The part that matters to networks for these consumers, with roots up to 5 km from them."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        boxes, roads = (_boxes_within(of, low - _NEAR_M, high + _NEAR_M) for of in (self.boxes, self.roads))
        part = replace(self, boxes=boxes, roads=roads)
        if self.excluded is None:
            return part
        low, high = low - _KEEP_M, high + _KEEP_M
        excluded = shapely.intersection(self.excluded, shapely.box(*low, *high))
        if excluded.is_empty:
            return replace(part, excluded=None, borders=self.borders[:0], corners=self.corners[:0])
        corners = self.corners[_within(self.corners, low, high)]
        return replace(part, excluded=excluded, borders=self._borders_within(low, high), corners=corners)

    @cached_property
    def roof_index(self) -> BoxIndex:
        return BoxIndex.of(self.boxes, _ROOF_CELL_M)

    @cached_property
    def road_index(self) -> BoxIndex:
        return BoxIndex.of(self.roads, _ROAD_CELL_M)

    def may_hold_source(self, xy: Floats, now_xy: Floats | None = None) -> Bools:
        """Whether a transformer or plant may stand at each point.

        It must be clear of roofs, with a way out for MV, and in a truck's reach of a road if roads are given.
        Not every zone has such a place, so any point passes that is no worse than `now_xy`, where it stands.
        """
        allowed = 0 if now_xy is None else self.site_faults(np.reshape(now_xy, (1, 2)))[0]
        return self.site_faults(xy) <= allowed

    def site_faults(self, xy: Floats) -> Ints:
        """For each point, the sum of what is wrong with it as the site of a source. Lower is better."""
        xy = np.ascontiguousarray(xy, float)
        faults = BARRED * self.excludes(xy)
        if self.clearance_m > 0 and len(self.boxes):
            is_open = np.empty(len(xy), bool)
            mark_ways_out(self.roof_index, xy, float(self.clearance_m), is_open)
            faults |= HEMMED_IN * ~is_open
            faults |= NEAR_ROOF * (_gaps_m(self.roof_index, xy, self.clearance_m) < self.clearance_m)
        if np.isfinite(self.road_reach_m):
            is_far = self.road_distance_m(xy, 2 * self.road_reach_m) > self.road_reach_m
            faults |= (BARRED if self.needs_road else OFF_ROAD) * is_far
        return faults

    def roadside_sites(self, xy: Floats) -> Floats:
        """Faultless sites for a source along the roads round these points, the nearest to the first point
        first."""
        roads, xy = _boxes_within(self.roads, xy.min(axis=0) - _NEAR_M, xy.max(axis=0) + _NEAR_M), xy[0]
        roads = roads[np.hypot(*(roads[:, :2] - xy).T).argsort(kind="stable")[:_NEAREST_ROADS]]
        across = roads[:, 5:3:-1] * [-1.0, 1.0]
        offsets_m = (2 * ROAD_HALF_WIDTH_M, 0.9 * self.road_reach_m) if len(roads) else (0.0,)
        sites = np.vstack([roads[:, :2] + side * m * across for m in offsets_m for side in (-1, 1)])
        sites = sites[self.site_faults(sites) == 0]
        return sites[np.hypot(*(sites - xy).T).argsort(kind="stable")]

    def has_road_near(self, xy: Floats) -> Bools:
        """Whether LV from a roadside could conceivably reach each point."""
        if not len(self.roads):
            return np.zeros(len(xy), bool)
        return KDTree(self.roads[:, :2]).query(xy)[0] <= _KEEP_M

    def road_distance_m(self, xy: Floats, within_m: float = _DETOUR_M) -> Floats:
        """From each point to the nearest road, or `within_m` if that is less."""
        return _gaps_m(self.road_index, np.ascontiguousarray(xy, float), within_m)

    def excludes(self, xy: Floats) -> Bools:
        """Whether each point lies in an excluded area."""
        if self.excluded is None:
            return np.zeros(len(xy), bool)
        shapely.prepare(self.excluded)
        return shapely.intersects_xy(self.excluded, xy[:, 0], xy[:, 1])

    def barriers(self, xy: Floats) -> tuple[Floats, Floats]:
        """The borders that lines between these points could meet, and the corners they could turn at."""
        if self.excluded is None:
            return self.borders, self.corners
        low, high = xy.min(axis=0), xy.max(axis=0)
        if not len(self._borders_within(low, high)):
            corners = self.corners[:0]
        else:
            corners = self.corners[_within(self.corners, low - _DETOUR_M, high + _DETOUR_M)]
            outside_m = np.maximum(low - corners, corners - high).max(axis=1)
            corners = corners[np.argsort(outside_m, kind="stable")[:_MOST_CORNERS]]
        return self._borders_within(low - 2 * _DETOUR_M, high + 2 * _DETOUR_M), corners

    def keep_off(self, xy: Floats, clearance_m: float) -> Floats:
        """The boxes round these points, widened by the clearance, with a last column for searching them:
        the longest reach in x from any box's centre."""
        boxes = _boxes_within(self.boxes, xy.min(axis=0) - _DETOUR_M, xy.max(axis=0) + _DETOUR_M)[:, :6]
        boxes[:, 2:4] += clearance_m
        reach_m = np.abs(boxes[:, 2:4] * boxes[:, 4:6]).sum(axis=1)
        return np.column_stack([boxes, np.full(len(boxes), reach_m.max(initial=0.0))])

    def _borders_within(self, low: Floats, high: Floats) -> Floats:
        a, b = self.borders[:, :2], self.borders[:, 2:]
        return self.borders[((np.maximum(a, b) >= low) & (np.minimum(a, b) <= high)).all(axis=1)]


def _gaps_m(index: BoxIndex, xy: Floats, within_m: float) -> Floats:
    gap_m = np.empty(len(xy))
    measure_gaps(index, xy, float(within_m), gap_m)
    return gap_m


def _boxes_within(boxes: Floats, low: Floats, high: Floats) -> Floats:
    first, last = np.searchsorted(boxes[:, 0], [low[0], high[0]])
    strip = boxes[first:last]
    return strip[_within(strip[:, :2], low, high)]


def _within(xy: Floats, low: Floats, high: Floats) -> Bools:
    return (xy[:, 0] >= low[0]) & (xy[:, 0] <= high[0]) & (xy[:, 1] >= low[1]) & (xy[:, 1] <= high[1])


def _ring_points(area: Any) -> tuple[Floats, Any]:
    """The points of every ring, with the area on their left, and the ring that each is in."""
    polygons = shapely.orient_polygons(shapely.get_parts(shapely.get_parts(area)))
    return shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)


def _borders(area: Any) -> Floats:
    xy, ring = _ring_points(area)
    return np.column_stack([xy[:-1], xy[1:]])[ring[:-1] == ring[1:]]


def _corners(area: Any) -> Floats:
    """The convex corners of an outline just outside the area. A shortest path turns nowhere else."""
    outline = shapely.buffer(area, _STAND_OFF_M, join_style="mitre", mitre_limit=2.0)
    xy, ring = _ring_points(shapely.simplify(outline, _STAND_OFF_M / 2))
    if not len(xy):
        return xy
    side = np.diff(xy, axis=0)
    # A ring repeats its first point last, so the side before the first is the ring's last.
    before = np.arange(len(side)) - 1
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    before[starts] = np.append(starts[1:], len(xy)) - 2
    turns_left = side[before, 0] * side[:, 1] > side[before, 1] * side[:, 0]
    return xy[:-1][turns_left & (ring[:-1] == ring[1:])]
