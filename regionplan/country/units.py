"""A tile's task: its zones, and the summary of them that the national choice needs.

A unit is a set of consumers that goes to a part whole: a zone with its near neighbours, or else those of one
square who share a district and a holding.
"""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.clustering.crossover import served_labels
from regionplan.clustering.zones import Zone, roots_of
from regionplan.config.budget import Budget
from regionplan.config.settings import Settings
from regionplan.country.holdings import DECIDED, LV, MV, NONE
from regionplan.country.work import written_whole
from regionplan.demand.shelved import TileFile, read_consumers
from regionplan.fingerprint import fingerprint
from regionplan.inputs.geography import Shapes
from regionplan.inputs.region import Region
from regionplan.model.built.grid import nearest_row
from regionplan.model.columns import Columns
from regionplan.model.consumers import Consumers
from regionplan.model.merit.floors import district_rows
from regionplan.planning.decided.binding import bind
from regionplan.planning.dollars import in_dollars
from regionplan.planning.offers import estimate_offers
from regionplan.planning.scene import Scene
from regionplan.planning.supply_curves import Estimator
from regionplan.planning.zones.first_pass import Bids
from regionplan.planning.zones.zoning import Zoning
from regionplan.tasks import run_here

_SQUARE_M = 600.0
# Whoever is this near a zone's consumer may yet be connected to it.
_HALO_M = 200.0
# Small zones this near a feeder may pay for a tap on it.
_FEEDER_HALO_M = 1500.0


@dataclass(frozen=True, eq=False)
class Units(Columns):
    """The zones come first. The costs and loads are those of `Bids`, and NaN for a unit that makes none."""

    xy: Floats
    """A zone's root, or else the mean place."""
    n_buildings: Ints
    district_id: Ints
    """0 for none."""
    drawn_by: Ints
    """A position in the task's `shapes`, or `NONE`."""
    grid_cost: Floats
    local_cost: Floats
    steady_kw: Floats
    spread_kw2: Floats

    @classmethod
    def read(cls, path: Path) -> Self:
        table = pd.read_parquet(path)  # GeoPandas would take longer over the CRS than over the rest
        columns = (table[column.name].to_numpy() for column in fields(cls)[1:])
        return cls(shapely.get_coordinates(shapely.from_wkb(table["geometry"].to_numpy(object))), *columns)

    @property
    def bids(self) -> Bids:
        return Bids(self.xy, self.grid_cost, self.local_cost, self.steady_kw, self.spread_kw2)


@dataclass(frozen=True, eq=False)
class TileTask:
    tile: TileFile
    region: Region
    shapes: Shapes
    kinds: Ints
    """Of the holdings near it."""
    folder: Path


@dataclass(frozen=True)
class ZonedTile:
    """Its files. `members` has, for each consumer, its `unit` and whether it `is_served` by that zone."""

    units: Path
    members: Path
    is_reused: bool


def zone_tile(task: TileTask) -> ZonedTile:
    region = task.region
    key = fingerprint(task.tile.digest, _bearing_on_zones(region), task.shapes, task.kinds)
    done = ZonedTile(task.folder / f"{key}.units.parquet", task.folder / f"{key}.members.parquet", True)
    if done.units.is_file() and done.members.is_file():
        return done
    consumers = read_consumers(region, [(task.tile, None)])
    zones, n_zones, bids = _first_pass(in_dollars(region), consumers)
    zone = served_labels(zones, len(consumers))
    units, unit = _gather(task, consumers, zone, roots_of(zones))
    for name, values in vars(bids).items() if bids else ():
        if name != "root_xy":
            getattr(units, name)[: len(zones)] = values
    table = {name: values for name, values in vars(units).items() if name != "xy"}
    with written_whole(done.members) as path:
        pd.DataFrame({"unit": unit, "is_served": (unit == zone) & (zone < n_zones)}).to_parquet(path)
    with written_whole(done.units) as path:
        gpd.GeoDataFrame(table, geometry=shapely.points(units.xy), crs=region.crs).to_parquet(path)
    return replace(done, is_reused=False)


def _bearing_on_zones(region: Region) -> Region:
    """Without the settings that only later steps read, so that a change to one keeps the zones."""
    later = (
        "name",
        "inputs",
        "tiles",
        "pipeline",
        "rollout",
        "finance",
        "report",
        "futures",
        "spurs",
        "stages",
    )
    usual, budget = Settings(), region.settings.budget
    least_kwh = budget.min_kwh_per_year * (budget.total is not None)
    changed = {name: getattr(usual, name) for name in later}
    settings = region.settings.model_copy(update=changed | {"budget": Budget(min_kwh_per_year=least_kwh)})
    return replace(region, settings=settings, given_settings=usual, warnings=(), notes=())


def _first_pass(region: Region, consumers: Consumers) -> tuple[list[Zone], int, Bids | None]:
    """Zones by rows of the consumers; how many the first pass found; and, where there is a grid, their
    bids."""
    planned, settings = np.flatnonzero(~consumers.existing), region.settings
    if not len(planned):
        return [], 0, None
    scene = Scene.of(region, consumers)
    prospects, basis = scene.prospects, scene.search_basis
    if len(decisions := region.decisions.query("mode != 'keep'")):
        prospects = prospects.within(bind(decisions, consumers, settings).bound[planned])
    estimator = Estimator(prospects, basis, scene.lookup_table(), settings.clustering.zone_kw, run_here)
    offers = estimate_offers(
        prospects, scene.siting, estimator, basis.cables.cost_per_m, has_grid=scene.has_grid
    )
    known = prospects, offers, basis, scene.obstacles, scene.offer.for_search, scene.regional_rules
    zoning = Zoning(*known, settings.clustering, run_here)
    found = zoning.first_pass()
    zones, bids = zoning.bids(found) if offers.grid else (found, None)
    return [zone.renumbered(planned) for zone in zones], len(found), bids


def _gather(task: TileTask, consumers: Consumers, zone: Ints, roots_xy: Floats) -> tuple[Units, Ints]:
    """The units, with no bids yet, and each consumer's."""
    xy, districts, n_zones = consumers.xy, task.region.districts, len(roots_xy)
    district_id = np.append(districts["district_id"].to_numpy(np.int64), 0)[
        district_rows(districts, shapely.points(xy))
    ]
    drawn_by, unit = _drawn_by(task, xy), zone.copy()
    # Those who have power stay with what feeds them, since they are its load.
    if n_zones and len(near := np.flatnonzero((zone < 0) & ~consumers.existing)):
        nearest = KDTree(xy[zone >= 0]).query(xy[near], distance_upper_bound=_HALO_M)[1]
        unit[near] = np.append(zone[zone >= 0], -1)[nearest]
    of_zones = [_commonest(values[unit >= 0], unit[unit >= 0], n_zones) for values in (district_id, drawn_by)]
    is_decided = np.append(task.kinds, NONE)[drawn_by] == DECIDED
    is_loose = (unit < 0) | (is_decided & (drawn_by != np.append(of_zones[1], NONE)[unit]))
    keys = np.c_[np.floor(xy / _SQUARE_M).astype(np.int64), district_id, drawn_by][is_loose]
    squares, square = np.unique(keys, axis=0, return_inverse=True)
    unit[is_loose] = n_zones + square.ravel()
    count = n_zones + len(squares)
    sum_xy = np.column_stack([np.bincount(unit, along, count) for along in xy.T])
    mean_xy = sum_xy[n_zones:] / np.bincount(unit, minlength=count)[n_zones:, None]
    units = Units(
        np.vstack([roots_xy, mean_xy]),
        np.bincount(unit, consumers.n_buildings, count).astype(np.int64),
        np.r_[of_zones[0], squares[:, 2]],
        np.r_[of_zones[1], squares[:, 3]],
        *np.full((4, count), np.nan),
    )
    return units, unit


def _drawn_by(task: TileTask, xy: Floats) -> Ints:
    """The nearest shape in reach, of the strongest kind that has one."""
    settings, found = task.region.settings, np.full(len(xy), NONE)
    lv_m = max(settings.existing.lv_reach_m, settings.existing.max_extension_m)
    for kind, reach_m in ((DECIDED, _HALO_M), (LV, lv_m), (MV, max(settings.feeder.reach_m, _FEEDER_HALO_M))):
        rows, waiting = np.flatnonzero(task.kinds == kind), np.flatnonzero(found == NONE)
        found[waiting] = np.append(rows, NONE)[nearest_row(task.shapes[rows], xy[waiting], reach_m)]
    return found


def _commonest(values: Ints, label: Ints, count: int) -> Ints:
    """For each label. Of two as common, the lower."""
    pairs, times = np.unique(np.c_[label, values], axis=0, return_counts=True)
    order, found = np.lexsort((-pairs[:, 1], times)), np.zeros(count, np.int64)
    found[pairs[order, 0]] = pairs[order, 1]
    return found
