"""The national choice: where the grid goes, and from that which units must be planned together."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.clustering.blocks import spatial_blocks
from regionplan.clustering.graph import groups
from regionplan.country.cutting import halve_lattice
from regionplan.country.holdings import DECIDED, LV, NONE, Holdings, components
from regionplan.country.units import Units
from regionplan.demand.profiles import class_profiles
from regionplan.evaluate import Basis
from regionplan.inputs.country import cell_index, cell_keys
from regionplan.inputs.findings import Findings
from regionplan.inputs.region import Region
from regionplan.model.built.grid import Feeders
from regionplan.network.mv.feeder.building import ExistingMv
from regionplan.network.mv.regional import RegionalRules
from regionplan.network.routing import make_router
from regionplan.planning.dollars import in_dollars
from regionplan.planning.grid_terms import GridOffer
from regionplan.planning.zones.first_pass import offer_to_grid
from regionplan.resources.region import region_year
from regionplan.tasks import Mapper

# A unit this near new MV goes with it, since a small zone there may pay for a transformer.
_ALONG_MV_M = 1000.0
_MV_STEP_M = 500.0
# Outlines are rough along shores and borders, so those just outside go to the nearest district's folder.
_OUTSIDE_M = 5000.0
_STRAYS_M = 50_000.0
# A piece with under this share of `tiles.buildings` is not worth a folder.
_SLIVER_SHARE = 0.25
# A folder takes about as long to plan and write as ten thousand more buildings do.
_FOLDERS_ANYWAY, _BUILDINGS_A_FOLDER = 150, 10_000


@dataclass(frozen=True, eq=False)
class Trees:
    """The new MV systems, as the quick regional model lays them."""

    tree: Ints
    """Of each unit; `NONE` off the grid."""
    holding: Ints
    """Of each tree's tap."""
    line_xy: Floats
    line_tree: Ints
    """Points along the lines, with their trees."""


def lay_trees(units: Units, holdings: Holdings, region: Region, mapper: Mapper) -> Trees:
    """`region` has the roads, terrain and exclusions that routes mind."""
    rows, tree = np.flatnonzero(~np.isnan(units.grid_cost)), np.full(len(units), NONE)
    if not len(rows):
        return Trees(tree, np.empty(0, np.int64), np.empty((0, 2)), np.empty(0, np.int64))
    outlets, holding = holdings.outlets
    region = in_dollars(replace(region, grid=outlets))
    settings, bids = region.settings, units[rows].bids
    basis = Basis.of(settings, region_year(region), class_profiles(settings.demand, region.class_loads))
    grid = GridOffer.of(ExistingMv(region.grid, Feeders.none(), Findings()), basis).for_search
    router = make_router(bids.root_xy, region.roads, region.elevation, region.exclusions, settings.routing)
    rules = RegionalRules(router, basis.mv, settings.regional, settings.economics, settings.planning.effort)
    systems = offer_to_grid(bids, grid, basis, rules, mapper).systems
    for number, system in enumerate(systems):
        tree[rows[system.zones]] = number
    tapped = grid.index.to_numpy()[[system.grid_feature for system in systems]]
    lines = np.concatenate([np.empty(0, object), *(system.geometry for system in systems)])
    line_xy, line = shapely.get_coordinates(shapely.segmentize(lines, _MV_STEP_M), return_index=True)
    of_line = np.repeat(np.arange(len(systems)), [len(system.zones) for system in systems])
    return Trees(tree, holding[tapped], line_xy, of_line[line])


def tie(units: Units, holding: Ints, kind: Ints, trees: Trees, holdings: Holdings) -> tuple[Ints, Ints]:
    """The group of each unit and of each holding. `holding` and `kind` are of the shapes that draw the units.

    No tie but a decision's joins two feeders: along their borders that would chain a whole country.
    """
    n_units, n_trees = len(units), len(trees.holding)
    tree_at, holding_at = n_units, n_units + n_trees
    count, is_fed, is_drawn = holding_at + len(holdings), trees.tree != NONE, holding != NONE

    def pair(rows: np.ndarray, others: Ints, start: int) -> tuple[Ints, Ints]:
        return np.flatnonzero(rows), start + others[rows]

    taps = pair(trees.holding != NONE, trees.holding, holding_at)
    pairs = [pair(is_fed, trees.tree, tree_at), (tree_at + taps[0], taps[1])]
    pairs.append(pair(is_drawn & (~is_fed | (kind == DECIDED)), holding, holding_at))
    label = components(count, pairs)
    has_limit = np.isin(label, label[holding_at:][holdings.has_limit])
    zone, lv = pair(is_fed & (kind == LV), holding, holding_at)
    is_safe = ~(has_limit[zone] & has_limit[lv])
    pairs.append((zone[is_safe], lv[is_safe]))
    if n_trees and len(rest := np.flatnonzero(~is_fed & ~is_drawn)):
        near = KDTree(trees.line_xy, balanced_tree=False).query(
            units.xy[rest], distance_upper_bound=_ALONG_MV_M
        )[1]
        is_near = near < len(trees.line_xy)
        pairs.append((rest[is_near], tree_at + trees.line_tree[near[is_near]]))
    label = components(count, pairs)
    if len(idle := np.flatnonzero(~np.isin(label[holding_at:], label[:n_units]))):
        nearest = KDTree(units.xy, balanced_tree=False).query(holdings.places[idle])[1]
        label[holding_at + idle] = label[nearest]
    used, group = np.unique(label[:n_units], return_inverse=True)
    return group, used.searchsorted(label[holding_at:])


def are_too_small(units: Units) -> bool:
    """Whether the districts are so many and so small that a folder for each would take most of the time."""
    count = len(np.unique(units.district_id[units.district_id > 0]))
    return bool(count > max(_FOLDERS_ANYWAY, units.n_buildings.sum() / _BUILDINGS_A_FOLDER))


def make_parts(units: Units, group: Ints, districts: gpd.GeoDataFrame, most: int) -> tuple[Ints, Ints]:
    """Each group's part, and each part's `district_id` or 0. A district's parts are numbered together."""
    weight = units.n_buildings + 1e-9
    size = np.bincount(group, weight)
    xy = np.column_stack([np.bincount(group, weight * along) for along in units.xy.T]) / size[:, None]
    district_id = np.zeros(len(size), np.int64)
    if len(districts) and not are_too_small(units):
        of_unit, outside = units.district_id.copy(), np.flatnonzero(units.district_id == 0)
        row, near = shapely.STRtree(districts.geometry.to_numpy()).query_nearest(
            shapely.points(units.xy[outside]), _OUTSIDE_M, all_matches=False
        )
        of_unit[outside[row]] = districts["district_id"].to_numpy()[near]
        span = int(of_unit.max()) + 1
        keys, key = np.unique(group * span + of_unit, return_inverse=True)
        largest_last = np.argsort(np.bincount(key, weight), kind="stable")
        district_id[keys[largest_last] // span] = keys[largest_last] % span
    part, of_parts = np.empty(len(size), np.int64), list[int]()
    count = size.round().astype(np.int64)
    has_districts = district_id.any()
    for own in groups(district_id):
        # A group that fills a part is set aside first, or halving would leave slivers all round it.
        number, rows = int(district_id[own[0]]), own[count[own] < most]
        blocks = [*own[count[own] >= most, None]]
        if number:
            blocks += [rows[block] for block in spatial_blocks(xy[rows], count[rows], most)]
        elif len(rows):
            # Strays round a whole border would make a part that spans the country, and all its roofs.
            square = np.unique(xy[rows] // _STRAYS_M * has_districts, axis=0, return_inverse=True)[1].ravel()
            label = halve_lattice(*cell_index(cell_keys(xy[rows])), count[rows], most)
            blocks += [rows[block] for block in groups(label * (square.max() + 1) + square)]
        if number or not has_districts:
            blocks = _without_slivers(blocks, xy, count, _SLIVER_SHARE * most)
        for block in blocks:
            part[block] = len(of_parts)
            of_parts.append(number)
    return part, np.array(of_parts, np.int64)


def _without_slivers(blocks: list[Ints], xy: Floats, count: Ints, least: float) -> list[Ints]:
    """Each block with fewer than `least` joins the nearest."""
    while len(blocks) > 1 and min(sizes := [count[block].sum() for block in blocks]) < least:
        sliver = blocks.pop(int(np.argmin(sizes)))
        away_m = [np.hypot(*(xy[block].mean(axis=0) - xy[sliver].mean(axis=0))) for block in blocks]
        nearest = int(np.argmin(away_m))
        blocks[nearest] = np.r_[blocks[nearest], sliver]
    return blocks
