"""Deal a country out into batches, once what must be judged over all of it has been: uses and duplicates."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.settings import Settings
from regionplan.demand.census.targets import Targets
from regionplan.demand.classes import UNKNOWN, classes_by_use
from regionplan.demand.connections import NoCustomersError, class_buildings, connect_buildings
from regionplan.demand.facilities.duplicates import find_duplicates
from regionplan.demand.facilities.join import listed_rows
from regionplan.demand.facilities.roofs import reach_of
from regionplan.demand.shelved.batches import Batch, use_key
from regionplan.demand.shelved.owning import Land, sight_m
from regionplan.inputs.country.country import Country, grown
from regionplan.inputs.country.lattice import CELL_M, cell_keys, cell_xy, cells_over, cells_round
from regionplan.inputs.country.rows import uses_of
from regionplan.inputs.country.shelf import PATCH_KEYS
from regionplan.inputs.country.streaming import only
from regionplan.inputs.facilities.lists import Lists, with_lists
from regionplan.inputs.findings import Findings
from regionplan.inputs.geography import Bounds
from regionplan.inputs.region import Region
from regionplan.inputs.surroundings.electrified import Powered

_SECTIONS = ("inputs", "buildings", "demand", "census", "facilities")
_GRID_STEP_M = 25_000.0


def national_classes(country: Country, settings: Settings, findings: Findings) -> tuple[dict[str, int], Ints]:
    """The class of each use that has one, by `use_key`; and of each listed facility that has a place."""
    counts: dict[tuple[int, str], int] = {}
    for record in country.sheets:
        for file, use, count in record["uses"]:
            counts[file, use] = counts.get((file, use), 0) + count
    none, rows = country.region.buildings, np.arange(len(counts))
    blank = {
        name: np.zeros((len(rows), *values.shape[1:]), values.dtype)
        for name, values in vars(none).items()
        if isinstance(values, np.ndarray)
    }
    blank |= {"use_index": rows, "file_index": np.array([file for file, _ in counts], dtype=np.int64)}
    kinds = replace(none, **blank, uses=uses_of(use for _, use in counts))  # type: ignore[arg-type]
    if country.lists:
        kinds = with_lists(kinds, country.lists, Findings())
    weights = np.r_[list(counts.values()), np.ones(len(kinds) - len(rows))].astype(np.int64)
    by_use, doubts = classes_by_use(kinds, settings.demand, settings.buildings, weights)
    findings.warnings += doubts
    pairs = zip(counts, by_use.tolist(), strict=False)
    return {use_key(*pair): index for pair, index in pairs if index != UNKNOWN}, by_use[len(rows) :]


@dataclass(frozen=True, eq=False)
class Dealer:
    """Makes each tile's batch."""

    country: Country
    settings: Settings
    tile_of_cell: Ints
    classes: dict[str, int]
    listed_class: Ints
    targets: Targets | None

    @property
    def by_district(self) -> bool:
        return self.targets is not None or bool(self.settings.demand.district_access_column)

    @cached_property
    def district_tile(self) -> Ints:
        """The tile nearest to the middle of each district."""
        from scipy.spatial import KDTree

        areas = self.country.region.districts.geometry.to_numpy()
        if not self.by_district:
            return np.full(len(areas), -1)
        tree = KDTree(cell_xy(self.country.cells), balanced_tree=False, compact_nodes=False)
        return self.tile_of_cell[tree.query(shapely.get_coordinates(shapely.point_on_surface(areas)))[1]]

    @cached_property
    def listed(self) -> pd.DataFrame:
        """The facilities that have a place. The rows of one all go to the batch of the first."""
        country, settings = self.country, self.settings
        if country.lists is None:
            return pd.DataFrame({name: np.empty(0) for name in ("x", "y", "reach_m", "tile")})
        table = country.lists.table.dropna(subset="x").reset_index(drop=True)
        buildings = with_lists(country.region.buildings, Lists(table, country.lists.labels), Findings())
        first = np.arange(len(table))
        with suppress(NoCustomersError):
            classed = class_buildings(
                buildings, self.listed_class, settings.buildings, settings.demand, Findings()
            )
            rows = listed_rows(
                buildings, classed, connect_buildings(buildings, classed, settings.buildings), settings
            )
            entry = rows["building"].to_numpy()
            first[entry] = entry[find_duplicates(rows, settings.facilities)]
        xy = buildings.xy[first]
        tile = self.tile_of_cell[np.searchsorted(country.cells, cell_keys(xy))]
        if self.by_district:
            district = country.region.district_data.locate(xy)
            tile = np.where(district < 0, tile, np.append(self.district_tile, -1)[district])
        return table.assign(tile=tile, reach_m=reach_of(table["outline"].to_numpy(), settings.facilities))

    @cached_property
    def _gappy(self) -> list[str]:
        """The rasters that may have no value at some building."""
        xy = cell_xy(self.country.cells)
        rasters = {name: getattr(self.country.region, name) for name in self.country.rasters}
        corners = [np.array([east, north]) * CELL_M / 2 for east in (-1, 1) for north in (-1, 1)]
        return [
            name
            for name, raster in rasters.items()
            if np.isnan(raster.values).any()
            and any(np.isnan(raster.sample(xy + step)).any() for step in corners)
        ]

    @cached_property
    def _uses(self) -> dict[str, list[str]]:
        """The uses with a class in each sheet."""
        return {
            record["sheet"]["name"]: [
                key for file, use, _ in record["uses"] if (key := use_key(file, use)) in self.classes
            ]
            for record in self.country.sheets
        }

    def batch(self, tile: int, cells: Ints) -> Batch:
        country, listed, sight = self.country, self.listed, sight_m(self.settings)
        districts, own_districts = country.region.district_data, np.flatnonzero(self.district_tile == tile)
        xy, reach_m = listed[["x", "y"]].to_numpy(), listed["reach_m"].to_numpy()[:, None]
        is_own = (listed["tile"] == tile).to_numpy()
        centres = cell_xy(cells)
        boxes = np.r_[
            np.c_[xy - reach_m, xy + reach_m][is_own],
            shapely.bounds(districts.areas.geometry.to_numpy()[own_districts]).reshape(-1, 4),
        ]
        corners = np.r_[boxes.reshape(-1, 2), centres - CELL_M / 2, centres + CELL_M / 2]
        bounds = grown((*corners.min(axis=0), *corners.max(axis=0)), sight + 3 * CELL_M)
        patches = [cells_over(np.array(grown(box, sight + 3 * CELL_M)), PATCH_KEYS) for box in boxes]
        sheets = country.index.holding(np.concatenate([cells_round(cells, sight), *patches]))

        # A district is taken whole and alone, so no facility takes roofs from the next.
        claims = ((xy + reach_m >= bounds[:2]) & (xy - reach_m <= bounds[2:])).all(axis=1) & (
            not self.by_district
        )
        near = country.rows_near("districts", bounds, 0)
        land = Land(
            cells,
            districts.rows(near) if self.by_district else None,
            self.district_tile[near] == tile,
            xy[claims],
            reach_m[claims, 0],
            is_own[claims],
        )
        parts, rules = country.raster_parts(bounds), self.settings.buildings
        own_rows = listed[is_own].drop(columns=["tile", "reach_m"]).reset_index(drop=True)
        return Batch(
            region=self._region(
                bounds, own_districts if self.by_district else near, parts.get("demand_raster")
            ),
            source=country.shelf,
            sheets=sheets,
            land=land,
            classes={key: self.classes[key] for name in sheets for key in self._uses[name]},
            lists=country.lists and Lists(own_rows, country.lists.labels),
            listed_class=self.listed_class[is_own],
            powered=Powered(
                country.shapes_near("marks", bounds, rules.electrified_radius_m),
                country.shapes_near("grid", bounds, rules.electrified_within_m),
                country.powered.is_in_reach,
            ),
            targets=self.targets and self.targets.rows(own_districts),
            gappy={parts[name].file.quantity: parts[name] for name in self._gappy},
        )

    def _region(self, bounds: Bounds, districts: Ints, demand_raster: object) -> Region:
        """Only what consumers are made from, so that no other change makes them again."""
        country, settings = self.country, self.settings
        whole = country.region
        needed = only(settings, *_SECTIONS)
        finance = needed.finance.model_copy(update={"can_pay_column": settings.finance.can_pay_column})
        needed = needed.model_copy(update={"finance": finance})
        villages = country.rows_near("villages", bounds, settings.inputs.villages_reach_m)
        if not len(villages):  # with none at all, its consumers would lack the column
            villages = np.arange(min(1, len(whole.villages)))
        excluded = country.shapes_near("exclusions", bounds, 0)
        fields = dict.fromkeys(vars(whole)) | {
            "settings": needed,
            "crs": whole.crs,
            "buildings": whole.buildings,
            "class_loads": whole.class_loads,
            "demand_raster": demand_raster,
            "district_data": whole.district_data.rows(districts),
            "villages": whole.villages.iloc[villages].reset_index(drop=True),
            "roofs": country.shapes_near("roofs", bounds, CELL_M),
            "exclusions": shapely.multipolygons(excluded) if len(excluded) else None,
            "grid": gpd.GeoDataFrame(geometry=self._nearest_grid(bounds)),
        }
        return Region(**fields)  # type: ignore[arg-type]

    def _nearest_grid(self, bounds: Bounds) -> np.ndarray:
        """Enough of it to hold the nearest line to every place in a box, if access is guessed by that."""
        settings, grid = self.settings, self.country.region.grid.geometry.to_numpy()
        if not (len(grid) and (settings.demand.district_access_column or settings.buildings.access_column)):
            return grid[:0]
        box = shapely.box(*bounds)
        furthest_m = (
            shapely.distance(grid, box.centroid).min() + np.hypot(*np.subtract(bounds[2:], bounds[:2])) / 2
        )
        return self.country.shapes_near("mv", bounds, _GRID_STEP_M * np.ceil(furthest_m / _GRID_STEP_M))


def near_the_hull(country: Country) -> Floats:
    """The roofs by which a census judges what is mapped: all those near the convex hull of them all."""
    xy = cell_xy(country.mapped_cells)
    inner = shapely.LineString(np.r_[xy, xy[:1]]).convex_hull.buffer(-4 * CELL_M)
    shapely.prepare(inner)
    return country.places(country.mapped_cells[~shapely.contains_xy(inner, *xy.T)])
