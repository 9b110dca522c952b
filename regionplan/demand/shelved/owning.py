"""Which buildings a batch makes consumers of. Every batch judges alike, so each building has just one."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.settings import Settings
from regionplan.demand.connections import NoCustomersError, class_buildings, connect_buildings
from regionplan.inputs.country.lattice import (
    CELL_M,
    among,
    cell_keys,
    cell_xy,
    cells_over,
    cells_round,
    distinct,
)
from regionplan.inputs.country.rows import as_footprints
from regionplan.inputs.findings import Findings
from regionplan.inputs.surroundings.districts import Districts

_WIDEST_CLUSTER_M = 185.0  # with the usual buildings.merge_within_m, one ring of cells shows such a one whole


def sight_m(settings: Settings) -> float:
    """How far a batch looks past its own land."""
    return CELL_M * float(np.ceil((_WIDEST_CLUSTER_M + settings.buildings.merge_within_m) / CELL_M))


@dataclass(frozen=True, eq=False)
class Land:
    """A batch's land: what its facilities may take, else its districts, else its tile."""

    cells: Ints
    districts: Districts | None
    """Where a district must be taken whole: those nearby."""
    is_own_district: Bools
    facility_xy: Floats
    """Those nearby."""
    facility_reach_m: Floats
    is_own_facility: Bools

    def holds(self, xy: Floats) -> Bools:
        from scipy.spatial import KDTree

        is_own = among(cell_keys(xy), self.cells)
        if self.districts is not None and len(self.districts.areas):
            district = self.districts.locate(xy)
            is_own = np.where(district < 0, is_own, self.is_own_district[district])
        if len(self.facility_xy):
            reach_m = self.facility_reach_m
            # Of those that reach a building, the nearest has it, and then the first.
            pairs = KDTree(self.facility_xy).sparse_distance_matrix(
                KDTree(xy, balanced_tree=False, compact_nodes=False), reach_m.max() + 1, output_type="ndarray"
            )
            pairs = np.sort(pairs[pairs["v"] <= reach_m[pairs["i"]]], order=["j", "v", "i"])
            building, first = np.unique(pairs["j"], return_index=True)
            is_own[building] = self.is_own_facility[pairs["i"][first]]
        return is_own

    def cells_in_sight(self, sight_m: float) -> Ints:
        cells = [self.cells]
        if self.districts is not None:
            for area in self.districts.areas.geometry.to_numpy()[self.is_own_district]:
                near = shapely.buffer(area.simplify(CELL_M / 8), CELL_M, quad_segs=2)
                shapely.prepare(near)
                over = cells_over(np.array(area.bounds))
                cells.append(over[shapely.intersects_xy(near, *cell_xy(over).T)])
        own = self.is_own_facility
        for xy, reach_m in zip(self.facility_xy[own], self.facility_reach_m[own], strict=True):
            cells.append(cells_over(np.r_[xy - reach_m, xy + reach_m]))
        return cells_round(distinct(np.concatenate(cells)), sight_m)


def with_whole_homes(frame: pd.DataFrame, is_own: Bools, settings: Settings) -> Bools:
    """`is_own`, with each home on the edge given whole to the side on which its main building stands.

    That takes a cluster of close buildings that both sides see whole. A wider one is cut along the edge.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    link_m = settings.buildings.merge_within_m + 0.01
    rows = np.flatnonzero(frame["dropped"].isna() & (frame["home"] == 0))
    if settings.buildings.merge_within_m == 0 or len(set(is_own[rows].tolist())) < 2:
        return is_own
    xy = frame[["x", "y"]].to_numpy()[rows]
    near_edge = among(cell_keys(xy), cells_round(distinct(cell_keys(xy[~is_own[rows]])), sight_m(settings)))
    rows, xy = rows[near_edge], xy[near_edge]
    pairs = KDTree(xy, balanced_tree=False, compact_nodes=False).query_pairs(link_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(len(xy), len(xy)))
    cluster = csgraph.connected_components(links, directed=False)[1]
    groups = pd.DataFrame(np.c_[xy, is_own[rows]]).groupby(cluster)
    wide_m, tall_m, is_mixed = (groups.max() - groups.min()).to_numpy().T
    rows = rows[((np.maximum(wide_m, tall_m) < sight_m(settings) - link_m) & (is_mixed > 0))[cluster]]
    whole = is_own.copy()
    with suppress(NoCustomersError):
        edge = frame.take(rows).reset_index(drop=True)
        buildings, by_use = as_footprints(edge, ()), edge["by_use"].to_numpy()
        classed = class_buildings(buildings, by_use, settings.buildings, settings.demand, Findings())
        connections = connect_buildings(buildings, classed, settings.buildings)
        joined = connections.building_consumer >= 0
        whole[rows[joined]] = is_own[rows[connections.main[connections.building_consumer[joined]]]]
    return whole
