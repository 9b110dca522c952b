"""A country as the main process holds it: counts by cell, and a region of everything but the buildings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.inputs.country.lattice import distinct
from regionplan.inputs.country.rasters import RasterFile, RasterPart
from regionplan.inputs.country.settling import places_in
from regionplan.inputs.country.shelf import Record, SheetIndex, Shelf
from regionplan.inputs.facilities.lists import Lists
from regionplan.inputs.geography import Bounds, Shapes
from regionplan.inputs.region import Region
from regionplan.inputs.surroundings.electrified import Powered
from regionplan.inputs.vector.features import single_parts

_ROOFS_M = 2000.0


@dataclass(frozen=True, eq=False, repr=False)
class Country:
    """Get one from `read_country`."""

    region: Region
    """With no buildings. Its rasters are national, and so may be thinned; those of `cropped` are not."""
    cells: Ints
    """The sorted keys of the cells that hold a building or a listed facility that reading did not drop."""
    counts: Ints
    n_read: int
    dropped: dict[str, int]
    """How many of those read were dropped in reading, by reason."""
    bounds: Bounds
    """Of the others."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """Both are of the buildings. Counts of those in excluded areas and the like come with the consumers."""
    shelf: Shelf
    sheets: list[Record]
    """The record of each table of buildings on the shelf."""
    lists: Lists | None
    powered: Powered
    rasters: dict[str, RasterPart]
    """For each raster field of `Region` that is given, its part round the centre."""

    def __repr__(self) -> str:
        return f"<Country {self.region.settings.name!r}: {self.n_read:,} buildings>"

    @cached_property
    def index(self) -> SheetIndex:
        return SheetIndex([record["sheet"] for record in self.sheets])

    @cached_property
    def mapped_cells(self) -> Ints:
        """`cells`, without those that hold only listed facilities."""
        return distinct(
            np.concatenate([self.shelf.read(one["cells"], columns=["key"])["key"] for one in self.sheets])
        )

    def places(self, cells: Ints) -> Floats:
        """Where the buildings of these sorted cells stand. Listed facilities are not among them."""
        found = [places_in(self.shelf, name, cells) for name in self.index.holding(cells)]
        return np.concatenate([np.empty((0, 2)), *found])

    @cached_property
    def _trees(self) -> dict[str, shapely.STRtree]:
        region = self.region
        layers = {
            "roads": region.roads,
            "roofs": region.roofs,
            "exclusions": single_parts(np.array([region.exclusions], dtype=object))[0],
            "villages": region.villages.geometry.to_numpy(),
            "districts": region.districts.geometry.to_numpy(),
            "marks": self.powered.marks,
            "grid": self.powered.grid,
            "mv": region.grid.geometry.to_numpy(),
        }
        return {name: shapely.STRtree(shapes) for name, shapes in layers.items()}

    def rows_near(self, layer: str, bounds: Bounds, margin_m: float) -> Ints:
        """The shapes of a layer whose boxes come within a margin of a box."""
        return np.sort(self._trees[layer].query(shapely.box(*grown(bounds, margin_m))))

    def shapes_near(self, layer: str, bounds: Bounds, margin_m: float) -> Shapes:
        return self._trees[layer].geometries[self.rows_near(layer, bounds, margin_m)]

    def raster_parts(self, bounds: Bounds) -> dict[str, Any]:
        return {
            name: RasterPart.of(replace(part.file, bounds=bounds), part.kind, part.at_centre)
            for name, part in self.rasters.items()
            if isinstance(part.file, RasterFile)
        }

    def cropped(self, area: shapely.Geometry) -> Region:
        """The region within `inputs.margin_km` of the box round an area. Nothing in it is of far buildings.

        Roads, villages and districts that reach into that box are kept whole. The grid, all else that is
        built, water, sites and decisions are the whole country's.
        """
        region, bounds = self.region, area.bounds
        margin_m = 1000 * region.settings.inputs.margin_km
        box = shapely.box(*grown(bounds, margin_m))
        excluded = self.shapes_near("exclusions", bounds, margin_m)
        crosses = ~shapely.covers(box, shapely.envelope(excluded))
        excluded[crosses] = shapely.intersection(excluded[crosses], box)
        excluded = single_parts(excluded)[0]
        excluded = excluded[shapely.get_dimensions(excluded) == 2]
        villages = self.rows_near("villages", bounds, max(margin_m, region.settings.inputs.villages_reach_m))
        return replace(
            region,
            **self.raster_parts(box.bounds),
            roads=self.shapes_near("roads", bounds, margin_m),
            roofs=self.shapes_near("roofs", bounds, _ROOFS_M),
            boundary=None if region.boundary is None else region.boundary & box,
            exclusions=shapely.multipolygons(excluded) if len(excluded) else None,
            villages=region.villages.iloc[villages].reset_index(drop=True),
            district_data=region.district_data.rows(self.rows_near("districts", bounds, margin_m)),
            notes=(),
        )


def grown(bounds: Bounds, margin_m: float) -> Bounds:
    west, south, east, north = map(float, bounds)
    return west - margin_m, south - margin_m, east + margin_m, north + margin_m
