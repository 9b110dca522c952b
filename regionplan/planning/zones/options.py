"""The local scale: each zone's networks and its own plant, designed in full and priced in catalogue units."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.clustering.blocks import spatial_blocks
from regionplan.clustering.zones import kmeans_parts
from regionplan.evaluate import Basis
from regionplan.evaluate.sources import SourceAccount
from regionplan.generation.sizing import UnreachableLimit
from regionplan.model.design import Site
from regionplan.network.lv import LvDesigner, LvNetwork, Obstacles
from regionplan.network.sites import Places
from regionplan.planning.offers import Offers
from regionplan.planning.prospects import Prospects
from regionplan.planning.siting import Siting
from regionplan.planning.supply_curves import SupplyCurve
from regionplan.planning.zones.feeds import Extension, Feed
from regionplan.planning.zones.plants import Plants
from regionplan.tasks import Mapper

# Sizing a plant takes about as long as laying out this many consumers.
_ZONE_WORK_CONSUMERS = 150
# A site whose wind is not this much better than the root's cannot pay for the line to it.
_LEAST_WIND_GAIN = 1.02
_MOST_HYDRO_ON_LV = 2
# The MILP takes a second or so, and seldom beats the search. A tight voltage limit would send it every zone.
_MILPS_A_TASK = {"quick": 0, "standard": 1, "thorough": np.inf}


class Work(NamedTuple):
    """How the zones are cut into tasks, and how hard each is worked."""

    block_consumers: int
    effort: str


@dataclass(frozen=True)
class OwnPlant:
    """A mini-grid of one zone."""

    feed: Feed
    source: SourceAccount

    @property
    def annual_cost(self) -> float:
        return self.feed.annual_cost + self.source.annual_cost


@dataclass(frozen=True)
class ZoneOptions:
    """What could be built for one zone. An option is None if it is not on offer or would connect nobody."""

    members: Ints
    root_xy: Floats
    """Where MV would arrive."""
    root_site: Site
    kits_cost: float
    grid: Feed | None
    offgrid: Feed | None
    """Its network at the price of a plant's energy, without a transformer."""
    own_plant: OwnPlant | None
    milp_runs: int = field(default=0, kw_only=True)
    """How often HiGHS ran in designing it."""
    extension: Extension | None = None
    fixed_plant: tuple[Floats, Site] | None = field(default=None, kw_only=True)
    """The plant that must feed it, by a decision: a `local` one at its root, or a `regional` one over MV."""
    at_hydro: tuple[OwnPlant, ...] = field(default=(), kw_only=True)
    """Plants at the hydro sites that its LV can reach. Each needs a site that nobody else is given."""

    @property
    def local_cost(self) -> float:
        """Its best option without MV; infinite if it has none."""
        options = self.own_plant, self.extension
        return min([self.kits_cost, *(option.annual_cost for option in options if option)])

    @property
    def extends(self) -> bool:
        """Whether that best option is its `extension`."""
        return self.extension is not None and self.extension.annual_cost <= self.local_cost

    @property
    def claimed_site(self) -> tuple[float, ...] | None:
        """The local site that its best option without MV stands on, if any."""
        plant = self.own_plant
        if plant and plant.source.site.kind == "local" and plant.annual_cost < self.kits_cost:
            return tuple(plant.feed.network.root_xy.tolist())
        return None


@dataclass(frozen=True)
class _Candidates:
    members: Ints
    sites_xy: Floats
    sites: tuple[Site, ...]
    fixed: dict[tuple[float, ...], Site] = field(default_factory=dict)
    """By place, the sites of plants that decisions fix for some of its members."""


@dataclass(frozen=True)
class _Task:
    prospects: Prospects
    zones: list[_Candidates]
    basis: Basis
    obstacles: Obstacles
    offers: Offers
    demand_site: bool
    effort: str
    local_reach_m: float = 0.0


def design_options(
    zones: list[Ints],
    prospects: Prospects,
    offers: Offers,
    basis: Basis,
    obstacles: Obstacles,
    siting: Siting,
    work: Work,
    *,
    mapper: Mapper,
) -> list[ZoneOptions]:
    """Options for every zone that has any. A zone is split if it is too large for any of them.

    A local site holds one plant. The zone with most demand keeps it, and the others are designed again.
    """
    demand_kwh = prospects.demand_kwh
    whole = _Task(
        prospects,
        [],
        basis,
        obstacles,
        offers,
        "demand" in siting.kinds,
        work.effort,
        siting.settings.local_reach_m,
    )
    settled: list[ZoneOptions] = []
    taken: set[tuple[float, ...]] = set()
    while zones:
        candidates = [_with_local_sites(members, prospects, siting, taken) for members in zones]
        found, zones = _design_apart(replace(whole, zones=candidates), work.block_consumers, mapper), []
        for options in sorted(found, key=lambda zone: (-demand_kwh[zone.members].sum(), zone.members[0])):
            site = options.claimed_site
            if site in taken:
                zones.append(options.members)
                continue
            settled.append(options)
            if site:
                taken.add(site)
    return sorted(settled, key=lambda options: options.members[0])


def _design_apart(whole: _Task, block_consumers: int, mapper: Mapper) -> list[ZoneOptions]:
    """Each zone's options, as if it alone could use its sites."""
    prospects, zones = whole.prospects, whole.zones
    centres_xy = np.array([prospects.xy[zone.members].mean(axis=0) for zone in zones]).reshape(-1, 2)
    work = np.array([len(zone.members) + _ZONE_WORK_CONSUMERS for zone in zones])
    indices, tasks = [], []
    for block in sorted(
        spatial_blocks(centres_xy, work, block_consumers), key=lambda block: -work[block].sum()
    ):
        index = np.sort(np.concatenate([zones[i].members for i in block]))
        local = [replace(zones[i], members=index.searchsorted(zones[i].members)) for i in block]
        obstacles = whole.obstacles.near(prospects.xy[index])
        tasks.append(replace(whole, prospects=prospects[index], zones=local, obstacles=obstacles))
        indices.append(index)
    return [
        replace(options, members=index[options.members])
        for index, part in zip(indices, mapper(_design_all, tasks), strict=True)
        for options in part
    ]


def _with_local_sites(members: Ints, prospects: Prospects, siting: Siting, taken: Places) -> _Candidates:
    if not np.isnan(prospects.site_xy[members]).all():
        own = prospects[members]
        kinds = np.where(own.has_distant_site(siting.lv_reach_m), "regional", "local").tolist()
        rows = np.flatnonzero(own.has_site & own.may_plant).tolist()
        fixed = {tuple(own.site_xy[k].tolist()): siting.site_at(own.site_xy[k], kinds[k]) for k in rows}
        return _Candidates(members, np.empty((0, 2)), (), fixed)
    if not siting.may_have_local(prospects.reachable_wind_ms[members]):
        return _Candidates(members, np.empty((0, 2)), ())
    return _Candidates(members, *siting.local_sites(prospects.xy[members], taken))


def _design_all(task: _Task) -> list[ZoneOptions]:
    found, waiting = list[ZoneOptions](), list(task.zones)
    designer = LvDesigner(task.basis.network, task.basis.economics, _MILPS_A_TASK[task.effort], task.effort)
    plants = Plants(task.basis, may_scale=task.effort == "quick")
    while waiting:
        zone = waiting.pop()
        if len(parts := _by_site(zone.members, task.prospects)) > 1:
            waiting += [replace(zone, members=part) for part in parts]
            continue
        design = _ZoneDesign(task, zone, designer, plants)
        options = replace(
            design.options(), milp_runs=designer.milp_runs - sum(zone.milp_runs for zone in found)
        )
        if options.grid or options.own_plant or options.at_hydro or (options.offgrid and design.takes_mv):
            found.append(options)
        elif (design.broke_limit or np.isinf(options.kits_cost)) and len(zone.members) > 1:
            halves = kmeans_parts(zone.members, task.prospects.xy, task.prospects.demand_kwh, 2)
            waiting += [replace(zone, members=half) for half in halves]
        elif options.offgrid or np.isinf(options.kits_cost):
            found.append(options)
    return found


def _by_site(members: Ints, prospects: Prospects) -> list[Ints]:
    """A zone has one root, so its members are shared out among the sites that are fixed for them."""
    has_site = ~np.isnan(prospects.site_xy[members, 0])
    if has_site.sum() < 2:
        return [members]
    nearest = KDTree(prospects.site_xy[members[has_site]]).query(prospects.xy[members])[1]
    nearest[has_site] = np.arange(has_site.sum())
    return [members[nearest == k] for k in range(has_site.sum())]


class _ZoneDesign:
    def __init__(self, task: _Task, zone: _Candidates, designer: LvDesigner, plants: Plants) -> None:
        self.task, self.zone, self.basis, self.designer = task, zone, task.basis, designer
        self.members, self.plants = task.prospects[zone.members], plants
        self.broke_limit = False
        self.fixed_xy = next(iter(self.members.site_xy[self.members.has_site]), None)
        self.fixed_site = None if self.fixed_xy is None else zone.fixed.get(tuple(self.fixed_xy.tolist()))
        self.is_distant = self.fixed_site is not None and self.fixed_site.kind == "regional"
        self.takes_mv = self.is_distant or task.offers.own_plant is None

    def options(self) -> ZoneOptions:
        """The network for the cheapest energy picks the root. The others share it, as MV has one target, and
        unless the effort is thorough they are parts of that network."""
        offers, members = self.task.offers, self.members
        curves = {"grid": offers.grid, "offgrid": offers.own_plant or offers.distant_plant}
        curves["hydro"] = (
            offers.hydro_curve if self._hydro_within(self.basis.sizer.settings.hydro.reach_m) else None
        )
        offered = {name: curve for name, curve in curves.items() if curve}
        feeds: dict[str, Feed] = {}
        root_xy = None if self.is_distant else self.fixed_xy
        # Where some may take only one kind of supply, the first network does not hold the others.
        is_nested = self.task.effort != "thorough" and (members.may_grid == members.may_plant).all()
        for name in sorted(offered, key=lambda name: self._prices_per_kwh(offered[name])):
            first = next(iter(feeds.values())).network if feeds and is_nested else None
            if feed := self._lay_out(offered[name], root_xy, first):
                feeds[name], root_xy = feed, feed.network.root_xy
        root_xy = members.xy[0] if root_xy is None else root_xy
        fixed = None if self.fixed_xy is None or self.fixed_site is None else (self.fixed_xy, self.fixed_site)
        site = fixed[1] if fixed and not self.is_distant else members.site_near(root_xy)
        return ZoneOptions(
            self.zone.members,
            root_xy,
            site,
            float(members.kit_cost.sum()),
            feeds["grid"].on_mv(self.basis) if "grid" in feeds else None,
            feeds.get("hydro") or feeds.get("offgrid"),
            self._own_plant(feeds.get("offgrid"), site),
            fixed_plant=fixed,
            at_hydro=self._hydro_plants(),
        )

    def _hydro_within(self, reach_m: float) -> list[tuple[Site, Floats]]:
        """The hydro sites this near to a consumer, the cheapest first, with their places."""
        if not ((hydro := self.task.offers.hydro) and hydro.sites) or self.fixed_xy is not None:
            return []
        xy = np.array([site.stream.xy for site in hydro.sites if site.stream])
        near = np.flatnonzero(KDTree(self.members.xy).query(xy, distance_upper_bound=reach_m)[0] <= reach_m)
        return [(hydro.sites[k], xy[k]) for k in near.tolist()]

    def _hydro_plants(self) -> tuple[OwnPlant, ...]:
        offers, found = self.task.offers, []
        curve = offers.hydro_curve or offers.own_plant
        if curve and offers.hydro and offers.hydro.on_lv:
            for site, xy in self._hydro_within(self.task.local_reach_m)[:_MOST_HYDRO_ON_LV]:
                found.append(self._with_plant(self._lay_out(curve, xy), replace(site, kind="local")))
        return tuple(each for each in found if each and each.source.plant and each.source.plant.hydro_kw)

    def _own_plant(self, at_root: Feed | None, root: Site) -> OwnPlant | None:
        """With one plant, the local model splits into equipment for each site and a tree from it."""
        curve = self.task.offers.own_plant
        if curve is None or self.is_distant:
            return None
        best = self._with_plant(at_root, root) if self.task.demand_site or self.fixed_site else None
        for xy, site in zip(self.zone.sites_xy, self.zone.sites, strict=True):
            if best and site.wind_ms < _LEAST_WIND_GAIN * root.wind_ms:
                continue
            found = self._with_plant(self._lay_out(curve, xy), site)
            if found and (best is None or found.annual_cost < best.annual_cost):
                best = found
        return best

    def _with_plant(self, feed: Feed | None, site: Site) -> OwnPlant | None:
        if feed is None:
            return None
        try:
            return OwnPlant(feed, self.plants.size(feed.load, site))
        except UnreachableLimit:
            self.broke_limit = True
            return None

    def _prices_per_kwh(self, curve: SupplyCurve) -> tuple[float, float]:
        return curve.prices_per_kwh(curve.load(self.members).sum(), curve.level(self.members).max())

    def _lay_out(
        self, curve: SupplyCurve, root_xy: Floats | None, within: LvNetwork | None = None
    ) -> Feed | None:
        """The network for those worth connecting at this price, unless it misses one who needs it."""
        members, (price_per_kwh, loss_price) = self.members, self._prices_per_kwh(curve)
        may_join = members.may_join(grid=curve is self.task.offers.grid)
        if not may_join.any() or (members.needs_network & ~may_join).any():
            return None
        loss_hours = float(self.basis.loss_hours(members.load(len(self.basis.profiles))))
        network = self.designer.design(
            members.xy,
            members.peak_kw,
            members.solo_peak_kw,
            n_connections=members.n_connections,
            prize=np.where(may_join, members.kit_cost - price_per_kwh * curve.load(members), 0.0),
            root_xy=root_xy,
            obstacles=self.task.obstacles,
            loss_cost_per_kw=self.designer.loss_cost_per_kw(loss_price, loss_hours),
            within=within,
        )
        if not network.served.any() or (members.needs_network & ~network.served).any():
            return None
        if self.fixed_xy is not None and root_xy is not None and (network.root_xy != root_xy).any():
            return None
        return Feed.of(network, members, loss_price, self.basis)
