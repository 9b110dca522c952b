"""A region made ready for the searches: all that their stages share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from regionplan.arrays import Floats
from regionplan.demand.consumers import make_consumers
from regionplan.evaluate import Basis
from regionplan.evaluate.sources import outage_warnings
from regionplan.generation.kits import Kits
from regionplan.generation.lookup import LookupTable
from regionplan.inputs.findings import Findings
from regionplan.inputs.region import Region
from regionplan.inputs.vector.features import single_parts
from regionplan.model.consumers import Consumers
from regionplan.model.design import Design, Objects
from regionplan.network.existing import Survey, survey_existing
from regionplan.network.lv import Obstacles
from regionplan.network.mv.feeder.building import ExistingMv, existing_mv
from regionplan.network.mv.regional import RegionalRules
from regionplan.network.routing import Router, make_router
from regionplan.planning.budget.aims import kits_that_count
from regionplan.planning.grid_terms import GridOffer
from regionplan.planning.hydro.finding import hydro_streams
from regionplan.planning.improve.stage import Ground
from regionplan.planning.offers import Offers
from regionplan.planning.prospects import Prospects, refuse_unservable
from regionplan.planning.remarks import wind_warnings
from regionplan.planning.siting import Siting
from regionplan.planning.zones.first_pass import FirstPass
from regionplan.resources.region import region_year
from regionplan.resources.year import Resources


@dataclass(frozen=True, eq=False)
class Scene:
    """`kits`, `kit_cost` and `prospects` are of the consumers who have no power yet."""

    region: Region
    consumers: Consumers
    resources: Resources
    basis: Basis
    search_basis: Basis
    """With the terms on which a zone is taken to buy from the grid, until its tap is known."""
    footprints: Objects
    obstacles: Obstacles
    router: Router
    siting: Siting
    solar_scale: Floats
    kit_names: Objects
    """For each consumer, as in `Design.kit`."""
    kits: Kits
    kit_cost: Floats
    """A year; infinite if kits are not allowed."""
    prospects: Prospects
    survey: Survey
    existing: ExistingMv
    offer: GridOffer
    findings: Findings
    has_grid: bool
    """Whether the grid is allowed, and some of it may be tapped."""
    renumber: Callable[[Design], Design] | None = field(default=None, kw_only=True)
    """Where systems are built that the search does not see: gives a design ids that those do not have."""
    begun: FirstPass | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, region: Region, consumers: Consumers | None = None) -> "Scene":
        """`consumers` stand in for the region's own. Raises InputError if no mode can serve one of them."""
        settings, resources = region.settings, region_year(region)
        consumers = make_consumers(region) if consumers is None else consumers
        planned = np.flatnonzero(~consumers.existing)
        basis = Basis.of(settings, resources, consumers.profiles)
        footprints = single_parts(region.footprints)[0]
        obstacles = Obstacles.build(
            footprints, region.exclusions, roads=region.roads, consumers_xy=consumers.xy, settings=settings
        )
        findings = Findings()
        streams = hydro_streams(region, consumers.xy, basis.sizer.hydro, findings)
        siting = Siting.of(region, basis.sizer, obstacles).with_streams(streams)
        solar_scale = siting.solar_scale_at(consumers.xy)
        kit_names, has_none = kits_that_count(settings.budget, consumers, basis, solar_scale)
        kits = basis.kits(kit_names, consumers, solar_scale)
        allows_kits = "standalone" in settings.supply.modes
        kit_cost = np.where(~has_none[planned] & allows_kits, kits.annual_cost, np.inf)
        prospects, survey = Prospects.of(consumers, kit_cost, siting), survey_existing(region, consumers)
        existing = existing_mv(region, consumers)
        offer = GridOffer.of(existing, basis)
        has_grid = "grid" in settings.supply.modes and len(offer.open_grid) > 0
        has_network = has_grid or bool(siting.kinds)
        refuse_unservable(
            prospects, consumers.source_id[planned], settings.supply, has_network, obstacles, basis
        )
        router = make_router(
            prospects.xy, region.roads, region.elevation, region.exclusions, settings.routing
        )
        return cls(
            region=region,
            consumers=consumers,
            resources=resources,
            basis=basis,
            search_basis=offer.search_basis(basis, prospects.xy),
            footprints=footprints,
            obstacles=obstacles,
            router=router,
            siting=siting,
            solar_scale=solar_scale,
            kit_names=kit_names,
            kits=kits,
            kit_cost=kit_cost,
            prospects=prospects,
            survey=survey,
            existing=existing,
            offer=offer,
            findings=findings,
            has_grid=has_grid,
        )

    @property
    def regional_rules(self) -> RegionalRules:
        settings, mv = self.region.settings, self.search_basis.mv
        return RegionalRules(self.router, mv, settings.regional, settings.economics, settings.planning.effort)

    def lookup_table(self) -> LookupTable:
        """An empty one, for the prospects' mix of classes."""
        basis, prospects, n_classes = self.search_basis, self.prospects, len(self.basis.profiles)
        class_kwh = prospects.load(n_classes).kwh if len(prospects) else np.ones(n_classes)
        return LookupTable(basis.sizer, basis.profiles, class_kwh, spread_per_kwh=prospects.spread_per_kwh)

    def ground(self, offers: Offers, design: Design) -> Ground:
        """What improving this design needs."""
        return Ground(
            self.consumers,
            self.kits,
            self.prospects,
            offers,
            self.basis,
            self.search_basis.grid,
            self.obstacles,
            self.router,
            may_tap=design.grid.index.isin(self.offer.open_grid.index) & self.has_grid,
            may_site_plants="demand" in self.siting.kinds,
            regional=self.regional_rules.search,
        )

    @property
    def warnings(self) -> list[str]:
        """Those that need no design."""
        wants_grid = "grid" in self.region.settings.supply.modes and len(self.offer.grid) > 0
        return [
            *self.region.warnings,
            *self.existing.findings.warnings,
            *self.offer.warnings(),
            *self.consumers.warnings,
            *self.survey.warnings,
            *self.resources.warnings,
            *self.findings.warnings,
            *wind_warnings(self.siting.wind_at(self.prospects.xy)),
            *(outage_warnings(self.search_basis.grid, self.basis.max_unserved_pct) if wants_grid else ()),
        ]
