"""Routes between points, and from the grid to points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.network.mv import Routing
from regionplan.inputs.raster.raster import Raster
from regionplan.network.routing.search import STRAIGHT_ALLOWANCE, running_cost
from regionplan.network.routing.surface import Land, Surface
from regionplan.network.terrain import slope_pct

# A route is sought on the smallest of these surfaces round the region that holds its ends and has a way
# through. So a distant grid does not coarsen the routes between villages.
_MARGINS_M = 2000.0 * 3.0 ** np.arange(6)
_LINES_AT_ONCE = 10_000

_Route = tuple[shapely.LineString | None, float]


@dataclass(frozen=True)
class Routes:
    """Lines with their price as a length of flat open land. Where there is no way, both lengths are inf."""

    geometry: NDArray[np.object_]
    weighted_m: Floats

    @property
    def length_m(self) -> Floats:
        return np.where(np.isfinite(self.weighted_m), shapely.length(self.geometry), np.inf)


class Router:
    """Finds least-cost routes and remembers them. A route depends on its ends alone."""

    _unkeyed = ("_surfaces", "_pairs", "_taps")

    def __init__(self, extent_xy: Floats, land: Land, routing: Routing) -> None:
        corners = extent_xy if len(extent_xy) else np.zeros((1, 2))
        self._low, self._high = corners.min(axis=0), corners.max(axis=0)
        self._land, self._routing = land, routing
        self._is_flat = not len(land.roads) and land.slope_pct is None
        self._surfaces: dict[int, Surface] = {}
        self._pairs: dict[bytes, _Route] = {}
        self._taps: dict[bytes, Routes] = {}

    @property
    def least_factor(self) -> float:
        """No route is priced below its straight length times this."""
        return self._routing.road_factor if len(self._land.roads) else 1.0

    @property
    def most_factor(self) -> float:
        """No route is priced above its own length times this."""
        return 1.0 if self._land.slope_pct is None else np.inf

    @property
    def exclusions(self) -> shapely.Geometry | None:
        return self._land.exclusions

    def allows(self, geometry: NDArray[np.object_]) -> Bools:
        """Whether each geometry keeps clear of the excluded areas."""
        return self._land.allows(geometry)

    def prices(self, xy: Floats) -> tuple[NDArray[np.float32], float, Floats]:
        """The price factors round these points, their cell size, and the points in cells. Flat, open land
        has a cell size of 0."""
        if self._is_flat or (level := self._level(xy)) >= len(_MARGINS_M):
            return np.ones((1, 1), np.float32), 0.0, np.zeros((1, 2))
        surface = self._surface(level)
        return surface.factor, float(surface.cell_m), surface.position(xy)

    def weighted_m(self, line: shapely.LineString) -> float:
        """The length of flat open land that would cost as much as this line."""
        factor, cell_m, cell_xy = self.prices(shapely.get_coordinates(line))
        return float(running_cost(factor, cell_xy)[-1] * cell_m if cell_m else line.length)

    def between(self, starts: Floats, ends: Floats, most_m: Floats | float = np.inf) -> Routes:
        """The cheapest route from each start to its end. One that costs over `most_m` may be given up."""
        pairs = np.stack([starts, ends], axis=1).astype(float).reshape(-1, 2, 2)
        geometry = shapely.linestrings(pairs)
        weighted_m, most_m = shapely.length(geometry), np.broadcast_to(most_m, len(pairs))
        for k in self._needing_search(geometry):
            key = pairs[k].tobytes()
            if key not in self._pairs and (route := self._route_pair(pairs[k], most_m[k])):
                self._pairs[key] = route
            geometry[k], weighted_m[k] = self._pairs.get(key, (None, np.inf))
        return Routes(geometry, weighted_m)

    def measure(self, starts: Floats, ends: Floats, most_m: Floats) -> Floats:
        """The true and the weighted lengths of `between`, as two rows, without holding all the lines."""
        lengths_m = np.empty((2, len(starts)))
        for rows in _batches(len(starts)):
            routes = self.between(starts[rows], ends[rows], most_m[rows])
            lengths_m[:, rows] = routes.length_m, routes.weighted_m
        return lengths_m

    def from_lines(self, lines: NDArray[np.object_], ends: Floats) -> Routes:
        """The cheapest route to each end from anywhere on the lines or points."""
        key = b"".join([*shapely.to_wkb(lines), ends.tobytes()])
        if key not in self._taps:
            self._taps[key] = self._route_taps(lines, ends)
        return self._taps[key]

    def _needing_search(self, straight: NDArray[np.object_]) -> Ints:
        return np.flatnonzero(~self._land.allows(straight)) if self._is_flat else np.arange(len(straight))

    def _route_pair(self, pair: Floats, most_m: float) -> _Route | None:
        """None if it costs over `most_m`."""
        level = self._level(pair)
        margin_m = _MARGINS_M[min(level, len(_MARGINS_M) - 1)]
        to_edge_m = np.minimum(pair - self._low, self._high - pair).min(axis=1) + margin_m
        if most_m > self.least_factor * to_edge_m.sum():  # a wider surface might hold such a route
            most_m = np.inf
        for surface in self._widening(level):
            path = surface.paths(pair[:1], pair[1:], most_m)[0]
            if path is None and most_m < np.inf and not self._land.allows(shapely.linestrings([pair]))[0]:
                return None
            if path is None and most_m < np.inf:
                path = surface.paths(pair[:1], pair[1:])[0]
            route, most_m = self._choose(surface, pair, path), np.inf
            if route[0] is not None or surface.is_enclosed(pair[0]) or surface.is_enclosed(pair[1]):
                return route
        return self._choose(None, pair, None)

    def _route_taps(self, lines: NDArray[np.object_], ends: Floats) -> Routes:
        tree, geometry = shapely.STRtree(lines), np.empty(len(ends), object)
        for rows in _batches(len(ends)):
            points = shapely.points(ends[rows])
            geometry[rows] = shapely.shortest_line(lines[tree.nearest(points)], points)
        weighted_m = shapely.length(geometry)
        pairs = shapely.get_coordinates(geometry).reshape(-1, 2, 2)
        waiting = self._needing_search(geometry)
        for k in waiting:
            geometry[k], weighted_m[k] = self._choose(None, pairs[k], None)
        needed = np.array([self._level(pairs[k]) for k in waiting], dtype=np.int64)
        # One search serves every end, on the surface that the farthest needs.
        first = int(needed[needed < len(_MARGINS_M)].max(initial=0))
        waiting = waiting[needed <= first]
        for level in range(first, len(_MARGINS_M)):
            if not len(waiting):
                break
            surface = self._surface(level)
            paths = surface.paths(self._tap_points(lines, level), ends[waiting])
            for k, path in zip(waiting, paths, strict=True):
                geometry[k], weighted_m[k] = self._choose(surface, pairs[k], path)
            waiting = waiting[[geometry[k] is None and not surface.is_enclosed(ends[k]) for k in waiting]]
        return Routes(geometry, weighted_m)

    def _tap_points(self, lines: NDArray[np.object_], level: int) -> Floats:
        """Points along the lines, about a cell apart, that lie on a surface and outside excluded areas."""
        box = shapely.box(*(self._low - _MARGINS_M[level]), *(self._high + _MARGINS_M[level]))
        inside = shapely.intersection(lines[shapely.intersects(box, lines)], box)
        xy = shapely.get_coordinates(shapely.segmentize(inside, self._surface(level).cell_m))
        return xy[self._land.allows(shapely.points(xy))]

    def _choose(self, surface: Surface | None, pair: Floats, path: Floats | None) -> _Route:
        """The path found or the straight line, whichever is cheaper of those that touch no excluded area."""
        best: _Route = (None, np.inf)
        for candidate, allowance in ((path, 1.0), (pair, STRAIGHT_ALLOWANCE)):
            if candidate is None:
                continue
            line = shapely.linestrings(candidate)
            weighted_m = line.length if surface is None else surface.weighted_m(candidate)
            if weighted_m <= best[1] * allowance and self._land.allows(np.array([line]))[0]:
                best = (line, weighted_m)
        return best

    def _level(self, xy: Floats) -> int:
        """The first surface that holds the points with room to spare."""
        outside_m = max((self._low - xy).max(), (xy - self._high).max())
        return int(np.searchsorted(0.75 * _MARGINS_M, outside_m))

    def _widening(self, first: int) -> Iterator[Surface]:
        return (self._surface(level) for level in range(first, len(_MARGINS_M)))

    def _surface(self, level: int) -> Surface:
        if level not in self._surfaces:
            low, high = self._low - _MARGINS_M[level], self._high + _MARGINS_M[level]
            self._surfaces[level] = Surface(self._land, low, high, self._routing)
        return self._surfaces[level]


def _batches(count: int) -> Iterator[slice]:
    return (slice(first, first + _LINES_AT_ONCE) for first in range(0, count, _LINES_AT_ONCE))


def make_router(
    extent_xy: Floats,
    roads: NDArray[np.object_] | None,
    elevation: Raster | None,
    exclusions: shapely.Geometry | None,
    routing: Routing,
) -> Router:
    """A router for the region that the points span. On open, flat land its routes are straight."""
    if roads is None or routing.road_factor == 1:
        roads = np.empty(0, dtype=object)
    slope = None if elevation is None or routing.slope_factor == 1 else slope_pct(elevation)
    if exclusions is not None and exclusions.is_empty:
        exclusions = None
    return Router(np.asarray(extent_xy, float), Land(np.asarray(roads, object), slope, exclusions), routing)
