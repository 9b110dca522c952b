"""Grouping consumers into zones, at the best price that each part of the region can get.

Who is worth connecting depends on the supply, so there are up to three passes, each over the consumers that
the last one left: the zones that the grid is likely to win, those that pay for a plant of their own, and
the small ones that would pay for a transformer if MV came by.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Bools, Floats, Ints
from regionplan.clustering.blocks import spatial_blocks
from regionplan.clustering.crossover import served_labels
from regionplan.clustering.graph import groups, nearest_label, neighbour_links
from regionplan.clustering.methods import FirstPrices, find_zones
from regionplan.clustering.zones import Zone, roots_of
from regionplan.config.planning import Clustering
from regionplan.evaluate import Basis
from regionplan.model.load import Load
from regionplan.network.lv import LvDesigner, Obstacles
from regionplan.network.mv.regional import RegionalRules
from regionplan.planning.offers import Offers
from regionplan.planning.prospects import Prospects
from regionplan.planning.supply_curves import SupplyCurve
from regionplan.planning.zones.feeds import behind_transformer
from regionplan.planning.zones.first_pass import Bids, FirstPass, offer_to_grid
from regionplan.planning.zones.pricer import ZonePricer
from regionplan.tasks import Mapper

# A consumer that may not have a kit is priced, if left out, at this many times a supply of its own.
_NO_KIT_PENALTY = 1.5
_HALO_RANGE_M = (60.0, 500.0)
# A small zone is a candidate if it saves this share of an MV line to its nearest neighbour: a line that
# passes anyway needs only a detour.
_LEAST_FEEDER_SHARE = 0.15
_DETOURS = 10.0
_TAP_SPACING_M = 100.0
_FEW_PROSPECTS = 1000


def make_zonings(  # noqa: PLR0913 (its arguments are its cache key)
    prospects: Prospects,
    offers: Offers,
    basis: Basis,
    obstacles: Obstacles,
    grid: gpd.GeoDataFrame,
    rules: RegionalRules,
    settings: Clustering,
    begun: FirstPass | None = None,
    *,
    mapper: Mapper,
) -> list[list[Ints]]:
    """One or more zonings, each as the prospects of each zone. Whoever is in none gets a kit.

    In a small region one catalogue step can outweigh what `refined` gains on the estimates. There it also
    offers the other methods' zones, to be compared at final cost, unless the effort is quick.
    """
    if not len(prospects):
        return [[]]
    rivals = ("agglomerative", "kmeans")
    compare = settings.method == "refined" and len(prospects) <= _FEW_PROSPECTS and rules.effort != "quick"
    zonings: dict[bytes, list[Ints]] = {}
    for method in (settings.method, *rivals) if compare else (settings.method,):
        own = settings.model_copy(update={"method": method})
        zoning = Zoning(prospects, offers, basis, obstacles, grid, rules, own, mapper)
        zones = zoning.run(begun if method == settings.method else None)
        zonings[b"|".join(sorted(members.tobytes() for members in zones))] = zones
    return list(zonings.values())


@dataclass
class Zoning:
    """The passes of one method."""

    prospects: Prospects
    offers: Offers
    basis: Basis
    obstacles: Obstacles
    grid: gpd.GeoDataFrame
    rules: RegionalRules
    settings: Clustering
    mapper: Mapper

    def __post_init__(self) -> None:
        self.designer = LvDesigner(self.basis.network, self.basis.economics)
        self.feeder_cost = self.settings.zone_spacing_m * self.basis.mv_cost_per_m
        self.zones: list[Zone] = []
        self.could_grow: list[bool] = []
        is_open = ~self.obstacles.excludes(self.prospects.xy)
        # A load that no pole can carry is a zone of its own, and would only make clusters split round it.
        self.is_bulk = is_open & (self.prospects.solo_peak_kw > self.basis.cables.most_kw())
        self.is_bulk &= self.prospects.may_grid | self.prospects.may_plant
        self.free = is_open & ~self.is_bulk & (self.prospects.may_grid | self.prospects.may_plant)
        self.tap_xy = _nearest_taps(self.grid, self.prospects.xy) if self.offers.grid else None
        grid, own = self.offers.grid, self.offers.own_plant
        self.first = own or grid or self.offers.hydro_curve or self.offers.distant_plant
        if self.first:
            self.alone_cost = self._alone_cost(self.first)
        if grid and own:
            self.alone_cost = np.where(self.prospects.may_plant, self.alone_cost, self._alone_cost(grid))

    def first_pass(self) -> list[Zone]:
        """At the grid's price, if it is on offer."""
        curve = self.offers.grid or self.first
        return self._find(curve, self.feeder_cost) if curve else []

    def run(self, begun: FirstPass | None = None) -> list[Ints]:
        """`begun` stands for the first pass, if it was made at the same supply's price."""
        grid, own, first = self.offers.grid, self.offers.own_plant, self.first
        cheaper = grid or self.offers.hydro_curve
        fed = cheaper or self.offers.distant_plant
        if first is None:
            return []
        if begun and begun.is_for_grid == bool(grid):
            zones = begun.zones
        else:
            zones = self._won_by_grid(self.first_pass()) if grid and own else self.first_pass()
        if grid and own:
            self._keep(zones)
            zones = self._find(own, self.feeder_cost)
        self._keep(zones, could_grow=bool(cheaper and own))
        if grid and not own and (distant := self.offers.distant_plant) and not self.prospects.may_grid.all():
            self._keep(self._find(distant, self.feeder_cost, among=~self.prospects.may_grid))
        if fed:
            self._keep(self._near_enough(self._find(fed, 0.0, rounds=0), fed))
        return self._members(fed or first)

    def _alone_cost(self, curve: SupplyCurve) -> Floats:
        curves, load = curve.costs, curve.load(self.prospects)
        own_supply = np.interp(load, curves.load, curves.cost[0]) * np.maximum(1.0, load / curves.load[-1])
        own_supply += (
            curve.needs_mv * self.feeder_cost + self.designer.cost_per_consumer * self.prospects.n_connections
        )
        return np.where(self.prospects.needs_network, _NO_KIT_PENALTY * own_supply, self.prospects.kit_cost)

    def _pricer(self, curve: SupplyCurve) -> ZonePricer:
        return ZonePricer(
            self.prospects,
            self.alone_cost,
            curve,
            self.designer,
            # Footprints move poles by a few metres, which no choice of zones turns on.
            replace(self.obstacles, boxes=Obstacles().boxes),
            self.offers.loss_hours,
            self.basis.mv_cost_per_m,
            self.tap_xy,
        )

    def _find(
        self, curve: SupplyCurve, feeder_cost: float, rounds: int | None = None, among: Bools | bool = True
    ) -> list[Zone]:
        index = np.flatnonzero(self.free & among & self.prospects.may_join(grid=curve is self.offers.grid))
        if not len(index):
            return []
        pricer, designer = self._pricer(curve).take(index), self.designer
        prices = FirstPrices(
            curve.for_clusters(self.offers.zone_load, feeder_cost),
            designer.cables.cost_per_m,
            designer.cost_per_consumer,
            self.basis.network.max_drop_m / 2,
            self._halo_m(curve),
        )
        settings = self.settings if rounds is None else self.settings.model_copy(update={"rounds": rounds})
        links, quick = neighbour_links(pricer.xy), self.rules.effort == "quick"
        zones = find_zones(pricer, links, prices, settings, self.mapper, quick=quick)
        return [zone.renumbered(index) for zone in zones]

    def _halo_m(self, curve: SupplyCurve) -> float:
        """Twice the line that a typical consumer's gain over its kit would pay for."""
        price = curve.costs.marginal(self.offers.zone_load, len(curve.level_wind_ms) - 1)
        gain = np.median(self.alone_cost - price * curve.load(self.prospects))
        return float(np.clip(2 * gain / max(self.designer.cables.cost_per_m, 1e-9), *_HALO_RANGE_M))

    def _keep(self, zones: list[Zone], *, could_grow: bool = False) -> None:
        """Zones drawn at a plant's price `could_grow` if the grid or hydro reaches them after all."""
        self.zones += zones
        self.could_grow += [could_grow] * len(zones)
        for zone in zones:
            self.free[zone.served] = False

    def _won_by_grid(self, zones: list[Zone]) -> list[Zone]:
        if not zones:
            return []
        solution = offer_to_grid(self.bids(zones)[1], self.grid, self.basis, self.rules, self.mapper)
        return [zones[i] for i in np.flatnonzero(solution.supply[: len(zones)] >= 0)]

    def bids(self, zones: list[Zone]) -> tuple[list[Zone], Bids]:
        """For these zones at the grid's price, then for lone consumers who draw the grid towards them: bulk
        loads, and those who can have nothing else."""
        grid, own_plant, prospects = self.offers.grid, self.offers.own_plant, self.prospects
        assert grid
        may_plant = prospects.may_plant & bool(own_plant or self.offers.distant_plant)
        pricer, is_bound = self._pricer(grid), prospects.needs_network & ~may_plant
        is_lone = self.is_bulk | (is_bound & self.free & (served_labels(zones, len(prospects)) < 0))
        alone = (pricer.price(np.array([row])) for row in np.flatnonzero(is_lone & prospects.may_grid))
        zones = zones + [zone for zone in alone if len(zone.served)]
        roots_xy, own_saving = roots_of(zones), np.zeros(len(zones))
        if own_plant and zones:
            pricer, sizes = self._pricer(own_plant), np.array([len(zone.served) for zone in zones])
            blocks = spatial_blocks(roots_xy, sizes, self.settings.block_consumers)
            tasks = [(pricer.take(np.concatenate([zones[i].served for i in b])), sizes[b]) for b in blocks]
            own_saving[np.concatenate(blocks)] = np.concatenate(self.mapper(_savings, tasks))
        grid_cost = np.array([zone.cost for zone in zones])
        local_cost = grid_cost + np.array([zone.saving for zone in zones]) - np.maximum(own_saving, 0.0)
        for k, zone in enumerate(zones):
            if not may_plant[zone.served].all():
                local_cost[k] = zone.cost + (
                    self._any_line_cost if is_bound[zone.served].any() else zone.saving
                )
        loads = [self._load_on_mv(zone, grid) for zone in zones]
        steady_kw, spread_kw2 = np.reshape([(load.steady_kw, load.spread_kw2) for load in loads], (-1, 2)).T
        return zones, Bids(roots_xy, grid_cost, local_cost, steady_kw, spread_kw2)

    @cached_property
    def _any_line_cost(self) -> float:
        """More than MV to any zone could cost."""
        places = np.vstack([self.prospects.xy, shapely.get_coordinates(self.grid.geometry.to_numpy())])
        return _DETOURS * float(np.hypot(*np.ptp(places, axis=0)) + 1000.0) * self.basis.mv_cost_per_m

    def _load_on_mv(self, zone: Zone, curve: SupplyCurve) -> Load:
        load = self.prospects[zone.served].load(len(self.basis.profiles))
        load = self.basis.through_lines(load, zone.peak_loss_kw)
        return behind_transformer(load, curve.loss_price_per_kwh or 0.0, self.basis)[1]

    def _near_enough(self, zones: list[Zone], curve: SupplyCurve) -> list[Zone]:
        if not zones:
            return []
        roots_xy = roots_of(zones)
        neighbour_m = KDTree(np.vstack([roots_xy, roots_of(self.zones)])).query(roots_xy, 2)[0][:, 1]
        feeder_m = np.minimum(neighbour_m, self._pricer(curve).grid_distance_m(roots_xy))
        least = _LEAST_FEEDER_SHARE * self.basis.mv_cost_per_m * feeder_m
        return [zone for zone, saving in zip(zones, least, strict=True) if zone.saving > saving]

    def _members(self, cheapest: SupplyCurve) -> list[Ints]:
        """Each zone with the neighbours that its cheapest supply might add, and a zone for each consumer that
        is still out and may not have a kit."""
        labels = served_labels(self.zones, len(self.prospects))
        lone = np.flatnonzero(self.is_bulk | (self.free & self.prospects.needs_network))
        labels[lone] = len(self.zones) + np.arange(len(lone))
        if self.settings.method == "refined" and any(self.could_grow):
            xy, halo_m, growing = self.prospects.xy, self._halo_m(cheapest), np.flatnonzero(self.could_grow)
            # Any rival for a consumer in a zone's halo is within two halos of that zone.
            apart_m = KDTree(xy[np.isin(labels, growing)]).query(xy, distance_upper_bound=2 * halo_m)[0]
            near = np.flatnonzero(np.isfinite(apart_m))
            nearest = nearest_label(neighbour_links(xy[near]), labels[near], halo_m)
            may_grow = self.free[near] & self.prospects.may_grid[near] & np.isin(nearest, growing)
            labels[near[may_grow]] = nearest[may_grow]
        return groups(labels)


def _savings(task: tuple[ZonePricer, Ints]) -> Floats:
    """What each of a run of zones saves, given their sizes."""
    pricer, sizes = task
    parts = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    return np.array([pricer.price(part).saving for part in parts])


def _nearest_taps(grid: gpd.GeoDataFrame, xy: Floats) -> Floats:
    lines = shapely.segmentize(grid.geometry.to_numpy(), _TAP_SPACING_M)
    taps_xy = shapely.get_coordinates(lines)
    return taps_xy[KDTree(taps_xy).query(xy)[1]]
