"""A country divided into parts, and each one's task."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import groups
from regionplan.country.choice import Trees, are_too_small, lay_trees, make_parts, tie
from regionplan.country.holdings import NONE, Holdings, site_places, with_sites
from regionplan.country.parts import PartTask, Pick
from regionplan.country.units import Units, ZonedTile
from regionplan.demand.shelved import TileFile
from regionplan.inputs.country import Country
from regionplan.outputs.overview import Part, folder_names
from regionplan.tasks import Mapper

# A unit's consumers lie this near its place, or nearly all do.
_MARGIN_M = 2500.0


def tile_area(tile: TileFile) -> shapely.Geometry:
    return shapely.box(*tile.bounds).buffer(_MARGIN_M, join_style="mitre")


@dataclass(frozen=True, eq=False)
class Division:
    """Arrays have a row for each unit, in the order of the tiles."""

    country: Country
    holdings: Holdings
    tiles: list[TileFile]
    zoned: list[ZonedTile]
    units: Units
    first_unit: Ints
    """Of each tile."""
    trees: Trees
    part: Ints
    holding_part: Ints
    district_id: Ints
    """Of each part."""

    @classmethod
    def of(
        cls,
        country: Country,
        holdings: Holdings,
        tiles: list[TileFile],
        zoned: list[ZonedTile],
        mapper: Mapper,
    ) -> Self:
        """The national choice."""
        of_tiles, holding, kind = [Units.read(one.units) for one in zoned], [], []
        for tile, own in zip(tiles, of_tiles, strict=True):
            _, kinds, held = holdings.nearby(tile_area(tile))
            holding.append(np.append(held, NONE)[own.drawn_by])
            kind.append(np.append(kinds, NONE)[own.drawn_by])
        units, first_unit = Units.join(of_tiles), np.cumsum([0, *map(len, of_tiles[:-1])])
        del of_tiles
        trees = lay_trees(units, holdings, country.region, mapper)
        group, holding_group = tie(units, np.concatenate(holding), np.concatenate(kind), trees, holdings)
        region = country.region
        part, district_id = make_parts(units, group, region.districts, region.settings.tiles.buildings)
        return cls(
            country,
            holdings,
            tiles,
            zoned,
            units,
            first_unit,
            trees,
            part[group],
            part[holding_group],
            district_id,
        )

    @cached_property
    def n_buildings(self) -> Ints:
        """In each part."""
        return np.bincount(self.part, self.units.n_buildings).astype(np.int64)

    @cached_property
    def parts(self) -> list[Part]:
        districts, title = self.country.region.districts, self.country.region.settings.name
        ids, names = districts["district_id"].tolist(), [str(name) for name in districts["name"]]
        named = dict(zip(ids, zip(names, folder_names(names), strict=True), strict=True))
        total, seen, parts = Counter(self.district_id.tolist()), Counter[int](), []
        for number in self.district_id.tolist():
            seen[number] += 1
            name, folder = named.get(number, (title, ""))
            path = f"districts/{folder}" if number else "parts"
            if total[number] > 1 or not number:
                path, name = f"{path}/{seen[number]}", f"{name}, part {seen[number]}"
            parts.append(Part(path, name, number))
        return parts

    @property
    def warnings(self) -> list[str]:
        text = (
            f"The {len(self.country.region.districts):,} areas of inputs.districts are too many and too "
            "small for a folder each. The folders are cut by place instead, and districts.csv has every "
            "area's totals. For a folder by district, give larger ones."
        )
        return [text] * are_too_small(self.units)

    def task(self, number: int, folder: Path, out: Path, cache: Path | None) -> PartTask:
        units, trees, rows, part = self.units, self.trees, self._units_of[number], self.parts[number]
        line_xy = trees.line_xy[np.isin(trees.line_tree, trees.tree[rows])]
        owns = self.holding_part == number
        places = np.vstack([units.xy[rows], line_xy, self.holdings.places[owns]])
        area = shapely.convex_hull(shapely.multipoints(places)).buffer(_MARGIN_M, quad_segs=2)
        region = self.holdings.for_part(self.country.cropped(area), area, owns)
        region = with_sites(
            region, self.country.region, *(of_sites == number for of_sites in self._site_parts)
        )
        region = replace(region, settings=region.settings.model_copy(update={"name": part.name}))
        is_for_grid, picks = self._is_for_grid, []
        for own in groups(self.first_unit.searchsorted(rows, "right")):
            k = int(self.first_unit.searchsorted(rows[own[0]], "right")) - 1
            # With no mini-grid to lose to, a zone is kept even where the first MV does not reach it.
            kept = rows[own][trees.tree[rows[own]] != NONE] if is_for_grid and self._has_plants else rows[own]
            first = self.first_unit[k]
            picks.append(
                Pick(self.tiles[k], self.zoned[k].members, rows[own] - first, kept - first, units.xy[kept])
            )
        near = [self.tiles[k] for k in np.flatnonzero(shapely.intersects(self._tile_boxes, area)).tolist()]
        return PartTask(region, picks, is_for_grid, line_xy, near, folder, out / part.path, cache)

    @cached_property
    def _is_for_grid(self) -> bool:
        return bool(np.isfinite(self.units.grid_cost).any())

    @property
    def _has_plants(self) -> bool:
        supply = self.country.region.settings.supply
        return "minigrid" in supply.modes and bool({"demand", "local"} & set(supply.plant_sites))

    @cached_property
    def _units_of(self) -> list[Ints]:
        return groups(self.part)

    @cached_property
    def _tile_boxes(self) -> np.ndarray:
        return shapely.box(*np.array([tile.bounds for tile in self.tiles]).T)

    @cached_property
    def _site_parts(self) -> list[Ints]:
        places: tuple[Floats, ...] = site_places(self.country.region)
        if not any(map(len, places)):
            return [np.empty(0, np.int64)] * len(places)
        nearest = KDTree(self.units.xy, balanced_tree=False)
        return [self.part[nearest.query(xy)[1]] for xy in places]
