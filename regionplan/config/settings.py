"""Every setting of a region, by section."""

from pydantic import Field, model_validator

from regionplan.config.budget import Budget
from regionplan.config.delivery import Rollout
from regionplan.config.demand import Demand
from regionplan.config.economics import Economics
from regionplan.config.evidence.buildings import Buildings
from regionplan.config.evidence.census import Census
from regionplan.config.evidence.facilities import Facilities
from regionplan.config.evidence.population import Population
from regionplan.config.futures import Futures
from regionplan.config.generation import (
    Battery,
    Fuel,
    Generation,
    Genset,
    Inverter,
    OperatingReserve,
    Plant,
    PlantSettings,
    Pv,
    Standalone,
    Wind,
)
from regionplan.config.hydro import Hydro
from regionplan.config.money import Priced
from regionplan.config.network.existing import Existing
from regionplan.config.network.feeder import Feeder
from regionplan.config.network.lv import Network
from regionplan.config.network.mv import Grid, Mv, Regional, Routing, Sites
from regionplan.config.network.spurs import Spurs
from regionplan.config.planning import Clustering, Decisions, Planning, Supply, Tiles
from regionplan.config.report import Report
from regionplan.config.sources import Inputs, Site
from regionplan.config.stages import Stages
from regionplan.config.tender.added_costs import PRICES, AddedCosts
from regionplan.config.tender.finance import Finance
from regionplan.config.tender.pipeline import Pipeline
from regionplan.config.weather import LoadFile, Solar, Weather

PLAIN_RULES = {
    "network.avoid_roofs": False,
    "network.stay_cost": 0.0,
    "network.min_fault_ratio": 0.0,
    "network.max_path_m": 0.0,
    "network.headroom": 0.0,
    "mv.clearance_m": 0.0,
}
"""The settings that turn off every rule of buildability. Plans of format 1 were made under them."""


class Settings(Priced):
    """The contents of a `region.toml`."""

    name: str = "Region"
    """Title of the report and of the QGIS project. Unset, they take one from the boundary's filter, the
    districts or the files' names, or else say where the region lies."""
    inputs: Inputs = Field(default_factory=Inputs)
    site: Site = Field(default_factory=Site)
    buildings: Buildings = Field(default_factory=Buildings)
    population: Population = Field(default_factory=Population)
    facilities: Facilities = Field(default_factory=Facilities)
    census: Census = Field(default_factory=Census)
    weather: Weather = Field(default_factory=Weather)
    solar: Solar = Field(default_factory=Solar)
    load: LoadFile = Field(default_factory=LoadFile)
    demand: Demand = Field(default_factory=Demand)
    economics: Economics = Field(default_factory=Economics)
    costs: AddedCosts = Field(default_factory=AddedCosts)
    supply: Supply = Field(default_factory=Supply)
    decisions: Decisions = Field(default_factory=Decisions)
    planning: Planning = Field(default_factory=Planning)
    tiles: Tiles = Field(default_factory=Tiles)
    generation: Generation = Field(default_factory=Generation)
    reserve: OperatingReserve = Field(default_factory=OperatingReserve)
    futures: Futures = Field(default_factory=Futures)
    plant: Plant = Field(default_factory=Plant)
    pv: Pv = Field(default_factory=Pv)
    wind: Wind = Field(default_factory=Wind)
    hydro: Hydro = Field(default_factory=Hydro)
    battery: Battery = Field(default_factory=Battery)
    inverter: Inverter = Field(default_factory=Inverter)
    genset: Genset = Field(default_factory=Genset)
    fuel: Fuel = Field(default_factory=Fuel)
    standalone: Standalone = Field(default_factory=Standalone)
    clustering: Clustering = Field(default_factory=Clustering)
    network: Network = Field(default_factory=Network)
    mv: Mv = Field(default_factory=Mv)
    spurs: Spurs = Field(default_factory=Spurs)
    grid: Grid = Field(default_factory=Grid)
    existing: Existing = Field(default_factory=Existing)
    feeder: Feeder = Field(default_factory=Feeder)
    routing: Routing = Field(default_factory=Routing)
    sites: Sites = Field(default_factory=Sites)
    regional: Regional = Field(default_factory=Regional)
    pipeline: Pipeline = Field(default_factory=Pipeline)
    budget: Budget = Field(default_factory=Budget)
    stages: Stages = Field(default_factory=Stages)
    rollout: Rollout = Field(default_factory=Rollout)
    finance: Finance = Field(default_factory=Finance)
    report: Report = Field(default_factory=Report)

    @model_validator(mode="after")
    def _has_time_for_its_stages(self) -> "Settings":
        self.stages.check_against(self.economics, self.demand)
        return self

    @property
    def for_last_stage(self) -> "Settings":
        """With a design year no earlier than the last stage."""
        demand = self.stages.demand_in_the_end(self.demand)
        return self if demand is self.demand else self.model_copy(update={"demand": demand})

    @property
    def hedges_plants(self) -> bool:
        """Whether a plan's plants are sized for `futures`."""
        return (
            bool(self.futures.demand)
            and self.generation.sizing == "hourly"
            and self.budget.total is None
            and not self.stages.years
        )

    @property
    def all_in(self) -> "Settings":
        """With `costs` taken into every price."""
        if self.costs.is_nothing:
            return self
        sections = {name: self.costs.on(name, getattr(self, name)) for name in PRICES}
        return self.model_copy(update={**sections, "costs": AddedCosts()})

    @model_validator(mode="after")
    def _debt_is_repaid_in_time(self) -> "Settings":
        self.finance.check_tenor(self.economics.horizon_years)
        return self

    @property
    def plant_settings(self) -> PlantSettings:
        """The sections that sizing a plant needs, with all-in prices."""
        all_in = self.all_in
        return PlantSettings(**{name: getattr(all_in, name) for name in PlantSettings.model_fields})
