"""The price of a line, cell by cell, and least-cost paths over it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.network.mv import Routing
from regionplan.inputs.raster.raster import Raster
from regionplan.network.routing import search

_REFERENCE_SLOPE_PCT = 30.0
_RIM_CELLS = 3
_GATE_CELLS = 3
# Steps over the raster cost at most this many times the straight runs that replace them.
_STEPPED = 1.1


@dataclass(frozen=True)
class Land:
    """What a line meets on its way. Where a layer has no data the land is flat, open and without roads."""

    roads: NDArray[np.object_]
    slope_pct: Raster | None
    exclusions: shapely.Geometry | None

    def allows(self, geometry: NDArray[np.object_]) -> Bools:
        """Whether each geometry keeps clear of the excluded areas."""
        if self.exclusions is None:
            return np.ones(len(geometry), dtype=bool)
        shapely.prepare(self.exclusions)
        return ~shapely.intersects(self.exclusions, geometry)


class Surface:
    """A raster of price factors over a box. Paths go in and out in the plan's coordinates."""

    def __init__(self, land: Land, low: Floats, high: Floats, routing: Routing) -> None:
        from scipy import ndimage

        self._land = land
        self.cell_m = max(routing.cell_m, math.sqrt(np.prod(high - low) / routing.max_cells))
        self._corner = np.array([low[0], high[1]]) + np.array([-1, 1]) * _RIM_CELLS * self.cell_m
        self._step_m = np.array([self.cell_m, -self.cell_m])
        columns, rows = np.ceil((high - low) / self.cell_m).astype(int) + 2 * _RIM_CELLS
        self.factor = np.ones((rows, columns), dtype=np.float32)
        if land.slope_pct is not None:
            slope = np.nan_to_num(land.slope_pct.sample(self._centres(np.arange(rows * columns))))
            self.factor += (routing.slope_factor - 1) * slope.reshape(rows, columns) / _REFERENCE_SLOPE_PCT
        if len(land.roads):
            self.factor[self._burn(shapely.buffer(land.roads, self.cell_m, quad_segs=2))] *= (
                routing.road_factor
            )
        self._least = float(self.factor.min())
        if land.exclusions is not None:
            # Every cell that an area touches is closed, so a path over open cells cannot enter one.
            nudges = [(x, y) for x in (-0.007, 0.007) for y in (-0.007, 0.007)]
            self.factor[self._burn(shapely.get_parts(land.exclusions), nudges, all_touched=True)] *= -1
        inner = np.s_[2:-2, 2:-2]
        self._island = np.zeros((rows, columns), dtype=np.int32)
        self._island[inner] = ndimage.label(self.factor[inner] > 0, np.ones((3, 3)))[0]
        self._work = np.zeros((rows * columns, 4))
        self._run = 0.0

    def weighted_m(self, path: Floats) -> float:
        """The length of flat open land that would cost as much as this path."""
        return search.running_cost(self.factor, self.position(path))[-1] * self.cell_m

    def is_enclosed(self, xy: Floats) -> bool:
        """Whether excluded areas cut a point off from the edge, so that no wider surface would help."""
        island = self._island.ravel()[self._cells(self._gate(xy))]
        inner = self._island[2:-2, 2:-2]
        return island == 0 or not any(
            island in side for side in (inner[0], inner[-1], inner.T[0], inner.T[-1])
        )

    def open_points(self, xy: Floats) -> Floats:
        """Those of the points that lie in open cells."""
        return xy[self._island.ravel()[self._cells(xy)] > 0]

    def paths(self, starts: Floats, ends: Floats, most_m: float = np.inf) -> list[Floats | None]:
        """The cheapest path to each end from any of the starts. None where there is none, and maybe where it
        costs over `most_m`."""
        start_gates, end_gates = self._gates(starts), self._gates(ends)
        seeds, targets = self._cells(start_gates), self._cells(end_gates)
        island = self._island.ravel()
        reachable = (island[targets] > 0) & np.isin(island[targets], island[seeds])
        paths: list[Floats | None] = [None] * len(ends)
        if not reachable.any():
            return paths
        self._run += 1
        open_seeds = seeds[island[seeds] > 0]
        most = _STEPPED * most_m / self.cell_m + 4 * _GATE_CELLS
        search.search(self.factor, self._least, most, open_seeds, targets[reachable], self._work, self._run)
        for end in np.flatnonzero(reachable & (self._work[targets, 3] != self._run)):
            cells = search.trace(self._work, targets[end])
            start = np.argmax(seeds == cells[0])
            path = np.vstack([start_gates[start], self._centres(cells), end_gates[end]])
            position = self.position(path)
            kept = search.straighten(self.factor, position, search.running_cost(self.factor, position))
            path = np.vstack([starts[start], path[kept], ends[end]])
            path = path[np.r_[True, (path[1:] != path[:-1]).any(axis=1)]]
            paths[end] = path if len(path) > 1 else path[[0, 0]]
        return paths

    def _gates(self, xy: Floats) -> Floats:
        gates = xy.copy()
        for k in np.flatnonzero(self._island.ravel()[self._cells(xy)] == 0):
            gates[k] = self._gate(xy[k])
        return gates

    def _gate(self, xy: Floats) -> Floats:
        """The point itself or, if its cell is closed, the nearest open cell's centre that it can see."""
        cell = self._cells(xy)
        if self._island.ravel()[cell] > 0:
            return xy
        reach = np.arange(-_GATE_CELLS, _GATE_CELLS + 1)
        centres = self.open_points(
            self._centres((cell + reach + reach[:, None] * self.factor.shape[1]).ravel())
        )
        sights = shapely.linestrings(np.stack([np.broadcast_to(xy, centres.shape), centres], axis=1))
        centres = centres[self._land.allows(sights)]
        return centres[np.hypot(*(centres - xy).T).argmin()] if len(centres) else xy

    def position(self, xy: Floats) -> Floats:
        return np.ascontiguousarray((xy - self._corner) / self._step_m)

    def _cells(self, xy: Floats) -> Ints:
        whole = self.position(xy).astype(np.int64)
        return whole[..., 1] * self.factor.shape[1] + whole[..., 0]

    def _centres(self, cells: Ints) -> Floats:
        row, column = np.divmod(cells, self.factor.shape[1])
        return self._corner + (np.column_stack([column, row]) + 0.5) * self._step_m

    def _burn(
        self, shapes: NDArray[np.object_], nudges: Sequence[tuple[float, float]] = ((0, 0),), **options: Any
    ) -> Bools:
        """The cells that the shapes cover when moved by any of the `nudges`, which are in cells."""
        from rasterio import Affine
        from rasterio.features import rasterize

        south_east = self._corner + self._step_m * self.factor.shape[::-1]
        low, high = np.sort([self._corner, south_east], axis=0) + self.cell_m * np.array([[-1], [1]])
        shapes = shapely.get_parts(shapely.clip_by_rect(shapes, *low, *high))
        shapes = shapes[~shapely.is_empty(shapes)]
        outlines = [json.loads(text) for text in shapely.to_geojson(shapes)]
        burnt = np.zeros(self.factor.shape, np.uint8)
        for west, north in self._corner + self._step_m * nudges if outlines else ():
            transform = Affine(self.cell_m, 0, west, 0, -self.cell_m, north)
            rasterize(outlines, out=burnt, transform=transform, **options)
        return burnt > 0
