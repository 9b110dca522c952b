"""What a year's energy costs, from a plant or from the grid."""

from dataclasses import dataclass, fields, replace

from regionplan.arrays import Floats
from regionplan.config.network.mv import Grid
from regionplan.economics import CostItem
from regionplan.evaluate.basis import Basis
from regionplan.generation.sizing import PlantDesign
from regionplan.model.design import Equipment, Site
from regionplan.model.load import Load, with_losses, with_peaks
from regionplan.network.mv.grid import grid_energy


@dataclass(frozen=True)
class SourceAccount:
    """A plant, or a year of grid energy, priced for its load."""

    site: Site
    load: Load
    items: tuple[CostItem, ...]
    unserved_kwh: float
    co2_t: float
    plant: PlantDesign | None = None
    present_kw: float = 0.0
    """The peak that an existing plant carries already. `load` includes it."""

    @property
    def annual_cost(self) -> float:
        return sum(item.annual_cost for item in self.items)

    @property
    def equipment(self) -> Equipment | None:
        return equipment_of(self.plant) if self.plant else None


def equipment_of(plant: PlantDesign) -> Equipment:
    return Equipment(*(getattr(plant, field.name) for field in fields(Equipment)))


def grid_account(load: Load, basis: Basis, terms: Grid | None = None) -> SourceAccount:
    """`terms` are those of the feeder, where they are not `basis.grid`."""
    terms = terms or basis.grid
    energy = grid_energy(float(load.demand_kwh), float(load.loss_kwh), terms, basis.economics)
    items, peak_kw = energy.items, float(load.steady_kw)
    if capex := terms.capacity_cost_per_kw * peak_kw:
        items += (
            CostItem(
                "reinforcement",
                "Upstream capacity",
                peak_kw,
                "kW",
                capex,
                capex * basis.mv_share,
                basis.mv.line_life_years,
            ),
        )
    return SourceAccount(Site("grid"), load, items, energy.unserved_kwh, energy.co2_t)


def grid_price_per_kwh(basis: Basis, terms: Grid | None = None) -> float:
    """Of a kWh that new lines or transformers lose."""
    return grid_energy(0.0, 1.0, terms or basis.grid, basis.economics).annual_cost


def outage_warnings(grid: Grid, max_unserved_pct: float) -> list[str]:
    """For a plan that has a grid to use."""
    if grid.outage_pct <= max_unserved_pct:
        return []
    facts = (
        f"The grid's {grid.outage_hours:,g} outage hours leave {grid.outage_pct:.1f}% of demand unserved, "
        f"where plants and kits must keep generation.max_unserved_pct = {max_unserved_pct:g}."
    )
    if grid.hold_to_unserved_limit:
        return [f"{facts} By grid.hold_to_unserved_limit, the grid is therefore not offered."]
    return [
        f"{facts} So the modes do not give the same service. To hold the grid to that limit too, set "
        "grid.hold_to_unserved_limit = true."
    ]


def plant_load_kw(load: Load, basis: Basis) -> Floats:
    """What a plant must supply in each hour."""
    load_kw = with_losses(load.kwh @ basis.profiles, load.loss_kwh, load.idle_loss_kwh)
    is_peaky = basis.sizer.settings.generation.peaky_load
    return with_peaks(load_kw, float(load.spread_kw2)) if is_peaky else load_kw


def plant_account(load: Load, site: Site, basis: Basis, equipment: Equipment | None = None) -> SourceAccount:
    """Run a plant through its own hourly load. With no `equipment` the cheapest is sized, and
    `UnreachableLimit` is raised if none keeps the limits."""
    load_kw, remote = plant_load_kw(load, basis), site.kind != "demand"
    if equipment:
        given = PlantDesign(**vars(equipment), **site.resources)
        plant = basis.sizer.price(given, load_kw, remote=remote)
    else:
        plant = basis.sizer.size(
            load_kw,
            **site.resources,
            peak_kw=float(load.design_kw),
            remote=remote,
        )
    return account_of(plant, load, site)


def account_of(plant: PlantDesign, load: Load, site: Site) -> SourceAccount:
    """For a plant that has been run through the `plant_load_kw` of this load."""
    # Losses that a blackout avoids are nobody's unserved demand.
    share = float(load.demand_kwh / (load.demand_kwh + load.loss_kwh))
    items = tuple(
        replace(item, quantity=share * item.quantity, annual_cost=share * item.annual_cost)
        if item.component == "unserved"
        else item
        for item in plant.items
    )
    return SourceAccount(site, load, items, share * plant.unserved_kwh, plant.co2_t, plant)
